import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from bedside.appliance.dsp.turning_point import TurningPoint


def by_the_rule(samples):
    kept = samples[:1]
    for x1, x2 in zip(samples[::2], samples[1::2], strict=False):
        kept.append(x1 if (x1 - kept[-1]) * (x2 - x1) < 0 else x2)
    return kept[1:]


@given(st.lists(st.lists(st.one_of(st.integers(-3, 3).map(float), st.just(np.nan)), max_size=15), max_size=6))
def test_it_follows_the_rule_however_the_samples_are_cut(pieces):
    compress = TurningPoint()
    kept = [point for piece in pieces for point in compress(piece)]
    np.testing.assert_array_equal(kept, by_the_rule([x for piece in pieces for x in piece]))


@given(st.integers(0, 1000), st.lists(st.integers(0, 3000), max_size=4))
def test_long_pieces_follow_it_too(seed, cuts):
    samples = np.random.default_rng(seed).choice([*range(-5, 6), np.nan], 3000)
    compress = TurningPoint()
    kept = np.concatenate([compress(piece.tolist()) for piece in np.split(samples, sorted(cuts))])
    np.testing.assert_array_equal(kept, by_the_rule(samples.tolist()))


def test_a_peak_survives_that_decimation_would_lose():
    assert TurningPoint()([0.0, 0, 9, 1, 0, 0]) == [0, 9, 0]
