"""The command's flags and help."""

import argparse
from pathlib import Path
from typing import Any, NoReturn

from . import __version__
from .checks import InputError, unknown

# Flags of `run` that stand in for keys of a study file. Each takes one word or several.
STUDY_FLAGS = {
    "algorithms": ("-a", "names such as opl,lra, or file.py:Class; with a study, picks from it"),
    "functions": ("-f", "101-130, f107, or a group such as severe or cauchy (default: all)"),
    "dimensions": ("-d", "among 2,3,5,10,20,40 (default: all; on a testbed, 10)"),
    "instances": ("-i", "instances, or runs on a testbed (default: 1-15)"),
    "budget": (None, "evaluations per dimension (default: 1e4)"),
    "evaluations": (None, "evaluations in all, in place of --budget"),
    "seed": (None, "a whole number (default: 1)"),
    "restarts": (None, "none, independent, ipop, bipop, opl, apop or auto, for every algorithm"),
    "suite": (None, "bbob-noisy (default), or a paper's testbed: lra, ra, ar, opl"),
    "noise": (None, "on a testbed: none, additive:S, multiplicative:S, uniform:S, cauchy:S"),
    "target": (None, "on a testbed: end a run at this error"),
    "jobs": ("-j", "worker processes (default: all cores)"),
}
_LISTS = ("algorithms", "functions", "dimensions", "instances", "noise")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`")


def _path(text: str) -> Path:
    return Path(text).expanduser()


def parse(argv: list[str]) -> argparse.Namespace:
    parser = _Parser(prog="bbob-noisy-es", description="Benchmark noise-handling CMA-ES variants.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, purpose: str, folder: bool = False) -> Any:
        # An abbreviation that works today would break when a later release adds a flag.
        sub = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        if folder:
            sub.add_argument("folder", type=_path, help="a results folder")
        return sub

    run = command("run", "run the trials that a results folder lacks")
    _add_run_flags(run)
    summary = command("summary", "print functions solved and ERT ratios", folder=True)
    forms = summary.add_mutually_exclusive_group()
    for form in ("csv", "json"):
        text = f"every ERT, as {form.upper()}"
        forms.add_argument(f"--{form}", dest="form", action="store_const", const=form, help=text)
    report = command("report", "write the HTML report", folder=True)
    report.add_argument("-o", "--output", type=_path, help="default: FOLDER/report")
    report.add_argument("--pdf", action="store_true", help="draw each figure as PDF too")
    report.add_argument("-j", "--jobs", help="processes that draw (default: all cores, up to 4)")
    for sub in (run, summary, report):
        text = "a name from COCO's archive, a folder, .tgz or .zip, best2009 or best09-16"
        sub.add_argument("--compare", nargs="+", action="extend", metavar="DATA", help=text)
    merge = command("merge", "join results folders, such as those of batches")
    merge.add_argument("folders", type=_path, nargs="+")
    merge.add_argument("-o", "--output", type=_path, required=True, help="a new or existing folder")
    export = command("export", "write the .tgz file of a BBOB submission", folder=True)
    export.add_argument("-a", "--algorithm", help="its label (default: each, in a file of its own)")
    export.add_argument(
        "-o", "--output", type=_path, help="a folder or .tgz file (default: FOLDER)"
    )
    listing = command("list", "show the algorithms, schedules and functions")
    listing.add_argument("--archive", action="store_true", help="show the archive's data sets")

    if argv and not argv[0].startswith("-") and argv[0] not in commands.choices:
        raise unknown("command", argv[0], commands.choices)
    args, rest = parser.parse_known_args(argv or ["--help"])
    if rest and rest[0].startswith("-"):
        flags = commands.choices[args.command]._option_string_actions
        raise unknown("flag", rest[0].split("=")[0], [f for f in flags if f.startswith("--")])
    if rest:
        parser.error(f"unexpected argument {rest[0]!r}")
    return args


def _add_run_flags(run: Any) -> None:
    run.add_argument("study", type=_path, nargs="?", help="a TOML file; flags override its values")
    for key, (short, text) in STUDY_FLAGS.items():
        many = {"nargs": "+", "action": "extend"} if key in _LISTS else {}
        run.add_argument(*filter(None, (short, f"--{key}")), help=text, metavar="X", **many)
    run.add_argument("-o", "--output", help="the results folder (default: results/NAME)")
    switch = argparse.BooleanOptionalAction
    run.add_argument("--trace", action=switch, help="record sigma, population, rates and repeats")
    run.add_argument("--report", action=switch, help="end with the HTML report")
    run.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    run.add_argument("--batch", metavar="K/N", help="run only the K-th of N parts")
    run.add_argument("--dry-run", action="store_true", help="only count trials and evaluations")


def study_flags(args: argparse.Namespace) -> tuple[Path | None, dict[str, Any]]:
    """The study file and the values that override it."""
    flags = {
        key: getattr(args, key) for key in (*STUDY_FLAGS, "output", "trace", "report", "compare")
    }
    study = args.study
    for key in (*_LISTS, "compare"):
        words = flags[key]
        if words and not study and words[-1].endswith(".toml"):  # a list takes in a trailing file
            study = _path(words.pop())
        if words and key in ("functions", "dimensions", "instances"):
            flags[key] = " ".join(words)
    return study, flags
