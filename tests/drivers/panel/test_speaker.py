import os

import numpy as np
import pygame
import pytest

from bedside.drivers.device import DeviceError
from bedside.drivers.panel.sound import Sound
from bedside.drivers.panel.speaker import MixerSpeaker, SpeakerFinder

JACK = "Headphones     ]: bcm2835_headpho - bcm2835 Headphones"
HDMI = "vc4hdmi0       ]: vc4-hdmi - vc4-hdmi-0"
FIRMWARE_HDMI = "HDMI           ]: bcm2835_hdmi - bcm2835 HDMI"
USB = "Device         ]: USB-Audio - USB Audio Device"
MICROPHONE = "Camera         ]: USB-Audio - Web Camera"
I2S = "MAX98357A      ]: simple-card - MAX98357A"
PC = "PCH            ]: HDA-Intel - HDA Intel PCH"


class Alsa:
    """/proc/asound, and a record of the device that SDL was asked for. The sound itself goes to a file."""

    def __init__(self, monkeypatch, folder):
        self._folder, self.opened, self.works = folder, [], True
        monkeypatch.setattr("bedside.drivers.panel.sound_cards.FOLDER", folder)
        monkeypatch.setattr("bedside.drivers.panel.sound_cards.OWN_CONFIGURATIONS", [folder / "asound.conf"])
        for name in ("XDG_RUNTIME_DIR", "PULSE_SERVER", "AUDIODEV"):
            monkeypatch.delenv(name, raising=False)
        monkeypatch.setenv("SDL_DISKAUDIOFILE", str(folder / "audio"))
        monkeypatch.setenv("SDL_AUDIODRIVER", "disk")
        init = pygame.mixer.init

        def recorded(*arguments, **more):
            self.opened.append(os.environ.get("AUDIODEV", "default"))
            os.environ["SDL_AUDIODRIVER"] = "disk" if self.works else "absent"
            init(*arguments, **more)

        monkeypatch.setattr(pygame.mixer, "init", recorded)

    def fit(self, *cards):
        for number, card in enumerate(cards):
            (self._folder / f"card{number}" / f"pcm0{'c' if card == MICROPHONE else 'p'}").mkdir(
                parents=True, exist_ok=True
            )
        lines = (f" {number} [{card}\n          its long name\n" for number, card in enumerate(cards) if card)
        (self._folder / "cards").write_text("".join(lines))


@pytest.fixture
def alsa(monkeypatch, tmp_path):
    return Alsa(monkeypatch, tmp_path)


@pytest.mark.parametrize("driver", ["dummy", "absent"])
def test_a_device_that_nobody_hears_is_no_device(monkeypatch, capfd, driver):
    monkeypatch.setenv("SDL_AUDIODRIVER", driver)
    with pytest.raises(DeviceError):
        MixerSpeaker(22_050)
    assert capfd.readouterr().err == ""


def test_the_samples_reach_the_device_at_the_gain(monkeypatch, tmp_path):
    os.mkfifo(pipe := tmp_path / "audio")
    monkeypatch.setenv("SDL_AUDIODRIVER", "disk")
    monkeypatch.setenv("SDL_DISKAUDIOFILE", str(pipe))
    with os.fdopen(os.open(pipe, os.O_RDWR), "rb") as device:
        speaker = MixerSpeaker(22_050)
        speaker.play(Sound(np.full(500, 8000, np.int16), ()), 0.5)
        chunks = (np.frombuffer(device.read(2048), np.int16) for _ in range(200))
        heard = next(chunk for chunk in chunks if chunk.any())
        speaker.close()
    assert heard[heard != 0].tolist() == [4000] * 500
    with pytest.raises(DeviceError):
        speaker.play(Sound(np.zeros(10, np.int16), ()), 1.0)


@pytest.mark.parametrize(
    ("cards", "setting", "device"),
    [
        ((HDMI, JACK, MICROPHONE, I2S, USB), None, "plug:'dmix:CARD=Device'"),
        ((None, I2S), None, "plug:'dmix:CARD=MAX98357A'"),  # the first place is kept for USB
        ((PC, USB), None, "default"),
        ((HDMI, USB), "hdmi", "sysdefault:CARD=vc4hdmi0"),
        ((USB, FIRMWARE_HDMI), "HDMI", "sysdefault:CARD=HDMI"),
        ((USB, JACK), "headphones", "sysdefault:CARD=Headphones"),
    ],
)
def test_usb_comes_first_and_the_pis_own_outputs_only_by_name(alsa, cards, setting, device):
    alsa.fit(*cards)
    MixerSpeaker(22_050, setting).close()
    assert alsa.opened == [device]
    assert "AUDIODEV" not in os.environ


def test_alarms_never_go_unasked_to_a_port_that_may_be_silent(alsa, tmp_path):
    alsa.fit(HDMI, JACK)
    with pytest.raises(DeviceError, match=r"no USB speaker.*sound_card to vc4hdmi0 or Headphones"):
        MixerSpeaker(22_050)
    with pytest.raises(DeviceError, match="no sound card Device"):
        MixerSpeaker(22_050, "Device")
    (tmp_path / "asound.conf").touch()  # its owner has chosen
    MixerSpeaker(22_050).close()
    assert alsa.opened == ["default"]


def test_an_unplugged_card_is_noticed_in_silence_and_taken_again(alsa):
    alsa.fit(JACK, USB)
    speaker = (find := SpeakerFinder(22_050))()
    speaker.verify()
    alsa.fit(JACK)
    with pytest.raises(DeviceError, match="sound card Device is gone"):
        speaker.verify()
    speaker.close()
    for _ in range(2):
        with pytest.raises(DeviceError, match="no USB speaker"):
            find()
    alsa.fit(JACK, USB)
    find().close()


def test_a_sound_server_is_looked_for_only_now_and_then(alsa):
    alsa.works, find = False, SpeakerFinder(22_050)
    for _ in range(6):
        with pytest.raises(DeviceError, match="aplay -l"):
            find()
    assert len(alsa.opened) == 2
