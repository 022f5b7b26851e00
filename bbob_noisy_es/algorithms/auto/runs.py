"""`auto`'s CMA-ES: a model, and rank weights for noise. On its own it is revision 1."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import (
    Array,
    Constants,
    Parameters,
    Request,
    Step,
    Strategy,
    choice,
    default_popsize,
    parameter,
)
from ...core.update import mean_axis
from . import weights as rank_weights
from .model import LocalModel

_MAX_MODEL_DIMENSION = 100
_TRUSTED_ERROR = 0.25  # of the spread of the population's predicted values
_MODEL_RADIUS = 2.0
_PROBE_PERIOD = 8  # evaluations per dimension between evaluations of the recommendation
_HOPELESS = 30  # interquartile ranges above the level to beat
_HOLD_EVIDENCE = 1.0  # in standard errors of one generation
_POLISH_EVIDENCE = 4.5
_SHORT_POLISH_FROM = 0.25
SHORT_LAST_RUN = 225  # a smaller population than this means a small budget
_WIDENING, _MAX_WIDENINGS = 1.05, 80


@dataclass
class AutoParameters(Parameters):
    # Switches, for the ablation.
    model: bool = True
    weights: str = choice("adaptive", "standard")
    hold: bool = True
    polish: bool = True
    probe: bool = True
    # Set by the schedule. "any" is like a first run at the default population, else "large".
    stage: str = choice("any", "small", "large", "patient", "last")
    level_to_beat: float | None = parameter(None, -math.inf)
    stage_repeats: int = parameter(1, 1, 1e12)


class Auto(Strategy):
    """Ours, for unknown noise: a model while it fits, then rank weights that suit the noise."""

    Parameters = AutoParameters
    option_defaults = {"maxiter": math.inf}
    unused_options = ("CMA_mu", "CMA_active")
    restarts = suite_restarts = "auto"
    suite_random_start = False
    _weights, _covariance_rate = "symmetric", 0.6
    _polish_from = 0.4  # of the last run's budget
    _confirmed: Array | None = None  # the model's optimum, if its value bore the model out

    def _is_noisy_stage(self, popsize: int) -> bool:
        stage = self.params.stage
        return popsize > default_popsize(self.N) if stage == "any" else stage != "small"

    def constants(self, popsize: int) -> Constants:
        if not self._is_noisy_stage(popsize):
            return super().constants(popsize)
        name = self._weights if self.params.weights == "adaptive" else "standard"
        return rank_weights.constants_for(name, self.N, popsize, self._covariance_rate)

    def prepare(self) -> None:
        p = self.params
        first = p.stage == "any" and not self._is_noisy_stage(self.popsize)
        self._model = (
            LocalModel(self.N) if p.model and first and self.N <= _MAX_MODEL_DIMENSION else None
        )
        self._to_evaluate, self._misses = self.popsize, 0
        self._merits, self._evidence = np.zeros((2, len(rank_weights.NAMES)))
        self._average, self._averaged = self.mean, 0.0
        self._widenings: int | None = None  # left to do; None until polishing begins
        self.repeats = p.stage_repeats

    # Choosing what to evaluate.

    def choose_repeats(self, points: Array) -> Request:
        model, size = self._model, len(points)
        self._chosen: Any = slice(None)
        if model and model.ready and (self._to_evaluate < size or self._misses <= 2):
            self._extra = model.optimum(_MODEL_RADIUS)[None]
            self._aim_first_sample(self._extra[0], points)
            if self._to_evaluate < size:
                predicted = model.predict(self.mean + self.unit * self.y[1:])
                self._chosen = 1 + np.sort(predicted.argsort()[: self._to_evaluate])
        else:
            period = max(1, round(_PROBE_PERIOD * self.N / size))
            due = self.params.probe and self.countiter % period == 0
            self._extra = self._favourite()[None][: int(due)]
        rows = np.concatenate((self.inside(self._extra), points[self._chosen]))
        return Request(rows, self.params.stage_repeats)

    @property
    def takes_late_samples(self) -> bool:
        # The weights for noise would take an old sample's step again, and overshoot.
        plain = self.params.stage_repeats == 1 and not self._is_noisy_stage(self.popsize)
        return plain and type(self).choose_repeats is Auto.choose_repeats

    def skip_repeats(self) -> None:
        self._extra, self._chosen = self._extra[:0], slice(None)
        self.params.stage = "small"  # a generation may now be larger, but not for noise

    def _aim_first_sample(self, target: Array, points: Array) -> None:
        """Let the model's optimum pull on the mean, by a step no longer than a usual one."""
        y = (target - self.mean) / self.unit
        z = y.dot(self.B) / self.D
        cut = math.sqrt(self.N / max(self.N, z.dot(z)))
        self.z[0], self.y[0] = cut * z, cut * y
        points[0] = self.to_points(self.y[:1])[0]

    def combine(self, values: Array) -> Array:
        model, own, size = self._model, values[len(self._extra) :], self.popsize
        self._confirmed = None
        if model is None:
            return own
        population = self.mean + self.unit * self.y
        usable = np.abs(values).max() < 1e100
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
        spread = np.sort(predicted).item(3 * size // 4) - predicted.min()
        trusted = model.error(max(8, len(values))) < _TRUSTED_ERROR * spread
        self._misses = 0 if trusted else self._misses + 1
        if trusted and len(own) < size and values.argmin() == 0:
            self._confirmed = self._extra[0]
        count = self._to_evaluate
        self._to_evaluate = max(1, count // 2) if trusted else min(size, 2 * count)
        return predicted if trusted or len(own) < size else own

    # Adapting to noise.

    def adapt(self, step: Step) -> Step:
        if not self._is_noisy_stage(self.popsize):
            return step
        p = self.params
        self._weigh_evidence()
        if p.stage in ("patient", "last") and (axis := mean_axis(step.C)):
            growth = axis / (mean_axis(self.C) or axis)
            weak = self.countiter > 10 and self._evidence.max() < _HOLD_EVIDENCE
            if p.stage == "last" and p.polish and self._is_polishing():
                step.sigma_factor = self._widening() / growth
            elif p.hold and weak:
                step.sigma_factor = 1 / growth  # shrinking now would lose what signal is left
            self._average_in(step, growth * step.sigma_factor)
        return step

    def _weigh_evidence(self) -> None:
        """Near an optimum short steps are better. See how clearly each weighting shows that."""
        shortness = (self.N - np.vecdot(self.z, self.z)).take(self.fit.idx) / math.sqrt(2 * self.N)
        scores = rank_weights.contrasts(self.N, self.popsize).dot(shortness)  # N(0, 1) by chance
        self._evidence = 0.9 * self._evidence + 0.1 * scores
        self._merits = 0.98 * self._merits + 0.02 * scores
        best = rank_weights.NAMES[self._merits.argmax()]
        if best != self._weights:
            self._weights = best
            self._use_popsize(self.popsize)

    def _is_polishing(self) -> bool:
        share = _SHORT_POLISH_FROM if self.popsize < SHORT_LAST_RUN else self._polish_from
        late = self.countevals > share * self.budget
        if self._widenings is None and late and self._averaged > self.countiter / 4:
            self._widenings, self._evidence = _MAX_WIDENINGS, 0 * self._evidence
        return self._widenings is not None

    def _widening(self) -> float:
        """Widen until the curvature stands out of the noise; then keep that width, and average."""
        if not self._widenings:
            return 1.0
        # A small population cannot give that much evidence, however wide it is.
        enough = _POLISH_EVIDENCE * min(1.0, self.popsize / SHORT_LAST_RUN)
        self._widenings = 0 if self._evidence.max() > enough else self._widenings - 1
        self._averaged = 0.0
        return _WIDENING

    def _average_in(self, step: Step, growth: float) -> None:
        """Average the means, forgetting those from when the distribution was wider."""
        self._averaged = min(self.countiter, self._averaged * min(growth, 2) ** 8 + 1)
        change = self.mean + self.unit * step.shift - self._average
        self._average = self._average + change * (2 / (self._averaged + 1))

    def _favourite(self) -> Array:
        return self._average if self.params.stage == "last" and self.params.polish else self.mean

    @property
    def recommendation(self) -> Array:
        point = self._favourite() if self._confirmed is None else self._confirmed
        return self.inside(point[None])[0]

    # Stopping.

    def stagnation_window(self) -> float:
        if self.opts["tolstagnation"] is not None:
            return super().stagnation_window()
        doublings = max(0.0, math.log2(self.popsize / default_popsize(self.N)))
        return 0 if self.params.stage == "last" else 20 + 30 * self.N / self.popsize + 8 * doublings

    def own_reasons(self) -> dict[str, Any]:
        level = self.params.level_to_beat
        hopeless = level is not None and self.fit.median - _HOPELESS * self._spread > level
        return {"hopeless": level} if hopeless else {}
