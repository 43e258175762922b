import threading

import numpy as np

from bedside.appliance.supervisor.intake import Intake
from bedside.drivers.source import Block, Channel, SourceInfo
from bedside.errors import BedsideError


class Scripted:
    info = SourceInfo(250, (Channel("II"),))

    def __init__(self, blocks):
        self.blocks = lambda size: blocks


def ones(start):
    return Block(start, np.ones((1, 10)))


def spans(intake, count):
    blocks = [intake.next_block() for _ in range(count)]
    return [(block.start, block.stop, bool(np.isnan(block.samples).all())) for block in blocks]


def test_a_skip_and_the_end_become_nan():
    intake = Intake(Scripted([ones(0), ones(25)]), 10, patience_s=60)
    assert spans(intake, 5) == [
        (0, 10, False),
        (10, 20, True),
        (20, 25, True),
        (25, 35, False),
        (35, 45, True),
    ]
    assert (intake.ended, intake.error) == (True, None)


def test_time_goes_on_while_the_source_is_silent():
    back = threading.Event()

    def blocks():
        back.wait()
        yield from (ones(0), ones(10))

    intake = Intake(Scripted(blocks()), 10, patience_s=0)
    assert spans(intake, 2) == [(0, 10, True), (10, 20, True)]
    back.set()
    intake._reader.join()
    assert spans(intake, 2) == [(20, 30, False), (30, 40, False)]


def test_an_error_ends_the_signal_and_is_kept():
    def blocks():
        yield ones(0)
        raise BedsideError("truncated")

    intake = Intake(Scripted(blocks()), 10, patience_s=60)
    assert spans(intake, 2) == [(0, 10, False), (10, 20, True)]
    assert str(intake.error) == "truncated"
