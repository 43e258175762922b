"""A Pi's header at pin level, and stand-ins for gpiod and RPi.GPIO that the real back ends run against.

board = PinHeader().install(monkeypatch, tmp_path)
gpio = open_gpio("gpiod", board.clock)
board.drive(5, False)       # press a button; None lets go
board.level(6)              # see a lamp; board.writes has (time_s, pin, level) of every change
"""

import errno
import sys
from collections import deque
from types import ModuleType, SimpleNamespace

import gpiod
from gpiod.line import Bias, Direction, Edge, Value


class VirtualClock:
    """Time passes only when it is spent. `late(now_s)` says how much a sleep overshoots."""

    def __init__(self, late=lambda now_s: 0.0, look_s=0.0):
        self.now_s = 1000.0
        self.late = late
        self._look_s = look_s  # what a look at the clock costs; a loop that waits on it needs some

    def monotonic(self):
        self.now_s += self._look_s
        return self.now_s

    def sleep(self, seconds):
        if seconds < 0:
            raise ValueError("sleep length must be non-negative")
        self.now_s += seconds
        self.now_s += self.late(self.now_s)


class Part:
    """Something wired to the header. It works out its state from the time when it is asked."""

    def driving(self, pin, now_s):
        """The level that it puts on a pin, or None."""

    def changed(self, pin, high, now_s):
        """The Pi has changed a pin."""

    def falls(self, pin, after_s, until_s):
        """The times at which it pulls a pin low."""
        return []


class PinHeader:
    def __init__(self, clock=None):
        self.clock = clock or VirtualClock()
        self.call_s = 2e-6  # what a call into the library costs on the virtual clock
        self.parts = []
        self.taken = set()
        self.outputs = {}
        self.pulls = {}
        self.writes = deque(maxlen=100_000)
        self.labels = {"gpiochip0": "raspberrypi-exp-gpio", "gpiochip4": "pinctrl-rp1"}
        self._driven = {}
        self._falls = []

    def install(self, monkeypatch, folder):
        for name in self.labels:
            (folder / name).touch()
        monkeypatch.setattr("bedside.drivers.gpio._gpiod._DEVICES", folder)
        monkeypatch.setattr(gpiod, "Chip", lambda path: _Chip(self, path))  # gpiod.request_lines uses it
        package = ModuleType("RPi")
        package.GPIO = _RpiGpio(self)
        monkeypatch.setitem(sys.modules, "RPi", package)
        monkeypatch.setitem(sys.modules, "RPi.GPIO", package.GPIO)
        return self

    def drive(self, pin, high):
        """Hold a pin from outside, as a button or a short does. None lets go."""
        before = self.level(pin)
        self._driven[pin] = high
        if before and not self.level(pin):
            self._falls.append((pin, self.clock.monotonic()))

    def level(self, pin):
        if self._driven.get(pin) is not None:
            return self._driven[pin]
        if pin in self.outputs:
            return self.outputs[pin]
        now_s = self.clock.monotonic()
        for part in self.parts:
            if (high := part.driving(pin, now_s)) is not None:
                return bool(high)
        return self.pulls.get(pin, False)

    def write(self, pin, high):
        if self.outputs.get(pin) != high:
            self.outputs[pin] = high
            now_s = self.clock.monotonic()
            self.writes.append((now_s, pin, high))
            for part in self.parts:
                part.changed(pin, high, now_s)

    def falls(self, pin, after_s, until_s):
        times = [t for fallen, t in self._falls if fallen == pin and after_s < t <= until_s]
        if self._driven.get(pin) is None:
            times += [t for part in self.parts for t in part.falls(pin, after_s, until_s)]
        return sorted(times)

    def spend(self, seconds=None):
        if isinstance(self.clock, VirtualClock):
            self.clock.now_s += self.call_s if seconds is None else seconds

    def transfer(self, seconds):
        """Time on a wire, which passes on a real clock too."""
        self.spend(seconds) if isinstance(self.clock, VirtualClock) else self.clock.sleep(seconds)

    def release(self, pin):
        self.taken.discard(pin)
        if self.outputs.get(pin) and pin > 8:  # an input again, and these have a pull-down
            for part in self.parts:
                part.changed(pin, False, self.clock.monotonic())
        self.outputs.pop(pin, None)
        self.pulls.pop(pin, None)


class _Chip:
    """gpiod.Chip. The settings, values and events that pass through are gpiod's own classes."""

    def __init__(self, board, path):
        self._board, self._label = board, board.labels[path.rpartition("/")[2]]
        if isinstance(self._label, OSError):
            raise self._label

    def __enter__(self):
        return self

    def __exit__(self, *_):
        pass

    def get_info(self):
        return SimpleNamespace(label=self._label)

    def request_lines(self, config, consumer=None, event_buffer_size=None, output_values=None):
        assert self._label.startswith("pinctrl"), "this chip's lines are not on the header"
        lines = [(pin, how) for key, how in config.items() for pin in ([key] if type(key) is int else key)]
        if len(dict(lines)) < len(lines):
            raise ValueError("line must be configured exactly once")
        if self._board.taken & dict(lines).keys():
            raise OSError(errno.EBUSY, "Device or resource busy")
        return _Request(self._board, dict(lines), event_buffer_size or 16 * len(lines))


