"""`explain`: what moving each variable alone would cost, by a model of the record."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult

from ..core import Array
from ..support.checks import InputError, real
from .model import GaussianProcess
from .result import variables_of

_SHARE = 0.05  # of the gain: the default tolerance
_STEPS = 16  # from the answer to each end of what was tried
_MOST_ROWS, _MOST_VARIABLES, _MOST_MEASURED = 2000, 200, 10
_UNIT, _LEAST = 20, 0.5  # tuned, in tolerances: where values are pulled in; the least parabola
_MOST = 2 / 3  # of the tried range: so wide a range shows no effect


class Slice(NamedTuple):
    """One variable: its row of `explain`, and the loss against the answer along a grid."""

    name: str
    row: dict[str, Any]
    grid: Array
    losses: Array
    deviations: Array


def _matrix(result: OptimizeResult) -> Array:
    x = result.evaluations["x"]
    return np.column_stack([*x.values()]).astype(float) if isinstance(x, dict) else x


def _grid(value: float, tried: Array, is_log: bool) -> Array:
    """The answer's value is in the middle, and the steps grow towards both ends."""
    there, back = (np.log, np.exp) if is_log else (np.asarray, np.asarray)
    shares = np.linspace(-1, 1, 2 * _STEPS + 1)
    ends = np.nanmin(tried, initial=value), np.nanmax(tried, initial=value)
    grid = back(there(value) + shares**2 * (there(np.where(shares < 0, *ends)) - there(value)))
    grid[[0, _STEPS, -1]] = ends[0], value, ends[1]
    return grid.round() if not (np.append(tried, value) % 1 > 0).any() else grid.clip(*ends)


def _span(holds: Any) -> tuple[int, int]:
    """The first and the last step of a grid up to which all `holds` from the answer on."""
    down, up = np.minimum.accumulate([holds[_STEPS - 1 :: -1], holds[_STEPS + 1 :]], axis=1)
    return _STEPS - int(down.sum()), _STEPS + int(up.sum())


def known_limits(result: OptimizeResult, holds: Callable[[Array], bool]) -> Array:
    """Per variable, how far it can move alone while the known constraints hold."""
    x, tried = np.array([*variables_of(result).values()], float), _matrix(result)
    limits = np.column_stack((x, x))
    for i in range(len(x) if len(tried) and len(x) <= _MOST_VARIABLES else 0):
        grid = _grid(x[i], tried[:, i], result.log_scale[i])
        kept = [holds(np.where(np.arange(len(x)) == i, value, x)) for value in grid]
        limits[i] = grid[[*_span(kept)]]
    return limits


def _rows(result: OptimizeResult) -> tuple[Array, Array, Array, Array]:
    """Points, values, counts and seeds. Equal calls are merged, and many are thinned."""
    record, x = result.evaluations, _matrix(result)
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
    if np.isfinite(result.evaluations["value"] + _matrix(result)[:, 0]).sum() <= 2 * len(result.x):
        raise InputError("explain needs more than two finite values per variable")
    if tolerance is None and not abs(result.gain) > 0:
        raise InputError("there is no gain to take a share of: give explain a tolerance")
    share = _SHARE * abs(result.gain)
    return real("tolerance", share if tolerance is None else tolerance, 0, above=True)


def slices(result: OptimizeResult, tolerance: float | None) -> tuple[list[Slice], float]:
    """Each variable's, and the tolerance."""
    tolerance = _read_tolerance(result, tolerance)
    answer, tried, logs = variables_of(result), _matrix(result), result.log_scale
    x, (points, table, counts, seeds) = np.array([*answer.values()], float), _rows(result)
    grids = [*map(_grid, x, tried.T, logs)]
    moved = np.tile(x, (len(x), 2 * _STEPS + 1, 1))
    moved[range(len(x)), :, range(len(x))] = grids
    scaled = np.vstack((x, points, moved.reshape(-1, len(x))))
    scaled[:, logs] = np.log(scaled[:, logs])
    scaled = scaled[1:] - scaled[0]
    scaled /= np.abs(scaled).max(axis=0, initial=np.finfo(float).tiny)
    points, moved, weights = (
        scaled[: len(points)],
        scaled[len(points) :],
        counts / np.median(counts),
    )

    def changes(values: Array, small: float) -> Array:
        """The means and deviations along the grids. Changes far beyond `small` are pulled in."""
        latest = values[-len(values) // 4 :]
        unit = max(_UNIT * small, latest.std())
        values = np.arcsinh((values - np.median(latest)) / unit)
        size = values.std() or 1.0
        model = GaussianProcess(points, values / size, weights, seeds, _LEAST * small / unit / size)
        found = (size * np.array(model.changes(moved))).clip(-50, 50)
        return unit * np.sinh(found).reshape(2, len(x), -1)

    losses, deviations = changes(-table[:, 0] if result.maximize else table[:, 0], tolerance)
    limits = np.array([[-np.inf, np.inf]]) if result.limits is None else result.limits
    kept = (limits[:, :1] <= grids) & (grids <= limits[:, 1:])
    broken = ~kept
    for g, level in zip(table.T[1:], np.fmin(result.constr, 0), strict=True):
        change, deviation = changes(g, _SHARE * np.ptp(g) or -level or 1.0)
        kept &= level + change + deviation <= 0
        broken |= level + change - 2 * deviation > 0

    found = []
    for i, (name, grid) in enumerate(zip(answer, grids, strict=True)):
        first, last = _span(kept[i] & (losses[i] + deviations[i] <= tolerance))
        axis = np.log(grid) if logs[i] else grid
        share = round((axis[last] - axis[first]) / np.ptp(axis), 2) if np.ptp(axis) else 1.0
        if (losses[i] - 2 * deviations[i] > tolerance).any():
            effect = "matters"
        elif broken[i].any():
            effect = "constrained"
        else:
            effect = "no effect seen" if share >= _MOST else "too few data"
        row = {"value": x[i], "low": grid[first], "high": grid[last], "share": share}
        row["effect"] = effect if np.ptp(axis) else "fixed"
        found.append(Slice(name, row, grid, losses[i], deviations[i]))
    return found, tolerance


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
    import pandas as pd  # here, so that a search need not wait for it

    found = slices(result, tolerance)[0]
    return pd.DataFrame([each.row for each in found], [each.name for each in found])
