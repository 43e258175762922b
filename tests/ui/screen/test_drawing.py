import subprocess
import sys

import numpy as np
import pygame
import pytest

from bedside.appliance.events import Trace
from bedside.ui.screen import fonts, pen, theme
from bedside.ui.screen.scale import fit_ecg
from bedside.ui.screen.screen import Screen
from bedside.ui.screen.trace_picture import Wave
from tests.ui.screen.rig import Rig

SIZES = ["480x320", "800x480", "1920x1080"]


def pixels(surface):
    return pygame.surfarray.array3d(surface)


@pytest.mark.parametrize("mode", ["sweep", "scope", "scroll"])
def test_drawing_only_the_changes_equals_drawing_everything(mode):
    rig = Rig("sim:lead_off?onset_s=5&length_s=3", "480x320", sweep_mode=mode, sweep_mm_s=50)
    twin, whole = Screen(rig.setup, lambda _: None, 0.0), rig.surface.copy()
    keys = {70: "m", 72: "down", 74: "f", 76: "left", 78: "t", 80: "l", 82: "escape"}
    for frame, step_s in enumerate(np.random.default_rng(1).choice([0.04, 0.04, 0.24], 100)):
        twin.update(rig.advance(float(step_s)), rig.now)
        for screen in (rig.screen, twin) if frame in keys else ():
            screen.press(keys[frame])
        before, changed = pixels(rig.surface), rig.draw()
        twin.invalidate()
        twin.draw(whole, rig.now, "14:05")
        assert rig.surface.get_buffer().raw == whole.get_buffer().raw, frame
        after = pixels(rig.surface)
        for patch in changed:
            before[patch.left : patch.right, patch.top : patch.bottom] = 0
            after[patch.left : patch.right, patch.top : patch.bottom] = 0
        assert np.array_equal(before, after), "a change was not reported"


@pytest.mark.parametrize("mode", ["sweep", "scope"])
def test_a_picture_drawn_in_uneven_frames_keeps_no_old_ink(mode):
    rig = Rig("sim:vt?onset_s=4&signals=all", "480x320", sweep_mode=mode)
    whole = rig.surface.copy()
    for frame, step_s in enumerate(np.random.default_rng(3).choice([0.008, 0.02, 0.052, 0.12], 260)):
        rig.advance(float(step_s))
        rig.draw()
        if frame % 130 == 129:
            rig.screen.invalidate()
            rig.screen.draw(whole, rig.now, "14:05")
            assert rig.surface.get_buffer().raw == whole.get_buffer().raw


def test_a_sweep_repaints_a_few_percent_of_the_screen():
    rig = Rig()
    rig.advance(12)
    rig.draw()
    shares = []
    for _ in range(100):
        rig.advance(0.04)
        shares.append(sum(patch.w * patch.h for patch in rig.draw()) / (800 * 480))
    assert 0 < np.mean(shares) < 0.01


def test_the_trace_has_the_speed_and_gain_that_it_states():
    rig = Rig("sim?hr=60", gain_mm_mv=10)
    rig.advance(9.8)
    rig.draw()
    wave = next(item for item in rig.screen._lanes.waves(rig.screen._scene) if isinstance(item, Wave))
    green = pixels(rig.surface.subsurface(wave.area))[:, :, 1] > 128
    rows = np.flatnonzero(green.any(axis=0))
    span_mv = np.ptp(rig.screen._memory.history.traces[0].points[-620:])
    px_per_mm = wave.area.w / (5 * 25)
    assert rows[-1] - rows[0] == pytest.approx(span_mv * 10 * px_per_mm, abs=3)
    assert np.count_nonzero(np.diff(green[:, rows[0] : rows[0] + 12].any(axis=1)) > 0) // 2 in (4, 5)
    assert (~green.any(axis=1)).sum() == pytest.approx(
        4 * px_per_mm, abs=2
    )  # the erase bar, and no other hole


def test_the_pen_is_smooth_and_lifts_at_a_gap():
    alpha = np.zeros((30, 20), np.uint8)
    ys = np.array([10.5, 10.5, np.nan, 10.5, 10.5])
    pen.stroke(np.array([0.0, 10, 15, 20, 30]), ys, 0, alpha, 2.0)
    assert alpha[5, 8:13].tolist() == pytest.approx([0, 127, 255, 127, 0], abs=2)
    assert not alpha[12:18].any()


