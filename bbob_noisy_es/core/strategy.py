"""The base class of every algorithm: one generation, in steps that a subclass may replace.

sample -> choose_repeats -> (the caller evaluates) -> combine, which may ask again
       -> rank -> choose_weights -> propose -> adapt
"""

import copy
import math
from collections.abc import Iterable
from dataclasses import fields
from typing import Any, ClassVar

import numpy as np
from numpy import empty

from .. import released
from ..support.checks import InputError, whole
from . import kernels, own_hooks, parameters, update
from .constants import Constants, default_popsize
from .hook_checks import check_hooks
from .options import MAX_POPSIZE, read_options, read_seed, read_start
from .pycma_methods import PycmaMethods, refuse
from .request import Array, Indices, Request, as_number, as_values, interquartile_range
from .schedule import Facts, Schedule
from .stopping import Monitor
from .update import Step

MAX_POPULATION_NUMBERS = 10**9  # 8 GB in each of a generation's arrays
_ASSUMED_BUDGET = 10**6
_LONG_HISTORY = 20_000
_FEW_VALUES = 64  # NumPy sorts more of them faster


class Strategy(PycmaMethods):
    """CMA-ES with hooks for re-evaluation and adaptation.

    Keywords are the fields of the class's `Parameters`, or pycma options, which may also come
    as the dictionary `inopts`. `budget` is another name for the option `maxfevals`.
    """

    Parameters: ClassVar[type[parameters.Parameters]] = parameters.Parameters
    option_defaults: ClassVar[dict[str, Any]] = {}
    unused_options: ClassVar[tuple[str, ...]] = ()  # refused, so that none is ignored
    revision: ClassVar[int] = 1  # rises whenever the same seed would give other numbers
    restarts: ClassVar[str] = "none"
    schedules: ClassVar[dict[str, Schedule]] = {}  # its own, by name
    scheduled: ClassVar[tuple[str, ...]] = ()  # the parameters that those schedules may set
    needs_bounds: ClassVar[bool] = False  # whether it samples a box, and not around its start

    facts = Facts()
    _told: Array | None = None  # the latest generation's population
    _has_own_hooks = False  # whether the class is a user's
    _tally: own_hooks.Tally | None = None  # of such a class's latest generation
    _chosen_weights: Array | None = None  # while `constants` is asked for those of `choose_weights`

    # What traces show. An algorithm that adapts one keeps it up to date.
    eta_mean = 1.0
    eta_covariance = 1.0
    repeats = 1.0
    recorded_values: dict[str, float] = {}  # see `record`

    def __init__(
        self, x0: Any, sigma0: Any, inopts: dict[str, Any] | None = None, **keywords: Any
    ) -> None:
        start = read_start(x0)
        given = {**(inopts or {}), **keywords}
        given = {**(given.pop("options", None) or {}), **given}  # pycma's other name for inopts
        self.facts = given.pop("facts", self.facts)
        if (budget := given.pop("budget", None)) is not None:
            given["maxfevals"] = whole("budget", budget, 1)
        self.params: Any
        self.params, options = self.read_settings(given)
        popsize = options.setdefault("popsize", self.default_popsize(len(start)))
        if 2 * options.get("CMA_mu", 0) > popsize:
            raise InputError(f"CMA_mu must be at most half of popsize, which is {popsize}")
        if popsize * len(start) > MAX_POPULATION_NUMBERS:
            raise InputError(
                f"popsize times the dimension must be at most {MAX_POPULATION_NUMBERS:g}, "
                f"not {popsize} times {len(start)}"
            )
        self.rng = read_seed(options.get("seed"))
        super().__init__(start, sigma0, options)

        n = self.N
        if self.opts["tolx"] is None:
            dict.update(self.opts, tolx=1e-12 * float(self.stds.min()))
        if self.opts["maxiter"] is None:
            dict.update(self.opts, maxiter=int(1000 + 500 * (n + 3) ** 2 / math.sqrt(popsize)))
        if self.integers is not None and "tolflatfitness" not in options:
            self.opts["tolflatfitness"] += 10 * n  # the time to try each neighbouring value
        self._use_popsize(popsize)
        self.sp0 = self.sp
        self._monitor = Monitor(recent=10 + 30 * n // popsize)
        self._pending = None
        self.prepare()

    def __init_subclass__(cls) -> None:
        if not own_hooks.is_ours(cls):
            cls._has_own_hooks = True
            check_hooks(cls)

    @classmethod
    def _is_plain(cls, hook: str) -> bool:
        return getattr(cls, hook) is getattr(Strategy, hook)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        released.upgrade_strategy(self)

    @classmethod
    def read_settings(cls, given: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
        """Keywords, checked and split into the algorithm's parameters and pycma's options."""
        names = [item.name for item in fields(cls.Parameters)]
        options = read_options({k: v for k, v in given.items() if k not in names}, names)
        for name in cls.unused_options:
            if name in options and options[name] != cls.option_defaults.get(name):
                raise InputError(f"pycma's option {name!r} has no meaning for {cls.__name__}")
        own = cls.Parameters(**{k: v for k, v in given.items() if k in names})
        return own, cls.option_defaults | options

    # Hooks. They see noisy values only, and never call the objective.

    @classmethod
    def default_popsize(cls, dimension: int) -> int:
        return default_popsize(dimension)

    @classmethod
    def shot_defaults(cls, budget: int) -> dict[str, Any]:
        """Keywords for an objective whose calls cost time, whatever their number of repeats."""
        return {}

    def prepare(self) -> None:
        """Set up the algorithm's own state, once the distribution exists."""

    def constants(self, popsize: int) -> Constants:
        """Weights and learning rates for a population size."""
        parents = self.opts["CMA_mu"]
        parents = parents and min(parents, popsize // 2)
        return Constants(self.N, popsize, parents, self._chosen_weights)

    def sample(self) -> Array:
        """Draw a population, as rows. A user's hook only returns them.

        Ours also keep the steps y = B D z in units of sigma, and map the points into the bounds.
        """
        z = self.z = self._normal(self.sp.popsize)
        y, x = empty(z.shape), empty(z.shape)
        kernels.sample(z, self._transform, self.mean, self.sigma, self._scales, y, x)
        self.y = y
        return x if self.box is None and self.integers is None else self.inside(x)

    def choose_repeats(self, points: Array) -> Request:
        """Say what to evaluate, and how often. A point may be listed twice."""
        return Request(points)

    def combine(self, values: Array) -> Array | Request:
        """Turn the request's means into one number per sampled point, lower for a better one.

        A failed mean is inf. Return a `Request` to ask again, and be called with its means.
        """
        return values

    def rank(self, fitness: Array) -> Indices:
        """The population's indices, best first."""
        if len(fitness) > _FEW_VALUES:
            return fitness.argsort()
        kernels.argsort(fitness, order := empty(len(fitness), np.intp))
        return order

    def choose_weights(self, ranked: Array) -> Array:
        """This generation's recombination weights by rank, given `combine`'s numbers in order."""
        return np.concatenate((self.sp.positive, self.sp.negative))

    def propose(self, order: Indices) -> Step:
        """The update for a ranking. It changes nothing, so it can be tried on several."""
        k, n = self.sp, self.N
        shift, C, ps, pc = empty(n), empty((n, n)), empty(n), empty(n)
        factor = update.propose(
            order, self.z, self.y, self._transform, self.D, self.C, self.adapt_sigma.ps, self.pc,
            k.by_rank, k.popsize if k.active else k.mu, self.countiter,
            k.cs, k.cc, k.c1, k.mueff, k.damps, k.chi, k.cmean, k.decay,
            shift, C, ps, pc,
        )  # fmt: skip
        return Step(shift, factor, C, ps, pc)

    def adapt(self, step: Step) -> Step:
        """Learn from the proposed step, and return the one to take."""
        return step

    def stagnation_window(self) -> float:
        """The fewest generations over which progress is judged; 0 switches the rule off."""
        window = self.opts["tolstagnation"]
        return 120 + 30 * self.N / self.sp.popsize if window is None else window

    def own_reasons(self) -> dict[str, Any]:
        """The method's own reasons to stop, by name. It is asked once a generation has ended."""
        return {}

    @property
    def recommendation(self) -> Array:
        """The best guess at the optimum, and `result.xfavorite`."""
        return self.centre

    @property
    def takes_late_samples(self) -> bool:
        """Whether a generation may be any number of earlier samples, each evaluated once.

        `Optimizer` then skips `choose_repeats`, calls `skip_repeats` and sets `z` and `y`.
        """
        return all(map(self._is_plain, ("sample", "choose_repeats", "combine")))

    def late_samples(self, fresh: bool) -> Array:
        """The open generation's samples, or `fresh` ones that leave that generation as it is.

        A sample is two rows: its point, and its position before bounds and rounding.
        """
        es = copy.copy(self) if fresh else self
        points = es._whole(es.sample()) if fresh else es._points
        return np.stack((points, es.mean + es.unit * es.y), axis=1)

    def request_late(self, samples: Array) -> Request:
        """Open a generation that consists of these `late_samples`."""
        self.skip_repeats()
        self.set_popsize(len(samples))
        y = (samples[:, 1] - self.mean) / self.unit
        z = y.dot(self.B) / self.D
        lengths = np.linalg.norm(z, axis=1, keepdims=True).clip(1)
        # As for injected points: an old sample may lie further out than a new one could.
        cut = np.minimum(1, (math.sqrt(self.N) + 2) / lengths)
        self.z, self.y, self._points = z * cut, y * cut, samples[:, 0]
        self._pending, self.asks_again = Request(self._points), False
        return self._pending

    def skip_repeats(self) -> None:
        """Let `combine` expect one value per sample, whatever `choose_repeats` asked for."""

    def lost_with(self, missing: Any) -> Any:
        """The rows whose values are of no use, given a mask of those that were never told."""
        return missing

    def findings(self) -> Any:
        """What this run hands on to the method's own schedule, as `Run.findings`."""

    # Helpers for the hooks.

    @property
    def budget(self) -> float:
        """The evaluations to plan for."""
        limit = self.opts["maxfevals"]
        return limit if limit < math.inf else _ASSUMED_BUDGET

    @property
    def _spread(self) -> float:
        """The interquartile range of the last generation's values."""
        return interquartile_range(self.fit.fit)

    def record(self, **statistics: float) -> None:
        """Show these numbers of your own in histories and traces, each as a column."""
        numbers = {name: as_number(value, name) for name, value in statistics.items()}
        self.recorded_values = self.recorded_values | numbers

    def affordable(self, repeats: float, rows: int) -> int:
        """`repeats`, or fewer if the rest of the budget cannot pay for so many per row."""
        return max(1, int(min(repeats, (self.opts["maxfevals"] - self.countevals) / rows, 1e12)))

    def round_at_random(self, number: float) -> int:
        return int(number + self.rng.random())

    def set_popsize(
        self, popsize: int, dimension: int | None = None, CMA_recombination_weights: Any = None
    ) -> None:
        """Use this size from the next generation on. Unlike pycma's, it leaves sigma alone."""
        if dimension is not None and dimension != self.N:
            refuse("dimension", f"a strategy keeps its dimension, which is {self.N}")
        if CMA_recombination_weights is not None:
            refuse("CMA_recombination_weights", "a method sets them in choose_weights()")
        if popsize != self.sp.popsize:
            self._use_popsize(whole("popsize", popsize, 2, MAX_POPSIZE))
            self._pending, self.asks_again = None, False

    def _use_popsize(self, popsize: int) -> None:
        self.sp: Constants = self.constants(popsize).finish(self.opts)
        dict.update(self.opts, popsize=popsize)
        self.adapt_sigma.cs, self.adapt_sigma.damps = self.sp.cs, self.sp.damps

    # One generation.

    def request(self) -> Request:
        """The points to evaluate next, with a number of repeats for each.

        They start a generation, unless the open one asks again.
        """
        if self.asks_again:
            return self._open_request()
        points = self.sample()
        return self._request_for(points if self.integers is None else self._whole(points))

    def _request_for(self, points: Array) -> Request:
        if not self.countiter and self._pending is None:
            self.timer.reset()  # `timeout` counts from here, as in pycma
        self._points, self.asks_again = points, False
        request = self._pending = self.choose_repeats(points)
        if self.integers is not None:  # a method may have added points of its own
            request.points = self._whole(request.points)
        return request

    def answer(self, values: Any) -> None:
        """Take the mean value of each point of the request.

        That ends the generation and raises `countiter`, unless the method asks again.
        """
        request = self._pending or self._open_request()
        values = as_values(values, len(request.points))
        first, lowest = kernels.lowest(values)
        if first < 0:
            values = np.where(np.isfinite(values), values, np.inf)
            first, lowest = int(values.argmin()), float(values.min())
        self._pending = None
        self.countiter += 1
        self.countevals += request.evaluations
        best = self.best
        best.evalsall = self.countevals
        if not self.asks_again or lowest < best.last.f:
            best.last.x, best.last.f = request.points[first], lowest
        if lowest < best.f:
            best.x, best.f, best.evals = best.last.x.copy(), lowest, self.countevals
        observed = None  # the objective's values, where a user's `combine` may return others
        if self._has_own_hooks:
            values, observed = own_hooks.observe(self, request, values)
        fitness = self.combine(values)
        self.asks_again = isinstance(fitness, Request)
        if isinstance(fitness, Request):
            self._pending = fitness
            self.countiter -= 1
            return
        order = self.rank(fitness)
        least, quartile = self._record(fitness if observed is None else observed, order)
        if least < math.inf and self._tally:
            self._monitor.breakdown = own_hooks.take_step(self, fitness, order, self._tally.sigma)
        elif least < math.inf:
            step = self.adapt(self.propose(order))
            rate = self.eta_covariance * (self.sp.c1 + self.sp.cmu)
            self._monitor.breakdown = self._commit(step, rate)
        self._monitor.record(self, least, quartile)

    def _record(self, values: Array, order: Indices) -> tuple[float, float]:
        """Fill in pycma's `fit`. Returns the least value and the upper quartile."""
        fit, size, rising = self.fit, len(values), False
        ranked = fit.fit = empty(size)
        if len(order) == size:
            rising, least, fit.median, quartile = kernels.gather(values, order, ranked)
        if not rising:  # the method ranks by something else
            _, least, fit.median, quartile = kernels.gather(values, values.argsort(), ranked)
        fit.idx, self._told = order, self._points
        fit.hist.insert(0, least)
        del fit.hist[10 + 30 * self.N // size :]  # as in pycma
        if self.countiter % 5 == 0:
            fit.histbest.insert(0, least)
            fit.histmedian.insert(0, fit.median)
            del fit.histbest[_LONG_HISTORY:], fit.histmedian[_LONG_HISTORY:]
        return least, quartile

    # What a run has come to.

    @property
    def pop_sorted(self) -> Array | None:
        """The latest generation's population, best first."""
        return None if self._told is None else self._told[self.fit.idx]

    @pop_sorted.setter
    def pop_sorted(self, points: None) -> None:
        """pycma's own code only clears it."""

    def stop(
        self,
        check: bool = True,
        ignore_list: Iterable[str] = (),
        check_in_same_iteration: bool = False,
        get_value: str | None = None,
    ) -> Any:
        """The reasons to stop, as a dictionary by name; empty while there are none.

        Args:
            check: Makes no difference, since the reasons are always up to date.
            ignore_list: Names to leave out.
            check_in_same_iteration: Makes no difference either.
            get_value: A rule's name. The result is then the number that the rule compares with
                its limit, or None if there is none.
        """
        if get_value:
            return self._monitor.measure(self, get_value)
        reasons = self._monitor.reasons(self)
        if self.countiter and (own := self.own_reasons()):
            reasons.update(own)
        if ignore_list:
            for name in [ignore_list] if isinstance(ignore_list, str) else ignore_list:
                reasons.pop(name, None)
        return reasons

    @property
    def _result0(self) -> Any:
        """What `cma.fmin` returns."""
        return super()._result0._replace(xfavorite=self.recommendation.copy())

    @property
    def result(self) -> Any:
        """pycma's result. Under noise the answer is `xfavorite`; `xbest` is a lucky sample."""
        result = super().result
        return type(result)(**result._asdict() | {"xfavorite": self.recommendation.copy()})
