"""A table of text as a Recording."""

import re
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import islice, pairwise
from pathlib import Path

import numpy as np

from bedside.drivers.files._recording import Chunk, Contents, Signal
from bedside.drivers.files._text.cells import LEAD_OFF, Column
from bedside.drivers.files._text.decoding import batches, find_encoding
from bedside.drivers.files._text.layout import SAMPLE_ROWS, find_layout
from bedside.drivers.files._text.programs import Declaration, declaration_of
from bedside.drivers.files._text.rows import RowParser
from bedside.drivers.files._text.serial_log import serial_log
from bedside.drivers.files._timing import RATE_DRIFT, Timeline
from bedside.drivers.files._units import seconds_per
from bedside.drivers.source import Samples

HEAD_BATCHES = 4  # about 1 MB, from which the rate is taken
_MOST_START_BATCHES = 16


class TextRecording:
    """A row is a frame. `text` is where the table is, if it was unpacked from `path`."""

    def __init__(self, path: Path, *, rate_given: bool = False, text: Path | None = None) -> None:
        self._path, self._text = path, text or path
        self._encoding = find_encoding(self._text)
        start = self._start()
        lines = start.split("\n")
        self._declared = declared = declaration_of(lines) or serial_log(lines) or Declaration()
        self._layout = layout = find_layout(path, declared.rewrite(start).split("\n"), declared)
        self._notes = [*declared.notes, *layout.notes]
        time = layout.time
        head = islice(self._tables([]), HEAD_BATCHES if time or layout.counter else 0)
        self._timeline = Timeline(
            path,
            np.concatenate([np.empty((0, 2)), *head]),
            unit_s=seconds_per(time.unit) if time else None,
            clock=bool(time and time.clock),
            counts_samples=layout.counts_samples,
            rate_given=rate_given,
        )
        rate_hz = self._rate_hz()
        frames = self._count_frames() if layout.signals else 0
        self.contents = Contents(
            path,
            tuple(Signal(column.name, column.unit, 1, column.counts_per_unit) for column in layout.signals),
            rate_hz,
            frames,
            typed=True,
            patient=declared.patient,
            taken=declared.taken,
            notes=tuple(self._notes),
            rate_stated=rate_hz == layout.stated_rate_hz or bool(time and seconds_per(time.unit)),
        )

    def chunks(self, places: Sequence[int]) -> Iterator[Chunk]:
        columns = [self._layout.signals[i] for i in places]
        zeros, counts = np.array([(column.zero, column.counts_per_unit) for column in columns]).T
        for frame, table in self._timeline.runs(self._tables(columns)):
            off = table == LEAD_OFF
            table = np.where(off, np.nan, (table - zeros) / counts)
            changes = np.flatnonzero((off[1:] != off[:-1]).any(axis=1)) + 1
            for a, b in pairwise([0, *changes.tolist(), len(table)]):
                yield Chunk(frame + a, list(table[a:b].T), frozenset(np.flatnonzero(off[a]).tolist()))

    def _start(self) -> str:
        """Enough of the text to show its layout. A log may begin with minutes of `!`."""
        start = ""
        for text in islice(batches(self._text, self._encoding, name=self._path), _MOST_START_BATCHES):
            start += text
            if len(re.findall(r"\d.*\n", text)) >= SAMPLE_ROWS // 4:
                break
        return start

    def _rate_hz(self) -> float | None:
        """A sampler's own times beat a title row, but a title row beats the times at which rows arrived."""
        timed_hz, stated_hz, pace = self._timeline.rate_hz, self._layout.stated_rate_hz, self._timeline.pace
        if not (timed_hz and stated_hz and pace):
            return timed_hz or stated_hz
        rate_hz = stated_hz if pace.on_arrival else timed_hz
        if abs(timed_hz / stated_hz - 1) > RATE_DRIFT:
            self._notes.append(
                f"its header says {stated_hz:g} Hz and its times {timed_hz:.4g} Hz; "
                f"{rate_hz:g} Hz is taken unless --rate is given"
            )
        return rate_hz

    def _batches(self) -> Iterator[str]:
        return map(
            self._declared.rewrite, batches(self._text, self._encoding, self._layout.first_line, self._path)
        )

    def _tables(self, columns: Sequence[Column]) -> Iterator[Samples]:
        """These columns, and then the times and the counter as a Timeline takes them."""
        stamps = (self._layout.time, self._layout.counter)
        present = [place for place, column in enumerate(stamps) if column]
        parser = RowParser(
            self._path, self._layout, [*columns, *filter(None, stamps)], self._layout.first_line
        )
        for table in map(parser.parse, self._batches()):
            both = np.full((len(table), 2), np.nan)
            both[:, present] = table[:, len(columns) :]
            both[np.abs(both) >= LEAD_OFF] = np.nan
            if len(table):
                yield np.hstack([table[:, : len(columns)], both])

    def _count_frames(self) -> int:
        """Exactly in a short file; in a long one by its lines and last time, so as to parse it once."""
        lines, rows, count = self._layout.first_line, 0, 0
        tail: deque[tuple[int, int, str]] = deque(maxlen=2)  # the lines and rows before a batch, and its text
        for text in self._batches():
            tail.append((lines, rows, text))
            ends, starts = text.count("\n"), "\n" + text
            lines += ends
            rows += (sum(map(bool, text.split("\n"))) if "\n\n" in starts else ends) - starts.count("\n# ")
            count += 1
        pace, time = self._timeline.pace, self._layout.time
        parser = RowParser(
            self._path, self._layout, [time if time and pace else self._layout.signals[0]], tail[0][0]
        )
        values = parser.parse("".join(text for *_, text in tail))[:, 0]  # finds a cut end before work begins
        if parser.footer:
            self._notes.append(
                f"the words from line {parser.footer.start} on are no samples, and were passed over"
            )
        if count <= HEAD_BATCHES or self._layout.counter:
            last = deque(self.chunks([0]), maxlen=1)
            return last[0].frame + len(last[0].values[0]) if last else 0
        rows, times = tail[0][1] + len(values), values[np.abs(values) < LEAD_OFF]
        if pace and len(times):
            return max(rows, round(float(times[-1] - self._timeline.first_time) / pace.step) + 1)
        return rows
