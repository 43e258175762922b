"""The live loop with the stores as `bedside run` starts them."""

import time
from contextlib import ExitStack

from bedside.appliance.commands import Acknowledge
from bedside.appliance.config import Settings
from bedside.appliance.monitor import Monitor
from bedside.appliance.supervisor.loop import Supervisor
from bedside.appliance.supervisor.sounder import Sounder
from bedside.drivers.sources import open_source
from bedside.ui.cli._storage import start_stores
from tests.appliance.storage.bed import Bed
from tests.disks import reboot


class Station:
    """Acknowledges the question once it is shown."""

    storage_fault = None
    asked = False

    def take(self, events, now):
        pass

    def fault(self, now):
        pass

    def request(self, memory, now):
        if not self.asked and "confirm_patient" in [alarm.name for alarm in memory.annunciation.alarms]:
            self.asked = True
            return Acknowledge()
        return None


def test_the_past_comes_back_and_with_no_screen_acknowledge_confirms(tmp_path):
    with Bed(tmp_path, "sim:asystole?onset_s=6", clock=time.time() - time.monotonic() - 100) as before:
        before.run(14)
    reboot(tmp_path)

    def stop_once_it_has(events):
        states = {entry.alarm.name: entry.alarm.cleared_t for entry in supervisor.memory.log.entries}
        if states.get("asystole") and states.get("confirm_patient"):
            supervisor.stop()

    with ExitStack() as stack:
        source, station = open_source("sim"), Station()
        stores = start_stores(
            Settings(data_dir=str(tmp_path), display="none", remote_control=True), source, source.info, stack
        )
        core, parts = (
            Monitor(source.info, stays=stores.issuer),
            {"recorder": stores.recorder, "stays": stores.stays},
        )
        sounder = Sounder(None, 7, False)
        supervisor = Supervisor(
            source, core, sounder, None, [stop_once_it_has], ward=station, sound_optional=True, **parts
        )
        supervisor.run(duration_s=60)
    (asystole,) = (entry.alarm for entry in supervisor.memory.log.entries if entry.alarm.name == "asystole")
    assert asystole.raised_t < 0 and asystole.acknowledged
    assert (station.asked, stores.stays.question) == (True, None)
    assert supervisor.memory.status.stay == before.memory.status.stay
