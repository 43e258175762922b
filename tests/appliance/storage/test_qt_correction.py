import pytest

from bedside.appliance import commands
from bedside.appliance.storage.recording import read_recordings
from tests.appliance.storage.bed import Bed


def test_a_corrected_t_end_is_recorded_and_lasts_as_long_as_the_stay(tmp_path):
    with Bed(tmp_path) as bed:
        beat = bed.run(8).memory.qt
        bed.apply(commands.CorrectQt(beat, 1, beat.qrs_on_s + 0.35)).run(1)
    (recording,) = read_recordings(tmp_path)
    assert [action.text for action in recording.actions()] == [f"T end: lead V5: QT {beat.qt_ms} to 350 ms"]
    with Bed(tmp_path) as bed:
        assert bed.run(8).memory.vitals.qt_ms == pytest.approx(350, abs=3)
        assert (bed.memory.qt.lead, bed.memory.qt_corrections) == (1, ())
        bed.apply(commands.Admit())
    with Bed(tmp_path) as bed:
        assert bed.run(8).memory.vitals.qt_ms == pytest.approx(beat.qt_ms, abs=6)
