import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bedside.appliance.alarms.episodes import AlarmList, episodes_of
from bedside.appliance.alarms.machine import PAUSE_S, REMINDER_EVERY_S, AlarmMachine
from bedside.appliance.alarms.rules import RULES
from bedside.appliance.events import AlarmChange
from bedside.appliance.limits import DEFAULT_LIMITS, Limits
from bedside.errors import BedsideError

RANK = {"high": 0, "medium": 1, "low": 2, None: 3}


class Bench:
    """A machine, its clock, and what it last announced."""

    def __init__(self):
        self.machine, self.t, self.log = AlarmMachine(), 0.0, []
        self.timeout_s, self.off = 0, set()
        self.look()

    def look(self):
        for annunciation in self.machine.annunciate(self.t):
            self.now = annunciation

    def hold(self, seconds, *names, **conditions):
        sounds = []
        for _ in range(round(seconds * 4)):
            self.t += 0.25
            present = dict.fromkeys(names, "") | conditions
            events = self.machine.step(self.t, present, timeout_s=self.timeout_s, off=self.off)
            self.log += [event for event in events if isinstance(event, AlarmChange)]
            self.look()
            sounds.append(self.now.sound)
        return sounds

    def press(self, key):
        if key == "acknowledge":
            self.log += self.machine.acknowledge(self.t)
        else:
            self.machine.pause(self.t, on=key == "pause")
        self.look()

    @property
    def shown(self):
        return [alarm.name for alarm in self.now.alarms]


@pytest.fixture
def bench():
    return Bench()


def test_the_table_is_sound():
    ranks = [RANK[rule.priority] for rule in RULES.values()]
    assert ranks == sorted(ranks)
    assert all(
        RANK[RULES[name].priority] > RANK[rule.priority] for rule in RULES.values() for name in rule.masks
    )
    assert {name for name, rule in RULES.items() if rule.latches} == {"asystole", "vf", "vt", "no_capture"}


def test_a_brief_condition_raises_nothing_and_a_brief_lull_clears_nothing(bench):
    bench.hold(1.5, "hr_high")
    bench.hold(10)
    assert not bench.log
    for _ in range(5):
        bench.hold(3, "hr_high")
        bench.hold(1)
    assert [change.state for change in bench.log] == ["raised"]


def test_a_lethal_alarm_latches_until_acknowledged(bench):
    bench.hold(1, "asystole")
    assert set(bench.hold(600)) == {"high"}
    assert [(change.state, change.t) for change in bench.log] == [("raised", 0.25), ("cleared", 1.25)]
    assert bench.now.alarms[0].ended
    bench.press("acknowledge")
    assert (bench.shown, bench.now.sound) == ([], None)


def test_an_acknowledged_alarm_stays_on_show_and_reminds(bench):
    bench.hold(3, "hr_low")
    bench.press("acknowledge")
    sounds = bench.hold(250, "hr_low")
    assert bench.shown == ["hr_low"]
    assert sounds.index("medium") == 4 * 120 - 1
    assert sounds.count("medium") == 2 * 4 * 6


def test_the_audio_pause_lasts_two_minutes_and_lets_a_lethal_alarm_through(bench):
    bench.hold(3, "hr_low")
    bench.press("pause")
    assert bench.now.paused_until == 123
    assert set(bench.hold(60, "hr_low", "af")) == {None}
    assert bench.shown == ["hr_low", "af"]
    assert bench.hold(0.25, "vf") == ["high"]
    bench.press("acknowledge")
    assert bench.hold(60, "temp_high")[-3:] == [None, "medium", "medium"]
    assert bench.now.paused_until is None


def test_a_masked_alarm_is_logged_and_returns_unacknowledged(bench):
    bench.hold(3, "extreme_tachy", "hr_high")
    assert bench.shown == ["extreme_tachy"]
    assert len(bench.log) == 2
    bench.press("acknowledge")
    assert bench.hold(3, "hr_high")[-1] == "medium"


def test_a_masked_alarm_that_ends_with_its_mask_never_sounds(bench):
    bench.hold(3, "vt", "pvc_run", "hr_high")
    bench.press("acknowledge")
    assert set(bench.hold(10)) == {None}


