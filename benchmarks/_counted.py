"""One lead through the loop, the core and the screen, without waiting: python benchmarks/_counted.py SECONDS

It is what benchmarks.unit counts instructions of, and it also runs on the first release.
"""

import sys

from bedside.appliance.config import Settings
from bedside.appliance.monitor import Monitor
from bedside.appliance.storage.memory import Memory
from bedside.appliance.supervisor.loop import Supervisor
from bedside.appliance.supervisor.messages import Setup, Update
from bedside.appliance.supervisor.sounder import Sounder
from bedside.drivers.sources import open_source
from bedside.ui.screen import still


class Clock:
    now = 0.0

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds


def main(seconds):
    def draw(events):
        screen.update(Update(events, True), clock.now)
        screen.draw(surface, clock.now, "12:00")

    source, clock = open_source("sim", leads=["II"]), Clock()
    setup = Setup.of(Settings(), source.info)
    screen, surface = still.screen_for(setup, print, 0.0), still.render(setup, Memory().snapshot(), True)
    monitor, sounder = Monitor(source.info), Sounder(None, 5, False)
    Supervisor(source, monitor, sounder, None, [draw], clock, sound_optional=True).run(1, float(seconds))


if __name__ == "__main__":
    main(sys.argv[1])
