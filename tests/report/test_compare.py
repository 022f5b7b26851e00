"""Data to compare with: from a loopback archive, from local files, and in the old format."""

import io
import json
import os
import shutil
import tarfile
from pathlib import Path

import pytest
from support import STORED, shared

from bbob_noisy_es.report.data import archive as archive_module
from bbob_noisy_es.report.data import unpack

SUMMARY = ["summary", str(STORED / "results-1"), "--json", "--compare"]
BIPOP = "2009/BIPOP-CMA-ES_hansen_noisy.tgz"
AS_COCOPP_PRINTS = f"bbob-noisy/{BIPOP}", "bbob-noisy/2009/BIPOP", "BIPOP-CMA-ES hansen noisy"


def erts(printed, label):
    return [row["ert"] for row in json.loads(printed.out)["ert"] if row["algorithm"] == label]


def cached():
    return [path.name for path in Path(os.environ["BBOB_NOISY_ES_CACHE"]).rglob("*.*")]


def packed(members):
    with tarfile.open("data.tgz", "w:gz") as tar:
        for name, content in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            tar.addfile(member, io.BytesIO(content))
    return "data.tgz"


def test_a_name_in_any_case_is_downloaded_once(archive, cli):
    for name in ("BIPOP-CMA", "bipop", *AS_COCOPP_PRINTS):
        printed = cli(SUMMARY, [name])
        assert erts(printed, "BIPOP-CMA-ES") == erts(printed, "opl") != []
    assert archive.requests == ["/coco_archive_definition.txt", f"/{BIPOP}"]


def test_ambiguous_and_misspelt_names(archive, cli, refused):
    error = refused(SUMMARY, "pop")
    assert "ambiguous" in error and BIPOP in error and "2010/IPOP" in error
    assert "the suite bbob is not" in refused(
        SUMMARY, "bbob/2009/BIPOP-CMA-ES_hansen_noiseless.tgz"
    )
    assert "Did you mean 'BIPOP-CMA-ES'" in refused(SUMMARY, "BIPOP-CAM-ES")
    assert BIPOP in cli("list --archive").out


@pytest.mark.parametrize("fault", ["wrong SHA-256", "broken", "404"])
def test_a_failed_download_is_explained_and_not_kept(fault, archive, cli, refused):
    good = archive.files[BIPOP]
    archive.files[BIPOP] = {"wrong SHA-256": good + b"x", "broken": good, "404": None}[fault]
    archive.cut = 100 if fault == "broken" else None
    assert fault in refused(SUMMARY, "bipop")
    assert cached() == ["coco_archive_definition.txt"]
    archive.files[BIPOP], archive.cut = good, None
    assert erts(cli(SUMMARY, "bipop"), "BIPOP-CMA-ES")


def test_an_offline_first_use_does_not_spoil_a_later_one(
    archive, cli, refused, monkeypatch, dead_address
):
    def connect(address):
        monkeypatch.setenv("BBOB_NOISY_ES_ARCHIVE", address)

    connect(f"http://{dead_address}")
    assert "coco_archive_definition.txt" in refused(SUMMARY, "bipop") and not cached()
    connect(archive.address)
    cli(SUMMARY, "bipop")
    connect(f"http://{dead_address}")
    assert erts(cli(SUMMARY, "bipop"), "BIPOP-CMA-ES")
    assert "2010/IPOP-CMA-ES_ros_noisy.tgz" in refused(SUMMARY, "2010/IPOP")


def test_the_virtual_bests_need_no_network(archive, cli):
    rows = json.loads(cli(SUMMARY, "best2009 Best09-16").out)["summary"]
    assert [row["ERT_ratio_best2009"] for row in rows if row["algorithm"] == "best2009"] == [1]
    assert not archive.requests


@pytest.mark.parametrize("name", ["BIPOP-CMA-ES", "psaalmc", "MOS", "de-pso"])
def test_names_are_unique_in_the_real_index(name):
    entries = archive_module._read_index(shared("archive/coco_archive_definition.txt").read_bytes())
    (entry,) = archive_module._matches(name, entries)
    assert name.lower() in entry.lower()


@pytest.mark.parametrize("form", [None, "zip", "gztar"])
def test_the_old_format(form, old_format, cli):
    path = Path(shutil.make_archive("OLD", form, old_format)) if form else old_format
    # Both trials reach 10 and 1; only the first goes on, and the other costs its 100 evaluations.
    assert erts(cli(SUMMARY, path), "OLD") == [(10 + 1) / 2, (10 + 30) / 2, *[40 + 100] * 6]


def test_another_suite_is_refused_by_name(old_format, refused):
    info = old_format / "bbobexp_f101.info"
    info.write_text("suite = 'bbob-biobj', " + info.read_text())
    assert "bbob-biobj" in refused(SUMMARY, old_format)


def test_a_real_noiseless_submission_is_refused(refused):
    assert "noiseless" in refused(SUMMARY, shared("archive/DIRECT_f1-f2_noiseless.tgz"))


def test_only_data_files_are_unpacked_inside_the_cache_and_up_to_a_limit(refused, monkeypatch):
    assert "leads outside" in refused(SUMMARY, packed({"../../escaped.dat": b"1"}))
    assert "no COCO data" in refused(SUMMARY, packed({"code.pickle": b"1"}))
    monkeypatch.setattr(unpack, "MAX_BYTES", 10)
    assert "over the limit" in refused(SUMMARY, packed({"large.dat": b"1" * 11}))
    Path("data.tgz").write_text("no archive")
    assert "not a whole, readable" in refused(SUMMARY, "data.tgz")
    assert not cached()
