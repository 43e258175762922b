import pytest

from bedside.appliance.commands import Admit, Discharge, Restore, SetPaced
from bedside.appliance.events import BeatLabel, PacingPulse, Status
from bedside.appliance.supervisor.messages import Update
from tests.ui.screen.rig import Rig


def paced_after(rig, *commands):
    return [
        event.paced for command in commands for event in rig.core.apply(command) if isinstance(event, Status)
    ]


@pytest.mark.parametrize("size", ["480x320", "800x480"])
def test_a_pacemaker_is_declared_at_admission_or_later(size):
    rig = Rig(size=size)
    rig.advance(1)
    rig.tap("Menu", "Admit", "Paced", "Paediatric")
    assert rig.sent[-1] == Admit("paediatric", True)
    assert any("Paced" in text for text in rig.texts())
    rig.tap("Menu", "Patient", "Pacemaker", "No")
    assert rig.sent[-1] == SetPaced(False)
    assert not any("Paced" in text for text in rig.texts())


def test_it_ends_with_the_stay_and_outlasts_a_restart():
    rig = Rig()
    status = next(event for event in rig.core.apply(SetPaced()) if isinstance(event, Status))
    assert paced_after(rig, Discharge(), Restore(status), Admit()) == [False, True, False]
    assert paced_after(Rig(paced=True), Admit(paced=False), Admit()) == [False, True]


@pytest.mark.parametrize("display", ["window", "oled"])
def test_a_pulse_is_marked_on_the_trace(display):
    plain, marked = Rig(display=display), Rig(display=display)
    for rig in (plain, marked):
        rig.advance(3)
    marked.screen.update(Update([PacingPulse(1.0)], True), marked.now)
    for rig in (plain, marked):
        rig.draw()
    assert plain.surface.get_buffer().raw != marked.surface.get_buffer().raw


def test_a_paced_beat_has_its_own_letter():
    pictures = []
    for paced in (False, True):
        rig = Rig()
        rig.advance(3)
        rig.screen.update(Update([BeatLabel(1.0, "Q", paced)], True), rig.now)
        rig.draw()
        pictures.append(rig.surface.get_buffer().raw)
    assert pictures[0] != pictures[1]
