"""The part of `auto` that ranks points by a model, and so evaluates fewer of them."""

import math
from typing import Any

import numpy as np

from ...core import Array, Strategy
from .model import LocalModel
from .shape import MAX_CORRELATED

# All are tuned.
_TRUSTED_ERROR = 0.25  # of the spread of the population's predicted values
_RADIUS = 2.0  # the longest step to the model's optimum, in usual steps
_STREAK = 4  # generations in a row, since a model can fit by luck
_SELDOM = 0.25  # of the generations
SLOW_RATE = 0.025  # the newest generation's weight in a slow moving average


class ModelAssisted(Strategy):
    """A generation evaluates the `_extra` points, and then the `_chosen` samples."""

    _fit_share = 1.0  # of the recent generations, those in which the model fitted
    _confirmed: Array | None = None  # the model's optimum, if its value bore the model out

    def _begin_model(self, wanted: bool) -> None:
        self._model = LocalModel(self.N) if wanted and self.N <= MAX_CORRELATED else None
        self._to_evaluate, self._misses, self._hits = self.popsize, 0, 0
        if self._model and self.facts.evaluated:
            self._recall(self._model, *self.facts.evaluated)

    def _recall(self, model: LocalModel, points: Array, values: Array) -> None:
        """Begin the model with the earlier evaluations, the nearest last since it keeps those."""
        whitening = (self.B.T / self.unit).T / math.sqrt(self.N)
        usable = np.flatnonzero(np.abs(values) < 1e100)
        distances = np.linalg.norm((points[usable] - self.centre).dot(whitening), axis=1)
        rows = usable[distances.argsort(kind="stable")[::-1]]
        if len(rows) > self.N:
            model.learn(self._unfolded(points[rows]), values[rows], self.mean, whitening)

    @property
    def _model_fits(self) -> bool:
        return self._hits >= _STREAK

    def _choose_by_model(self, points: Array) -> bool:
        """Choose the model's optimum and the samples that it ranks best. False if it cannot."""
        model, size = self._model, len(points)
        self._chosen: Any = slice(None)
        if not (model and model.ready and (self._to_evaluate < size or self._misses <= 2)):
            return False
        self._extra = model.optimum(_RADIUS)[None]
        self._aim_first_sample(self._extra[0], points)
        if self._to_evaluate < size:
            predicted = model.predict(self.mean + self.unit * self.y[1:])
            self._chosen = 1 + np.sort(predicted.argsort()[: self._to_evaluate])
        return True

    def _aim_first_sample(self, target: Array, points: Array) -> None:
        """Let the model's optimum pull on the mean, by a step no longer than a usual one."""
        y = (target - self.mean) / self.unit
        z = y.dot(self.B) / self.D
        cut = math.sqrt(self.N / max(self.N, z.dot(z)))
        self.z[0], self.y[0] = cut * z, cut * y
        points[:1] = self.to_points(self.y[:1])

    def _fitness(self, values: Array) -> Array:
        """A value per sample: the model's where it is trusted or some were not evaluated."""
        model, own, size = self._model, values[len(self._extra) :], self.popsize
        self._confirmed = None
        if model is None:
            return own
        population = self.mean + self.unit * self.y
        usable = np.count_nonzero(abs(values) < 1e100) == len(values)
        if usable:
            rows = np.concatenate((self._extra, population[self._chosen]))
            whitening = (self.B.T / self.unit).T / (self.D * math.sqrt(self.N))
            model.learn(rows, values, self.mean, whitening)
        if not (usable and model.ready):
            self._model = None  # a smooth model cannot tell where the objective fails
            fitness = np.full(size, own.max())
            fitness[self._chosen] = own
            return fitness
        predicted = model.predict(population)
        ranked = np.sort(predicted)
        spread = ranked.item(3 * size // 4) - ranked.item(0)
        trusted = model.error(max(8, len(values))) < _TRUSTED_ERROR * spread
        self._misses = 0 if trusted else self._misses + 1
        if trusted and len(own) < size and values.argmin() == 0:
            self._confirmed = self._extra[0]
        count = self._to_evaluate
        self._to_evaluate = max(1, count // 2) if trusted else min(size, 2 * count)
        return predicted if trusted or len(own) < size else own

    def _review_model(self) -> None:
        """After a generation: count how often the model fits, and drop one that seldom does."""
        self._hits = self._hits + 1 if self._model and not self._misses else 0
        self._fit_share += SLOW_RATE / 2 * (bool(self._hits) - self._fit_share)
        if self._model and self._model.is_partial and self._fit_share < _SELDOM:
            self._model = None  # its fits are luck, and its ranks keep C from learning the shape
