"""Saving and loading a search."""

import pickle
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from cma import CMAOptions
from support import NoisySphere, every_algorithm, sphere

from bbob_noisy_es import Optimizer, Strategy, minimize
from bbob_noisy_es.core.options import GuardedOptions
from bbob_noisy_es.search import checkpoint, snapshot
from bbob_noisy_es.search.journal import Journal


def drive(optimizer, out, steps, rng):
    """Keeps 12 out, and tells them in random order."""
    for _ in range(steps):
        out += optimizer.ask(12 - len(out))
        if out:
            candidate = out.pop(rng.integers(len(out)))
            optimizer.tell(candidate, sphere(candidate.x) + rng.normal())
    return optimizer.result


@every_algorithm
def test_a_loaded_search_goes_on_exactly_with_candidates_out(name):
    results = []
    for saving in (False, True):
        optimizer = Optimizer([2, 2], 1, name, budget=400, seed=1, bounds=(-3, 3))
        out, rng = [], np.random.default_rng(1)
        for steps in (0, 150, 220):
            drive(optimizer, out, steps, rng)
            if saving:
                optimizer.save("new folder/search")
                optimizer = Optimizer.load("new folder/search")
        results.append(dict(drive(optimizer, out, 30, rng)))
    np.testing.assert_equal(*results)
    assert results[0]["nfev"] == 400


def test_a_candidate_from_after_the_save_is_not_taken_for_another():
    optimizer = Optimizer([1, 1], seed=1)
    optimizer.save("s")
    (later,), loaded = optimizer.ask(1), Optimizer.load("s")
    loaded.ask(1)
    with pytest.raises(ValueError, match="after the last save"):
        loaded.tell(later, 1)


class Touching:
    def __reduce__(self):
        return open, ("touched", "w")


def test_a_file_cut_anywhere_is_refused():
    Optimizer([1, 1]).save("s")
    content = Path("s").read_bytes()
    for size in np.linspace(0, len(content) - 1, 12, dtype=int):
        Path("s").write_bytes(content[:size])
        with pytest.raises(ValueError, match="checkpoint s "):
            Optimizer.load("s")


@pytest.mark.parametrize(
    "foreign", [Touching(), CMAOptions, GuardedOptions, Journal, np.ndarray, checkpoint.write]
)
def test_a_file_of_our_own_method_cannot_bring_in_other_code(foreign):
    Optimizer([1, 1], 1, "cma").save("s")
    state = np.frombuffer(pickle.dumps(foreign), np.uint8)
    *lines, _ = Path("s").read_bytes().splitlines(keepends=True)
    last = checkpoint.encoded({"release": checkpoint.RELEASE, "snapshot": state})
    Path("s").write_bytes(b"".join(lines) + last)
    loaded = Optimizer.load("s")
    assert len(loaded.ask()) == 6 and not Path("touched").exists()
    with pytest.raises(pickle.UnpicklingError, match="no part of a search"):
        snapshot.restore(state, loaded.__getstate__())


@dataclass
class Helper:
    rng: np.random.Generator


class Own(Strategy):
    def prepare(self):
        self.helper, self.power = Helper(self.rng), partial(pow, 2)
        self.bound = self.inside


def test_a_method_of_ones_own_is_saved_with_whatever_pickles():
    Optimizer([1, 1], 1, Own).save("s")
    es = Optimizer.load("s").search.es
    assert type(es) is Own and es.helper.rng is es.rng and es.power(3) == 8
    assert es.bound.__self__ is es

    class Local(Own): ...

    with pytest.raises(ValueError, match="top level"):
        Optimizer([1, 1], 1, Local).save("s")


def test_functions_among_the_options_are_given_again():
    Optimizer([1, 1], termination_callback=lambda es: False).save("s")
    with pytest.raises(ValueError, match="termination_callback"):
        Optimizer.load("s")
    optimizer = Optimizer.load("s", termination_callback=lambda es: True)
    assert "callback" in drive(optimizer, [], 200, np.random.default_rng(1)).message


@every_algorithm
def test_a_larger_budget_goes_on_from_a_finished_checkpoint(name):
    f, keywords = NoisySphere(noise=0.1), {"seed": 1, "checkpoint": "c", "vectorized": True}
    first, second = (minimize(f, [2, 2], 1, name, budget=b, **keywords) for b in (300, 900))
    assert second.nfev == f.count == 900 and second.nit > first.nit and second.success
    known = len(first.history["best"])
    assert np.array_equal(second.history["best"][:known], first.history["best"])


def test_load_can_raise_the_budget_but_not_lower_it():
    minimize(NoisySphere(), [2, 2], budget=100, seed=1, checkpoint="c")
    assert Optimizer.load("c").stop() and len(Optimizer.load("c", budget=300).ask(999)) == 200
    with pytest.raises(ValueError, match="only grow"):
        Optimizer.load("c", budget=99)
