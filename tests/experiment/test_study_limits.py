"""Each limit that docs/benchmark.md states, at its edge and one step past it."""

import json
from pathlib import Path

import pytest
from support import ROOT

from bbob_noisy_es.experiment.study import read_study
from bbob_noisy_es.support.checks import InputError

pytestmark = pytest.mark.usefixtures("in_process")
SMALL = "run -a cma -f 101 -d 2 -i 1 -o out"
TESTBED = "run -a cma --suite lra -f sphere -i 1 -o out"


def record():
    (file,) = Path("out").glob("*/*/trial.json")
    return json.loads(file.read_text())


@pytest.mark.parametrize(
    ("command", "most", "written", "key", "value"),
    [
        ("run -a cma -f 101 -d 2 -o out -i", 100_000, "100,000", "stop", "target"),
        (f"{SMALL} --budget", 10**9, "1e9; 1e12", "stop", "target"),
        (f"{SMALL} --evaluations", 10**12, "1e9; 1e12", "stop", "target"),
        (f"{SMALL} --time-limit", 10**6, "1e6 seconds", "stop", "target"),
        (f"{TESTBED} --evaluations 99 -d", 200, "200", "dimension", 200),
    ],
)
def test_a_trial_runs_at_the_limit(command, most, written, key, value, cli, refused):
    assert f"| {written} |" in (ROOT / "docs/benchmark.md").read_text(encoding="utf-8")
    refused(command, most + 1)
    cli(command, most)
    assert record()[key] == value


def test_the_number_of_trials():
    flags = {"algorithms": "cma", "functions": "101-110", "dimensions": 2, "instances": "1-100000"}
    assert len(*next(iter(read_study(None, flags).lineup.grids.values()))) == 1_000_000
    with pytest.raises(InputError, match="over the limit"):
        read_study(None, flags | {"functions": "101-111", "instances": "1-90910"})


@pytest.mark.parametrize("file", ["s.toml", "mine.py"])
def test_the_size_of_a_file_and_the_length_of_a_label(file, cli, refused):
    def write(size, letters):
        entry = f'name = "mine.py:solve", label = "{"é" * letters}"'
        Path("s.toml").write_bytes(f"algorithms = [{{ {entry} }}]\n".encode())
        Path("mine.py").write_text("def solve(problem, budget, seed): return [1, 1]\n")
        Path(file).write_bytes(Path(file).read_bytes().ljust(size, b"#"))

    command = "run s.toml --suite lra -f sphere -d 2 -i 1 -o out"
    write(1_000_001, 100)
    assert "limit" in refused(command)
    write(1_000_000, 101)
    assert "100 characters" in refused(command)
    write(1_000_000, 100)
    assert "é" * 100 in cli(command).out and record()["error"] == 2


@pytest.mark.parametrize(
    ("typed", "seconds"), [("90", 90), (0.5, 0.5), ("10 min", 600), ("2H", 7200)]
)
def test_time_limits_as_typed(typed, seconds):
    assert read_study(None, {"algorithms": "cma", "time_limit": typed}).time_limit == seconds


@pytest.mark.parametrize("typed", ["0", "nan", "1,5", "2 weeks", "278h"])
def test_bad_time_limits(typed, refused):
    assert "as in 90, 10m or 2h" in refused(SMALL, "--time-limit", [typed])
