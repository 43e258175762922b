import numpy as np
import pytest

from bedside.appliance.analysis.beats.delineator import place_marks
from bedside.appliance.analysis.nets import waves
from bedside.appliance.analysis.nets.ops import Network, arcsinh, around, behind


@pytest.fixture
def ops():
    return Network("waves", waves.forward)


def frames(*values):
    return np.array(values, np.float32)[None, :, None]


def test_arcsinh_is_numpys():
    sizes = np.concatenate([[0], np.geomspace(1e-6, 1e6, 500)]).astype(np.float32)
    x = np.concatenate([sizes, -sizes])
    assert arcsinh(x) == pytest.approx(np.arcsinh(x.astype(float)), abs=1e-6)


def test_a_centred_window_has_zeros_beyond_the_ends(ops):
    assert around(ops, frames(1, 2, 3), 2)[0].tolist() == [[0, 1, 3], [0, 2, 0], [1, 3, 0]]


def test_a_causal_window_reaches_into_the_call_before(ops):
    assert behind(ops, "x", frames(1, 2), (0, 2))[0].tolist() == [[1, 0], [2, 0]]
    assert behind(ops, "x", frames(3), (0, 2))[0].tolist() == [[3, 1]]


def test_a_belief_with_no_preference_puts_a_mark_in_the_middle():
    def undecided(_):
        return np.zeros((1, waves.LENGTH + 1, len(waves.MARKS)), np.float32)

    flat = np.zeros((1, waves.LENGTH), np.float32)
    answer = place_marks(undecided, flat, flat, [2.0])
    assert answer.places() == pytest.approx((waves.LENGTH - 1) / 2)
    assert answer.spreads() == pytest.approx(waves.LENGTH / 2)
