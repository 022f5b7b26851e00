"""One of COCO's problems with its observer. The only module that imports cocoex."""

import os
import shutil
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import cocoex
import numpy as np
from cocoex.noiser import Noisifier
from numpy import fromiter

from ..core import Array, Request
from .noise import FROZEN, Noise
from .scoring.targets import FINAL_TARGET

_BLOCK = 4096  # evaluations between looks at the log, within one large request
_LONGEST_STRETCH = 512
_FIRST_SKIP = 2048
_SKIP = 4


Cell = tuple[str, int, int, int]  # suite, function, dimension and instance


def _problem(cell: Cell) -> tuple[Any, Any]:
    suite, function, dimension, instance = cell
    cocoex.log_level("error")
    # function_indices counts from 1, and would take 101 to mean all functions.
    options = f"dimensions: {dimension} function_indices: {function % 100}"
    owner = cocoex.Suite(suite, f"instances: {instance}", options)
    return owner, owner[0]


def id_and_name(cell: Cell) -> tuple[str, str]:
    """As cocoex gives them. This resets its noise, so no problem may be open."""
    _owner, problem = _problem(cell)
    names = problem.id, problem.name
    problem.free()
    return names


def noise_free(cell: Cell) -> tuple[Callable[[Array], Array], float]:
    """The function of rows without its noise and its logs, and its lowest value."""
    suite, function, dimension, instance = cell
    if function < 100:
        bare = cocoex.BareProblem(suite, function, dimension, instance)
        return lambda rows: np.array(list(map(bare, rows))), bare.best_value()
    from cma import bbobbenchmarks  # cocoex has no such form of the noisy functions

    noisy, lowest = bbobbenchmarks.instantiate(function, iinstance=instance)
    return lambda rows: np.ravel(noisy._evalfull(rows)[1]), lowest


def frozen(cell: Cell, noise: Noise) -> Callable[[Array], float]:
    """A function of bbob under one of COCO's frozen noises, without its logs."""
    bare = cocoex.BareProblem(*cell)
    chances = {"p_add": 0.0, "p_epsilon": float(noise.model == "frozen")}
    noisy = Noisifier(**chances | {FROZEN[noise.model]: noise.strength}).noisify(bare)
    # The Noisifier never returns if its seed, a sum of two coordinates, overflows.
    return lambda x: noisy(x) if abs(x[0]) < 1e300 > abs(x[1]) else bare(x)


