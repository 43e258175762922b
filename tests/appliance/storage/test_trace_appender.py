import numpy as np

from bedside.appliance.events import Trace
from bedside.appliance.storage.history import Strip, TraceAppender


def test_it_gives_what_copying_gives_and_never_changes_an_earlier_strip():
    random, appender = np.random.default_rng(0), TraceAppender()
    pairs, start = [(Strip(), Strip())], 0
    for _ in range(600):
        start += int(random.choice([0, -3, 40], p=[0.96, 0.02, 0.02])) * (start > 3)
        new = Trace(0, start, 25.0, random.random(random.integers(1, 12), np.float32))
        start += len(new.points)
        appended, copied = pairs[-1]
        pairs.append((appender.append(appended, new), copied.with_trace(new)))
    for appended, copied in pairs[1:]:
        assert appended.traces[0].start == copied.traces[0].start
        np.testing.assert_array_equal(appended.traces[0].points, copied.traces[0].points)
