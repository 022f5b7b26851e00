"""Long experiments are safe: resuming, kills, failures, batches and Dask."""

import errno
import json
import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import psutil
import pytest
from distributed import Client, LocalCluster
from support import COMMAND, ROOT, run_here, sphere, trial_files

from bbob_noisy_es import minimize
from bbob_noisy_es.cli import main
from bbob_noisy_es.experiment import cluster, runner
from bbob_noisy_es.support.checks import InputError

RUN = "run -a opl,lra -f 107-112 -d 2 -i 1-3 --budget 1500"
FRAGILE = """
import os, time
from bbob_noisy_es import Strategy

class Fragile(Strategy):
    def adapt(self, step):
        if os.path.exists({flag!r}) and self.N == 3:
            raise ZeroDivisionError("on purpose")
        if os.path.exists({flag!r}) and self.N == 5:
            os._exit(7)
        if os.path.exists({flag!r}) and self.N == 10:
            time.sleep(300)
        return step
"""
STUCK = """
import os, re, subprocess

def solve(problem, budget, seed):
    subprocess.Popen(["sleep", "300"])
    os.mkdir({flag!r})
    re.match("(a+)+$", "a" * 99 + "b")
"""


@pytest.fixture(scope="module")
def calm(tmp_path_factory):
    folder = tmp_path_factory.mktemp("calm")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(runner, "run_locally", run_here)
        assert main([*RUN.split(), "-o", str(folder)]) == 0
    assert len(list(folder.glob("*/*/trial.json"))) == 36
    return folder


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def finished(folder):
    return len(list(Path(folder).glob("[!.]*/*_i[0-9]*")))


@pytest.fixture
def start():
    processes = []
    # A background job ignores Ctrl-C, and its children would inherit that.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)

    def begin(arguments):
        processes.append(subprocess.Popen([*COMMAND, *arguments.split()], stderr=subprocess.PIPE))
        return processes[-1]

    yield begin
    signal.signal(signal.SIGINT, before)
    for process in processes:
        process.kill()
        process.communicate()


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_killed_run_goes_on_to_the_same_data(calm, cli, start):
    for count in (1, 9):
        process = start(f"{RUN} -j 1 -o out")
        wait_for(lambda count=count: finished("out") >= count)
        process.kill()
        assert process.wait() == -signal.SIGKILL
    left = 36 - finished("out")
    assert "Unfinished: lra is missing" in cli("summary out").out
    assert f"{left} of 36 trials to run" in cli(RUN, "-j 2 -o out").err
    assert trial_files("out") == trial_files(calm)


def test_a_command_leaves_no_signal_handler_behind(cli):
    cli("list")
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


@pytest.mark.parametrize(
    ("how", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 130), (signal.SIGKILL, -9)]
)
def test_a_running_folder_is_locked_and_no_worker_outlives_its_run(how, status, start, refused):
    run = "run -a random -f 101 -d 2 --budget 1e9 -j 1 -o out"
    process = start(run)
    wait_for(Path("out/experiment.json").exists)  # it is written under the lock
    wait_for(lambda: len(psutil.Process(process.pid).children()) >= 3)  # two are loky's trackers
    workers = psutil.Process(process.pid).children()
    assert "in use" in refused(run)
    process.send_signal(how)
    assert process.wait(60) == status
    assert how == signal.SIGKILL or b"run the same command again" in process.stderr.read()
    wait_for(lambda: all(map(gone, workers)))


def test_a_solver_stuck_in_c_and_its_programs_end_with_a_killed_run(start):
    Path("mine.py").write_text(STUCK.format(flag=str(Path("stuck").absolute())))
    process = start("run -a mine.py:solve -f 101 -d 2 -i 1 -j 1024 -o out")
    wait_for(Path("stuck").exists)
    family = psutil.Process(process.pid).children(recursive=True)
    (program,) = (member for member in family if member.name() == "sleep")
    scratch = Path(program.cwd())
    process.kill()
    wait_for(lambda: all(map(gone, family)))
    assert not scratch.exists()


def test_batches_merge_to_the_same_data(calm, cli, in_process):
    for k in (1, 2, 3):
        cli(RUN, f"-j 1 --batch {k}/3 -o part{k}")
    assert "Unfinished" in cli("merge part1 part2 -o all").err
    out, err = cli("merge part3 part1 -o all")
    assert "Copied 12" in out and not err and trial_files("all") == trial_files(calm)


def test_a_folder_grows_but_refuses_other_settings(calm, cli, refused, in_process):
    folder = shutil.copytree(calm, Path("mes résultats"))
    assert "0 of 36" in cli(RUN, "-o", folder).err
    assert "seed is 1 there, not 2" in refused(RUN, "--seed 2 -o", folder)
    assert trial_files(folder) == trial_files(calm)
    more = "run -a lra,cma -f 107 -d 2,3 -i 3-4 --budget 1500 -j 1 -o"
    assert "7 of 8" in cli(more, folder).err
    assert trial_files(calm).items() < trial_files(folder).items()
    manifest = json.loads((folder / "experiment.json").read_text())
    assert manifest["algorithms"]["lra"]["parameters"]["alpha"] == 1.4
    assert {"cma", "coco-experiment"} < set(manifest["versions"][0])


def test_a_folder_of_other_files_is_refused(refused):
    Path("notes.txt").touch()
    assert "holds other files" in refused(RUN, "-o .")


