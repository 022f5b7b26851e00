"""The real problems: against SimOpt itself, against independent calculations, and their data."""

import functools
import subprocess
import sys

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.special import ndtr

from bbob_noisy_es.problems import real
from bbob_noisy_es.problems.simopt import generator_state
from bbob_noisy_es.problems.simulation import FRESH
from bbob_noisy_es.support.checks import InputError

ALL = [name for name in real.NAMES if name not in real.SUITES["constrained"].functions]
X, Y, Z = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])
load = functools.cache(real.load)


def midway(name):
    return load(name).feasible((load(name).x0 + real.best_known(name).x) / 2)


def on(qubit, gate):
    return np.kron(np.kron(np.eye(2 ** (5 - qubit)), gate), np.eye(2**qubit))


@pytest.mark.parametrize("name", real.SUITES["simopt"].functions)
def test_a_replication_is_simopts_own(name):
    from mrg32k3a.python import MRG32k3a
    from simopt.base import Solution
    from simopt.directory import problem_directory

    ours, theirs = load(name), problem_directory[name]()
    assert tuple(ours.x0) == tuple(theirs.factors["initial_solution"])
    assert ours.budget == theirs.factors["budget"]
    assert (ours.lower >= theirs.lower_bounds).all() and (ours.upper <= theirs.upper_bounds).all()
    assert ours.integers.any() == (theirs.variable_type.name != "CONTINUOUS")
    for seed, x in enumerate([midway(name), ours.x0, midway(name)]):
        point = tuple(int(v) if whole else v for v, whole in zip(x, ours.integers, strict=True))
        solution = Solution(point, theirs)
        streams = range(theirs.model.n_rngs)
        solution.attach_rngs([MRG32k3a(generator_state(seed, s)) for s in streams], copy=False)
        with np.errstate(all="ignore"):
            theirs.simulate(solution, 1)
        expected = -theirs.minmax[0] * solution.objectives[0, 0]
        assert ours.sample(x, seed) == pytest.approx(expected, rel=1e-12)


def test_the_suite_has_every_simopt_problem_with_a_box_only():
    from simopt.directory import problem_directory

    boxed = {name for name, p in problem_directory.items() if p.constraint_type.name == "BOX"}
    assert boxed == set(real.SUITES["simopt"].functions)


def test_the_split_is_fixed_and_has_each_kind_on_both_sides():
    assert real.GROUPS["reporting"] == (
        *("AMBULANCE-1", "DUALSOURCING-1", "HOTEL-1", "IRONORE-1"),
        *("qaoa-maxcut", "mountain-car", "ur", "influenza"),
        *("CHESS-1", "FACSIZE-1", "SAN-2"),
        *("fishery", "reactor", "dosing", "pricing", "wind-farm", "option"),
        *("warehouse", "radiotherapy", "classifier"),
    )
    assert sorted(real.GROUPS["tuning"] + real.GROUPS["reporting"]) == sorted(real.NAMES)
    for names in real.GROUPS.values():
        kinds = {load(name).kind for name in names if name in real.SUITES["real"].functions}
        assert kinds == {"simopt", "circuit", "control", "game", "calibration"}


def test_the_small_problems_are_small_and_each_of_its_own_kind():
    problems = list(map(load, real.SUITES["small-budget"].functions))
    assert len({problem.kind for problem in problems}) == len(problems) == 12
    assert all(2 <= p.dimension <= 15 and 50 <= p.budget <= 500 for p in problems)


def test_the_damper_is_best_where_warburtons_formula_says():
    mass = load("damper").mass
    tuned = np.sqrt(1 - mass / 2) / (1 + mass)
    damping = np.sqrt(mass * (1 - mass / 4) / (4 * (1 + mass) * (1 - mass / 2)))
    assert real.best_known("damper").x == pytest.approx([tuned, damping], abs=0.01)


def test_the_pulse_agrees_with_its_hamiltonian():
    problem, x, stays = load("pulse"), np.random.default_rng(1).uniform(-2, 2, 12), []
    for detuning, strength in zip(problem.detunings, problem.strengths, strict=True):
        state = np.array([1, 0])
        for a, b in x.reshape(6, 2):
            state = expm(-0.5j * (detuning * Z + strength * (a * X + b * Y))) @ state
        stays.append(abs(state[0]) ** 2)
    assert problem.value(x)[0] == pytest.approx(0.02 + 0.96 * np.mean(stays))


def test_an_option_that_is_never_exercised_early_has_the_value_of_black_and_scholes():
    option = load("option")
    deviation = option.volatility * np.sqrt(option.years)
    strike = option.strike * np.exp(-option.rate * option.years)
    d = np.log(strike / option.price) / deviation + deviation / 2
    values = option.values(np.zeros(14), np.random.default_rng(1), 400)
    expected = strike * ndtr(d) - option.price * ndtr(d - deviation)
    assert -values.mean() == pytest.approx(expected, abs=4 * values.std() / 20)


@pytest.mark.parametrize("name", ALL)
def test_the_seed_alone_decides_the_noise(name):
    problem, x = load(name), midway(name)
    count = 20 if problem.kind in ("game", "control", "quantum control") else 4
    values = [problem.sample(x, seed) for seed in range(count)]
    problem.sample(problem.upper, 0)
    assert [problem.sample(x, seed) for seed in reversed(range(count))] == values[::-1]
    assert len(set(values)) > 1 or name == "DYNAMNEWS-1"  # which sells all its stock here


