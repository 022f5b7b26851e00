"""Flags and study files as people type and save them."""

import codecs
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from support import ROOT

from bbob_noisy_es import ALGORITHMS
from bbob_noisy_es.cli.main import parse
from bbob_noisy_es.cli.run import study_flags
from bbob_noisy_es.experiment.peers import PEERS
from bbob_noisy_es.experiment.study import read_study
from bbob_noisy_es.problems import real
from bbob_noisy_es.support.labels import SAFE_NAME, safe_name

STUDY = (
    '# é\nalgorithms = [{ name = "lra", label = "café" }]\nfunctions = "101-103"\nbudget = 1e3\n'
)


def study(*words):
    return read_study(*study_flags(parse(["run", *words])))


@pytest.mark.parametrize(
    ("typed", "functions"),
    [
        ("101-103", [101, 102, 103]),
        ("f101, f107", [101, 107]),
        ("F101 \N{EN DASH} F103", [101, 102, 103]),
        ("107,101,107,", [101, 107]),
        ("Moderate", range(101, 107)),
        ("severe", range(107, 122)),
        ("multimodal", range(122, 131)),
        ("gaussian", range(101, 131, 3)),
        ("uniform", range(102, 131, 3)),
        ("cauchy", range(103, 131, 3)),
    ],
)
def test_functions(typed, functions):
    for words in ([typed], typed.split()):
        assert study("-a", "lra", "-f", *words).lineup.grids["lra"][0].functions == list(functions)


@pytest.mark.parametrize("typed", ["1e6", "1E+06", "1_000_000", "1,000,000", "10^6", " 1000000.0"])
def test_budgets(typed):
    assert study("-a", "lra", "--budget", typed).conditions.budget == 10**6


def test_algorithms_as_papers_write_them():
    found = study("-a", "LRA-CMA-ES, pcCMSA-ES", "CMA-ES", "3-stage", "lra").entries
    assert [entry.name for entry in found] == ["lra", "pccmsa", "cma", "three-stage"]


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + STUDY.encode(),
        STUDY.replace(" ", "\N{NO-BREAK SPACE}").encode(),
        STUDY.replace("\n", "\r\n").encode(),
        STUDY.replace("é", "e\N{COMBINING ACUTE ACCENT}").encode(),
    ],
)
def test_study_files_as_editors_save_them(content):
    Path("s.toml").write_bytes(STUDY.encode())
    clean = study("s.toml")
    Path("s.toml").write_bytes(content)
    assert study("s.toml") == clean and clean.entries[0].label == "café"


def test_flags_shrink_a_study_and_keep_its_parameters():
    file = str(ROOT / "runners" / "studies" / "ar.toml")
    whole, small = study(file), study(file, "-a", "uh", "-i", "1", "--budget", "50")
    assert small.entries[0].keywords == {"popsize": 100} and len(small.entries) == 1
    (part,), (grid,) = small.lineup.grids["uh"], whole.lineup.grids["uh"]
    assert part == replace(grid, instances=[1]) and small.conditions.budget == 50


@pytest.mark.parametrize("file", sorted((ROOT / "runners").rglob("*.toml")), ids=lambda p: p.name)
def test_our_studies_are_valid(file, cli, monkeypatch):
    monkeypatch.setitem(PEERS, "optuna-gp", replace(PEERS["optuna-gp"], libraries=()))  # no torch
    assert "In all: " in cli("run", file, "--dry-run").out


