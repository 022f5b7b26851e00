"""The `summary` command."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..experiment.store import Results
from ..support.progress import say
from .arguments import add_compare, add_folder, add_selection, selected

PURPOSE = "print the ranking"
_FORMS = {
    "markdown": "as Markdown, with a paragraph on the set-up",
    "latex": "as a LaTeX table with its caption, which needs booktabs",
    "csv": "every ERT or trial, as CSV",
    "json": "all tables, as JSON",
}


def add_flags(parser: ArgumentParser) -> None:
    add_folder(parser)
    forms = parser.add_mutually_exclusive_group()
    for form, text in _FORMS.items():
        forms.add_argument(f"--{form}", dest="form", action="store_const", const=form, help=text)
    text = "a table with a row per function"
    parser.add_argument("--per-function", action="store_true", help=text)
    add_selection(parser)
    add_compare(parser)


def execute(args: Namespace) -> None:
    results = selected(args)
    for note in results.notes if args.form in ("csv", "json", "latex") else ():
        say(note)
    print(results.summary(args.form or "text", per_function=args.per_function), end="", flush=True)


def say_missing(folder: Path) -> None:
    from ..report.data.notes import folder_notes

    for note in folder_notes(Results(folder)):
        say(note)
