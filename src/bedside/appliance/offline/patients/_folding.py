"""Text as a search compares it."""

import unicodedata

# Letters whose mark Unicode does not take apart, and the apostrophes that keyboards differ on.
_PLAIN = str.maketrans(
    {"ø": "o", "ł": "l", "đ": "d", "ð": "d", "ħ": "h", "ı": "i", "ŧ": "t", "æ": "ae", "œ": "oe", "þ": "th"}
    | dict.fromkeys("'’ʼ`")
)


def folded(text: str) -> str:
    """Without case or accents: 'Łukasz Müller' as 'lukasz muller'."""
    parts = unicodedata.normalize("NFKD", unicodedata.normalize("NFKD", text.replace("´", "")).casefold())
    return "".join(part for part in parts if not unicodedata.combining(part)).translate(_PLAIN)
