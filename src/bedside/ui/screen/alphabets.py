"""The letters of the on-screen keyboard. Each alphabet is one or more pages of up to 30 keys."""

import unicodedata

COLUMNS, ROWS = 10, 3


def _block(first: int, last: int) -> str:
    """A script's letters and marks, in Unicode's order, which is the alphabet's."""
    return "".join(c for c in map(chr, range(first, last + 1)) if unicodedata.category(c)[0] in "LM")


FIGURES = "1234567890-/.,'()#:_"
ALPHABETS = {
    "Latin": "qwertyuiopasdfghjkl'zxcvbnm,.-áàâäãåæçéèêëíìîïñóòôöõøœßúùûüýāăąćčďđēėęěğīıłńňőřśšşșťțūůźżž",
    "Cyrillic": "абвгдеёжзийклмнопрстуфхцчшщъыьэюяґєіїўђјљњћџәғқңөұүһ'-",
    "Greek": "αβγδεζηθικλμνξοπρσςτυφχψω-.άέήίόύώϊϋ",
    "Arabic": "ابتثجحخدذرزسشصضطظعغفقكلمنهويةىءآأإؤئپچژکگیٹڈڑںھہے",
    "Hebrew": _block(0x5D0, 0x5EA) + "'-",
    "Ethiopic": _block(0x1200, 0x1357),
    "Hindi": _block(0x905, 0x939) + _block(0x93C, 0x94D) + _block(0x901, 0x903),
    "Bengali": _block(0x985, 0x9B9) + _block(0x9BC, 0x9CE) + _block(0x981, 0x983),
    "Tamil": _block(0xB83, 0xBCD),
    "Thai": _block(0xE01, 0xE4E),
    "Armenian": _block(0x561, 0x587),
    "Georgian": _block(0x10D0, 0x10F0),
}


def pages(letters: str) -> list[str]:
    return [letters[at : at + COLUMNS * ROWS] for at in range(0, len(letters), COLUMNS * ROWS)]


def capital(letter: str) -> str:
    """Georgian has capitals in Unicode, but names are not written with them."""
    return letter if len(letter.upper()) > 1 or letter in ALPHABETS["Georgian"] else letter.upper()
