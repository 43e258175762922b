import socket

import numpy as np
import pytest

from bedside.appliance.commands import SetLimits
from bedside.appliance.events import Trace, Vitals
from bedside.appliance.limits import Limits
from bedside.appliance.supervisor.messages import FromScreen, ToScreen, Update
from bedside.appliance.wire import MAX_WAITING, Wire


@pytest.fixture
def ends():
    left, right = socket.socketpair()
    with left, right:
        yield Wire(left, FromScreen), Wire(right, ToScreen)


def test_messages_keep_their_types_and_gaps(ends):
    core, screen = ends
    core.send(
        Update([Trace(0, 5, 125.0, np.array([1.5, np.nan], np.float32)), Vitals(1, np.int64(60))], True)
    )
    trace, vitals = screen.receive()[0].events
    np.testing.assert_array_equal(trace.points, [1.5, np.nan])
    assert vitals == Vitals(1, 60)
    screen.send(SetLimits(Limits(hr_low=45)))
    assert core.receive() == [SetLimits(Limits(hr_low=45))]


def test_a_reader_that_stops_loses_whole_messages_and_never_blocks_the_writer(ends):
    core, screen = ends
    large = Update([Trace(0, 0, 125.0, np.ones(1_000_000, np.float32))], True)
    assert core.send(large)
    assert [core.send(Update([], True)) for _ in range(MAX_WAITING + 1)] == [True] * MAX_WAITING + [False]
    core.send(Update([], False))
    received = []
    while core.busy:
        core.receive()
        received += screen.receive()
    assert (received[0].events[0].points.sum(), received[1:]) == (1_000_000, [Update([], False)])


def test_the_last_words_arrive_before_the_end(ends):
    core, screen = ends
    core.send(Update([], True))
    core.close()
    assert (screen.receive(), screen.ended) == ([Update([], True)], True)
