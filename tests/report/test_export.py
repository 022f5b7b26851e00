"""The file of a BBOB submission, and what it lacks."""

import json
import shutil
import zipfile
from pathlib import Path

from support import STORED

from bbob_noisy_es.problems.bbob_noisy import SUITE
from bbob_noisy_es.report.protocol import INSTANCES, gaps


def test_a_zip_is_a_file_with_the_same_data_and_names_what_is_missing(cli):
    folder = Path(shutil.copytree(STORED / "results-1", "results"))
    shutil.rmtree(folder / "opl/f108_d02_i001")
    out, err = cli("export results -a opl -o x.zip")
    assert out == "x.zip\n" and "opl does not meet COCO's protocol" in err
    for gap in (
        "dimensions: 3, 5, 10, 20\n",
        "functions in 2-D: f102-f107, f109-f130\n",
        "instances in 2-D on f101: 3-15\n",
        "instances in 2-D on f108: 1, 3-15\n",
    ):
        assert f"Missing {gap}" in err
    with zipfile.ZipFile("x.zip") as zipped:
        assert (
            zipped.read("opl/README.txt").decode().removeprefix("opl\n\n") in err
            and "not recorded" in err
        )
    rows = json.loads(cli("summary --json results --compare x.zip").out)["ert"]
    ours, zipped = ([r["ert"] for r in rows if r["algorithm"] == name] for name in ("opl", "x"))
    assert ours == zipped != []


def test_the_protocol_needs_no_40_dimensions_but_no_half_of_them():
    whole = {n: {f: set(INSTANCES) for f in range(101, 131)} for n in (2, 3, 5, 10, 20)}
    assert gaps(whole, SUITE) == []
    assert gaps(whole | {40: {101: {*INSTANCES, 16}}}, SUITE) == [
        "Missing functions in 40-D: f102-f130",
        "Surplus instances in 40-D on f101: 16",
    ]


def test_the_timing_is_the_seconds_over_the_evaluations_of_the_timed_trials(cli):
    folder = Path(shutil.copytree(STORED / "results-1", "results"))
    lines = [{"trial": f"f101_d02_i00{i}", "total_seconds": s} for i, s in ((1, 0.5), (2, 0.78))]
    (folder / "opl/timing.jsonl").write_text("".join(json.dumps(line) + "\n" for line in lines))
    # These two took 640 evaluations together.
    assert "2 2 of 4 640 2.00e-03" in " ".join(cli("export results -a opl").err.split())
