"""A QT plug-in's process: it reads one beat a line, and answers one outcome a line."""

import functools
import math
import os
import runpy
import sys
import traceback
from importlib.metadata import entry_points
from pathlib import Path
from typing import cast

import msgspec
import numpy as np

from bedside.appliance.analysis.qt.outcome import Outcome
from bedside.appliance.analysis.qt.protocol import AveragedBeat, QtAlgorithm, QtMarks

ENTRY_POINTS = "bedside.qt_algorithms"
_LONGEST_FAULT = 120  # characters; it goes on the banner


@functools.cache
def _load(kind: str, target: str) -> QtAlgorithm:
    if kind == "entry":
        algorithm = entry_points(group=ENTRY_POINTS)[target].load()
    else:
        sys.path.append(str(Path(target).parent))  # for the modules beside it
        algorithm = runpy.run_path(target).get("measure")
    if not callable(algorithm):
        raise TypeError(f"{Path(target).name} has no function measure(beat)")
    return cast(QtAlgorithm, algorithm)


def _measure(kind: str, target: str, beat: AveragedBeat) -> Outcome:
    try:
        marks = _load(kind, target)(beat)
        if marks is None:
            return Outcome()
        marks = QtMarks(float(marks.qrs_on_s), float(marks.t_off_s))
    except Exception as error:  # anything at all: it is not our code
        traceback.print_exc()
        return Outcome(fault=" ".join(f"{type(error).__name__}: {error}".split())[:_LONGEST_FAULT])
    length_s = len(beat.samples_mv) / beat.rate_hz
    if not all(math.isfinite(mark) and 0 <= mark <= length_s for mark in (marks.qrs_on_s, marks.t_off_s)):
        return Outcome(fault="its marks are not seconds within the beat")
    return Outcome(marks)


def _serve(kind: str, target: str) -> None:
    with os.fdopen(os.dup(1), "wb", buffering=0) as answers:
        os.dup2(2, 1)  # what the plug-in prints is a log, not an answer
        for line in sys.stdin.buffer:
            samples, rate_hz, qrs_s, rr_s, leads = msgspec.json.decode(line)
            leads_mv = {name: np.array(mv, np.float64) for name, mv in leads.items()}
            beat = AveragedBeat(np.array(samples, np.float64), rate_hz, qrs_s, rr_s, leads_mv)
            answers.write(msgspec.json.encode(_measure(kind, target, beat)) + b"\n")


if __name__ == "__main__":
    _serve(*sys.argv[1:])
