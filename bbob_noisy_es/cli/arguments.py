"""Arguments that several commands take."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from ..experiment.store import Results


def path(text: str) -> Path:
    return Path(text).expanduser()


def add_folder(parser: ArgumentParser) -> None:
    parser.add_argument("folder", type=path, help="a results folder")


def add_compare(parser: ArgumentParser) -> None:
    text = "a name from COCO's archive, a folder, .tgz or .zip, best2009 or best09-16"
    parser.add_argument("--compare", nargs="+", action="extend", metavar="DATA", help=text)


def compared_data(args: Namespace) -> list[Any]:
    from ..report.sources import read_compared

    Results(args.folder)  # fail on a wrong folder before any download
    return read_compared(args.compare or [])
