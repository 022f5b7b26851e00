"""The sampler, in real studies."""

import math
import pickle

import numpy as np
import optuna
import pytest

from bbob_noisy_es.optuna import Sampler

optuna.logging.set_verbosity(optuna.logging.ERROR)


def bowl(trial):
    x = np.array([trial.suggest_float(name, -5, 5) for name in "abc"])
    return error(dict(zip("abc", x, strict=True))) + np.random.default_rng(trial.number).normal()


def error(params):
    return sum((params[name] - 2) ** 2 for name in "abc")


def run(objective, trials, sampler=None, n_jobs=1, **keywords):
    study = optuna.create_study(sampler=sampler or Sampler(trials, seed=1), **keywords)
    study.optimize(objective, trials, n_jobs=n_jobs, catch=RuntimeError)
    return study


def test_the_last_trials_value_the_recommendation():
    study = run(bowl, 300)
    found = study.sampler.recommend(study)
    assert error(found) < 1 and all(trial.params == found for trial in study.trials[-24:])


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

    with pytest.warns(UserWarning, match="'kind' is sampled independently") as caught:
        study = run(objective, 400, direction="maximize")
    found = study.sampler.recommend(study)
    assert len(caught) == 1 and found.keys() == study.best_params.keys()
    assert (found["depth"], found["share"], found["one"]) == (5, pytest.approx(0.3), 1)
    assert 3e-7 < found["rate"] < 3e-6 and 10 < found["width"] < 40 and type(found["width"]) is int


def test_a_category_is_judged_by_its_mean():
    def objective(trial):
        risky = trial.suggest_categorical("risky", [False, True])
        return 1 + 10 * (-1) ** trial.number if risky else 0

    study = run(objective, 60, Sampler(60, seed=1, warn_independent_sampling=False))
    later = [trial.value for trial in study.trials[30:] if trial.params["risky"]]
    assert study.best_params == {"risky": True} and np.mean(later) > 0
    assert study.sampler.recommend(study) == {"risky": False}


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
    assert len({trial.params["a"] for trial in study.trials[52:]}) > 100
    assert study.trials[-1].params == study.sampler.recommend(study)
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


def test_a_conditional_parameter_is_left_to_the_other_sampler():
    def objective(trial):
        if trial.number % 7 != 6:
            trial.suggest_float("sometimes", 0, 1)
        return bowl(trial)

    with pytest.warns(UserWarning, match="'sometimes'"):
        study = run(objective, 200)
    assert error(study.sampler.recommend(study)) < 1


def test_what_it_cannot_do_is_refused():
    with pytest.raises(ValueError, match="one objective"):
        run(lambda trial: (bowl(trial), 1), 2, directions=["minimize"] * 2)
    with pytest.raises(ValueError, match="nothing to recommend"):
        Sampler().recommend(optuna.create_study())
    with pytest.raises(ValueError, match="'bounds'"):
        Sampler(bounds=(0, 1))
