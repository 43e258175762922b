"""The ADS1292R at byte level, with its /DRDY and /RESET pins. START is tied low.

The timing is that of TI's datasheet, SBAS502. What the real chip does when it is broken is not stated, so the
model does the worst: it ignores the transfer or answers nonsense, and notes the rule in `violations`.
"""

import math

from tests.chips.pins import Part

_ID, _CONFIG1, _CONFIG2, _CH1SET, _LOFF_SENS, _LOFF_STAT, _RESP1, _RESP2 = 0, 1, 2, 4, 7, 8, 9, 10
_AFTER_RESET = (0x02, 0x80, 0x10, 0, 0, 0, 0, 0, 0x02, 0x02, 0x0C)  # from CONFIG1 on
_GAINS = (6, 1, 2, 3, 4, 8, 12, 0)
_CLOCK_HZ = 512e3
_POWER_DOWN_CLOCKS, _POWER_ON_CLOCKS = 4 * 2**9, 4 * 2**12  # 4 ms and 32 ms
# For each register that has any, the bits that must be set and those that must be clear.
_FIXED_BITS = {1: (0, 0x78), 2: (0x80, 0x04), 3: (0x10, 0x02), 7: (0, 0xC0), 9: (0x02, 0), 10: (0x01, 0x78)}
_REFERENCE_S = 0.1
_UNSETTLED = 3
_CHEST_OHM, _MODULATION_A = 2200, 30e-6  # with the board's protection resistors


