"""Who is in the bed after a restart, whatever happened to the disk."""

import os
import threading

import numpy as np
import pytest

from bedside.appliance import commands
from bedside.appliance.storage.durable import files, state_file
from bedside.appliance.storage.durable.spare import remove_orphans, spare_for
from bedside.appliance.storage.memory import Memory
from bedside.appliance.storage.recording import _earlier, read_recordings
from bedside.appliance.storage.stay import _keeper
from tests.appliance.storage.bed import Bed
from tests.brokers import wait_until
from tests.disks import Disk, reboot

VT = "sim:vt?onset_s=12&length_s=8"


def who(bed):
    return bed.memory.status.stay, bed.memory.status.patient


def admit_two_on_a_bad_disk(folder, monkeypatch, fault):
    """Returns the Status of each of three patients: an adult, an adult with VT, and a newborn."""
    disk = Disk(monkeypatch, folder)
    with Bed(folder, VT) as bed:
        assert bed.run(2).stays.flush(60) and bed.recorder.flush(60)
        first = bed.memory.status
        disk.fail(fault)
        second = bed.apply(commands.Admit()).run(20).memory.status
        newborn = bed.apply(commands.Admit("neonatal")).run(1).memory.status
    disk.fail(None)
    return first, second, newborn


@pytest.mark.parametrize(("fault", "reboots"), [("full", False), ("full", True), ("read-only", False)])
def test_a_newborn_admitted_on_a_bad_disk_stays_a_newborn(tmp_path, monkeypatch, fault, reboots):
    *_, newborn = admit_two_on_a_bad_disk(tmp_path, monkeypatch, fault)
    if reboots:
        reboot(tmp_path)
    with Bed(tmp_path) as bed:
        assert who(bed.run(12)) == (newborn.stay, "neonatal")
        assert bool(bed.stays.question) == reboots
    assert [alarm.name for alarm in bed.memory.annunciation.alarms] == ["extreme_brady"]


def test_a_unit_that_cannot_know_asks_until_it_is_told_and_reuses_no_number(tmp_path, monkeypatch):
    before = admit_two_on_a_bad_disk(tmp_path, monkeypatch, "read-only")
    reboot(tmp_path)
    for _ in range(2):
        with Bed(tmp_path) as bed:
            assert bed.run(1).stays.question
    with Bed(tmp_path) as bed:
        status = bed.run(1).apply(commands.Admit("neonatal")).memory.status
        assert bed.stays.question is None
    assert all(status.admission > old.admission and status.stay != old.stay for old in before)


def test_a_unit_asks_if_a_sound_file_holds_a_state_that_it_cannot_read(tmp_path, monkeypatch):
    with monkeypatch.context() as other_version:
        other_version.setattr(_keeper, "saved", lambda *_: b"another layout")
        with Bed(tmp_path) as bed:
            bed.apply(commands.Admit("neonatal"))
    with Bed(tmp_path) as bed:
        assert "lost" in (bed.stays.question or "")


def test_confirming_keeps_the_stay_and_is_recorded(tmp_path):
    with Bed(tmp_path) as first:
        first.run(1)
    reboot(tmp_path)
    with Bed(tmp_path) as bed:
        assert bed.run(1).apply(commands.Acknowledge()).stays.question
        assert bed.apply(commands.ConfirmPatient()).stays.question is None
    with Bed(tmp_path) as bed:
        assert (who(bed.run(1)), bed.stays.question) == (who(first), None)
    assert "Same patient confirmed" in [action.text for action in read_recordings(tmp_path)[0].actions()]


def test_a_unit_with_no_controls_does_not_ask(tmp_path):
    with Bed(tmp_path, can_ask=False) as first:
        first.run(1)
    reboot(tmp_path)
    with Bed(tmp_path, can_ask=False) as bed:
        assert (who(bed.run(1)), bed.stays.question) == (who(first), None)


def test_an_admission_that_nothing_could_keep_still_ends_the_stay_before(tmp_path, monkeypatch):
    with Bed(tmp_path) as first, monkeypatch.context() as patch:
        assert first.run(1).stays.flush(60)
        stay = first.memory.status.stay
        patch.setattr(files, "write_all", lambda *_: os.write(-1, b""))
        first.apply(commands.Admit("neonatal")).stays.close()
    with Bed(tmp_path) as bed:
        assert bed.run(1).memory.status.stay != stay and "lost" in bed.stays.question


