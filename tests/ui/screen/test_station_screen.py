"""A station's own screen and speaker, fed frames by hand with the time in the test's hands."""

import numpy as np
import pygame
import pytest

from bedside.appliance.alarms import tones
from bedside.appliance.events import Trace
from bedside.appliance.measurements import BloodPressure
from bedside.appliance.supervisor.sounder import Sounder
from bedside.appliance.ward.messages import ChannelInfo
from bedside.appliance.ward.station.screen_messages import Frame, shown_channel
from bedside.appliance.ward.station.views import AlarmView, BedView, Numbers, most_urgent, own_alarm
from bedside.drivers.device import DeviceError
from bedside.ui.screen import theme
from bedside.ui.screen.items import Text
from bedside.ui.screen.station.screen import StationScreen
from bedside.ui.screen.station.sound import WardSound
from bedside.ui.screen.station.ward import STARTING_S, Ward

STEP_S = 0.25
SIZES = [(480, 320), (640, 480), (800, 480), (1920, 1080), (480, 800)]


def alarm(name="vf", priority="high", **fields):
    return AlarmView(name, priority, "physiological", name.upper(), "", 1.0, "bed", **fields)


def bed(name, /, *alarms, **fields):
    sound = most_urgent(a.priority for a in alarms if not (a.acknowledged or a.quiet))
    usual = {
        "online": True,
        "vitals": Numbers(hr=777, quality=("good",)),
        "sound": sound,
        "audio_paused": False,
    }
    usual |= {"channels": (ChannelInfo("II", "ecg"),), "admission": 0}
    return BedView("North", str(name), alarms=alarms, id=str(name), unit="u", run="r", **usual | fields)


class Speaker:
    def __init__(self):
        self.heard, self.unplugged = [], False

    def play(self, sound, gain):
        self.heard += [priority for priority, burst in tones.ALARMS.items() if tones.sound(burst) is sound]

    def verify(self):
        if self.unplugged:
            raise DeviceError("the sound card is gone")

    def stop(self):
        pass

    close = stop


class Rig:
    def __init__(self, *beds, size=(800, 480)):
        self.now, self.speaker, self.sent = 1000.0, Speaker(), []
        self.ward, self.sound = Ward(self.now), WardSound(Sounder(lambda: self.speaker, 7, False))
        self.screen = StationScreen(self.ward, self.sound, self.sent.append)
        self.surface = pygame.Surface(size, depth=32)
        self.beds, self.alarms = {each.id: each for each in beds}, ()

    def run(self, seconds=STEP_S, *, station=True, waves=True, late_s=0):
        """Returns the priorities that were heard meanwhile."""
        self.speaker.heard.clear()
        for _ in range(round(seconds / STEP_S)):
            self.now += STEP_S
            start = round(self.now * 128)
            trace = Trace(0, start, 128, np.sin(np.arange(start, start + 32, dtype=np.float32) / 10))
            if station:
                traces = [(id, trace) for id in self.beds] * waves
                beds = list(self.beds.values())
                self.ward.take(Frame(self.now - late_s, self.alarms, beds, list(self.beds), traces))
            self.ward.judge(self.now)
            self.sound.follow(self.ward.calls(), self.now)
        self.screen.draw(self.surface, self.now, "14:05")
        return set(self.speaker.heard)

    def set(self, *beds):
        self.beds |= {each.id: each for each in beds}

    @property
    def labels(self):
        return [item for item in self.screen.canvas.items if isinstance(item, Text)]

    @property
    def text(self):
        return "\n".join(label.text for label in self.labels)

    @property
    def green_columns(self):
        red, green, _ = pygame.surfarray.array3d(self.surface).astype(int).transpose(2, 0, 1)
        return int(((green > 150) & (green > 2 * red)).any(axis=1).sum())

    def tap(self, text):
        self.screen.touch(*pygame.Rect(next(each for each in self.labels if each.text == text).area).center)
        return self.run()


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("count", [1, 7, 33, 200])
def test_every_bed_has_a_place_and_the_last_ones_emergency_comes_first(size, count):
    rig = Rig(*(bed(n, *[alarm("hr_high", "medium")] * (n % 2)) for n in range(1, count)), size=size)
    rig.set(bed(count, alarm()))
    assert rig.run(2) == {"high"}
    shown = {label.text.removeprefix("Bed ") for label in rig.labels}
    assert shown >= set(map(str, range(1, count + 1)))
    assert {f"Bed {count}  *** VF", f"Bed {count}"} <= set(rig.text.split("\n"))  # the banner, and a tile
    whole = rig.surface.get_rect()
    assert all(min(each.area[2:]) > 0 and whole.contains(each.area) for each in rig.labels)


