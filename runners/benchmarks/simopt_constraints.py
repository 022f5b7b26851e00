"""Measured constraints on SimOpt's problems, against its solver FCSA and against a penalty.

python runners/benchmarks/simopt_constraints.py [PROBLEM ...] [--seeds N] [--first-seed N]

All have SimOpt's start and budget. FCSA has its defaults, which include common random numbers
and the simulation's gradients.
A gap is measured from the best feasible answer of any solver, as a share of the start's distance.
"""

import argparse
import contextlib
import os
import tempfile

import numpy as np

from bbob_noisy_es import minimize
from bbob_noisy_es.problems.simopt import generator_class, generator_state

# The upper bound, which is ours where SimOpt has none or a far one, and replications per answer.
PROBLEMS = {
    "CHESS-1": (2400, 200),
    "CONTAM-2": (1, 4000),
    "FACSIZE-1": (600, 4000),
    "SAN-2": (20, 2000),
}


class Model:
    def __init__(self, name):
        from simopt.directory import problem_directory

        self.problem, self.generator = problem_directory[name](), generator_class()
        self.x0 = np.array(self.problem.factors["initial_solution"], dtype=float)
        self.upper, self.replications = PROBLEMS[name]

    def __call__(self, x, seed):
        problem, point = self.problem, tuple(x.tolist())
        streams = [self.generator(generator_state(seed, s)) for s in range(problem.model.n_rngs)]
        problem.model.factors.update(problem.vector_to_factor_dict(point))
        problem.model.before_replicate(streams)
        problem.before_replicate(streams)
        found = problem.replicate(point)
        value = -problem.minmax[0] * found.objectives[0].value()
        return value, [each.value() for each in found.stochastic_constraints]

    def means(self, x):
        """Of f and of each g, on seeds that no search has."""
        rows = [self(x, 2**40 + i) for i in range(self.replications)]
        g = np.array([g for _, g in rows], dtype=float)
        return np.mean([f for f, _ in rows]), g.mean(axis=0)

    def minimize(self, f, seed, **keywords):
        bounds = [(low, self.upper) for low in self.problem.lower_bounds]
        rng, budget = np.random.default_rng([seed, 1]), self.problem.factors["budget"]
        return minimize(
            lambda x: f(x, int(rng.integers(2**39))),
            self.x0,
            bounds=bounds,
            budget=budget,
            seed=seed,
            **keywords,
        ).x


def ours(model, seeds):
    count = model.problem.n_stochastic_constraints
    return [model.minimize(model, seed, noisy_constraints=count) for seed in seeds]


def penalised(model, seeds):
    """A unit of violation costs as much as the start. At a tenth, it ends far from feasible."""
    weight = abs(model.means(model.x0)[0])

    def f(x, seed):
        value, g = model(x, seed)
        return value + weight * np.maximum(g, 0).sum()

    return [model.minimize(f, seed) for seed in seeds]


def fcsa(model, seeds):
    from simopt.experiment_base import ProblemSolver
    from simopt.solvers.fcsa import FCSA

    class Mended(FCSA):
        """As shipped in 1.2.4 it reports a feasible iterate only if that is worse: its start."""

        def _new_solution_found(self, problem, x, check_feasibility):
            best, known = self._best_solution, len(self.recommended_solns)
            was_feasible = self._feasible_found
            found = super()._new_solution_found(problem, x, check_feasibility)
            feasible = max(found.stoch_constraints_mean) <= self.factors["tolerance"]
            if was_feasible and not (feasible and found.objectives_mean < best.objectives_mean):
                del self.recommended_solns[known:], self.intermediate_budgets[known:]
                self._best_solution = best
            return found

    solver = Mended(fixed_factors={"report_all_solns": True})
    experiment = ProblemSolver(solver=solver, problem_name=model.problem.name, create_pickle=False)
    experiment.run(len(seeds), n_jobs=1)
    return [np.array(xs[-1], dtype=float) for xs in experiment.all_recommended_xs]


SOLVERS = {
    "ours": ours,
    "FCSA": fcsa,
    "penalty": penalised,
}


def compare(name, seeds):
    model, rows = Model(name), {}
    for solver, solve in SOLVERS.items():
        means = [model.means(x) for x in solve(model, seeds)]
        rows[solver] = np.array([(f, (g <= 0).all()) for f, g in means])
    start, g = model.means(model.x0)
    best = min((f for row in rows.values() for f, feasible in row if feasible), default=np.nan)
    print(f"{name}: the start has {start:.4g} and is {'in' * int(g.max() > 0)}feasible")
    for solver, row in rows.items():
        value, feasible = np.median(row[:, 0]), int(row[:, 1].sum())
        found = f"median value {value:.4g}, gap {(value - best) / abs(start - best):.1%}"
        print(f"  {solver}: {feasible} of {len(row)} feasible, {found}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=PROBLEMS)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--first-seed", type=int, default=1000)
    arguments = parser.parse_args()
    os.environ.setdefault("MRG32K3A_BACKEND", "rust")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):  # SimOpt writes here
        for name in arguments.problems:
            compare(name, range(arguments.first_seed, arguments.first_seed + arguments.seeds))


if __name__ == "__main__":
    main()
