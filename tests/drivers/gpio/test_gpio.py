import sys

import pytest

from bedside.drivers.device import DeviceError
from bedside.drivers.gpio import claim_pins, open_gpio
from bedside.errors import BedsideError
from tests.chips.pins import PinHeader

both = pytest.mark.parametrize("backend", ["gpiod", "rpi"])


@pytest.fixture
def board(monkeypatch, tmp_path):
    return PinHeader().install(monkeypatch, tmp_path)


@both
def test_a_bus_is_one_number_with_the_first_pin_lowest(board, backend):
    gpio = open_gpio(backend, board.clock)
    up, down = gpio.inputs([21, 5, 13]), gpio.inputs([6, 7], pull="down")
    assert (up.read(), down.read()) == (0b111, 0)
    board.drive(21, False)
    board.drive(7, True)
    assert (up.read(), down.read()) == (0b110, 0b10)


@both
def test_an_output_starts_at_its_level_without_a_glitch(board, backend):
    open_gpio(backend, board.clock).output(17, high=True).write(False)
    assert [write[1:] for write in board.writes] == [(17, True), (17, False)]


@both
def test_closing_gives_back_only_its_own_pins(board, backend):
    first, second = open_gpio(backend, board.clock), open_gpio(backend, board.clock)
    first.inputs([5, 6])
    lamp = second.output(17)
    first.close()
    lamp.write(True)
    assert board.taken == {17} and board.level(17)


@both
def test_a_wait_ends_at_the_edge_or_the_timeout(board, backend):
    edges = open_gpio(backend, board.clock).falling_edges(17)
    assert edges.wait(0.5) is None
    assert board.clock.now_s == pytest.approx(1000.5, abs=1e-3)
    board.spend()
    board.drive(17, False)
    assert edges.wait(0.5).time_s == pytest.approx(1000.5, abs=1e-3)


def test_lost_edges_are_counted_beyond_the_kernels_queue(board):
    edges = open_gpio().falling_edges(17)
    for _ in range(40):
        board.drive(17, None)
        board.clock.sleep(0.01)
        board.drive(17, False)
    board.clock.sleep(1)
    edge = edges.wait(0)
    assert (edge.lost, edge.time_s) == (39, pytest.approx(1000.4))
    assert edges.wait(0) is None


def test_a_busy_pin_is_named(board):
    open_gpio().output(17)
    with pytest.raises(DeviceError, match="GPIO17 is in use"):
        open_gpio().inputs([17])


@pytest.mark.parametrize(("label", "words"), [("gpio-mockup", "no Raspberry"), (PermissionError(), "group")])
def test_a_chip_that_cannot_be_had(board, label, words):
    board.labels["gpiochip4"] = label
    with pytest.raises(DeviceError, match=words):
        open_gpio()


@pytest.mark.parametrize(("backend", "module"), [("gpiod", "gpiod"), ("rpi", "RPi.GPIO")])
def test_a_missing_library_names_the_install_command(monkeypatch, backend, module):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(DeviceError, match=r'pip install "\.\[pi\]"'):
        open_gpio(backend)


def test_only_a_bus_line_may_be_claimed_twice():
    assert claim_pins({2: "I2C1 SDA"}, {2: "I2C1 SDA", 5: "lamp"}) == {2: "I2C1 SDA", 5: "lamp"}
    with pytest.raises(BedsideError, match="GPIO5 is both lamp and buzzer"):
        claim_pins({5: "lamp"}, {6: "button"}, {5: "buzzer"})
    with pytest.raises(BedsideError, match="GPIO8 is both"):
        claim_pins({8: "SPI0 CE0"}, {8: "SPI0 CE0"})
    with pytest.raises(BedsideError, match="0 to 27"):
        claim_pins({40: "lamp"})
