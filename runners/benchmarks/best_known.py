"""Improve the real problems' best known values, in `problems/best_known.json`.

    best_known.py --effort 1            search on every problem (about six minutes)
    best_known.py --effort 5 SAN-1 pig  search five times as long, from the stored points
    best_known.py --results FOLDER      take in the answers of a study that did better
    best_known.py                       value the stored points again

A search never sees the valuation's replications. They only choose among its three last
candidates and the stored point.
"""

import argparse
import json
import math
from pathlib import Path

import cma
import numpy as np
from scipy.optimize import minimize

import bbob_noisy_es
from bbob_noisy_es.problems import real
from bbob_noisy_es.problems.simulation import Vectorized

# Generations of CMA-ES, and replications per point.
SAMPLED = {
    "CNTNEWS-1": (30, 500),
    "MM1-1": (25, 10),
    "PARAMESTI-1": (40, 500),
    "SSCONT-1": (40, 100),
    "IRONORECONT-1": (45, 50),
    "DYNAMNEWS-1": (120, 30),
    "FIXEDSAN-1": (200, 50),
    "SAN-1": (200, 40),
    "AMBULANCE-1": (40, 10),
    "DUALSOURCING-1": (25, 8),
    "HOTEL-1": (25, 1),
    "IRONORE-1": (45, 40),
    "cartpole": (35, 25),
    "mountain-car": (70, 10),
    "pig": (50, 1),  # its mean is exact, but has steps
    "motorway": (600, 100),
    "influenza": (70, 1000),
    **dict.fromkeys(("damper", "fishery", "thermostat", "reactor", "dosing"), (50, 300)),
    **dict.fromkeys(("beamline", "pricing", "call-centre", "wind-farm"), (150, 300)),
    "training": (60, 60),
    "option": (100, 30),
}
# Starts of L-BFGS-B, and its iterations, where the mean is exact and smooth.
SMOOTH = {"vqe-ising": (40, 200), "qaoa-maxcut": (100, 100), "ur": (1, 30), "pulse": (8, 100)}
SMOOTH |= dict.fromkeys(("checkout", "warehouse", "radiotherapy", "classifier"), (1, 100))
SMOOTH |= {"mirror": (4, 200), "voyage": (6, 100)}


def descend(problem, start, arguments):
    """The best end of L-BFGS-B on the exact mean, from `start` and from random points."""
    count, iterations = SMOOTH[problem.name]
    count, random = math.ceil(count * arguments.effort), np.random.default_rng(arguments.seed)
    starts = [start, *random.uniform(problem.lower, problem.upper, (count - 1, len(start)))]
    settings = {
        "bounds": list(zip(problem.lower, problem.upper, strict=True)),
        "options": {"maxiter": iterations, "eps": 1e-5},
    }
    ends = [minimize(lambda x: 100 * problem.value(x)[0], x, **settings) for x in starts]
    how = f"L-BFGS-B on the exact mean, {count} start(s), seed {arguments.seed}"
    return [(min(ends, key=lambda end: end.fun).x, how)]


def average(problem, x, seeds):
    if not problem.replications:
        return problem.value(x)[0]
    if isinstance(problem, Vectorized):  # many runs at once are far cheaper
        return problem.values(x, np.random.default_rng(seeds[0]), len(seeds)).mean()
    return np.mean([problem.sample(x, seed) for seed in seeds])


def evolve(problem, start, arguments):
    """Averages of the late means of CMA-ES. A generation shares its random numbers."""
    generations, repeats = SAMPLED[problem.name]
    repeats, size = math.ceil(repeats * arguments.effort), 8 + problem.dimension // 2
    span = problem.upper - problem.lower
    options = {"seed": arguments.seed, "verbose": -9, "popsize": size}
    # pycma needs two variables, so an idle one is added.
    first = np.append((start - problem.lower) / span, 0.5)
    strategy = cma.CMAEvolutionStrategy(first, arguments.width, options)
    random, means = np.random.default_rng(arguments.seed), []

    def point(unit):
        return problem.feasible(problem.lower + span * unit[:-1])

    for _ in range(generations):
        seeds, units = random.integers(2**63, size=repeats), strategy.ask()
        values = np.array([average(problem, point(unit), seeds) for unit in units])
        outside = np.array([np.sum((unit - unit.clip(0, 1))[:-1] ** 2) for unit in units])
        strategy.tell(units, list(values + (values.std() + 1e-12) * outside))
        means.append(strategy.mean.copy())
    basis = f"averages of {repeats} paired replications" if problem.replications else "exact means"
    how = f"CMA-ES on {generations * size} {basis}, width {arguments.width}, seed {arguments.seed}"
    tails = [means[-math.ceil(generations * share) :] for share in (0.05, 0.2, 0.4)]
    return [(point(np.mean(tail, axis=0)), how) for tail in tails]


