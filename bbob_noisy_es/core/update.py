"""One CMA-ES update as a pure function of a ranking. Equation numbers are the LRA paper's."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dpotrf

from ..support.kernels import Integers, Matrix, Vector, kernel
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
    root, failed = dpotrf(C.T, 1, 0)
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
    rates = k.cs, k.cc, k.c1, k.mueff, k.damps, k.chi, k.cmean, k.decay
    used = k.popsize if k.active else k.mu
    return Step(*_step(order, z, y, B.T, C, ps, pc, k.by_rank, used, generation, *rates))


@kernel
def _step(
    order: Integers,
    z: Matrix,
    y: Matrix,
    axes: Matrix,  # B's columns, as rows
    C: Matrix,
    ps: Vector,
    pc: Vector,
    by_rank: Matrix,  # as `Constants.finish` describes it
    used: int,  # the ranks that have a weight
    generation: int,
    cs: float,
    cc: float,
    c1: float,
    mueff: float,
    damps: float,
    chi: float,
    cmean: float,
    decay: float,
) -> tuple[Vector, float, Matrix, Vector, Vector]:
    n = len(ps)
    if len(order) < used or z.shape != y.shape or z.shape[1] != n or C.shape != (n, n):
        raise ValueError("the ranking, z, y and C do not fit the population and the dimension")
    dy, dz = np.zeros(n), np.zeros(n)
    steps, weighted = np.empty((used, n)), np.empty((used, n))
    for rank in range(used):
        i, square = order[rank], 0.0
        if not 0 <= i < len(z):
            raise ValueError("the ranking has an index outside the population")
        for j in range(n):
            dy[j] += by_rank[0, rank] * y[i, j]
            dz[j] += by_rank[0, rank] * z[i, j]
            square += z[i, j] * z[i, j]
        # A bad step counts by its direction alone; 1e-9 is pycma's guard against length 0.
        weight = by_rank[1, rank] + by_rank[2, rank] / (math.sqrt(square) + 1e-9) ** 2
        for j in range(n):
            steps[rank, j], weighted[rank, j] = y[i, j], weight * y[i, j]

    new_ps, squared = np.dot(dz, axes), 0.0
    for j in range(n):
        new_ps[j] = (1 - cs) * ps[j] + math.sqrt(cs * (2 - cs) * mueff) * new_ps[j]  # (3)
        squared += new_ps[j] * new_ps[j]
    h = squared < (2 + 4 / (n + 1)) * n * (1 - (1 - cs) ** (2.0 * generation))  # (5)
    new_pc = np.empty(n)
    for j in range(n):
        new_pc[j] = (1 - cc) * pc[j] + h * math.sqrt(cc * (2 - cc) * mueff) * dy[j]  # (4)
        dy[j] *= cmean  # (6)
    change = cs / damps * (math.sqrt(squared) / chi - 1)  # (7)

    new_C, kept = np.dot(weighted.T, steps), decay if h else decay + c1 * cc * (2 - cc)
    for i in range(n):
        for j in range(n):
            new_C[i, j] += kept * C[i, j] + c1 * (new_pc[i] * new_pc[j])  # (8)
    return dy, math.exp(min(1.0, change)), new_C, new_ps, new_pc
