import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace

from bedside.appliance.commands import Admit, Standby
from bedside.appliance.events import Annunciation, ShownAlarm, Trace
from bedside.appliance.ward import link
from bedside.appliance.ward.bed import _sender
from bedside.appliance.ward.bed._connection import Connection
from bedside.appliance.ward.broker import embedded_broker
from bedside.appliance.ward.messages import BedStatus, encode
from bedside.appliance.ward.topics import BedName
from tests.appliance.ward.beds import NAME, Bed, alarm, second
from tests.brokers import Subscriber, free_port, tap, wait_until

pytestmark = pytest.mark.usefixtures("quick")


def play_heard(bed, listener, seconds):
    """No faster than the link, as in real time."""
    for _ in range(seconds // 5):
        bed.play(5)
        listener.first("vitals", lambda vitals: vitals.t >= round(bed.now) - 1)


def test_a_subscriber_gets_what_the_bed_shows(mosquitto, listener):
    name = BedName("Süd #2", "4/a+")
    with Bed(mosquitto.url, "sim:vt?onset_s=10&length_s=6", name) as bed:
        bed.play(0.2)
        play_heard(bed.linked(), listener, 25)
        with Subscriber(mosquitto.url) as late:
            status, shown = late.first("status"), late.first("alarms").alarms[0]
    assert (status.online, status.demo, status.limits["hr_high"], status.channels[0].name) == (
        True,
        True,
        120,
        "II",
    )
    assert (shown.name, shown.ended, shown.acknowledged) == ("vt", True, False)
    assert listener.first("status", lambda status: not status.online).stopped
    assert [vitals.t for vitals in listener.all("vitals")] == list(range(1, 26))
    assert listener.all("vitals")[8].hr == pytest.approx(72, abs=3)
    events = listener.all("events")
    assert [event.state for event in events if event.name == "vt"] == ["raised", "cleared"]
    assert [event.previous for event in events] == [None, *(event.id for event in events[:-1])]
    waves = listener.all("wave")
    assert [wave.sequence for wave in waves] == list(range(len(waves))) and 25 <= len(waves) <= 4 * 25
    points = np.concatenate([wave.trace.points for wave in waves])
    np.testing.assert_allclose(points, bed.memory.history.traces[0].points[: len(points)], atol=1e-4)


@pytest.mark.parametrize(
    ("source", "name"),
    [("sim", NAME), ("sim:vt?onset_s=8&length_s=8&temp_c=40", NAME), ("sim", BedName("w" * 40, "b" * 40))],
    ids=["calm", "alarms", "long names"],
)
def test_one_lead_takes_at_most_800_bytes_a_second(mosquitto, listener, source, name):
    with tap(mosquitto.port) as (url, sizes, _), Bed(url, source, name) as bed:
        bed.play(0.2)
        play_heard(bed.linked(), listener, 45)  # long enough to pay for the burst of alarms
        assert 500 < sum(sizes) / bed.now <= 800
    if (source, name) == ("sim", NAME):
        assert sum(wave.trace.start >= 10 * 125 for wave in listener.all("wave")) > 3.3 * 35


def test_longer_packets_pay_for_a_storm_of_events_and_no_point_is_lost(mosquitto, listener):
    with tap(mosquitto.port) as (url, sizes, _), Bed(url) as bed:
        bed.linked()
        for t in range(1, 61):
            trace, vitals = second(t)
            for i in range(0, 125, 5):
                bed.take(replace(trace, start=trace.start + i, points=trace.points[i : i + 5]))
            bed.take(vitals, *[alarm(t)] * (t <= 40 and t % 4 != 0))
            listener.first("vitals", lambda vitals: vitals.t == t)  # noqa: B023
            if t == 50:
                assert sum(sizes) / t <= 800
    lengths = [len(wave.trace.points) for wave in listener.all("wave")]
    assert lengths[-1] == 30 and 70 < max(lengths) <= 125
    assert sum(lengths) > 60 * 125 - 30 and len(listener.all("events")) == 30


def test_standby_keeps_the_sign_of_life_and_admission_is_told(mosquitto, listener):
    with Bed(mosquitto.url, "sim") as bed:
        bed.play(0.2)
        bed.linked().take(*bed.core.apply(Standby()))
        bed.play(2)
        assert listener.first("vitals", lambda vitals: vitals.t == 2).hr is None
        assert listener.all("status")[-1].standby
        bed.take(*bed.core.apply(Admit("neonatal")))
        assert listener.first("status", lambda status: status.admission == 1).limits["hr_low"] == 100


def test_a_lost_bed_leaves_its_will(mosquitto, listener):
    with tap(mosquitto.port) as (url, _, cut), Bed(url) as bed:
        bed.linked()
        cut()
        will = listener.first("status", lambda status: not status.online)
        assert (will.run, will.stopped) == (bed.publisher.run, False)


def test_the_late_will_of_an_earlier_run_is_put_right(mosquitto, listener):
    with Bed(mosquitto.url) as bed:
        will = BedStatus(
            unit=bed.linked().publisher.unit, run="00000000", online=False, demo=False, version="1"
        )
        listener.publish(NAME.topic("status"), encode(will), retain=True)
        wait_until(lambda: [status.online for status in listener.all("status")] == [True, False, True])


def test_no_broker_is_a_fault_after_four_seconds():
    with Bed(f"mqtt://127.0.0.1:{free_port()}") as bed:
        wait_until(lambda: "nothing listens" in bed.publisher.problem)
        assert bed.publisher.fault(10.0) is bed.publisher.fault(13.9) is None
        assert bed.publisher.fault(14.0).endswith("check that the broker runs")


def test_a_stalled_broker_delays_nothing_and_costs_only_waveform(mosquitto, listener, monkeypatch):
    monkeypatch.setattr(link, "KEEPALIVE_S", 1)
    with Bed(mosquitto.url) as bed:
        bed.linked()
        mosquitto.freeze()
        began = time.monotonic()
        for t in range(1, 3601):
            bed.publisher.take([*second(t), *[alarm(t)] * (t % 30 == 0)], t)
        assert time.monotonic() - began < 3  # for an hour of signal
        assert "no answer" in wait_until(lambda: bed.publisher.problem)
        mosquitto.thaw()
        wait_until(lambda: {event.t for event in listener.all("events")} == set(range(30, 3601, 30)))
        assert bed.linked().publisher.fault(4000) is None


@pytest.mark.parametrize(
    ("part", "method", "how"),
    [(Connection, "_send", "failed"), (Connection, "_send", "hung")],
)
def test_a_dead_or_hung_thread_is_a_fault_at_once_and_is_replaced(
    mosquitto, listener, monkeypatch, part, method, how
):
    sound, freed = getattr(part, method), threading.Event()

    def once(*_):
        monkeypatch.setattr(part, method, sound)
        if how == "failed":
            raise RuntimeError("a bug")
        freed.wait()

    monkeypatch.setattr(_sender, "HUNG_AFTER_S", 1.0 if how == "hung" else 30.0)
    with Bed(mosquitto.url) as bed:
        bed.linked()
        monkeypatch.setattr(part, method, once)
        bed.take(alarm(1))
        assert wait_until(lambda: bed.publisher.fault(0.0)).startswith(f"the publisher {how}")
        bed.take(alarm(2))
        wait_until(lambda: bed.publisher.fault(0.0) is None)
        wait_until(lambda: {event.t for event in listener.all("events")} == {1, 2})
        freed.set()


def test_an_event_that_cannot_be_told_does_not_cost_the_alarms_behind_it(mosquitto, listener):
    with Bed(mosquitto.url) as bed:
        bed.linked()
        shown = ShownAlarm("vf", "high", "physiological", "VF", "", 1, acknowledged=False, ended=False)
        bed.publisher.take(
            [Trace(0, 0, 125, None), Trace(0, 1, 125, None), Annunciation(1, (shown,), "high")], 0
        )
        assert bed.publisher.fault(0.0).startswith("the publisher failed")
        wait_until(lambda: bed.publisher.fault(0.0) is None)
        assert listener.first("alarms", lambda told: told.sound == "high").alarms[0].name == "vf"


def test_it_works_with_the_embedded_broker():
    with embedded_broker() as url, Subscriber(url) as listener, Bed(url) as bed:
        bed.linked().take(*second(1), alarm(1))
        assert (listener.first("vitals").hr, listener.first("events").name) == (72, "hr_high")


def test_the_example_subscriber(mosquitto):
    script = Path(__file__).parents[3] / "examples" / "subscribe.py"
    assert len(script.read_text().splitlines()) <= 15
    command = [sys.executable, script, "127.0.0.1", str(mosquitto.port)]
    with Bed(mosquitto.url) as bed, subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as example:
        lines = set()
        threading.Thread(target=lambda: [lines.add(line) for line in example.stdout], daemon=True).start()
        try:
            wait_until(lambda: bed.take(*second(1)) or len(lines) == 2)
        finally:
            example.kill()
    assert lines == {"bedside/v1/North/4/vitals 72\n", f"bedside/v1/North/4/wave/0 {[0.5] * 125}\n"}
