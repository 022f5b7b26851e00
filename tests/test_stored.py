"""What a release wrote must open in every later one. Never regenerate the files in stored/."""

import json
import pickle
import shutil
from pathlib import Path

import pytest
from support import STORED, every_algorithm, sphere, trial_files

from bbob_noisy_es import ALGORITHMS, Optimizer
from bbob_noisy_es.experiment.store import Results

pytestmark = pytest.mark.usefixtures("in_process")


def test_a_results_folder_of_format_1(cli):
    found = json.loads(cli("summary --json", STORED / "results-1").out)
    erts = {(r["algorithm"], r["function"], r["target"]): r["ert"] for r in found["ert"]}
    assert [(row["trials"], row["solved"]) for row in found["summary"]] == [(4, 1), (4, 1)]
    assert erts["opl", 101, 1e-8] == (257 + 372) / 2 and erts["opl", 108, 1e-8] is None


def test_a_study_of_format_1_goes_on_in_its_folder(cli):
    shutil.copytree(STORED / "results-1", "out")
    assert "4 of 12 trials" in cli("run", STORED / "study-1.toml", "-i 1-3 -j 1 -o out").err
    assert trial_files(STORED / "results-1").items() < trial_files("out").items()


def test_a_testbed_folder_of_format_1(cli):
    (row,) = json.loads(cli("summary --json", STORED / "testbed-1").out)["summary"]
    assert (row["function"], row["noise"], row["SP1"]) == ("sphere", "additive:0.01", 78)


def test_a_later_format_is_refused(refused):
    Path("experiment.json").write_text('{"format": 99}')
    assert "upgrade" in refused("summary .")


@every_algorithm
def test_a_pickled_strategy_of_the_first_release(name):
    """Each was pickled with its sixth generation asked for and not yet told."""
    shutil.unpack_archive(STORED / "strategies-1.zip")
    if not Path(name).exists():
        pytest.skip("this algorithm is younger than the release")
    es, points = pickle.loads(Path(name).read_bytes())
    es.tell(points, sphere(points))
    while es.countiter < 60 and not es.stop():
        points = es.ask()
        es.tell(points, sphere(points))
    assert es.countiter > 10 and sphere(es.result.xfavorite) < 0.5


@pytest.mark.parametrize("name", [*ALGORITHMS, "auto@1", "auto-large", "auto-race", "auto-paired"])
def test_a_pickled_strategy_of_the_second_release(name):
    shutil.unpack_archive(STORED / "strategies-1-more.zip")
    es, points = pickle.loads(Path(name).read_bytes())
    es.tell(points, sphere(points))
    while es.countiter < 60 and not es.stop():
        points = es.ask()
        es.tell(points, sphere(points))
    assert es.countiter >= 3 and es.best.f < 0.5
    assert not hasattr(es.params, "hold")


@pytest.mark.parametrize("folder", ["bbob", "testbed", "real"])
def test_a_folder_of_the_second_release_has_the_summary_that_it_had(folder, cli):
    shutil.unpack_archive(STORED / "results-1-more.zip")
    now, then = cli("summary --json", folder).out, Path(f"{folder}.json").read_text()
    for old, new in zip(*(json.loads(text)["summary"] for text in (then, now)), strict=True):
        assert {key: new[key] for key in old} == pytest.approx(old)


def test_a_study_with_hold_and_an_old_revision_goes_on_in_its_folder(cli):
    shutil.unpack_archive(STORED / "results-1-more.zip")
    err = cli("run study.toml -o bbob -j 1").err
    assert "no auto@1, so today's auto runs" in err and "2 of 4 trials" in err
    assert "'before' is skipped" in err and "no hold = true, so 'with-hold' is skipped" in err


def test_a_study_with_the_switches_of_autos_third_revision(cli):
    Path("study.toml").write_text(
        """algorithms = [
          { name = "auto", probe = true, parameters = { weights = "adaptive" } },
          { name = "auto", label = "no-race", race = false },
          { name = "auto", label = "swept", sweep = { rotate = [true, false] } },
        ]"""
    )
    err = cli("run study.toml -f 101 -d 2 -i 1 --budget 50 -j 1 -o out").err
    assert "1 of 1 trials" in err and "no race = false, so 'no-race' is skipped" in err


@pytest.mark.parametrize("name", ["modelling", "settling"])
def test_a_pickled_final_run_of_autos_third_revision(name):
    """Each has a generation open. The first has a rotated kernel, and the second is in a race."""
    shutil.unpack_archive(STORED / "auto-3.zip")
    es, points = pickle.loads(Path(name).read_bytes())
    for _ in range(12):
        es.tell(points, sphere(points - 1))
        points = es.ask()
    assert sphere(es.result.xfavorite - 1) < 0.3


def test_a_checkpoint_with_the_switches_of_autos_third_revision():
    shutil.unpack_archive(STORED / "auto-3.zip")
    assert Optimizer.load("checkpoint").ask()


def test_an_old_testbed_folder_goes_on_without_pooling_two_final_choices(cli):
    shutil.unpack_archive(STORED / "results-1-more.zip")
    before = json.loads(Path("testbed/lra/sphere_additive-1_d02_i001/trial.json").read_text())
    shutil.rmtree("testbed/lra/sphere_additive-1_d02_i001")
    flags = "--suite lra -a lra,auto -f sphere --noise additive:1 -d 2 -i 1 --evaluations 600"
    out, err = cli("run -j 1 -o testbed", flags)
    after = json.loads(Path("testbed/lra/sphere_additive-1_d02_i001/trial.json").read_text())
    assert after["error"] == pytest.approx(before["error"]) and after["choice"] == 0
    assert "2 of 2 trials" in err and "auto@2 (the earlier final choice)" in out


def test_an_old_part_merges_with_one_that_has_gone_on(cli):
    shutil.unpack_archive(STORED / "results-1-more.zip")
    shutil.copytree("bbob", "later")
    stored = Results(Path("bbob")).conditions
    flags = f"--budget {stored['budget']} --seed {stored['seed']}"
    cli("run -a spsa -f 101 -d 2 -i 2 -j 1 -o later", flags)
    cli("merge bbob later -o all")
    assert len([*Path("all/spsa").glob("f101*")]) == 2


@pytest.mark.parametrize("name", ["auto", "lra"])
def test_a_pickled_strategy_of_the_third_release(name):
    shutil.unpack_archive(STORED / "third-release.zip")
    es, points = pickle.loads(Path(f"{name}.pickle").read_bytes())
    for _ in range(60):
        es.tell(points, sphere(points))
        points = es.ask()
    assert es.countiter == 65 and es.best.f < 0.1


def test_a_results_folder_of_format_2_has_the_summary_that_it_had(cli):
    shutil.unpack_archive(STORED / "third-release.zip")
    now, then = cli("summary --json folder").out, Path("folder.json").read_text()
    ((old,), (new,)) = (json.loads(text)["summary"] for text in (then, now))
    assert {key: new[key] for key in old} == pytest.approx(old)
