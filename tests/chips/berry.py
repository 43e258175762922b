"""A Berry oximeter on a pseudo-terminal, written from the BCI protocol.

Like a real port, it gives nonsense unless the other end is set to 115200 baud, 8N1.
"""

import math
import os
import termios
import threading
import time
import tty
from contextlib import contextmanager, suppress


class Berry:
    """`state` is "reading", "searching", "no signal", "no finger", "probe unplugged" or "silent"."""

    def __init__(self, path, spo2=97, pulse_rate=72, clock_ratio=1.0):
        self.path, self.spo2, self.pulse_rate, self.state = path, spo2, pulse_rate, "reading"
        self.damage = lambda data: data
        self._rate_hz, self._sent, self._phase, self._ends = 100 * clock_ratio, None, 0.0, None
        self.plug()

    def plug(self):
        master, slave = os.openpty()
        tty.setraw(slave)
        os.set_blocking(master, False)
        self.path.symlink_to(os.ttyname(slave))
        self._ends = master, slave

    def unplug(self):
        ends, self._ends = self._ends, None
        for end in ends or ():
            os.close(end)
        self.path.unlink(missing_ok=True)

    def packet(self):
        self._phase = (self._phase + self.pulse_rate / 6000) % 1
        x = self._phase / 0.2
        pleth = round(15 + 70 * x**2 * math.exp(2 - 2 * x))
        first, third, rate, spo2 = 0x86 | 0x40 * (self._phase < 0.02), pleth // 7, self.pulse_rate, self.spo2
        if self.state != "reading":
            first = 0x8F | {"no signal": 0x10, "probe unplugged": 0x20}.get(self.state, 0)
            third = {"no finger": 0x10, "searching": 0x20}.get(self.state, 0)
            pleth, rate, spo2 = 0, 255, 127
        return bytes([first, pleth, third | rate >> 7 << 6, rate & 0x7F, spo2])

    def send_until(self, now_s):
        due = int(now_s * self._rate_hz)
        count, self._sent = due - (due if self._sent is None else self._sent), due
        data = b"".join(self.damage(self.packet()) for _ in range(count))
        if (ends := self._ends) and self.state != "silent":
            with suppress(OSError, termios.error):  # nobody reads, or it was unplugged just now
                _, _, flags, _, speed, _, _ = termios.tcgetattr(ends[1])
                frame = flags & (termios.CSIZE | termios.PARENB | termios.CSTOPB)
                right = (speed, frame) == (termios.B115200, termios.CS8)
                os.write(ends[0], data if right else bytes(byte >> 1 for byte in data))

    @contextmanager
    def running(self):
        """In real time."""
        stop = threading.Event()

        def run():
            while not stop.wait(0.01):
                self.send_until(time.monotonic())

        thread = threading.Thread(target=run)
        thread.start()
        try:
            yield self
        finally:
            stop.set()
            thread.join()
            self.unplug()
