import numpy as np
import pytest

from bedside.appliance.commands import Admit
from bedside.appliance.ward.messages import AcknowledgeAlarms, ChangeLimits, FetchHistory, FetchStrip, encode
from bedside.appliance.ward.waveform import decode_wave
from tests.appliance.ward.beds import NAME, Bed
from tests.brokers import wait_until

pytestmark = pytest.mark.usefixtures("quick")


@pytest.fixture
def bed(mosquitto, listener):
    """15 s in, with VT, all of which the listener has heard."""
    with Bed(mosquitto.url, "sim:vt?onset_s=9", remote_control=True) as bed:
        bed.play(15)
        yield bed.linked()


def limits(bed, **fields):
    return bed.command(ChangeLimits, **{"t": 14, "admission": 0, "limits": {"hr_high": 140}, **fields})


def test_changes_are_off_unless_enabled(mosquitto, listener, caplog):
    with Bed(mosquitto.url, "sim") as bed:
        bed.play(2)
        reply = bed.linked().ask(listener, limits(bed, t=1))
        assert not reply.ok and "set remote_control = true" in reply.error
        assert bed.ask(listener, bed.command(FetchHistory)).ok
    assert bed.memory.status.limits.hr_high == 120
    assert not listener.first("status").remote_control
    assert "set_limits (hr_high = 140) refused" in caplog.text


def test_limits_are_validated_set_and_logged(bed, listener, caplog):
    for fields, words in [
        ({"limits": {"hr_high": 400}}, "set it from 40 to 290"),
        ({"limits": {"hr_low": 130}}, "at least 2 above hr_low"),
        ({"limits": {"spo2": 90}}, "no limit spo2"),
        ({"t": 3}, "stale"),
        ({"t": 60}, "stale"),
        ({"admission": 7}, "patient has changed"),
    ]:
        assert words in bed.ask(listener, limits(bed, **fields)).error
    assert bed.memory.status.limits.hr_high == 120
    assert bed.ask(listener, limits(bed, by="Ann\n")).ok
    assert (bed.memory.status.limits.hr_high, listener.all("status")[-1].limits["hr_high"]) == (140, 140)
    assert "remote set_limits (hr_high = 140) by 'Ann\\n' obeyed" in caplog.text


def test_no_alarm_is_acknowledged_unseen(bed, listener):
    shown = tuple(alarm.name for alarm in bed.memory.annunciation.alarms)
    blind = bed.ask(listener, bed.command(AcknowledgeAlarms, t=14, admission=0, alarms=("hr_low",)))
    assert "new alarm, Ventricular tachycardia" in blind.error and bed.memory.annunciation.sound == "high"
    assert bed.ask(listener, bed.command(AcknowledgeAlarms, t=14, admission=0, alarms=shown, by="Ann")).ok
    assert bed.memory.annunciation.sound is None
    assert listener.first("events", lambda event: event.state == "acknowledged").by == "Ann"


def test_repeated_foreign_and_malformed_commands_are_ignored(bed, listener, caplog):
    first = limits(bed)
    bed.ask(listener, first)
    bed.ask(listener, limits(bed, limits={"hr_high": 150}))
    for payload in (encode(first), encode(limits(bed, run="00000000")), b"{", b" " * 5000):
        listener.publish(NAME.topic("command"), payload)
    listener.heard.clear()
    bed.ask(listener, bed.command(FetchHistory))
    assert bed.memory.status.limits.hr_high == 150
    assert caplog.text.count("ignored") == 4


def test_a_retained_command_is_ignored(mosquitto, listener, caplog):
    listener.publish(NAME.topic("command"), encode(FetchHistory(id="1", run="00000000")), retain=True)
    with Bed(mosquitto.url):
        wait_until(lambda: "ignored: it was retained" in caplog.text)


def test_history_and_strips_are_fetched_until_the_patient_changes(bed, listener):
    raised = listener.first("events", lambda event: event.name == "vt")
    bed.play(25)
    history = bed.ask(listener, bed.command(FetchHistory))
    trace = decode_wave(history.waves[0]).trace
    np.testing.assert_allclose(trace.points, bed.memory.history.traces[0].points, atol=1e-4)
    assert len(trace.points) == 4000 and sum(beat.label == "V" for beat in history.beats) > 50
    strip = decode_wave(bed.ask(listener, bed.command(FetchStrip, event=raised.id)).waves[0]).trace
    assert (strip.start + len(strip.points)) / 125 == pytest.approx(raised.t + 8, abs=0.1)
    bed.take(*bed.core.apply(Admit()))
    assert "no longer" in bed.ask(listener, bed.command(FetchStrip, event=raised.id)).error
    assert bed.ask(listener, bed.command(FetchHistory)).waves == ()
