"""The line that `analyze --json` prints for a file. docs/analyze.md describes it."""

import shutil
from collections.abc import Callable, Iterable
from tempfile import SpooledTemporaryFile
from typing import BinaryIO

import msgspec

from bedside.appliance.alarms.episodes import Episode
from bedside.appliance.events import Priority, Vitals, Waves
from bedside.appliance.offline.monitor_run import Run, WholeBeat
from bedside.drivers.source import SourceInfo

_IN_MEMORY_BYTES = 2 << 20
_MEASURES = [(name, 10 if name.endswith("_ms") else 10_000) for name in Waves.__struct_fields__[2:]]
_encode = msgspec.json.Encoder().encode


def _beat(beat: WholeBeat, info: SourceInfo) -> dict[str, object]:
    values = zip(_MEASURES, msgspec.structs.astuple(beat.waves)[2:], strict=True)
    return {
        "t": round(beat.t, 4),
        "reported_t": round(beat.reported_t, 4),
        "class": beat.label,
        "paced": beat.paced,
        "lead": info.channels[beat.waves.lead].name,
        # `round` to a number of digits is four times as slow.
        **{name: None if value is None else round(value * steps) / steps for (name, steps), value in values},
    }


def _episode(episode: Episode) -> dict[str, object]:
    return {
        "name": episode.gravest.name,
        "priority": episode.gravest.priority,
        "start": round(episode.start, 2),
        "end": None if episode.end is None else round(episode.end, 2),
        "hr": episode.hr,
        "alarms": episode.names,
        "detail": episode.gravest.detail,
        "times": episode.times,
    }


def write_json(
    out: BinaryIO,
    file: str,
    info: SourceInfo,
    run: Run,
    findings: Iterable[WholeBeat | Vitals],
    before_writing: Callable[[], None],
    lowest: Priority = "low",
) -> None:
    """Nothing is written until the whole file has been read, so a fault leaves no half line."""
    with SpooledTemporaryFile(_IN_MEMORY_BYTES) as beats, SpooledTemporaryFile(_IN_MEMORY_BYTES) as vitals:
        for finding in findings:
            if isinstance(finding, WholeBeat):
                beats.write(b"," + _encode(_beat(finding, info)))
            else:
                vitals.write(b"," + _encode(msgspec.structs.asdict(finding)))
        before_writing()
        head = {
            "file": file.encode(errors="replace").decode(),
            "rate_hz": int(info.rate_hz) if info.rate_hz % 1 == 0 else info.rate_hz,
            "leads": [info.channels[channel].name for channel in info.leads],
            "duration_s": round(run.duration_s, 4),
        }
        out.write(_encode(head)[:-1])
        for name, items in ((b"beats", beats), (b"vitals", vitals)):
            out.write(b',"%s":[' % name)
            items.seek(1)  # past the first comma
            shutil.copyfileobj(items, out)
            out.write(b"]")
        out.write(b',"alarms":' + _encode(run.alarms))
        episodes = [_episode(episode) for episode in run.episodes if episode.reaches(lowest)]
        out.write(b',"episodes":' + _encode(episodes) + b"}\n")
        out.flush()
