"""Why the SD image's Wi-Fi cannot start."""

from pathlib import Path

from bedside.drivers import board


def fault_file() -> Path:
    """/usr/lib/bedside/join-wifi writes it."""
    return board.ROOT / "run/bedside-wifi/fault"


def wifi_fault() -> str | None:
    try:
        return fault_file().read_text("utf-8", "replace").strip() or None
    except OSError:
        return None
