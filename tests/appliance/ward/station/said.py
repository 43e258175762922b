"""A bed's messages, with ordinary values for whatever a test does not name."""

import time

from msgspec.structs import asdict

from bedside.appliance.limits import Limits
from bedside.appliance.ward.messages import (
    ActiveAlarm,
    BedAlarms,
    BedEvent,
    BedStatus,
    BedVitals,
    ChannelInfo,
)


class Voice:
    """One run of one monitor."""

    def __init__(self, unit=1, run=None):
        self.unit, self.run = f"{unit:08x}", f"{unit if run is None else run:08x}"

    def status(self, **fields):
        usual = {"online": True, "demo": False, "version": "0.1.0", "admission": 0, "patient": "adult"}
        usual |= {"channels": (ChannelInfo("II", "ecg"),), "limits": asdict(Limits())}
        return BedStatus(unit=self.unit, run=self.run, **usual | fields)

    def vitals(self, t=1, **fields):
        usual = {"time": time.time(), "hr": 72, "qt_ms": 380, "qtc_ms": 410, "temp_c": 36.8}
        return BedVitals(unit=self.unit, run=self.run, t=t, **usual | fields)

    def alarms(self, *alarms, t=1, **fields):
        return BedAlarms(unit=self.unit, run=self.run, t=t, time=time.time(), alarms=alarms, **fields)

    def event(self, number, **fields):
        usual = {"previous": f"e{number - 1}" if number else None, "admission": 0, "time": 1000.0 + number}
        usual |= {"name": "vt", "state": "raised", "priority": "high", "kind": "physiological"}
        usual |= {"text": "VT", "detail": "", "t": number}
        return BedEvent(unit=self.unit, run=self.run, id=f"e{number}", **usual | fields)


def alarm(name="vt", priority="high", **fields):
    usual = {"kind": "physiological", "text": name, "detail": "", "since": 1}
    usual |= {"acknowledged": False, "ended": False}
    return ActiveAlarm(name=name, priority=priority, **usual | fields)


def names(bed):
    """Of a bed's alarms, as the API lists them."""
    return [alarm["name"] for alarm in bed["alarms"]]
