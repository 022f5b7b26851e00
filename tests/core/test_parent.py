"""A strategy works where pycma's own does, or refuses by name."""

import copy
import inspect
import pickle

import cma
import numpy as np
import pytest
from support import NoisySphere, advance, every_algorithm, sphere

from bbob_noisy_es import Strategy, create

X0 = [2.0, -1.0, 1.5]


def started(**options):
    return advance(create("cma", X0, 1, seed=1, **options), NoisySphere(noise=0), 5)


@every_algorithm
@pytest.mark.parametrize("noise_handler", [None, cma.NoiseHandler(3, maxevals=[1, 2, 4])])
def test_fmin2_drives_it(name, noise_handler):
    np.random.seed(1)  # the handler draws from it
    f, given = NoisySphere(noise=0.01), create(name, X0, 1, seed=1, budget=1500)
    best, es = cma.fmin2(f, given, None, noise_handler=copy.deepcopy(noise_handler))
    assert es is given and es.stop() and es.countevals == f.count
    assert max(sphere(best), sphere(es.result.xfavorite)) < sphere(X0) / 4


@every_algorithm
@pytest.mark.filterwarnings("ignore:Options must have")  # pycma says so of any options
def test_fmin2_takes_options_arguments_and_a_parallel_objective(name):
    options = {"seed": 1, "bounds": [-3, 3], "maxstd": 2, "popsize": 12, "verbose": -9}
    seen, es = [], create(name, X0, 1, options)
    result = cma.fmin(
        None,
        es,
        None,
        options | {"maxfevals": 200},
        args=(0.5,),
        parallel_objective=lambda points, shift: [sphere(x - shift) for x in points],
        callback=lambda es: seen.append(es.countiter),
    )
    assert "maxfevals" in es.stop() and seen == list(range(1, es.countiter + 1))
    assert np.array_equal(result[5], es.recommendation)


@pytest.mark.filterwarnings("ignore:Options must have")
def test_fmin2_can_switch_the_log_on():
    options = {"verb_log": 1, "verb_filenameprefix": "log/", "maxiter": 4}
    cma.fmin2(sphere, create("cma", X0, 1, seed=1), None, options)
    assert cma.CMADataLogger("log/").load().f[:, 0].tolist() == [1, 2, 3, 4]


def test_fmin2_does_not_restart_with_another_method():
    with pytest.raises(ValueError, match="restarts"):
        cma.fmin2(sphere, create("lra", X0, 1, maxiter=2), None, restarts=1)


@every_algorithm
@pytest.mark.parametrize("order", [1, -1])
def test_float32_copies_count_as_the_points_asked(name, order):
    one, other = (create(name, X0, 1, seed=1) for _ in range(2))
    for _ in range(4):
        points = one.ask()
        one.tell(points, sphere(points))
        other.tell(other.ask().astype(np.float32)[::order], sphere(points)[::order])
    assert np.array_equal(one.mean, other.mean)


@every_algorithm
def test_a_generation_can_be_drawn_elsewhere_and_narrower(name):
    es, centre = create(name, X0, 1, seed=1, popsize=40, bounds=(-3, 3)), [2.5, -1, 1]
    points = es.ask(xmean=centre, sigma_fac=0.01)
    near = points[np.abs(points - centre).max(axis=1) < 0.1]
    assert len(near) >= 40 and (near - centre).std() == pytest.approx(0.01, rel=0.3)
    es.tell(points, sphere(points - centre))
    assert es.countiter == 1 and np.isfinite(es.recommendation).all()


@pytest.mark.parametrize("name", ["cma", "pccmsa", "uh"])
def test_the_mean_follows_a_generation_drawn_elsewhere(name):
    es = create(name, X0, 1, seed=1)
    points = es.ask(xmean=[3, 0, 1], sigma_fac=1e-6)
    es.tell(points, sphere(points))
    assert es.mean == pytest.approx([3, 0, 1], abs=1e-4)


def test_points_drawn_aside_leave_the_generation_open_and_can_be_told():
    es = create("cma", X0, 1, seed=1)
    points = es.ask()
    points[0] = es.ask(1)[0]
    es.tell(points, sphere(points))
    points = [es.ask(1)[0] for _ in range(es.popsize)]
    es.tell(points, sphere(points))
    assert es.mean == pytest.approx(es.sp.weights.positive_weights @ ranked(points)[: es.sp.mu])
    with pytest.raises(RuntimeError, match="no generation is open"):
        es.tell(points, sphere(points))


def ranked(points):
    return np.array(sorted(points, key=sphere))


@pytest.mark.parametrize(
    ("check_points", "cut"), [(None, True), (True, True), ([0], True), ([1], False), (False, False)]
)
def test_check_points_decides_whether_a_far_point_is_cut(check_points, cut):
    es = create("cma", [100, 0, 0], 1, seed=1)
    points = es.ask()
    points[0] = 0
    es.tell(points, sphere(points), check_points=check_points, copy=True)
    assert (es.mean[0] > 95) == cut and not points[0].any()


def test_ask_and_eval_aggregates_and_counts():
    es, values = create("cma", X0, 1, popsize=2), iter([1, 5, np.nan, 2, 3, 4])
    points, fitness = es.ask_and_eval(lambda x: next(values), evaluations=3, aggregation=max)
    es.tell(points, fitness)
    assert fitness == [5, 4] and es.countevals == 6


