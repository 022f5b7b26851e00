"""The `bbob-noisy-es` command. Each part imports only what it needs, so that it starts fast."""

import errno
import io
import logging
import os
import signal
import sys
from argparse import Namespace
from contextlib import suppress
from pathlib import Path
from typing import Any

from .arguments import parse, study_flags
from .checks import InputError, shown
from .child import MAX_JOBS, ChildError, available_cores
from .experiment import typed
from .experiment.store import Results, checked_against, merge
from .progress import say

_GO_ON = "Finished trials are kept; run the same command again to go on."


def main(argv: list[str] | None = None) -> int:
    """Exit status: 0 done, 1 something failed, 2 bad input, 130 interrupted."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    logging.getLogger("matplotlib").setLevel(logging.ERROR)  # pycma imports it
    with suppress(ValueError):  # not in the main thread
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # job schedulers send this
    go_on = ""
    try:
        args = parse(sys.argv[1:] if argv is None else argv)
        go_on = f" {_GO_ON}" if args.command == "run" else ""
        return _COMMANDS[args.command](args) or 0
    except InputError as error:
        say(f"error: {error}")
        return 2
    except KeyboardInterrupt:
        say(f"Interrupted.{go_on}")
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (OSError, ChildError) as error:
        full = getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT)
        say(f"error: the disk is full ({error}).{go_on}" if full else f"error: {error}")
        return 1


def _run(args: Namespace) -> int:
    from .experiment import runner
    from .experiment.study import read_study
    from .report.sources import read_compared

    study, batch = read_study(*study_flags(args)), _read_batch(args.batch)
    checked_against(study.output, runner.manifest_of(study))
    if args.dry_run:
        planned = runner.planned_trials(study, batch)
        for what, trials in (("In all", planned), ("To run", runner.unfinished(study, planned))):
            most = sum(study.conditions.limit(trial.problem.dimension) for trial in trials)
            print(f"{what}: {len(trials)} trials, at most {most:,} evaluations")
        return 0
    # A bad name should fail now, not days later. Batches are compared once they are merged.
    compared = [] if args.batch else read_compared(study.compare)
    failures = runner.run_study(study, batch, args.scheduler)
    if args.batch:
        say("When all batches are done, join their folders with `bbob-noisy-es merge`.")
    else:
        _print_summary(study.output, compared, "text")
    if failures:
        say(f"error: {failures} trials failed. The same command runs them again.")
        return 1
    if study.report and not args.batch:
        _write_report(study.output, compared, None, False, study.jobs)
    return 0


def _read_batch(text: str | None) -> tuple[int, int]:
    part, slash, parts = (text or "1/1").partition("/")
    if not slash:
        raise InputError(f"--batch must be K/N, as in 1/3, not {shown(text)}")
    count = typed.count("N in --batch K/N", parts, 1, 10**6)
    return typed.count("K in --batch K/N", part, 1, count), count


def _compared(args: Namespace) -> list[Any]:
    from .report.sources import read_compared

    Results(args.folder)  # fail on a wrong folder before any download
    return read_compared(args.compare or [])


def _print_summary(folder: Path, compared: list[Any], form: str) -> None:
    from .report.summary import summarise

    text, notes = summarise(Results(folder), compared, form)
    if form == "text":
        text += "".join(f"{note}\n" for note in notes)
    else:
        for note in notes:
            say(note)
    print(text, end="", flush=True)


def _write_report(
    folder: Path, compared: list[Any], output: Path | None, pdf: bool, jobs: int | None
) -> None:
    from .report.build import build_report

    page, notes = build_report(Results(folder), compared, output, pdf, jobs or available_cores())
    for note in notes:
        say(note)
    print(f"Report: {page}")


def _summary(args: Namespace) -> None:
    _print_summary(args.folder, _compared(args), args.form or "text")


def _report(args: Namespace) -> None:
    jobs = None if args.jobs is None else typed.count("jobs", args.jobs, 1, MAX_JOBS)
    _write_report(args.folder, _compared(args), args.output, args.pdf, jobs)


def _merge(args: Namespace) -> None:
    print(f"Copied {merge(args.folders, args.output)} trials into {args.output}")
    _say_missing(args.output)


def _export(args: Namespace) -> None:
    from .report.export import export

    for path in export(Results(args.folder), args.algorithm, args.output):
        print(path)
    _say_missing(args.folder)


def _say_missing(folder: Path) -> None:
    from .report.sources import missing_notes

    for note in missing_notes(Results(folder)):
        say(note)


def _list(args: Namespace) -> None:
    from . import listing

    print(listing.archive_names() if args.archive else listing.overview(), end="")


_COMMANDS: dict[str, Any] = {
    "run": _run,
    "summary": _summary,
    "report": _report,
    "merge": _merge,
    "export": _export,
    "list": _list,
}
