import random
from dataclasses import replace

import numpy as np
import pygame
import pytest

from bedside.appliance.measurements import MEASUREMENTS
from bedside.drivers.files.write import Outgoing, write_signal
from bedside.drivers.source import Block
from bedside.drivers.sources import open_source
from tests.ui.screen.rig import Rig


def height_px(rig, key):
    """Of the wave in that measurement's colour, on the left half of the screen."""
    rig.draw()
    width = rig.surface.get_width()
    pixels = pygame.surfarray.array3d(rig.surface)[width // 10 : width // 2].astype(int)
    rows = np.flatnonzero((np.abs(pixels - MEASUREMENTS[key].colour).max(axis=2) < 40).any(axis=0))
    return np.ptp(rows) if len(rows) else None


@pytest.mark.parametrize("size", ["480x320", "1280x720"])
def test_both_waves_show_and_an_apnoea_stays_flat(size):
    rig = Rig("sim:apnoea?onset_s=20", size)
    rig.advance(19)
    pulse, breath = height_px(rig, "spo2"), height_px(rig, "resp_rate")
    assert min(pulse, breath) > rig.surface.get_height() / 12
    rig.advance(45)
    assert height_px(rig, "spo2") == pytest.approx(pulse, rel=0.2)
    assert height_px(rig, "resp_rate") < breath / 3


def test_they_take_no_room_when_not_fitted():
    rig = Rig("sim")
    rig.advance(1)
    assert "V5" in rig.texts()
    assert not {"Pleth", "Resp"} & {*rig.texts()}


@pytest.mark.parametrize("display", ["window", "oled"])
def test_every_key_works_on_a_unit_without_ecg(display, tmp_path):
    source = open_source("sim:desat?onset_s=0&duration_s=200")
    info = replace(source.info, channels=source.info.channels[3::2])
    blocks = [Block(block.start, block.samples[3::2]) for block in source.blocks(250)]
    write_signal(tmp_path / "a.hea", "wfdb", Outgoing(info, lambda: blocks))
    rig, rng = Rig(str(tmp_path / "a.hea"), display=display), random.Random(0)
    rig.advance(45)
    for key in "feltqsmu":
        rig.press("escape", "escape", key)
        rig.advance(1)
        rig.press(*rng.choices(["tab", "tab", "tab", "return"], k=25))
    assert rig.sent
