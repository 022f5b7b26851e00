import gc
import os
import socket

# Before NumPy loads: tests run side by side, and threads would only compete.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["MPLBACKEND"] = "agg"
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each of many workers compiles our source

import pytest
from hypothesis import HealthCheck, settings
from support import run_here

from bbob_noisy_es.cli import main
from bbob_noisy_es.experiment import runner
from bbob_noisy_es.support import kernels

gc.set_threshold(100_000)  # the usual setting scans the libraries' many objects too often
kernels.load()  # so that no test meets the note on compiling
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def dead_address():
    """A loopback port that we hold without listening, so that connections are refused."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{held.getsockname()[1]}"


@pytest.fixture(autouse=True)
def _isolated(tmp_path, monkeypatch, dead_address):
    """Each test has an empty current folder and cache, and cannot reach COCO's archive."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("BBOB_NOISY_ES_CACHE", f"{tmp_path}-cache")
    monkeypatch.setenv("BBOB_NOISY_ES_ARCHIVE", f"http://{dead_address}")
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture(autouse=True)
def _no_waiting_for_the_disk(monkeypatch):
    """Only a power cut could tell. Commands that tests start as processes still sync."""
    monkeypatch.setattr(os, "fsync", os.fstat)


@pytest.fixture
def cli(capsys):
    """Runs the command. Text is split at spaces; a path or a list's items stay whole."""

    def call(*parts, status=0):
        words = []
        for part in parts:
            split = part.split() if isinstance(part, str) else part
            words += split if isinstance(split, list) else [str(part)]
        capsys.readouterr()
        code = main(words)
        printed = capsys.readouterr()
        assert code == status, printed.err
        return printed

    return call


@pytest.fixture
def refused(cli):
    """Runs a bad command, and returns its one line of error."""

    def call(*parts):
        out, err = cli(*parts, status=2)
        assert not out and err.startswith("error: ") and err.count("\n") == 1, err
        return err

    return call


@pytest.fixture
def in_process(monkeypatch):
    """Trials run in the test's process, which saves the seconds that a worker takes to start."""
    monkeypatch.setattr(runner, "run_locally", run_here)
