from pathlib import Path

import pytest

from bedside.appliance.config import load_settings
from bedside.drivers.device import Health, LiveSource
from bedside.drivers.sources import open_source
from tests.drivers.reading import names, refusal

EXAMPLES = Path(__file__).parents[3] / "examples" / "settings"


@pytest.mark.parametrize(
    "chip", ["adc0804", "adc0820", "ads1115", "ads1292r", "mcp3008", "mcp3208", "pcm3003"]
)
def test_each_ready_file_opens_and_fits_the_documented_wiring(bench, chip):
    settings = load_settings(EXAMPLES / f"{chip}.toml")
    source = open_source(settings.source)
    assert isinstance(source, LiveSource) and not bench.board.taken and not bench.spi.open_count
    source.close()
    bench.board.call_s = 5e-5
    assert all(check.ok for check in bench.open(settings.source).check())


@pytest.mark.parametrize(
    ("spec", "corner_hz"),
    [
        ("mcp3008", 0.5),
        ("adc0804?highpass_hz=0", None),
        ("ads1292r", None),
        ("pcm3003", 0.152),
        ("pcm3003?codec_hz=48000", 0.912),
        ("pcm3003?highpass_hz=0.5", 0.5),
    ],
)
def test_the_front_ends_corner_is_told(spec, corner_hz):
    assert open_source(spec).info.highpass_hz == corner_hz


def test_a_choice_of_leads_is_still_live():
    source = open_source("mcp3208?channels=0,1,7&lo_plus=17", leads=["ecg7"], rate_hz=250)
    assert isinstance(source, LiveSource)
    assert (names(source.info), source.info.rate_hz, source.health) == (["ECG7"], 250, Health())
    assert source.pins == {
        8: "SPI0 CE0",
        9: "SPI0 MISO",
        10: "SPI0 MOSI",
        11: "SPI0 SCLK",
        17: "lead-off LO+",
    }
    assert not isinstance(open_source("sim", leads=["II"]), LiveSource)


def test_of_eight_channels_the_first_three_are_monitored():
    assert names(open_source("mcp3008?channels=7,6,5,4,3,2,1,0").info) == ["ECG7", "ECG6", "ECG5"]


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ("adc0804?rd=5", "GPIO5 is both ADC0804 DB0 and ADC0804 RD"),
        ("adc0804?data=1,2,3", "give 8"),
        ("adc0804?intr=40", "0 to 27"),
        ("adc0820?wr=4", "no option 'wr'"),
        ("mcp3008?lo_plus=9", "GPIO9 is both SPI0 MISO and lead-off LO+"),
        ("mcp3008?lo_plus=17&lo_minus=17", "GPIO17 is both"),
        ("mcp3008?channels=0,1,2&lo_plus=17,27", "give 1 or 3"),
        ("mcp3008?channels=8", "from 0 to 7"),
        ("mcp3008?channels=a", "from 0 to 7"),
        ("mcp3008?channels=", "has 0 numbers"),
        ("mcp3008?channels=0,1&names=II", "each channel"),
        ("mcp3008?gain=0", "give 1 to 100000"),
        ("mcp3008?vref=nan", "give 0.25 to 5.5"),
        ("mcp3008?rate=0", "give 125 to 2000"),
        ("mcp3008?gpio=pigpio", "gpiod or rpi"),
        ("mcp3008?device=2", "no /dev/spidev0.2"),
        ("mcp3008?spi_hz=20000", "24 bits × 500 Hz"),
        ("mcp3008:0", "question mark"),
        ("mcp3009", "did you mean mcp3008?"),
        ("ads1115?rate=860", "give 125 to 500"),
        ("ads1115?channels=0,1", "give 1"),
        ("ads1115?address=0x40", "0x48 to 0x4b"),
        ("ads1115?lo_plus=2", "GPIO2 is both I2C1 SDA"),
        ("ads1292r?bus=1", "only on a Pi 5; use bus=0"),
        ("ads1292r?rate=360", "125, 250, 500"),
        ("ads1292r?gain=5", "1, 2, 3, 4, 6, 8, 12"),
        ("ads1292r?spi_hz=4000000", "to 1000000"),
        ("pcm3003?rate=360", "does not divide"),
        ("pcm3003?device=", "arecord -l"),
    ],
)
def test_a_bad_setting_gets_one_line_with_the_mend(spec, words):
    assert words in refusal(spec)


def test_units_are_refused():
    assert "leave out --units" in refusal("mcp3008", units="uV")
