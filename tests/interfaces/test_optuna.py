"""The sampler, in real studies."""

import itertools
import math
import pickle
import warnings
from multiprocessing import get_context

import numpy as np
import optuna
import pytest
from optuna.pruners import HyperbandPruner, MedianPruner
from optuna.samplers import PartialFixedSampler, RandomSampler
from optuna.storages.journal import JournalFileBackend, JournalStorage
from optuna.trial import FixedTrial, TrialState

from bbob_noisy_es.optuna import Sampler

optuna.logging.set_verbosity(optuna.logging.ERROR)
pytestmark = pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")


def bowl(trial):
    x = np.array([trial.suggest_float(name, -5, 5) for name in "abc"])
    return error(dict(zip("abc", x, strict=True))) + noise(trial)


def noise(trial):
    return np.random.default_rng(trial.number).normal()


def error(params):
    return sum((params[name] - 2) ** 2 for name in "abc")


def run(objective, trials, sampler=None, n_jobs=1, **keywords):
    study = optuna.create_study(sampler=sampler or Sampler(trials, seed=1), **keywords)
    study.optimize(objective, trials, n_jobs=n_jobs, catch=RuntimeError)
    return study


def test_the_last_trials_value_the_recommendation():
    study = run(bowl, 300)
    found = study.sampler.recommend(study)
    assert error(found) < 1 and sum(trial.params == found for trial in study.trials[-12:]) >= 5


def test_scales_steps_and_categories_when_maximising():
    def objective(trial):
        rate = trial.suggest_float("rate", 1e-8, 1, log=True)
        width = trial.suggest_int("width", 1, 4096, log=True)
        depth, share = (
            trial.suggest_int("depth", 1, 21, step=2),
            trial.suggest_float("share", 0, 1, step=0.1),
        )
        trial.suggest_int("one", 1, 1)
        kind = trial.suggest_categorical("kind", ["good", None])
        loss = (math.log10(rate) + 6) ** 2 + math.log(width / 20) ** 2 + (depth - 5) ** 2
        return -loss - 100 * (share - 0.3) ** 2 - 0.02 * (kind is None)

    study = run(objective, 400, direction="maximize")
    found = study.sampler.recommend(study)
    assert found.keys() == study.best_params.keys()
    assert (found["depth"], found["share"], found["one"]) == (5, pytest.approx(0.3), 1)
    assert 3e-7 < found["rate"] < 3e-6 and 10 < found["width"] < 40 and type(found["width"]) is int


def test_a_category_is_judged_by_its_mean():
    risks = itertools.cycle([-9, 13])

    def objective(trial):
        return next(risks) if trial.suggest_categorical("risky", [False, True]) else 0

    study = run(objective, 60)
    assert study.best_params == {"risky": True}
    found = study.sampler.result(study)
    assert (found.x, found.fun, found.fun_error) == ({"risky": False}, 0, 0) and found.success


def test_pruned_and_failed_trials_rank_last():
    def objective(trial):
        if trial.suggest_float("a", -5, 5) > 3:
            raise optuna.TrialPruned
        if trial.suggest_float("b", -5, 5) < -1:
            raise RuntimeError
        return bowl(trial)

    study = run(objective, 300)
    assert len({trial.state for trial in study.trials}) == 3
    assert error(study.sampler.recommend(study)) < 1


def test_threads_share_one_search():
    study = run(bowl, 300, n_jobs=4)
    assert error(study.sampler.recommend(study)) < 3  # from 12; timing varies the result
    assert error(Sampler(300).recommend(study)) == error(study.sampler.recommend(study))


def test_a_resumed_study_goes_on_as_if_undisturbed():
    calm = run(bowl, 60)
    storage = optuna.storages.RDBStorage("sqlite:///:memory:")
    first = optuna.create_study(storage=storage, study_name="s", sampler=Sampler(60, seed=1))
    first.optimize(bowl, 20)
    for sampler in (Sampler(60), pickle.loads(pickle.dumps(first.sampler))):
        study = optuna.load_study(storage=storage, study_name="s", sampler=sampler)
        study.optimize(bowl, 20)
    assert [trial.params for trial in study.trials] == [trial.params for trial in calm.trials]
    assert Sampler().recommend(study) == calm.sampler.recommend(calm)


