"""The `summary` command."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..experiment.store import Results
from ..support.progress import say
from .arguments import add_compare, add_folder, add_selection, selected

PURPOSE = "print the ranking"
_FORMS = {
    "markdown": "as Markdown, with a paragraph on the set-up",
    "latex": "as LaTeX with booktabs, likewise",
    "csv": "every ERT or trial, as CSV",
    "json": "all tables, as JSON",
}


def add_flags(parser: ArgumentParser) -> None:
    add_folder(parser)
    forms = parser.add_mutually_exclusive_group()
    for form, text in _FORMS.items():
        forms.add_argument(f"--{form}", dest="form", action="store_const", const=form, help=text)
    add_selection(parser)
    add_compare(parser)


def execute(args: Namespace) -> None:
    results = selected(args)
    for note in results.notes if args.form in ("csv", "json") else ():
        say(note)
    print(results.summary(args.form or "text"), end="", flush=True)


def say_missing(folder: Path) -> None:
    from ..report.data.notes import folder_notes

    for note in folder_notes(Results(folder)):
        say(note)
