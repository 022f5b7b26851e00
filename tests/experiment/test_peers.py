"""Every peer, run for real on tiny budgets."""

import json
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

from bbob_noisy_es.experiment.peers import PEERS
from bbob_noisy_es.problems import real, simopt
from bbob_noisy_es.support.checks import InputError

NEEDS_TORCH = pytest.mark.skipif(
    not find_spec("torch"), reason="the extra optuna-gp is not installed"
)
NAMES = [
    pytest.param(name, marks=[NEEDS_TORCH] * (name == "optuna-gp"))
    for name in PEERS
    if name != "fcsa"
]
GENERAL = [each for each in NAMES if PEERS[each.values[0]].only_on is None]


class Recorded:
    """A real problem that records its calls. `draw` replaces its replications."""

    def __init__(self, name, paired=False, draw=None):
        simulation = real.load(name)
        self.name, self.paired, self.dimension = name, paired, simulation.dimension
        self.initial_solution, self.integrality = simulation.x0, simulation.integers
        self.lower_bounds, self.upper_bounds = simulation.lower, simulation.upper
        self.draw = draw or simulation.sample
        self.points, self.seeds, self.recommended = [], [], []
        self.batch_size, self.constraints, self.noisy_constraints = 1, None, 0

    @property
    def evaluations(self):
        return len(self.points)

    def __call__(self, x, seed=None):
        self.points.append(list(x))
        self.seeds.append(seed)
        return self.draw(x, self.evaluations if seed is None else seed)

    def batch(self, points):
        return list(map(self, points))

    def recommend(self, x):
        self.recommended.append(list(x))


def trials(folder):
    return [json.loads(path.read_bytes()) for path in sorted(Path(folder).rglob("trial.json"))]


@pytest.mark.parametrize("name", NAMES)
def test_a_peer_improves_and_returns_within_its_budget(name, cli, in_process, monkeypatch):
    quick = simopt.ENTRIES["PARAMESTI-1"]._replace(replications=1000)  # to value the answer
    monkeypatch.setitem(simopt.ENTRIES, "PARAMESTI-1", quick)
    cli("run --suite simopt -f PARAMESTI-1 -i 1 --evaluations 150 -o out -a", name)
    (trial,) = trials("out")
    assert (trial["failure"], trial["judged_by"]) == (None, "returned")
    assert 75 < trial["evaluations"] <= 150
    assert trial["value"] + 3 * trial["value_error"] < real.best_known("PARAMESTI-1").start_value


@pytest.mark.parametrize("name", GENERAL)
@pytest.mark.parametrize("flags", ["-f 101", "--suite lra -f sphere --noise additive:1"])
def test_a_peer_runs_on_the_other_suites(name, flags, cli, in_process):
    cli("run -d 2 -i 1 --evaluations 45 -o out -a", name, flags)
    (trial,) = trials("out")
    assert trial["failure"] is None and trial["evaluations"] <= 45
    assert trial["evaluations"] > 20 or trial["stop"] == "target"


@pytest.mark.parametrize("name", NAMES)
def test_the_seed_decides_a_run_whatever_ran_before(name):
    def run(problem, seed):
        problem = Recorded(problem)
        answer = PEERS[name].solve(problem, 40, seed)
        assert problem.recommended and problem.evaluations <= 40
        assert problem.seeds == [None] * problem.evaluations
        return [*problem.points, list(answer)]

    first = run("PARAMESTI-1", 1)
    run("CNTNEWS-1", 2)  # one variable, which nevergrad remembers
    assert run("PARAMESTI-1", 1) == first
    if name not in ("pybobyqa", "astro-df"):  # these draw nothing that matters so early
        assert run("PARAMESTI-1", 2) != first


@pytest.mark.parametrize("name", ["pycma-noise", "ngopt", "optuna-tpe"])
def test_a_library_that_knows_integers_is_told_of_them(name):
    problem = Recorded("IRONORE-1", draw=lambda x, seed: float(np.sum(x)))
    PEERS[name].solve(problem, 30, 1)
    points = np.array(problem.points[:8])
    assert (points[:, 1] % 1 == 0).all() and (points[:, [0, 2, 3]] % 1).any()


def test_spsa_pairs_the_two_sides_of_each_slope():
    problem = Recorded("PARAMESTI-1", paired=True)
    PEERS["spsa"].solve(problem, 41, 1)
    ahead, behind = problem.seeds[:40:2], problem.seeds[1:40:2]
    assert ahead == behind and len(set(ahead)) == 20


def test_astro_df_takes_simopts_own_steps_on_the_same_random_numbers():
    from mrg32k3a.mrg32k3a import MRG32k3a
    from simopt.directory import problem_directory
    from simopt.experiment.run_solver import run_solver
    from simopt.solvers.astrodf import ASTRODF

    simulation = real.load("PARAMESTI-1")

    def draw(x, seed):  # the streams of SimOpt's first macroreplication
        index, streams = seed - problem.seeds[0], range(simulation.problem.model.n_rngs)
        generators = [MRG32k3a(s_ss_sss_index=[3, stream, index]) for stream in streams]
        return simulation.replicate_with(np.array(x), generators)

    problem = Recorded("PARAMESTI-1", paired=True, draw=draw)
    answer = PEERS["astro-df"].solve(problem, 200, 1)
    theirs = problem_directory["PARAMESTI-1"](fixed_factors={"budget": 200})
    steps, _ = run_solver(ASTRODF(), theirs, 1, n_jobs=1)
    assert len(steps) > 3
    assert answer == pytest.approx(steps["solution"].iloc[-1], rel=1e-9)


def test_a_missing_library_gets_its_install_command():
    PEERS["spsa"].check()
    with pytest.raises(InputError, match=r"spsa needs not-installed.*pip install not-installed"):
        replace(PEERS["spsa"], libraries=("not-installed",)).check()


@pytest.mark.parametrize("name", ["pybobyqa", "optuna-tpe"])
def test_a_peer_that_is_meant_for_few_points_averages_a_large_budget(name):
    rng = np.random.default_rng(1)
    problem = Recorded("PARAMESTI-1", draw=lambda x, _: np.sum((x - 4) ** 2) + rng.normal())
    PEERS[name].solve(problem, 2000, 1)
    assert problem.evaluations > 1500 and len({*map(tuple, problem.points)}) <= 50


def test_a_peer_skips_integers_that_it_does_not_claim_to_handle(cli):
    err = cli("run -a pybads,ngopt -f IRONORE-1,MM1-1 --dry-run").err
    assert (
        "pybads skips IRONORE-1: it is for continuous variables only" in err and "ngopt" not in err
    )
