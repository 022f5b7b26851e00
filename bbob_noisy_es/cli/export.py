"""The `export` command."""

from argparse import ArgumentParser, Namespace

from ..experiment.revisions import names_a_version
from ..experiment.store import Results
from .arguments import add_folder, path
from .summary import say_missing

PURPOSE = "write and check the file of a BBOB submission"


def add_flags(parser: ArgumentParser) -> None:
    add_folder(parser)
    parser.add_argument(
        "-a", "--algorithm", help="its label or folder (default: each, in a file of its own)"
    )
    parser.add_argument("-o", "--output", type=path, help="a folder (default: FOLDER), .tgz, .zip")
    parser.add_argument("--name", help="what the submission calls it (default: its label)")
    parser.add_argument("--author", default="")
    parser.add_argument("--description", default="")
    parser.add_argument("--force", action="store_true", help="replace a file that is no export")


def execute(args: Namespace) -> None:
    from ..report.export import About, export

    about = About(args.name, args.author, args.description)
    results = Results(args.folder, names_a_version(args.algorithm))
    for file in export(results, args.algorithm, args.output, about, args.force):
        print(file)
    say_missing(args.folder)