def test_what_goes_on_comes_before_what_has_ended(bench):
    bench.hold(1, "asystole")
    bench.hold(1, "extreme_brady")
    assert bench.shown == ["extreme_brady", "asystole"]


def test_a_latched_alarm_that_has_ended_masks_nothing(bench):
    bench.hold(1, "asystole")
    bench.hold(3, "hr_low")
    assert bench.shown == ["asystole", "hr_low"]


steps = st.one_of(
    st.sampled_from(["acknowledge", "pause", "resume"]),
    st.fixed_dictionaries({"timeout_s": st.sampled_from([0, 30, 900])}),
    st.fixed_dictionaries({"off": st.sets(st.sampled_from(sorted(RULES))) | st.just(set(RULES))}),
    st.tuples(st.sampled_from([0.25, 1, 3, 12, 130]), st.sets(st.sampled_from(sorted(RULES)), max_size=4)),
)
HIGH = {name for name, rule in RULES.items() if rule.priority == "high"}
steps = st.one_of(
    steps, st.tuples(st.sampled_from([0.25, 3]), st.sets(st.sampled_from(sorted(HIGH)), max_size=2))
)


@settings(max_examples=120)
@given(st.lists(steps, max_size=20))
def test_no_high_priority_condition_goes_unannounced(script):
    """Whatever is grouped, timed out or switched off, they act as in a machine with none of that."""
    bench, plain = Bench(), Bench()
    bench.timeout_s = 300
    lasted = dict.fromkeys(HIGH, 0.0)
    owed, unseen = set(), set()  # alarms since the last key press, and since the last acknowledgement
    quiet_s = 0.0
    for step in script:
        if isinstance(step, dict):
            vars(bench).update(step)
            continue
        if isinstance(step, str):
            bench.press(step)
            plain.press(step)
            owed, quiet_s = (owed if step == "resume" else set()), 0.0
            unseen = set() if step == "acknowledge" else unseen
            continue
        seconds, names = step
        for _ in range(round(seconds * 4)):
            logged, onsets = len(bench.log), bench.now.onsets
            bench.hold(0.25, *sorted(names))
            plain.hold(0.25, *sorted(names & HIGH))
            new = {c.name for c in bench.log[logged:] if c.state == "raised"} & HIGH
            lasted = {name: (lasted[name] + 0.25) * (name in names) for name in HIGH}
            due = {name for name in HIGH if lasted[name] > RULES[name].delay_s}
            owed = {name for name in owed | new if RULES[name].latches or bench.machine.is_active(name)}
            unseen |= {name for name in new if RULES[name].latches}
            quiet_s = quiet_s + 0.25 if due and bench.now.sound != "high" else 0.0
            assert due | unseen <= set(bench.shown)
            assert not owed or bench.now.sound == "high"
            assert not new or bench.now.onsets > onsets
            assert quiet_s <= PAUSE_S + REMINDER_EVERY_S
            assert (bench.now.sound == "high") == (plain.now.sound == "high")
    assert high_changes(bench) == high_changes(plain)
    alarms = AlarmList()
    for change in bench.log:
        alarms.note(change)
    for episode in episodes_of(alarms.alarms):
        assert RANK[episode.gravest.priority] == min(RANK[alarm.priority] for alarm in episode.alarms)


def high_changes(bench):
    return [(change.t, change.name, change.state) for change in bench.log if change.priority == "high"]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"hr_low": 119}, "hr_high at least 2 above hr_low"),
        ({"hr_high": 900}, "from 40 to 290"),
        ({"qtc_high_ms": float("nan")}, "qtc_high_ms is nan"),
    ],
)
def test_bad_limits_are_refused(values, message):
    with pytest.raises(BedsideError, match=message):
        Limits().changed(**values)


def test_extreme_limits_lie_outside_the_plain_ones():
    assert [(limits.extreme_brady, limits.extreme_tachy) for limits in DEFAULT_LIMITS.values()] == [
        (40, 140),
        (65, 180),
        (90, 220),
    ]
    assert (Limits(hr_low=25).extreme_brady, Limits(hr_high=260).extreme_tachy) == (25, 260)