@pytest.mark.parametrize(
    ("spoilt", "knows"), [(["first"], True), (["second"], True), (["first", "second"], False)]
)
def test_one_sound_copy_is_enough_and_with_none_it_is_another_unit(tmp_path, spoilt, knows):
    with Bed(tmp_path) as first:
        first.run(1).apply(commands.Admit("neonatal"))
    reboot(tmp_path)
    for name in spoilt:
        (tmp_path / "stay" / name).write_bytes(b"garbage")
    with Bed(tmp_path) as bed:
        assert bed.run(1).stays.flush(60) and "damaged" in bed.stays.fault and bed.stays.question
    assert (who(bed) == who(first), bed.stays.unit == first.stays.unit) == (knows, knows)


def test_a_disk_that_hangs_delays_the_start_only_briefly(tmp_path, monkeypatch):
    with Bed(tmp_path) as first:
        first.run(1).apply(commands.Admit("neonatal"))
    freed, lock_folder = threading.Event(), files.lock_folder
    monkeypatch.setattr(state_file, "OPEN_WITHIN_S", 0.05)
    monkeypatch.setattr(files, "lock_folder", lambda folder: freed.wait() and lock_folder(folder))
    with Bed(tmp_path) as bed:
        assert who(bed.run(1)) == who(first)
        freed.set()


def test_spare_files_go_once_their_folder_is_gone(tmp_path):
    spares = [spare_for(tmp_path / name / "stay") for name in ("kept", "gone")]
    (tmp_path / "kept").mkdir()
    for path in (path for spare in spares for path in (*spare.parent.iterdir(), spare.parent)):
        os.utime(path, (1, 1), follow_symlinks=False)
    remove_orphans(2)
    assert [spare.parent.exists() for spare in spares] == [True, False]


@pytest.mark.parametrize("later_s", [100, -86400 * 400])
def test_trends_and_alarms_come_back_after_a_restart(tmp_path, later_s):
    with Bed(tmp_path, VT) as first:
        first.run(1).apply(commands.Admit()).run(39).apply(commands.SwitchAlarm("af"))
    with Bed(tmp_path, clock=first.clock + later_s) as bed:
        bed.run(2).apply(commands.Acknowledge()).memory.put_earlier(wait_until(bed.recorder.earlier))
    before, after = first.memory, Memory(bed.run(1).memory.snapshot())
    assert [(e.gravest.name, e.hr, e.names) for e in after.log.episodes] == [
        (e.gravest.name, e.hr, e.names) for e in before.log.episodes
    ]
    assert [(switch.name, switch.off) for switch in after.log.switches if switch.t < 0] == [("af", True)]
    old, new = (next(e for e in memory.log.entries if e.alarm.name == "vt") for memory in (before, after))
    shift_s = old.alarm.raised_t - new.alarm.raised_t
    assert new.alarm.acknowledged and 40 <= shift_s <= max(later_s, 40) + 60
    assert new.strip.end_s + shift_s == pytest.approx(old.strip.end_s, abs=1)
    assert np.ptp(new.strip.traces[0].points[-1500:]) == pytest.approx(
        np.ptp(old.strip.traces[0].points[-1500:]), rel=0.1
    )
    assert [label.label for label in new.strip.labels].count("V") > 10
    rates = [
        hr[np.isfinite(hr)].tolist() for hr in (memory.trends.last(300)["hr"] for memory in (before, after))
    ]
    assert rates[0] == rates[1][: len(rates[0])] and max(rates[1]) > 150


def test_an_alarm_that_was_on_at_the_kill_ends_there_and_the_newest_part_comes_first(tmp_path, monkeypatch):
    monkeypatch.setattr(_earlier, "_FIRST_S", 5)
    with Bed(tmp_path, "sim:asystole?onset_s=10") as first:
        first.run(20)
    with Bed(tmp_path, clock=first.clock + 100) as bed:
        soon, whole = wait_until(bed.run(1).recorder.earlier), wait_until(bed.recorder.earlier)
    assert np.isfinite(soon.trends["temp_c"]).sum() == 5 < np.isfinite(whole.trends["temp_c"]).sum()
    (alarm,) = (entry.alarm for entry in whole.log if entry.alarm.name == "asystole")
    assert alarm.cleared_t - alarm.raised_t == pytest.approx(6, abs=1.5) and not alarm.acknowledged


def test_nothing_comes_back_to_another_patient(tmp_path):
    with Bed(tmp_path, VT) as first:
        first.run(25)
    with Bed(tmp_path) as bed:
        earlier = wait_until(bed.run(1).recorder.earlier)
        bed.apply(commands.Admit()).memory.put_earlier(earlier)
        assert bed.memory.log.entries == [] != list(earlier.log)
