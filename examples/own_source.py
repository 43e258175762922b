"""The monitor's core on samples from anywhere: one number a line, in mV at 250 Hz, on standard input."""

import sys
from itertools import islice

import numpy as np

from bedside.appliance.events import AlarmChange, Vitals
from bedside.appliance.monitor import Monitor
from bedside.drivers.source import Block, Channel, SourceInfo

monitor = Monitor(SourceInfo(rate_hz=250, channels=(Channel("II"),)))
fed = 0
while samples_mv := [float(line) for line in islice(sys.stdin, 10)]:
    for event in monitor.feed(Block(fed, np.array([samples_mv]))):
        if isinstance(event, Vitals):
            print(f"{event.t} s: rate {event.hr}, QTc {event.qtc_ms}")
        elif isinstance(event, AlarmChange):
            print(f"{event.t} s: {event.name} {event.state}")
    fed += len(samples_mv)
