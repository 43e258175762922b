import numpy as np
import pytest

from bedside.appliance.analysis.beats.delineator import place_marks
from bedside.appliance.analysis.nets import atrial, classes, fibrillation, qrs, waves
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


@pytest.mark.parametrize("items", [1, 2])
@pytest.mark.parametrize(
    ("net", "shapes"),
    [(waves, [(80, 21)]), (classes, [(20, 32), (1, 44)]), (fibrillation, [(64, 13)]), (atrial, [(48, 14)])],
)
def test_a_replay_gives_what_one_large_batch_gives(net, shapes, items):
    inputs = [np.random.default_rng(0).normal(size=(6, *shape)).astype(np.float32) for shape in shapes]
    network = Network(net.__name__.rpartition(".")[2], net.forward)
    replayed = [network(*(x[i : i + items] for x in inputs)) for i in range(0, 6, items)]
    assert np.array_equal(np.concatenate(replayed), network(*inputs))


def test_replays_of_many_sizes_share_one_past():
    x = np.random.default_rng(0).normal(size=(2, 1500, 44)).astype(np.float32)
    cuts = np.random.default_rng(1).integers(1, 30, 80).cumsum()
    network = Network("qrs", qrs.forward)
    pieces = [network(piece) for piece in np.split(x, cuts, axis=1)]
    assert np.array_equal(np.concatenate(pieces, 1), Network("qrs", qrs.forward)(x))


def test_a_belief_with_no_preference_puts_a_mark_in_the_middle():
    def undecided(_):
        return np.zeros((1, waves.LENGTH + 1, len(waves.MARKS)), np.float32)

    flat = np.zeros((1, waves.LENGTH), np.float32)
    answer = place_marks(undecided, flat, flat, [2.0])
    assert answer.places() == pytest.approx((waves.LENGTH - 1) / 2)
    assert answer.spreads() == pytest.approx(waves.LENGTH / 2)
