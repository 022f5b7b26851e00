"""The `report` command."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from ..experiment import typed
from ..experiment.store import Results
from ..support.child import MAX_JOBS, available_cores
from ..support.progress import say
from .arguments import add_compare, add_folder, compared_data, path

PURPOSE = "write the HTML report"


def add_flags(parser: ArgumentParser) -> None:
    add_folder(parser)
    parser.add_argument("-o", "--output", type=path, help="default: FOLDER/report")
    parser.add_argument("--pdf", action="store_true", help="draw each figure as PDF too")
    parser.add_argument("-j", "--jobs", help="processes that draw (default: all cores, up to 4)")
    add_compare(parser)


def execute(args: Namespace) -> None:
    jobs = None if args.jobs is None else typed.count("jobs", args.jobs, 1, MAX_JOBS)
    write_report(args.folder, compared_data(args), args.output, args.pdf, jobs)


def write_report(
    folder: Path, compared: list[Any], output: Path | None, pdf: bool, jobs: int | None
) -> None:
    from ..report.build import build_report

    page, notes = build_report(Results(folder), compared, output, pdf, jobs or available_cores())
    for note in notes:
        say(note)
    print(f"Report: {page}")
