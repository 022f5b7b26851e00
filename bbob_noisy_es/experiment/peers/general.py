"""Solvers from general libraries, each set up as its own documentation advises for noise."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np


def start_of(problem: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The start, and the lower and upper bounds."""
    x0, lower, upper = problem.initial_solution, problem.lower_bounds, problem.upper_bounds
    return np.array(x0, dtype=float), np.array(lower, dtype=float), np.array(upper, dtype=float)


def _seed_numpy(seed: int) -> None:
    """Several of these libraries draw from NumPy's global generator, and take no other."""
    np.random.seed(np.random.SeedSequence(seed).generate_state(4))


def _averaged(problem: Any, repeats: int) -> Callable[[np.ndarray], float]:
    """For solvers that are meant for few points: a larger budget goes into means."""
    return lambda x: float(np.mean([problem(x) for _ in range(repeats)]))


def pycma_noise(problem: Any, budget: int, seed: int, median: bool = True) -> np.ndarray:
    """The loop in the documentation of pycma's `NoiseHandler`. The answer is its centre.

    Repeats are combined by their median, as pycma does by default, or else by their mean.
    """
    import cma

    _seed_numpy(seed)
    x0, lower, upper = start_of(problem)
    options = {"bounds": [lower, upper], "CMA_stds": upper - lower, "seed": np.nan, "verbose": -9}
    options |= {"integer_variables": np.flatnonzero(problem.integrality).tolist()}
    # Ties, as between won games, are no sign of convergence. The budget ends the run.
    options |= {"tolfun": 0, "tolfunhist": 0, "tolflatfitness": np.inf, "maxiter": np.inf}
    if problem.dimension == 1:
        options["maxstd"] = np.inf  # pycma cannot cap the width of a single variable
    es = cma.CMAEvolutionStrategy(x0, 0.25, options)
    combine = np.median if median else np.mean
    noise = cma.NoiseHandler(es.N, maxevals=[1, 1, 30], aggregate=combine)
    points = es.popsize + math.ceil(2 + es.popsize / 20)  # with those that it evaluates again
    end = problem.evaluations + budget
    while not es.stop() and problem.evaluations + points * int(noise.evaluations) <= end:
        xs, values = es.ask_and_eval(problem, evaluations=noise.evaluations, aggregation=combine)
        with warnings.catch_warnings():  # the handler asks for points that it never tells
            warnings.filterwarnings("ignore", r"\s*tell: .* round int archive")
            es.tell(xs, values)
        es.sigma *= noise(xs, values, problem, es.ask)
        x0 = es.result.xfavorite
        problem.recommend(x0)
    return x0