def test_a_hundred_lost_beds_do_not_crowd_out_one_emergency():
    rig = Rig(*(bed(n, own_alarm("bed_silent", "", 0), online=False) for n in range(100)), bed(100, alarm()))
    for _ in range(3):
        rig.run(10)
        assert {"Bed 100  *** VF", "Bed 100"} <= set(rig.text.split("\n"))


def test_beds_that_do_not_fit_get_their_turn_at_a_tile():
    rig, seen = Rig(*map(bed, range(1, 31))), set()
    for _ in range(8):
        rig.run(10)
        seen |= {label.text for label in rig.labels if label.text.startswith("Bed ")}
    assert len(seen) == 30


@pytest.mark.parametrize("fault", ["silent", "closed", "late"])
def test_a_lost_station_is_seen_and_heard_and_leaves_no_number_or_trace(fault):
    rig = Rig(bed(1), bed(2, alarm("af", "low", acknowledged=True)))
    assert (rig.run(3), rig.green_columns > 0, "777" in rig.text) == (set(), True, True)
    if fault == "closed":
        rig.ward.hang_up()
    assert rig.run(3 if fault == "silent" else STEP_S, station=fault == "late", late_s=3) == {"high"}
    assert ("No link to the station" in rig.text, "0/2 online" in rig.text) == (True, True)
    assert (rig.green_columns > 0, "777" in rig.text, "Last known: A-fib" in rig.text) == (False, False, True)
    rig.run()
    assert (rig.run(10), "777" in rig.text) == (set(), True)


def test_a_station_that_never_starts_is_shown_at_once_and_heard_soon():
    rig = Rig()
    assert (rig.run(STARTING_S - 1, station=False), "NOT MONITORING" in rig.text) == (set(), True)
    assert rig.run(2, station=False) == {"high"}


def test_a_lost_broker_is_told_once_for_the_ward():
    lost = own_alarm("broker_lost", "check it", 0)
    rig = Rig(*(bed(n, lost, online=False, vitals=Numbers()) for n in (1, 2)))
    rig.alarms = (lost,)
    assert rig.run() == {"high"}
    assert (rig.text.count("No link to the broker"), rig.text.count("NOT MONITORED HERE")) == (1, 2)


def test_a_trace_that_stops_does_not_stay():
    rig = Rig(bed(1, vitals=Numbers()))
    rig.run(3)
    assert ("No waveform" in rig.text, rig.green_columns > 200) == (False, True)
    rig.run(2, waves=False)
    assert ("No waveform" in rig.text, rig.green_columns < 150) == (True, True)  # the rate's label and dashes


def test_what_is_happening_comes_before_what_has_ended():
    rig = Rig(bed(1, alarm("vt", ended=True)), bed(2, alarm("hr_low", "medium")))
    assert rig.run() == {"high"}
    assert {"Bed 2  ** HR_LOW", "Ended (1): Bed 1"} <= set(rig.text.split("\n"))


def test_a_pause_lasts_two_minutes_or_until_a_new_alarm():
    rig = Rig(bed(1, alarm()), bed(2))
    rig.run()
    assert (rig.tap("Pause audio"), rig.run(118), rig.run(3)) == (set(), set(), {"high"})
    rig.tap("Pause audio")
    rig.set(bed(2, alarm("af", "low")))
    assert rig.run() == {"high"}


