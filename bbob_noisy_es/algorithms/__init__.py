"""A file per method, and the one registry, which the command, the docs and the tests read.
It imports `core` and `support`."""

import re
from typing import Any

from ..core import Strategy
from ..core.schedule import Schedule
from ..support.checks import InputError, shown, unknown
from .apop import APOP, plain_then_large
from .ar import AR
from .auto import method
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
    "auto": method.Auto,
}
OWN_SCHEDULES: dict[str, Schedule] = {"opl": regimes, "apop": plain_then_large}
_SPELLINGS = {name.replace("-", ""): name for name in ALGORITHMS} | {
    "3stage": "three-stage",
    "randomsearch": "random",
}


def registered_name(text: object) -> str:
    """The registry's name for an algorithm as papers write it: 'LRA-CMA-ES' is 'lra'."""
    if "@" in str(text):
        raise InputError(
            f"{shown(text)} names a revision, but a release runs only its own. Leave out the @ "
            "and its number, or install the commit that has that revision (see CHANGELOG.md)"
        )
    plain = re.sub(r"[\W_]", "", str(text).lower())
    for short in (plain, re.sub(r"^cmaes(?=.)|(?<=.)(cmaes|cma|es)$", "", plain)):
        if short in _SPELLINGS:
            return _SPELLINGS[short]
    raise unknown("algorithm", text, ALGORITHMS)


def find(algorithm: str | type[Strategy]) -> type[Strategy]:
    if isinstance(algorithm, type) and issubclass(algorithm, Strategy):
        return algorithm
    return ALGORITHMS[registered_name(algorithm)]


def create(
    algorithm: str | type[Strategy],
    x0: Any,
    sigma0: Any,
    inopts: dict[str, Any] | None = None,
    **keywords: Any,
) -> Strategy:
    """A strategy to drive by ask and tell. Keywords are its parameters or pycma's options."""
    return find(algorithm)(x0, sigma0, inopts, **keywords)
