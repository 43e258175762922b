"""Decides which episode each alarm belongs to. It never decides whether an alarm is raised or shown."""

from dataclasses import dataclass, field
from itertools import count

from bedside.appliance.alarms.rules import Rule

SAME_EVENT_S = (
    15.0  # the alarms of one event begin within this of each other: the rate is an average of 12 beats
)
_KEPT_S = 3600.0  # longer than any time-out, and than any alarm's delay


@dataclass
class _Group:
    number: int
    gravest: Rule
    began: float
    active: set[str] = field(default_factory=set)
    ended: dict[str, float] = field(default_factory=dict)  # when each alarm's event last ended
    cleared: dict[str, float] = field(default_factory=dict)  # and when the alarm itself did

    def goes_on_at(self, t: float) -> bool:
        return self.gravest.name in self.active or t - self.ended[self.gravest.name] <= SAME_EVENT_S

    def explains(self, rule: Rule, began: float) -> bool:
        """Whether this alarm is another sign of an event that is going on."""
        gravest = self.gravest
        if not self.goes_on_at(began):
            return False
        if rule.name == gravest.name or rule.name in gravest.masks or (rule.latches and gravest.latches):
            return True
        together = gravest.latches or abs(began - self.began) <= SAME_EVENT_S
        return together and rule.group == gravest.group != "" and rule.rank > gravest.rank

    def awaits(self, rule: Rule, t: float, timeout_s: float) -> bool:
        """Whether this alarm has come back within the time-out. An arrest's episode takes no latecomers."""
        recent = rule.name in self.cleared and t - self.cleared[rule.name] < timeout_s
        return recent and not self.gravest.latches

    def led_to(self, rule: Rule, began: float) -> bool:
        """Whether this graver alarm names what has only just begun. An hour of PVCs is not part of a VT."""
        related = rule.group == self.gravest.group != "" or self.gravest.name in rule.masks
        return related and rule.rank < self.gravest.rank and abs(began - self.began) <= SAME_EVENT_S


class Grouping:
    """Episodes are numbered from 1, and no number is used twice."""

    def __init__(self) -> None:
        self._groups: list[_Group] = []  # newest first
        self._numbers = count(1)

    def raised(self, rule: Rule, t: float, began: float, timeout_s: float) -> tuple[int, bool]:
        """Its episode, and whether it has come back to that within the time-out."""
        groups = self._groups = [g for g in self._groups if g.active or t - max(g.cleared.values()) < _KEPT_S]
        explaining = (group for group in groups if group.explains(rule, began))
        group = (
            min(explaining, key=lambda group: group.gravest.rank, default=None)
            or next((group for group in groups if group.awaits(rule, t, timeout_s)), None)
            or next((group for group in groups if group.led_to(rule, began)), None)
        )
        if group is None:
            groups.insert(0, group := _Group(next(self._numbers), rule, began))
        group.gravest = min(group.gravest, rule, key=lambda each: each.rank)
        group.active.add(rule.name)
        return group.number, group.awaits(rule, t, timeout_s)

    def cleared(self, name: str, t: float, until: float) -> None:
        for group in self._groups:
            if name in group.active:
                group.active.remove(name)
                group.ended[name], group.cleared[name] = until, t

    def forget(self) -> None:
        """Nothing that follows continues an earlier episode."""
        self._groups = []
