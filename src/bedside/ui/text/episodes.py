"""An episode in words, the same on the screen, at the station and in `analyze`."""

from bedside.appliance.alarms.episodes import Episode
from bedside.ui.text.alarm_names import short_name


def span(seconds: float) -> str:
    """40 s, 12 min, 2 h 5 min"""
    hours, rest = divmod(max(round(seconds), 0), 3600)
    if hours:
        return f"{hours} h {rest // 60} min" if rest >= 60 else f"{hours} h"
    return f"{rest // 60} min" if rest >= 120 else f"{rest} s"


def detail_of(episode: Episode) -> str:
    """Its worst moment."""
    return episode.gravest.detail or (f"up to {episode.hr} bpm" if episode.hr else "")


def aftermath_of(episode: Episode, going_on: str = "goes on") -> str:
    """So that an hour of bradycardia is not hidden behind the short standstill with which it began."""
    if not (alarm := episode.aftermath):
        return ""
    name = short_name(alarm.name, alarm.text)
    if alarm.until is None or episode.end is None:
        return f"{name} {going_on}"
    return f"{name} until {span(alarm.until - episode.end)} later"


def extent_of(episode: Episode, now_t: float, going_on: str = "so far") -> str:
    """lasted 8 s; 3 times in 5 min; 40 s so far"""
    length = span(max((now_t if episode.end is None else episode.end) - episode.start, 1))
    words = f"{episode.times} times in {length}" if episode.times > 1 else length
    if episode.end is None:
        return f"{words} {going_on}"
    return words if episode.times > 1 else f"lasted {words}"
