"""SciPy's Nelder-Mead as a solver, for outliers.toml. The suite restarts it when it returns."""

import numpy as np
from scipy.optimize import minimize


def solve(problem, budget, seed):
    x0 = problem.initial_solution
    simplex = np.vstack((x0, x0 + 2 * np.eye(len(x0))))  # as wide as the strategies' first steps
    options = {"initial_simplex": simplex, "xatol": 1e-9, "fatol": 1e-9, "maxfev": budget}
    return minimize(problem, x0, method="Nelder-Mead", options=options).x
