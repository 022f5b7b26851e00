"""pycma's own IPOP-CMA-ES as a solver, for noiseless.toml."""

import cma


def solve(problem, budget, seed):
    options = {"seed": seed, "verbose": -9}
    return cma.fmin2(problem, problem.initial_solution_proposal, 2, options, restarts=9)[0]
