"""A sampler for Optuna: a loop around `Optimizer` that keeps its log in the study.

Each trial notes which trial was asked for before it, and which were told in between. A new
sampler replays those notes, and so goes on exactly where another stopped.
"""

import math
import threading
import uuid
import warnings
from collections import defaultdict
from statistics import fmean
from typing import Any

import numpy as np

try:
    from optuna import Study
    from optuna.distributions import BaseDistribution, CategoricalDistribution, IntDistribution
    from optuna.samplers import BaseSampler, RandomSampler
    from optuna.search_space import intersection_search_space
    from optuna.study import StudyDirection
    from optuna.trial import FrozenTrial, TrialState
except ImportError as error:
    raise ImportError("the sampler needs Optuna. Install it with: pip install optuna") from error

from .algorithms import find
from .core import Array, Strategy
from .core.options import read_seed
from .search.candidates import Candidate
from .search.optimizer import Optimizer
from .search.phases import BudgetTooSmall
from .search.variables import Sides
from .support.checks import InputError, real, whole

__all__ = ["Sampler"]

_NOTE = "bbob-noisy-es:1"  # the key of a trial's note, with the version of its format
_FROM_THE_STUDY = ("bounds", "integrality", "maximize", "evaluated", "paired", "shots")
Space = dict[str, Any]