class Ads1292r(Part):
    """Channel 1 has lead V5 and channel 2 lead II, each on top of the electrodes' offset.

    With the modulator and the demodulator on, channel 1 has the chest's impedance instead.
    """

    def __init__(self, patient, drdy=17, reset=27, clock_ratio=1.0, offset_mv=120.0, chip_id=0x73):
        self._patient, self._drdy, self._reset_pin = patient, drdy, reset
        self._clock_ratio, self._offset_mv, self._id = clock_ratio, offset_mv, chip_id
        self._tclk_s = 1 / (_CLOCK_HZ * clock_ratio)
        self.violations = set()
        self.power_downs = 0
        self._low_since_s = None if reset is None else -math.inf  # the Pi pulls the pin down
        self._deselected_s = -math.inf
        self.powered = True
        self._powered_up_s = -math.inf  # with the Pi, long ago

    @property
    def powered(self):
        return self._powered

    @powered.setter
    def powered(self, on):
        self._powered = on
        self._power_up(None)  # it is not told the time, so that counts from when it is next touched

    def changed(self, pin, high, now_s):
        if pin != self._reset_pin or high == (self._low_since_s is None):
            return
        self._powered_up_s = self._powered_up_s or now_s
        if not high:
            self._low_since_s, self._started_s, self._fetched = now_s, math.inf, 0
            return
        low_clocks = (now_s - self._low_since_s) / self._tclk_s
        self._low_since_s = None
        if low_clocks > _POWER_DOWN_CLOCKS:
            self.power_downs += math.isfinite(low_clocks)
            self._power_up(now_s)
        elif self._keeps("a reset pulse lasts 4 clocks", low_clocks >= 4):
            self._reset(now_s, 18)

    def driving(self, pin, now_s):
        return self._count(now_s) == self._fetched if pin == self._drdy and self._powered else None

    def falls(self, pin, after_s, until_s):
        counts = range(self._count(after_s) + 1, self._count(until_s) + 1) if pin == self._drdy else ()
        return [self._started_s + count * self._period_s for count in counts]

    def exchange(self, data, mode, speed_hz, now_s, hold_s=0.0):
        self._powered_up_s = self._powered_up_s or now_s
        rested_s, self._deselected_s = now_s - self._deselected_s, now_s + 8 * len(data) / speed_hz + hold_s
        if self._low_since_s is not None or not all(
            [
                self._keeps("CS stays low for 4 clocks after the last byte", hold_s >= 4 * self._tclk_s),
                self._keeps("CS stays high for 2 clocks", rested_s >= 2 * self._tclk_s),
                self._keeps("no command during a reset", now_s >= self._busy_until_s),
            ]
        ):
            return None
        if not self._was_reset and list(data) != [0x06]:
            self._keeps("a reset follows power-up", False)
            return [0] * len(data)
        self._fetched = self._count(now_s)  # /DRDY rises at the first clock
        if mode != 1:
            data = _slipped(data)
        reply = (self._frame(now_s) if self._continuous else []) + [0] * len(data)
        at = 0
        while at < len(data):
            command, at = data[at], at + 1
            if command >> 5 in (1, 2) and at < len(data):
                first, count, at = command & 0x1F, data[at] + 1, at + 1
                slow = self._keeps("for registers, SCLK is at most 2 clocks", speed_hz * self._tclk_s <= 2)
                if slow and not self._continuous:
                    for place, address in zip(
                        range(at, len(data)), range(first, first + count), strict=False
                    ):
                        reply[place] = self._access(
                            address, data[place] if command >> 5 == 2 else None, now_s
                        )
                at += count
            elif command == 0x12 and not self._continuous:
                reply[at : at + 9] = self._frame(now_s)
            else:
                self._obey(command, now_s)
        return reply[: len(data)] if mode == 1 else _slipped(reply[: len(data)])

    def _keeps(self, rule, kept):
        if not kept:
            self.violations.add(rule)
        return kept

    def _power_up(self, now_s):
        self._powered_up_s, self._was_reset = now_s, False
        self._clear(-math.inf)

    def _reset(self, now_s, clocks):
        """One that comes too soon after power-up does no harm, and does not count."""
        self._was_reset = now_s - self._powered_up_s >= _POWER_ON_CLOCKS * self._tclk_s
        self._clear(now_s + clocks * self._tclk_s)

    def _clear(self, busy_until_s):
        self.registers = [self._id, *_AFTER_RESET]
        self._continuous, self._busy_until_s = True, busy_until_s
        self._started_s, self._period_s, self._reference_s, self._fetched = math.inf, 1.0, math.inf, 0

    def _obey(self, command, now_s):
        if command == 0x06:
            self._reset(now_s, 36)
        elif command == 0x08:
            self._period_s = 1 / ((125 << (self.registers[_CONFIG1] & 7)) * self._clock_ratio)
            self._started_s, self._fetched = now_s, 0
        elif command in (0x04, 0x0A):
            self._started_s, self._fetched = math.inf, 0
        elif command in (0x10, 0x11):
            self._continuous = command == 0x10

    def _access(self, address, value, now_s):
        if value is None:
            return self.registers[address]
        ones, zeros = _FIXED_BITS.get(address, (0, 0))
        if not self._keeps("fixed bits keep their values", value & (ones | zeros) == ones):
            return 0
        if address == _CONFIG2:
            self._reference_s = min(self._reference_s, now_s) if value & 0x20 else math.inf
        if address not in (_ID, _LOFF_STAT):
            self.registers[address] = value
        return 0

    def _count(self, now_s):
        return int(max(0, now_s - self._started_s) / self._period_s)

    def _frame(self, now_s):
        loose = sum(1 << 2 * (1 - lead) + (side == "-") for lead, side in self._patient.loose)
        sensed = loose & self.registers[_LOFF_SENS] if self.registers[_CONFIG2] & 0x40 else 0
        words = [0xC06000 | sensed << 15, *(self._code(n, now_s, loose >> 2 * n & 3) for n in (0, 1))]
        return [byte for word in words for byte in (word & 0xFFFFFF).to_bytes(3)]

    def _code(self, channel, now_s, loose):
        setting, count = self.registers[_CH1SET + channel], self._count(now_s)
        if setting & 0x8F or not count:  # powered down, or not on the electrodes
            return 0
        if loose or now_s < self._reference_s + _REFERENCE_S:
            return 0x7FFFFF
        mv = self._offset_mv + self._patient.mv(1 - channel, self._started_s + count * self._period_s)
        if channel == 0 and self.registers[_RESP1] & 0xC0:
            mv = self._impedance_mv(self._started_s + count * self._period_s)
        mv *= min(1, count / (_UNSETTLED + 1))
        reference_mv = 4033 if self.registers[_CONFIG2] & 0x10 else 2420
        return min(max(round(mv * _GAINS[setting >> 4] / reference_mv * 0x7FFFFF), -0x800000), 0x7FFFFF)

    def _impedance_mv(self, time_s):
        resp1, fast = self.registers[_RESP1], self.registers[_RESP2] & 0x04
        degrees = (resp1 >> 2 & (7 if fast else 15)) * (22.5 if fast else 11.25)
        works = [
            self._keeps("only the R measures breathing", self._id == 0x73),
            self._keeps("breathing needs modulator, demodulator and its own clock", resp1 & 0xC1 == 0xC0),
            self._keeps("no lead-off current on the modulated inputs", not self.registers[_LOFF_SENS] & 3),
        ]
        ohm = _CHEST_OHM + self._patient.breath_ohm(time_s)
        best = 146.25 if fast else 123.75  # between the two phases that TI advises
        return 1000 * _MODULATION_A * ohm * math.cos(math.radians(degrees - best)) * all(works)


def _slipped(data):
    """What is read on the wrong edge of the clock."""
    return list((int.from_bytes(bytes(data)) >> 1).to_bytes(len(data)))
