"""References, made here from raw folders by the script that makes the package's own."""

import configparser
import gzip
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, STORED, every_algorithm

from bbob_noisy_es import ALGORITHMS, Optimizer, __version__, benchmark
from bbob_noisy_es.experiment.store import Results
from bbob_noisy_es.problems.measures.area import ECDF_TARGETS
from bbob_noisy_es.problems.scoring.targets import hitting_times
from bbob_noisy_es.report.coco_trials import PLANNERS
from bbob_noisy_es.report.data import published, reference_names, references
from bbob_noisy_es.report.data.own import own_data

RAW = STORED / "results-1"
OPL = "opl_d02_b500.json.gz"
SHIPPED = reference_names.FOLDER


def test_a_reference_gives_the_erts_of_its_raw_folder(made, cli):
    found = json.loads(cli("summary --json", RAW, "--compare ref:opl,REF:Lra-1-0573c2").out)
    erts = {}
    for row in found["ert"]:
        erts.setdefault(row.pop("algorithm"), []).append(row)
    opl, lra, opl_reference, lra_reference = erts.values()
    assert (lra, opl) == (lra_reference, opl_reference) and lra != opl


def test_a_reference_keeps_every_target_of_cocopps_figures(made):
    def content(logs):
        return [
            (x.cell, x.instance, hitting_times(x.points, ECDF_TARGETS), x.last()[0]) for x in logs
        ]

    assert content(references.read("opl")[0].logs()) == content(own_data(Results(RAW))[0].logs())
    stored = references.load(made / OPL)
    assert stored["algorithm"]["revision"] == 1 and "cma" in stored["versions"][0]
    assert (stored["seed"], stored["budget"]) == (7, 2 * Results(RAW).conditions["budget"])


def test_a_reference_of_format_1_opens(monkeypatch):
    monkeypatch.setattr(reference_names, "FOLDER", STORED / "references-1")
    assert references.read("opl")[0].ert((101, 2))[-1] == (257 + 372) / 2


def test_names_are_shown_and_what_is_missing_is_named(made, cli, refused, capsys, in_process):
    assert "ref:opl" in cli("list").out
    with pytest.raises(SystemExit):
        cli("summary --help")
    assert "ref:opl" in capsys.readouterr().out
    assert "Did you mean 'ref:opl'" in refused("summary", RAW, "--compare ref:olp")
    cli("run -a cma -f 101 -d 2,3 -i 1 --budget 10 -j 1 -o out")
    text = cli("summary out --compare ref:opl").out
    assert "ref:opl has no data in 3-D. It has 2-D." in text and "ref:opl ran longer." in text


def test_a_damaged_or_later_reference_is_refused(made, refused):
    (made / OPL).write_bytes(gzip.compress(b'{"format": 3}'))
    assert "upgrade" in refused("summary", RAW, "--compare ref:opl")
    (made / OPL).write_text("text")
    assert "damaged" in refused("summary", RAW, "--compare ref:opl")


def test_less_data_never_replace_more(made, cli, script, in_process):
    before = (made / OPL).read_bytes()
    shutil.rmtree(shutil.copytree(RAW, "part") + "/opl/f101_d02_i001")
    assert "1 trials are still to run" in script("make_reference", "part", "-a", "opl")
    cli("run -a opl -f 101 -d 2 -i 1 --budget 500 -j 1 -o small")
    assert "Kept opl_d02" in script("make_reference", "small")
    assert (made / OPL).read_bytes() == before


def test_the_packages_own_files_are_installed_whole_and_small():
    setup = configparser.ConfigParser()
    setup.read(ROOT / "setup.cfg")
    patterns = setup["options.package_data"]["bbob_noisy_es.report"].split(", ")
    installed = {file for pattern in patterns for file in SHIPPED.parent.glob(pattern)}
    assert installed == {
        *SHIPPED.glob("*"),
        *SHIPPED.with_name("templates").iterdir(),
        published.FILE,
    }
    assert sum(file.stat().st_size for file in installed) < 8e6  # the wheel must stay under 10 MB
    assert all(references.load(file)["trials"] for file in SHIPPED.glob("*"))


def test_a_reference_of_format_2_opens(monkeypatch):
    monkeypatch.setattr(reference_names, "FOLDER", STORED / "references-2")
    results = benchmark.load("ref:cma")
    assert results.trials()["evaluations"].tolist() == [264, 400]
    assert results.answers()["error"].iloc[-1] == pytest.approx(19.776, rel=0.03)


@pytest.fixture
def ship(script, monkeypatch, tmp_path, in_process):
    """Runs a tiny study, and makes it a reference in place of the package's own."""
    monkeypatch.setattr(reference_names, "FOLDER", tmp_path / "references")

    def call(name, budget, **settings):
        usual = {"functions": "101,108", "dimensions": 2, "instances": "1-2"}
        output = f"{name}-{budget}"
        results = benchmark.run([name], budget=budget, output=output, **usual | settings)
        script("make_reference", output)
        return results

    return call


def test_a_reference_keeps_the_answers_and_the_times(ship, script):
    raw, kept = ship("cma", 300), benchmark.load("ref:cma")
    ours, theirs = kept.answers(), raw.answers()
    assert ours["evaluations"].equals(theirs["evaluations"]) and len(ours) > 30
    assert (ours["error"] / theirs["error"]).between(1, 1.024).all()
    assert kept.ranking()["answer_share"].item() == raw.ranking()["answer_share"].item() > 0
    (path,) = reference_names.available()["cma"]
    times = [each["total_seconds"] for each in Results(Path("cma-300")).timings("cma").values()]
    stored = references.load(path)
    assert stored["seconds"] == pytest.approx(sum(times), abs=1e-4) and stored["bare_seconds"] > 0
    assert "which has these trials" in script("make_reference", "cma-300")