def test_what_the_bed_has_silenced_is_silent_here_and_its_reminder_is_heard():
    rig = Rig(bed(1, alarm(), sound=None, audio_paused=True), bed(2, alarm("af", "low", quiet=True)))
    assert rig.run(30) == set()
    rig.set(bed(1, alarm(acknowledged=True), sound="high"))
    assert rig.run() == {"high"}


def test_an_open_bed_can_be_acknowledged_and_gives_way_to_an_emergency_elsewhere():
    rig = Rig(bed(1, alarm("af", "low")), bed(2))
    rig.run()
    rig.tap("Bed 1")
    rig.tap("Acknowledge")
    assert [(sent.bed, sent.admission, sent.alarms) for sent in rig.sent] == [("1", 0, ("af",))]
    assert "Bed 2" not in rig.text
    rig.set(bed(2, alarm()))
    rig.run()
    assert "All beds" not in rig.text


def test_an_open_bed_closes_by_itself_and_for_a_new_patient():
    rig = Rig(bed(1), bed(2))
    for happen in (lambda: rig.run(61), lambda: rig.set(bed(1, admission=1))):
        rig.run()
        rig.screen.press("right")
        rig.run()
        assert "All beds" in rig.text
        happen()
        rig.run()
        assert "All beds" not in rig.text


def test_a_tile_has_the_patients_name_and_the_measurements_that_are_fitted():
    vitals = Numbers(
        hr=70, spo2=88, resp_rate=17, st_mv=(0.05, -0.21), nibp=BloodPressure(120, 80, 93, 0), t=600
    )
    rig = Rig(bed(1, vitals=vitals, fitted=("spo2", "resp_rate", "st_mv", "nibp"), name="Zoë 王"), bed(2))
    rig.run()
    assert {"Zoë 王", "88", "17", "−0.21", "120/80", "BP 10 min ago"} <= set(rig.text.split("\n"))
    assert rig.text.count("SpO2") == 1


def test_a_missing_speaker_is_named():
    rig = Rig(bed(1))
    rig.speaker.unplugged = True
    rig.run()
    assert "NO SOUND: the sound card is gone" in rig.text


@pytest.mark.parametrize("size", [(128, 64), (480, 320)])
def test_any_text_and_any_signal_can_be_drawn(size):
    odd = "\0\n床 ❤️‍🔥 \u202e" + "W" * 290
    rig = Rig(bed(odd[:40], alarm(odd), alarms_off=(odd,), channels=()), bed("\u200b"), size=size)
    rig.run(2)
    for points in (np.full(4, np.nan, np.float32), np.array([1e30, -1e30], np.float32)):
        rig.ward.take(Frame(rig.now, (), [], None, [(id, Trace(0, 2**52, 1, points)) for id in rig.beds]))
        rig.run(1, waves=False)
    assert (pygame.surfarray.array3d(rig.surface) == theme.WHITE).any() or size == (128, 64)


def test_a_lead_that_is_off_gives_way_to_one_that_works():
    channels = (ChannelInfo("PCG", "pcg"), ChannelInfo("II", "ecg"), ChannelInfo("V5", "ecg"))
    assert shown_channel(bed(1, channels=channels, vitals=Numbers(quality=("off", "good")))) == 2
    channels += (ChannelInfo("Pleth", "pleth"),)
    assert shown_channel(bed(1, channels=channels, vitals=Numbers(quality=("off", "off")))) == 3


def test_a_pulse_stands_in_for_a_lost_ecg_but_not_during_an_arrest():
    blank = {"vitals": Numbers(pulse_rate=66, spo2=97), "fitted": ("spo2", "pulse_rate")}
    rig = Rig(bed(1, **blank))
    rig.run()
    assert "66" in rig.text
    rig.set(bed(1, alarm("vf"), **blank))
    rig.run()
    assert "66" not in rig.text