@pytest.mark.parametrize(
    "rule", ["tolx", "tolfun", "tolfunhist", "ftarget", "tolconditioncov", "tolfacupx", "maxiter"]
)
def test_get_value_is_what_the_rule_compares(rule):
    es = advance(started(), NoisySphere(noise=0), 10)
    value, fired = es.stop(get_value=rule), set()
    for factor in (0.99, 1.01):
        es.opts[rule] = factor * value
        fired.add(rule in es.stop(check_in_same_iteration=True))
    assert fired == {True, False} and es.stop(get_value="other") is None


def test_a_method_adds_its_own_reasons():
    class Brief(Strategy):
        def own_reasons(self):
            return {"enough": self.fit.median}

    es = Brief(X0, 1).optimize(sphere)
    assert es.countiter == 1 and list(es.stop()) == ["enough"]
    assert not es.stop(ignore_list=["enough"])


@pytest.mark.parametrize(
    "change",
    [
        lambda es, name, value: es.opts.update({name: value}),
        lambda es, name, value: es.opts.set({name: value}),
        lambda es, name, value: es.opts.set(name, value),
        lambda es, name, value: es.opts.__setitem__(name, value),
        lambda es, name, value: es.opts.__ior__({name: value}),
        lambda es, name, value: es.reset_options(**{name: value}),
    ],
)
def test_each_way_to_change_an_option_works_or_is_refused(change):
    es = copy.deepcopy(pickle.loads(pickle.dumps(started())))
    for name, value in {
        "popsize": 20,
        "CMA_on": 0,
        "maxitre": 3,
        "tolx": "1",
        "tolfun": None,
    }.items():
        with pytest.raises(ValueError, match=name):
            change(es, name, value)
    change(es, "popsize", es.popsize)
    change(es, "maxiter", 7)
    assert es.optimize(sphere).countiter == 7


def test_unpickled_options_and_those_that_stay_off_are_accepted():
    options = cma.CMAOptions()
    options.update(popsize=9, CMA_elitist=False)
    options = pickle.loads(pickle.dumps(options))
    assert create("cma", X0, 1, options).popsize == Strategy(X0, 1, options=options).popsize == 9


def test_the_geometry_is_that_of_the_distribution():
    es, step = started(CMA_stds=[1, 2, 3], updatecovwait=0), np.array([30.0, -20, 10])
    length = np.sqrt(step / es.unit @ np.linalg.solve(es.C, step / es.unit))
    assert es.mahalanobis_norm(step) == pytest.approx(length)
    assert es.condition_number == pytest.approx(np.linalg.cond(es.C))
    assert es.get_mirror(es.mean + step, preserve_length=True) == pytest.approx(es.mean - step)
    for method, sign in (
        (es.get_mirror, -1),
        (es.random_rescale_to_mahalanobis, 1),
        (es.repair_genotype, 1),
    ):
        shares = sign * (method(es.mean + step) - es.mean) / step
        assert shares == pytest.approx(shares[0]) and 0 < shares[0] * length < 5


def test_pycmas_other_methods_work(capsys):
    es = started(integer_variables=np.array([0]), bounds=(-3, 3))
    assert es.to_phenotype(es.mean) == pytest.approx(es.centre)
    assert pickle.loads(es.pickle_dumps()).countiter == 5
    assert np.isfinite(es.isotropic_mean_shift).all()
    assert np.array_equal(es.limit_integer_relative_deltas(np.ones((7, 3))), np.ones((7, 3)))
    es.disp_annotation()
    assert es.result_pretty().evaluations == 35 and "Iterat" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("gradf", lambda es: es.ask(gradf=sphere)),
        ("gradf", lambda es: cma.fmin2(sphere, es, None, gradf=sphere)),
        ("constraints", lambda es: cma.fmin2(sphere, es, None, constraints=lambda x: [x[0]])),
        ("ignore_integer_variables", lambda es: es.ask(ignore_integer_variables=True)),
        ("number", lambda es: es.ask(50)),
        ("xmean", lambda es: es.ask(xmean=[1])),
        ("sigma_fac", lambda es: es.ask(sigma_fac=-1)),
        ("kappa", lambda es: es.ask_and_eval(sphere, kappa=2)),
        ("constraints_values", lambda es: es.tell(es.ask(), [1] * 7, constraints_values=[])),
        ("check_points", lambda es: es.tell(es.ask(), [1] * 7, check_points=[7])),
        ("dimension", lambda es: es.set_popsize(9, dimension=4)),
        ("CMA_recombination_weights", lambda es: es.set_popsize(2, 3, [1, 0])),
    ],
)
def test_an_argument_that_cannot_work_is_refused_by_name(name, call):
    with pytest.raises((ValueError, NotImplementedError), match=name):
        call(started())


@every_algorithm
def test_each_public_method_takes_pycmas_arguments_or_is_refused_by_name(name):
    es = create(name, X0, 1)
    for method, theirs in inspect.getmembers(cma.CMAEvolutionStrategy, inspect.isfunction):
        ours = getattr(type(es), method)
        if method.startswith("_") or ours is theirs:
            continue
        if (ours.__doc__ or "").startswith("Not supported"):
            with pytest.raises(NotImplementedError, match=f"{method}.*: "):
                ours(es)
        else:
            names = [n for n in inspect.signature(theirs).parameters if n != "kwargs"]
            assert list(inspect.signature(ours).parameters)[: len(names)] == names
