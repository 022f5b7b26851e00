"""When each check is made, and what follows from it."""

import numpy as np

from ...core import Array, Request
from ...support.schema import saved
from ..batch import Batch
from ..search import Search
from .levels import Levels
from .losses import Losses
from .scales import Fold, Scales

_SCALES_FROM = 0.1, 40  # the earlier of this share of the budget, and evaluations per variable
_SHORT = 1000  # evaluations. Beyond them the final rounds are a small share anyway
_SCALES_COST = 1 / 12, 1 / 5  # of the budget, at most: for the first round, and for all


@saved(
    "search-checks",
    "levels losses wanted batch made _variables _due _scales _for_scales _of_scales",
)
class Checks:
    """Values are the search's. A check's values are read after the next generation."""

    def __init__(self, start: Array, variables: list[int] | None, paired: bool) -> None:
        """`variables` lack a bound."""
        self.levels, self.losses = Levels(), Losses(start, paired)
        self.wanted: Request | None = None
        self.batch: Batch | None = None  # the latest check's calls, until they are read
        self.made = self._for_scales = 0  # checks, and evaluations
        self._variables, self._due = variables or [], 0.0
        self._scales: Scales | None = None
        self._of_scales = False  # whose the latest check is

    def add(self, request: Request, values: Array) -> Array:
        """Take a generation, and return the values for the method."""
        if self.losses.evaluations < _SHORT and request.evaluations == len(values):
            self.levels.add_repeats(request.points, values)
        else:
            self.levels.forget_repeats()
        return self.losses.add(request, values, self.levels, self.levels.add(values))

    @property
    def has_obvious_gain(self) -> bool:
        losses, levels = self.losses, self.levels
        return levels.has_obvious_gain and not (losses.is_modelled or losses.suspected(levels))

    def read(self, values: Array | None) -> None:
        """Take the values of the latest check, if there was one."""
        batch, self.batch, self.wanted = self.batch, None, None
        if batch and values is not None:
            if self._scales and self._of_scales:
                self._scales.answer(values)
            else:
                self.losses.answer(batch.request, values)

    def review(
        self,
        search: Search,
        values: Array | None,
        budget: int,
        room: int,
        fold: Fold,
    ) -> bool:
        """Read the latest check's `values`, and plan the next. True if the search began anew."""
        self.read(values)
        if self.losses.is_testing and self.losses.begins_model(
            search.latest, _sigma(search), budget, room
        ):
            return search.begin_anew("rare losses", search.setup.x0)
        if self._variables and not self._scales and self._is_due(search, budget):
            self._begin_scales(search, fold, budget)
        self._of_scales = self._scales is not None
        if not self._scales:
            request = self.losses.request(self.levels, budget, room)
            spare = search.setup.facts.batch <= _SCALES_COST[0] * budget  # it spoils a batch
            self.wanted = request if request and spare and request.evaluations <= room / 2 else None
        elif (request := self._scales.request(fold)) and self._affords(
            request, search, budget, room
        ):
            self.wanted = request
        else:
            mended, self._scales = self._scales.mended(sigma := _sigma(search)), None
            if mended:  # the others may show their effect once these have settled
                self._variables = [i for i in self._variables if mended[1][i] == sigma[i]]
                self._due = search.evaluations
                return search.begin_anew("scale", *mended)
            self._variables = []
        return False

    def _is_due(self, search: Search, budget: int) -> bool:
        calls = _SCALES_FROM[1] * search.es.N * search.es.repeats
        return search.evaluations >= self._due + min(_SCALES_FROM[0] * budget, calls)

    def _begin_scales(self, search: Search, fold: Fold, budget: int) -> None:
        centre = fold(search.es.recommendation)
        scales = Scales(search.es, centre, _sigma(search), self._variables, self.levels.spread)
        first = scales.request(fold)
        if self.levels.spread > 0 and first and _cost(first, search) <= _SCALES_COST[0] * budget:
            self._scales = scales
        else:
            self._variables = []

    def _affords(self, request: Request, search: Search, budget: int, room: int) -> bool:
        self._for_scales += _cost(request, search)
        return self._for_scales <= _SCALES_COST[1] * budget and request.evaluations <= room / 2


def _cost(request: Request, search: Search) -> int:
    """A check spoils the batch that it falls into."""
    return max(request.evaluations, search.setup.facts.batch)


def _sigma(search: Search) -> Array:
    return np.broadcast_to(np.asarray(search.setup.sigma0, dtype=float), search.es.N)