def test_a_dry_run_counts_and_writes_nothing(cli):
    out = cli("run -a opl --budget 1e6 --dry-run").out
    assert "2700 trials, at most 36,000,000,000 evaluations" in out and not list(Path().iterdir())


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("run", "-a"),
        ("rnu", "Did you mean 'run'"),
        ("run -a lar", "Valid: cma, ipop"),
        ("run -a lra --budgt 1", "Did you mean '--budget'"),
        ("run -a lra -f 1", "Valid: 101-130"),
        ("run -a lra -f sever", "Did you mean 'severe'"),
        ("run -a lra -d 4", "Valid: 2, 3, 5, 10, 20, 40"),
        ("run -a lra -i 1-99999999999", "Valid: 1-100000"),
        ("run -a lra -i 1-100000", "limit of 1000000"),
        ("run -a lra --budget 1e999999999", "budget must be"),
        ("run -a lra --budget 1.000", "ambiguous"),
        ("run -a lra -j 0", "jobs"),
        ("run -a lra --batch 4/3", "from 1 to 3"),
        ("run -a lra --noise additive:1", "cannot be set for bbob-noisy"),
        ("run -a lra --suite ra --noise frozen:1", "use it with --suite bbob"),
        ("run -a lra --suite bbob --noise outliers-up:20", "probability must be"),
        ("run -a lra --suite ra --noise aditive:1", "Did you mean 'additive'"),
        ("run -a lra --compare ./nothing", "no file or folder"),
        ("run -a missing.py:Mine", "cannot read missing.py"),
        ("run -a pathlib:Path", "subclass"),
        ("run nothing.toml", "cannot read nothing.toml"),
        ("summary nothing", "not a results folder"),
    ],
)
def test_a_bad_argument_gets_one_line_before_any_work(arguments, words, refused):
    assert words in refused(arguments) and not list(Path().iterdir())


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b'algorithms = "lra"\nbugdet = 5', "Did you mean 'budget'"),
        (b'[[algorithms]]\nname = "lra"\nalhpa = 1', "Did you mean 'alpha'"),
        (b'[[algorithms]]\nname = "lra"\nseed = 1', "above the first"),
        (b'algorithms = ["lra", { name = "lra", alpha = 1 }]', "its own label"),
        (b'format = 2\nalgorithms = "lra"', "format 2"),
        (b"instances = 1-15", "quotes"),
        ("\n# café".encode("latin-1"), "save it as UTF-8"),
        pytest.param(b"#" * 2_000_000, "limit", id="huge"),
    ],
)
def test_a_bad_study_file_is_explained(content, words, refused):
    Path("s.toml").write_bytes(content)
    assert words in refused("run s.toml")


def test_labels_give_distinct_folders_inside_the_results():
    labels = ["..", "../x", "/x", "x", "report", "a' b", "λ", "μ", "a" * 99, "a" * 100, "CON"]
    labels += ["a - b", "{%}$ ../x", "_y_", "\N{FULLWIDTH SOLIDUS}"]
    names = [safe_name(label) for label in labels]
    assert len(set(names)) == len(labels) and "report" not in names
    assert all(
        name.isascii() and name[0].isalnum() and not set("/' ") & set(name) for name in names
    )
    assert all(map(SAFE_NAME.fullmatch, names))


def test_list_shows_the_registry(cli):
    out = cli("list").out
    assert all(f"\n  {name} " in out for name in ALGORITHMS) and "theta=0.2" in out


def test_list_and_help_show_peers_suites_and_problems(cli, capsys):
    with pytest.raises(SystemExit):
        parse(["run", "--help"])
    for text in (capsys.readouterr().out, cli("list").out):
        assert {*PEERS, *real.SUITES, *real.GROUPS, *real.NAMES} < {*re.split("[ ,\n]", text)}


def test_help_and_summaries_load_no_compiler_and_the_quickstart_no_optional_library():
    code = (
        "import sys, contextlib; from bbob_noisy_es.cli import main\n"
        "with contextlib.suppress(SystemExit): main(['--help'])\n"
        "main(['summary', 'ref:ipop', '-d', '5']); print('numba' in sys.modules, end='<>')\n"
        "main(['run', sys.argv[1], '--dry-run'])\n"
        "print({'simopt', 'gymnasium', 'nevergrad', 'pybads', 'pybobyqa', 'noisyopt', 'optuna',"
        "'distributed'} & {*sys.modules})"
    )
    command = [sys.executable, "-c", code, ROOT / "runners" / "quickstart.toml"]
    summary, dry_run = subprocess.check_output(command, text=True).split("<>")
    assert "ipop" in summary and summary.endswith("False")
    assert dry_run.endswith("evaluations\nset()\n")
