"""The controllers of SPI colour displays. All speak MIPI's display commands, and differ in their set-up.

The values are those of Linux's drivers (ILI9341, ILI9486) and of the TFT_eSPI library (ILI9488, ST7796).
luma.lcd is not used, since it has neither the ST7796, nor an ILI9486 on plain SPI, nor a touch panel.
"""

from dataclasses import dataclass, replace

Command = tuple[int, bytes]


@dataclass(frozen=True)
class LcdChip:
    size_px: tuple[int, int]  # in landscape
    pixel_bytes: int  # 2: RGB565. 3: six bits a colour, the only choice for some chips on SPI
    set_up: tuple[Command, ...]  # supplies and gamma
    shift_register: bool = False  # the board turns SPI into a 16-bit bus, so each command byte is sent as two
    bus: int = 1  # the SPI bus that it is usually on


def _commands(*lines: str) -> tuple[Command, ...]:
    return tuple((codes[0], codes[1:]) for codes in map(bytes.fromhex, lines))


_ILI9486 = LcdChip(
    (480, 320),
    3,
    _commands(
        "c2 44",
        "c5 00 00 00 00",
        "e0 0f 1f 1c 0c 0f 08 48 98 37 0a 13 04 11 0d 00",
        "e1 0f 32 2e 0b 0d 05 47 75 37 06 10 03 24 20 00",
    ),
)

CHIPS = {
    "ili9341": LcdChip(
        (320, 240),
        2,
        _commands(
            *("cf 00 c1 30", "ed 64 03 12 81", "e8 85 00 78", "cb 39 2c 00 34 02", "f7 20", "ea 00 00"),
            *("c0 23", "c1 10", "c5 3e 28", "c7 86", "b1 00 1b", "f2 00", "26 01"),
            "e0 0f 31 2b 0c 0e 08 4e f1 37 07 10 03 0e 09 00",
            "e1 00 0e 14 03 11 07 31 c1 48 08 0f 0c 31 36 0f",
            *("b7 07", "b6 08 82 27 00"),
        ),
    ),
    "ili9486": _ILI9486,
    "ili9486-hat": replace(_ILI9486, pixel_bytes=2, shift_register=True, bus=0),
    "ili9488": LcdChip(
        (480, 320),
        3,
        _commands(
            "e0 00 03 09 08 16 0a 3f 78 4c 09 0a 08 16 1a 0f",
            "e1 00 16 19 03 0f 05 32 45 46 04 0e 0d 35 37 0f",
            *("c0 17 15", "c1 41", "c5 00 12 80", "b0 00", "b1 a0", "b4 02", "b6 02 02 3b", "b7 c6"),
            "f7 a9 51 2c 82",
        ),
    ),
    "st7796": LcdChip(
        (480, 320),
        2,
        _commands(
            *("f0 c3", "f0 96"),  # unlocks the maker's own commands
            *("b4 01", "b6 80 02 3b", "e8 40 8a 00 00 29 19 a5 33", "c1 06", "c2 a7", "c5 18"),
            "e0 f0 09 0b 06 04 15 2f 54 42 3c 17 14 18 1b",
            "e1 e0 09 0b 06 04 03 2b 43 42 3b 16 14 17 1b",
            *("f0 3c", "f0 69"),
        ),
    ),
}
