"""Causal filters that carry their state from block to block."""

import numpy as np

from bedside.appliance.dsp.filter_design import butterworth, chebyshev_lowpass
from bedside.appliance.events import Band
from bedside.drivers.source import Samples

BANDS_HZ: dict[Band, tuple[float, float]] = {
    "diagnostic": (0.05, 150.0),
    "monitor": (0.5, 40.0),
    "surgical": (1.0, 20.0),
}
_CHUNK = 64  # samples


class Filter:
    """Second-order sections over finite [row, sample]. It starts as if its input had always been `level`.

    One matrix takes a chunk of samples and the state to the outputs and the next state. Chunks lie on a fixed
    grid, and one that is still filling gets the same product, so blocks do not even change the rounding.
    Each chunk is taken from the last sample before it. A flat line then stays exactly flat, where rounding
    would leave a ripple that repeats like a pulse.
    """

    def __init__(self, sections: Samples, rows: int, level: Samples | float = 0.0) -> None:
        self._matrix, self._gain = _chunk_matrix(sections)
        self._chunk = np.zeros((rows, len(self._matrix)))  # the samples, then the state
        self._level = np.zeros((rows, 1)) + level
        self._filled = 0

    def __call__(self, samples: Samples) -> Samples:
        start, stop = self._filled, self._filled + samples.shape[1]
        if stop > _CHUNK:
            first, last = -start % _CHUNK, samples.shape[1] - stop % _CHUNK
            parts = (
                (self, samples[:, :first]),
                (self._whole, samples[:, first:last]),
                (self, samples[:, last:]),
            )
            return np.concatenate([run(part) for run, part in parts if part.shape[1]], axis=1)
        np.subtract(samples, self._level, self._chunk[:, start:stop])
        result = self._chunk.dot(self._matrix)
        outputs: Samples = result[:, start:stop]
        if self._gain:
            outputs += self._level * self._gain
        self._filled = stop % _CHUNK
        if stop == _CHUNK:
            self._chunk[:, _CHUNK:] = result[:, _CHUNK:]
            self._level = samples[:, -1:].copy()
        return outputs

    def _whole(self, samples: Samples) -> Samples:
        """The same for many whole chunks, with only the products left in the loop."""
        inputs = samples.reshape(len(samples), -1, _CHUNK).swapaxes(0, 1)
        levels = np.concatenate([self._level[None], inputs[:-1, :, -1:]])
        chunks, results = np.empty((2, len(inputs), *self._chunk.shape))
        chunks[..., :_CHUNK], state = inputs - levels, self._chunk[:, _CHUNK:]
        for chunk, result, before, after in zip(
            chunks, results, chunks[..., _CHUNK:], results[..., _CHUNK:], strict=True
        ):
            before[...], state = state, after
            chunk.dot(self._matrix, result)
        self._chunk[:, _CHUNK:], self._level = state, samples[:, -1:].copy()
        outputs: Samples = (results[..., :_CHUNK] + levels * self._gain).swapaxes(0, 1).reshape(samples.shape)
        return outputs


class ListFilter:
    """As `Filter` for one row, sample by sample. Its first section must be a high-pass."""

    def __init__(self, sections: Samples, level: float = 0.0) -> None:
        self._sections: list[list[float]] = sections.tolist()
        b0, _, b2, *_ = self._sections[0]
        self._states = [[-b0 * level, b2 * level], *([0.0, 0.0] for _ in sections[1:])]

    def __call__(self, values: list[float]) -> list[float]:
        for (b0, b1, b2, _, a1, a2), state in zip(self._sections, self._states, strict=True):
            (first, second), inputs, values = state, values, []
            for x in inputs:
                values.append(y := b0 * x + first)
                first, second = b1 * x - a1 * y + second, b2 * x - a2 * y
            state[:] = first, second
        return values


def _chunk_matrix(sections: Samples) -> tuple[Samples, float]:
    """The filter's answer to each sample of a chunk and each state alone, and its gain at 0 Hz."""
    columns = np.eye(_CHUNK + 2 * len(sections))
    steady_input, last_input = 1.0, columns[_CHUNK - 1].copy()
    for i, (b0, b1, b2, _, a1, a2) in enumerate(sections.tolist()):
        first, second = states = columns[_CHUNK + 2 * i : _CHUNK + 2 * i + 2]
        for x in columns[:_CHUNK]:
            y = b0 * x + first
            first, second, x[:] = b1 * x - a1 * y + second, b2 * x - a2 * y, y
        steady_output = steady_input * (b0 + b1 + b2) / (1 + a1 + a2)
        # The next chunk is taken from this one's last sample, so the state loses that level's steady part.
        states[0] = first - last_input * (steady_output - b0 * steady_input)
        states[1] = second - last_input * (b2 * steady_input - a2 * steady_output)
        steady_input = steady_output
    return columns.T.copy(), steady_input


def band_sections(band: Band, rate_hz: float) -> Samples:
    """A band's filter. Its high-pass is first order, which bends the ST segment least."""
    low_hz, high_hz = BANDS_HZ[band]
    sections = [butterworth(1, low_hz, rate_hz, highpass=True)]
    if high_hz < rate_hz / 2:
        sections.append(butterworth(2, high_hz, rate_hz))
    return np.vstack(sections)


def detection_sections(rate_hz: float) -> Samples:
    """0.7 to about 32 Hz, and 40 dB down from 48 Hz: hum is gone before its frequency is known."""
    return np.vstack([butterworth(2, 0.7, rate_hz, highpass=True), chebyshev_lowpass(6, 40, 48, rate_hz)])
