import pygame
import pytest

from bedside.appliance.analysis.qt.combine import CombinedQt
from bedside.appliance.analysis.qt.outcome import Inline
from tests.ui.screen.rig import Rig


def unsure(beat):
    return CombinedQt(beat.qrs_s - 0.04, beat.qrs_s + 0.46, 90, "two T ends: U wave?")


@pytest.mark.parametrize("size", ["800x480", "480x320"])
def test_staff_settle_a_refused_value(size, tmp_path):
    rig = Rig(size=size, qt_runner=Inline(unsure))

    def shows(text, picture):
        found = any(text in each for each in rig.texts())
        pygame.image.save(rig.surface, tmp_path / f"{picture}.png")
        return found

    rig.advance(8)
    rig.tap("QTc")
    assert shows("No QT: two T ends: U wave?", "refused")
    rig.tap("Set T end")
    draft = rig.screen._view.qt_draft
    rig.tap(rig.setup.info.channels[1].name)
    marker = next(label.area for label in rig.labels() if label.text == "T end")
    rig.screen.touch(marker.x, marker.bottom + 20)
    rig.tap("◀")
    rig.press("-", "-", "+")
    set_ms = round(1000 * (draft.t_off_s - draft.beat.qrs_on_s))
    assert 350 < set_ms < 480
    assert shows(f"QT {set_ms} ms", "moved")

    rig.tap("Apply")
    rig.advance(1)
    assert shows("T end set by staff", "applied")
    memory = rig.screen._memory
    assert (memory.vitals.qt_ms, memory.qt.lead) == (pytest.approx(set_ms, abs=1), 1)
    rig.tap("Alarms")
    assert shows(f"QT 500 to {set_ms} ms", "logged")

    rig.tap("QTc", "Set T end", "Automatic")
    rig.advance(1)
    assert shows("No QT: two T ends", "withdrawn")
