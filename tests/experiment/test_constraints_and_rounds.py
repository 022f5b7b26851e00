"""Studies whose problems have constraints, and studies that evaluate in batches."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

from bbob_noisy_es import benchmark
from bbob_noisy_es.problems import real

pytestmark = pytest.mark.usefixtures("in_process")


def limited(x, seed):
    noise = np.random.default_rng(seed).normal(0, 0.05, 2)
    return x @ x + noise[0], [1 - x[0] + noise[1]]


def problem(**keywords):
    defaults = {"x0": [3, 2], "bounds": (-5, 5), "budget": 400, "noisy_constraints": 1}
    return benchmark.Problem("limited", limited, **defaults | keywords)


def careless(problem, budget, seed):
    return [0, 0]


def edge(problem, budget, seed):
    return [2, 0]


def run(entries, suite, **keywords):
    return benchmark.run(entries, suite=suite, **{"instances": "1", "output": "out"} | keywords)


def test_an_infeasible_answer_has_gained_nothing_however_low_its_value():
    exact = problem(mean=lambda x: (x @ x, [1 - x[0]]), best=1)
    results = run(["auto", careless, edge], [exact], instances="1-2")
    rows = results.ranking().set_index("algorithm")
    assert rows["feasible"].to_dict() == {"auto": 1, "edge": 1, "careless": 0}
    assert rows["score"]["auto"] < 10
    assert rows["score"][["edge", "careless"]].tolist() == pytest.approx([25, 100])
    assert "feasible on" in results.summary()
    assert "<td>0%</td>" in results.report().read_text(encoding="utf-8")


def test_an_infeasible_start_or_answer_is_not_the_best_known():
    trials = run([careless, edge], [problem(x0=[0, 0])]).trials().set_index("algorithm")
    assert trials["gap"].to_dict() == {"careless": 100, "edge": 0}


def test_known_constraints_reach_methods_and_judge_solvers():
    def bowl(x, seed):
        assert x[0] >= 1 - 1e-9 or seed >= 2**31  # only the valuation may break it
        return x @ x

    limit = LinearConstraint([1, 0], lb=1)
    known = benchmark.Problem("known", bowl, [3, 2], (-5, 5), 200, constraints=limit)
    trials = run(["lra", "penalty", careless], [known]).trials().set_index("algorithm")
    assert trials["feasible"].to_dict() == {"lra": True, "penalty": True, "careless": False}


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"noisy_constraints": -1}, "noisy_constraints"),
        ({"constraints": LinearConstraint([1, 1, 1], ub=1)}, "2 finite numbers"),
        ({"constraints": [print]}, "LinearConstraint"),
    ],
)
def test_bad_constraints_are_refused(keywords, words):
    with pytest.raises(ValueError, match=words):
        problem(**keywords)


def test_the_peers_on_simopts_constrained_problems(cli):
    out, err = cli("run -a fcsa,penalty,spsa -f SAN-2 -i 1 --evaluations 300 -o out")
    assert "spsa skips all: it takes no constraints" in err and "feasible" in out
    for name in ("fcsa", "penalty"):
        record = json.loads(Path(f"out/{name}/SAN-2_i001/trial.json").read_text())
        assert record["failure"] is None and record["evaluations"] == 300
        assert record["feasible"] == (max(record["constr"]) <= 0)
        if name == "fcsa":
            assert record["value"] < real.best_known("SAN-2").start_value
        else:  # the start's violations cost it far more than its value, so it mends those first
            network = real.load("SAN-2")
            assert max(record["constr"]) < max(network.valuation(network.x0, rough=True).constr)


def test_fcsa_runs_just_where_the_constraints_have_gradients(cli, in_process):
    def has_gradients(name):
        problem = real.load(name)
        found = problem._replicate(problem.x0, 1).source.stochastic_constraints
        return all(each.grad() is not None for each in found)

    err = cli("run -a fcsa --suite constrained -i 1 --evaluations 30 -o out").err
    run = {path.name.removesuffix("_i001") for path in Path("out/fcsa").glob("*_i001")}
    assert run == set(filter(has_gradients, real.SUITES["constrained"].functions)) == {"SAN-2"}
    assert "fcsa skips" in err


def test_the_suite_has_every_continuous_simopt_problem_with_noisy_constraints():
    from simopt.directory import problem_directory

    kinds = {
        n: (p.constraint_type.name, p.variable_type.name) for n, p in problem_directory.items()
    }
    names = {name for name, kind in kinds.items() if kind == ("STOCHASTIC", "CONTINUOUS")}
    assert names == set(real.SUITES["constrained"].functions)
    best = real.best_known("CONTAM-2")
    valuation = real.load("CONTAM-2").valuation(best.x)
    assert valuation.feasible and valuation.value == pytest.approx(best.value)


def one_by_one(problem, budget, seed):
    problem(problem.initial_solution)


def sizes(problem, budget, seed):
    rounds = 0
    while left := budget - problem.evaluations:
        problem.batch([problem.initial_solution] * min(left, problem.batch_size))
        rounds += 1
    return [problem.batch_size / 100, rounds / 100]


def test_rounds_bind_every_player():
    entries = ["auto", "ngopt", "optuna-tpe", "spsa", one_by_one, sizes]
    results = run(entries, "small-budget", functions="damper", rounds=4)
    trials = results.trials().set_index("algorithm")
    assert "spsa" not in trials.index and "takes 13 points" in trials["failure"]["one_by_one"]
    assert trials["evaluations"].drop("one_by_one").tolist() == [50] * 4
    assert json.loads(Path("out/sizes/damper_i001/trial.json").read_text())["x"][1] == 0.04
    with pytest.raises(ValueError, match="rounds is 4 there"):
        run(["auto"], "small-budget", functions="damper")
    with pytest.raises(ValueError, match="rounds cannot be set"):
        run(["auto"], "bbob", rounds=4)
