"""Which of a file's signals are the ECG: by their names, and where those do not tell, by their samples."""

import numpy as np

from bedside.drivers.files._leads import ecg_places, is_plain, kind_of, listing
from bedside.drivers.files._recording import Recording, no_rate
from bedside.drivers.files._signal_types import SignalType, judge
from bedside.drivers.files._units import may_be_voltage
from bedside.drivers.source import Samples
from bedside.errors import BedsideError

_JUDGED_S = 120.0  # long enough to get past the fixing of the electrodes
_MOST_JUDGED = 4_000_000  # samples, over all signals
_NO_SIGNAL = ("counter", "digital")
_WORDS: dict[SignalType, str] = {
    "flat": "flat",
    "counter": "a counter",
    "digital": "on or off",
    "slow": "too slow for an ECG",
    "unclear": "without clear heartbeats",
    "oscillating": "without clear heartbeats",
}


def find_ecg(recording: Recording, rate_hz: float | None) -> tuple[list[int], list[str]]:
    """The places of the ECG leads, and a note if their names did not settle it. When unsure, it refuses."""
    contents = recording.contents
    signals, names = contents.signals, [signal.name for signal in contents.signals]
    if contents.separate:
        return [0], [
            f"it holds {len(names)} recordings ({listing(names)}); "
            "the first was read, and --lead chooses another"
        ]
    named = [i for i in ecg_places(signals) if kind_of(names[i]) == "ecg"]
    # A laboratory's recorder names its channels with care, so a name that is not the ECG's is believed.
    unnamed = [
        i
        for i, signal in enumerate(signals)
        if kind_of(signal.name) == "unknown"
        and may_be_voltage(signal.unit)
        and (contents.typed or len(signals) == 1 or is_plain(signal.name))
    ]
    if named and (not contents.typed or len(named + unnamed) == 1):
        return named, []
    if not named + unnamed:
        raise BedsideError(
            f"{contents.path}: found no ECG among its signals ({listing(names)}); "
            "if one of them is ECG, name it with --lead"
        )
    if len(signals) == 1:
        return unnamed, []
    types = _judged(recording, named, rate_hz) if named else {}
    leads = [i for i in named if types[i] not in _NO_SIGNAL]
    if any(types[i] != "flat" for i in leads):
        return leads, []
    types |= _judged(recording, unnamed, rate_hz) if unnamed else {}
    beating = [i for i in unnamed if types[i] == "ecg"]
    if leads and not beating:
        return leads, []
    # Fibrillation shows no beats. It is believed only if nothing else in the file could be the ECG.
    live = [i for i in unnamed if types[i] in ("oscillating", "unclear")]
    chosen = beating or (live if all(types[i] == "oscillating" for i in live) else [])
    if not chosen and not contents.typed and all(types[i] not in (*_NO_SIGNAL, "slow") for i in unnamed):
        chosen = live or unnamed  # a format made for signals, whose channels all may be leads
    if not chosen:
        seen = "; ".join(f"{i} {names[i]} is {_WORDS[kind]}" for i, kind in list(types.items())[:8])
        raise BedsideError(
            f"{contents.path}: cannot tell which signal is the ECG ({seen}); name it with --lead"
        )
    if len(chosen) == len(signals):
        return chosen, []
    taken = ", ".join(f"{names[i]} (--lead {i})" for i in chosen)
    return chosen, [
        f"took {taken} for the ECG, judging by the samples; if that is wrong, give another --lead"
    ]


def _judged(recording: Recording, places: list[int], rate_hz: float | None) -> dict[int, SignalType]:
    contents = recording.contents
    per_frame = [contents.signals[i].per_frame for i in places]
    if not (frame_hz := rate_hz / per_frame[0] if rate_hz else contents.frame_hz):
        raise no_rate(contents.path)
    wanted = int(min(_JUDGED_S * frame_hz, _MOST_JUDGED / sum(per_frame))) + 1
    parts: list[list[Samples]] = [[np.empty(0)] for _ in places]
    for chunk in recording.chunks(places):
        for part, values, count in zip(parts, chunk.values, per_frame, strict=True):
            part.append(np.array(values[: wanted * count]))
        if (wanted := wanted - len(chunk.values[0]) // per_frame[0]) <= 0:
            break
    rows = [np.concatenate(part) for part in parts]
    return dict(zip(places, judge(rows, [frame_hz * count for count in per_frame]), strict=True))
