import contextlib
import sys

import pytest

from bbob_noisy_es.experiment import runner
from bbob_noisy_es.experiment.trial.run import run_trial


@pytest.fixture(autouse=True)
def _own_import_path(monkeypatch):
    """Loading a user's code adds its folder to the path."""
    monkeypatch.setattr(sys, "path", sys.path.copy())


@pytest.fixture
def in_process(monkeypatch, tmp_path_factory):
    """Trials run in the test's process, which saves the second that a worker takes to start."""
    scratch = tmp_path_factory.mktemp("scratch")

    def run_here(trials, jobs):
        for trial in trials:
            with contextlib.chdir(scratch):
                files = run_trial(trial)
            yield trial, files

    monkeypatch.setattr(runner, "run_locally", run_here)
