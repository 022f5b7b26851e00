"""LRA paper, Figures 1 and 2: the learning rates, step size and error over a run."""

import numpy as np
from common import grouped, panels, results, save, trials

found = results()
for axis, (run, *_) in panels(grouped(trials(found), "function", "noise")):
    for name in ("eta_mean", "eta_covariance", "sigma"):
        axis.semilogy(run["trace"]["evaluations"], run["trace"][name], label=name)
    axis.semilogy(*np.array(run["curve"], dtype=float).T, "k:", label="error at the mean")
    axis.set(xlabel="evaluations")
    axis.ticklabel_format(axis="x", scilimits=(0, 3))
save(found, "trace")