def walk(problem, start, arguments):
    """Steps of one unit in one variable, while they lower an average on fixed random numbers.

    DYNAMNEWS-1 sells a whole unit out of any fraction, so its minima lie just above integers.
    """
    repeats = math.ceil(problem.replications * arguments.effort / 2)
    seeds = np.random.default_rng(arguments.seed).integers(2**63, size=repeats)
    x = problem.feasible(np.floor(start) + 1e-6)
    value, before = average(problem, x, seeds), math.inf
    while value < before:
        before = value
        for step in (*np.eye(len(x)), *-np.eye(len(x))):
            if (new := average(problem, problem.feasible(x + step), seeds)) < value:
                x, value = problem.feasible(x + step), new
    return [(x, f"unit steps on an average of {repeats} fixed replications, seed {arguments.seed}")]


def constrained(problem, start, arguments):
    """Our own search, with many times the budget. It ends a little inside the feasible region."""
    budget, random = int(problem.budget * arguments.effort), np.random.default_rng(arguments.seed)
    found = bbob_noisy_es.minimize(
        lambda x: problem.sample(x, int(random.integers(2**63))),
        start,
        bounds=(problem.lower, problem.upper),
        noisy_constraints=problem.noisy_constraints,
        budget=budget,
        seed=arguments.seed,
    )
    return [(found.x, f"minimize on {budget} replications, seed {arguments.seed}")]


def best_answer(folder, name):
    """The best answer that a study stored for a problem, if any."""
    trials = [(json.loads(path.read_bytes()), path) for path in sorted(folder.rglob("trial.json"))]
    trials = [(t, path) for t, path in trials if t.get("function") == name and "value" in t]
    trials = [(t, path) for t, path in trials if t.get("feasible", True)]
    if not trials:
        return []
    trial, path = min(trials, key=lambda pair: pair[0]["value"])
    where = path.parent.relative_to(folder).as_posix()
    return [(np.array(trial["x"]), f"the best answer in a study, of the trial {where}")]


def improve(problem, entry, arguments):
    """The problem's entry, valued afresh and with the best of the new candidates."""
    entry = entry or {"x": problem.x0.tolist(), "how": "the start"}
    candidates = [(np.array(entry["x"]), entry["how"])]
    if arguments.effort:
        starts = {"stored": candidates[0], "start": (problem.x0, "the start")}
        start, origin = starts.get(arguments.origin, (problem.upper, "the upper bounds"))
        search = walk if arguments.walk else descend if problem.name in SMOOTH else evolve
        search = constrained if problem.noisy_constraints else search
        found = search(problem, start, arguments)
        candidates += [(x, f"{origin}; then {how}") for x, how in found]
    if arguments.results:
        candidates += best_answer(arguments.results, problem.name)
    valued = [(problem.valuation(x), x.tolist(), how) for x, how in candidates]
    best, x, how = min(valued, key=lambda each: (not each[0].feasible, each[0].value))
    return {"value": best.value, "start_value": problem.value(problem.x0)[0], "x": x, "how": how}


def save(entries):
    names = [name for name in real.NAMES if name in entries]
    rows = ",\n".join(f"  {json.dumps(name)}: {json.dumps(entries[name])}" for name in names)
    text = f'{{"version": {real.BEST_KNOWN_VERSION}, "problems": {{\n{rows}\n}}}}\n'
    real.BEST_KNOWN_FILE.write_text(text, encoding="utf-8")


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("problems", nargs="*", default=real.NAMES)
    parser.add_argument("--effort", type=float, default=0, help="multiplies a search's length")
    parser.add_argument("--width", type=float, default=0.15, help="as a share of the box")
    parser.add_argument("--origin", choices=["stored", "start", "upper"], default="stored")
    parser.add_argument("--walk", action="store_true", help="search by steps of one unit")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--results", type=Path, help="a study's results folder")
    arguments = parser.parse_args()
    entries = json.loads(real.BEST_KNOWN_FILE.read_text(encoding="utf-8"))["problems"]
    for name in arguments.problems:
        before = entries.get(name)
        entry = entries[name] = improve(real.load(name), before, arguments)
        save(entries)
        was = f"{before['value']:.6g}" if before else "none"
        print(f"{name}: start {entry['start_value']:.6g}, best {entry['value']:.6g} (was {was})")


if __name__ == "__main__":
    main()
