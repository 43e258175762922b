import errno
import os
import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bedside.appliance import commands
from bedside.appliance.config import Settings
from bedside.appliance.events import BeatLabel, Vitals
from bedside.appliance.limits import DEFAULT_LIMITS
from bedside.appliance.measurements import MEASUREMENTS
from bedside.appliance.storage.export import cut
from bedside.appliance.storage.recording import _recorder, _store, _writer, read_recordings
from bedside.appliance.storage.recording._codec import Counted, Packer, unpack
from bedside.drivers.counts import Scale
from bedside.errors import BedsideError
from tests.appliance.storage.bed import Bed
from tests.brokers import wait_until

ADULT = DEFAULT_LIMITS["adult"]
ARREST = "sim:asystole?onset_s=10"


def same(a, b):
    return a.shape == b.shape and np.allclose(a, b, rtol=0, atol=1e-10, equal_nan=True)


def stored(folder):
    return sorted((folder / "recording").glob("*.rec"))


@given(
    st.lists(st.integers(-(2**23), 2**23) | st.integers(-3, 3) | st.just(np.nan), min_size=1),
    st.sampled_from([200, 7247.3, 1e6]),
)
def test_counts_come_back(counts, gain):
    row = np.array(counts, float) / gain
    assert same(unpack(Packer().pack(row), len(row)), row)


@given(st.lists(st.floats(), min_size=1))
def test_any_floats_come_back(values):
    row = np.array(values)
    assert same(unpack(Packer().pack(row), len(row)), row)


def test_a_quiet_signal_takes_few_bits():
    packed = Packer().pack(np.random.default_rng(0).integers(-4, 5, 250).cumsum() / 200 + 300)
    assert isinstance(packed, Counted)
    assert len(packed.codes) * 8 / 250 < 4.5


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_hum_takes_few_bits(mains_hz):
    row = np.rint(1000 * np.sin(2 * np.pi * mains_hz * np.arange(260) / 250)) / 2000
    packed = Packer().pack(row)
    assert same(unpack(packed, 260), row)
    assert len(packed.codes) * 8 / 260 < 4


def test_only_computed_values_are_rounded(tmp_path):
    with Bed(tmp_path, computed=True) as bed:
        bed.run(10)
    assert 0 < np.abs(read_recordings(tmp_path)[0].samples() - bed.samples).max() <= 0.00025
    row = np.random.default_rng(0).integers(-99, 99, 250) / 225
    assert same(unpack(Packer(250, Scale(2000.0)).pack(row), 250), row)


def test_all_that_happened_comes_back(tmp_path):
    with Bed(tmp_path, ARREST, bed="4") as bed:
        bed.run(3).apply(commands.SetLimits(ADULT.changed(hr_low=45))).run(27)
        bed.apply(commands.Acknowledge()).run(10)
    (recording,) = read_recordings(tmp_path)
    assert (recording.bed, recording.duration_s, recording.info.demo) == ("4", 40, True)
    assert same(recording.samples(), bed.samples)
    assert [(v.t, v.hr) for v in recording.vitals()] == [(e.t, e.hr) for e in bed.events if type(e) is Vitals]
    assert [beat.t for beat in recording.beats()] == [e.t for e in bed.events if type(e) is BeatLabel] != []
    assert [(a.t, a.text) for a in recording.actions()] == [(3, "Limits: hr_low 45"), (30, "Acknowledge")]
    (alarm,) = (alarm for alarm in recording.alarms() if alarm.name == "asystole")
    assert (alarm.t, alarm.cleared_t, alarm.acknowledged_t) == (pytest.approx(14, abs=2), None, 30)
    rate = round(recording.info.rate_hz)
    assert same(recording.strip(alarm).samples(), bed.samples[:, : round((alarm.t + 8) * rate)])
    late = recording.part(25.5, 35)
    assert same(late.samples(), bed.samples[:, round(25.5 * rate) : 35 * rate])
    assert [(a.t, a.text) for a in late.actions()] == [(4.5, "Acknowledge")]
    assert [a.t for a in late.alarms() if a.name == "asystole"] == [pytest.approx(alarm.t - 25.5)]
    assert {path.stat().st_mode & 0o077 for path in tmp_path.rglob("*")} == {0}


def test_a_file_cut_or_damaged_anywhere_still_opens(tmp_path):
    with Bed(tmp_path) as bed:
        bed.run(5)
    (path,) = stored(tmp_path)
    data, lengths = path.read_bytes(), set()
    for size in range(0, len(data), 331):
        path.write_bytes(data[:size] + bytes(size % 2 * 4096))  # a power cut can leave zeros
        for samples in (recording.samples() for recording in read_recordings(tmp_path)):
            assert same(samples, bed.samples[:, : samples.shape[1]])
            lengths.add(samples.shape[1])
    assert len(lengths) >= 4
    middle = len(data) // 2
    path.write_bytes(data[:middle] + bytes([data[middle] ^ 1]) + data[middle + 1 :])
    samples = read_recordings(tmp_path)[0].samples()
    assert np.isnan(samples).mean() == 1 / 5
    assert same(samples[~np.isnan(samples)], bed.samples[~np.isnan(samples)])


