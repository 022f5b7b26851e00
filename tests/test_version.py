"""The version that a paper cites must tell which numbers and formats it had."""

import re
import shutil

import pytest
import releases
from support import ROOT

from bbob_noisy_es import ALGORITHMS, __version__, benchmark


def check():
    advice = "a revision or a format changed: raise the version, and see tests/releases.py"
    assert releases.recorded().get(__version__) == releases.present(), advice


def test_revisions_and_formats_are_those_of_this_version():
    check()


@pytest.mark.parametrize("change", [(ALGORITHMS["lra"], "revision"), (releases.store, "FORMAT")])
def test_a_change_without_a_new_version_is_noticed(change, monkeypatch):
    monkeypatch.setattr(releases, "FILE", releases.Path(shutil.copy(releases.FILE, ".")))
    monkeypatch.setattr(*change, 99)
    with pytest.raises(AssertionError, match="raise the version"):
        check()
    with pytest.raises(SystemExit, match="is recorded"):
        releases.record()
    releases.record(again=True)
    check()


def test_the_citation_the_changelog_and_a_studys_setup_name_it(in_process):
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    changelog = (ROOT / "CHANGELOG.md").read_text(encoding="utf-8")
    assert re.findall(r"(?m)^## (\S+)", changelog)[0] == __version__
    results = benchmark.run(["cma"], functions=101, dimensions=2, instances=1, budget=9, output="o")
    assert f"bbob-noisy-es {__version__}," in results.setup()
