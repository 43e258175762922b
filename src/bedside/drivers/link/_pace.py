"""How fast a sender really is, judged by when its samples arrive."""

from collections import deque
from statistics import median

_BUCKET_S = 0.5  # delay only ever adds, so the promptest arrival of each bucket stands for it
_SPANS_KEPT = 40  # 20 s
_FEWEST_SPANS = 4  # 3 s: the median of these outvotes one hiccup
_OUTLIER_S = 0.08  # a span that is further than this from the median's pace holds a stall or a loss
_JITTER_S = 0.04  # a sender is not shown to be off until it gains or loses this, beyond its scatter


class Pace:
    def __init__(self) -> None:
        self._marks: deque[tuple[float, float]] = deque(maxlen=3)  # (our time, the sender's)
        self._spans: deque[tuple[float, float]] = deque(maxlen=_SPANS_KEPT)
        self._best: tuple[float, float] | None = None
        self._bucket_ends_s = 0.0
        self.ratio = 1.0  # the true rate over the stated one
        self.known = False

    def take(self, now_s: float, sender_s: float) -> None:
        """The sample that the stated rate puts at `sender_s` has arrived."""
        if self._best and now_s >= self._bucket_ends_s:
            self._marks.append(self._best)
            self._best = None
            self._measure()
        if self._best is None:
            self._best, self._bucket_ends_s = (now_s, sender_s), now_s + _BUCKET_S
        elif (sender_s - self._best[1]) / self.ratio >= now_s - self._best[0]:
            self._best = now_s, sender_s

    def interrupt(self) -> None:
        """What follows is not to be compared with what went before."""
        self._marks.clear()
        self._best = None

    def _measure(self) -> None:
        first, last = self._marks[0], self._marks[-1]
        if len(self._marks) == self._marks.maxlen and last[1] > first[1]:
            self._spans.append((last[0] - first[0], last[1] - first[1]))
        if len(self._spans) < _FEWEST_SPANS:
            return
        rough = median(theirs / ours for ours, theirs in self._spans)
        kept = [span for span in self._spans if abs(span[1] / rough - span[0]) < _OUTLIER_S]
        if 2 * len(kept) <= len(self._spans):  # arrivals are ragged, so only the whole is to be trusted
            kept = list(self._spans)
        ours_s, theirs_s = (sum(column) / 2 for column in zip(*kept, strict=True))  # spans overlap by half
        scatter_s = max(abs(theirs * ours_s / theirs_s - ours) for ours, theirs in kept)
        noise_s = _JITTER_S + min(2 * scatter_s, _OUTLIER_S * 2)
        self.ratio = theirs_s / ours_s if abs(theirs_s - ours_s) > noise_s else 1.0
        self.known = True
