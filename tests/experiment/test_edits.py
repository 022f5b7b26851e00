"""An edited entry simply runs, as a new version under its label."""

import shutil
import subprocess
import sys
import threading
from pathlib import Path

import psutil
import pytest
from support import STORED, trial_files

from bbob_noisy_es import benchmark
from bbob_noisy_es.experiment import entries
from bbob_noisy_es.experiment.store import Results
from bbob_noisy_es.support.progress import progress, say

BOWL = "--suite lra -f sphere -d 2 --evaluations 60 -i 1-2"
STUDY = {"suite": "lra", "functions": "sphere", "dimensions": 2, "evaluations": 60, "output": "out"}


def edit(answer):
    Path("mine.py").write_text(f"def solve(problem, budget, seed):\n    return [{answer}, 0]\n")


def errors(folder="out", all_versions=False):
    results = Results(Path(folder), all_versions)
    return {
        settings["label"]: [record["error"] for record in results.records(place)]
        for place, settings in results.algorithms.items()
        if settings["name"] != "cma"
    }


def test_five_edits_each_run_and_none_is_lost_or_pooled(cli, in_process):
    for number in range(1, 7):
        edit(number)
        out, err = cli("run -a mine.py:solve,cma -o out", BOWL)
        assert errors() == {"mine.solve": [number**2] * 2} and "@" not in out
        if number > 1:
            first, second, *_ = err.splitlines()
            assert f"mine.solve runs as version {number}" in first and "2 of 4 trials" in second
    assert errors(all_versions=True) == {f"mine.solve@{n}": [n**2] * 2 for n in range(1, 7)}
    edit(2)
    assert "0 of 4 trials" in cli("run -a mine.py:solve,cma -o out", BOWL).err
    assert errors() == {"mine.solve": [4, 4]}
    cli("run out -o again")
    assert errors("again") == errors() and trial_files("again") == trial_files("out")


def test_a_version_without_trials_gives_way(cli, in_process):
    head = "from bbob_noisy_es import Strategy\nclass Mine(Strategy):\n    def adapt(self, step): "
    Path("mine.py").write_text(head + "return stpe")
    assert "stpe" in cli("run -a mine.py:Mine -o out --seed 5", BOWL, status=1).err
    cli("run -a mine.py:Mine -o out", BOWL, status=1)  # a folder without trials takes any settings
    for body in ("return step", "return step or None"):
        Path("mine.py").write_text(head + body)
        assert "Note" not in cli("run -a mine.py:Mine -o out", BOWL).err
        assert list(errors(all_versions=True)) == ["Mine"]
        shutil.rmtree("out/Mine")


def test_merged_versions_stay_apart(cli, in_process):
    for number in (1, 2):
        edit(number)
        cli(f"run -a mine.py:solve -o part{number}", BOWL)
    assert "several versions" in cli("merge part1 part2 -o out").err
    assert errors(all_versions=True) == {"mine.solve@1": [1, 1], "mine.solve@2": [4, 4]}
    assert errors() == {"mine.solve": [4, 4]} and "Copied 0" in cli("merge part2 -o out").out


def test_a_new_final_choice_is_a_new_version_of_those_that_end_with_it(
    cli, in_process, monkeypatch
):
    cli("run -a cma,spsa -o out", BOWL)
    monkeypatch.setattr(entries, "CHOICE_REVISION", entries.CHOICE_REVISION + 1)
    assert "cma/ cannot be run again" in cli("run out").err
    err = cli("run -a cma,spsa -o out", BOWL).err
    assert "cma runs as version 2" in err and "2 of 4 trials" in err


def test_a_released_folder_with_noise_and_two_revisions_goes_on(cli, in_process):
    shutil.unpack_archive(STORED / "results-2-additive.zip")
    before = trial_files("additive")
    counts = benchmark.load("additive").trials()["algorithm"].value_counts().to_dict()
    assert counts == {"cma": 2, "mine.solve@1": 2, "mine.solve@2": 2}
    cli("run additive -o again")
    assert trial_files("again").keys() == before.keys()
    run = "run --suite bbob -a cma,mine.py:solve -f 1 -d 2 -i 1-2 --budget 10 -o additive --noise"
    assert "4 of 8 trials" in cli(run, "none,additive:1").err
    assert before.items() < trial_files("additive").items()