def test_a_restart_brings_back_patient_limits_baseline_and_latched_alarms(tmp_path):
    limits = DEFAULT_LIMITS["paediatric"].changed(hr_low=60)
    with Bed(tmp_path, "sim:asystole?onset_s=40") as first:
        first.run(1).apply(commands.Admit("paediatric")).apply(commands.SetLimits(limits)).run(34)
        first.apply(commands.ResetQtBaseline()).run(15)
    for _ in range(2):
        with Bed(tmp_path) as bed:
            memory = bed.run(2).memory
        assert (memory.status.patient, memory.status.limits) == ("paediatric", limits)
        assert np.array_equal(memory.qt_baseline.samples_mv, first.memory.qt_baseline.samples_mv)
        assert [(alarm.name, alarm.ended) for alarm in memory.annunciation.alarms] == [("asystole", True)]
    with Bed(tmp_path) as bed:
        bed.run(1).apply(commands.Acknowledge())
    with Bed(tmp_path) as bed:
        assert bed.run(1).memory.annunciation.alarms == ()
    assert [recording.patient for recording in read_recordings(tmp_path)] == [1, 2]


def test_a_setting_that_was_changed_since_wins(tmp_path):
    with Bed(tmp_path) as bed:
        bed.run(1).apply(commands.SetLimits(ADULT.changed(hr_low=45, hr_high=130)))
    with Bed(tmp_path, options=Settings(limits={"hr_high": 140}).options()) as bed:
        assert bed.run(1).memory.status.limits == ADULT.changed(hr_low=45, hr_high=140)


@pytest.mark.parametrize("other", [{"bed": "2"}, {"options": Settings(patient="neonatal").options()}])
def test_another_bed_or_kind_is_another_patient(tmp_path, other):
    with Bed(tmp_path) as bed:
        bed.run(1)
    with Bed(tmp_path, **other) as bed:
        assert bed.run(1).stays.restore is None
    assert [recording.patient for recording in read_recordings(tmp_path)] == [1, 2]


def test_a_discharge_parts_the_patients(tmp_path):
    with Bed(tmp_path, ARREST) as bed:
        bed.run(20).apply(commands.Discharge()).run(3).apply(commands.Standby(False)).run(2)
    old, new = read_recordings(tmp_path)
    rate = round(old.info.rate_hz)
    assert same(old.samples(), bed.samples[:, : 20 * rate])
    assert same(new.samples(), bed.samples[:, 23 * rate :])
    assert [[action.text for action in r.actions()] for r in (old, new)] == [["Discharge"], ["Resume"]]
    assert "asystole" in {alarm.name for alarm in old.alarms()} - {alarm.name for alarm in new.alarms()}
    with Bed(tmp_path) as bed:
        assert bed.stays.restore.alarms == ()


@pytest.mark.parametrize("jump_s", [-1e9, -3600, 86400 * 400])
def test_a_clock_that_jumps_moves_the_dates_and_nothing_else(tmp_path, jump_s):
    with Bed(tmp_path, keep_hours=20 / 3600) as bed:
        assert bed.run(30).recorder.flush(60)
        (before,) = read_recordings(tmp_path)
        bed.clock += jump_s
        bed.run(10)
    (after,) = read_recordings(tmp_path)
    assert 20 <= after.duration_s <= 24
    assert same(after.samples(), bed.samples[:, -round(after.duration_s * after.info.rate_hz) :])
    moved_s = (after.start - before.start).total_seconds() + after.duration_s - before.duration_s
    assert moved_s == pytest.approx(jump_s + 10, abs=0.01)
    assert [action.text for action in after.actions()] == [f"Clock set by {jump_s:+.0f} s"]


@pytest.mark.parametrize(("later_s", "recordings"), [(-1e9, 2), (-600, 1), (600, 1), (1e8, 2)])
def test_runs_keep_their_order_whatever_the_clock_says(tmp_path, later_s, recordings):
    with Bed(tmp_path, "sim?hr=60") as first:
        first.run(3)
    with Bed(tmp_path, "sim?hr=90", clock=first.clock + later_s) as second:
        second.run(3)
    found = read_recordings(tmp_path)
    samples = np.hstack([recording.samples() for recording in found])
    assert (len(found), {recording.patient for recording in found}) == (recordings, {1})
    assert same(samples[:, ~np.isnan(samples[0])], np.hstack([first.samples, second.samples]))


def test_a_newer_format_is_left_unharmed_and_recorded_beside(tmp_path):
    with Bed(tmp_path) as bed:
        bed.run(2)
    (tmp_path / "recording" / "format").write_text("2\n")
    before = {path: path.read_bytes() for path in tmp_path.glob("recording/*")}
    with pytest.raises(BedsideError, match="has format 2"):
        read_recordings(tmp_path)
    with Bed(tmp_path) as bed:
        assert bed.run(3).recorder.flush(60)
        assert "newer version" in bed.recorder.fault
    assert same(read_recordings(tmp_path)[0].samples(), bed.samples)
    assert {path: path.read_bytes() for path in tmp_path.glob("recording/*")} == before


