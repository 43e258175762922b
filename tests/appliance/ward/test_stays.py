"""Whatever befalls a bed, its broker and its station, each event is logged once and under its own stay."""

import random
import time
from contextlib import ExitStack

import pytest

from bedside.appliance import commands
from bedside.appliance.events import AlarmChange
from bedside.appliance.storage.durable import state_file
from bedside.appliance.storage.recording import _writer, read_recordings
from bedside.appliance.ward import link
from bedside.appliance.ward.bed import Publisher, WardSetup, _outbox
from bedside.appliance.ward.station import backfill, log_store
from bedside.appliance.ward.topics import BedName
from bedside.drivers.source import Channel, SourceInfo
from bedside.ui.cli.station import serving
from tests.appliance.storage.bed import Bed
from tests.brokers import Mosquitto, wait_until
from tests.disks import Disk, reboot
from tests.ui.web.station.rig import Api

ALARM = "panel_fault"  # its detail can carry a serial number
STEPS = 80
# With their weights. Hypothesis's state machines leave out most rules in any one run, and so missed faults.
ACTIONS = {
    ("alarm",): 12,
    ("admit", "adult"): 2,
    ("admit", "neonatal"): 3,
    ("discharge",): 2,
    **{
        ("restart_bed", how): weight
        for how, weight in (("stop", 1), ("kill", 4), ("power cut", 2), ("rename", 1))
    },
    ("restart_station",): 2,
    ("switch_broker",): 4,
    ("let_the_link_work",): 3,
    **{
        (disk, fault): 1 if fault else 2
        for disk in ("bed_disk", "station_disk")
        for fault in (None, "full", "read-only")
    },
    **{("jump_clock", by_s): 0.5 for by_s in (-1e8, -2 * 86400, 13 * 3600, 1.6e8)},
}


class PublishingBed(Bed):
    """The core with all its stores. It notes each event under the patient whom the test has in the bed."""

    def __init__(self, ward):
        self._ward, folder = ward, ward.folder / "bed"
        self._publisher, self._held = None, []
        super().__init__(folder, "sim?rate=125", clock=ward.clock_s, ward="North", bed=ward.name)
        setup = WardSetup(ward.broker.url, BedName("North", ward.name), data_dir=folder)
        info = SourceInfo(125, (Channel("II"),), demo=True)
        self._publisher = Publisher(setup, info, time.time, unit=self.stays.unit)
        self._publisher.take(self._held, 0)

    def serve(self):
        self.run(1)
        self._publisher.fault(0)
        for _ in range(5):
            self._publisher.request(self.memory, 0)

    def end(self, *, killed):
        """A kill comes once the disk has had its turn: what the last milliseconds held may be lost."""
        assert self._publisher._outbox.flush(60)
        if killed:
            self._publisher._sender.restart(None)  # which drops the connection with no goodbye
        self._publisher.close()
        self.__exit__()

    def _kept(self, events):
        for event in events:
            if isinstance(event, AlarmChange) and event.name == ALARM:
                self._ward.happened(event)
        self._publisher.take(events, 0) if self._publisher else self._held.extend(events)
        return super()._kept(events)


