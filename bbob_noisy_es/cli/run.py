"""The `run` command."""

from argparse import BooleanOptionalAction, Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from ..experiment import typed
from ..support.checks import InputError, shown
from ..support.progress import say
from .arguments import add_compare, path

PURPOSE = "run the trials that a results folder lacks"
# Flags of `run` that stand in for keys of a study file. Each takes one word or several.
STUDY_FLAGS = {
    "algorithms": ("-a", "methods (opl,lra), peers, file.py:solve or file.py:Class"),
    "functions": ("-f", "101-130, f107, SSCONT-1, or a group such as severe (default: all)"),
    "dimensions": ("-d", "among 2,3,5,10,20,40 (default: all; on a testbed, 10)"),
    "instances": ("-i", "instances; on other suites, the numbers of the runs (default: 1-15)"),
    "budget": (None, "evaluations per dimension (default: 1e4, or a real problem's own)"),
    "evaluations": (None, "evaluations in all, in place of --budget"),
    "seed": (None, "a whole number (default: 1)"),
    "restarts": (None, "none, independent, ipop, bipop, opl or apop, for every algorithm"),
    "suite": (None, "one of those below (default: bbob-noisy), or your own file.py:problems"),
    "start": (None, "on COCO's suites: uniform (default) or origin"),
    "sigma0": (None, "the first step size of every strategy (default: the problem's)"),
    "noise": (
        None,
        "on a testbed or bbob, one or several: additive:S, outliers-up:P, ... (see list)",
    ),
    "target": (None, "on a testbed: end a run at this error"),
    "rounds": (None, "on real problems: spend the budget in so many batches of points"),
    "time_limit": (None, "for each trial, as in 90 (seconds), 10m or 2h (default: none)"),
    "jobs": ("-j", "worker processes (default: all cores)"),
}
_LISTS = ("algorithms", "functions", "dimensions", "instances", "noise")


def add_flags(run: Any) -> None:
    run.add_argument(
        "study",
        type=path,
        nargs="?",
        help="a TOML file, whose values flags override; or a results folder to run again",
    )
    for key, (short, text) in STUDY_FLAGS.items():
        many = {"nargs": "+", "action": "extend"} if key in _LISTS else {}
        names = filter(None, (short, f"--{key}".replace("_", "-")))
        run.add_argument(*names, help=text, metavar="X", **many)
    run.add_argument("-o", "--output", help="the results folder (default: results/NAME)")
    switch = BooleanOptionalAction
    run.add_argument("--trace", action=switch, help="record sigma, population, rates and repeats")
    run.add_argument("--paired", action=switch, help="real problems: share random numbers")
    run.add_argument("--final-choice", action=switch, help="end each search as minimize does")
    run.add_argument("--report", action=switch, help="end with the HTML report")
    run.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    run.add_argument("--batch", metavar="K/N", help="run only the K-th of N parts")
    run.add_argument("--dry-run", action="store_true", help="only count trials and evaluations")
    add_compare(run)
    run.format_help = partial(_with_names, run.format_help)


def _with_names(format_help: Callable[[], str]) -> str:
    from . import names  # only --help pays for loading them

    return "\n".join([format_help(), *names.peers(), "", *names.suites(), ""])


def study_flags(args: Namespace) -> tuple[Path | None, dict[str, Any]]:
    """The study file and the values that override it."""
    keys = (*STUDY_FLAGS, "output", "trace", "paired", "final_choice", "report", "compare")
    flags = {key: getattr(args, key) for key in keys}
    study = args.study
    for key in (*_LISTS, "compare"):
        words = flags[key]
        if words and not study and words[-1].endswith(".toml"):  # a list takes in a trailing file
            study = path(words.pop())
        if words and key in ("functions", "dimensions", "instances"):
            flags[key] = " ".join(words)
    return study, flags


def execute(args: Namespace) -> int:
    from .. import benchmark
    from ..experiment import runner

    batch, study = _read_batch(args.batch), benchmark.plan(*study_flags(args))
    if args.dry_run:
        planned = runner.planned_trials(study, batch)
        for what, trials in (("In all", planned), ("To run", runner.unfinished(study, planned))):
            most = sum(trial.budget for trial in trials)
            print(f"{what}: {len(trials)} trials, at most {most:,} evaluations")
        return 0
    try:
        results, status = (
            benchmark.carry_out(study, args.scheduler, batch, args.against, args.all_versions),
            0,
        )
    except benchmark.TrialsFailed as error:
        results, status = error.results, 1
        say(f"error: {error}")
    if args.batch:
        say("When all batches are done, join their folders with `bbob-noisy-es merge`.")
        return status
    print(results.summary(), end="", flush=True)
    if study.report and not status:
        print(f"Report: {results.report(jobs=study.jobs)}")
    return status


def _read_batch(text: str | None) -> tuple[int, int]:
    part, slash, parts = (text or "1/1").partition("/")
    if not slash:
        raise InputError(f"--batch must be K/N, as in 1/3, not {shown(text)}")
    count = typed.count("N in --batch K/N", parts, 1, 10**6)
    return typed.count("K in --batch K/N", part, 1, count), count
