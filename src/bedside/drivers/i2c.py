"""What the parts on I2C share: their place on a bus, and the words for the bus's faults."""

import errno
from contextlib import suppress

import smbus2

from bedside.drivers.board import bus_advice
from bedside.drivers.spec import Spec
from bedside.errors import BedsideError

_BUS_PINS = {0: (0, 1), 1: (2, 3)}  # other buses have the pins that their overlay gives them
# The ADS1115 and the MAX30205 both come set to 0x48, and neither has an ID. But both keep two thresholds in
# registers 2 and 3, with different values after power-up. When both answer, a low bit wins.
_THRESHOLDS = {
    (0x8000, 0x7FFF): ("ADS1115",),
    (0x4B00, 0x5000): ("MAX30205",),
    (0x0000, 0x5000): ("ADS1115", "MAX30205"),
}


def i2c_pins(bus: int) -> dict[int, str]:
    return dict(zip(_BUS_PINS.get(bus, ()), (f"I2C{bus} SDA", f"I2C{bus} SCL"), strict=False))


def i2c_address(spec: Spec, text: str, allowed: range) -> int:
    with suppress(ValueError):
        if (address := int(text, 0)) in allowed:
            return address
    raise BedsideError(f"{spec.scheme}: address cannot be {text!r}; give {allowed[0]:#x} to {allowed[-1]:#x}")


def read_register(bus: smbus2.SMBus, address: int, register: int, *, signed: bool = False) -> int:
    """16 bits, the high byte first. An SMBus word read would swap them."""
    return int.from_bytes(bytes(bus.read_i2c_block_data(address, register, 2)), signed=signed)


def other_part(bus: smbus2.SMBus, address: int, expected: str) -> str | None:
    """The fault, if a known part other than the expected one answers at this address."""
    parts = _THRESHOLDS.get((read_register(bus, address, 2), read_register(bus, address, 3)), ())
    if others := [part for part in parts if part != expected]:
        return f"the {others[0]} answers at {address:#x}: give the {expected} an address of its own"
    return None


def i2c_advice(error: OSError, bus: int, absent: str) -> str:
    """`absent` is what to say if the bus works and the part does not answer."""
    match error.errno:
        case errno.ENOENT:
            return f"no I2C bus {bus}: {bus_advice(f'i2c{bus}')}"
        case errno.EACCES | errno.EPERM:
            return f"no access to /dev/i2c-{bus}: add this user to the group i2c"
        case errno.ETIMEDOUT:
            return "the I2C bus is stuck: check SDA and SCL for a short"
        case errno.EBUSY:
            return "a kernel driver has this I2C address: take its overlay out of config.txt"
        case _:
            return absent
