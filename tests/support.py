"""What several test files share."""

import contextlib
import importlib.util
import sys
import tempfile
from pathlib import Path

import cloudpickle
import numpy as np
import pytest

from bbob_noisy_es import ALGORITHMS
from bbob_noisy_es.experiment.trial.run import run_trial
from bbob_noisy_es.problems import testbeds

ROOT = Path(__file__).parents[1]
STORED = ROOT / "tests" / "stored"
EXAMPLES = ROOT / "runners" / "examples"
COMMAND = [sys.executable, "-m", "bbob_noisy_es"]
# The flags of two tiny studies.
BOWL = "--suite lra -f sphere -d 2 --evaluations 60 -o out"
COCO = "-f 101 -d 2 --budget 30 -o out"

TESTBEDS = {suite.name: suite.settings for suite in testbeds.SUITES}

every_algorithm = pytest.mark.parametrize("name", ALGORITHMS)


def shared(name):
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"the reference file {name} is not distributed with the project")
    return path


def sphere(x):
    return (np.asarray(x) ** 2).sum(axis=-1)


class NoisySphere:
    """Takes one point or rows of them, with or without shots, and counts the evaluations."""

    def __init__(self, seed=0, noise=1.0):
        self.rng, self.noise, self.count = np.random.default_rng(seed), noise, 0

    def __call__(self, x, repeats=1):
        values = sphere(x)
        self.count += int(np.broadcast_to(repeats, values.shape).sum())
        return values + self.noise * self.rng.standard_normal(values.shape) / np.sqrt(repeats)


def advance(es, f, generations):
    for _ in range(generations):
        before = es.countiter
        while es.countiter == before:
            request = es.request()
            es.answer(f(request.points, request.repeats))
    return es


def example(file, name):
    """A class of runners/examples, from a module that pickle can find."""
    spec = importlib.util.spec_from_file_location(f"example_{file}", EXAMPLES / f"{file}.py")
    if spec.name not in sys.modules:
        sys.modules[spec.name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules[spec.name])
    return getattr(sys.modules[spec.name], name)


def run_here(trials, jobs):
    """Stands in for `run_locally`. Each trial is pickled, as on its way to a worker."""
    with tempfile.TemporaryDirectory() as scratch:
        for trial in trials:
            with contextlib.chdir(scratch):
                files = run_trial(cloudpickle.loads(cloudpickle.dumps(trial)))
            yield trial, files


def write(**files):
    """Python files by name, with `__` for a slash. `s` is a study file."""
    for name, text in files.items():
        path = Path(name.replace("__", "/")).with_suffix(".toml" if name == "s" else ".py")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)


def trial_files(folder):
    """The content of every finished trial's files, by relative path."""
    found = Path(folder).glob("[!._]*/*_i[0-9]*/*")
    return {str(path.relative_to(folder)): path.read_bytes() for path in found}
