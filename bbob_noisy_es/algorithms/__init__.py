"""A file per method, and the one registry, which the command, the docs and the tests read.
It imports `core` and `support`."""

import re
from typing import Any

from ..core import Strategy
from ..core.plan import Schedule
from ..support.checks import InputError, unknown
from .apop import APOP, plain_then_large
from .ar import AR
from .auto import Auto, Exploring, doubling
from .baselines import BIPOP, CMA, IPOP
from .fixed_rate import FixedRate
from .lra import LRA
from .opl import OPL, regimes
from .pccmsa import PCCMSA
from .psa import PSA
from .ra import RA
from .random_search import RandomSearch
from .resample import Resample
from .three_stage import ThreeStage
from .uh import UH

ALGORITHMS: dict[str, type[Strategy]] = {
    "cma": CMA,
    "ipop": IPOP,
    "bipop": BIPOP,
    "lra": LRA,
    "opl": OPL,
    "ra": RA,
    "ar": AR,
    "uh": UH,
    "psa": PSA,
    "pccmsa": PCCMSA,
    "apop": APOP,
    "three-stage": ThreeStage,
    "resample": Resample,
    "fixed-rate": FixedRate,
    "random": RandomSearch,
    "auto": Exploring,
}
# Earlier revisions that can still be run, as in `auto@1`.
EARLIER: dict[tuple[str, int], type[Strategy]] = {("auto", 1): Auto}
OWN_SCHEDULES: dict[str, Schedule] = {"opl": regimes, "apop": plain_then_large, "auto": doubling}
_SPELLINGS = {name.replace("-", ""): name for name in ALGORITHMS} | {
    "3stage": "three-stage",
    "randomsearch": "random",
}


def registered_name(text: object) -> str:
    """The registry's name for an algorithm as papers write it: 'LRA-CMA-ES' is 'lra'."""
    plain = re.sub(r"[\W_]", "", str(text).lower())
    for short in (plain, re.sub(r"^cmaes(?=.)|(?<=.)(cmaes|cma|es)$", "", plain)):
        if short in _SPELLINGS:
            return _SPELLINGS[short]
    raise unknown("algorithm", text, ALGORITHMS)


def name_and_revision(text: object) -> tuple[str, int]:
    """What a text such as 'auto@1' means. Without a number it is the present revision."""
    words, at, number = str(text).partition("@")
    name = registered_name(words)
    present = ALGORITHMS[name].revision
    valid = [*(revision for other, revision in EARLIER if other == name), present]
    if at and number.strip() not in map(str, valid):
        names = " and ".join(f"{name}@{revision}" for revision in valid)
        raise InputError(f"this release cannot run {name}@{number.strip()[:20]}; it has {names}")
    return name, int(number) if at else present


def find(algorithm: str | type[Strategy]) -> type[Strategy]:
    if isinstance(algorithm, type) and issubclass(algorithm, Strategy):
        return algorithm
    name, revision = name_and_revision(algorithm)
    return EARLIER.get((name, revision), ALGORITHMS[name])


def create(
    algorithm: str | type[Strategy],
    x0: Any,
    sigma0: Any,
    inopts: dict[str, Any] | None = None,
    **keywords: Any,
) -> Strategy:
    """A strategy to drive by ask and tell. Keywords are its parameters or pycma's options."""
    return find(algorithm)(x0, sigma0, inopts, **keywords)
