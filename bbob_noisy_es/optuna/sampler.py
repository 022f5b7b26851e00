"""The sampler, and the notes by which all its copies follow one plan.

Each trial notes which trials were told before it was asked for, and what it was given. A sampler
replays the notes that it has not seen: those of other processes, or of a study that is resumed.
"""

import copy
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from optuna import Study
from optuna.distributions import BaseDistribution, CategoricalDistribution
from optuna.samplers import BaseSampler, TPESampler
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState
from scipy.optimize import OptimizeResult

from ..algorithms import find
from ..core import Strategy
from ..core.options import read_seed
from ..support.checks import InputError, real, whole
from .plan import Plan, Proposal
from .ranges import value_at

_NOTE = "bbob-noisy-es:3"  # the key of a trial's note, with the version of its format
_FROM_THE_STUDY = (
    *("bounds", "integrality", "log_scale", "constraints", "noisy_constraints"),
    *("probability", "maximize", "evaluated", "paired", "shots"),
)
_RANDOM_TRIALS = 20
_PATIENCE, _PAUSE = 2.0, 0.002  # seconds to wait for an earlier trial's note, and between looks

Note = dict[str, Any]


@dataclass
class _Replay:
    plan: Plan
    number: int = -1  # of the latest trial that it has followed
    note: Note | None = None


