"""Checks of the options that several chips share."""

from collections.abc import Sequence

from bedside.drivers.source import MAX_RATE_HZ, MIN_RATE_HZ, Channel
from bedside.drivers.spec import Spec
from bedside.errors import BedsideError

_DEFAULT_RATE_HZ = 500.0
GAINS = (1.0, 100_000.0)
CORNERS_HZ = (0.0, 10.0)


def within(spec: Spec, name: str, value: float, limits: tuple[float, float]) -> float:
    low, high = limits
    if not low <= value <= high:
        raise BedsideError(f"{spec.scheme}: {name} cannot be {value:.10g}; give {low:.10g} to {high:.10g}")
    return value


def rate_of(spec: Spec, option_hz: float | None) -> float:
    """`--rate` wins over the option."""
    rate_hz = next(hz for hz in (spec.rate_hz, option_hz, _DEFAULT_RATE_HZ) if hz is not None)
    return within(spec, "rate", float(rate_hz), (MIN_RATE_HZ, MAX_RATE_HZ))


def numbers(spec: Spec, name: str, text: str, allowed: range, counts: Sequence[int]) -> list[int]:
    """A list such as `0,1`, whose length is one of `counts`."""
    try:
        values = [int(word) for word in text.split(",")] if text else []
    except ValueError:
        values = [-1]
    if not all(value in allowed for value in values) or len(set(values)) < len(values):
        raise BedsideError(
            f"{spec.scheme}: {name} cannot be {text!r}; "
            f"give different numbers from {allowed[0]} to {allowed[-1]}, with commas between"
        )
    if len(values) not in counts:
        wanted = " or ".join(str(count) for count in sorted(set(counts)) if count)
        raise BedsideError(f"{spec.scheme}: {name} has {len(values)} numbers; give {wanted}")
    return values


def leads(spec: Spec, names: str, inputs: Sequence[int]) -> tuple[Channel, ...]:
    """A channel for each of the chip's inputs in use."""
    if not names:
        return tuple(Channel("ECG" if len(inputs) == 1 else f"ECG{number}") for number in inputs)
    words = [word.strip() for word in names.split(",")]
    if not all(words) or not len(inputs) == len(words) == len({word.lower() for word in words}):
        raise BedsideError(f"{spec.scheme}: names cannot be {names!r}; give each channel one of its own")
    return tuple(map(Channel, words))
