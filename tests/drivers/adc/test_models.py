"""The models must punish a wrong sequence, or a driver that passes against them proves nothing."""

import pytest

from bedside.drivers.adc._spi import open_spi
from bedside.drivers.device import DeviceError
from bedside.drivers.gpio import open_gpio
from tests.chips.ads1292 import Ads1292r
from tests.chips.analog import Patient
from tests.chips.i2c import Ads1115
from tests.chips.parallel import DATA, Adc0804, Adc0820
from tests.chips.spi import Mcp

RD, WR, INTR, CS = 27, 26, 17, 4
US = 1e-6


def play(chip, *steps):
    """Steps are (µs, pin, level)."""
    for time_us, pin, level in steps:
        chip.changed(pin, bool(level), time_us * US)
    return chip


def bus(chip, time_us):
    bits = [chip.driving(pin, time_us * US) for pin in DATA]
    return None if None in bits else sum(bit << place for place, bit in enumerate(bits))


def adc0804(*steps, **how):
    return play(Adc0804(lambda _: 2.0, **how), *steps)


def test_adc0804_converts_from_the_rising_edge_and_floats_until_read():
    chip = adc0804((0, WR, 0), (500, WR, 1))
    assert [chip.driving(INTR, t * US) for t in (600, 630)] == [True, False]
    assert bus(chip, 640) is None
    play(chip, (650, RD, 0))
    assert (bus(chip, 650.1), bus(chip, 651), chip.driving(INTR, 651 * US)) == (None, 102, True)


def test_adc0804_gives_the_old_result_to_an_early_read():
    assert bus(adc0804((0, WR, 0), (1, WR, 1), (50, RD, 0)), 51) == 0


@pytest.mark.parametrize(
    ("steps", "how"),
    [
        ([(0, WR, 0)], {}),
        ([(0, WR, 0), (0.05, WR, 1)], {}),
        ([(0, RD, 0), (1, WR, 0), (2, WR, 1)], {}),
        ([(0, CS, 1), (1, WR, 0), (2, WR, 1)], {"cs": CS}),
    ],
    ids=["WR held low", "WR too short", "RD held low", "not selected"],
)
def test_adc0804_never_interrupts(steps, how):
    assert adc0804(*steps, **how).driving(INTR, 1.0) is True


def test_adc0820_needs_its_time_and_its_rest():
    chip = play(Adc0820(lambda time_s: 2.0 if time_s < 4 * US else 4.0), (1, RD, 0))
    assert (bus(chip, 2), bus(chip, 4), chip.driving(INTR, 4 * US)) == (None, 102, False)
    assert bus(play(chip, (5, RD, 1), (5.2, RD, 0)), 9) == 102
    assert bus(play(chip, (10, RD, 1), (11, RD, 0)), 14) == 205
    with pytest.raises(AssertionError, match="RDY"):
        play(chip, (20, WR, 1))


def mcp_code(bits, request, mode=0, speed_hz=1e6):
    chip = Mcp(bits, {4: lambda _: 0.4125, 5: lambda _: 1.2375})
    return int.from_bytes(bytes(chip.exchange(request, mode, speed_hz, 0))) % 2 ** (bits + 1)


def test_mcp_answers_the_datasheets_frames_and_no_others():
    assert mcp_code(10, [0x01, 0xD0, 0]) == 384
    assert mcp_code(12, [0x07, 0x40, 0]) == 1536
    assert mcp_code(10, [0x01, 0x50, 0]) == 256  # differential
    assert mcp_code(10, [0x01, 0xD0, 0], mode=1) != 384
    assert mcp_code(10, [0x01, 0xD0, 0], speed_hz=125e6) < 10
    assert mcp_code(12, [0x01, 0xD0, 0]) != 1536


RESET_PIN = 27
ASK_ID = (0x20, 0, 0)


class Host:
    """Sends to an ADS1292R whose clock is as slow as it may be, within every limit unless told otherwise."""

    def __init__(self):
        self.chip, self.now_s = Ads1292r(Patient(0), offset_mv=100, clock_ratio=0.985), 1.0

    def pin(self, high, then_s):
        self.chip.changed(RESET_PIN, high, self.now_s)
        self.now_s += then_s

    def start(self, wait_s=0.033, pulse_s=10 * US):
        self.pin(True, wait_s)
        self.pin(False, pulse_s)
        self.pin(True, 40 * US)
        return self

    def send(self, *data, mode=1, speed_hz=1e6, hold_s=8 * US, rest_s=5 * US):
        reply = self.chip.exchange(list(data), mode, speed_hz, self.now_s, hold_s)
        self.now_s += 8 * len(data) / speed_hz + hold_s + rest_s
        return reply

    def finds_id(self, **how):
        self.send(0x11, **how)
        return (self.send(*ASK_ID, **how) or [0])[-1] == 0x73


def test_ads1292_registers_need_sdatac():
    host = Host().start()
    assert host.send(*ASK_ID) == [0xC0, 0x60, 0]
    host.send(0x41, 0, 0x03)
    assert host.finds_id() and host.send(0x21, 0, 0)[2] == 0x02 and not host.chip.violations
    host.send(0x06)
    assert host.send(0x11) is None


@pytest.mark.parametrize(
    "how",
    [{"hold_s": 0}, {"hold_s": 7 * US}, {"rest_s": 2 * US}, {"speed_hz": 1.02e6}, {"mode": 0}],
    ids=str,
)
def test_ads1292_needs_its_spi_timing(how):
    assert not Host().start().finds_id(**how)


@pytest.mark.parametrize("how", [{"wait_s": 0.01}, {"pulse_s": 2 * US}, {"pulse_s": 0.005}], ids=str)
def test_ads1292_needs_32_ms_and_then_a_reset(how):
    assert not Host().start(**how).finds_id()


def test_ads1292_is_powered_down_by_a_pin_that_is_let_go(bench):
    chip = bench.wire("ads1292r")
    for _ in range(2):
        gpio = open_gpio("gpiod")
        gpio.output(RESET_PIN, high=True)
        gpio.close()
        bench.clock.sleep(0.5)
    assert chip.power_downs == 1


def test_spi1_refuses_mode_1(bench):
    bench.spi.chips[1, 0] = None
    open_spi(1, 0, 0, 500_000).close()
    with pytest.raises(DeviceError, match="SPI mode"):
        open_spi(1, 0, 1, 500_000)


def test_ads1292_reads_full_scale_until_its_reference_has_settled():
    host = Host().start()

    def channel_2(after_s):
        host.now_s += after_s
        return int.from_bytes(bytes(host.send(0x12, *[0] * 9)[7:]))

    host.send(0x11, 0x08)
    assert channel_2(1) == 0x7FFFFF
    host.send(0x42, 0, 0xA0)
    assert channel_2(0.05) == 0x7FFFFF
    assert channel_2(0.15) * 48.08e-6 == pytest.approx(100 + Patient(0).mv(0, host.now_s), abs=0.03)


def test_ads1115_gives_the_old_result_until_its_conversion_ends():
    chip = Ads1115({0: lambda _: 1.024}, clock_ratio=0.9)
    chip.write(1, bytes.fromhex("c3e3"), 0)
    assert (chip.read(0, 1.25e-3).hex(), chip.read(1, 1.25e-3).hex()) == ("0000", "43e3")
    assert (chip.read(0, 1.35e-3).hex(), chip.read(1, 1.35e-3).hex()) == ("2000", "c3e3")
