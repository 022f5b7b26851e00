"""Checkpoints of earlier releases open with all that they had. Never regenerate the samples."""

import json
import shutil
import zipfile
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from stored_searches import call
from support import STORED, NoisySphere, every_algorithm, sphere

from bbob_noisy_es import Optimizer, minimize


def expected(archive):
    with zipfile.ZipFile(STORED / archive) as samples:
        return json.loads(samples.read("expected.json"))


def unpack(archive, *names):
    with zipfile.ZipFile(STORED / archive) as samples:
        samples.extractall(members=names)


def vector(x):
    return np.array([*x.values()] if isinstance(x, dict) else x, float)


@every_algorithm
def test_format_1(name):
    """Each was interrupted at the 300th evaluation of this very call."""
    unpack("checkpoints-1.zip", name)
    f, keywords = NoisySphere(noise=0), {"budget": 1000, "bounds": (-3, 3), "seed": 1}
    with pytest.raises(ValueError, match="repeat the call of minimize"):
        Optimizer.load(name)
    result = minimize(f, [1, 2], 1, name, checkpoint=name, **keywords)
    assert result.nfev == 299 + f.count and result.success and result.fun < 1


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
def test_format_1_at_other_moments(name, before, keywords):
    unpack("checkpoints-1-more.zip", name)
    f = NoisySphere(noise=0)
    for budget in (1000, 1400):
        result = minimize(f, [1, 2], 1, budget=budget, seed=1, checkpoint=name, **keywords)
        assert budget - 50 < result.nfev == before + f.count <= budget and result.fun < 0.01
        if (name, budget) == ("finished", 1000):
            assert (f.count, result.fun) == (0, 2.776768473640402e-15)


@pytest.mark.parametrize(
    ("stage", "before"), [("any", 21), ("large", 324), ("small", 389), ("last", 12906)]
)
def test_the_first_auto_goes_on_as_the_present_one(stage, before):
    unpack("checkpoints-1-auto.zip", stage)
    f = NoisySphere()
    result = minimize(f, [1, 2], 1, budget=30_000, seed=1, checkpoint=stage, vectorized=True)
    assert result.nfev == before + f.count == 30_000 and sphere(result.x) < 0.02


@pytest.mark.parametrize("name", ["auto", "lra", "ra"])
def test_format_2(name):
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


ENDS = {
    (archive, name): end
    for archive in ("checkpoints-2-more.zip", "third-release.zip")
    for name, end in expected(archive).items()
}


@pytest.mark.parametrize(("archive", "name"), ENDS)
def test_formats_2_and_3_go_on_from_every_method_and_stage(archive, name, monkeypatch):
    unpack(archive, name)
    unpack("checkpoints-2-more.zip", "own_method.py")
    monkeypatch.syspath_prepend(".")
    import_module("own_method")
    Optimizer.load(name).save("converted")
    optimizer, end = Optimizer.load("converted"), ENDS[archive, name]
    assert optimizer.result.nfev == end["before"] and optimizer.pending
    optimizer.charge(max(0, optimizer.budget - optimizer.spent - 300))
    while candidates := optimizer.pending or optimizer.ask():
        for c in candidates:
            z = np.random.default_rng(c.id if c.seed is None else c.seed).standard_normal()
            value = c.x @ c.x + z * (1 + 0.1 * c.x[0]) * end.get("noise", 1)
            optimizer.tell(c, (value, [0.5 - c.x[0] + 0.1 * z]) if name == "measured" else value)
    result = optimizer.result
    assert result.nfev <= optimizer.budget and sphere(result.x) < sphere(end["x"]) + 2


def test_a_finished_checkpoint_of_format_2_has_its_result():
    unpack("checkpoints-2-more.zip", "finished")
    f = NoisySphere()
    result = minimize(f, [1, 2], 1, budget=300, seed=1, checkpoint="finished")
    assert (f.count, result.nfev) == (0, 300) and result.success and result.fun < 1e-8


RECORDED = {
    (f"checkpoints-{version}.zip", name): then
    for version in (3, 4)
    for name, then in expected(f"checkpoints-{version}.zip").items()
}


@pytest.mark.parametrize(("archive", "name"), RECORDED)
def test_formats_3_and_4_have_their_evaluations_candidates_and_result(archive, name, monkeypatch):
    monkeypatch.setattr("bbob_noisy_es.search.checkpoint.RELEASE", "later")
    unpack(archive, name)
    then = RECORDED[archive, name]
    problem, moment = name.split("-")
    f, keywords = call(problem)
    given = {"constraints": keywords["constraints"]} if problem == "ring" else {}
    Optimizer.load(name, **given).save("converted")
    optimizer = Optimizer.load("converted", **given)
    result, points = optimizer.result, vector(optimizer.result.evaluations["x"])
    assert result.evaluations["value"].tolist() == then["values"]
    placed = ~np.isnan(points)
    assert points[placed] == pytest.approx(np.array(then["points"])[placed])
    assert placed.all() or archive == "checkpoints-3.zip"
    if moment in ("half", "finished"):
        assert placed.all() and [result[k] for k in ("nfev", "nit")] == [then["nfev"], then["nit"]]
        assert {str(c.id): vector(c.x).tolist() for c in optimizer.pending} == then["pending"]
        assert vector(result.x) == pytest.approx(then["x"])
    elif problem != "shots":  # whose later repeats the journal did not hold
        assert result.nfev == then["nfev"]
    if moment == "finished":
        for key in ("fun", "gain", "success", "feasible", "runs"):
            assert result[key] == pytest.approx(then[key])
    for number in then["pending"]:
        optimizer.tell(int(number), f(keywords["x0"]))

    last = minimize(f, checkpoint=name, **keywords)
    assert last.nfev <= keywords["budget"] and last.improved
    assert (moment == "finished") == ("finished checkpoint" in last.message)
    if problem == "shares":
        optimizer.extend(500)
        x = np.array([candidate.x for candidate in optimizer.ask(50)])
        assert x.sum(axis=1) == pytest.approx(3) and (x[:, 0] - x[:, 1] <= 0.5 + 1e-9).all()


def test_a_damaged_journal_of_format_3_is_refused_and_kept():
    unpack("checkpoints-3.zip", "plain-rows")
    before, _, after = Path("plain-rows").read_bytes().rpartition(b'["prepare"]')
    Path("c").write_bytes(content := before + b'["prepare"\\' + after)
    f, keywords = call("plain")
    with pytest.raises(ValueError, match="damaged"):
        minimize(f, checkpoint="c", **keywords)
    assert Path("c").read_bytes() == content
