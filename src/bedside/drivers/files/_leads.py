"""Telling ECG from other signals by name, and choosing leads."""

import re
from collections.abc import Sequence
from typing import Literal

from bedside.drivers.files._recording import Signal
from bedside.drivers.files._units import may_be_voltage, split_label
from bedside.drivers.source import MAX_LEADS, ChannelKind
from bedside.errors import BedsideError

Kind = Literal["ecg", "pcg", "other", "unknown"]

_LEAD = re.compile(
    r"(ml|d)?i{1,3}|av[rlf]|v([1-9]r?|[xyz])?|mv[1-6]|mcl[1-6]?|(ml|cm|cc|cs|cb)[1-6]|d[1-4]"
    r"|v[1-6]v[1-6]|(ra|la|ll){2}|mod(ified)?v[1-6]"
)
_ECG = re.compile(
    r"e[ck]g|(electro|elektro|elettro|eletro)[ck]ardio|^lead(?!s?[ _-]?off)|^ableitung|^d[eé]riva[tczç]"
    r"|экг|отведение|心[电電]|导联|導程|誘導|リード|심전도"
)
_PCG = re.compile(r"pcg|phono|heart.?sound|stetho")
_RESP = re.compile(r"\b(resp(iration|iratory)?|rsp|breathing|(chest|thoracic) impedance)\b")
_PLETH = re.compile(r"\b((photo ?)?pleth(ysmogra(m|ph|phy))?|ppg|bvp|(spo|pulse) wave(form)?)\b")
_NUMBERS: dict[ChannelKind, re.Pattern[str]] = {
    "spo2": re.compile(r"(s[ap][o0]2|o2sat(uration)?|oxygensaturation)(pct|percent)?"),
    "pulse": re.compile(r"(s[ap]o2)?(pulse(rate)?|pr)(bpm|min)?"),
}
_NO_WAVE = re.compile(
    r"\b(rate|rr|hr|bpm|rpm|min|derived|index|quality|status|flags?|peaks?|alarm|time\w*)\b"
)
_OTHER = re.compile(
    r"\b(abp|art|a?bp|nibp|pap|cvp|icp|lap|rap|uap|sp?a?o|etco|co|o|hr|bpm|rri?|ibi|hrv|qtc?|pr|st|sv|ir|red"
    r"|eda|gsr|scg|bvp|ppg|eeg|emg|eog|egg|flow|airflow|thor|abdo|snore|status|flags?|class|beats?|peaks?"
    r"|quality|leads? ?off|lo|rate|battery|id|rsp|xyz|digital)\b"
    r"|\b(pleth|resp|puls|press|temp(?![so]\b)|acc|gyr|mag|oxy|annot|mark|event|label|trig|imped|heart ?rate"
    r"|comment)"
)
_SCALP = re.compile(r"(fp|af|[fcpot])[\dz]\b")
# Names that say nothing of what was measured.
_PLAIN = re.compile(
    r"((ch|chan|channel|kanal|canal|col|column|sig|signal|sample|value|val|valor|valeur|wert|data|amp"
    r"|amplitude|voltage|volts?|spannung|raw|adc|analog|exg|in|input|a|y|record .*signal)s?[\W_\d]*)+v?|\d*"
)
_DECORATION = re.compile(r"e[ck]g|lead|[\W_]")
# After II: the chest from the front and from the side, then whatever is least like those.
_VIEWS = ("ii", "mlii", "v2", "v5", "v1", "v4", "v6", "v3", "i", "avf", "iii", "avl", "avr")


def _bare(name: str) -> str:
    """'ECG Lead II' as 'ii'."""
    return _DECORATION.sub("", name.casefold())


def _loosest(name: str) -> str:
    """'MLII (mV)' as 'ii'."""
    name = split_label(name)[0]
    return _bare(name).removeprefix("ml") or name.casefold()


def kind_of(name: str) -> Kind:
    """What a signal's name says that it is."""
    folded = name.casefold().strip()
    if _PCG.search(folded):
        return "pcg"
    if _LEAD.fullmatch(_bare(name)) or _LEAD.fullmatch(_bare(re.sub(r"[\W_]v$", "", folded))):
        return "ecg"
    if _OTHER.search(re.sub(r"[\W_\d]+", " ", folded)) or _SCALP.match(folded):
        return "other"  # even 'ECG rate' and 'ECG-derived resp'
    return "ecg" if _ECG.search(folded) else "unknown"


def channel_kind(name: str) -> ChannelKind:
    """The channel that a chosen signal makes. It is a lead, unless its name says otherwise."""
    if kind_of(name) == "pcg":
        return "pcg"
    for kind, spelling in _NUMBERS.items():
        if spelling.fullmatch(re.sub(r"[\W_]", "", name.casefold().replace("₂", "2"))):
            return kind
    words = re.sub(r"[\W_\d]+", " ", name.casefold())
    if _NO_WAVE.search(words):
        return "ecg"
    return "resp" if _RESP.search(words) else "pleth" if _PLETH.search(words) else "ecg"


def is_plain(name: str) -> bool:
    return bool(_PLAIN.fullmatch(name.casefold()))


def ecg_places(signals: Sequence[Signal]) -> list[int]:
    """The signals named as ECG. Failing those, the ones with no telling name, or a file's only signal."""
    kinds = [kind_of(signal.name) for signal in signals]
    if named := [i for i, kind in enumerate(kinds) if kind == "ecg"]:
        return [i for i in named if may_be_voltage(signals[i].unit)] or named
    return [
        i
        for i, signal in enumerate(signals)
        if kinds[i] == "unknown"
        and may_be_voltage(signal.unit)
        and (len(signals) == 1 or is_plain(signal.name))
    ]


def best_leads(names: Sequence[str], leads: Sequence[int], most: int = MAX_LEADS) -> list[int]:
    """At most so many of these leads: in file order if all fit, or else those that differ most."""
    if len(leads) <= most:
        return list(leads)
    rank = {view: place for place, view in enumerate(_VIEWS)}
    return sorted(leads, key=lambda i: rank.get(_bare(names[i]), len(_VIEWS)))[:most]


def listing(names: Sequence[str]) -> str:
    """Signals as a message lists them."""
    most = 16
    listed = ", ".join(f"{i} {name}" for i, name in enumerate(names[:most]))
    return listed + (f" and {len(names) - most} more" if len(names) > most else "")


def find_leads(names: Sequence[str], wanted: Sequence[str], where: str, most: int = MAX_LEADS) -> list[int]:
    """The places that `--lead` values stand for: names in any case, or indices from 0."""
    places = list(dict.fromkeys(_find(names, str(lead).strip(), where) for lead in wanted))
    if sum(channel_kind(names[i]) == "ecg" for i in places) > most:
        raise BedsideError(f"{where}: at most {most} leads are analysed at once; give fewer with --lead")
    return places


def _find(names: Sequence[str], lead: str, where: str) -> int:
    if lead.isdecimal() and len(lead) < 6 and int(lead) < len(names):
        return int(lead)
    if lead in names:
        return names.index(lead)
    for spell in (str.casefold, _bare, _loosest):
        for place, name in enumerate(names):
            if spell(lead) and spell(name) == spell(lead):
                return place
    word = re.compile(rf"(?<![^\W_]){re.escape(lead)}(?![^\W_])", re.IGNORECASE)
    if lead.isalpha() and len(having := [i for i, name in enumerate(names) if word.search(name)]) == 1:
        return having[0]
    raise BedsideError(f"{where}: there is no lead {lead!r}; give --lead one of: {listing(names)}")
