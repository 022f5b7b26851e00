"""`explain`: what moving each variable alone would cost, by a model of the record."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from ..core import Array
from ..support.checks import InputError, real
from .model import GaussianProcess
from .result import by_name

_SHARE = 0.05  # of the gain: the default tolerance
_STEPS = 16  # from the answer to each end of what was tried
_MOST_ROWS, _MOST_VARIABLES, _MOST_MEASURED = 2000, 200, 10
_UNIT, _LEAST = 20, 0.5  # tuned, in tolerances: where values are pulled in; the least parabola
_MOST = 2 / 3  # of the tried range: so wide a range shows no effect


def _grid(value: float, tried: Array, is_log: bool) -> Array:
    """The answer's value is in the middle, and the steps grow towards both ends."""
    there, back = (np.log, np.exp) if is_log else (np.asarray, np.asarray)
    shares = np.linspace(-1, 1, 2 * _STEPS + 1)
    ends = np.nanmin(tried, initial=value), np.nanmax(tried, initial=value)
    grid = back(there(value) + shares**2 * (there(np.where(shares < 0, *ends)) - there(value)))
    grid[[0, _STEPS, -1]] = ends[0], value, ends[1]
    return grid.round() if not (np.append(tried, value) % 1 > 0).any() else grid.clip(*ends)


def _moves(result: OptimizeResult) -> tuple[Array, Array]:
    """Per variable: its grid, and the answer with that variable at each of its steps."""
    x = np.array([*by_name(result.x).values()], float)
    grids = np.array([*map(_grid, x, result.evaluations.points.T, result.log_scale)])
    return grids, np.where(np.eye(len(x), dtype=bool)[:, None], grids[..., None], x)


def known_limits(result: OptimizeResult, holds: Callable[[Array], bool]) -> Array | None:
    """A mask of the moves that keep the known constraints, whose functions a result cannot hold."""
    fits = len(result.x) <= _MOST_VARIABLES
    return np.apply_along_axis(holds, 2, _moves(result)[1]) if fits else None


def _rows(result: OptimizeResult) -> tuple[Array, Array, Array, Array]:
    """Points, values, counts and seeds. Equal calls are merged, and many are thinned."""
    record, x = result.evaluations, result.evaluations.points
    table = np.column_stack((record["value"], record["constr"] if len(result.constr) else x[:, :0]))
    good = np.isfinite(x).all(axis=1) & (np.abs(table) < 1e150).all(axis=1)
    calls, repeats = np.column_stack((x, record["seed"]))[good], record["repeats"][good]
    _, first, group = np.unique(calls.view(f"V{calls.itemsize * calls.shape[1]}"), True, True)
    counts = np.bincount(group.ravel(), repeats)
    means = np.transpose([np.bincount(group.ravel(), repeats * each) for each in table[good].T])
    # Early calls show the wide range, and late ones the answer's neighbourhood.
    places = np.linspace(0, 1, _MOST_ROWS) ** 2 * (len(first) - 1)
    rows = np.argsort(first)[np.unique(places.round().astype(int))]
    calls = calls[first[rows]]
    return calls[:, :-1], means[rows] / counts[rows, None], counts[rows], calls[:, -1]


def _read_tolerance(result: OptimizeResult, tolerance: float | None) -> float:
    """After refusing a result that cannot be modelled."""
    if result.get("evaluations") is None or "log_scale" not in result:
        raise InputError("explain needs a result of minimize or Optimizer, with its evaluations")
    if len(result.x) > _MOST_VARIABLES or len(result.constr) > _MOST_MEASURED:
        most = f"{_MOST_VARIABLES} variables and {_MOST_MEASURED} measured constraints"
        raise InputError(f"explain can model at most {most}")
    if np.isfinite(result.evaluations["value"] + result.evaluations.points[:, 0]).sum() <= 2 * len(
        result.x
    ):
        raise InputError("explain needs more than two finite values per variable")
    if tolerance is None and not abs(result.gain) > 0:
        raise InputError("there is no gain to take a share of: give explain a tolerance")
    share = _SHARE * abs(result.gain)
    return real("tolerance", share if tolerance is None else tolerance, 0, above=True)


def slices(result: OptimizeResult, tolerance: float | None) -> tuple[Any, Array, float]:
    """`explain`'s table; each variable's grid, losses and their deviations; and the tolerance."""
    import pandas as pd  # here, so that a search need not wait for it

    tolerance = _read_tolerance(result, tolerance)
    (grids, moved), (points, table, counts, seeds) = _moves(result), _rows(result)
    n, logs, weights = len(grids), result.log_scale, counts / np.median(counts)
    scaled = np.vstack((points, *moved))
    scaled[:, logs] = np.log(scaled[:, logs])
    scaled -= scaled[len(points) + _STEPS]  # the answer
    scaled /= np.abs(scaled).max(axis=0, initial=np.finfo(float).tiny)
    points, moved = np.split(scaled, [len(points)])

    def changes(values: Array, small: float) -> Array:
        """The means and deviations along the grids. Changes far beyond `small` are pulled in."""
        latest = values[-len(values) // 4 :]
        unit = max(_UNIT * small, latest.std())
        values = np.arcsinh((values - np.median(latest)) / unit)
        size = values.std() or 1.0
        model = GaussianProcess(points, values / size, weights, seeds, _LEAST * small / unit / size)
        found = (size * np.array(model.changes(moved))).clip(-50, 50)
        return unit * np.sinh(found).reshape(2, n, -1)

    losses, deviations = changes(-table[:, 0] if result.maximize else table[:, 0], tolerance)
    kept = np.full(grids.shape, True if result.limits is None else result.limits)
    broken = ~kept
    for g, level in zip(table.T[1:], np.fmin(result.constr, 0), strict=True):
        change, deviation = changes(g, _SHARE * np.ptp(g) or -level or 1.0)
        kept &= level + change + deviation <= 0
        broken |= level + change - 2 * deviation > 0

    good = kept & (losses + deviations <= tolerance)
    down, up = np.cumprod([good[:, _STEPS - 1 :: -1], good[:, _STEPS + 1 :]], axis=2).sum(axis=2)
    first, last = (range(n), _STEPS - down), (range(n), _STEPS + up)
    axes = np.log(grids, where=logs[:, None], out=grids.copy())
    tried = np.ptp(axes, axis=1)
    shares = np.divide(axes[last] - axes[first], tried, where=tried > 0, out=np.ones(n)).round(2)
    effects = {
        "fixed": tried == 0,
        "matters": (losses - 2 * deviations > tolerance).any(axis=1),
        "constrained": broken.any(axis=1),
        "no effect seen": shares >= _MOST,
    }
    columns = {"value": grids[:, _STEPS], "low": grids[first], "high": grids[last], "share": shares}
    columns["effect"] = np.select([*effects.values()], [*effects], "too few data")
    curves = np.stack((grids, losses, deviations), axis=1)
    return pd.DataFrame(columns, [*by_name(result.x)]), curves, tolerance


def explain(result: OptimizeResult, tolerance: float | None = None) -> Any:
    """Which variables matter, and how far each can move. It makes no evaluations.

    Args:
        result: From `minimize` or `Optimizer`.
        tolerance: The loss in the function's units that still counts as just as good. By default
            5% of the gain.

    Returns:
        A DataFrame with a row per variable. From `low` to `high`, moving it alone from its
            `value` is shown to lose at most the tolerance, and to keep the constraints. That
            range is a `share` of the tried one. `effect` says in words what limits it.

    Raises:
        ValueError: There is no gain and no tolerance, or the record is too small or too large.
    """
    return slices(result, tolerance)[0]
