"""What happens to the simulated patient, and when."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from difflib import get_close_matches
from itertools import count
from typing import Literal

from bedside.errors import BedsideError

Event = Literal[
    "sinus", "asystole", "pvc", "bigeminy", "vt", "vf", "fine_vf", "af", "pause",
    "long_qt", "lead_off", "hum", "noise", "fever", "block", "standstill", "flutter", "svt", "torsades",
    "no_capture", "desat", "apnoea", "pea", "probe_off", "st_elevation",
]  # fmt: skip

RESTING_BPM = 72.0
ONSET_S = 20.0  # long enough for a monitor to learn the normal beat
QT_ONSET_S = 90.0  # long enough for it to take a QT baseline too
BREATHS_ONSET_S = 40.0  # and to learn the depth of a breath, and that each beat has its pulse


@dataclass(frozen=True)
class Episode:
    """A departure from normal sinus rhythm."""

    event: Event
    start_s: float = ONSET_S
    length_s: float = math.inf
    bpm: float | None = None  # None: the resting rate goes on
    glide_s: float = 1.5  # the time constant with which the sinus node reaches `bpm`

    @property
    def stop_s(self) -> float:
        return self.start_s + self.length_s


@dataclass(frozen=True)
class Script:
    """Episodes in order, with normal rhythm between them."""

    episodes: tuple[Episode, ...] = ()
    resting_bpm: float = RESTING_BPM
    period_s: float | None = None  # after this the episodes come round again
    paced: bool = False  # a pacemaker drives the ventricles at the resting rate
    # Pleth, breathing, SpO2 and blood pressure come unasked. Breathing stops 15 s into an arrest.
    all_signals: bool = False

    def between(self, start_s: float, stop_s: float) -> Iterator[Episode]:
        """The episodes that touch a span of time."""
        if not self.episodes:
            return
        period_s = self.period_s or 0.0
        first_s = self.episodes[0].start_s
        laps = count(max(0, int((start_s - first_s) // period_s))) if period_s else (0,)
        for lap in laps:
            for episode in self.episodes:
                begins_s = episode.start_s + lap * period_s
                if begins_s > stop_s:
                    return
                if begins_s + episode.length_s > start_s:
                    yield replace(episode, start_s=begins_s) if lap else episode

    def at(self, time_s: float) -> Episode | None:
        return next(self.between(time_s, time_s), None)


_TOUR = (
    Episode("pvc", 12, 16),
    Episode("vt", 36, 12, bpm=170),
    Episode("sinus", 68, 25, bpm=132),
    Episode("bigeminy", 110, 20),
    Episode("lead_off", 142, 8),
    Episode("sinus", 165, 30, bpm=44),
    Episode("asystole", 210, 9),
    Episode("af", 240, 60, bpm=105),
    Episode("vf", 320, 14),
)

_SCRIPTS = {
    "normal": Script(),
    # Both rates are past the adult limits (50 and 120) and short of the extreme ones.
    "brady": Script((Episode("sinus", bpm=44),)),
    "tachy": Script((Episode("sinus", bpm=132),)),
    "asystole": Script((Episode("asystole"),)),
    "pvc": Script((Episode("pvc"),)),  # after every three to five normal beats
    "bigeminy": Script((Episode("bigeminy"),)),
    "vt": Script((Episode("vt", bpm=170),)),  # monomorphic
    "vf": Script((Episode("vf"),)),  # 4 to 7 Hz, about 1 mV from peak to trough
    "fine_vf": Script((Episode("fine_vf"),)),  # about 0.15 mV
    "af": Script((Episode("af", bpm=95),)),  # with f waves and no P
    "flutter": Script((Episode("flutter", bpm=75),)),  # flutter waves at 300 a minute
    "svt": Script((Episode("svt", bpm=200),)),  # abrupt, with a narrow QRS
    "torsades": Script((Episode("torsades"),)),  # 240 a minute
    "block": Script((Episode("block", bpm=32),)),  # escape beats under P waves of 0.24 mV at 84 a minute
    "standstill": Script((Episode("standstill"),)),  # the same P waves, and no beats
    "paced": Script(resting_bpm=70, paced=True),  # ventricular, as a 40 Hz amplifier shows it
    "no_capture": Script((Episode("no_capture"),), resting_bpm=70, paced=True),
    "long_qt": Script((Episode("long_qt", QT_ONSET_S),)),  # QT lengthens by 80 ms over a minute
    # QT follows with a lag of 40 s, and QTc stays.
    "rate_change": Script((Episode("sinus", QT_ONSET_S, bpm=100, glide_s=8),), resting_bpm=60),
    "pause": Script((Episode("pause", length_s=2.8),), period_s=30),
    "lead_off": Script((Episode("lead_off", length_s=15),)),
    "hum": Script((Episode("hum", 0),)),
    "noise": Script((Episode("noise"),)),  # electrode motion and muscle artefact
    "fever": Script((Episode("fever"),)),  # to 39.6 °C over 30 s
    "tour": Script(_TOUR, period_s=345),
    "desat": Script((Episode("desat"),), all_signals=True),  # SpO2 falls to 72 % over 40 s
    # Only the heart's ripple is left in the impedance, and SpO2 falls 25 s later.
    "apnoea": Script((Episode("apnoea", BREATHS_ONSET_S),), all_signals=True),
    "pea": Script((Episode("pea", BREATHS_ONSET_S),), all_signals=True),
    "probe_off": Script((Episode("probe_off", length_s=30),), all_signals=True),
    "st_elevation": Script((Episode("st_elevation", QT_ONSET_S),), all_signals=True),  # over 30 s
}
SCENARIOS = tuple(_SCRIPTS)


def script_for(scenario: str, hr: float | None, onset_s: float | None, length_s: float | None) -> Script:
    """A scenario's script. `hr` sets its episode's rate if that has one, or else the resting rate."""
    if scenario not in _SCRIPTS:
        near = get_close_matches(scenario, SCENARIOS, n=1)
        advice = f"did you mean {near[0]}?" if near else f"choose from {', '.join(SCENARIOS)}"
        raise BedsideError(f"sim: there is no scenario {scenario!r}; {advice}")
    script = _SCRIPTS[scenario]
    episodes = script.episodes
    if hr is not None and len(episodes) == 1 and episodes[0].bpm is not None:
        episodes = (replace(episodes[0], bpm=hr),)
    elif hr is not None:
        script = replace(script, resting_bpm=hr)
    if onset_s is not None:
        episodes = tuple(replace(e, start_s=e.start_s - episodes[0].start_s + onset_s) for e in episodes)
    if length_s is not None:
        if len(episodes) != 1:
            raise BedsideError(f"sim: {scenario} has no single event for length_s to time; leave it out")
        if script.period_s is not None:
            script = replace(script, period_s=script.period_s - episodes[0].length_s + length_s)
        episodes = (replace(episodes[0], length_s=length_s),)
    return replace(script, episodes=episodes)
