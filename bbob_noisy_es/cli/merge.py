"""The `merge` command."""

from argparse import ArgumentParser, Namespace

from ..experiment.merge import merge
from .arguments import path
from .summary import say_missing

PURPOSE = "join results folders, such as those of batches"


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument("folders", type=path, nargs="+")
    parser.add_argument("-o", "--output", type=path, required=True, help="a new or existing folder")


def execute(args: Namespace) -> None:
    print(f"Copied {merge(args.folders, args.output)} trials into {args.output}")
    say_missing(args.output)
