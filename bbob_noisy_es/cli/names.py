"""The names of peers, suites and problems, for `list` and `--help`. It loads no optimiser."""

import textwrap
from collections.abc import Iterable

from ..experiment.peers import PEERS
from ..problems import real, suite, testbeds

_WIDTH = 80


def _row(name: str, text: str) -> str:
    lines = textwrap.wrap(text, _WIDTH, break_on_hyphens=False)
    return f"  {name:12} " + f"\n{'':15}".join(lines)


def _listed(functions: Iterable[str], groups: Iterable[str] = ()) -> str:
    return "; groups: ".join(filter(None, (", ".join(functions), ", ".join(groups))))


def peers() -> list[str]:
    lines = ["Peers, which are solvers from other libraries:"]
    for name, peer in PEERS.items():
        only = f"; only on {', '.join(peer.suites)}" if peer.suites else ""
        lines.append(_row(name, f"from {peer.libraries[0]}{only}"))
    return lines


def suites() -> list[str]:
    rows = {suite.NAME: _listed(["101-130"], suite.GROUPS)}
    rows |= {name: _listed(problems) for name, problems in real.SUITES.items()}
    rows["real"] = _listed(["all of simopt and applied"], real.GROUPS)
    for name, tasks in testbeds.TESTBEDS.items():
        rows[name] = _listed(tasks, testbeds.GROUPS.get(name, ()))
    return ["Functions, by --suite:", *(_row(name, text) for name, text in rows.items())]