class Sampler(BaseSampler):
    """Optuna's sampler for noisy objectives with numeric parameters.

    ```python
    sampler = Sampler(budget=600, seed=1)
    study = optuna.create_study(sampler=sampler)
    study.optimize(objective, n_trials=600)
    sampler.recommend(study)
    ```

    Pruned and failed trials rank last. A study can be resumed with a new sampler.

    Args:
        budget: The number of trials that the study will have in all. The last few per cent
            choose the recommendation. Trials beyond the budget repeat it.
        seed: An integer or a NumPy `Generator`.
        algorithm: A method's name, or a subclass of `Strategy`.
        x0: Start values by name. By default those of the first trial if that was enqueued, and
            else the middle of each range.
        sigma0: The first step size, as a share of each range.
        independent_sampler: For the first trial, and for categorical and conditional parameters.
            By default `RandomSampler`.
        warn_independent_sampling: Whether to warn of each such parameter.
        **options: The algorithm's parameters, `restarts`, and pycma's options.
    """

    def __init__(
        self,
        budget: float = 1000,
        *,
        seed: int | np.random.Generator | None = None,
        algorithm: str | type[Strategy] = "auto",
        x0: dict[str, float] | None = None,
        sigma0: float = 0.25,
        independent_sampler: BaseSampler | None = None,
        warn_independent_sampling: bool = True,
        **options: Any,
    ) -> None:
        for name in options.keys() & _FROM_THE_STUDY:
            raise InputError(f"Sampler does not take {name!r}: the study describes the problem")
        self._budget, self._rng = whole("budget", budget, 1), read_seed(seed)
        self._settings = options | {"algorithm": find(algorithm), "x0": dict(x0 or {})}
        self._settings["sigma0"] = real("sigma0", sigma0, 0, above=True)
        self._other = independent_sampler or RandomSampler(int(self._rng.integers(2**31)))
        self._warns, self._warned = warn_independent_sampling, set[str]()
        self._sessions: dict[str, _Session] = {}
        self._lock = threading.Lock()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_lock": None, "_sessions": {}}  # the study has all that they hold

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.Lock())

    def recommend(self, study: Study) -> dict[str, Any]:
        """The best parameters so far. Under noise, `study.best_params` is only the luckiest trial.

        A categorical parameter gets the choice with the best mean in the study's later half.

        Raises:
            ValueError: No trial is complete.
        """
        trials = study.get_trials(deepcopy=False)
        complete = [trial for trial in trials if trial.state == TrialState.COMPLETE]
        if not complete:
            raise InputError("there is nothing to recommend until a trial is complete")
        found = _best_of_the_rest(complete[len(complete) // 2 :], _is_maximised(study))
        if space := _numeric_space(trials):
            with self._lock:
                session = self._session(study, trials, space, len(trials))
                found |= _decode(space, session.optimizer.estimate)
        return found

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> Space:
        _is_maximised(study)
        return _numeric_space(study.get_trials(deepcopy=False))

    def sample_relative(self, study: Study, trial: FrozenTrial, search_space: Space) -> Space:
        if not search_space:
            return {}
        with self._lock:
            trials = study.get_trials(deepcopy=False)
            session = self._session(study, trials, search_space, trial.number)
            x, note = session.ask(trial.number, max(self._budget, session.budget))
            study._storage.set_trial_system_attr(trial._trial_id, _NOTE, note)
        if trial.number >= session.budget:
            self._warn(
                f"the study is past the budget of {session.budget} trials, so further ones "
                "repeat the recommendation. A Sampler with a larger budget would go on"
            )
        return _decode(search_space, x)

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        categorical = isinstance(param_distribution, CategoricalDistribution)
        if self._warns and (
            categorical or _NOTE in study._storage.get_trial_system_attrs(trial._trial_id)
        ):
            self._warn(
                f"{param_name!r} is sampled independently, by {type(self._other).__name__}: "
                "Sampler searches only numeric parameters that every trial has. "
                "warn_independent_sampling=False silences this"
            )
        return self._other.sample_independent(study, trial, param_name, param_distribution)

    def before_trial(self, study: Study, trial: FrozenTrial) -> None:
        self._other.before_trial(study, trial)

    def after_trial(self, study: Study, trial: FrozenTrial, state: Any, values: Any) -> None:
        self._other.after_trial(study, trial, state, values)

    def reseed_rng(self) -> None:
        self._other.reseed_rng()  # threads share one search, which needs no other seed

    def _warn(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            warnings.warn(message, stacklevel=3)

    def _session(self, study: Study, trials: list[Any], space: Space, first: int) -> "_Session":
        """The study's search, told all that is finished: ours, a replayed one, or a new one."""
        settings = self._settings | {"maximize": _is_maximised(study)}
        session = self._sessions.get(study.study_name)
        if not (session and session.space == space and session.belongs_to(trials)):
            session = _replay(trials, space, settings)
        if not session:
            running = [t.number for t in trials[:first] if not t.state.is_finished()]
            origin = {"first": first, "running": running, "budget": self._budget}
            origin["seed"] = int(self._rng.integers(2**53))
            session = _Session(trials, space, settings, origin)
        self._sessions[study.study_name] = session
        session.tell(trials, [n for n in session.out if trials[n].state.is_finished()])
        return session


class _Session:
    """One search on one space. It begins at trial `first`, with what the earlier ones found."""

    def __init__(self, trials: list[Any], space: Space, settings: Space, origin: Space) -> None:
        self.space, self.budget, self._origin = space, origin["budget"], origin
        self.out: dict[int, Candidate] = {}
        self.last: tuple[int, Space] | None = None  # the latest trial, and its note
        self._told: list[int] = []
        known = [
            trial
            for trial in trials[: origin["first"]]
            if trial.state == TrialState.COMPLETE and trial.number not in origin["running"]
        ]
        known = [t for t in known if all(t.distributions.get(k) == d for k, d in space.items())]
        lower, upper, integers = map(np.array, zip(*map(_axis, space.values()), strict=True))
        x0 = _encode(space, trials[0].system_attrs.get("fixed_params", {}) | settings["x0"])
        settings = settings | {"x0": x0, "sigma0": settings["sigma0"] * (upper - lower)}
        settings |= {"bounds": Sides(lower, upper), "integrality": integers, "seed": origin["seed"]}
        settings["evaluated"] = [_encode(space, t.params) for t in known], [t.value for t in known]
        self._size = max(1, self.budget - origin["first"])
        while True:
            try:
                self.optimizer = Optimizer(budget=self._size, **settings)
                break
            except BudgetTooSmall:  # the study then ends before the search does
                self._size *= 2

    def belongs_to(self, trials: list[Any]) -> bool:
        number, note = self.last or (len(trials), None)
        return number < len(trials) and trials[number].system_attrs.get(_NOTE) == note

    def tell(self, trials: list[Any], numbers: list[int]) -> None:
        for number in numbers:
            trial, candidate = trials[number], self.out.pop(number)
            if self.is_at(trial, candidate.x):  # an enqueued trial has values of its own
                complete = trial.state == TrialState.COMPLETE
                self.optimizer.tell(candidate, trial.value if complete else math.nan)
        self._told += numbers

    def ask(self, number: int, budget: int) -> tuple[Array, Space]:
        """The point for a trial, and its note."""
        first = self._origin["first"]
        if budget > self.budget:
            self.budget, self._size = budget, max(self._size, budget - first)
            self.optimizer.extend(self._size)
        # Trials that this search did not ask for use up the study's budget too.
        self.optimizer.charge(max(0, number - first - self.optimizer.spent))
        note: Space = {"after": self.last[0]} if self.last else {"origin": self._origin}
        note |= {"told": self._told, "budget": budget, "tag": uuid.uuid4().hex[:8]}
        self.last, self._told = (number, note), []
        for candidate in self.optimizer.ask(1):
            self.out[number] = candidate
            return candidate.x, note
        return self.optimizer.estimate, note

    def is_at(self, trial: FrozenTrial, x: Array) -> bool:
        wanted = _decode(self.space, x)
        return all(
            math.isclose(trial.params[name], value, rel_tol=1e-9)
            for name, value in wanted.items()
            if trial.distributions.get(name) == self.space[name]
        )


def _replay(trials: list[Any], space: Space, settings: Space) -> _Session | None:
    """The search that the notes describe, unless these settings would have made other trials."""
    noted = {t.number: t.system_attrs[_NOTE] for t in trials if _NOTE in t.system_attrs}
    followed = {note.get("after") for note in noted.values()}
    chain = [number for number in noted if number not in followed][-1:]
    while chain and (before := noted[chain[-1]].get("after")) in noted and len(chain) < len(noted):
        chain.append(before)
    if not chain or "origin" not in noted[chain[-1]]:
        return None
    session = _Session(trials, space, settings, noted[chain[-1]]["origin"])
    for number in reversed(chain):
        note, trial = noted[number], trials[number]
        if not set(note["told"]) <= session.out.keys():
            return None
        session.tell(trials, note["told"])
        x, _ = session.ask(number, note["budget"])
        if not session.is_at(trial, x) and "fixed_params" not in trial.system_attrs:
            return None
        session.last = number, note
    return session


def _is_maximised(study: Study) -> bool:
    if len(study.directions) > 1:
        raise InputError("Sampler takes one objective, but the study has several")
    return study.direction == StudyDirection.MAXIMIZE


def _numeric_space(trials: list[FrozenTrial]) -> Space:
    space = intersection_search_space(trials).items()
    return {k: d for k, d in space if not (isinstance(d, CategoricalDistribution) or d.single())}


def _axis(kind: Any) -> tuple[float, float, bool]:
    """The ends of the search's variable for a parameter, and whether it counts steps."""
    if kind.step and not kind.log:
        return 0.0, float(round((kind.high - kind.low) / kind.step)), True
    return 0.0, 1.0, False


def _ends(kind: Any) -> tuple[float, float]:
    if not kind.log:
        return kind.low, kind.high
    margin = 0.5 * isinstance(kind, IntDistribution)
    return math.log(kind.low - margin), math.log(kind.high + margin)


def _encode(space: Space, params: dict[str, Any]) -> Array:
    """A missing parameter lies in the middle of its range."""
    x = []
    for name, kind in space.items():
        (_, last, counts), (low, high), share = _axis(kind), _ends(kind), 0.5
        if name in params:
            value = min(max(real(name, params[name]), kind.low), kind.high)
            share = ((math.log(value) if kind.log else value) - low) / (high - low)
        x.append(round(share * last) if counts else share)
    return np.array(x, dtype=float)


def _decode(space: Space, x: Array) -> dict[str, Any]:
    params = {}
    for (name, kind), position in zip(space.items(), x.tolist(), strict=True):
        low, high = _ends(kind)
        value = low + position * (kind.step if _axis(kind)[2] else high - low)
        value = min(max(math.exp(value) if kind.log else value, kind.low), kind.high)
        params[name] = round(value) if isinstance(kind, IntDistribution) else float(value)
    return params


def _best_of_the_rest(trials: list[Any], maximised: bool) -> dict[str, Any]:
    """The parameters of the best trial among those with the best categorical choices."""
    sign = -1 if maximised else 1
    values: Any = defaultdict(lambda: defaultdict(list))
    for trial in trials:
        for name, kind in trial.distributions.items():
            if isinstance(kind, CategoricalDistribution) and math.isfinite(trial.value):
                values[name][trial.params[name]].append(sign * trial.value)
    best = {name: min(by, key=lambda c: fmean(by[c])) for name, by in values.items()}

    def distance(trial: Any) -> tuple[int, float]:
        return sum(trial.params.get(k, v) != v for k, v in best.items()), sign * trial.value

    return {name: best.get(name, v) for name, v in min(trials, key=distance).params.items()}