@pytest.mark.parametrize("spoil", ["bit", "sector"])
def test_a_damaged_header_does_not_hide_its_file(tmp_path, spoil):
    with Bed(tmp_path, computed=True) as bed:
        bed.run(40)
    (path,) = stored(tmp_path)
    data = path.read_bytes()
    path.write_bytes(
        data[:20] + bytes([data[20] ^ 4]) + data[21:] if spoil == "bit" else bytes(4096) + data[4096:]
    )
    (recording,) = read_recordings(tmp_path)
    assert (recording.duration_s, recording.stay) == (40, bed.memory.status.stay)
    assert np.isfinite(recording.samples()).mean() >= (1 if spoil == "bit" else 0.6)


def test_one_run_five_years_ahead_misdates_no_other(tmp_path):
    for later_s in (0, 5 * 365 * 86400, 7200, 7300):
        with Bed(tmp_path, clock=1.8e9 + later_s) as bed:
            bed.run(3)
    found = read_recordings(tmp_path)
    hours = [round((recording.start - found[0].start).total_seconds() / 3600) for recording in found]
    assert hours == [0, 5 * 365 * 24, 2]
    assert [(part.start > found[2].start, part.duration_s) for part in cut(found, "-2s", None)] == [(True, 2)]


def test_vitals_are_read_by_their_keys(tmp_path, monkeypatch):
    monkeypatch.setattr(_recorder, "shown", lambda _: [MEASUREMENTS["pvc_per_min"], MEASUREMENTS["hr"]])
    with Bed(tmp_path) as bed:
        bed.run(12)
    monkeypatch.undo()
    *_, last = read_recordings(tmp_path)[0].vitals()
    assert (last.hr, last.qt_ms) == (bed.memory.vitals.hr, None) != (None, None)


class Disk:
    """Stands in for the recording's writes. A write that fails leaves half of its data."""

    def __init__(self, monkeypatch):
        self.error, self.moving = None, threading.Event()
        self.moving.set()
        monkeypatch.setattr(_store, "write_all", self.write)
        monkeypatch.setattr(_writer, "_RETRY_S", 0.01)

    def write(self, descriptor, data):
        self.moving.wait()
        if error := self.error:
            os.write(descriptor, data[: len(data) // 2])
            raise OSError(error, os.strerror(error))
        return os.write(descriptor, data)


@pytest.mark.parametrize(
    ("error", "text"), [(errno.ENOSPC, "full"), (errno.EROFS, "read-only"), (errno.EIO, "Input"), (0, "slow")]
)
def test_a_bad_disk_is_a_fault_and_a_short_one_loses_nothing(tmp_path, monkeypatch, error, text):
    disk = Disk(monkeypatch)
    with Bed(tmp_path) as bed, monkeypatch.context() as patch:
        assert bed.run(2).recorder.flush(60)
        disk.error = error
        if not error:
            patch.setattr(_writer, "SLOW_AFTER_S", 0.01)
            disk.moving.clear()
        bed.run(3)
        wait_until(lambda: text in (bed.recorder.fault or ""))
        disk.error = None
        disk.moving.set()
        assert bed.run(2).recorder.flush(60)
        wait_until(lambda: bed.recorder.fault is None)
    assert same(read_recordings(tmp_path)[0].samples(), bed.samples)
    assert len(stored(tmp_path)) <= 2


def test_a_long_fault_drops_signal_and_keeps_alarms(tmp_path, monkeypatch):
    disk = Disk(monkeypatch)
    monkeypatch.setattr(_writer, "MOST_WAITING", 3)
    with Bed(tmp_path, ARREST) as bed:
        assert bed.run(2).recorder.flush(60)
        disk.error = errno.ENOSPC
        bed.run(28)
        disk.error = None
        assert bed.recorder.flush(60)
    (recording,) = read_recordings(tmp_path)
    assert recording.duration_s == 30
    assert np.isnan(recording.part(10, 20).samples()).all()
    assert "asystole" in [alarm.name for alarm in recording.alarms()]


def test_a_second_monitor_keeps_out_even_after_the_first_has_gone(tmp_path, monkeypatch):
    monkeypatch.setattr(_writer, "_RETRY_S", 0.01)
    with Bed(tmp_path, ARREST) as first:
        assert first.run(20).recorder.flush(60)
        second = Bed(tmp_path, "sim?hr=100")
        wait_until(lambda: "another monitor" in (second.recorder.fault or ""))
    with second:
        assert second.run(2).stays.in_use and not second.recorder.flush(0.2)
        with Bed(tmp_path) as again:
            assert [alarm.name for alarm in again.run(1).memory.annunciation.alarms] == ["asystole"]
    assert [recording.stay for recording in read_recordings(tmp_path)] == [first.memory.status.stay]


def test_a_demo_is_never_added_to_a_real_patient(tmp_path):
    units = []
    for demo in (False, True, False):
        with Bed(tmp_path, demo=demo) as bed:
            assert bed.run(1).stays.restore is None
            units.append(bed.stays.unit)
    assert units[0] == units[2] != units[1]
