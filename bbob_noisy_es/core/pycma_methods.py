"""pycma's public methods, on top of `request` and `answer`. Each argument works or is refused."""

import math
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from cma import CMADataLogger

from ..support.checks import InputError, real, shown, whole
from .normal import standard_normal
from .options import MAX_POPSIZE, read_point
from .pycma_state import Distribution
from .request import Array, Request, as_values

MAX_ASKED_NUMBERS = 10**8
_OWN_POINTS = "to try a point of your own, tell() it in place of one from ask()"
_CONSTRAINTS = "these strategies handle bounds only; add a penalty to the values"
_NO_GRADIENTS = "these strategies use no gradients"
_CONDITIONING = "the update keeps its coordinates; restart with CMA_stds set to es.stds"


def refuse(name: str, why: str) -> NoReturn:
    raise NotImplementedError(f"pycma's {name} is not supported: {why}")


def _refused(name: str, why: str) -> Callable[..., NoReturn]:
    def method(self: Any, *args: Any, **keywords: Any) -> NoReturn:
        refuse(name, why)

    method.__doc__ = f"Not supported: {why}."
    return method


class PycmaMethods(Distribution):
    """The part of `Strategy` that programs written for pycma call."""

    rng: np.random.Generator
    z: Array
    y: Array
    _points: Array
    _pending: Request | None
    asks_again = False  # whether the open request follows another of the same generation
    _asked_aside = False  # whether points were drawn outside a generation since the last tell

    if TYPE_CHECKING:

        def sample(self) -> Array: ...
        def request(self) -> Request: ...
        def answer(self, values: Any) -> None: ...
        def _request_for(self, points: Array) -> Request: ...

    def ask(
        self,
        number: int | None = None,
        xmean: Any = None,
        sigma_fac: float = 1,
        gradf: Any = None,
        args: Any = (),
        ignore_integer_variables: bool = False,
    ) -> Array:
        """One row per evaluation that is needed next. See `request`.

        Args:
            number: If it is not the population size, or comes with `xmean`, so many points are
                drawn aside and no generation starts. They can replace rows in `tell`.
            xmean: The centre to draw around, in place of the mean.
            sigma_fac: A factor on sigma for this call.
            gradf: Not supported.
            args: Unused, since pycma passes them only to `gradf`.
            ignore_integer_variables: Not supported.
        """
        if gradf is not None:
            refuse("gradf", _NO_GRADIENTS)
        if ignore_integer_variables:
            refuse("ignore_integer_variables", "a small sigma_fac leaves integers as they are")
        if number is not None and (number != self.popsize or xmean is not None):
            return self._ask_aside(whole("number", number, 1, MAX_POPSIZE), xmean, sigma_fac)
        if xmean is None and real("sigma_fac", sigma_fac, 0) == 1:
            request = self.request()
        else:
            size = len(self.sample())  # also for what the method keeps of a sample
            points = self._draw(size, xmean, sigma_fac)
            self._adopt(np.ones(len(points), bool), points, True)
            request = self._request_for(points)
        if request.evaluations * self.N > MAX_ASKED_NUMBERS:
            raise InputError(
                f"this generation takes {request.evaluations} evaluations, too many to list: "
                "use request() and answer(), which count repeats instead"
            )
        return request.rows()

    def _ask_aside(self, number: int, xmean: Any, sigma_fac: float) -> Array:
        if number > self.popsize and xmean is None and self._pending is None:
            raise InputError(
                f"number is {number}, but tell() takes a population of {self.popsize}; "
                "set_popsize() changes that"
            )
        if number * self.N > MAX_ASKED_NUMBERS:
            raise InputError(f"number {number} is too many points of dimension {self.N}")
        points = self._draw(number, xmean, sigma_fac)
        self._asked_aside = True
        return points

    def _normal(self, rows: int) -> Array:
        randn = self.opts["randn"]
        return randn(rows, self.N) if randn else standard_normal(self.rng, rows, self.N)

    def _draw(self, number: int, xmean: Any, sigma_fac: float) -> Array:
        factor, centre = real("sigma_fac", sigma_fac, 0), self.mean
        if xmean is not None:
            centre = self._unfolded(read_point("xmean", xmean, self.N)[None])[0]
        return self.inside(centre + factor * self.unit * self._normal(number).dot(self._transform))

    def tell(
        self,
        solutions: Any,
        function_values: Any,
        check_points: Any = None,
        copy: bool = False,
        constraints_values: Any = None,
    ) -> None:
        """Take the values, which ends the generation unless the method asks again.

        Args:
            solutions: The rows of `ask`, in any order and possibly as float32. If the generation
                evaluates just its population, once each, rows may be points of your own.
            function_values: A value for each row. NaN, inf and masked values are failures.
            check_points: Whether a far point of your own counts as a shorter step in its
                direction, as it does by default; or the indices of the rows for which it does.
            copy: Makes no difference, since `solutions` are never changed.
            constraints_values: Not supported.
        """
        if constraints_values is not None:
            refuse("constraints_values", _CONSTRAINTS)
        if self._pending is None and self._asked_aside:
            self.request()
        request = self._open_request()
        values = as_values(function_values, request.evaluations, "function_values")
        asked = request.rows()
        try:
            told = np.asarray(solutions, dtype=float)
        except (TypeError, ValueError):
            told = np.empty(0)
        if told.shape != asked.shape or not np.isfinite(told).all():
            raise InputError(f"solutions must be {len(asked)} finite points of dimension {self.N}")
        checked = True if check_points is None else _read_checked(check_points, len(told))
        if np.count_nonzero(told != asked):
            values = self._accept_other(told, asked, values, checked)
        self._asked_aside = False
        self._follow_log_options()
        self.answer(request.means(values))

    def _follow_log_options(self) -> None:
        """Pass changes on to the logger, which reads its options only when it is made."""
        period, prefix = self.opts["verb_log"], self.opts["verb_filenameprefix"]
        if period != self._log_period:
            self.logger.modulo = self._log_period = period
        if prefix != self._log_prefix:
            if self._log_prefix is not None:
                self.logger.name_prefix = CMADataLogger(prefix).name_prefix
                self.logger.counter, self.logger.append = 0, False
            self._log_prefix = prefix

    def _open_request(self) -> Request:
        if self._pending is None:
            raise RuntimeError("no generation is open: call ask() or request() first")
        return self._pending

    def _accept_other(self, told: Array, asked: Array, values: Array, checked: Any) -> Array:
        """Take rows in another order or precision, or the caller's own. Returns the values."""
        with np.errstate(over="ignore"):
            single = asked.astype(np.float32).astype(float)
        changed = (told != asked).any(axis=1) & (told != single).any(axis=1)
        if not changed.any():
            return values
        theirs = np.lexsort(told.T)
        for rows in (asked, single):
            ours = np.lexsort(rows.T)
            if np.array_equal(rows[ours], told[theirs]):
                return values[theirs][ours.argsort()]
        if self.asks_again or not np.array_equal(asked, self._points):
            raise InputError(
                "solutions must be the rows from ask(), since this generation evaluates more or "
                "other points than its population"
            )
        self._adopt(changed, told[changed], np.broadcast_to(checked, len(told))[changed])
        self._points = self._open_request().points = told.copy()
        return values

    def _adopt(self, rows: Any, points: Array, checked: Any) -> None:
        """Let these points stand for the samples that the mask `rows` marks."""
        self.z[rows], self.y[rows] = self._steps_to(self._unfolded(points), checked)

    def _keep_steps(self, points: Array) -> None:
        """Let these points, before their map into the bounds, be the samples."""
        self.z, self.y = self._steps_to(points)

    def ask_and_eval(
        self,
        func: Callable[..., Any],
        args: Iterable[Any] = (),
        gradf: Any = None,
        number: int | None = None,
        xmean: Any = None,
        sigma_fac: float = 1,
        evaluations: float = 1,
        aggregation: Callable[..., Any] = np.median,
        kappa: float = 1,
        parallel_mode: Any = False,
    ) -> tuple[Array, list[float]]:
        """The rows of `ask` and their values `func(x, *args)`, ready for `tell`.

        Each value is the `aggregation` of so many `evaluations`, which all count in `countevals`.
        With `parallel_mode`, `func` takes a list of points. `gradf` and `kappa` are not supported.
        """
        if kappa != 1:
            refuse("kappa", "values must belong to the points told; use the option CMA_cmean")
        count, args = max(1, int(real("evaluations", evaluations, 0))), tuple(args)
        points = self.ask(number, xmean, sigma_fac, gradf)
        rows = list(points.repeat(count, axis=0))
        values = func(rows, *args) if parallel_mode else [func(x, *args) for x in rows]
        if count == 1:
            return points, list(values)
        self.countevals += len(rows) - len(points)  # tell() counts the others
        table = as_values(values, len(rows), "func's values").reshape(-1, count)
        good = [row[np.isfinite(row)].tolist() for row in table]
        return points, [aggregation(row) if row else math.nan for row in good]

    def reset_options(self, **options: Any) -> Any:
        """Change stopping or display options, as `opts.update` does. Returns the strategy."""
        self.opts.update(options)
        return self

    def mahalanobis_norm(self, dx: Any) -> float:
        """The length of a step, in standard deviations of the distribution."""
        step = read_point("dx", dx, self.N) / self.unit
        return float(np.linalg.norm(step.dot(self.B) / self.D))

    def _random_rescaling_factor_to_mahalanobis_size(self, y: Any) -> float:
        length = self.mahalanobis_norm(y)
        return float(np.linalg.norm(self._normal(1))) / length if length else 1.0

    def random_rescale_to_mahalanobis(self, x: Any) -> Array:
        """`x` moved along its line from the mean, to the distance of a random sample."""
        step = read_point("x", x, self.N) - self.mean
        return self.mean + step * self._random_rescaling_factor_to_mahalanobis_size(step)

    def get_mirror(self, x: Any, preserve_length: bool = False) -> Array:
        """`x` mirrored at the mean, by default to the distance of a random sample."""
        step = self._unfolded(read_point("x", x, self.N)[None]) - self.mean
        if not preserve_length:
            step *= self._random_rescaling_factor_to_mahalanobis_size(step[0])
        return self.inside(self.mean - step)[0]

    inject = _refused("inject", _OWN_POINTS)
    ask_geno = _refused("ask_geno", "the steps of the open generation are in es.y")
    tell2 = _refused("tell2, which fmin2 calls for its constraints,", _CONSTRAINTS)
    feed_for_resume = _refused("feed_for_resume", "a method has more state; pickle the strategy")
    manage_plateaus = _refused("manage_plateaus", "sigma is the method's; you can set es.sigma")
    get_new_mean = _refused("get_new_mean", "each method has its own update; see propose()")
    get_selective_mirrors = _refused("get_selective_mirrors", "samples are never mirrored")
    alleviate_conditioning = _refused("alleviate_conditioning", _CONDITIONING)
    alleviate_conditioning_in_coordinates = _refused(
        "alleviate_conditioning_in_coordinates", _CONDITIONING
    )


def _read_checked(check_points: Any, rows: int) -> Any:
    """`check_points` as one truth value, or one per row."""
    if not np.iterable(check_points):
        return bool(check_points)
    checked = np.zeros(rows, bool)
    try:
        checked[list(check_points)] = True
    except IndexError:
        raise InputError(
            f"check_points must be true, false or indices below {rows}, not {shown(check_points)}"
        ) from None
    return checked
