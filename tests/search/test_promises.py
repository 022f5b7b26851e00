"""A quick part of runners/benchmarks/promises.py, and proof that it can fail."""

import importlib

import numpy as np
import pytest
from support import ROOT

from bbob_noisy_es.search import choice, evidence, statistics, verdict

QUICK = {"budgets": (60, 100), "methods": ("cma", "lra")}
# Many equal rivals on a flat function show a winner's luck most plainly.
FLAT = {"landscape": "flat", "features": {"bounds"}, "method": "cma", "budget": 60}


@pytest.fixture(scope="module")
def promises():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(ROOT / "runners/benchmarks")
        yield importlib.import_module("promises")


def broken(promises, count, **given):
    """The promises whose faults exceed their limit by more than chance."""
    rates = promises.rates([promises.Drawn.of(seed, **given) for seed in range(count)]).loc["all"]
    limits = promises.LIMITS.items()
    return {name for name, p in limits if rates[name] > p + 2 * (p * (1 - p) / count) ** 0.5}


def test_the_rates_hold(promises):
    assert broken(promises, 100, **QUICK) == set()


@pytest.mark.parametrize("noise", ["normal", "drift", "log-normal", "batch offsets"])
def test_they_hold_on_a_flat_function_at_a_small_budget(promises, noise):
    hard = {"fun missed"} if noise in ("log-normal", "batch offsets") else set()
    assert broken(promises, 60, noise=noise, **FLAT) <= hard
    if hard:
        problems = [promises.Drawn.of(seed, noise=noise, **FLAT) for seed in range(100)]
        assert promises.rates(problems).loc["all", "fun missed"] <= 0.12


@pytest.mark.parametrize("seed", range(10))
def test_units_idle_parts_and_the_way_in_do_not_matter(promises, seed):
    problem = promises.Drawn.of(seed, **QUICK | ({"method": "auto"} if seed < 2 else {}))
    assert not any(promises.differences(problem).values())


def test_it_fails_if_the_error_is_understated(promises, monkeypatch):
    def narrow(*arguments, **keywords):
        mean, error = statistics.estimate(*arguments, **keywords)
        return statistics.Estimate(mean, error / 3)

    monkeypatch.setattr(evidence, "estimate", narrow)
    assert {"fun missed", "gain missed"} & broken(promises, 60, noise="normal", **FLAT)


def test_it_fails_if_drift_is_not_cancelled(promises, monkeypatch):
    def start_first(self, members, evaluations, new):
        def reordered(request):
            order[:] = np.argsort((request.points != self.points[self.start]).any(1), kind="stable")
            request.points, request.streams = request.points[order], request.streams[order]
            return new(request)

        order = []
        batch = in_turns(self, members, evaluations, reordered)
        self.rounds[-1].who[:] = self.rounds[-1].who[order]
        return batch

    in_turns = choice.Choice._round
    monkeypatch.setattr(choice.Choice, "_round", start_first)
    assert "false gain" in broken(promises, 60, noise="drift", **FLAT | {"budget": 400})


def test_it_fails_if_the_winner_is_valued_on_its_selection_data(promises, monkeypatch):
    monkeypatch.setattr(verdict, "_value", lambda evidence, index: evidence.mean(index))
    assert "not fresh" in broken(promises, 10, noise="normal", **FLAT | {"budget": 200})
