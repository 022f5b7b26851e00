"""A copy of what pycma's constructor made is as good as calling it."""

import pickle

import cma
import numpy as np
import pytest

from bbob_noisy_es import create
from bbob_noisy_es.core.pycma_start import start_pycma


def plain(thing, depth=3):
    """Nested attributes in a form that can be compared. Functions and classes stay themselves."""
    if isinstance(thing, dict):
        return {name: plain(value, depth) for name, value in thing.items()}
    if hasattr(thing, "__dict__") and type(thing).__module__.startswith("cma"):
        return plain(vars(thing), depth - 1) if depth and "Time" not in str(type(thing)) else None
    return thing if callable(thing) else repr(np.asarray(thing).tolist())


@pytest.mark.parametrize("bounds", [None, (np.ones(3), np.full(3, 90.0))])
def test_every_attribute_is_pycmas(bounds):
    x0, copied = np.array([20.0, 30, 40]), object.__new__(cma.CMAEvolutionStrategy)
    start_pycma(copied, x0, 0.3, bounds, {"verb_log": 2})
    verbosity = cma.utilities.utils.global_verbosity
    made = cma.CMAEvolutionStrategy(x0, 0.3, dict(copied.inopts))
    cma.utilities.utils.global_verbosity = verbosity
    for es in (copied, made):
        del es.inputargs
    np.testing.assert_equal(plain(copied), plain(made))


def test_strategies_share_no_state_and_log_where_they_are_made(tmp_path, monkeypatch):
    first, second = (create("cma", [1, 2], 1, seed=1) for _ in range(2))
    before = pickle.dumps(second.fit), pickle.dumps(second.best), second.sm.C.copy()
    first.optimize(cma.ff.sphere, iterations=10)
    first.opts["tolx"] = 1
    np.testing.assert_equal(
        (pickle.dumps(second.fit), pickle.dumps(second.best), second.sm.C), before
    )
    assert second.opts["tolx"] < 1
    monkeypatch.chdir(tmp_path)
    assert create("cma", [1, 2], 1).logger.name_prefix.startswith(str(tmp_path))
