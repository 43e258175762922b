"""The options that choose how to clean, for `clean` and `response`."""

from collections.abc import Callable
from typing import Any, get_args

import click
import msgspec

from bedside.appliance.offline.signal_tools.cleaning import Cleaning
from bedside.errors import BedsideError

FILTERS = {
    "mains": "The hum to remove",
    "baseline": "How to remove wander",
    "baseline_hz": "The cut-off of fir and wavelet",
    "lowpass": "A low-pass filter",
    "lowpass_hz": "Its cut-off",
    "order": "Its order",
}
DENOISING = {
    "denoise": "The wavelet transform to denoise with",
    "wavelet": "Any discrete wavelet, such as haar, db4, coif1 or bior4.4",
    "levels": "How many levels; by default, down to about 11 Hz",
    "threshold": "The kind of threshold",
    "rule": "How the threshold is chosen",
    "noise": "Take the noise as --noise-mv, from the first level, or for each level",
    "noise_mv": "The noise's deviation, for --noise unit",
    "approximation": "What to do with the approximation",
}
_FIELDS = {field.name: field for field in msgspec.structs.fields(Cleaning)}
_NUMBERS = {"baseline_hz": "HZ", "lowpass_hz": "HZ", "noise_mv": "MV", "order": "N", "levels": "N"}


def cleaning_options(helps: dict[str, str]) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """An option for each of these fields of Cleaning. One that is not given is None."""

    def add(command: Callable[..., Any]) -> Callable[..., Any]:
        for name, text in reversed(helps.items()):
            field, metavar = _FIELDS[name], _NUMBERS.get(name)
            kind: Any = int if metavar == "N" else float
            if not metavar:
                choices = get_args(field.type)
                kind = click.Choice(choices, case_sensitive=False) if choices else str.lower
            default = "" if field.default is None else f" Default: {field.default}."
            flag = "--" + name.replace("_", "-")
            metavar = "NAME" if name == "wavelet" else metavar
            command = click.option(flag, type=kind, metavar=metavar, help=f"{text}.{default}")(command)
        return command

    return add


def take_cleaning(flags: dict[str, Any], start: Cleaning) -> Cleaning:
    """Takes its own out of the flags. A flag that would do nothing is refused, not passed over."""
    given = {name: value for name in _FIELDS if (value := flags.pop(name, None)) is not None}
    if given.keys() & {"lowpass_hz", "order"}:
        given.setdefault("lowpass", "butterworth")
    if "noise_mv" in given:
        given.setdefault("noise", "unit")
    cleaning = Cleaning(**{**msgspec.structs.asdict(start), **given})
    for step, idle, details in (
        ("baseline", ("none", "spline"), ["baseline_hz"]),
        ("lowpass", ("none", "hann"), ["lowpass_hz", "order"]),
        ("denoise", ("none",), list(DENOISING)[1:]),
        ("noise", ("first", "each"), ["noise_mv"]),
    ):
        if (choice := getattr(cleaning, step)) in idle and (unused := given.keys() & details):
            raise BedsideError(
                f"--{min(unused).replace('_', '-')} does nothing with --{step} {choice}; drop one"
            )
    return cleaning
