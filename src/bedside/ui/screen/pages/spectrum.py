"""The upper trace with its spectrum below it: the frame, axis, legend and choices."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TypeVar

from msgspec.structs import replace

from bedside.appliance.dsp.spectra import DWT_WAVELETS, DWT_WINDOWS, STFT_WINDOWS, Dwt, Stft
from bedside.ui.plots.colour_scale import GAP, PALETTE, TICKS_MV
from bedside.ui.screen import theme
from bedside.ui.screen.layout import Area
from bedside.ui.screen.scene import Scene
from bedside.ui.screen.spectrum import SpectrumStyle, axis_of, lag_of
from bedside.ui.screen.view import Question

_T = TypeVar("_T")
_LENGTHS = tuple(2**n for n in range(4, 11))
_SHIFTS_A_WINDOW = (32, 16, 8, 4, 2, 1)  # no more, which bounds the work for each sample
_LEGEND_STEPS = 51
_MOST_LAG = 0.5  # of the width; with more, a blank picture needs explaining


def draw(scene: Scene, area: Area) -> tuple[Area, SpectrumStyle]:
    """Returns the room for the trace, and for the spectrum."""
    layout, view, rate_hz = scene.layout, scene.view, scene.setup.info.rate_hz
    choice = view.spectrum or _default_stft(rate_hz)
    tools, body = scene.page(area, "Spectrum", round(area.w * 0.6))
    plots, keys = body.split_y(-max(layout.px(50), 38))
    plots = plots.split_y(-layout.gap)[0]
    scene.box(plots, theme.BLACK, rounded=False)
    lane, lower = plots.rows(1, 1.7, gap=layout.gap)
    gutter, picture = lower.split_x(layout.gutter)
    _legend(scene, tools)
    _axis(scene, gutter.split_x(-layout.px(3))[0], choice)
    _choices(scene, keys, choice)
    if scene.status.standby:
        scene.text(picture, "Standby", 24, theme.DIM, "centre", bold=True)
    elif (lag_s := lag_of(choice, rate_hz) / rate_hz) * scene.px_per_s > picture.w * _MOST_LAG:
        words = f"It runs {lag_s:.1f} s behind the trace. Choose a shorter window."
        scene.text(lane.split_y(-layout.font_px(12) - 2)[1], words, 12, theme.NOTICE, "centre")
    return lane, SpectrumStyle(picture, view.preferences.traces[0], choice)


def _default_stft(rate_hz: float) -> Stft:
    """About a quarter of a second, which parts a QRS from its T wave."""
    length = min(_LENGTHS, key=lambda length: abs(length / rate_hz - 0.25))
    return Stft("hann", length, length // 16)


def _legend(scene: Scene, area: Area) -> None:
    scale, _, unknown = area.columns(10, 0.2, 1.4)
    bar, labels = scale.rows(2, 3)
    half = scale.w // (2 * len(TICKS_MV))  # each label is centred on its place along the bar
    for step, part in enumerate(bar.inset(half, 0).columns(*[1] * _LEGEND_STEPS)):
        scene.box(part, _colour(1 + round((step + 0.5) * 254 / _LEGEND_STEPS)), rounded=False)
    for k, mv in enumerate(TICKS_MV):
        x = bar.x + round(k * (bar.w - 2 * half) / (len(TICKS_MV) - 1))
        text = f"{mv:g} mV" if mv == TICKS_MV[-1] else f"{mv:g}"
        scene.text(Area(x, labels.y, 2 * half, labels.h), text, 12, theme.DIM, "centre")
    swatch, label = unknown.rows(2, 3)
    scene.box(swatch, _colour(GAP), rounded=False)
    scene.text(label, "gap", 12, theme.DIM, "centre")


def _colour(shade: int) -> theme.Colour:
    red, green, blue = PALETTE[shade].tolist()
    return red, green, blue


def _axis(scene: Scene, gutter: Area, choice: Stft | Dwt) -> None:
    axis, line_px = axis_of(choice, scene.setup.info.rate_hz), scene.layout.font_px(11) + 2
    ticks_hz = (
        axis.edges_hz[1:-1].tolist() if isinstance(choice, Dwt) else range(20, int(axis.edges_hz[-1]), 20)
    )
    scene.text(gutter.split_y(line_px)[0], "Hz", 11, theme.DIM, "right")
    free = gutter.y + line_px
    for hz in reversed(ticks_hz):
        y = gutter.bottom - round(axis.height_of(hz) * gutter.h) - line_px // 2
        if free <= y <= gutter.bottom - line_px:
            text = f"{hz:.0f}" if hz >= 10 else f"{hz:.2g}"
            scene.text(Area(gutter.x, y, gutter.w, line_px), text, 11, theme.DIM, "right")
            free = y + line_px


def _choices(scene: Scene, area: Area, choice: Stft | Dwt) -> None:
    view, rate_hz = scene.view, scene.setup.info.rate_hz
    cells = iter(area.columns(1, 1, 1, 1, gap=scene.layout.gap))

    def setting(caption: str, now: _T, labels: Mapping[_T, str], made: Callable[[_T], Stft | Dwt]) -> None:
        answers = [(label, partial(view.choose_spectrum, made(value))) for value, label in labels.items()]
        question = Question(caption, answers, present=labels[now])
        scene.tile(next(cells), caption, labels[now], partial(view.ask, question))

    method = "DWT" if isinstance(choice, Dwt) else "STFT"
    methods: dict[str, Stft | Dwt] = {"STFT": _default_stft(rate_hz), "DWT": Dwt(), method: choice}
    setting("Method", method, {name: name for name in methods}, methods.__getitem__)
    if isinstance(dwt := choice, Dwt):
        setting("Wavelet", dwt.wavelet, {w: w for w in DWT_WAVELETS}, lambda w: replace(dwt, wavelet=w))
        setting("Window", dwt.window, {n: str(n) for n in DWT_WINDOWS}, lambda n: replace(dwt, window=n))
    elif isinstance(stft := choice, Stft):
        overlap, windows = stft.length // stft.shift, {w: w.title() for w in STFT_WINDOWS}
        shifts = {stft.length // n: str(stft.length // n) for n in _SHIFTS_A_WINDOW if n <= stft.length}
        setting("Window", stft.window, windows, lambda w: replace(stft, window=w))
        lengths = {n: str(n) for n in _LENGTHS}
        setting("Length", stft.length, lengths, lambda n: Stft(stft.window, n, max(n // overlap, 1)))
        setting("Shift", stft.shift, shifts, lambda n: replace(stft, shift=n))
