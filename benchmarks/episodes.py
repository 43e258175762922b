"""Alarms, new sounds and episodes an hour, on a folder of WFDB records.

Every record is monitored with the default settings. Somebody acknowledges twice a minute, so that latched
alarms do not cover later sounds. Reminders are not counted. The grouping was tuned on every second record of
MIT-BIH, from the first, so the two halves are told apart.
"""

import sys
from collections import Counter
from contextlib import closing
from pathlib import Path

from bedside.appliance.alarms.episodes import AlarmList, episodes_of
from bedside.appliance.commands import Acknowledge
from bedside.appliance.events import AlarmChange, AlarmProgress, Annunciation
from bedside.appliance.monitor import Monitor
from bedside.drivers.sources import open_source
from bedside.ui.text.table import figures_table

ROUND_S = 30


def counted(record: Path) -> Counter[str]:
    alarms, sounded, samples = AlarmList(), set(), 0
    with closing(open_source(str(record))) as source:
        monitor = Monitor(source.info)
        for block in source.blocks(round(ROUND_S * source.info.rate_hz)):
            samples = block.stop
            for event in monitor.feed(block) + monitor.apply(Acknowledge()):
                if isinstance(event, AlarmChange | AlarmProgress):
                    alarms.note(event)
                elif isinstance(event, Annunciation):
                    calling = (a for a in event.alarms if not (a.quiet or a.acknowledged))
                    sounded |= {(a.name, a.since) for a in calling if a.priority == event.sound}
    episodes = episodes_of(alarms.alarms)
    return Counter(
        seconds=round(samples / source.info.rate_hz),
        alarms=len(alarms.alarms),
        sounds=len(sounded),
        episodes=len(episodes),
        high=sum(episode.reaches("high") for episode in episodes),
    )


def main(folder: Path) -> None:
    counts = [counted(record) for record in sorted(folder.glob("*.hea"))]
    rows = {}
    for name, part in (("1st, 3rd, ...", counts[::2]), ("2nd, 4th, ...", counts[1::2]), ("all", counts)):
        total = sum(part, Counter())
        rows[name] = {
            key: 3600 * total[key] / total["seconds"] for key in ("alarms", "sounds", "episodes", "high")
        }
    print(figures_table("an hour", rows))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