def test_what_a_hook_prints_reaches_its_author(cli, in_process):
    Path("mine.py").write_text(
        "from bbob_noisy_es import Strategy\nclass Mine(Strategy):\n"
        "    def prepare(self): print('drew', self.rng.random())"
    )
    out, err = cli("run -a mine.py:Mine -f 101 -d 2 -i 1-5 --budget 10 -j 1 -o out")
    assert err.count("printed:\ndrew 0.") == 3 and err.count("More trials printed") == 1
    assert "drew" not in out


def test_our_note_on_compiling_is_not_what_a_hook_printed(cli, in_process):
    Path("mine.py").write_text(
        "from bbob_noisy_es.support import kernels\n"
        "def solve(problem, budget, seed): print(kernels.FIRST_USE), print('mine')"
    )
    assert "printed:\nmine\n" in cli("run -a mine.py:solve -o out", BOWL).err


def test_a_message_in_a_log_leaves_no_open_line(capsys):
    with progress("trials", 9):
        say("hello")
    assert capsys.readouterr().err == "hello\n"


def test_a_second_run_keeps_the_worker_unless_its_environment_has_changed(monkeypatch):
    Path("mine.py").write_text("import os\ndef solve(p, b, s): return [os.getpid(), 0]")
    benchmark.run("mine.py:solve", instances=1, jobs=1, **STUDY)
    benchmark.run("mine.py:solve", instances=2, jobs=1, **STUDY)
    monkeypatch.setenv("OTHER", "1")
    benchmark.run("mine.py:solve", instances=3, jobs=1, **STUDY)
    first, second, third = errors()["mine.solve"]
    assert first == second != third


def test_a_kept_worker_waits_from_its_latest_study_and_then_ends(monkeypatch):
    timers = []
    monkeypatch.setattr(threading.Timer, "start", lambda timer: timers.append(timer))
    Path("mine.py").write_text("import os\ndef solve(p, b, s): return [os.getpid() ** 0.5, 0]")
    for instance in (1, 2):
        benchmark.run("mine.py:solve", instances=instance, jobs=1, **STUDY)
    (pid,) = map(round, set(errors()["mine.solve"]))
    for timer, is_left in zip(timers, (True, False), strict=True):
        timer.function(*timer.args)
        assert psutil.pid_exists(pid) == is_left


CELL = """
def solve(problem, budget, seed):
    return [{}, 0]
benchmark.run([solve], instances="1-2", jobs=1, **{})
"""


def test_five_edits_in_a_notebook_and_one_in_a_script():
    from jupyter_client.manager import run_kernel

    head = "from bbob_noisy_es import benchmark"
    with run_kernel(extra_arguments=["--HistoryManager.enabled=False"]) as kernel:
        for cell in [head, *(CELL.format(n, STUDY) for n in (1, 2, 3, 3, 4, 5, 6))]:
            reply = kernel.execute_interactive(cell, timeout=200)["content"]
            assert reply["status"] == "ok", reply["evalue"]
    Path("script.py").write_text(head + CELL.format(7, STUDY))
    done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)
    assert done.returncode == 0 and len(done.stderr.splitlines()) <= 3, done.stderr
    assert errors(all_versions=True) == {f"solve@{n}": [n**2] * 2 for n in range(1, 8)}


@pytest.mark.parametrize(
    "flags", ["--all-versions", "--against mine.solve@1", "-a mine.solve@1,mine.solve@2"]
)
def test_two_versions_are_compared_on_request(flags, cli, in_process):
    run = "run -a mine.py:solve -f 101 -d 2 -i 1-2 --budget 5 -o out"
    edit(1)
    cli(run)
    edit(2)
    printed = [cli(run, flags * flags.startswith("--")).out, cli("summary out", flags).out]
    for text in printed[not flags.startswith("--") :]:
        assert "mine.solve@1" in text and "mine.solve@2" in text
    assert "@" not in cli("summary out").out
    assert "mine.solve.tgz" in cli("export out -a mine.solve@1").out


def test_a_change_of_the_core_is_a_new_version_of_the_classes_that_it_touches(
    cli, in_process, monkeypatch
):
    Path("mine.py").write_text(
        "from bbob_noisy_es import Strategy\nclass Plain(Strategy): pass\n"
        "class Halved(Strategy):\n    def combine(self, values): return values / 2"
    )
    run = "run -a mine.py:Plain,mine.py:Halved -o out"
    cli(run, BOWL)
    monkeypatch.setattr(entries, "HOOKS_REVISION", entries.HOOKS_REVISION + 1)
    assert "Halved/ cannot be run again" in cli("run out").err
    err = cli(run, BOWL).err
    assert "Halved runs as version 2" in err and "2 of 4 trials" in err
