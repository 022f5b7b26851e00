"""Several noises in one folder stay apart in every table, figure, page and export."""

import re
from pathlib import Path

import pytest

from bbob_noisy_es import benchmark
from bbob_noisy_es.report.pages import with_cocopp

NOISES = ["none", "outliers-down:0.05", "outliers-down:0.4", "frozen:1"]


@pytest.fixture
def results(in_process):
    study = {"functions": 1, "dimensions": 2, "instances": "1-3", "budget": 200, "trace": True}
    return benchmark.run("cma,uh", suite="bbob", noise=NOISES, output="out", **study)


def test_each_table_has_the_noise_and_the_figure_has_its_levels(results):
    for name in (
        "ranking",
        "per_function",
        "pairwise",
        "trials",
        "ert",
        "hits",
        "answers",
        "traces",
    ):
        assert set(getattr(results, name)()["noise"]) == set(NOISES), name
    assert all(noise in results.setup() for noise in [*NOISES, "Noisifier"])
    areas = results.ranking().query("algorithm == 'cma'").set_index("noise")["area"]
    assert results.select(noise="frozen:1.0").ranking()["noise"].tolist() == ["frozen:1"] * 2
    down, frozen = [axes for axes in results.figure("noise").axes if axes.lines]
    for axes, levels, noises in ((down, [0, 0.05, 0.4], NOISES[:3]), (frozen, [0, 1], NOISES[::3])):
        drawn = [line.get_xydata().T.tolist() for line in axes.lines]
        assert [levels, areas[noises].tolist()] in drawn


def test_an_export_keeps_the_levels_apart_and_names_them(results, cli, refused):
    assert "cma_frozen-1" in refused("export out -a cma -o one.tgz")
    files = cli("export out -a cma -o files").out.split()
    read = [benchmark.load(file, suite="bbob").trials() for file in files]
    assert [trials["noise"].tolist() for trials in read] == [[noise] * 3 for noise in NOISES]


def test_cocopp_draws_each_noise_from_its_own_trials(results, monkeypatch):
    """cocopp itself takes seconds per noise, and has its own tests."""

    def call(child, function, data, names, output, pdf):
        lengths = re.findall(r":(\d+)\|", next(Path(data, "cma").glob("*.info")).read_text())
        Path(output, "pages").mkdir(parents=True)
        Path(output, "pages", "index.html").write_text(" ".join(lengths))

    monkeypatch.setattr(with_cocopp.Child, "call", call)
    page, trials = results.report().read_text(), results.trials().query("algorithm == 'cma'")
    for noise, own in trials.groupby("noise"):
        link = f"cocopp/{noise.replace(':', '-')}/pages/index.html"
        lengths = Path("out/report", link).read_text().split()
        assert link in page and lengths == own["evaluations"].astype(str).tolist()
    assert 'id="noise"' in page
