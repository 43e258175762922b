"""The alarm log on the OLED: a page for each episode, and under it a page for each of its alarms."""

from collections.abc import Sequence
from dataclasses import dataclass

from bedside.appliance.alarms.episodes import Episode
from bedside.appliance.alarms.rules import RULES
from bedside.appliance.events import Priority
from bedside.appliance.storage.memory import Memory
from bedside.ui.screen.oled.canvas import WIDTH, small
from bedside.ui.screen.theme import MARKS
from bedside.ui.screen.wall_clock import WallClock
from bedside.ui.text.alarm_names import short_name
from bedside.ui.text.episodes import detail_of, extent_of


@dataclass(frozen=True)
class LogPage:
    lines: Sequence[str]
    deeper: Sequence["LogPage"] = ()


def pages(memory: Memory, clock: WallClock, lowest: Priority) -> list[LogPage]:
    """What is going on now, and then the newest first."""

    def at(t: float) -> str:
        return clock.at(t, "%H:%M", "%a %H:%M")

    def lines(episode: Episode, t: float) -> tuple[str, ...]:
        alarm = episode.gravest
        title, detail = f"{MARKS[alarm.priority]} {short_name(alarm.name, alarm.text)}", detail_of(episode)
        extent = extent_of(episode, memory.vitals.t).replace(" times", "x")
        return title, detail if len(small(detail)) <= WIDTH else detail.split(",")[0], f"{at(t)} {extent}"

    timed = []
    for episode in memory.log.episodes:
        if episode.reaches(lowest):
            singles = [LogPage(lines(Episode.of([alarm]), alarm.raised_t)) for alarm in episode.alarms]
            page = LogPage(lines(episode, episode.start), singles if len(singles) > 1 else ())
            timed.append((episode.end is None, episode.start, page))
    for switch in memory.log.switches if lowest == "low" else ():
        title = short_name(switch.name, RULES[switch.name].text)
        timed.append(
            (
                False,
                switch.t,
                LogPage((title, f"alarm switched {'off' if switch.off else 'on'}", at(switch.t))),
            )
        )
    timed.sort(key=lambda each: each[:2], reverse=True)
    return [page for _, _, page in timed] or [LogPage(("None since admission",))]
