"""The `list` command."""

from argparse import ArgumentParser, Namespace

PURPOSE = "show the algorithms, peers, suites and problems"


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--archive",
        nargs="?",
        const="bbob-noisy",
        choices=("bbob-noisy", "bbob"),
        help="show the data sets of a suite's archive",
    )


def execute(args: Namespace) -> None:
    from . import catalogue

    print(catalogue.archive_names(args.archive) if args.archive else catalogue.overview(), end="")
