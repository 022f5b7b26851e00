"""What a release wrote must open in every later one. Never regenerate the files in stored/."""

import json
import pickle
import shutil
import zipfile
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from support import STORED, NoisySphere, every_algorithm, sphere, trial_files

from bbob_noisy_es import ALGORITHMS, Optimizer, minimize
from bbob_noisy_es.experiment.store import Results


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
def test_a_checkpoint_of_format_1(name):
    """Each was interrupted at the 300th evaluation of this very call."""
    shutil.unpack_archive(STORED / "checkpoints-1.zip")
    if not Path(name).exists():
        pytest.skip("this algorithm is younger than the format")
    calls = []

    def f(x):
        calls.append(x)
        return sphere(x)

    result = minimize(f, [1, 2], 1, name, budget=1000, bounds=(-3, 3), seed=1, checkpoint=name)
    assert result.nfev == 299 + len(calls) and result.success and result.fun < 1


@pytest.mark.parametrize(
    ("name", "before", "keywords"),
    [
        ("finished", 996, {"algorithm": "lra"}),
        ("concluding", 985, {"algorithm": "lra"}),
        ("paused", 43, {}),
        ("shots", 49, {"algorithm": "ra", "shots": True}),
        ("vectorized", 68, {"vectorized": True, "bounds": (-1e20, 1e20), "popsize": 8}),
    ],
)
def test_checkpoints_of_format_1_at_other_moments(name, before, keywords):
    shutil.unpack_archive(STORED / "checkpoints-1-more.zip")
    f = NoisySphere(noise=0)
    for budget in (1000, 1400):
        result = minimize(f, [1, 2], 1, budget=budget, seed=1, checkpoint=name, **keywords)
        assert budget - 50 < result.nfev == before + f.count <= budget and result.fun < 0.01
        if (name, budget) == ("finished", 1000):
            assert (f.count, result.fun) == (0, 2.776768473640402e-15)
    assert (
        Optimizer.load(name).search.es.revision
        == ALGORITHMS[keywords.get("algorithm", "auto")].revision
    )


def test_load_refuses_format_1_which_could_run_code():
    shutil.unpack_archive(STORED / "checkpoints-1.zip")
    with pytest.raises(ValueError, match="repeat the call of minimize"):
        Optimizer.load("lra")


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


@pytest.mark.parametrize("name", ["auto", "lra", "ra"])
def test_a_checkpoint_of_format_2(name):
    """Each has 300 of 1000 evaluations told, and 8 out."""
    shutil.unpack_archive(STORED / "checkpoints-2.zip")
    optimizer = Optimizer.load(name)
    assert (optimizer.result.nfev, len(optimizer.pending)) == (300, 8)
    while candidates := optimizer.pending or optimizer.ask():
        for candidate in candidates:
            optimizer.tell(candidate, -sphere(candidate.x))
    result = optimizer.result
    assert result.success and result.nfev == 1000
    assert result.x == pytest.approx([0, 0, 2], abs=0.2)


def told_to_the_end(optimizer, noise=1):
    """With the objective that the samples of format 2 were written with."""
    while candidates := optimizer.pending or optimizer.ask():
        for c in candidates:
            z = np.random.default_rng(c.id if c.seed is None else c.seed).standard_normal()
            optimizer.tell(c, c.x @ c.x + z * (1 + 0.1 * c.x[0]) * noise)
    return optimizer.result


with zipfile.ZipFile(STORED / "checkpoints-2-more.zip") as samples:
    ENDS = json.loads(samples.read("expected.json"))  # as the release itself went on


@pytest.mark.parametrize("name", ENDS)
def test_a_checkpoint_of_format_2_goes_on_as_it_would_have(name, monkeypatch):
    """Every method, and `auto` in each of its phases. `auto` and old- have changed since."""
    with zipfile.ZipFile(STORED / "checkpoints-2-more.zip") as samples:
        samples.extractall(members=[name, "own_method.py"])
    monkeypatch.syspath_prepend(".")
    import_module("own_method")
    Optimizer.load(name).save("converted")
    optimizer, end = Optimizer.load("converted"), ENDS[name]
    assert optimizer.result.nfev == end["before"] and len(optimizer.pending) >= 1
    if end["nfev"] > 10_000:  # rounding would part the ways before the end
        optimizer.charge(end["nfev"] - end["before"] - 3000)
    result = told_to_the_end(optimizer, end["noise"])
    assert optimizer.spent == end["nfev"]
    if name.startswith(("old-", "auto-")) or end["nfev"] > 10_000:
        assert sphere(result.x) < 0.2
    else:
        assert result.runs == end["runs"]  # the final rounds have changed, and so has `fun`
        assert result.x == pytest.approx(end["x"], abs=1e-4)


def test_minimize_returns_the_result_of_a_finished_checkpoint_of_format_2():
    shutil.unpack_archive(STORED / "checkpoints-2-more.zip")
    f = NoisySphere()
    result = minimize(f, [1, 2], 1, budget=300, seed=1, checkpoint="finished")
    assert (f.count, result.nfev) == (0, 300) and result.success and result.fun < 1e-8


@pytest.mark.parametrize(
    ("stage", "before"), [("any", 21), ("large", 324), ("small", 389), ("last", 12906)]
)
def test_the_first_auto_goes_on_as_the_present_one_from_each_phase(stage, before):
    shutil.unpack_archive(STORED / "checkpoints-1-auto.zip")
    f = NoisySphere()
    result = minimize(f, [1, 2], 1, budget=30_000, seed=1, checkpoint=stage, vectorized=True)
    assert result.nfev == before + f.count == 30_000 and sphere(result.x) < 0.02
    assert Optimizer.load(stage).search.setup.algorithm.revision == 3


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


with zipfile.ZipFile(STORED / "third-release.zip") as samples:
    THIRD_ENDS = json.loads(samples.read("expected.json"))  # as commit 1d66714 itself went on


@pytest.mark.parametrize("name", THIRD_ENDS)
def test_a_checkpoint_of_format_3_goes_on_as_it_would_have(name):
    shutil.unpack_archive(STORED / "third-release.zip")
    optimizer, end = Optimizer.load(name), THIRD_ENDS[name]
    assert optimizer.result.nfev == end["before"] and optimizer.pending
    while candidates := optimizer.pending or optimizer.ask():
        for c in candidates:
            z = np.random.default_rng(c.id if c.seed is None else c.seed).standard_normal()
            value = c.x @ c.x + z * (1 + 0.1 * c.x[0])
            optimizer.tell(c, (value, [0.5 - c.x[0] + 0.1 * z]) if name == "measured" else value)
    result = optimizer.result
    assert [*result.x, result.fun] == pytest.approx([*end["x"], end["fun"]], abs=1e-4)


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
