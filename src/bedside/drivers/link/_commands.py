"""The command to the front end: three bytes that pick one of the 12 leads, or stop it."""

from bedside.errors import BedsideError

LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")
STOP = 0
REPEAT_S = 1.0  # a command is never acknowledged, and a front end that restarts forgets it

_MARK = 0xC5
_CODES = {name.lower(): code for code, name in enumerate(LEADS, 1)}


def lead_code(name: str) -> int | None:
    """1 to 12. Holter records call the modified limb leads MLI to MLIII."""
    return _CODES.get(name.lower().removeprefix("ml"))


def require_lead(name: str) -> int:
    if (code := lead_code(name)) is None:
        raise BedsideError(f"there is no lead {name!r}; choose from {', '.join(LEADS)}")
    return code


def lead_name(code: int) -> str:
    return LEADS[code - 1] if 1 <= code <= len(LEADS) else "ECG"


def encode_command(code: int) -> bytes:
    return bytes([_MARK, code, code ^ 0xFF])


class CommandDecoder:
    def __init__(self) -> None:
        self._tail = b""

    def feed(self, data: bytes) -> list[int]:
        data = self._tail + data
        self._tail = data[-2:]
        triples = zip(data, data[1:], data[2:], strict=False)
        return [
            code
            for mark, code, check in triples
            if (mark, code ^ check) == (_MARK, 0xFF) and code <= len(LEADS)
        ]
