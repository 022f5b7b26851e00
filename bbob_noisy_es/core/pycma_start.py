"""The attributes that pycma's constructor sets, without the milliseconds that it takes each time.

It evaluates and checks a hundred options, which can cost more than a short run. So it is called
once per dimension and options, and each strategy gets a copy of what it made.
"""

import math
import pickle
import warnings
from functools import lru_cache
from typing import Any

import cma
import numpy as np
from cma.sigma_adaptation import CMAAdaptSigmaCSA
from cma.utilities import utils

from .options import FIXED
from .request import Array


def start_pycma(
    es: Any, x0: Array, sigma: float, bounds: tuple[Array, Array] | None, options: dict[str, Any]
) -> None:
    """Do as `CMAEvolutionStrategy.__init__`. Of the options, pycma sees those for its logger."""
    own = {"verb_log": 0} | {k: options[k] for k in options if k.startswith("verb_")}
    if bounds:
        own["bounds"] = [side.tolist() for side in bounds]
        own["maxstd"] = math.inf  # we apply the limit; pycma's way fails in 1-D
    vars(es).update(vars(pickle.loads(_pickled(len(x0), pickle.dumps(own)))))
    es.x0, es.mean, es.mean0, es.mean_after_tell = (x0.copy() for _ in range(4))
    es.sigma = es.sigma0 = es._sigma_old = sigma
    es.inputargs = {"x0": x0, "sigma0": sigma, "inopts": es.inopts}
    es._stoptolxstagnation.x = x0.copy()
    opts = es.opts
    es.sm.randn = opts["randn"] = np.random.randn
    periods = {"modulo": opts["verb_log"], "expensive_modulo": opts["verb_log_expensive"]}
    es.logger = cma.CMADataLogger(opts["verb_filenameprefix"], **periods).register(es)


@lru_cache(maxsize=2)
def _pickled(dimension: int, pickled_options: bytes) -> bytes:
    # With this seed pycma leaves NumPy's global generator alone.
    options = pickle.loads(pickled_options) | FIXED | {"seed": math.nan}
    options |= {"verbose": -8, "verb_disp": 0}
    options["AdaptSigma"] = CMAAdaptSigmaCSA  # from 300-D on, pycma would choose another rule
    x0 = np.zeros(dimension).clip(*options.get("bounds", (0, 0)))
    verbosity = utils.global_verbosity
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about step sizes, which we limit ourselves
            es = cma.CMAEvolutionStrategy(x0, 1, options)
    finally:
        utils.global_verbosity = verbosity
    # A copy of `randn` would have a generator of its own, and the logger knows the present folder.
    es.sm.randn = es.opts["randn"] = es.logger = None
    return pickle.dumps(es, pickle.HIGHEST_PROTOCOL)
