"""The Optuna sampler against TPE on mixed problems, and under a fixed parameter or retries.

python runners/benchmarks/sampler.py [--seeds N] [--first-seed N]
"""

import math
import warnings

import numpy as np
import optuna
from trust import run_checks

from bbob_noisy_es.optuna import Sampler


def wells(trial):
    """Each category has its own best values."""
    depth, *centre = {"a": (1.0, -3, 2, 0), "b": (0.0, 3, -3, 2), "c": (0.6, 0, 0, -3)}[
        trial.suggest_categorical("kind", "abc")
    ]
    x = np.array([trial.suggest_float(name, -5, 5) for name in "xyz"])
    return depth + 0.3 * np.sum((x - centre) ** 2)


def training(trial):
    """Conditional parameters, with a log scale and an integer."""
    rate = math.log10(trial.suggest_float("rate", 1e-6, 1, log=True))
    loss = 0.1 * (trial.suggest_int("layers", 1, 12) - 4) ** 2
    if trial.suggest_categorical("optimiser", ["sgd", "adam"]) == "sgd":
        loss += (rate + 1.5) ** 2 + 6 * (trial.suggest_float("momentum", 0, 1) - 0.8) ** 2
    else:
        loss += 0.8 + 0.5 * (rate + 4) ** 2 + (trial.suggest_float("beta", 0, 1) - 0.3) ** 2
    return loss + 0.7 * trial.suggest_categorical("normalise", [False, True])


def plant(trial):
    """36 combinations of categories, whose effects add up, and four numbers."""
    effects = {"pump": (0.9, 0, 0.4), "valve": (0, 1.2, 0.5), "line": (1.5, 0.7, 0, 0.3)}
    loss = sum(e[trial.suggest_categorical(k, list(range(len(e))))] for k, e in effects.items())
    x = np.array([trial.suggest_float(f"x{i}", 0, 1) for i in range(4)])
    return loss + (x - [0.2, 0.7, 0.9, 0.4]) ** 2 @ [20, 10, 5, 10]


def studied(problem, sampler, seed):
    rng = np.random.default_rng([seed, 1])
    study = optuna.create_study(sampler=sampler)
    study.optimize(lambda trial: problem(trial) + 0.5 * rng.standard_normal(), 300)
    return study


def mixed(seeds):
    """Mean true errors after 300 trials with noise 0.5: our recommendation, TPE's best trial."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    for problem in (wells, training, plant):
        errors = []
        for seed in seeds:
            ours = studied(problem, Sampler(300, seed=seed), seed)
            theirs = studied(problem, optuna.samplers.TPESampler(seed=seed), seed)
            answers = ours.sampler.recommend(ours), theirs.best_params
            errors.append([problem(optuna.trial.FixedTrial(params)) for params in answers])
        means, spreads = np.mean(errors, axis=0), np.std(errors, axis=0, ddof=1) / len(seeds) ** 0.5
        ours, theirs = (f"{m:.2f} +- {s:.2f}" for m, s in zip(means, spreads, strict=True))
        yield f"{problem.__name__}: {ours} against {theirs}"


def disturbed(seeds):
    """Mean true errors after 300 trials with noise 0.5, and how often two errors cover."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore")  # Optuna calls both tools experimental

    def error(params):
        return sum(i * (params[name] - 2) ** 2 for i, name in enumerate("abcd", 1)) / 4

    def outcome(seed, fixed, share):
        def objective(trial):
            params = {name: trial.suggest_float(name, -5, 5) for name in "abcd"}
            if accidents.random() < share:
                raise RuntimeError
            return error(params) + 0.5 * rng.standard_normal()

        def retry(study, trial):
            if trial.state == optuna.trial.TrialState.FAIL:
                optuna.storages.RetryFailedTrialCallback()(study, trial)

        rng, accidents = np.random.default_rng([seed, 1]).spawn(2)
        sampler = Sampler(300, seed=seed)
        study = optuna.create_study(sampler=optuna.samplers.PartialFixedSampler(fixed, sampler))
        study.optimize(objective, 300, catch=RuntimeError, callbacks=[retry])
        found = sampler.result(study)
        miss, gain = error(found.x), error(found.start) - error(found.x)
        covers = abs(found.fun - miss) <= 2 * found.fun_error
        return miss, covers, abs(found.gain - gain) <= 2 * found.gain_error

    cases = {"undisturbed": ({}, 0), "one fixed": ({"b": 2.0}, 0), "2% retried": ({}, 0.02)}
    for name, case in cases.items():
        errors, fun, gain = np.array([outcome(seed, *case) for seed in seeds]).T
        spread = errors.std(ddof=1) / len(seeds) ** 0.5
        covered = f"fun is covered in {fun.mean():.0%}, and the gain in {gain.mean():.0%}"
        yield f"{name}: {errors.mean():.3f} +- {spread:.3f}; {covered}"


if __name__ == "__main__":
    run_checks({mixed: 20, disturbed: 20}, __doc__)
