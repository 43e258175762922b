"""Which Pi and which system this is, and so what a user must do to turn a bus on or install a library.

Bedside's SD image has Debian's kernel and overlays of its own. Raspberry Pi OS's `dtparam` lines do nothing
there, and nothing can be installed on it.
"""

from contextlib import suppress
from pathlib import Path

ROOT = Path("/")
IMAGE_MARK = "usr/lib/bedside/mount-data"  # only the SD image has it

# For each bus, the image's overlay and Raspberry Pi OS's line.
BUS_LINES = {
    "spi0": ("dtoverlay=bedside-spi0", "dtparam=spi=on"),
    "spi1": ("dtoverlay=bedside-spi1", "dtoverlay=spi1-1cs"),
    "spi1-touch": ("dtoverlay=bedside-spi1-touch", "dtoverlay=spi1-2cs,cs1_pin=16"),
    "i2c1": ("dtoverlay=bedside-i2c", "dtparam=i2c_arm=on"),
    "w1": ("dtoverlay=bedside-w1", "dtoverlay=w1-gpio"),
    "uart": ("dtoverlay=bedside-uart", "enable_uart=1"),
    "i2s": ("dtoverlay=bedside-i2s", None),
}


def model() -> str | None:
    """Such as "Raspberry Pi 4 Model B Rev 1.4". None on a machine with no device tree."""
    return _device_tree("model").strip("\0") or None


def has_rp1() -> bool:
    """On a Pi 5, 500 or CM5 the header belongs to the RP1 chip, whose buses differ from older Pis'."""
    return "brcm,bcm2712" in _device_tree("compatible").split("\0")


def is_sd_image() -> bool:
    return (ROOT / IMAGE_MARK).exists()


def consoles() -> list[str]:
    """The terminals that the kernel writes to and offers a login on, such as "ttyS0"."""
    with suppress(OSError):
        return (ROOT / "sys/class/tty/console/active").read_text("ascii", "replace").split()
    return []


def bus_advice(bus: str) -> str:
    """How to turn on a bus such as "spi0", "i2c1", "w1" or "uart", on this system."""
    on_image, elsewhere = BUS_LINES.get(bus, (None, None))
    if is_sd_image():
        if on_image is None:
            return f"the SD image has no {bus.upper()}, so use another bus"
        return f"turn on {on_image} in config.txt and reboot"
    if bus == "uart" and has_rp1():
        elsewhere = "dtparam=uart0=on"  # enable_uart is for the debug connector there
    return f"add {elsewhere or f'an overlay for {bus.upper()}'} to config.txt and reboot"


def install_advice(extra: str) -> str:
    """How to get the libraries of one of the package's extras."""
    return "the SD image lacks it" if is_sd_image() else f'run pip install ".[{extra}]" in the clone'


def _device_tree(name: str) -> str:
    with suppress(OSError):
        return (ROOT / "sys/firmware/devicetree/base" / name).read_text("ascii", "replace")
    return ""
