"""The kernel's sound cards, and which of them gets the alarms.

A Pi's own HDMI ports and jack accept sound whether or not a speaker is behind them, so they are used only
when the settings name them.
"""

import os
import re
from dataclasses import dataclass
from pathlib import Path

from bedside.drivers.device import DeviceError

FOLDER = Path("/proc/asound")
OWN_CONFIGURATIONS = ("/etc/asound.conf", "~/.asoundrc")

_CARD = re.compile(r"^ ?(\d+) \[(\S+) *\]: (.*?)(?: - (.*))?$", re.MULTILINE)


@dataclass(frozen=True)
class SoundCard:
    number: int
    name: str  # as `aplay -l` shows it after the number
    driver: str
    title: str

    @property
    def is_usb(self) -> bool:
        return self.driver == "USB-Audio"

    @property
    def is_hdmi(self) -> bool:
        return "hdmi" in f"{self.driver} {self.title}".lower()

    @property
    def is_on_pi(self) -> bool:
        return self.driver.startswith(("vc4", "bcm2835_"))

    @property
    def is_exclusive(self) -> bool:
        """vc4 takes only IEC 958 frames, which dmix cannot mix, so only one process can play."""
        return self.driver.startswith("vc4")

    @property
    def device(self) -> str:
        """ALSA's name for it. The screen's process must be able to play too, for MONITOR STOPPED."""
        if self.is_on_pi:  # the firmware mixes by itself, and ALSA's default for vc4 makes those frames
            return f"sysdefault:CARD={self.name}"
        return f"plug:'dmix:CARD={self.name}'"


def sound_cards() -> list[SoundCard]:
    """Those that can play."""
    try:
        listed = _CARD.findall((FOLDER / "cards").read_text(errors="replace"))
    except OSError:
        return []
    cards = [SoundCard(int(number), *texts) for number, *texts in listed]
    return [card for card in cards if any(FOLDER.glob(f"card{card.number}/pcm*p"))]


def named_card(cards: list[SoundCard], wanted: str) -> SoundCard:
    """`wanted` is a card's name, "usb" or "hdmi"."""
    kinds = {"usb": [card for card in cards if card.is_usb], "hdmi": [card for card in cards if card.is_hdmi]}
    found = [card for card in cards if card.name.lower() == wanted.lower()] or kinds.get(wanted.lower())
    if not found:
        raise DeviceError(f"no sound card {wanted}: check its cable{_other_choices(cards)}")
    return found[0]


def is_default_safe(cards: list[SoundCard]) -> bool:
    """Whether ALSA's default can be left to decide: its owner has set it, or this is no Pi."""
    if "AUDIODEV" in os.environ or any(os.path.exists(os.path.expanduser(p)) for p in OWN_CONFIGURATIONS):  # noqa: PTH110, PTH111
        return True
    return not cards or (cards[0].number == 0 and not any(card.is_on_pi for card in cards))


def added_card(cards: list[SoundCard]) -> SoundCard:
    """A USB speaker, or else another card that somebody has fitted."""
    fitted = sorted((card for card in cards if not card.is_on_pi), key=lambda card: not card.is_usb)
    if not fitted:
        raise DeviceError(f"no USB speaker: plug one in{_other_choices(cards)}")
    return fitted[0]


def _other_choices(cards: list[SoundCard]) -> str:
    return f", or set sound_card to {' or '.join(card.name for card in cards)}" if cards else ""