class Observed:
    """Evaluates requests, and watches the log for the final target on the runner's behalf.

    cocoex draws its noise from counters that are global to the process, so only one of these
    may be open at a time. It logs into `folder`, a new relative path in ASCII without spaces.
    """

    def __init__(self, cell: Cell, rng: np.random.Generator, folder: str) -> None:
        # Cauchy noise uses both counters.
        self._spare_suite, self._spare = _problem(("bbob-noisy", 103, 2, 1))
        self._suite, self._problem = _problem(cell)  # resets them
        self._observer = cocoex.Observer(cell[0], f"outer_folder: {folder} result_folder: log")
        self._problem.observe_with(self._observer)
        self._folder = Path(self._observer.result_folder).absolute()
        self._cell, self._rng = cell, rng
        self._log: int | None = None
        self._unread, self._log_size = b"", 0
        self.evaluations = 0
        self.precision = np.inf  # noise-free: for the runner, never for the algorithm
        self.solved = False
        self._skip_noise(_FIRST_SKIP)

    def evaluate(self, request: Request) -> Array:
        """The request's means. Once the problem is solved, the rest may be left out as inf."""
        if request.evaluations == len(request.points):
            return self._values(request.points)
        if request.evaluations <= _BLOCK:
            return request.means(self._values(request.rows()))
        means = np.full(len(request.points), np.inf)
        for i, (x, count) in enumerate(zip(request.points, request.repeats.tolist(), strict=True)):
            total = 0.0
            for done in range(0, count, _BLOCK):
                if self.solved:
                    return means
                total += self._values([x] * min(_BLOCK, count - done)).sum()
            means[i] = total / count
        return means

    def value(self, x: Array) -> float:
        return self._values([x]).item()

    def _values(self, rows: Array | Sequence[Array]) -> Array:
        calls, left, parts = map(self._problem, rows), len(rows), []
        while left >= (stretch := self._stretch):
            parts.append(fromiter(calls, float, stretch))
            left -= stretch
            self.evaluations += stretch
            self._skip_noise(_SKIP)
        values = fromiter(calls, float, left)
        self._stretch -= left
        self.evaluations += left
        # final_target_hit looks at noisy values and never fires; the log has the true precision.
        log = self._open_log() if self._log is None else self._log
        if (size := os.lseek(log, 0, os.SEEK_END)) > self._log_size:
            self._read_log(log, size)
        return np.concatenate((*parts, values)) if parts else values

    def _skip_noise(self, most: int) -> None:
        """Throw some noise away, so that each trial takes its own path through cocoex's stream."""
        origin = np.zeros(2)
        for _ in range(int(most * self._rng.random())):
            self._spare(origin)
        self._stretch = min(_LONGEST_STRETCH, 1 + self.evaluations // 2)

    def _open_log(self) -> int:
        self._check_count()
        name = f"{self._folder}/data_f{self._cell[1]}/{_log_name(self._cell, 'dat')}"
        self._log = os.open(name, os.O_RDONLY)
        return self._log

    def _read_log(self, log: int, size: int) -> None:
        os.lseek(log, self._log_size, os.SEEK_SET)
        *lines, self._unread = (self._unread + os.read(log, size - self._log_size)).split(b"\n")
        if lines and not lines[-1].startswith(b"%"):
            self.precision = float(lines[-1].split(None, 3)[2])
        self._log_size, self.solved = size, self.precision <= FINAL_TARGET

    def _check_count(self) -> None:
        if self._problem.evaluations != self.evaluations:
            raise ValueError("the algorithm asked for points with NaN or inf, which cocoex skips")

    def signal_restart(self) -> None:
        self._observer.signal_restart(self._problem)

    def close(self) -> None:
        if self._log is not None:
            os.close(self._log)
            self._log = None
        self._problem.free()  # completes the files; Observer.free() would raise
        self._spare.free()

    def finish(self, name: str) -> dict[str, str]:
        """Close the problem and return its logs by file name, under the algorithm's `name`."""
        self._check_count()
        self.close()
        files, self.precision = _checked(_texts(self._folder), self.evaluations, name)
        return files


def _log_name(cell: Cell, ending: str) -> str:
    _, function, dimension, _ = cell
    return f"bbobexp_f{function}_DIM{dimension}.{ending}"


def _texts(folder: Path) -> dict[str, str]:
    return {path.name: path.read_text() for path in sorted(folder.rglob("*.*"))}


def _checked(files: dict[str, str], evaluations: int, name: str) -> tuple[dict[str, str], float]:
    """The logs that are worth keeping, and the final precision."""
    for file, text in list(files.items()):
        if file.endswith(".info"):
            files[file] = text = _tidy_index(text, name)
            whole = f":{evaluations}|" in text
        elif file.endswith((".dat", ".tdat")):
            last = text.splitlines()[-1] if text.endswith("\n") else ""
            whole = last.startswith(f"{evaluations} ")
            if whole and file.endswith(".dat"):
                precision = float(last.split()[2])
        else:
            whole = True
            if text.count("\n") <= 1:
                del files[file]  # only a header
        if not whole:  # cocoex does not notice a failed write
            raise OSError(f"cocoex's log {file} is cut off. Is the temporary folder full?")
    return files, precision


def discard(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)


def salvage(
    folder: Path, cell: Cell, evaluations: int, name: str
) -> tuple[dict[str, str], int, float]:
    """The logs, evaluations and precision of a problem whose process died before closing it.

    cocoex writes each target's line at once. What it adds on closing is added here.
    """
    suite, function, dimension, instance = cell
    files = {file: text[: text.rfind("\n") + 1] for file, text in _texts(folder).items()}
    logs = [_log_name(cell, ending) for ending in ("dat", "tdat")]
    ends = [files[log].splitlines()[-1].split() for log in logs]
    latest = max((end for end in ends if end[0] != "%"), key=lambda end: int(end[0]))
    evaluations = max(evaluations, int(latest[0]))
    for log, end in zip(logs, ends, strict=True):
        if end[0] != str(evaluations):
            files[log] += " ".join([str(evaluations), *latest[1:]]) + "\n"
    files[f"bbobexp_f{function}.info"] = (
        f"suite = '{suite}', funcId = {function}, DIM = {dimension}, "
        f"Precision = {FINAL_TARGET:.3e}, algId = 'ALG', "
        f"coco_version = '{cocoex.__version__}', logger = '{suite}', "
        f"data_format = 'bbob-new2'\n% \n"
        f"data/{logs[0]}, {instance}:{evaluations}|{float(latest[2]):.1e}"
    )
    files, precision = _checked(files, evaluations, name)
    return files, evaluations, precision


def _tidy_index(text: str, name: str) -> str:
    """Name the algorithm, and drop the empty field that cocopp warns about and the subfolder."""
    header, comment, data = text.strip().split("\n")
    header = header.replace("algId = 'ALG'", f"algId = '{name}'").replace(", settings = ''", "")
    data = data.replace("\\", "/").split("/", 1)[1]
    return f"{header}\n{comment}\n{data}\n"
