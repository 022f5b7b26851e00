"""Arguments that several commands take."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from ..experiment.revisions import names_a_version
from ..report.data.reference_names import PREFIX, available
from ..support.checks import InputError


def path(text: str) -> Path:
    return Path(text).expanduser()


def add_folder(parser: ArgumentParser, text: str = "a results folder") -> None:
    parser.add_argument("folder", type=path, help=text)


def add_compare(parser: ArgumentParser) -> None:
    names = ", ".join(["best2009", "best09-16", *(PREFIX + name for name in ["all", *available()])])
    text = f"a name from COCO's archive, a folder, .tgz or .zip, or one of these: {names}"
    parser.add_argument("--compare", nargs="+", action="extend", metavar="DATA", help=text)
    text = "a control: test each algorithm against this entry, or against ref:NAME"
    parser.add_argument("--against", metavar="NAME", help=text)
    text = "also show the versions that edits have superseded, as NAME@1"
    parser.add_argument("--all-versions", action="store_true", help=text)


def add_selection(parser: ArgumentParser) -> None:
    for flag in ("algorithms", "functions", "dimensions", "instances", "noise"):
        text = f"only these {flag}"
        parser.add_argument(
            f"-{flag[0]}", f"--{flag}", nargs="+", action="extend", metavar="X", help=text
        )
    text = "on COCO's suites: cut the trials at so many evaluations per dimension"
    parser.add_argument("--budget", metavar="X", help=text)


def selected(args: Namespace, download: bool = False) -> Any:
    """The `benchmark.Results` that the folder, --compare and the selecting flags describe."""
    from .. import benchmark  # --help need not load pandas

    if not args.folder.exists() and ":" not in args.folder.name:
        raise InputError(f"{args.folder} is not a results folder: it does not exist")
    every = args.all_versions or names_a_version(*args.algorithms or ())
    results = benchmark.load(
        args.folder, args.compare or (), against=args.against, download=download, all_versions=every
    )
    compared = [label for label in results.source.entries if label not in results.source.own]
    algorithms = args.algorithms and [*args.algorithms, *compared]
    return results.select(
        algorithms, args.functions, args.dimensions, args.instances, args.budget, args.noise
    )
