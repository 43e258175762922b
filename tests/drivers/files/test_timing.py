"""Rows that were stamped as they arrived."""

import numpy as np
import pytest

from bedside.drivers.files import _timing
from bedside.drivers.files._text import decoding
from tests.drivers.reading import ecg, read

II = np.tile(ecg()[0], 3)
ROWS = np.arange(len(II))


@pytest.fixture(params=[1 << 18, 30_000], ids=["short", "long"])
def save(request, tmp_path, monkeypatch):
    monkeypatch.setattr(decoding, "BATCH_CHARS", request.param)
    monkeypatch.setattr(_timing, "_LOOK_AHEAD", 800)

    def write(times, keep=slice(None), header="timestamp,ecg", digits=6, counter=None):
        first = [f"{t:.{digits}f}" + (f",{i % counter}" if counter else "") for i, t in enumerate(times)]
        lines = np.array([f"{stamp},{mv}" for stamp, mv in zip(first, II, strict=True)])[keep]
        (tmp_path / "log.csv").write_text("\n".join([header, *lines]) + "\n")
        return tmp_path / "log.csv"

    return write


def arrivals(burst, line_s, jitter_s=0.002):
    """Each burst comes a little after its last sample, and each line takes a while to read."""
    rng = np.random.default_rng(burst)
    due = (ROWS // burst + 1) * burst / 250 + rng.exponential(jitter_s, len(II))[ROWS // burst]
    reading = np.cumsum(line_s * rng.uniform(0.7, 1.3, len(II)))
    return 1.7e9 + np.maximum.accumulate(due - reading) + reading


@pytest.mark.parametrize("burst", [2, 10, 73, 120])
@pytest.mark.parametrize(("line_s", "digits"), [(0, 3), (50e-6, 6), (600e-6, 6), (600e-6, 3), (2.5e-3, 6)])
def test_bursts_are_not_gaps(burst, line_s, digits, save):
    path = save(arrivals(burst, line_s), digits=digits)
    for flags in ({}, {"rate_hz": 250}):
        info, samples = read(path, **flags)
        assert (info.rate_hz, info.duration_s) == pytest.approx((250, 24), rel=0.01)
        np.testing.assert_allclose(samples[0], II)


@pytest.mark.parametrize("lost", [range(3000, 3020), range(1000, 2500)], ids=["one burst", "six seconds"])
def test_a_real_gap_among_bursts(lost, save):
    info, samples = read(save(arrivals(20, 100e-6, 0.0005), ~np.isin(ROWS, lost)))
    gap = np.flatnonzero(np.isnan(samples[0]))
    assert info.rate_hz == 250
    assert (gap[0], len(gap)) == (lost.start, pytest.approx(len(lost), abs=1))


def test_a_backlog_that_is_made_up_is_no_gap(save):
    times = ROWS / 250
    times[2000:2500] = times[2500]
    np.testing.assert_allclose(read(save(times))[1][0], II)


def test_a_counter_shows_what_the_stamps_cannot(save):
    lost = [1234, *range(3000, 3300)]
    path = save(arrivals(120, 0), ~np.isin(ROWS, lost), "timestamp,index,ecg", counter=256)
    gaps = np.flatnonzero(np.isnan(read(path, rate_hz=250)[1][0]))
    assert (gaps[0], len(gaps)) == (1234, 301)


def test_many_lost_packets_on_the_samplers_clock_stay_gaps(save):
    keep = np.random.default_rng(0).random(300)[ROWS // 20] < 0.45
    keep[:20] = keep[-20:] = True
    info, samples = read(save(ROWS / 250, keep, digits=3))
    assert info.rate_hz == 250
    np.testing.assert_allclose(samples[0], np.where(keep, II, np.nan))


def test_millis_skips_a_number_and_no_sample(save):
    info, samples = read(save(np.floor(ROWS * 1.024), header="millis,ecg", digits=0))
    assert info.rate_hz == pytest.approx(976.56, abs=0.5)
    np.testing.assert_allclose(samples[0], II)