def test_past_its_budget_it_repeats_and_a_larger_one_goes_on():
    study = run(bowl, 50)
    with pytest.warns(UserWarning, match="past the budget"):
        study.optimize(bowl, 2)
    assert study.trials[-1].params == study.sampler.recommend(study)
    study.sampler = Sampler(300)
    study.optimize(bowl, 248)
    assert len({trial.params["a"] for trial in study.trials[52:]}) > 50
    assert study.sampler.recommend(study) in [trial.params for trial in study.trials[-3:]]
    assert error(study.sampler.recommend(study)) < 0.5


def test_it_takes_over_from_another_sampler():
    study = run(bowl, 150, optuna.samplers.RandomSampler(1))
    assert error(Sampler(152).recommend(study)) < 2  # the middle has 12


def test_an_enqueued_first_trial_is_the_start_and_later_ones_do_not_mislead():
    def needle(trial):
        return 1.0 * (trial.suggest_float("a", 0, 1) != 0.125) + trial.suggest_float("b", 0, 1) / 9

    study = optuna.create_study(sampler=Sampler(100, seed=1))
    study.enqueue_trial({"a": 0.125, "b": 0.5})
    study.optimize(needle, 10)
    study.enqueue_trial({"a": 0.125})
    study.optimize(needle, 90)
    assert study.sampler.recommend(study) == {"a": 0.125, "b": 0.5}


def test_each_category_gets_its_own_best_values():
    def objective(trial):
        depth, centre = {"a": (1, -3), "b": (0, 4), "c": (2, 0)}[
            trial.suggest_categorical("k", "abc")
        ]
        return depth + (trial.suggest_float("x", -5, 5) - centre) ** 2 + 0.2 * noise(trial)

    study = run(objective, 120, Sampler(120, seed=1, independent_sampler=RandomSampler(1)))
    assert study.sampler.recommend(study) == {"k": "b", "x": pytest.approx(4, abs=0.4)}


def nested(trial):
    """A category and a number decide which parameters exist, and one range depends on another."""
    if trial.suggest_categorical("deep", [False, True]):
        layers = trial.suggest_int("layers", 1, 3)
        return sum((trial.suggest_float(f"w{i}", 0, 1) - 0.7) ** 2 - 1 for i in range(layers))
    high = trial.suggest_float("high", 1, 2)
    return high - trial.suggest_float("low", high - 1, high)


@pytest.mark.parametrize(("fixed", "best"), [({}, -3), ({"deep": False}, 0)])
def test_a_recommendation_is_always_a_set_that_the_objective_accepts(fixed, best):
    def check(study, trial):
        params = study.sampler.recommend(study)
        values.append(nested(replayed := FixedTrial(params | fixed)))
        assert replayed.params == params | fixed

    def objective(trial):
        if fixed:
            trial.suggest_categorical = lambda name, choices: fixed[name]
        return nested(trial)

    study, values = optuna.create_study(sampler=Sampler(90, seed=1)), []
    with warnings.catch_warnings(action="error"):  # Optuna warns of a value outside its range
        study.optimize(objective, 90, callbacks=[check])
    assert values[-1] < best + 0.3


def test_a_narrowed_range_keeps_what_was_learnt():
    def narrowed(trial):
        x = {name: trial.suggest_float(name, -5, 1 if name == "a" else 5) for name in "abc"}
        return error(x) + noise(trial)

    study = run(bowl, 200, Sampler(260, seed=1))
    study.optimize(narrowed, 1)
    assert study.sampler.recommend(study)["a"] <= 1 and error(study.sampler.recommend(study)) < 4
    study.optimize(narrowed, 59)
    assert (
        0.3 < study.sampler.recommend(study)["a"] <= 1 and error(study.sampler.recommend(study)) < 3
    )


