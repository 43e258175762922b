"""Helpers that the tests of sources share."""

import numpy as np
import pytest

from bedside.drivers.simulator import Simulator
from bedside.drivers.sources import open_source
from bedside.errors import BedsideError


def samples_of(source, size=5000):
    """All of a source's samples, with NaN in its gaps."""
    blocks = list(source.blocks(size))
    samples = np.full((len(source.info.channels), blocks[-1].stop), np.nan)
    for block in blocks:
        assert 0 < block.samples.shape[1] <= size
        samples[:, block.start : block.stop] = block.samples
    return samples


def read(path, **flags):
    source = open_source(str(path), **flags)
    return source.info, samples_of(source)


def names(info):
    return [channel.name for channel in info.channels]


def refusal(path, **flags):
    """The one line with which a source is refused."""
    with pytest.raises(BedsideError) as caught:
        read(path, **flags)
    message = str(caught.value)
    assert "\n" not in message
    return message


def ecg(seconds=8, rate_hz=250):
    """Two leads in mV, in whole µV."""
    return samples_of(Simulator(duration_s=seconds, rate_hz=rate_hz))[:2].round(3)
