"""What every algorithm in the registry promises, and the examples too."""

import pickle
from pathlib import Path

import cma
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import NoisySphere, advance, example, sphere

from bbob_noisy_es import ALGORITHMS, create

X0 = [2.0, -1.0, 1.5]
EXAMPLES = {"race": "Race", "mirrored": "MirroredOrthogonal", "sign_averaging": "SignAveraging"}
every_algorithm = pytest.mark.parametrize(
    "name", [*ALGORITHMS, *(example(*each) for each in EXAMPLES.items())]
)


@every_algorithm
def test_converges_without_noise(name):
    es = create(name, X0, 2, seed=1, budget=200_000)
    target = 0.02 if name == "random" else 1e-9
    while sphere(es.result.xfavorite) > target:
        assert not es.stop()
        advance(es, NoisySphere(noise=0), 1)
    assert isinstance(es, cma.CMAEvolutionStrategy)


@every_algorithm
def test_counts_every_evaluation(name):
    es, f = create(name, X0, 0.3, seed=1), NoisySphere()
    while es.countiter < 15:
        points = es.ask()
        es.tell(points, f(points))
    advance(es, f, 15)
    assert es.countevals == es.result.evaluations == f.count
    assert es.countiter == 30


@every_algorithm
def test_a_seed_repeats_a_run_and_another_does_not(name):
    a, b, c = (advance(create(name, X0, 1, seed=s), NoisySphere(), 20).mean for s in (0, 0, 1))
    assert np.array_equal(a, b) and not np.array_equal(a, c)


@every_algorithm
def test_is_silent_and_leaves_files_and_numpys_generator_alone(name, capfd):
    before = pickle.dumps(np.random.get_state())
    advance(create(name, X0, 1), NoisySphere(), 5).stop()
    assert pickle.dumps(np.random.get_state()) == before
    assert capfd.readouterr() == ("", "") and not list(Path().iterdir())


@every_algorithm
@settings(max_examples=4)
@given(st.integers(0, 25), st.integers(0, 2**32), st.booleans(), st.booleans())
def test_a_pickle_goes_on_exactly(name, generations, seed, bounded, within_a_generation):
    es = create(name, X0, 1, seed=seed, bounds=(-3, 3) if bounded else None, popsize=10)
    advance(es, NoisySphere(), generations)
    request = es.request() if within_a_generation else None
    copy = pickle.loads(pickle.dumps(es))
    for each in (es, copy):
        if request:
            each.answer(sphere(request.points))
        advance(each, NoisySphere(1), 8)
    assert np.array_equal(es.mean, copy.mean) and np.array_equal(es.C, copy.C)
    assert (es.sigma, es.countevals, es.stop()) == (copy.sigma, copy.countevals, copy.stop())


@every_algorithm
@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf, 1e308])
def test_failed_values_do_not_poison_the_state(name, bad):
    es, f = create(name, X0, 1, seed=1, popsize=20), NoisySphere(noise=0.01)
    while es.countiter < 40:
        points = es.ask()
        es.tell(points, np.where(f.rng.random(len(points)) < 0.1, bad, f(points)))
    assert np.isfinite(es.C).all() and 0 < es.sigma < 100
    assert sphere(es.result.xfavorite) < sphere(X0)


@every_algorithm
def test_a_bad_tell_changes_nothing(name):
    es = create(name, X0, 1, seed=1)
    points = es.ask()
    before = pickle.dumps(es)
    with pytest.raises(ValueError, match="function_values"):
        es.tell(points, sphere(points)[:-1])
    with pytest.raises(ValueError, match="function_values"):
        es.tell(points, ["1"] * len(points))
    with pytest.raises(ValueError, match="solutions"):
        es.tell(points[:, :2], sphere(points))
    assert pickle.dumps(es) == before
    es.tell(points, sphere(points))
    assert es.countevals == len(points)


@every_algorithm
def test_rows_may_be_told_in_another_order(name):
    one, other = (create(name, X0, 1, seed=1) for _ in range(2))
    for _ in range(3):
        points, mirrored = one.ask(), other.ask()[::-1]
        one.tell(points, sphere(points))
        other.tell(mirrored, sphere(mirrored))
    assert np.array_equal(one.mean, other.mean)


@every_algorithm
def test_pycmas_optimize_disp_and_logger_work(name, capsys):
    es = create(name, X0, 1, seed=1, verb_log=1, verb_filenameprefix="log/")
    es.optimize(sphere, iterations=12)
    es.disp(1)
    assert str(es.countevals) in capsys.readouterr().out
    logged = cma.CMADataLogger("log/").load()
    assert logged.f[-1, :3] == pytest.approx([12, es.countevals, es.sigma])
    assert logged.xmean[-1, 5:] == pytest.approx(es.mean)
