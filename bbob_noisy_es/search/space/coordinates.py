"""From the user's variables to a method's coordinates, one map after the other."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import null_space

from ...core import Array
from ...support import constraints as scipy_forms
from ...support.checks import InputError, shown
from ..variables import Domain, Variables
from .maps import LogScale, Subspace
from .region import Curves, Region
from .start import nearest_inside
from .widths import fitting_widths

_ROUNDING = 1e-9


@dataclass
class Coordinates:
    """Each step changes them, and adds its map to `variables`."""

    variables: Variables
    domain: Domain
    x0: Array
    sigma: Array

    def take_logarithms(self, columns: Any, guess_sigma: bool) -> None:
        """`columns` is a mask."""
        lower, upper, integers = self.domain.lower, self.domain.upper, self.domain.integers
        for i in np.flatnonzero(columns & ((self.x0 <= 0) | ((lower <= 0) & (lower > -np.inf)))):
            name = self.variables.name(self.variables.free[i])
            raise InputError(f"log_scale: the start and the bounds of {name} must be above 0")
        lower = np.where(columns & integers, np.maximum(lower, 1), lower)
        parts = (part[columns] for part in (lower, upper, integers, self.x0))
        scale = self.variables.logs = LogScale(np.flatnonzero(columns), *parts)
        slack = (columns & integers) / 2  # so that the ends are as likely as their neighbours
        lower, upper = scale.inward(np.array([lower - slack, upper + slack]))
        self.domain, self.x0 = Domain(lower, upper, integers & ~columns), scale.inward(self.x0)
        if guess_sigma:
            widths = upper - lower
            self.sigma = np.where(columns, np.where(widths < np.inf, widths / 4, 1), self.sigma)

    def constrain(self, constraints: Any, guess_sigma: bool) -> list[Array]:
        """Returns what tells these constraints from others."""
        variables, free, given = self.variables, self.variables.free, self.variables.start
        full, sides = scipy_forms.linear_part(constraints, len(given))
        curved = scipy_forms.nonlinear_sides(constraints, variables.named(given))
        on_logs = full[:, free[variables.logs.columns] if variables.logs else []].any(axis=1)
        equal_on_logs = np.equal(*sides[:, on_logs]).any()
        curves = Curves(
            scipy_forms.functions_of(constraints) or None,
            full[on_logs],
            *np.hstack((curved, sides[:, on_logs])),
        )
        variables.curves = curves if len(curves.lower) else None
        marks: list[Any] = [
            full,
            sides,
            curved,
            curves.values(given, variables.named).astype(np.float32),
        ]

        matrix, sides = full[:, free], sides - np.delete(full, free, 1).dot(np.delete(given, free))
        box, integers = np.array([self.domain.lower, self.domain.upper]), self.domain.integers
        matrix, sides, box = scipy_forms.with_implied_equalities(
            matrix[~on_logs], sides[:, ~on_logs], box, self.x0, self.sigma, integers
        )
        self.domain, equal = Domain(box[0], box[1], integers), sides[0] == sides[1]
        if equal_on_logs or matrix[equal][:, integers].any():
            raise InputError("constraints: an equality on integers or a log scale is not supported")
        rows, limits = matrix[~equal], sides[:, ~equal]
        if equal.any() and (subspace := self._solve(matrix[equal], sides[0, equal])):
            rows = np.vstack((rows, np.eye(len(free))[subspace.tied]))
            limits = np.hstack((limits, [subspace.lower, subspace.upper]))
            sizes = np.linalg.norm(rows * self.sigma, axis=1)
            rows, offsets = subspace.rows(rows)
            self._enter(subspace)
            rows[np.linalg.norm(rows * self.sigma, axis=1) < 1e-12 * sizes] = 0
            limits = limits - offsets
        self._confine(np.vstack((-rows, rows)), np.concatenate((-limits[0], limits[1])))
        if guess_sigma and variables.region:
            self.sigma = fitting_widths(variables.region)
        if not np.allclose(moved := variables.expand(self.x0), given, _ROUNDING, 1e-12):
            words = f"x0 breaks the constraints, so the start is {shown(variables.named(moved))}"
            warnings.warn(words, stacklevel=5)
        return marks

    def _solve(self, matrix: Array, values: Array) -> Subspace | None:
        tied = matrix.any(axis=0)
        rows, sigma, start = matrix[:, tied], self.sigma[tied], self.x0[tied]
        lengths = np.linalg.norm(rows * sigma, axis=1)
        lengths[lengths == 0] = 1
        rows, values, origin = rows / lengths[:, None], values / lengths, start
        tolerance = 1e-14 * (np.abs(values) + np.abs(rows).dot(np.abs(start)))
        if tied.any() and (np.abs(values - rows.dot(start)) > tolerance).any():
            origin = start + sigma * np.linalg.lstsq(rows * sigma, values - rows.dot(start))[0]
        if not tied.any():
            return None
        basis = sigma[:, None] * null_space(rows * sigma)
        if tied.all() and not basis.shape[1]:
            raise InputError("constraints fix every variable, which leaves nothing to optimise")
        box = self.domain.lower[tied], self.domain.upper[tied]
        return Subspace(np.flatnonzero(~tied), np.flatnonzero(tied), origin, basis, *box)

    def _enter(self, subspace: Subspace) -> None:
        kept, size, domain = subspace.kept, subspace.basis.shape[1], self.domain
        # Without a box the steps could grow through ever more mirror images.
        far = np.abs(np.array([subspace.lower, subspace.upper]) - subspace.origin).max(axis=0)
        reach = np.full(size, np.linalg.norm(far / self.sigma[subspace.tied]))
        lower, upper = np.append(domain.lower[kept], -reach), np.append(domain.upper[kept], reach)
        self.domain = Domain(lower, upper, np.append(domain.integers[kept], np.zeros(size, bool)))
        self.x0 = np.append(self.x0[kept], np.zeros(size))
        self.sigma, self.variables.subspace = np.append(self.sigma[kept], np.ones(size)), subspace

    def _confine(self, matrix: Array, limits: Array) -> None:
        lengths, domain, variables = (
            np.linalg.norm(matrix * self.sigma, axis=1),
            self.domain,
            self.variables,
        )
        used = (lengths > 0) & (limits < np.inf)
        matrix, limits = matrix[used] / lengths[used, None], limits[used] / lengths[used]
        region = Region(
            matrix, limits, domain.lower, domain.upper, self.sigma, domain.integers, self.x0
        )
        if not region.contains(self.x0, variables.excess):
            self.x0 = region.anchor = nearest_inside(region, self.x0, variables.excess)
        variables.region = region