def test_a_comparison_takes_the_run_that_fits_its_budget(ship, cli):
    # Each has a seed of its own, so that the trials tell which was taken.
    runs = {budget: ship("cma", budget, seed=budget) for budget in (20, 100, 10_000, 20_000)}

    def hits(results):
        return results.hits()["evaluations"].tolist()

    default = benchmark.load("ref:cma")
    assert hits(default) == hits(runs[10_000])
    for asked, taken in (20, 20), (21, 100), (100, 100), (20_000, 20_000):
        expected = runs[taken].select(budget=asked, functions=108, instances=2)
        assert hits(default.select(functions=108, instances=2).select(budget=asked)) == hits(
            expected
        )
    for budget in runs:
        ranking = benchmark.load(f"cma-{budget}", "ref:cma").ranking()
        assert ranking["area"].nunique() == 1 and len(ranking) == 2
    with pytest.raises(ValueError, match="no trial is left"):
        default.select(budget=20_001)
    assert "20 in 2-D; 100 in 2-D; 10,000 in 2-D; 20,000 in 2-D" in cli("list").out


def test_a_note_tells_when_a_method_planned_for_a_larger_budget(ship):
    ship("three-stage", 100), ship("cma", 100)
    results, note = benchmark.load("ref:all"), "ref:three-stage planned for a larger budget."
    assert results.select(budget=100).notes == []
    assert [text.startswith(note) for text in results.select(budget=50).notes] == [True]


@every_algorithm
def test_the_planners_are_those_whose_course_depends_on_the_budget(name):
    def course(budget):
        rng, costs = np.random.default_rng(1), []
        optimizer = Optimizer(np.ones(2), 1, name, budget=budget, seed=1, final_choice=False)
        while sum(costs) < 1500:
            request = optimizer.request()
            costs.append(request.evaluations)
            optimizer.answer(rng.standard_normal(len(request.points)))
        return costs[:-1]

    assert (course(3000) != course(10**6)) == (name in PLANNERS)


def test_an_earlier_revision_is_never_shown_as_the_present_method(ship, monkeypatch, cli):
    ship("cma", 100)
    monkeypatch.setattr(ALGORITHMS["cma"], "revision", 2)
    results = benchmark.load("ref:all", against="ref:cma").select("ref:cma")
    assert results.trials()["algorithm"].unique().tolist() == ["ref:cma@1"] == [results.control]
    assert "has revision 2" in results.notes[0] and "(revision 1)" in cli("list").out
    ship("cma", 20)
    for name, budget in ("ref:cma", 20), ("ref:cma@1", 100):
        ranking = benchmark.load(name).ranking()
        assert ranking[["algorithm", "area_budget"]].values.tolist() == [[name, 2 * budget]]
    with pytest.raises(ValueError, match="ref:cma@2"):
        benchmark.load("ref:cma@3")


def test_the_set_up_names_the_release_whose_references_it_shows(ship):
    sentence = f"is a reference run of bbob-noisy-es {__version__}."
    assert sentence not in ship("cma", 20).setup()
    assert sentence in benchmark.load("ref:cma").setup()
    assert sentence in benchmark.load("cma-20", "ref:cma").setup()


def test_runs_with_unlike_starts_are_never_pooled(ship):
    ship("cma", 20), ship("cma", 30, start="origin"), ship("cma", 40, sigma0=4)
    labels = ["ref:cma", "ref:cma (origin)", "ref:cma (sigma0 4)"]
    assert list(benchmark.load("ref:cma").source.entries) == labels


def test_the_leaderboard_has_the_archive_and_asks_no_server(ship, archive, cli):
    ship("cma", 20_000, dimensions="2,3", functions=101), ship("lra", 20_000, functions=101)
    cli("report ref:all")
    page = Path("report/index.html").read_text(encoding="utf-8")
    rows = re.findall(r"([\w:-]+)</th><td", page.partition('id="groups"')[0])
    assert {"ref:cma", "ref:lra", "IPOPsaACM", "BIPOP-CMA-ES", "best09-16"} <= set(rows)
    assert "2-D, 1 function, 20,000 evaluations" in page and "3-D" not in page
    assert archive.requests == [] and not Path("report/cocopp").exists()


@every_algorithm
def test_a_method_has_present_runs_with_answers_at_the_default_budget(name):
    for n in 2, 3, 5, 10, 20, 40:
        run = references.load(SHIPPED / f"{name}_d{n:02}_b10000.json.gz")
        assert run["algorithm"]["revision"] == ALGORITHMS[name].revision
        assert sum("answers" in trial for trial in run["trials"]) == 450


@every_algorithm
def test_a_methods_own_references_have_the_grids_protocol(name):
    grid = benchmark.plan(ROOT / "runners/studies/grid.toml", {"algorithms": name})
    present = grid.entries[0].settings()
    for path in reference_names.available().get(name, ()):
        run = references.load(path)
        entry, n = run["algorithm"], run["dimension"]
        assert path.name == f"{name}_d{n:02}_b{run['budget'] // n}.json.gz"
        assert (entry["start"], entry.get("sigma0"), run["seed"]) == ("uniform", None, 2026)
        assert len({(trial["function"], trial["instance"]) for trial in run["trials"]}) == 450
        assert run["format"] == 1 or all("answers" in trial for trial in run["trials"])
        if entry["revision"] == ALGORITHMS[name].revision:
            assert entry["restarts"] == present["restarts"]
            assert entry["parameters"].items() <= present["parameters"].items()
