"""The twelve leads: their names, their order, and the limb leads that follow from others."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from bedside.drivers.source import Samples

# Each limb lead as so much of I and so much of II (Einthoven, Goldberger).
LIMBS = {
    "I": (1.0, 0.0),
    "II": (0.0, 1.0),
    "III": (-1.0, 1.0),
    "aVR": (-0.5, -0.5),
    "aVL": (1.0, -0.5),
    "aVF": (-0.5, 1.0),
}
STANDARD_LEADS = (*LIMBS, "V1", "V2", "V3", "V4", "V5", "V6")
_CLEAREST = ("II", "MLII", "V2", "V5", "V1", "V4", "V6", "V3", "I", "aVF", "III", "aVL", "aVR")
_SPELLINGS = {name.casefold(): name for name in STANDARD_LEADS} | {
    spelling: name for name in ("I", "II", "III") for spelling in (f"d{name.lower()}", f"d{len(name)}")
}
# A minus sign stays: -aVR is aVR upside down.
_DECORATION = re.compile(r"[(\[]?[mµμu]v[)\]]?\s*$|e[ck]g[-\s]*|lead[-\s]*|ableitung|[\s_.:]")


@dataclass(frozen=True)
class Lead:
    name: str
    samples_mv: Samples  # NaN is a gap
    rate_hz: float
    take: int = 0  # leads of one take were sampled together, from the same first sample
    derived: bool = False

    @property
    def duration_s(self) -> float:
        return len(self.samples_mv) / self.rate_hz


def standard_name(name: str) -> str | None:
    """'ECG Lead avr' as 'aVR'. A modified lead such as MLII is none of the twelve."""
    return _SPELLINGS.get(_DECORATION.sub("", name.casefold()))


def clearness(name: str) -> int:
    """For sorting leads, with the one that best shows rhythm and intervals first."""
    return (*_CLEAREST, name).index(name)


def takes(leads: Iterable[Lead]) -> list[list[Lead]]:
    """The groups whose samples lie at the same moments."""
    groups: dict[tuple[int, float, int], list[Lead]] = {}
    for lead in leads:
        groups.setdefault((lead.take, lead.rate_hz, len(lead.samples_mv)), []).append(lead)
    return list(groups.values())


def measured_names(leads: Iterable[Lead]) -> list[str]:
    """The name under which each is found in the measurements: standard if it can be, and never twice."""
    names: list[str] = []
    for lead in leads:
        name = stem = standard_name(lead.name) or lead.name
        copies = 1
        while name in names:
            copies += 1
            name = f"{stem} ({copies})"
        names.append(name)
    return names


def complete(leads: Iterable[Lead]) -> list[Lead]:
    """In standard order under standard names, with the limb leads that two of one take imply.

    Other leads follow as given. A name that comes twice is numbered, so that each is found by its name.
    """
    recorded = [lead for lead in leads if not lead.derived]
    named = {
        name: replace(lead, name=name, samples_mv=np.asarray(lead.samples_mv, np.float64))
        for name, lead in zip(measured_names(recorded), recorded, strict=True)
    }
    for take in takes(named[name] for name in LIMBS if name in named and _has_signal(named[name])):
        if len(take) >= 2:
            a, b = take[:2]
            for name in LIMBS.keys() - named.keys():
                of_a, of_b = np.linalg.solve(np.array([LIMBS[a.name], LIMBS[b.name]]).T, LIMBS[name])
                named[name] = Lead(name, of_a * a.samples_mv + of_b * b.samples_mv, a.rate_hz, a.take, True)
    return [named.pop(name) for name in STANDARD_LEADS if name in named] + list(named.values())


def _has_signal(lead: Lead) -> bool:
    """A dead channel would make every derived lead a likely-looking copy of the other."""
    known = lead.samples_mv[np.isfinite(lead.samples_mv)]
    return bool(len(known) and np.ptp(known))
