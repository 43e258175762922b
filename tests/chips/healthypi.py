"""A HealthyPi behind its USB port, written from Protocentral's firmware. Its filters are left out."""

import errno
import math

import serial

from tests.chips.analog import HR


def little(value, size):
    return (int(value) % 256**size).to_bytes(size, "little")


def packet(kind, payload):
    return bytes([0x0A, 0xFA, len(payload), 0, kind]) + payload + bytes([0x00, 0x0B])


class HealthyPi:
    """`firmware` is "4", "5", "5 batched" or "5 older", which leaves its 18 bits at the top of 32."""

    def __init__(self, patient, clock, firmware="5", clock_ratio=1.0):
        self._patient, self._clock, self._firmware = patient, clock, firmware
        self._rate_hz = (125 if firmware == "4" else 128) * clock_ratio
        self.centi = lambda time_s: 3680 + int(time_s / 7) % 2
        self.plugged = self.streaming = True
        self.damage = lambda data: data
        self.is_open = False

    def install(self, monkeypatch):
        monkeypatch.setattr(serial, "Serial", self._open)
        return self

    def packets(self, first, stop):
        return b"".join(self.damage(self._packet(n)) for n in range(first, stop))

    def read(self, size):
        if not self.plugged:
            raise serial.SerialException("device reports readiness to read but returned no data")
        first, self._sent = self._sent, max(self._sent, int(self._clock.monotonic() * self._rate_hz))
        if self.streaming and (self.dtr or self._firmware == "4"):
            self._waiting += self.packets(first, self._sent)
        data, self._waiting = self._waiting[:size], self._waiting[size:]
        return data

    def close(self):
        self.is_open = False

    def _open(self, path, baud, **_):
        if not self.plugged:
            raise serial.SerialException(errno.ENOENT, "could not open port")
        self.is_open = self.dtr = True  # as pyserial and the kernel leave it
        self._sent, self._waiting = int(self._clock.monotonic() * self._rate_hz), b"\x13\x00\x0b"
        if self._firmware == "4":
            self.damage = self.damage if baud == 115200 else lambda data: bytes(byte >> 1 for byte in data)
        return self

    def _max30001(self, n, gain=80):
        return round(self._patient.mv(0, n / self._rate_hz) / 1000 * gain * 2**17)

    def _packet(self, n):
        time_s = n / self._rate_hz
        centi, red = little(self.centi(time_s), 2), 70_000
        resp = 1000 + round(400 * self._patient.breath_ohm(time_s))
        x = time_s * HR / 60 % 1 / 0.2
        infrared = 90_000 - round(900 * x**2 * math.exp(2 - 2 * x))  # each pulse darkens the finger
        if self._firmware == "4":
            status = 0b01100 if self._patient.loose else 0
            code = round(self._patient.mv(0, time_s) / 2420 * 12 * 2**23)
            waves = (
                little(0 if status else code >> 8 >> 2, 2)
                + little(resp, 2)
                + little(infrared, 4)
                + little(red, 4)
            )
            return packet(2, waves + centi + bytes([14, 97, 80, 80, 120, status]))
        if self._firmware == "5 batched":
            if n % 8 != 7:
                return packet(4, little(infrared, 2) * 8 + bytes([97]) + centi[1:] * 2) if n % 8 == 3 else b""
            ecg = b"".join(little(self._max30001(each), 4) for each in range(n - 7, n + 1))
            return packet(3, ecg + little(resp, 4) * 4 + bytes([80, 14]))
        ecg = self._max30001(n, 160) >> 2 << 16 if self._firmware == "5 older" else self._max30001(n)
        waves = little(ecg, 4) + little(resp, 4) + b"\x00" + little(red, 4) + little(infrared, 4)
        return packet(2, waves + centi + bytes([97, 80, 14]))
