"""A method's numbers may change only together with its revision."""

import json
from importlib import import_module

import pytest
import revisions

from bbob_noisy_es.algorithms import ALGORITHMS, ra


def check(name):
    path = revisions.file_of(name)
    assert path.exists(), f"record this revision: python tests/revisions.py {name}"
    recorded, found = json.loads(path.read_text(encoding="utf-8")), revisions.measure(name)
    advice = f"{name} changed. If that is meant, raise its revision and record the new one"
    for key, value in recorded.pop("defaults").items():
        assert found["defaults"].get(key, value) == value, f"{advice} (the default of {key})"
    for case, outcome in recorded.items():
        assert found[case]["runs"] == outcome["runs"], f"{advice} ({case})"
        assert found[case]["answers"] == pytest.approx(outcome["answers"], abs=1e-4), advice


@pytest.mark.parametrize("name", ALGORITHMS)
def test_numbers_are_those_of_the_revision(name):
    check(name)


def test_a_slight_change_of_noise_handling_is_noticed(monkeypatch):
    exact = ra.RA.next_repeats
    monkeypatch.setattr(ra.RA, "next_repeats", lambda es, rho: exact(es, rho * 1.01))
    with pytest.raises(AssertionError, match="raise its revision"):
        check("ra")


@pytest.mark.parametrize(
    ("module", "constant", "value"),
    [
        ("algorithms.auto.logit_box", "_LEAN", 0.45),
        ("algorithms.auto.estimation", "RATE", 0.4),
        ("algorithms.auto.populations", "_CONVERGED", 1e-9),
        ("algorithms.auto.modelling", "_FORESIGHT", 2),
        ("algorithms.auto.settling", "_PAIRED_CURVATURE", 0.5),
    ],
)
def test_a_change_of_a_constant_is_noticed(module, constant, value, monkeypatch):
    monkeypatch.setattr(import_module(f"bbob_noisy_es.{module}"), constant, value)
    with pytest.raises(AssertionError, match="raise its revision"):
        check("auto")


def test_a_new_revision_is_recorded_once(monkeypatch, tmp_path):
    monkeypatch.setattr(revisions, "FOLDER", tmp_path)
    monkeypatch.setattr(ALGORITHMS["random"], "revision", 99)
    with pytest.raises(AssertionError, match="record this revision"):
        check("random")
    revisions.record("random")
    check("random")
    with pytest.raises(SystemExit, match="recorded already"):
        revisions.record("random")
