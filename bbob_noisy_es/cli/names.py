"""The names of peers, suites and problems, for `list` and `--help`. It loads no optimiser."""

import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

from ..experiment.peers import PEERS
from ..problems import SUITES

_WIDTH = 80


def _row(name: str, text: str) -> str:
    lines = textwrap.wrap(text, _WIDTH, break_on_hyphens=False)
    return f"  {name:12} " + f"\n{'':15}".join(lines)


def _listed(functions: Sequence[Any], groups: Iterable[str]) -> str:
    numbered = isinstance(functions[0], int)
    names = f"{functions[0]}-{functions[-1]}" if numbered else ", ".join(functions)
    return " - groups: ".join(filter(None, (names, ", ".join(groups))))


def peers() -> list[str]:
    lines = ["Peers, which are solvers from other libraries:"]
    for name, peer in PEERS.items():
        only = f"; only on {peer.only_on}" if peer.only_on else ""
        lines.append(_row(name, f"from {peer.libraries[0]}{only}"))
    return lines


def suites() -> list[str]:
    rows = {name: _listed(suite.functions, suite.groups) for name, suite in SUITES.items()}
    return ["Functions, by --suite:", *(_row(name, text) for name, text in rows.items())]