@pytest.mark.parametrize("pruner", [HyperbandPruner(1, 9), MedianPruner()])
def test_pruners_work(pruner):
    def objective(trial):
        value = bowl(trial)
        for step in range(9):
            trial.report(value + 50 / (1 + step), step)
            if trial.should_prune():
                raise optuna.TrialPruned
        return value

    study = run(objective, 200, pruner=pruner, study_name="s")
    assert len(study.get_trials(states=[optuna.trial.TrialState.PRUNED])) > 20
    assert error(study.sampler.recommend(study)) < 1


def work(path, seed):
    storage = JournalStorage(JournalFileBackend(path))
    optuna.load_study(study_name="s", storage=storage, sampler=Sampler(120, seed=seed)).optimize(
        bowl, 60
    )


def test_processes_on_one_storage_share_one_search():
    study = optuna.create_study(study_name="s", storage=JournalStorage(JournalFileBackend("log")))
    other = get_context("fork").Process(target=work, args=("log", 1))
    other.start()
    work("log", 2)
    other.join()
    notes = [trial.system_attrs["bbob-noisy-es:3"] for trial in study.trials]
    assert len(notes) == 120 and sum("seed" in note for note in notes) == 1
    assert error(Sampler(120).recommend(study)) < 4  # from 12; timing varies the result


@pytest.mark.parametrize("version", [1, 2])
def test_a_study_with_an_earlier_releases_notes_goes_on(version):
    study = run(bowl, 60, RandomSampler(1))
    older = optuna.create_study(sampler=Sampler(150, seed=1))
    for trial in study.trials:
        note = {"after": trial.number - 1, "told": [trial.number - 1], "budget": 150, "tag": "0"}
        trial.system_attrs = {f"bbob-noisy-es:{version}": note}
        older.add_trial(trial)
    older.optimize(bowl, 90)
    assert error(older.sampler.recommend(older)) < 1


@pytest.mark.skipif(not hasattr(optuna.Trial, "set_constraint"), reason="Optuna 5 brought it")
def test_a_trials_constraints_are_honoured():
    def objective(trial):
        value = bowl(trial)
        trial.set_constraint("a", trial.params["a"] + 0.2 * np.sin(trial.number))
        return value

    study = run(objective, 300)
    found = study.sampler.recommend(study)
    assert found["a"] <= 0 and error(found) < 7  # the best feasible point has 4


@pytest.mark.parametrize("spread", [0, 0.2])
def test_constraints_func(spread):
    def limits(trial):
        return [trial.params["a"] + spread * np.sin(trial.number)]

    study = run(bowl, 200, Sampler(200, seed=1, constraints_func=limits))
    found = study.sampler.result(study)
    assert found.feasible and found.x["a"] <= 0 and error(found.x) < 7
    assert found.constr[0] == pytest.approx(found.x["a"], abs=0.1)
    assert limits(study.best_trial)[0] <= 0  # Optuna sees them too
    with pytest.raises(ValueError, match="NaN"):
        run(bowl, 1, Sampler(constraints_func=lambda trial: [math.nan]))


@pytest.mark.parametrize(("direction", "sign"), [("minimize", 1), ("maximize", -1)])
def test_the_result_has_the_value_and_the_gain(direction, sign):
    study = run(
        lambda trial: sign * (bowl(trial) + 9), 40, Sampler(150, seed=1), direction=direction
    )
    assert math.isnan(study.sampler.result(study).fun) and not study.sampler.result(study).success
    study.optimize(lambda trial: sign * (bowl(trial) + 9), 110)
    found = study.sampler.result(study)
    assert found.x == study.sampler.recommend(study) and found.start == dict.fromkeys("abc", 0)
    assert found.success and found.improved and found.nfev == 150 and "gain" in repr(found)
    assert abs(found.fun - sign * (error(found.x) + 9)) < 3 * found.fun_error < 6
    assert abs(found.gain - 12 + error(found.x)) < 3 * found.gain_error < 9
    assert found.start_fun == pytest.approx(sign * 21, abs=3)


def kinds(trial):
    depth, centre = {"p": (0, -3), "q": (3, 2), "r": (6, 0)}[trial.suggest_categorical("k", "pqr")]
    return depth + (trial.suggest_float("x", -5, 5) - centre) ** 2 + 0.2 * noise(trial)


