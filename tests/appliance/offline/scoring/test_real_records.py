"""Floors on a few real records, to catch a change that harms accuracy. docs/figures.md has the figures."""

import pytest

from bedside.appliance.config import Settings
from bedside.appliance.offline.scoring.folder import find_records, score


@pytest.fixture
def figures(recordings):
    def measure(folder, task, chosen):
        records = [
            r for i, r in enumerate(find_records(recordings / folder, task)) if chosen(i, r.header.stem)
        ]
        return score(task, [(record, record.run(Settings(), "default")) for record in records])

    return measure


def test_beats_classes_and_af(figures):
    found = figures("mitdb", "beats", lambda _, name: name in ("119", "201", "208"))
    assert min(found["se"], found["ppv"]) >= 99.7
    assert min(found["v_se"], found["v_ppv"]) >= 92
    assert found["delay_p95_ms"] <= 300
    assert min(found["af_se"], found["af_sp"]) >= 90


def test_beats_in_noise(figures):
    assert figures("noisy", "beats", lambda _, name: name == "101em")["f1"] >= 93


def test_waves(figures):
    found = figures("ludb", "waves", lambda i, _: i % 3 == 0)
    assert found["qt_mae"] <= 11
    assert found["qrs_on_mae"] <= 7
    assert found["t_off_found"] >= 93


def test_icu_alarms(figures):
    found = figures("alarms", "alarms", lambda i, _: i % 8 == 0)
    assert found["true_kept"] >= 85
    assert found["false_silenced"] >= 65


def test_vf(figures):
    assert figures("vf", "vf", lambda _, name: name in ("cu01", "cu04", "cu06"))["in_10_s"] == 100
