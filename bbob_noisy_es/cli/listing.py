"""The `list` command."""

from argparse import ArgumentParser, Namespace

PURPOSE = "show the algorithms, peers, suites and problems"


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument("--archive", action="store_true", help="show the archive's data sets")


def execute(args: Namespace) -> None:
    from . import catalogue

    print(catalogue.archive_names() if args.archive else catalogue.overview(), end="")