def test_failed_trials_are_reported_and_retried(cli):
    flag = Path("flag").absolute()
    flag.touch()
    Path("mine.py").write_text(FRAGILE.format(flag=str(flag)))
    run = "run -a mine.py:Fragile -f 101 -d 2,3,5,10 -i 1 --budget 20 --time-limit 3 -j 1 -o out"
    err = cli(run, status=1).err
    assert "ZeroDivisionError: on purpose" in err and "exit status 7" in err
    assert "time limit of 3 s" in err and finished("out") == 1
    flag.unlink()
    assert "3 of 4" in cli(run).err and finished("out") == 4


def test_a_full_disk_damages_nothing(calm, cli, monkeypatch, in_process):
    def sync_until_full(descriptor):
        if finished("out") == 2:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", sync_until_full)
    assert "the disk is full" in cli(RUN, "-j 1 -o out", status=1).err
    assert finished("out") == 2 and trial_files("out").items() < trial_files(calm).items()


def test_a_full_scratch_disk_stops_the_study_with_one_message(tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    small = ["unshare", "-rm", "sh", "-c", 'mount -t tmpfs -o size=16k none scratch && "$@"', "-"]
    if not shutil.which("unshare") or subprocess.run([*small, "true"]).returncode:
        pytest.skip("this system lets no process mount a small disk of its own")
    run = "run -a cma -f 101 -d 5 -i 1-3 -j 1 -o out"
    env = os.environ | {"TMPDIR": str(scratch)}
    ended = subprocess.run(
        [*small, *COMMAND, *run.split()], env=env, capture_output=True, text=True
    )
    assert ended.returncode == 1 and finished("out") == 0 and "failed" not in ended.stderr
    assert ended.stderr.count("the disk is full") == 1 and str(scratch) in ended.stderr


@pytest.mark.parametrize("on_dask", [False, True])
def test_a_solver_that_meets_a_full_disk_stops_the_study(cli, request, on_dask):
    where = (
        f"--scheduler {request.getfixturevalue('dask').scheduler.address}" if on_dask else "-j 1"
    )
    Path("mine.py").write_text(
        "def solve(problem, budget, seed): open('/dev/full', 'wb', 0).write(b'x')"
    )
    err = cli("run -a mine.py:solve -f 101 -d 2 -i 1-3 -o out", where, status=1).err
    assert err.count("the disk is full") == 1 and "failed" not in err and finished("out") == 0


def test_the_example_of_an_own_algorithm_as_a_file_and_as_a_module(cli, monkeypatch):
    file = ROOT / "runners" / "examples" / "own_algorithm.py"
    monkeypatch.syspath_prepend(file.parent)
    for folder, where in (("file", file), ("module", file.stem)):  # one worker serves both
        run = f"run -f 107 -d 2 -i 1 --budget 500 --trace -j 1 -o {folder} -a"
        cli(run, [f"{where}:GrowingRepeats"])
        record = json.loads(Path(folder, "GrowingRepeats/f107_d02_i001/trial.json").read_text())
        assert record["trace"]["repeats"][-1] > 1.5
    assert len(file.read_text().splitlines()) < 40


@pytest.fixture(scope="module")
def dask():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        LocalCluster(n_workers=1, threads_per_worker=2, **options) as local,
        Client(local) as client,
    ):
        yield client


def test_threaded_dask_workers_give_the_same_data_though_one_is_killed(calm, dask, start):
    (victim,) = dask.run(os.getpid).values()
    process = start(f"{RUN} --scheduler {dask.scheduler.address} -o out")
    wait_for(lambda: finished("out") >= 3)
    os.kill(victim, signal.SIGKILL)  # its nanny starts another
    assert finished("out") < 36 and process.wait(120) == 0
    assert trial_files("out") == trial_files(calm)


def test_a_solver_travels_to_dask_and_may_die_there(dask, cli):
    source = "import os\ndef solve(problem, budget, seed): problem([1, 1]), os._exit(0)"
    Path("mine.py").write_text(source)
    cli(f"run -a mine.py:solve -f 101 -d 2 -i 1 --scheduler {dask.scheduler.address} -o out")
    record = json.loads(Path("out/mine.solve/f101_d02_i001/trial.json").read_text())
    assert record["evaluations"] == 1 and "exit status 0" in record["failure"]


def test_a_worker_with_another_version_of_a_peer_is_refused(dask):
    with pytest.raises(InputError, match=r"noisyopt is [\d.]+ there and 0.0 here"):
        cluster.connect(dask.scheduler.address, {"noisyopt": "0.0"})


def test_a_worker_with_another_version_is_refused(dask, refused):
    def pretend(version):
        from bbob_noisy_es.experiment.versions import versions

        versions()["coco-experiment"] = version

    dask.run(pretend, "0.1")
    try:
        error = refused(RUN, f"--scheduler {dask.scheduler.address} -o out")
    finally:
        dask.run(pretend, cluster.versions()["coco-experiment"])
    assert "coco-experiment is 0.1 there" in error and not Path("out").exists()


def test_an_absent_scheduler_is_named(refused, dead_address, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.3)
    assert dead_address in refused(RUN, f"--scheduler {dead_address}")


def test_minimize_evaluates_on_dask_and_each_repeat_is_its_own_call(dask):
    def noisy(x):
        return x @ x + int.from_bytes(os.urandom(4)) / 2**32

    def exact(x):
        return (x**2).sum()

    keywords = {"x0": [1, 2], "budget": 60, "seed": 1}
    assert minimize(exact, workers=dask, **keywords).fun == minimize(sphere, **keywords).fun
    assert minimize(noisy, workers=dask.get_executor(), **keywords).fun_error > 0
