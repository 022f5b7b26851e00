"""Reading the command line, and turning errors into messages and exit statuses."""

import argparse
import errno
import io
import logging
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, NoReturn

from .. import __version__
from ..support.checks import InputError, unknown
from ..support.child import ChildError
from ..support.progress import say
from . import export, listing, merge, plot, replay, report, run, summary

# Each has a PURPOSE, `add_flags(parser)` and `execute(args)`.
_COMMANDS: dict[str, Any] = {
    "run": run,
    "summary": summary,
    "report": report,
    "plot": plot,
    "replay": replay,
    "merge": merge,
    "export": export,
    "list": listing,
}
_GO_ON = "Finished trials are kept; run the same command again to go on."


def main(argv: list[str] | None = None) -> int:
    """Exit status: 0 done, 1 something failed, 2 bad input, 130 interrupted."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    logging.getLogger("matplotlib").setLevel(logging.ERROR)  # pycma imports it
    go_on = ""
    try:
        args = parse(sys.argv[1:] if argv is None else argv)
        go_on = f" {_GO_ON}" if args.command == "run" else ""
        with _interrupted_by_sigterm():
            return _COMMANDS[args.command].execute(args) or 0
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


@contextmanager
def _interrupted_by_sigterm() -> Iterator[None]:
    """Job schedulers send it. A handler left behind would keep a forked pool from ending."""
    with ExitStack() as stack:
        with suppress(ValueError):  # not in the main thread
            before = signal.signal(signal.SIGTERM, signal.default_int_handler)
            stack.callback(signal.signal, signal.SIGTERM, before)
        yield


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`")


def parse(argv: list[str]) -> argparse.Namespace:
    parser = _Parser(prog="bbob-noisy-es", description="Benchmark optimisers under noise.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True)

    for name, command in _COMMANDS.items():
        # An abbreviation that works today would break when a later release adds a flag.
        purpose = command.PURPOSE
        sub = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        command.add_flags(sub)

    if argv and not argv[0].startswith("-") and argv[0] not in commands.choices:
        raise unknown("command", argv[0], commands.choices)
    args, rest = parser.parse_known_args(argv or ["--help"])
    if rest and rest[0].startswith("-"):
        flags = commands.choices[args.command]._option_string_actions
        raise unknown("flag", rest[0].split("=")[0], [f for f in flags if f.startswith("--")])
    if rest:
        parser.error(f"unexpected argument {rest[0]!r}")
    return args