@pytest.mark.parametrize("width_px", [1.5, 2.0, 4.5])
@pytest.mark.parametrize("step_px", [0.3, 0.848, 3.4])
def test_a_short_stroke_equals_the_long_one(width_px, step_px):
    xs = np.arange(200) * step_px
    ys = 30 + np.random.default_rng(2).standard_cauchy(200) * 3
    long, short = np.zeros((2, 40, 60), np.uint8)
    pen.stroke(xs, ys, 10, long, width_px)
    for x, (top, alphas) in enumerate(pen.short_stroke(xs.tolist(), ys.tolist(), 10, (40, 60), width_px)):
        short[x, top : top + len(alphas)] = list(alphas)
    assert long.any(axis=1).all()
    assert np.array_equal(short, long)


def test_a_beat_shows_its_mark_without_a_new_scene():
    rig = Rig("sim?hr=80")
    rig.advance(12)
    scenes, marked = [], []
    for _ in range(60):
        rig.advance(0.05)
        rig.draw()
        scenes.append(scene := rig.screen._scene)
        marked.append(pixels(rig.surface.subsurface(scene.beat_mark.area))[..., 1].max() > 150)
    assert len(set(scenes)) <= 6  # two more for each of four beats would be too many
    assert 8 <= sum(marked) <= 20


def test_auto_gain_shrinks_at_once_grows_late_and_never_magnifies_a_flat_line():
    def gain(amplitudes_mv, old=None):
        points = np.concatenate([mv * np.tile(np.float32([0, 1]), 62) for mv in amplitudes_mv])
        return fit_ecg(Trace(0, 0, 124.0, points), 30, 1.0, "auto", old)

    usual = gain([2] * 20)
    small = gain([2] * 19 + [5], usual)
    assert (usual.px_per_unit, small.px_per_unit) == (10, 5)
    assert gain([5] + [2] * 15, small).px_per_unit == 5
    assert gain([2] * 20, small).px_per_unit == 10
    assert gain([0.05] * 20, usual).px_per_unit == 10


@pytest.mark.parametrize("size", SIZES)
def test_every_page_keeps_the_rate_the_alarm_and_demo_in_view_and_cuts_no_text(size):
    rig = Rig("sim:tachy?onset_s=0", size)
    rig.advance(24)
    alarm, rate = rig.screen._memory.annunciation.alarms[0], str(rig.screen._memory.vitals.hr)
    for key in ("escape", *"felqtm"):
        rig.press(key)
        labels = rig.labels()
        assert {"DEMO", rate} <= {label.text for label in labels}
        assert any(f"** {alarm.text}" in label.text for label in labels)
        for label in labels:
            assert rig.surface.get_rect().contains(label.area)
            assert fonts.width_px(label.text, max(round(label.size_px * 0.7), 9), label.bold) <= label.area.w


def test_a_long_name_stays_in_its_place():
    pictures = []
    for bed in ("4", "W" * 29 + " {0} %s <b>"):
        rig = Rig(bed=bed)
        rig.advance(3)
        rig.draw()
        pictures.append(pixels(rig.surface))
    columns, rows = np.nonzero((pictures[0] != pictures[1]).any(axis=2))
    assert columns.max() < 133
    assert rows.max() < 32


def test_the_font_has_every_symbol():
    def shape(letter):
        return pygame.image.tobytes(fonts.fitted(letter, 20, False, theme.WHITE, 99)[0], "RGBA")

    assert [letter for letter in "Δ°±µ≤−♥✓✕⚠❄⇅↔↗☰◀▶▲▼●›…" if shape(letter) == shape("漢")] == []


@pytest.mark.parametrize(
    ("module", "needless"),
    [
        ("bedside.ui.screen.process", ["paho", "bedside.appliance.monitor"]),
        ("bedside.ui.cli.run", ["bedside.ui.screen.screen", "bedside.drivers.files._formats"]),
    ],
)
def test_a_process_loads_no_heavy_library(module, needless):
    needless = {"scipy", "matplotlib", "wfdb", "luma", "PIL", *needless}
    code = f"import sys, {module}; print({needless} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
