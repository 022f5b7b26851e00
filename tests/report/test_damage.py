"""Other people's data as it arrives: the clean result, or a warning that names the file."""

import json
import shutil
import tarfile
from pathlib import Path

import numpy as np
import pytest
from support import STORED

from bbob_noisy_es.cli import main

OURS = STORED / "results-1"
INFO, DAT = "bbobexp_f101.info", "data_f101/bbobexp_f101_DIM2.dat"


@pytest.fixture
def theirs(tgz):
    """Two trials each on f101 and f108 in 2-D, in cocoex's layout."""
    with tarfile.open(tgz) as tar:
        tar.extractall(filter="data")
    return Path("opl").rename("theirs")


@pytest.fixture
def compare(cli):
    def call(folder, label="theirs"):
        found = json.loads(cli("summary --json", OURS, "--compare", folder).out)
        rows = [row for row in found["ert"] if row["algorithm"] == label]
        erts = {(row["function"], row["target"]): (row["ert"], row["trials"]) for row in rows}
        return erts, "\n".join(note for note in found["notes"] if note.startswith("Warning"))

    return call


@pytest.fixture
def clean(theirs, compare):
    erts, warnings = compare(theirs)
    assert erts == compare(theirs, "opl")[0] and len(erts) == 16 and not warnings
    return erts


def edit(file, change):
    file.write_text(change(file.read_text()))


def test_a_missing_file_matters_only_in_a_dimension_that_is_compared(theirs, clean, compare):
    edit(theirs / INFO, lambda t: t + t.replace("DIM = 2", "DIM = 5").replace("DIM2", "DIM5"))
    assert compare(theirs) == (clean, "")
    (theirs / DAT).unlink()
    erts, warnings = compare(theirs)
    assert {function for function, _ in erts} == {108}
    assert DAT in warnings and "f101 in 2-D, instance 1, 2" in warnings


def test_a_stray_readme(theirs, clean, compare):
    (theirs / "README.info").write_text("Our suite of runs, by funcId,\nmade in 2019: enjoy")
    erts, warnings = compare(theirs)
    assert erts == clean and "README.info is no COCO index" in warnings


def test_files_as_windows_saves_them(theirs, clean, compare):
    for file in (theirs / INFO, theirs / DAT):
        file.write_text(file.read_text(), encoding="utf-8-sig", newline="\r\n")
    assert compare(theirs) == (clean, "")
    (theirs / INFO).write_text("suite = 'bbob-noisy'", encoding="utf-16")
    assert "no COCO index in UTF-8" in compare(theirs)[1]


def test_an_empty_index(theirs, compare):
    (theirs / INFO).write_text("")
    erts, warnings = compare(theirs)
    assert {function for function, _ in erts} == {108}
    assert f"{INFO} is empty" in warnings and f"{DAT}, so its trials are left out" in warnings


def test_backup_copies_count_once(theirs, clean, compare):
    shutil.copytree(theirs, "copy")
    shutil.move("copy", theirs / "backup")
    shutil.copy(theirs / INFO, theirs / "bbobexp_f101 (copy).info")
    erts, warnings = compare(theirs)
    assert erts == clean and f"backup/{INFO} repeats 2" in warnings and "(copy).info" in warnings


def test_equal_repetitions_of_an_instance_are_no_copies(theirs, compare):
    edit(theirs / INFO, lambda text: text * 2)
    for file in (theirs / DAT, (theirs / DAT).with_suffix(".tdat")):
        edit(file, lambda text: text * 2)
    erts, warnings = compare(theirs)
    assert erts[101, 1e-8] == ((257 + 372) / 2, 4) and not warnings


@pytest.mark.parametrize("listed", ["", ", 3"])
def test_an_unfinished_trial(listed, theirs, clean, compare):
    edit(theirs / INFO, lambda text: text.rstrip() + listed)
    edit(theirs / DAT, lambda text: text + "".join(text.splitlines(True)[:3]))
    erts, warnings = compare(theirs)
    assert erts == clean and INFO in warnings and "unfinished" in warnings


