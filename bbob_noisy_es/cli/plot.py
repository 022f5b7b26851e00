"""The `plot` command."""

from argparse import ArgumentParser, Namespace

from ..support.checks import InputError
from .arguments import add_compare, add_folder, add_selection, path, selected

PURPOSE = "draw one figure, such as the progress, a sweep or the traces"


def add_flags(parser: ArgumentParser) -> None:
    add_folder(parser)
    parser.add_argument(
        "kind", choices=("progress", "groups", "functions", "scaling", "noise", "sweep", "traces")
    )
    parser.add_argument(
        "-o", "--output", type=path, required=True, help="a .pdf, .svg or .png file"
    )
    parser.add_argument("--force", action="store_true", help="replace that file")
    add_selection(parser)
    add_compare(parser)


def execute(args: Namespace) -> None:
    if args.output.exists() and not args.force:
        raise InputError(f"{args.output} exists. --force replaces it")
    selected(args).figure(args.kind, args.output)
    print(args.output)
