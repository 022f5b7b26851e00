"""One CMA-ES update as a pure function of a ranking. Equation numbers are the LRA paper's."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg.blas import dgemm, dger
from scipy.linalg.lapack import dpotrf

from .constants import Constants
from .request import Array, Indices


@dataclass(slots=True)
class Step:
    """A proposed next state. Nothing changes until the strategy commits it."""

    shift: Array  # of the mean, in units of sigma
    sigma_factor: float
    C: Array
    ps: Array
    pc: Array


def mean_axis(C: Array) -> float | None:
    """The geometric mean of the axis lengths, det(C)^(1/2n); None unless C is positive."""
    root, failed = dpotrf(C, clean=False)
    return None if failed else math.exp(sum(map(math.log, root.diagonal().tolist())) / len(C))


def propose(
    k: Constants,
    order: Indices,
    z: Array,
    y: Array,
    B: Array,
    C: Array,
    ps: Array,
    pc: Array,
    generation: int,
) -> Step:
    """The step for samples y = B D z, ranked best first by `order`."""
    n = k.N
    if k.active:
        ranks = np.empty_like(order)
        ranks[order] = np.arange(len(order))
        weights = k.by_rank.take(ranks, 1)  # cheaper than sorting the samples
        # A bad step counts by its direction alone; 1e-9 is pycma's guard against length 0.
        lengths = np.sqrt(np.vecdot(z, z))
        lengths += 1e-9
        w, w_in_C = weights[0], weights[1] + weights[2] / (lengths * lengths)
    else:
        best = order[: k.mu]
        z, y = z.take(best, 0), y.take(best, 0)
        w, w_in_C = k.positive, k.by_rank[1, : k.mu]
    dy = w.dot(y)

    ps = (1 - k.cs) * ps + math.sqrt(k.cs * (2 - k.cs) * k.mueff) * B.dot(w.dot(z))  # (3)
    squared = float(ps.dot(ps))
    h = squared < (2 + 4 / (n + 1)) * n * (1 - (1 - k.cs) ** (2 * generation))  # (5)
    pc = (1 - k.cc) * pc
    if h:
        pc += math.sqrt(k.cc * (2 - k.cc) * k.mueff) * dy  # (4)
    change = k.cs / k.damps * (math.sqrt(squared) / k.chi - 1)  # (7)

    # (8), in two BLAS calls. They take transposes, which are the same symmetric matrices.
    decay = k.decay if h else k.decay + k.c1 * k.cc * (2 - k.cc)
    new = dgemm(1.0, y.T * w_in_C, y.T, decay, C.T, 0, 1)
    new = dger(k.c1, pc, pc, 1, 1, new, 1, 1, 1).T
    return Step(dy if k.cmean == 1 else k.cmean * dy, math.exp(min(1.0, change)), new, ps, pc)
