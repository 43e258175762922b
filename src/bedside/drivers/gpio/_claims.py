"""One purpose a pin."""

from collections.abc import Mapping

from bedside.errors import BedsideError

PINS = range(28)  # on the 40-pin header


def claim_pins(*claims: Mapping[int, str]) -> dict[int, str]:
    """Merge several `{pin: purpose}`, and refuse a pin that has two purposes or does not exist.

    Parts share a bus by giving its lines the same purpose, such as "I2C1 SDA" or "SPI0 SCLK".
    """
    taken: dict[int, str] = {}
    for claim in claims:
        for pin, purpose in claim.items():
            if pin not in PINS:
                raise BedsideError(f"{purpose} cannot be on GPIO{pin}; give a BCM number from 0 to 27")
            if pin in taken and not (taken[pin] == purpose and _is_bus_line(purpose)):
                raise BedsideError(f"GPIO{pin} is both {taken[pin]} and {purpose}; move one to a free pin")
            taken[pin] = purpose
    return taken


def _is_bus_line(purpose: str) -> bool:
    return purpose.endswith((" SDA", " SCL", " SCLK", " MOSI", " MISO"))
