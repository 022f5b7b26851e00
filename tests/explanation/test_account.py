"""What a result prints, its advice, and the ways to settle a doubt."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from IPython.lib.pretty import pretty
from scipy.optimize import OptimizeResult
from support import NoisySphere, sphere

from bbob_noisy_es import Optimizer, minimize
from bbob_noisy_es.search import checkpoint


def run(optimizer, f):
    while request := optimizer.request():
        optimizer.answer(f(request.points, request.repeats))
    return optimizer.result


def test_the_account_has_the_answer_by_name_and_its_figures():
    rng = np.random.default_rng(1)

    def f(x):
        return (x["heat"] - 3) ** 2 + 0.1 * rng.normal(), [x["seed"] - 9 + 0.1 * rng.normal()]

    result = minimize(f, {"heat": 0, "seed": 1}, 1, "lra", noisy_constraints=1, budget=400, seed=1)
    text = str(result)
    assert isinstance(result, OptimizeResult) and text == pretty(result) == repr(result)
    assert f"heat={result.x['heat']:.6g}" in text and f"± {result.gain_error:.2g} over" in text
    margin = float(re.search(r"g\[0\] +margin (\S+) ±", text)[1])
    assert margin == pytest.approx(-result.constr[0], abs=0.01) and "advice" in text

    for each in (result, pickle.loads(pickle.dumps(result))):
        table = pd.DataFrame(each.evaluations)
        assert [*table] == ["heat", "x[seed]", "value", "repeats", "seed", "constr[0]"]
        assert table["x[seed]"].tolist() == each.evaluations["x"]["seed"].tolist()
        assert each.evaluations.get("x") is each.evaluations["x"]


@pytest.mark.parametrize(
    ("f", "keywords"),
    [
        (lambda x: (x @ x, x[:30] - 1), {"x0": np.ones(500), "noisy_constraints": 30}),
        (lambda x: np.nan, {}),
        (lambda x: np.nan if x[0] == 1 else x @ x, {}),
        (lambda x: 1e308 * np.sin(1e9 * x[0]), {}),
        (sphere, {"final_choice": False}),
        (NoisySphere(noise=50), {"budget": 9}),
    ],
)
def test_any_result_prints_in_16_short_lines(f, keywords):
    keywords = {"x0": [1, 1], "budget": 150, "seed": 1} | keywords
    lines = str(minimize(f, sigma0=1, algorithm="cma", **keywords)).splitlines()
    assert len(lines) <= 16 and max(map(len, lines)) <= 100 and "advice" in "".join(lines)


def test_the_advice_tells_a_search_that_goes_on_from_one_that_has_arrived():
    short, long = (
        run(Optimizer(np.ones(20), 0.1, "cma", budget=budget, seed=1), NoisySphere(noise=0.001))
        for budget in (400, 5000)
    )
    assert "still improving" in short.advice and "levelled off" in long.advice


def test_the_evaluations_that_the_advice_names_show_a_true_gain():
    shown = []
    for seed in range(25):
        f, optimizer = NoisySphere(seed, 5), Optimizer([1, 1, 1], 1, "lra", budget=600, seed=seed)
        before = run(optimizer, f)
        if (found := re.search(r"about ([\d,]+) more", before.advice)) and sphere(before.x) < 3:
            optimizer.confirm(size := int(found[1].replace(",", "")))
            after = run(optimizer, f)
            last = after.evaluations["x"][len(before.evaluations["x"]) :]
            assert after.nfev == 600 + size and {*map(tuple, last)} == {(1, 1, 1), (*before.x,)}
            shown.append(after.improved)
    assert len(shown) >= 10 and np.mean(shown) >= 0.7


def test_confirming_again_and_again_seldom_claims_a_gain_that_is_not_there():
    def claims(seed):
        optimizer, noise = Optimizer([1, 1], 1, "cma", budget=40, seed=seed), NoisySphere(seed)
        for _ in range(8):
            if run(optimizer, lambda x, repeats: noise(0 * x, repeats)).improved:
                return True
            optimizer.confirm(200)
        return False

    assert sum(map(claims, range(60))) <= 5


@pytest.mark.parametrize("later_release", [False, True])
def test_a_checkpoint_of_minimize_can_be_confirmed(later_release, monkeypatch):
    before = minimize(NoisySphere(), [2, 2], 1, "lra", budget=200, seed=1, checkpoint="c")
    if later_release:
        monkeypatch.setattr(checkpoint, "RELEASE", "later")
    (optimizer := Optimizer.load("c")).confirm(1000)
    after = run(optimizer, NoisySphere(1))
    assert after.x.tolist() == before.x.tolist() and after.nfev == 1200
    assert (
        after.gain == pytest.approx(8 - sphere(after.x), abs=2 * after.gain_error)
        and after.gain_error < 0.1
    )
    with pytest.raises(ValueError, match="has ended"):
        Optimizer([1]).confirm(10)


def test_final_choice_may_be_a_number_of_evaluations():
    result = minimize(NoisySphere(), [2, 2], 1, "cma", budget=1000, final_choice=400, seed=1)
    assert 400 <= result.nfev - result.nfev_runs < 406 and result.gain_error < 0.15
    with pytest.raises(ValueError, match="final_choice"):
        minimize(sphere, [2, 2], budget=1000, final_choice=1000)


@pytest.mark.parametrize("name", ["auto", "cma", "ra"])
@pytest.mark.parametrize("batch", [None, 20])
def test_shots_may_be_the_least_repeats_of_a_call(name, batch):
    optimizer, f = Optimizer([1, 1], 1, name, budget=50_100, shots=250, seed=1), NoisySphere()
    while candidates := optimizer.ask(batch):
        if optimizer.spent > 20_000 > f.count:
            optimizer.save("c")
            optimizer = Optimizer.load("c")
        for candidate in candidates:
            optimizer.tell(candidate, f(candidate.x, candidate.repeats))
    result = optimizer.result
    assert result.nfev == f.count == 50_000 and result.evaluations["repeats"].min() >= 250
    assert sphere(result.x) < 0.5 and result.improved