@pytest.mark.parametrize("name", ALL)
def test_the_corners_of_the_box_have_finite_values(name):
    problem = load(name)
    mixed = np.where(np.arange(problem.dimension) % 2, problem.lower, problem.upper)
    corners = problem.lower, problem.upper, mixed, problem.lower + problem.upper - mixed
    assert np.isfinite([problem.sample(x, 1) for x in corners]).all()


@pytest.mark.parametrize("name", ALL)
def test_stored_values_belong_to_todays_problem(name):
    problem, best = load(name), real.best_known(name)
    assert best.value < best.start_value and tuple(problem.feasible(best.x)) == best.x
    for x, stored in (best.x, best.value), (problem.x0, best.start_value):
        mean, error = problem.value(x, rough=True)
        assert mean == pytest.approx(stored, abs=4 * error + 1e-9)


def test_a_stored_value_is_the_full_valuation():
    best = real.best_known("SSCONT-1")
    assert load("SSCONT-1").value(best.x)[0] == pytest.approx(best.value, rel=1e-12)


@pytest.mark.parametrize(
    "name",
    [
        "pulse",
        "fishery",
        "vqe-ising",
        "qaoa-maxcut",
        "pig",
        "ur",
        "motorway",
        "influenza",
        "PARAMESTI-1",
    ],
)
def test_the_value_is_the_mean_of_what_solvers_see(name):
    problem, x = load(name), midway(name)
    samples = [problem.sample(x, seed) for seed in range(6000 if problem.kind == "game" else 1000)]
    mean, error = problem.value(x, rough=True)
    error = np.hypot(error, np.std(samples) / np.sqrt(len(samples)))
    assert np.mean(samples) == pytest.approx(mean, abs=4 * error)


def test_equal_players_win_half_their_games():
    from bbob_noisy_es.problems.applied import pig, ur

    assert load("pig").value(pig.OPPONENT)[0] == pytest.approx(0.5)
    assert load("ur").value(ur.OPPONENT)[0] == pytest.approx(0.5)


def test_the_ising_circuit_agrees_with_its_gates():
    x, state = np.random.default_rng(1).uniform(-3, 3, 18), np.eye(64)[0]
    for layer, angles in enumerate(x.reshape(3, 6)):
        for q in range(5 if layer else 0):
            state = state - (np.eye(64) - on(q, Z)) @ (state - on(q + 1, Z) @ state) / 2
        for q, angle in enumerate(angles):
            state = on(q, expm(-0.5j * angle * Y)) @ state
    energy = -sum(on(q, Z) @ on(q + 1, Z) for q in range(5)) - sum(on(q, X) for q in range(6))
    assert load("vqe-ising").value(x)[0] == pytest.approx(np.vdot(state, energy @ state).real)


def test_qaoa_agrees_with_its_gates():
    problem, state = load("qaoa-maxcut"), np.full(64, 1 / 8)
    x = np.random.default_rng(1).uniform(problem.lower, problem.upper)
    cut = sum(w * (np.eye(64) - on(a, Z) @ on(b, Z)) / 2 for a, b, w in problem.edges)
    for cost, mixing in x.reshape(2, 4).T:
        mixer = expm(-1j * mixing * sum(on(q, X) for q in range(6)))
        state = mixer @ expm(-1j * cost * cut) @ state
    assert problem.value(x)[0] == pytest.approx(-np.vdot(state, cut @ state).real)


def test_points_are_clipped_and_rounded():
    assert load("IRONORE-1").feasible([-1, 70.6, 40.5, 1e9]).tolist() == [0, 71, 40.5, 200]


@pytest.mark.parametrize("seed", [FRESH, -1, 0.5, None])
def test_the_valuations_seeds_and_other_bad_seeds_are_refused(seed):
    with pytest.raises(InputError, match="seed must be an integer from 0"):
        load("pig").sample(load("pig").x0, seed)


@pytest.mark.parametrize("x", [[1], [1, np.nan], "ab", None])
def test_a_bad_point_is_refused(x):
    with pytest.raises(InputError, match="SSCONT-1 takes 2 numbers"):
        load("SSCONT-1").sample(x, 1)


def test_an_unknown_name_and_a_missing_library_are_explained(monkeypatch):
    with pytest.raises(InputError, match="SSCONT-1"):
        real.load("SSCONT")
    monkeypatch.setitem(sys.modules, "gymnasium", None)
    with pytest.raises(InputError, match="pip install gymnasium"):
        real.load("cartpole")


def test_optional_libraries_load_only_when_used():
    code = (
        "import sys, bbob_noisy_es, bbob_noisy_es.cli, bbob_noisy_es.experiment.peers\n"
        "from bbob_noisy_es.problems import real\n"
        "real.best_known('SAN-1'), real.load('pig')\n"
        "print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    optional = {"simopt", "mrg32k3a", "gymnasium"}
    optional |= {"nevergrad", "fcmaes", "pybads", "pybobyqa", "noisyopt"}
    assert "bbob_noisy_es.problems.simopt" in loaded and not optional & set(loaded)
