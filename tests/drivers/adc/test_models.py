"""The models must punish a wrong sequence, or a driver that passes against them proves nothing."""

import pytest

from tests.chips.ads1292 import Ads1292r
from tests.chips.analog import Patient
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


@pytest.fixture
def ads():
    chip = Ads1292r(Patient(0), offset_mv=100)

    def send(time_s, *data, mode=1, speed_hz=1e6):
        return chip.exchange(list(data), mode, speed_hz, time_s)

    return send


def test_ads1292_registers_need_sdatac_mode_1_and_a_slow_clock(ads):
    assert ads(0, 0x20, 0, 0) == [0xC0, 0x60, 0]
    ads(0, 0x41, 0, 0x03)
    ads(0, 0x11)
    assert ads(0, 0x20, 1, 0, 0)[2:] == [0x73, 0x02]
    assert ads(0, 0x20, 0, 0, speed_hz=4e6)[2] != 0x73
    assert ads(0, 0x20, 0, 0, mode=0)[2] != 0x73
    ads(1, 0x06)
    assert ads(1 + 10 * US, 0x11) is None


def test_ads1292_reads_full_scale_until_its_reference_has_settled(ads):
    def channel_2(time_s):
        return int.from_bytes(bytes(ads(time_s, 0x12, *[0] * 9)[7:]))

    ads(0, 0x11, 0x08)
    assert channel_2(1) == 0x7FFFFF
    ads(1, 0x42, 0, 0xA0)
    assert channel_2(1.05) == 0x7FFFFF
    assert channel_2(1.2) * 48.08e-6 == pytest.approx(100 + Patient(0).mv(0, 1.2), abs=0.02)
