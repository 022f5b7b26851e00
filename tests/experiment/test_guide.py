"""The code and the commands of docs/own-solver.md, on fewer problems and small budgets."""

import json
import re
import shlex
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from support import ROOT

from bbob_noisy_es.experiment.store import Results

STOCK_COCOPP = """
import pathlib, sys
from bbob_noisy_es.report.pages.cocopp_pages import import_offline
for data in import_offline(pathlib.Path.cwd()).load(sys.argv[1]):
    print(data.algId, data.funcId, *map(int, data.maxevals))
"""


def blocks(language, page="own-solver.md"):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def shrunk(command, **flags):
    for flag, value in flags.items():
        command = re.sub(rf"(-{flag}) \S+", rf"\1 {value}", command)
    return shlex.split(command)[1:]


@pytest.fixture(autouse=True)
def _mine(in_process):
    Path("mine.py").write_text("\n".join(blocks("python")))


def test_differential_evolution_on_simopt_to_a_report(cli):
    command = shrunk(blocks("sh")[0].splitlines()[1], f="CNTNEWS-1", i=1)
    cli(command, "--evaluations 60")
    (record,) = Results(Path("results/sim")).records("mine.solve")
    assert (record["evaluations"], record["judged_by"]) == (60, "best observed")
    assert "mine.solve" in Path("results/sim/report/index.html").read_text(encoding="utf-8")


def test_differential_evolution_on_bbob_noisy_to_a_submission(cli):
    run, export = blocks("sh", "reports.md")[-1].splitlines()
    cli(shrunk(run, d=2, i="1-2", budget=100), "-f 108")
    assert "Missing dimensions: 3, 5, 10, 20" in cli(shrunk(export)).err
    assert any(name.endswith(".info") for name in zipfile.ZipFile("mine.zip").namelist())
    stock = [sys.executable, "-c", STOCK_COCOPP, "results/full/mine.solve"]
    assert "mine.solve 108 200 200" in subprocess.check_output(stock, text=True)


def test_the_study_with_parameters(cli):
    Path("s.toml").write_text(*blocks("toml"))
    cli("run s.toml -i 1 --evaluations 39 -o out")
    judged = [
        json.loads(Path(f"out/{label}/qaoa-maxcut_i001/trial.json").read_text())["judged_by"]
        for label in ("small", "large")
    ]
    assert judged == ["recommended", "best observed"]  # 39 pay for no population of 40
