"""A part that may be missing, fail and come back."""

import math
from collections.abc import Callable
from typing import Generic, Protocol, TypeVar

from bedside.drivers.device import DeviceError

RETRY_AFTER_S = 2.0


class _Closable(Protocol):
    def close(self) -> None: ...


_Part = TypeVar("_Part", bound=_Closable)
_Result = TypeVar("_Result")


class Retried(Generic[_Part]):
    """Opens the part when it is first needed, and again after each DeviceError."""

    def __init__(self, open_part: Callable[[], _Part]) -> None:
        self._open = open_part
        self._part: _Part | None = None
        self._retry_at = -math.inf
        self.fault: str | None = None  # what to check

    def use(self, now: float, action: Callable[[_Part], _Result]) -> _Result | None:
        """None if the part is not there, or fails at this."""
        if self._part is None and now < self._retry_at:
            return None
        try:
            if self._part is None:
                self._part = self._open()
            result = action(self._part)
        except DeviceError as error:
            self.close()
            self.fault, self._retry_at = str(error), now + RETRY_AFTER_S
            return None
        self.fault = None
        return result

    def close(self) -> None:
        part, self._part = self._part, None
        if part is not None:
            part.close()
