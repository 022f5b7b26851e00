"""Other people's solvers. Each is a plain `solve(problem, budget, seed)` that sees what anybody's
solver sees, and loads its library when it runs."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import metadata
from typing import Any

import numpy as np

from ...support.checks import InputError
from .general import ngopt, optuna_gp, optuna_tpe, pybads, pybobyqa, pycma_noise, spsa
from .penalty import penalty
from .simopt import astro_df, fcsa

__all__ = ["PEERS", "Peer"]


@dataclass(frozen=True)
class Peer:
    """A solver from another library.

    `libraries` are the distributions whose versions a study records, `extra` installs them, and
    `only_on` names a problem or a group of them, if it runs on no others.
    """

    name: str
    solve: Callable[[Any, int, int], np.ndarray]
    libraries: tuple[str, ...]
    extra: str = "peers"
    only_on: str | None = None
    revision: int = 1
    takes_integers: bool = True  # whether its documentation claims so
    takes_batches: bool = False
    takes_constraints: bool = False
    module: str = "cma"  # loaded before a trial's clock starts

    def check(self) -> None:
        """Raise InputError, with the command that installs it, if a library is missing."""
        for library in self.libraries:
            try:
                metadata.version(library)
            except metadata.PackageNotFoundError:
                raise InputError(
                    f"{self.name} needs {library}. Install it with: pip install {library} "
                    f'(in a clone: pip install ".[{self.extra}]")'
                ) from None


PEERS = {
    peer.name: peer
    for peer in (
        Peer("pycma-noise", pycma_noise, ("cma",)),
        Peer(
            "ngopt", ngopt, ("nevergrad", "cma", "fcmaes"), takes_batches=True, module="nevergrad"
        ),
        Peer(
            "pybads",
            pybads,
            ("PyBADS", "gpyreg"),
            revision=2,
            takes_integers=False,
            module="pybads",
        ),
        Peer(
            "pybobyqa",
            pybobyqa,
            ("Py-BOBYQA",),
            revision=2,
            takes_integers=False,
            module="pybobyqa",
        ),
        Peer("spsa", spsa, ("noisyopt",), takes_integers=False, module="noisyopt"),
        Peer("optuna-tpe", optuna_tpe, ("optuna",), "optuna", takes_batches=True, module="optuna"),
        Peer(
            "optuna-gp",
            optuna_gp,
            ("optuna", "torch"),
            "optuna-gp",
            takes_batches=True,
            module="torch",
        ),
        Peer(
            "astro-df",
            astro_df,
            ("simoptlib",),
            "simopt",
            "simopt",
            takes_integers=False,
            module="simopt.solvers.astrodf",
        ),
        Peer(
            "fcsa",
            fcsa,
            ("simoptlib",),
            "simopt",
            "SAN-2",  # it returns to feasibility by the constraints' gradients, which others lack
            takes_constraints=True,
            module="simopt.solvers.fcsa",
        ),
        Peer("penalty", penalty, ("cma",), takes_constraints=True),
    )
}
