"""What is at the far end of a serial port: front ends, XBee radios, and the cable itself.

A front end is a list of (time, bytes). The radio's frames are made by Digi's own library.
"""

import contextlib
import os
import tty

import numpy as np
from digi.xbee.models.address import XBee16BitAddress, XBee64BitAddress
from digi.xbee.packets.common import ReceivePacket
from digi.xbee.packets.raw import RX16Packet, RX64Packet

COUNTS_PER_MV = 225  # an AD8232 board on a 5 V, 10-bit converter


def counts(mv):
    return np.clip(np.rint(512 + COUNTS_PER_MV * np.asarray(mv)), 0, 1023).astype(int).tolist()


def arduino(mv, rate_hz):
    """NaN is a lead that is off."""
    lines = [
        b"!\r\n" if np.isnan(v) else b"%d\r\n" % n for v, n in zip(mv, counts(np.nan_to_num(mv)), strict=True)
    ]
    return [((i + 1) / rate_hz, line) for i, line in enumerate(lines)]


def two_bytes(mv, rate_hz, order="big"):
    return [((i + 1) / rate_hz, n.to_bytes(2, order)) for i, n in enumerate(counts(mv))]


def received(kind, address, data, *, escaped=False, dbm=-61):
    """The API frame in which a radio hands over a packet."""
    if kind == "rx16":
        packet = RX16Packet(XBee16BitAddress.from_hex_string(address), -dbm, 0, bytearray(data))
    elif kind == "rx64":
        packet = RX64Packet(XBee64BitAddress.from_hex_string(address), -dbm, 0, bytearray(data))
    else:
        long, short = XBee64BitAddress.from_hex_string(address), XBee16BitAddress.from_hex_string("7D11")
        packet = ReceivePacket(long, short, 1, bytearray(data))
    return bytes(packet.output(escaped=escaped))


class Cable:
    """A pseudo-terminal under a name that comes and goes, as a USB adapter's does."""

    def __init__(self, path):
        self.path, self._ends = path, ()

    def plug(self):
        self._ends = os.openpty()
        tty.setraw(self._ends[1])
        os.set_blocking(self._ends[0], False)
        self.path.symlink_to(os.ttyname(self._ends[1]))
        return self

    def unplug(self):
        self.path.unlink(missing_ok=True)
        for end in self._ends:
            os.close(end)
        self._ends = ()

    def write(self, data):
        if self._ends:
            with contextlib.suppress(BlockingIOError):
                os.write(self._ends[0], data)

    def read(self):
        with contextlib.suppress(BlockingIOError):
            return os.read(self._ends[0], 65536) if self._ends else b""
        return b""