class Ward:
    def __init__(self, executable, folder, stack):
        self.folder, self.stack, self.on_station = folder, stack, ExitStack()
        patch = self.stack.enter_context(pytest.MonkeyPatch.context())
        self.disks = {name: Disk(patch, self.folder / name) for name in ("bed", "station")}
        self.clock_s, self.name, self.serial, self.bed_fault = 0, "1", 0, None
        patch.setattr(time, "time", lambda now=time.time: now() + self.clock_s)
        self.broker, self.broker_is_up = Mosquitto(executable, self.folder), True
        self.broker.start()
        self.stack.callback(lambda: self.broker.kill())
        self.stack.enter_context(self.on_station)
        self.patients = []  # the Status with which each began
        self.numbers = set()
        self.expected, self.unsafe, self.excused = set(), set(), set()
        self.restart_station()
        self.bed = PublishingBed(self).run(1)
        self.stack.callback(lambda: self.bed.end(killed=False))
        self.new_patient()

    def happened(self, change):
        self.expected.add(event := (self.patients[-1].stay, change.detail, change.state))
        self.unsafe |= {event} if self.bed_fault else set()

    def new_patient(self):
        status = self.bed.memory.status
        assert status.stay not in [old.stay for old in self.patients]
        # A station of version 0.1 knows a patient only by these two.
        number = self.bed.stays.unit, status.admission
        assert number not in self.numbers
        self.numbers.add(number)
        self.patients.append(status)

    def admit(self, kind):
        self.bed.apply(commands.Admit(kind))
        self.new_patient()

    def discharge(self):
        self.bed.apply(commands.Discharge())
        self.new_patient()

    def alarm(self):
        self.serial += 1
        self.bed.apply(commands.ReportFault(ALARM, True, str(self.serial))).serve()
        self.bed.apply(commands.ReportFault(ALARM, False)).serve()

    def restart_bed(self, how):
        self.bed.end(killed=how in ("kill", "power cut"))
        if how == "power cut":
            reboot(self.folder / "bed")
            self.excused |= self.unsafe  # no disk took them
        self.name = str(int(self.name) + (how == "rename"))
        self.bed = PublishingBed(self).run(1)
        status, last = self.bed.memory.status, self.patients[-1]
        if how == "rename":
            self.new_patient()
        elif (status.stay, status.patient) == (last.stay, last.patient):
            self.bed.apply(commands.ConfirmPatient())
        else:  # only a disk that took nothing excuses this, and the unit must have said so
            assert how == "power cut" and self.bed_fault
            assert self.bed.stays.question or status.stay not in [old.stay for old in self.patients]
            self.admit(last.patient)

    def restart_station(self):
        self.on_station.close()
        self.api = Api(
            self.on_station.enter_context(serving(self.broker.url, port=0, data_dir=self.folder / "station"))
        )

    def switch_broker(self):
        self.broker.kill() if self.broker_is_up else self.broker.start()
        self.broker_is_up = not self.broker_is_up

    def bed_disk(self, fault):
        assert self.bed._publisher._outbox.flush(60)
        if not self.bed_fault:
            assert self.bed.stays.flush(60) and self.bed.recorder.flush(60)
        self.disks["bed"].fail(fault)
        self.bed_fault = fault
        if not fault:
            wait_until(lambda: not self.bed._publisher.storage_fault and self.bed.stays.flush(0))
            self.unsafe = set()

    def station_disk(self, fault):
        self.disks["station"].fail(fault)

    def jump_clock(self, by_s):
        self.bed.clock = self.clock_s = by_s

    def let_the_link_work(self):
        if self.broker_is_up:
            wait_until(lambda: self.bed.serve() or self.bed._publisher.problem is None)

    def logged(self):
        stays = [record["stay"] for record in self.api.get("stays")]
        entries = (
            (stay, entry) for stay in stays for entry in self.api.ask("log", stay=stay)[1] if "name" in entry
        )
        return [(stay, entry["detail"], entry["state"]) for stay, entry in entries if entry["name"] == ALARM]

    def nothing_is_logged_twice_or_under_another_stay(self):
        logged = self.logged()
        assert len(logged) == len(set(logged)) and set(logged) <= self.expected

    def nothing_is_missing_once_all_is_well(self):
        self.bed_disk(None)
        self.station_disk(None)
        if not self.broker_is_up:
            self.switch_broker()

        def all_is_logged():
            time.sleep(0.05)
            self.bed.serve()
            return set(self.logged()) >= self.expected - self.excused

        wait_until(all_is_logged, 60)
        self.restart_station()
        self.nothing_is_logged_twice_or_under_another_stay()
        assert set(self.logged()) >= self.expected - self.excused
        assert self.bed.recorder.flush(60)
        stored = read_recordings(self.folder / "bed")
        recorded = [(r.stay, a.detail, "raised") for r in stored for a in r.alarms() if a.name == ALARM]
        assert len(recorded) == len(set(recorded)) and set(recorded) <= self.expected


@pytest.mark.usefixtures("quick")
@pytest.mark.parametrize("seed", range(4))
def test_each_event_is_logged_once_under_its_own_stay(program, monkeypatch, tmp_path, seed):
    for module, name in (
        (state_file, "RETRY_S"),
        (_outbox, "RETRY_S"),
        (_writer, "_RETRY_S"),
        (log_store, "RETRY_S"),
        (backfill, "_EVERY_S"),
    ):
        monkeypatch.setattr(module, name, 0.05)
    monkeypatch.setattr(link, "RETRY_EVERY_S", (0.1, 0.1))
    with ExitStack() as stack:
        ward = Ward(program("mosquitto", "mosquitto"), tmp_path, stack)
        for action, *given in random.Random(seed).choices(list(ACTIONS), list(ACTIONS.values()), k=STEPS):
            print(action, *given)
            getattr(ward, action)(*given)
            ward.nothing_is_logged_twice_or_under_another_stay()
        ward.nothing_is_missing_once_all_is_well()
        assert len(ward.expected - ward.excused) > 10 and len(ward.patients) > 5
