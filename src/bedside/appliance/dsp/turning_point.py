"""Turning-point compression."""


class TurningPoint:
    """Halves one signal: from the kept x0 and the next x1, x2 it keeps x1 if the slope turns there, else x2.

    The first x0 is the first sample. A pair that ends in NaN gives NaN, so gaps stay gaps.
    """

    def __init__(self) -> None:
        self._kept: float | None = None
        self._odd: list[float] = []

    def __call__(self, samples: list[float]) -> list[float]:
        values = self._odd + samples
        self._odd = values[len(values) // 2 * 2 :]
        if len(values) < 2:
            return []
        x0 = values[0] if self._kept is None else self._kept
        pairs = zip(values[::2], values[1::2], strict=False)
        kept = [x0 := x1 if (x1 - x0) * (x2 - x1) < 0 else x2 for x1, x2 in pairs]
        self._kept = x0
        return kept
