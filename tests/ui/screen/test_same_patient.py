import pytest

from bedside.appliance.commands import Acknowledge, Admit, ConfirmPatient, ReportFault, Restore
from bedside.appliance.events import ShownAlarm
from bedside.ui.screen.patient_prompt import OPEN_S
from tests.ui.screen.rig import Rig

DOUBT = ReportFault("confirm_patient", True, "the unit was off")


def unsure(source="sim", after_s=1, **keys):
    rig = Rig(source, **keys)
    rig.advance(after_s)
    rig.requests.append(DOUBT)
    rig.advance(1)
    return rig


@pytest.mark.parametrize(
    ("taps", "sent"), [(["Same adult"], ConfirmPatient()), (["Admit", "Neonatal"], Admit("neonatal"))]
)
def test_the_screen_asks(taps, sent):
    (rig := unsure(size="480x320")).tap(*taps)
    assert rig.sent[-1] == sent


def test_an_unanswered_question_gives_way_and_can_be_opened_again():
    (rig := unsure()).advance(OPEN_S + 1)
    assert "Same adult" not in rig.texts()
    rig.requests.append(Acknowledge())
    rig.advance(1)
    rig.tap("Cancel", "Menu", "Admit", "Same adult")
    assert rig.sent[-1] == ConfirmPatient()


def test_it_does_not_cover_an_emergency():
    assert "Same adult" not in unsure("sim:asystole?onset_s=6", 14).texts()


def test_the_oled_has_the_answer_first_in_its_menu():
    (rig := unsure(display="oled")).press("return", "tab", "return", "tab", "return")
    assert rig.sent[-1] == ConfirmPatient()


def test_the_list_does_not_deny_an_alarm_that_is_latched():
    rig = Rig()
    latched = ShownAlarm("vf", "high", "physiological", "VF", "", 0, False, True)
    rig.requests.append(Restore(rig.advance(1).events[0], None, (latched,)))
    rig.advance(1)
    rig.tap("Alarms")
    assert "No record from before the restart" in rig.texts()
