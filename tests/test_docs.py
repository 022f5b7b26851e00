"""The manual's code runs, its commands are valid, and its links lead somewhere."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, sphere

import bbob_noisy_es
from bbob_noisy_es.core.options import DEFAULTS
from bbob_noisy_es.experiment.study import KEYS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def text(name):
    return (ROOT / name).read_text(encoding="utf-8")


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", text(name), re.DOTALL)


def executed(name):
    names = {}
    exec("\n".join(blocks(name, "python")), names)
    return names


def test_the_readmes_code():
    assert sphere(executed("README.md")["result"].x - 1) < 0.02


def test_the_guides_code():
    names = executed("docs/minimize.md")
    assert names["result"].success and names["result"].fun > 78 and Path("slices.png").exists()
    assert names["fitted"].x == pytest.approx([3], abs=0.75)  # nearer than to 1.5


def test_the_code_on_objectives():
    names = executed("docs/objectives.md")
    assert sphere(names["by_scipy"].x - 1) < 0.05 and sphere(names["precise"].x) < 0.01
    assert Path("history.png").exists() and "callback" in names["watched"].message
    assert names["stocked"].improved


def test_the_guide_to_ask_and_tell():
    names = executed("docs/ask-and-tell.md")
    for x in (names["result"].x, names["queued"].x, names["resumed"].result.x):
        assert sphere(x - 1) < 0.1


def test_the_guide_to_optuna():
    names = executed("docs/optuna.md")
    assert 1e-4 < names["best"]["rate"] < 1e-2 and abs(names["best"]["layers"] - 3) <= 1


def test_the_guide_to_constraints():
    result = executed("docs/constraints.md")["result"]
    assert result.success and result.feasible and 44 < result.fun < 55  # the best has 44.4


def test_the_code_on_checkpoints():
    names = executed("docs/checkpoints.md")
    assert (names["first"].nfev, names["longer"].nfev) == (500, 1500)


def test_the_code_on_strategies():
    names = executed("docs/pycma.md")
    assert max(sphere(names["answer"] - 1), sphere(names["driven"].mean - 1)) < 0.1


def test_the_variant_of_cma_es_minimises():
    rng, method = np.random.default_rng(1), executed("docs/extending.md")["Growing"]

    def f(x):
        return x @ x + 0.1 * rng.standard_normal()

    result = bbob_noisy_es.minimize(f, np.ones(3), 1, method, growth=1.2, budget=3000, seed=1)
    assert sphere(result.x) < 0.05


def test_the_example_study(cli):
    Path("s.toml").write_text(*blocks("docs/benchmark.md", "toml"), encoding="utf-8")
    assert "In all: 1350 trials" in cli("run s.toml --dry-run").out


def test_every_run_command_is_valid(cli):
    Path("runners").symlink_to(ROOT / "runners")
    Path("mine.py").write_text(blocks("docs/own-solver.md", "python")[0])
    Path("own.py").write_text(blocks("docs/benchmark.md", "python")[0])
    Path("growing.py").write_text(*blocks("docs/extending.md", "python"))
    pattern = r"(?:^bbob-noisy-es |`)(run [-r][^`$\n#]*)(?:`|#|$)"
    commands = [c for page in PAGES for c in re.findall(pattern, text(page), re.MULTILINE)]
    assert len(commands) >= 5
    for command in commands:
        assert "In all: " in cli(shlex.split(command), "--dry-run").out


@every_page
def test_links(page):
    for link in re.findall(r"\]\((?!http)([^)]+)\)", text(page)):
        file, _, anchor = link.partition("#")
        target = page.parent / (file or page.name)
        assert target.exists(), link
        if anchor and target.name == "reference.md":
            assert f"::: {anchor}\n" in text(target)
        elif anchor:
            titles = re.findall(r"^#+ (.*)", text(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("algorithms", bbob_noisy_es.ALGORITHMS),
        ("pycma", DEFAULTS),
        ("benchmark", [key for key in KEYS if key != "format"]),
    ],
)
def test_public_names_are_documented(page, names):
    assert [name for name in names if f"`{name}`" not in text(f"docs/{page}.md")] == []


def test_the_reference_has_every_public_name():
    page = text("docs/reference.md")
    assert [n for n in bbob_noisy_es.__all__ if f".{n}\n" not in page] == ["ALGORITHMS"]


def test_the_library_loads_neither_cocoex_nor_cocopp():
    code = "from bbob_noisy_es import *; import sys; print({'cocoex', 'cocopp'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