def ngopt(problem: Any, budget: int, seed: int) -> np.ndarray:
    """nevergrad's `NGOpt`, told that the function is noisy and which variables are integers."""
    import nevergrad as ng

    # A run in one dimension switches this shared setting on, which would change all later runs.
    ng.optimizers.DiagonalCMA.fcmaes = False
    _seed_numpy(seed)
    x0, lower, upper = start_of(problem)
    integers = np.asarray(problem.integrality)
    groups = [group for group in (~integers, integers) if group.any()]

    def array(group: np.ndarray) -> Any:
        part = ng.p.Array(init=x0[group], lower=lower[group], upper=upper[group])
        return part.set_integer_casting() if integers[group].all() else part

    def point(candidate: Any) -> np.ndarray:
        x = np.empty(len(x0))
        x[np.argsort(integers, kind="stable")] = np.hstack(candidate.value)
        return x

    space = ng.p.Tuple(*map(array, groups)) if len(groups) > 1 else array(groups[0])
    space.function.deterministic = False
    optimizer = ng.optimizers.NGOpt(space, budget=budget, num_workers=problem.batch_size)
    for before in range(0, budget, problem.batch_size):
        used = min(budget, before + problem.batch_size)
        candidates = [optimizer.ask() for _ in range(before, used)]
        for candidate, value in zip(
            candidates, problem.batch([*map(point, candidates)]), strict=True
        ):
            optimizer.tell(candidate, value)
        if used % max(1, min(budget // 100, used // 10)) < problem.batch_size:
            problem.recommend(point(optimizer.recommend()))
    return point(optimizer.recommend())


def pybads(problem: Any, budget: int, seed: int, points_per_variable: int = 40) -> np.ndarray:
    """PyBADS with `uncertainty_handling`, and a `noise_size` from ten values at the start.

    It stops after a few hundred points, so each is a mean, as its FAQ advises.
    """
    from pybads import BADS

    x0, lower, upper = start_of(problem)
    repeats = max(1, budget // max(100, points_per_variable * len(x0)))
    mean, budget = _averaged(problem, repeats), budget // repeats
    values = [mean(x0) for _ in range(min(10, budget))]
    if budget < len(values) + 2:
        return x0
    noise = float(np.std(values, ddof=1)) if np.ptp(values) else 1.0
    scale = max(1.0, noise / 10)  # its model holds no noise above 148, and it asks for rescaling
    options = {
        "uncertainty_handling": True,
        "noise_size": noise / scale,
        "max_fun_evals": budget - len(values),
        "output_fcn": lambda x, *_: problem.recommend(np.ravel(x)),
        "random_seed": seed,
        "display": "off",
        "show_tips": False,
    }
    bads = BADS(lambda x: mean(x) / scale, x0, lower, upper, lower, upper, options=options)
    return np.ravel(bads.optimize().x)


def pybobyqa(
    problem: Any, budget: int, seed: int, max_points: int = 0, models: int = 8
) -> np.ndarray:
    """Py-BOBYQA with `objfun_has_noise`, on the unit box.

    Under noise it fits a full quadratic, at a second per step in 45 dimensions. `max_points`
    caps the model's points, but not below the 2n + 1 that it uses without noise. Its `nsamples`
    is set so that the budget pays for so many `models`' worth of points.
    """
    import pybobyqa

    _seed_numpy(seed)
    x0, lower, upper = start_of(problem)
    n, best, recent = len(x0), math.inf, list[float]()
    npt = (n + 1) * (n + 2) // 2
    npt = min(npt, max(2 * n + 1, max_points)) if max_points else npt
    repeats = max(1, budget // (models * npt))

    def objective(x: np.ndarray) -> float:
        nonlocal best
        recent.append(value := problem(x))
        if len(recent) == repeats:
            if (mean := float(np.mean(recent))) < best:  # it has no callback to tell its incumbent
                best = mean
                problem.recommend(x)
            recent.clear()
        return value

    options: dict[str, Any] = {"objfun_has_noise": True, "nsamples": lambda *_: repeats}
    options |= {"scaling_within_bounds": True, "do_logging": False}
    result = pybobyqa.solve(objective, x0, bounds=(lower, upper), npt=npt, maxfun=budget, **options)
    if result.x is None:
        raise RuntimeError(f"Py-BOBYQA: {result.msg}")
    return result.x


def spsa(problem: Any, budget: int, seed: int, width: float = 0.1, step: float = 0.1) -> np.ndarray:
    """noisyopt's SPSA on the unit box, with its gain set as Spall (1998) advises.

    It probes `width` to either side. Up to 25 slopes at the start set the gain so that the first
    step is about `step` in each variable.
    """
    from noisyopt import minimizeSPSA

    _seed_numpy(seed)
    x0, lower, upper = start_of(problem)
    start = (x0 - lower) / (upper - lower)

    def point(unit: np.ndarray) -> np.ndarray:
        return lower + (upper - lower) * unit

    def objective(unit: np.ndarray, **pairing: int) -> float:
        return problem(point(unit), **pairing)

    def slope() -> float:
        move = width * np.random.choice([-1, 1], len(start))
        ahead, behind = (start + move).clip(0, 1), (start - move).clip(0, 1)
        pairing = {"seed": np.random.randint(2**31 - 1)} if problem.paired else {}
        rise = objective(ahead, **pairing) - objective(behind, **pairing)
        return np.abs(rise / (ahead - behind)).mean()

    slopes = [slope() for _ in range(min(25, budget // 10))]
    iterations = (budget - 1) // 2 - len(slopes)  # noisyopt evaluates its answer once
    gain = step * (1 + 0.01 * iterations) ** 0.602 / (np.mean(slopes) if any(slopes) else 1)
    options = {"niter": iterations, "paired": problem.paired, "a": gain, "c": width}
    options["callback"] = lambda unit: problem.recommend(point(unit))
    return point(minimizeSPSA(objective, start, bounds=[(0, 1)] * len(x0), **options).x)


def optuna_tpe(problem: Any, budget: int, seed: int, trials: int = 50) -> np.ndarray:
    """Optuna's default sampler, with at least ten trials per variable."""
    from optuna.samplers import TPESampler

    options: dict[str, Any] = {"constant_liar": True} if problem.batch_size > 1 else {}
    sampler = TPESampler(seed=seed, **options)
    return _optuna(problem, budget, sampler, max(trials, 10 * problem.dimension))


def optuna_gp(problem: Any, budget: int, seed: int, trials: int = 60) -> np.ndarray:
    """Optuna's Gaussian process, which by default takes the objective to be noisy."""
    from optuna.samplers import GPSampler

    return _optuna(problem, budget, GPSampler(seed=seed), trials)


def _optuna(problem: Any, budget: int, sampler: Any, trials: int) -> np.ndarray:
    """At most so many trials, each a mean. The first is the start, and the answer is the best.

    The trials of a batch are all asked for before any is told, and share its places equally.
    """
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    x0, lower, upper = start_of(problem)
    repeats, kinds = math.ceil(budget / trials), optuna.distributions
    space: dict[str, Any] = {
        str(i): kinds.IntDistribution(int(a), int(b)) if whole else kinds.FloatDistribution(a, b)
        for i, (a, b, whole) in enumerate(zip(lower, upper, problem.integrality, strict=True))
    }
    study, best = optuna.create_study(sampler=sampler), math.inf
    study.enqueue_trial(dict(zip(space, x0.tolist(), strict=True)))
    size = problem.batch_size if problem.batch_size > 1 else repeats
    for left in range(budget, 0 if problem.batch_size > 1 else repeats - 1, -size):
        asked = [study.ask(space) for _ in range(math.ceil(min(size, left) / repeats))]
        points = np.array([[trial.params[name] for name in space] for trial in asked], dtype=float)
        whose = np.arange(min(size, left)) % len(asked)
        parts = np.split(points[whose], len(whose) // min(problem.batch_size, left))
        values = np.concatenate([problem.batch(part) for part in parts])
        for index, (trial, x) in enumerate(zip(asked, points, strict=True)):
            study.tell(trial, value := float(values[whose == index].mean()))
            if value < best:
                best, x0 = value, x
                problem.recommend(x)
    return x0
