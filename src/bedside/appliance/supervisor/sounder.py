"""When to sound what. The core says which priority is due; this repeats its burst in real time."""

import math
from collections.abc import Callable, Iterable

from bedside.appliance.alarms import tones
from bedside.appliance.config import MAX_VOLUME
from bedside.appliance.events import Annunciation, Beat, Event, Status, Trace, Vitals
from bedside.drivers.panel.retry import Retried
from bedside.drivers.panel.sound import Speaker

_STEP_DB = 3.0
_VERIFY_EVERY_S = 0.5
_PULSE_UP, _PULSE_DOWN = 0.2, -0.1  # of the pleth's usual swing; the dicrotic wave does not span them

# A high-priority alarm that nobody answers rises to full volume. Then its bursts close up, which is all that
# is left to a buzzer, or to a speaker that is set to full volume.
LOUDER_FROM_S, LOUDEST_AT_S = 20.0, 60.0
_URGENT_REST_S = 1.0


def gain_of(volume: float) -> float:
    return 10 ** ((volume - MAX_VOLUME) * _STEP_DB / 20)


class Sounder:
    """Times are on the monotonic clock, so the patterns are the same at any speed of replay."""

    def __init__(
        self,
        open_speaker: Callable[[], Speaker] | None,
        volume: int,
        beat_beep: bool,
        pleth: int | None = None,
    ) -> None:
        """`pleth` is that channel's place. Its pulses beep while the ECG gives no heart rate."""
        self._speaker = Retried(open_speaker) if open_speaker else None
        self._verify_at = -math.inf
        self._volume = volume
        self._beat_beep = beat_beep
        self._pleth, self._pleth_is_up = pleth, True
        self._vitals, self._has_spo2 = Vitals(0), False
        self._due = Annunciation(0.0)
        self._next_burst_at = -math.inf
        self._busy_until = -math.inf
        self._high_since: float | None = None

    @property
    def fault(self) -> str | None:
        """Why nothing will be heard."""
        return self._speaker.fault if self._speaker else "there is no speaker"

    @property
    def audible(self) -> bool:
        return self.fault is None

    @property
    def volume(self) -> int:
        return self._volume

    def self_test(self, now: float) -> None:
        self._play(tones.SELF_TEST, now)

    def adjust(self, volume: int, beat_beep: bool, now: float) -> None:
        changed, self._volume, self._beat_beep = volume != self._volume, volume, beat_beep
        if changed and self._due.sound is None:
            self._play(tones.SELF_TEST, now)

    def take(self, events: Iterable[Event], now: float) -> None:
        """Call it often, with or without events."""
        self._verify(now)
        before, beat = self._due, False
        for event in events:
            match event:
                case Beat():
                    beat |= not self._follows_pulse
                case Trace() if event.channel == self._pleth and self._beat_beep:
                    beat |= self._pulse_rises(event) and self._follows_pulse
                case Vitals():
                    self._vitals = event
                case Status():
                    self._has_spo2 = "spo2" in event.fitted
                case Annunciation():
                    self._due = event
        sound = self._due.sound
        since = now if self._high_since is None else self._high_since
        self._high_since = since if sound == "high" else None
        if sound is None:
            if before.sound and self._speaker and self.audible:
                self._speaker.use(now, lambda speaker: speaker.stop())
                self._busy_until = now
        elif (sound, self._due.onsets) != (before.sound, before.onsets) or now >= self._next_burst_at:
            unanswered_s = now - since if sound == "high" else 0.0
            urgency = min(max((unanswered_s - LOUDER_FROM_S) / (LOUDEST_AT_S - LOUDER_FROM_S), 0), 1)
            self._play(tones.ALARMS[sound], now, urgency)
            rest_s = _URGENT_REST_S if urgency == 1 else tones.ALARMS[sound].rest_s
            self._next_burst_at = self._busy_until + rest_s
        if beat and self._beat_beep and now >= self._busy_until:
            self._play(self._beat_tone(), now)

    def close(self) -> None:
        if self._speaker:
            self._speaker.close()

    @property
    def _follows_pulse(self) -> bool:
        return self._pleth is not None and self._vitals.hr is None and self._vitals.pulse_rate is not None

    def _pulse_rises(self, pleth: Trace) -> bool:
        """By the trace on show, since the analysis knows of a pulse too late for an even beat."""
        rises = False
        for point in pleth.points.tolist():
            rises |= point > _PULSE_UP and not self._pleth_is_up
            self._pleth_is_up = point > (_PULSE_DOWN if self._pleth_is_up else _PULSE_UP)
        return rises

    def _beat_tone(self) -> tones.Burst:
        if self._vitals.spo2 is not None:
            return tones.beat_at(self._vitals.spo2)
        return tones.BEAT_WITHOUT_SPO2 if self._has_spo2 else tones.BEAT

    def _verify(self, now: float) -> None:
        if self._speaker and now >= self._verify_at:
            self._verify_at = now + _VERIFY_EVERY_S
            was_mute = not self.audible
            self._speaker.use(now, lambda speaker: speaker.verify())
            if was_mute and self.audible:
                self._next_burst_at = -math.inf  # the last one was not heard

    def _play(self, burst: tones.Burst, now: float, urgency: float = 0) -> None:
        """An `urgency` of 0 is the set volume, and 1 the greatest."""
        self._busy_until = now + burst.length_s
        gain = gain_of(self._volume + urgency * (MAX_VOLUME - self._volume))
        if self._speaker and self.audible:
            self._speaker.use(now, lambda speaker: speaker.play(tones.sound(burst), gain))
