import pytest

from bedside.appliance.alarms import tones
from bedside.appliance.events import Annunciation, Beat
from bedside.appliance.supervisor.sounder import Sounder, gain_of
from bedside.drivers.device import DeviceError
from bedside.ui.screen.stall_alarm import StallAlarm

NAMES = {**tones.ALARMS, "beat": tones.BEAT, "test": tones.SELF_TEST}


class Ear:
    """A Speaker that notes what it was given."""

    def __init__(self):
        self.now, self.heard, self.gain = 0.0, [], None

    def play(self, samples, gain):
        self.gain = gain
        self.heard.append((self.now, next(name for name, b in NAMES.items() if tones.sound(b) is samples)))

    def stop(self):
        self.heard.append((self.now, "stop"))

    def verify(self):
        pass

    close = verify


def listen(script, seconds, beat_beep=False):
    ear = Ear()
    sounder = Sounder(lambda: ear, 7, beat_beep)
    for tick in range(seconds * 25):
        ear.now = tick / 25
        sounder.take([script[ear.now]] if ear.now in script else [], ear.now)
    return ear.heard


@pytest.mark.parametrize(
    ("priority", "least_s", "most_s"), [("high", 2.5, 15), ("medium", 2.5, 30), ("low", 15, 60)]
)
def test_a_burst_repeats(priority, least_s, most_s):
    first, second, third, *_ = listen({1: Annunciation(0, sound=priority)}, 60)
    assert first == (1, priority)
    assert third[0] - second[0] == pytest.approx(second[0] - first[0], abs=0.05)
    assert least_s < second[0] - first[0] - len(tones.render(tones.ALARMS[priority])) / tones.RATE_HZ < most_s


def test_an_onset_interrupts_and_silence_cuts_off():
    script = {
        0: Annunciation(0, sound="medium", onsets=1),
        0.2: Annunciation(0, sound="high", onsets=2),
        0.6: Annunciation(0, sound="high", onsets=2),
        1: Annunciation(0, sound="high", onsets=3),
        2: Annunciation(0, onsets=3),
    }
    assert listen(script, 30) == [(0, "medium"), (0.2, "high"), (1, "high"), (2, "stop")]


def test_a_beep_is_optional_and_never_cuts_into_an_alarm():
    script = {0: Beat(0, 0), 1: Annunciation(0, sound="high"), 2: Beat(2, 2), 5: Beat(5, 5)}
    assert listen(script, 6) == [(1, "high")]
    assert listen(script, 6, beat_beep=True) == [(0, "beat"), (1, "high"), (5, "beat")]


def test_a_new_volume_is_played():
    ear = Ear()
    Sounder(lambda: ear, 7, False).adjust(8, False, 0.0)
    assert (ear.heard, ear.gain) == ([(0, "test")], pytest.approx(0.5, abs=0.01))


def test_a_missing_speaker_is_tried_again_and_sounds_what_is_due_at_once():
    ear, tries = Ear(), []

    def open_speaker():
        tries.append(ear.now)
        if ear.now < 3:
            raise DeviceError("no audio device")
        return ear

    sounder, faults = Sounder(open_speaker, 7, False), set()
    for tick in range(6 * 4):
        ear.now = tick / 4
        sounder.take([Annunciation(0, sound="low")], ear.now)
        faults.add((ear.now >= 4, sounder.fault))
    assert (tries, ear.heard) == ([0, 2, 4], [(4, "low")])
    assert faults == {(False, "no audio device"), (True, None)}


def test_the_screen_sounds_for_a_stalled_core_until_silenced_or_it_is_back():
    ear = Ear()
    stall = StallAlarm(lambda: ear, 7)
    for ear.now in range(200):
        if ear.now in (10, *range(150, 200)):  # before the first sign of life, it is only starting
            assert stall.silence(ear.now) == (ear.now == 150)
            stall.heard(ear.now)
        if ear.now == 21:
            assert stall.silence(ear.now)
        stall.step(ear.now)
    assert ear.heard == [(13, "high"), (19, "high"), (141, "high"), (147, "high")]


@pytest.mark.parametrize("volume", [1, 7])
def test_an_unanswered_high_alarm_grows_louder_and_more_urgent_until_it_is_answered(volume):
    ear, gains = Ear(), []
    sounder = Sounder(lambda: ear, volume, False)
    for ear.now in range(300):
        sound = "medium" if ear.now < 100 else None if ear.now == 200 else "high"
        sounder.take([Annunciation(0, sound=sound, onsets=ear.now // 50)], ear.now)
        gains.append(ear.gain)
    assert set(gains[:121]) == {gain_of(volume)} == set(gains[201:221])
    assert gains[100:200] == sorted(gains[100:200])
    assert (gains[130] > gains[100], gains[170]) == (True, 1)
    bursts = [t for t, name in ear.heard if name == "high" and t < 200]
    assert bursts[-1] - bursts[-2] < bursts[1] - bursts[0]