class _Request:
    def __init__(self, board, lines, queue_size):
        self._board, self._lines = board, lines
        self._events = deque(maxlen=queue_size)  # the kernel drops the oldest
        self._count = 0
        self._seen_s = board.clock.monotonic()
        for pin, settings in lines.items():
            board.taken.add(pin)
            board.pulls[pin] = settings.bias is Bias.PULL_UP
            if settings.direction is Direction.OUTPUT:
                board.write(pin, settings.output_value is Value.ACTIVE)
        board.spend()

    def get_values(self, lines=None):
        self._enter(lines := lines or self._lines)
        return [Value.ACTIVE if self._board.level(pin) else Value.INACTIVE for pin in lines]

    def set_value(self, line, value):
        self._enter([line])
        if self._lines[line].direction is not Direction.OUTPUT:
            raise PermissionError(errno.EPERM, "Operation not permitted")
        self._board.write(line, bool(value.value))

    def wait_edge_events(self, timeout=None):
        self._enter([])
        board = self._board
        end_s = board.clock.monotonic() + timeout
        while not self._collect() and (now_s := board.clock.monotonic()) < end_s:
            step_s = min(end_s, now_s + 0.01)
            coming = [t for pin in self._watched() for t in board.falls(pin, now_s, step_s)]
            board.clock.sleep(min(coming, default=step_s) - now_s + 1e-9)
        return bool(self._events)

    def read_edge_events(self, max_events=None):
        self._enter([])
        assert self._collect(), "the real call would block for ever"
        return [self._events.popleft() for _ in range(min(len(self._events), max_events or 64))]

    def release(self):
        for pin in self._lines or ():
            self._board.release(pin)
        self._lines = None

    def _enter(self, pins):
        if self._lines is None:
            raise gpiod.RequestReleasedError
        if not all(pin in self._lines for pin in pins):
            raise OSError(errno.EINVAL, "Invalid argument")
        self._board.spend()

    def _watched(self):
        return [pin for pin, settings in self._lines.items() if settings.edge_detection is Edge.FALLING]

    def _collect(self):
        now_s, falling = self._board.clock.monotonic(), gpiod.EdgeEvent.Type.FALLING_EDGE.value
        for pin in self._watched():
            for time_s in self._board.falls(pin, self._seen_s, now_s):
                self._count += 1
                self._events.append(gpiod.EdgeEvent(falling, round(time_s * 1e9), pin, *[self._count] * 2))
        self._seen_s = now_s
        return self._events


class _RpiGpio:
    """RPi.GPIO 0.7. It writes the registers itself, so it never finds a pin busy."""

    OUT, IN, BOARD, BCM, PUD_OFF, PUD_DOWN, PUD_UP = 0, 1, 10, 11, 20, 21, 22

    def __init__(self, board):
        self._board, self._mode, self._directions = board, None, {}

    def setwarnings(self, on):
        pass

    def setmode(self, mode):
        assert mode == self.BCM, "the board is wired by BCM numbers"
        self._mode = mode

    def setup(self, channel, direction, pull_up_down=PUD_OFF, initial=-1):
        if self._mode is None:
            raise RuntimeError("Please set pin numbering mode")
        if direction == self.OUT and pull_up_down != self.PUD_OFF:
            raise ValueError("pull_up_down parameter is not valid for outputs")
        if direction == self.IN and initial != -1:
            raise ValueError("initial parameter is not valid for inputs")
        self._directions[channel] = direction
        self._board.taken.add(channel)
        self._board.pulls[channel] = pull_up_down == self.PUD_UP
        if direction == self.OUT:
            self.output(channel, initial == 1)

    def input(self, channel):
        if channel not in self._directions:
            raise RuntimeError("You must setup() the GPIO channel first")
        self._board.spend()
        return int(self._board.level(channel))

    def output(self, channel, value):
        if self._directions.get(channel) != self.OUT:
            raise RuntimeError("The GPIO channel has not been set up as an OUTPUT")
        self._board.spend()
        self._board.write(channel, bool(value))

    def add_event_detect(self, *_, **__):
        raise RuntimeError("Failed to add edge detection")  # as on Linux 6.6 and later

    def cleanup(self, channel=None):
        for pin in list(self._directions) if channel is None else [channel]:
            self._directions.pop(pin, None)
            self._board.release(pin)
        if channel is None:
            self._mode = None
