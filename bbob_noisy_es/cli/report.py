"""The `report` command."""

from argparse import ArgumentParser, Namespace

from ..experiment import typed
from ..support.child import MAX_JOBS
from ..support.progress import say
from .arguments import add_compare, add_folder, add_selection, path, selected

PURPOSE = "write the HTML report"
_LEADERBOARD = "ref:all"
# The later virtual best, and the archive's leaders. The package has their tables.
ARCHIVE = ["best09-16", "IPOPsaACM", "IPOP-ACTCMA-ES", "BIPOP-CMA-ES"]
_SWITCHES = {
    "pdf": "draw each figure as PDF too",
    "front-page": "leave out cocopp's pages, which take most of the time",
    "force": "replace the report of another study",
}


def add_flags(parser: ArgumentParser) -> None:
    add_folder(parser, f"a results folder, or {_LEADERBOARD} for the leaderboard of all methods")
    parser.add_argument("-o", "--output", type=path, help="default: FOLDER/report")
    for name, text in _SWITCHES.items():
        parser.add_argument(f"--{name}", action="store_true", help=text)
    parser.add_argument(
        "-j", "--jobs", help="processes for cocopp, one per added noise (default: up to 4)"
    )
    add_selection(parser)
    add_compare(parser)


def execute(args: Namespace) -> None:
    jobs = None if args.jobs is None else typed.count("jobs", args.jobs, 1, MAX_JOBS)
    if str(args.folder).casefold() == _LEADERBOARD:
        args.compare, args.front_page = [*ARCHIVE, *(args.compare or ())], True
    results = selected(args, download=not args.front_page)
    switches = {"pdf": args.pdf, "front_page": args.front_page, "force": args.force}
    page = results.report(args.output, jobs=jobs, **switches)
    for note in results.notes:
        say(note)
    print(f"Report: {page}")
