"""Arguments that several commands take."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from ..experiment.store import Results
from ..report.reference_names import PREFIX, available


def path(text: str) -> Path:
    return Path(text).expanduser()


def add_folder(parser: ArgumentParser) -> None:
    parser.add_argument("folder", type=path, help="a results folder")


def add_compare(parser: ArgumentParser) -> None:
    names = ", ".join(["best2009", "best09-16", *(PREFIX + name for name in available())])
    text = f"a name from COCO's archive, a folder, .tgz or .zip, or one of these: {names}"
    parser.add_argument("--compare", nargs="+", action="extend", metavar="DATA", help=text)


def compared_data(args: Namespace) -> list[Any]:
    from ..report.sources import read_compared

    Results(args.folder)  # fail on a wrong folder before any download
    return read_compared(args.compare or [])
