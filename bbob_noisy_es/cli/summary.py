"""The `summary` command."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from ..experiment.store import Results
from ..support.progress import say
from .arguments import add_compare, add_folder, compared_data

PURPOSE = "print ERT ratios, or the scores at a fixed budget"


def add_flags(parser: ArgumentParser) -> None:
    add_folder(parser)
    forms = parser.add_mutually_exclusive_group()
    for form in ("csv", "json"):
        text = f"every ERT or trial, as {form.upper()}"
        forms.add_argument(f"--{form}", dest="form", action="store_const", const=form, help=text)
    add_compare(parser)


def execute(args: Namespace) -> None:
    print_summary(args.folder, compared_data(args), args.form or "text")


def print_summary(folder: Path, compared: list[Any], form: str) -> None:
    from ..report.summary import summarise

    text, notes = summarise(Results(folder), compared, form)
    if form == "text":
        text += "".join(f"{note}\n" for note in notes)
    else:
        for note in notes:
            say(note)
    print(text, end="", flush=True)


def say_missing(folder: Path) -> None:
    from ..report.sources import missing_notes

    for note in missing_notes(Results(folder)):
        say(note)