class Sampler(BaseSampler):
    """Optuna's sampler for noisy objectives.

    ```python
    sampler = Sampler(budget=600, seed=1)
    study = optuna.create_study(sampler=sampler)
    study.optimize(objective, n_trials=600)
    sampler.recommend(study)
    ```

    A study can be resumed with a new sampler, and shared by threads and processes.

    Args:
        budget: The number of trials that the study will have in all. The last few per cent
            choose the recommendation. Trials beyond the budget repeat it.
        seed: An integer or a NumPy `Generator`.
        algorithm: A method's name, or a subclass of `Strategy`.
        x0: Start values by name. By default those of the first trial if that was enqueued, and
            else the middle of each range.
        sigma0: The first step size, as a share of each range.
        constraints_func: Gives a complete or pruned trial's constraint values, as for Optuna's
            samplers. The mean of each must be at most 0.
        independent_sampler: For the first trial, and for the first quarter of a study with
            categorical parameters. By default `TPESampler`.
        warn_independent_sampling: Whether to warn of a parameter that is left to it after that.
        **options: The algorithm's parameters, `restarts`, and pycma's options.
    """

    _constraints_func: Any = None  # for a pickled sampler that lacks it

    def __init__(
        self,
        budget: float = 1000,
        *,
        seed: int | np.random.Generator | None = None,
        algorithm: str | type[Strategy] = "auto",
        x0: dict[str, float] | None = None,
        sigma0: float = 0.25,
        constraints_func: Callable[[FrozenTrial], Sequence[float]] | None = None,
        independent_sampler: BaseSampler | None = None,
        warn_independent_sampling: bool = True,
        **options: Any,
    ) -> None:
        for name in options.keys() & _FROM_THE_STUDY:
            raise InputError(f"Sampler does not take {name!r}: the study describes the problem")
        self._budget, self._rng = whole("budget", budget, 1), read_seed(seed)
        self._settings: dict[str, Any] = options | {"algorithm": find(algorithm)}
        self._settings["x0"] = dict(x0 or {})
        self._settings["sigma0"] = real("sigma0", sigma0, 0, above=True)
        self._other = independent_sampler or TPESampler(
            n_startup_trials=_RANDOM_TRIALS, seed=int(self._rng.integers(2**31))
        )
        self._constraints_func = constraints_func
        self._warns, self._warned = warn_independent_sampling, set[str]()
        self._replays: dict[str, _Replay] = {}
        self._lock = threading.Lock()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_lock": None, "_replays": {}}  # the study has all that they hold

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.Lock())

    def recommend(self, study: Study) -> dict[str, Any]:
        """The best parameters so far. Under noise, `study.best_params` is only the luckiest trial.

        Raises:
            ValueError: No trial is complete.
        """
        result = self.result(study)
        if not result.feasible:
            self._warn("no trials have yet shown that the recommendation keeps the constraints")
        return result.x

    def result(self, study: Study) -> OptimizeResult:
        """The recommendation `x` with its value, its gain and their errors, as from `minimize`.

        The gain is over the parameters in `start`. The figures are NaN until the last trials of
        the budget have measured them.

        Raises:
            ValueError: No trial is complete.
        """
        trials = _trials(study)
        if not any(trial.state == TrialState.COMPLETE for trial in trials):
            raise InputError("there is nothing to recommend until a trial is complete")
        with self._lock:
            replay = copy.deepcopy(self._replay(study, trials)) or self._begin(study, trials, 0)
        for number in _untold(replay.plan, trials):
            replay.plan.tell(trials[number])
        result = replay.plan.result(len(trials), self._budget_after(replay))
        for name in sorted(self._settings["x0"].keys() - {k for t in trials for k in t.params}):
            self._warn(f"x0 has {name!r}, but no trial had such a parameter")
        result.nfev = sum(trial.state.is_finished() for trial in trials)
        return result

    def before_trial(self, study: Study, trial: FrozenTrial) -> None:
        self._other.before_trial(study, trial)
        end = time.monotonic() + _PATIENCE
        while _awaits_a_note(_trials(study), trial.number) and time.monotonic() < end:
            time.sleep(_PAUSE)
        with self._lock:
            trials = _trials(study)
            if not any(map(_note_of, trials[trial.number :])):
                note = self._note(study, trials, trial.number)
                study._storage.set_trial_system_attr(trial._trial_id, _NOTE, note)

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> dict[str, Any]:
        is_ours = _given(study, trial) is not None
        return {} if is_ours else self._other.infer_relative_search_space(study, trial)

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, Any]
    ) -> dict[str, Any]:
        return self._other.sample_relative(study, trial, search_space) if search_space else {}

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        given, name, kind = _given(study, trial), param_name, param_distribution
        if given and name in given:
            return value_at(kind, given[name])
        if given is not None and isinstance(kind, CategoricalDistribution) and self._warns:
            self._warn(
                f"{name!r} is left to {type(self._other).__name__}, since no categorical "
                "parameter decides whether a trial has it. warn_independent_sampling=False "
                "silences this"
            )
        return self._other.sample_independent(study, trial, name, kind)

    def after_trial(self, study: Study, trial: FrozenTrial, state: Any, values: Any) -> None:
        if self._constraints_func and state in (TrialState.COMPLETE, TrialState.PRUNED):
            if np.isnan(found := tuple(map(float, self._constraints_func(trial)))).any():
                raise InputError(f"constraints_func must not give NaN, but gave {found}")
            study._storage.set_trial_system_attr(trial._trial_id, "constraints", found)
        self._other.after_trial(study, trial, state, values)

    def reseed_rng(self) -> None:
        self._other.reseed_rng()  # threads share one search, which needs no other seed

    def _warn(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            warnings.warn(message, stacklevel=3)

    def _budget_after(self, replay: _Replay) -> int:
        return max(self._budget, replay.note["budget"] if replay.note else 0)

    def _begin(self, study: Study, trials: list[Any], seed: int) -> _Replay:
        if len(study.directions) > 1:
            raise InputError("Sampler takes one objective, but the study has several")
        x0 = trials[0].system_attrs.get("fixed_params", {}) | self._settings["x0"]
        maximize = study.direction == StudyDirection.MAXIMIZE
        return _Replay(Plan(self._settings | {"x0": x0}, maximize, seed))

    def _note(self, study: Study, trials: list[Any], number: int) -> Note:
        """Ask the plan for this trial. If the notes describe none, a new one takes over."""
        if replay := self._replay(study, trials):
            note: Note = {"after": replay.number}
        else:
            note = {"seed": int(self._rng.integers(2**52))}
            replay = self._begin(study, trials, note["seed"])
        note |= {"told": _untold(replay.plan, trials), "budget": self._budget_after(replay)}
        note |= {"number": number, "tag": uuid.uuid4().hex[:8]}
        self._replays.pop(study.study_name, None)  # an exception would leave it half changed
        note["given"] = _follow(replay, trials, note)
        self._replays[study.study_name] = replay
        if number >= note["budget"]:
            self._warn(
                f"the study is past the budget of {note['budget']} trials, so further ones "
                "repeat the recommendation. A Sampler with a larger budget would go on"
            )
        return note

    def _replay(self, study: Study, trials: list[Any]) -> _Replay | None:
        """The plan after all notes, unless these settings would have made other trials."""
        replay = self._replays.pop(study.study_name, None)
        if replay and [*map(_note_of, trials[replay.number :][:1])] != [replay.note]:
            replay = None  # another study of the same name
        unseen = trials[replay.number + 1 if replay else 0 :]
        for note in filter(None, map(_note_of, unseen)):
            if "seed" in note:
                replay = self._begin(study, trials, note["seed"])
            if replay:
                follows = note.get("after", -1) == replay.number and all(
                    told < len(trials) and trials[told].state.is_finished() for told in note["told"]
                )
                if not (follows and _is_same(_follow(replay, trials, note), note["given"])):
                    replay = None
        if replay:
            self._replays[study.study_name] = replay
        return replay


def _trials(study: Study) -> list[FrozenTrial]:
    """All of them. A pruner can hand a sampler a study that shows only some."""
    return study._storage.get_all_trials(study._study_id, deepcopy=False)


def _note_of(trial: FrozenTrial) -> Note | None:
    """A retry and `add_trials` copy a note to a trial with another number. That is not its own."""
    note = trial.system_attrs.get(_NOTE)
    return note if note and note["number"] == trial.number else None


def _given(study: Study, trial: FrozenTrial) -> Proposal | None:
    note = study._storage.get_trial_system_attrs(trial._trial_id).get(_NOTE)
    return note["given"] if note and note["number"] == trial.number else None


def _retried(trial: FrozenTrial) -> list[int]:
    return trial.system_attrs.get("retry_history", [])


def _untold(plan: Plan, trials: list[FrozenTrial]) -> list[int]:
    """A trial that is tried again has failed by accident, which says nothing of its point."""
    new = [trial for trial in trials if trial.number not in plan.told]
    retried = {number for trial in trials for number in _retried(trial)}
    accidents = {t.number for t in new if t.number in retried and t.state == TrialState.FAIL}
    return [t.number for t in new if t.state.is_finished() and t.number not in accidents]


def _awaits_a_note(trials: list[FrozenTrial], number: int) -> bool:
    """Trials join the plan in the order of their numbers."""
    for trial in reversed(trials[:number]):
        if _note_of(trial):
            break
        if trial.state == TrialState.RUNNING:
            return True
    return False


def _follow(replay: _Replay, trials: list[FrozenTrial], note: Note) -> Proposal | None:
    for told in note["told"]:
        replay.plan.tell(trials[told])
    replay.number, replay.note = note["number"], note
    retried = max(_retried(trials[replay.number]), default=None)
    return replay.plan.ask(replay.number, note["budget"], retried)


def _is_same(ours: Proposal | None, noted: Proposal | None) -> bool:
    if ours is None or noted is None:
        return ours is noted
    return all(abs(share - noted.get(name, -1)) < 1e-6 for name, share in ours.items())