def study_on(study, objective, trials, **fixed):
    ours = study.sampler
    study.sampler = PartialFixedSampler(fixed, ours)
    study.optimize(objective, trials)
    study.sampler = ours
    return ours.recommend(study)


@pytest.mark.parametrize("before", [0, 60])
def test_a_fixed_parameter_is_left_out_of_the_search_until_it_is_free(before):
    study = run(bowl, before, Sampler(before + 200, seed=1))
    found = study_on(study, bowl, 100, a=-1.0)
    assert found["a"] == -1 and error(found) < 9 + 1
    assert error(study_on(study, bowl, 100)) < 1


@pytest.mark.parametrize("before", [0, 60])
def test_a_fixed_category_gets_its_own_best_values(before):
    study = run(kinds, before, Sampler(120, seed=1))
    found = study_on(study, kinds, 120 - before, k="r")
    assert found == {"k": "r", "x": pytest.approx(0, abs=0.5)}
    assert study.sampler.result(study).fun == pytest.approx(6, abs=0.5)


def test_with_everything_fixed_the_value_is_that_of_the_fixed_point():
    study = run(bowl, 20, Sampler(60, seed=1))
    assert study_on(study, bowl, 40, a=5, b=5, c=5) == dict.fromkeys("abc", 5)
    found = study.sampler.result(study)
    assert abs(found.fun - 27) < 3 * found.fun_error < 1


def test_a_retry_takes_the_place_of_the_trial_that_died():
    def objective(trial):
        number = len(study.get_trials(False, [TrialState.COMPLETE]))
        if trial.number in (9, 10, 30, 77):
            for name in "abc"[: trial.number % 4]:
                trial.suggest_float(name, -5, 5)
            raise RuntimeError
        return bowl(trial) - noise(trial) + np.random.default_rng(number).normal()

    def retry(study, trial):
        if trial.state == TrialState.FAIL:
            with warnings.catch_warnings(action="ignore", category=FutureWarning):
                optuna.storages.RetryFailedTrialCallback()(study, trial)

    study = optuna.create_study(sampler=Sampler(1200, seed=1))
    study.optimize(objective, 84, catch=RuntimeError, callbacks=[retry])
    calm = run(bowl, 80, Sampler(1200, seed=1))
    complete = study.get_trials(states=[TrialState.COMPLETE])
    assert [t.params for t in complete] == [pytest.approx(t.params) for t in calm.trials]
    assert Sampler(1200).recommend(study) == study.sampler.recommend(study)


def test_copied_trials_are_earlier_evaluations():
    trials = run(bowl, 80).trials
    for copied in (trials[40:], trials[:3] + trials[20:], trials[::-1], trials + trials):
        study = optuna.create_study(sampler=Sampler(len(copied) + 20, seed=2))
        study.add_trials(copied)
        study.optimize(bowl, 20)
        assert error(study.sampler.recommend(study)) < 1.5  # the middle has 12


def test_what_it_cannot_do_is_refused():
    with pytest.raises(ValueError, match="one objective"):
        run(lambda trial: (bowl(trial), 1), 2, directions=["minimize"] * 2)
    with pytest.raises(ValueError, match="nothing to recommend"):
        Sampler().recommend(optuna.create_study())
    with pytest.raises(ValueError, match="'bounds'"):
        Sampler(bounds=(0, 1))


def test_an_infinite_value_is_never_the_best_trial():
    def objective(trial):
        return bowl(trial) if trial.number else math.inf * bowl(trial)

    study = run(objective, 30, Sampler(30, seed=1, algorithm="opl"))
    assert study.sampler.recommend(study) == pytest.approx(study.best_params)


def test_constraints_keep_their_order():
    limits = [-1.0 - i for i in range(12)]
    study = run(bowl, 60, Sampler(60, seed=1, algorithm="cma", constraints_func=lambda _: limits))
    assert study.sampler.result(study).constr == pytest.approx(limits)


def test_before_a_generation_has_ended_the_best_trial_is_recommended():
    study = run(bowl, 30, Sampler(30, seed=1, algorithm="opl", x0={"d": 1}))
    with pytest.warns(UserWarning, match="x0 has 'd', but no trial"):
        assert study.sampler.recommend(study) == pytest.approx(study.best_params)
