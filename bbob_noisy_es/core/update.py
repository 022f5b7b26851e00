"""One CMA-ES update as a pure function of a ranking. Equation numbers are the LRA paper's."""

import math
from dataclasses import dataclass

import numpy as np

from ..support.kernels import Integers, Matrix, OutMatrix, OutVector, Vector, kernel
from .request import Array


@dataclass(slots=True)
class Step:
    """A proposed next state. Nothing changes until the strategy commits it."""

    shift: Array  # of the mean, in units of sigma
    sigma_factor: float
    C: Array
    ps: Array
    pc: Array


@kernel
def propose(
    order: Integers,
    z: Matrix,
    y: Matrix,
    transform: Matrix,  # (B D)^T
    D: Vector,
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
    dy: OutVector,
    new_C: OutMatrix,
    new_ps: OutVector,
    new_pc: OutVector,
) -> float:
    """Fill in the step for samples y = B D z, ranked best first. Returns its factor on sigma."""
    n = len(dy)
    fits = len(order) >= used and len(z) == len(y) and z.shape[1] == y.shape[1] == n
    fits = fits and transform.shape == (n, n) and len(by_rank) == 3 and by_rank.shape[1] >= used
    if not (fits and len(C) == C.shape[1] == len(ps) == len(pc) == len(D) == n):
        raise ValueError("the ranking, z, y and C do not fit the population and the dimension")
    dz, steps, weighted = np.empty(n), np.empty((used, n)), np.empty((used, n))
    for j in range(n):
        dy[j] = dz[j] = new_ps[j] = 0.0
    for rank in range(used):
        i, square = order[rank], 0.0
        if not 0 <= i < len(z):
            raise ValueError("the ranking has an index outside the population")
        for j in range(n):
            dy[j] += by_rank[0, rank] * y[i, j]
            dz[j] += by_rank[0, rank] * z[i, j]
            square += z[i, j] * z[i, j]
        # A bad step counts by its direction alone; 1e-9 is pycma's guard against length 0.
        length = math.sqrt(square) + 1e-9
        weight = by_rank[1, rank] + by_rank[2, rank] / (length * length)
        for j in range(n):
            steps[rank, j], weighted[rank, j] = y[i, j], weight * y[i, j]

    for i in range(n):  # B dz
        along = dz[i] / D[i]
        for j in range(n):
            new_ps[j] += along * transform[i, j]
    squared = 0.0
    for j in range(n):
        new_ps[j] = (1 - cs) * ps[j] + math.sqrt(cs * (2 - cs) * mueff) * new_ps[j]  # (3)
        squared += new_ps[j] * new_ps[j]
    h = squared < (2 + 4 / (n + 1)) * n * (1 - (1 - cs) ** (2.0 * generation))  # (5)
    for j in range(n):
        new_pc[j] = (1 - cc) * pc[j] + h * math.sqrt(cc * (2 - cc) * mueff) * dy[j]  # (4)
        dy[j] *= cmean  # (6)
    change = cs / damps * (math.sqrt(squared) / chi - 1)  # (7)

    np.dot(weighted.T, steps, new_C)
    kept = decay if h else decay + c1 * cc * (2 - cc)
    for i in range(n):
        # From one half only, or large negative weights would let rounding errors set the two apart.
        for j in range(i + 1):
            rank_one = c1 * (new_pc[i] * new_pc[j])
            new_C[i, j] = new_C[j, i] = kept * C[i, j] + rank_one + new_C[i, j]  # (8)
    return math.exp(min(1.0, change))