def test_a_log_that_is_cut_at_a_line_is_not_taken_for_a_miss(theirs, compare):
    edit(theirs / DAT, lambda text: "".join(text.splitlines(True)[:-5]))
    erts, warnings = compare(theirs)
    assert erts[101, 1e-8] == (257, 1) and f"{DAT} is cut off" in warnings


def test_a_missed_target_costs_the_listed_evaluations_without_tdat(old_format, compare):
    next(old_format.rglob("*.tdat")).unlink()
    erts, warnings = compare(old_format, "OLD")
    assert erts[101, 1e-8] == (40 + 100, 2) and "DIM2.tdat" in warnings


def test_a_results_folder_with_a_copy_a_gap_and_a_damaged_trial(compare):
    opl = shutil.copytree(OURS, "other") + "/opl"
    shutil.copytree(f"{opl}/f101_d02_i001", f"{opl}/Copy of f101_d02_i001")
    shutil.rmtree(f"{opl}/f101_d02_i002")
    Path(opl, "f108_d02_i001/bbobexp_f108_DIM2.dat").unlink()
    erts, warnings = compare("other", "opl (compared)")
    assert erts[101, 1e-8] == (257, 1) and erts[108, 10][1] == 1
    for text in ("Copy of f101_d02_i001 is a copy", "(f101_d02_i002)", "f108_DIM2.dat is missing"):
        assert text in warnings


@pytest.mark.parametrize("whole", [True, False])
def test_two_revisions_are_shown_and_never_pooled(whole, cli):
    other = Path(shutil.copytree(OURS, "both/other"))
    manifest = json.loads((other / "experiment.json").read_text())
    manifest["algorithms"]["opl"]["revision"] = 2
    (other / "experiment.json").write_text(json.dumps(manifest))
    for record in other.glob("opl/*/trial.json"):
        edit(record, lambda text: text.replace("{", '{"revision":2,', 1))
    shutil.copytree(OURS / "opl", "both/opl")
    found = json.loads(cli("summary --json", OURS, "--compare", other if whole else "both").out)
    rows = {r["algorithm"]: (r["revision"], r["trials"]) for r in found["summary"]}
    theirs = {"opl@2": (2, 4)} if whole else {"both: opl@1": (1, 4), "both: opl@2": (2, 4)}
    assert {k: v for k, v in rows.items() if "opl" in k} == {"opl@1": (1, 4)} | theirs


@pytest.mark.parametrize("key", ["suite", "budget", "grid", "instances"])
def test_a_garbled_manifest_stops_its_owner_but_no_comparison(key, compare, refused):
    edit(Path(shutil.copytree(OURS, "other"), "experiment.json"), lambda t: t.replace(key, "x"))
    assert "experiment.json is damaged" in refused("summary other")
    erts, warnings = compare("other", "other: opl")
    assert erts == compare("other", "opl")[0] and "experiment.json is damaged" in warnings


def damage(file, rng):
    content = bytearray(file.read_bytes())
    places = rng.integers(len(content) + 1, size=rng.integers(1, 6))
    match rng.integers(5):
        case 0:
            return file.unlink()
        case 1:
            del content[places[0] :]
        case 2:
            del content[places.min() : places.max()]
        case kind:
            alphabet = range(256) if kind == 3 else b"0123456789e-,:|%=\n\0"
            for place in places:
                content[place : place + 1] = [rng.choice(list(alphabet))]
    file.write_bytes(content)


def test_random_damage_never_ends_in_a_traceback(theirs, old_format, capsys):
    statuses = []
    for seed in range(150):
        rng = np.random.default_rng(seed)
        folder = Path(shutil.copytree((theirs, old_format, OURS)[seed % 3], f"case-{seed}"))
        files = sorted(file for file in folder.rglob("*.*") if file.is_file())
        for index in rng.permutation(len(files))[: rng.integers(1, 2 + len(files) // 3)]:
            damage(files[index], rng)
        others = [] if seed % 6 == 5 else [str(OURS), "--compare"]  # or it is one's own folder
        statuses.append(main(["summary", *others, str(folder)]))
        out, err = capsys.readouterr()
        assert "area" in out if statuses[-1] == 0 else err.startswith("error: "), seed
    assert set(statuses) == {0, 2} and statuses.count(0) > 75
