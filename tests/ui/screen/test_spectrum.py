import itertools
import os
import signal
import sys
import time

import numpy as np
import pygame
import pytest

from bedside.appliance.dsp.spectra import Dwt, Stft
from bedside.appliance.events import Trace
from bedside.appliance.storage.memory import Memory
from bedside.appliance.supervisor.messages import Update
from bedside.appliance.supervisor.screen_link import ScreenLink
from bedside.drivers.source import Block
from bedside.ui.plots.colour_scale import GAP, PALETTE, shades
from bedside.ui.screen.layout import Area
from bedside.ui.screen.spectrum import Spectrum, SpectrumStyle
from bedside.ui.screen.trace_picture import Wave
from tests.ui.screen.rig import Rig


def opened(source="sim", *arguments, **keys):
    rig = Rig(source, *arguments, **keys)
    rig.advance(1)
    rig.press("s")
    rig.draw()
    return rig


def run(rig, seconds):
    for _ in range(round(seconds / 0.4)):
        rig.advance(0.4)
        rig.draw()


def pictures(rig):
    """The trace and the spectrum, as [x, y, colour]."""
    areas = rig.screen._lanes._lanes[0].style.area, rig.screen._spectrum_style.area
    assert len({(area.x, area.w) for area in areas}) == 1
    return [pygame.surfarray.array3d(rig.surface.subsurface(area)).astype(int) for area in areas]


def middles(flags):
    return np.flatnonzero(np.diff(np.r_[False, flags, False])).reshape(-1, 2).mean(axis=1)


@pytest.mark.parametrize(
    ("mode", "taps", "rate"), [("sweep", (), 250), ("scroll", (), 1000), ("sweep", ("Method", "DWT"), 250)]
)
def test_each_qrs_stands_over_its_own_burst(mode, taps, rate):
    rig = opened(f"sim?rate={rate}", sweep_mode=mode)
    rig.tap(*taps)
    run(rig, 7.2)
    trace, spectrum = pictures(rig)
    green = trace[..., 1] > 128
    top = np.flatnonzero(green.any(axis=0))[0]
    peaks = middles(green[:, top : top + 12].any(axis=1))
    row = spectrum[:, round(spectrum.shape[1] * (0.4 if taps else 0.8))].sum(axis=1)  # near 25 Hz
    bursts = middles(np.convolve(row > PALETTE[shades(0.04)].sum(), np.ones(5), "same") > 0)
    offsets = [np.abs(peaks - burst).min() for burst in bursts]
    assert len(bursts) >= 4
    assert np.median(offsets) <= 2.5  # pixels, of 10 ms each


@pytest.mark.parametrize("choice", [Stft("hann", 64, 4), Stft("hann", 16, 1), Dwt()])
def test_the_picture_does_not_depend_on_the_frames_or_on_the_offset(choice):
    mv = (0.1 * np.sin(2 * np.pi * np.arange(1000) / 8)).astype(np.float32)
    style, rings = SpectrumStyle(Area(0, 0, 500, 99), 0, choice), []
    for size, offset_mv in ((10, 0), (37, 0), (200, 8)):
        spectrum = Spectrum(0, 250)
        for start in range(0, len(mv), size):
            spectrum.take(Trace(0, start, 250, mv[start : start + size] + offset_mv))
            head = min(start + size, len(mv)) * 100 // 250
            (wave,) = spectrum.under(Wave(style.area, None, 0, head, False), 100, style)
        rings.append(pygame.surfarray.array3d(wave.picture.ring).astype(int))
    assert np.array_equal(rings[0], rings[1])
    assert np.abs(rings[0] - rings[2]).max() <= 4
    if choice == Stft("hann", 64, 4):
        assert rings[0][200, 99 - 8 * 3 - 2].tolist() == PALETTE[shades(0.1)].tolist()  # the row of 31.25 Hz


def test_a_lead_that_is_off_is_grey_and_not_a_spectrum():
    rig = opened("sim:lead_off?onset_s=3&length_s=60")
    run(rig, 8)
    spectrum = pictures(rig)[1]
    assert {tuple(pixel) for pixel in spectrum[:, 20].tolist()} == {(0, 0, 0), tuple(PALETTE[GAP])}


@pytest.mark.parametrize("size", ["480x320", "800x480"])
def test_every_choice_can_be_made_by_touch(size):
    rig = opened("sim", size)
    rig.tap("Window", "Blackman", "Length", "128", "Shift", "32")
    assert rig.screen._view.spectrum == Stft("blackman", 128, 32)
    assert {"0.001", "0.1", "1 mV", "Hz"} <= set(rig.texts())
    rig.tap("Method", "DWT", "Wavelet", "sym4", "Window", "512")
    assert rig.screen._view.spectrum == Dwt("sym4", 512)
    assert any("behind the trace" in text for text in rig.texts())


def test_an_alarm_shows_over_it_and_closing_it_ends_the_work():
    rig = opened("sim:tachy?onset_s=0")
    run(rig, 11)
    assert any("HR high" in text for text in rig.texts())
    assert rig.advance(0.04).raw
    rig.press("escape")
    rig.draw()
    assert rig.screen._spectrum is None
    assert not rig.advance(0.04).raw


ECHO = """
import socket
from bedside.appliance.supervisor.messages import Alive, Press, ToScreen, Update
from bedside.appliance.wire import Wire
wire = Wire(socket.socket(fileno=0), ToScreen)
wire.send(Alive())
while not wire.ended:
    wire.wait(1)
    for message in wire.receive():
        if isinstance(message, Press):
            wire.send(Alive(None, 1))
        elif isinstance(message, Update) and message.raw:
            wire.send(Alive(str([(raw.channel, raw.start, raw.points.tolist()) for raw in message.raw])))
"""


def test_the_link_sends_samples_only_once_the_screen_asks():
    link = ScreenLink((sys.executable, "-c", ECHO), Rig().setup, 0)
    blocks = [Block(7, np.array([[1.0], [2.0]])), Block(8, np.array([[3.0], [4.0]]), frozenset({1}))]
    seconds = itertools.count()
    try:
        link.wait(60, 0)
        link.show(Update([], True), Memory(), next(seconds))
        link.offer([Block(0, np.zeros((2, 7)))])
        link.show(Update([], True), Memory(), next(seconds))
        link.press("s")
        deadline = time.monotonic() + 60
        while link.input_fault is None and time.monotonic() < deadline:
            link.offer(blocks)
            link.show(Update([], True), Memory(), next(seconds))
            link._wire.wait(0.1)
            link.poll(0)
        assert link.input_fault == "[(1, 7, [2.0]), (1, 8, [nan])]"
    finally:
        os.kill(link.pid, signal.SIGKILL)  # it knows no goodbye
        link.close()
