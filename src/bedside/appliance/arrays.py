"""MessagePack hooks for the numpy values in events. Recordings store this form, so it must not change."""

from typing import Any

import numpy as np


def array_to_bytes(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.astype("<f4", copy=False).tobytes()
    if isinstance(value, np.generic):
        return value.item()
    raise NotImplementedError(type(value))


def bytes_to_array(_: Any, data: Any) -> Any:
    return np.frombuffer(data, "<f4")
