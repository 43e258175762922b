"""What the title rows above a table state: the sampling rate, the unit and the lead."""

import re
import unicodedata
from collections.abc import Sequence

from bedside.drivers.files._leads import kind_of
from bedside.drivers.files._timing import roundest
from bedside.drivers.files._units import mv_per, seconds_per

_NUMBER = r"(\d+(?:[.,]\d+)*(?:e[+-]?\d+)?|(?<!\w)\.\d+)"
_SPELT_HERTZ = r"hert[sz]|herc|hérc|herz|герц|ヘルツ|赫|헤르츠|เฮิรตซ์|هرتز|הרץ"
_HERTZ = rf"hz|гц|{_SPELT_HERTZ}"
_PER_SECOND = r"sps\b|sa?/s\b|samples? ?(?:/|per) ?s"
_RATE_WORDS = (
    r"sampl\w*[ _-]?(?:rate|freq\w*)|(?<![a-z])(?:fs|sfreq|srate)(?![a-z])|abtast(?:rate|freq\w*)|messrate"
    r"|[eé]chantillonnage|muestreo|campionamento|amostragem|bemonstering\w*|próbkowania|дискретизации"
    r"|[采採取][样樣](?:率|速率|频率|頻率)|サンプ\w+(?:レート|周波数)"
    rf"|(?:(?<!\w[ _])\b(?:rate|frequency)|\bsampl(?:ed|ing)|\b(?:recorded|acquired) at)\b(?=.*(?:{_HERTZ}))"
)
_RATE = re.compile(
    rf"(?:{_RATE_WORDS})(?:(?:[^\w\n]|_|hz|\bis\b|\bof\b|\bat\b|\bin\b){{1,12}}?"
    r"|[^\d\n]{1,30}?(?=[\d.,]+ ?k?hz))"
    rf"{_NUMBER}\s*(k(?=hz|s))?"
)
# With no telling word before it. A filter's corner is written in Hz, so the unit must say more than that.
_BARE_RATE = re.compile(rf"{_NUMBER}\s*(k)?(?:{_SPELT_HERTZ}|{_PER_SECOND})|^\W*{_NUMBER}\s*(k)?hz\W*$")
_NOT_SAMPLING = re.compile(r"filt|notch|pass|band|cut|mains|line|power|netz")
_INTERVAL = re.compile(
    r"(?:sampl\w*[ _]?(?:interval|period|time)|abtastintervall|^\W*(?:interval|dt|delta[ _]?[tx]))"
    rf"[\s_]*(?:[(\[](\w+)[)\]])?[^\w\n]{{1,6}}?{_NUMBER}\s*([^\W\d]*)"
)
_UNIT_WORDS = (
    r"\b(?:\w*units?|einheit|unit[éà]|unidade?|eenheid|enhet|jednostka)\b|единиц\w+|[单單]位|単位|단위"
)
_UNIT = re.compile(rf"(?:{_UNIT_WORDS})\W+(\w+)|\b(?:values|data|amplitudes?|signals?|e[ck]g)\b.*?\bin (\w+)")
_PAIR = re.compile(r"""[\s#%"']*([^\d,;:=\t"]+)["']?[,;:=\t][\s"']*([^,;\t"]+?)[\s"',;]*""")


def _fold(line: str) -> str:
    return unicodedata.normalize("NFKC", line).casefold()


def _value(text: str) -> float:
    return float(text.replace(",", ".")) if len(re.findall(r"[.,]", text)) < 2 else _grouped(text)


def _grouped(text: str) -> float:
    """1,000.5 and 1.000,5."""
    whole, _, decimals = text.replace(",", ".").rpartition(".")
    return float(f"{whole.replace('.', '')}.{decimals}")


def _hertz(text: str, kilo: str | None) -> float:
    thousands = kilo or re.fullmatch(r"[1-9]\d?[.,]\d{3}", text)  # no ECG is sampled once a second
    return round(_value(text) * (1000 if thousands else 1), 9)


def rate_of_interval(text: str, unit_s: float) -> float | None:
    """The rate that an interval stands for, allowing for the rounding of its last digit."""
    if not (interval := _value(text)):
        return None
    figures = re.sub(r"\D", "", text.casefold().partition("e")[0]).lstrip("0")
    return roundest(1 / (interval * unit_s), 0.5 / int(figures) if len(figures) > 2 else 1e-9)


def hertz_in(line: str) -> float | None:
    """The number of hertz in a line, whatever its language."""
    match = re.search(rf"{_NUMBER}\s*(k)?(?:{_HERTZ})", _fold(line))
    return _hertz(match[1], match[2]) if match else None


def _rate_hz(line: str) -> float | None:
    line = _fold(line)
    if match := _RATE.search(line):
        return None if _NOT_SAMPLING.search(line[: match.start()][-12:]) else _hertz(match[1], match[2])
    if (match := _INTERVAL.search(line)) and (unit_s := seconds_per(match[3] or match[1])):
        return rate_of_interval(match[2], unit_s)
    if (match := _BARE_RATE.search(line)) and not _NOT_SAMPLING.search(line):
        return _hertz(match[1] or match[3], match[2] or match[4])
    return None


def stated_rate_hz(titles: Sequence[str]) -> float | None:
    """A device may state one for each of its sensors; the ECG's comes first."""
    ranked = sorted(titles, key=lambda line: not re.search(r"e[ck]g", line, re.IGNORECASE))
    return next(filter(None, map(_rate_hz, ranked)), None)


def _unit(line: str) -> str | None:
    if _fold(line).lstrip('%" ').startswith("openbci"):
        return "uV"
    words = [first or second for first, second in _UNIT.findall(_fold(line))]
    return next((word for word in words if mv_per(word)), None)


def stated_unit(titles: Sequence[str]) -> str | None:
    """After a word for 'unit', or as the whole value of a key in any language. V alone could be a lead."""
    values = (pair[2] for line in titles if (pair := _PAIR.fullmatch(line)) and len(pair[2]) > 1)
    unit = next(filter(None, map(_unit, titles)), None) or next(filter(mv_per, values), None)
    return unit and re.sub(r"v$", "V", unit)


def stated_lead(titles: Sequence[str]) -> str | None:
    """The lead of a lone column, from a row such as 'Lead,Lead I'."""
    for pair in filter(None, map(_PAIR.fullmatch, titles)):
        lead = re.search(r"(?<![A-Za-z])(I{1,3}|aV[RLF]|V[1-6])$", pair[2])
        if lead and (kind_of(pair[1]) == "ecg" or pair[2].startswith(pair[1])):
            return lead[0]
    return None


def is_statement(line: str) -> bool:
    """Whether a line states the rate or the unit, and so is no row of names."""
    return _rate_hz(line) is not None or bool(re.match(rf"\W*(?:{_UNIT_WORDS})\W+\w+", _fold(line)))
