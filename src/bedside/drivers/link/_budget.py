"""Whether a signal fits the baud rate. What the air carries is not checked.

Our frame adds 19 bytes, and 3 a channel. An API frame adds 18 on Zigbee, and 9 or 15 on 802.15.4.
So one framed lead at 500 Hz on Zigbee takes 500 ÷ 31 × 102 × 10 = 16,452 bit/s of the line.
"""

from dataclasses import dataclass

from bedside.drivers.link._frames import frame_bytes
from bedside.drivers.link._settings import LinkSettings
from bedside.errors import BedsideError

_BITS_A_BYTE = 10  # with its start and stop bits
_BAUDS = (9600, 19200, 38400, 57600, 115200, 230400, 460800, 921600)
_LONGEST_FRAME_S = 0.1  # longer frames cost less, but delay the trace and lose more at a time
_PLAIN_BYTES = {"raw": 2, "lines": 5}  # three digits, CR and LF
_ESCAPING = 1 + 4 / 256  # four byte values take two bytes
_COMFORTABLE = 0.9  # of the line: the rest lets a backlog drain


@dataclass(frozen=True)
class Budget:
    bits_s: float
    arithmetic: str

    def require(self, settings: LinkSettings, *, spare: bool) -> None:
        """Our own sender must leave some `spare`; one that exists may fill the line."""
        if self.bits_s > settings.baud * (_COMFORTABLE if spare else 1):
            baud = next(baud for baud in _BAUDS if self.bits_s <= baud * _COMFORTABLE)
            raise BedsideError(
                f"{settings.scheme}: {self.arithmetic}, over {f'{_COMFORTABLE:.0%} of ' * spare}"
                f"{settings.baud} baud; set baud={baud} at both ends, or send fewer samples"
            )


def samples_a_frame(settings: LinkSettings, rate_hz: float, channels: int) -> int:
    room = (settings.payload_bytes - frame_bytes(channels, 0)) // (2 * channels)
    return min(room, int(_LONGEST_FRAME_S * rate_hz))


def budget(settings: LinkSettings, rate_hz: float, channels: int) -> Budget:
    if settings.format == "framed":
        samples = samples_a_frame(settings, rate_hz, channels)
        size = float(frame_bytes(channels, samples))
    else:
        each = _PLAIN_BYTES[settings.format]
        samples = settings.payload_bytes // each if settings.api else 1
        size = samples * each
    if settings.api:
        size += (7 + len(settings.address or bytes(8))) if settings.legacy else 18
        size *= _ESCAPING if settings.api == 2 else 1
    bits_s = rate_hz / samples * size * _BITS_A_BYTE
    frames = f" ÷ {samples} samples a frame" * (samples > 1)
    return Budget(
        bits_s, f"{rate_hz:g} Hz{frames} × {size:.4g} bytes × {_BITS_A_BYTE} bits = {bits_s:.0f} bit/s"
    )
