"""`bedside response`: the filters' measured frequency response, against a mask."""

import re
from pathlib import Path
from typing import Any, get_args

import click
import numpy as np

from bedside.appliance.analysis.frontend import RATE_HZ
from bedside.appliance.config import Settings, load_settings
from bedside.appliance.dsp.filters import BANDS_HZ
from bedside.appliance.dsp.transfer import Response, Verdict, Zone, judge
from bedside.appliance.events import Band
from bedside.appliance.offline.signal_tools.cleaning import Cleaning, mains_in
from bedside.appliance.offline.signal_tools.response import (
    cleaning_mask,
    cleaning_response,
    monitor_mask,
    monitor_response,
)
from bedside.appliance.options import Mains
from bedside.errors import BedsideError
from bedside.ui.cli import _tools
from bedside.ui.cli._cleaning import FILTERS, cleaning_options, take_cleaning
from bedside.ui.cli._shared import config_option

_NUMBER = r"\s*([0-9]{1,6}\.?[0-9]*|\.[0-9]+)\s*"
_POINTS = 600  # of the curve in JSON
_NOTCHES: dict[int | None, Mains] = {50: "50", 60: "60", None: "off"}


@click.command("response")
@click.argument("file", required=False)
@click.option(
    "--chain",
    type=click.Choice(["monitor", "clean"]),
    help="The monitor's filters (the default), or those of `clean`, which --baseline and --lowpass imply.",
)
@click.option("--band", type=click.Choice(get_args(Band)), help="The monitor's band.")
@cleaning_options(FILTERS)
@click.option(
    "--pass", "passes", multiple=True, metavar="LOW-HIGH:DB", help="Mask: within DB of unity gain here."
)
@click.option("--stop", "stops", multiple=True, metavar="LOW-HIGH:DB", help="Mask: at least DB down here.")
@_tools.tool_options
@config_option
def command(
    file: str | None,
    chain: str | None,
    passes: tuple[str, ...],
    stops: tuple[str, ...],
    as_json: bool,
    plot: Path | None,
    config: Path | None,
    **flags: Any,
) -> int:
    """Measure the filters with white noise, and say whether they meet a mask. If not, the exit status is 1.

    The rate is FILE's, --rate or 250 Hz. With FILE, `--mains auto` notches the hum that it holds.
    """
    mask = [_zone(text, "--pass") for text in passes] + [_zone(text, "--stop") for text in stops]
    filters = {name: flags.pop(name) for name in FILTERS if name != "mains"}
    chosen = any(value is not None for value in filters.values())
    chain = chain or ("clean" if chosen else "monitor")
    if chosen if chain == "monitor" else flags["band"]:
        raise BedsideError(
            "--band is the monitor's, and --baseline and --lowpass are clean's; measure one chain"
        )
    settings = load_settings(config, **flags)
    rate_hz, mains = _conditions(file, settings)
    if chain == "monitor":
        response, steps = (
            monitor_response(rate_hz, settings.band, mains),
            _steps(rate_hz, settings.band, mains),
        )
        mask = mask or monitor_mask(rate_hz, settings.band, mains)
    else:
        cleaning = take_cleaning(filters, Cleaning(mains=mains, denoise="none"))
        response, steps = cleaning_response(rate_hz, cleaning), cleaning.describe()
        mask = mask or cleaning_mask(rate_hz, cleaning)
    verdicts = judge(response, mask)
    met = all(verdict.met for verdict in verdicts)
    title = f"The {'monitor' if chain == 'monitor' else 'cleaning'} filters at {rate_hz:g} Hz"
    title += ": the mask is met" if met else ": the mask is NOT met"
    if plot:
        from bedside.ui.plots.response import save_response

        save_response(response, verdicts, plot, title)
    if as_json:
        head = {"chain": chain, "rate_hz": rate_hz, "steps": steps, "passband_hz": response.passband_hz()}
        _tools.print_json(head | {"met": met, "mask": verdicts} | _curve(response))
    else:
        passband = response.passband_hz()
        rows = [("" if i else "Steps", step) for i, step in enumerate(steps or ["none"])]
        rows.append(("−3 dB", "{:.3g} to {:.4g} Hz".format(*passband) if passband else "nothing passes"))
        _tools.print_rows(title, rows)
        _tools.print_table([["Hz", "mask dB", "worst dB", "at Hz", "met"], *map(_row, verdicts)])
    return 0 if met else 1


def _zone(text: str, flag: str) -> Zone:
    parts = re.fullmatch(f"{_NUMBER}-{_NUMBER}:-?{_NUMBER}", text)
    if not parts or float(parts[1]) > float(parts[2]):
        raise BedsideError(f"{flag} {text!r} is not LOW-HIGH:DB; write it as in {flag} 0.67-40:3")
    low, high, db = map(float, parts.groups())
    return Zone(low, high, -db, db) if flag == "--pass" else Zone(low, high, None, -db)


def _conditions(file: str | None, settings: Settings) -> tuple[float, Mains]:
    """The rate, and the notch that would be on."""
    if file is None:
        return settings.rate or RATE_HZ, "off" if settings.mains == "auto" else settings.mains
    signal = _tools.read_signal(file, settings)
    return signal.info.rate_hz, _NOTCHES[mains_in(signal.samples, signal.info.rate_hz, settings.mains)]


def _steps(rate_hz: float, band: Band, mains: Mains) -> list[str]:
    low, high = BANDS_HZ[band]
    steps = ["no mains notch" if mains == "off" else f"{mains} Hz notch"]
    steps += [f"resampling to {RATE_HZ} Hz"] * (rate_hz != RATE_HZ)
    cut = f", but nothing passes above {RATE_HZ / 2:g} Hz" * (high > RATE_HZ / 2)
    return [*steps, f"{band} band: {low:g} to {high:g} Hz{cut}"]


def _row(verdict: Verdict) -> list[str]:
    bounds = (
        f"under {verdict.max_db:g}"
        if verdict.min_db is None
        else f"{verdict.min_db:g} to +{verdict.max_db:g}"
    )
    worst = [f"{verdict.worst_db:z.2f}", f"{verdict.worst_hz:.4g}"]
    return [f"{verdict.from_hz:g} to {verdict.to_hz:g}", bounds, *worst, "yes" if verdict.met else "NO"]


def _curve(response: Response) -> dict[str, object]:
    """Thinned out: evenly on a log scale, and every half hertz."""
    wanted = np.r_[
        np.geomspace(response.hz[0], response.hz[-1], _POINTS), np.arange(0.5, response.hz[-1], 0.5)
    ]
    kept = np.unique(response.hz.searchsorted(wanted - 1e-6))
    return {name: getattr(response, name)[kept] for name in ("hz", "gain_db", "phase_deg", "coherence")}
