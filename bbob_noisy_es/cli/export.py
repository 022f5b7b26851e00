"""The `export` command."""

from argparse import ArgumentParser, Namespace

from ..experiment.store import Results
from ..support.progress import say
from .arguments import add_folder, path
from .summary import say_missing

PURPOSE = "write and check the file of a BBOB submission"


def add_flags(parser: ArgumentParser) -> None:
    add_folder(parser)
    parser.add_argument("-a", "--algorithm", help="its label (default: each, in a file of its own)")
    parser.add_argument("-o", "--output", type=path, help="a folder (default: FOLDER), .tgz, .zip")


def execute(args: Namespace) -> None:
    from ..report.export import export

    for file in export(Results(args.folder), args.algorithm, args.output, say):
        print(file)
    say_missing(args.folder)
