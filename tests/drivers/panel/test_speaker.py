import os

import numpy as np
import pytest

from bedside.drivers.device import DeviceError
from bedside.drivers.panel.sound import Sound
from bedside.drivers.panel.speaker import MixerSpeaker, SpeakerFinder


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


def test_an_unplugged_card_is_noticed_in_silence(monkeypatch, tmp_path):
    jack = " 0 [Headphones     ]: bcm2835_headpho - bcm2835 Headphones\n    bcm2835 Headphones\n"
    (cards := tmp_path / "cards").write_text(jack + " 1 [Device         ]: USB-Audio - USB Audio Device\n")
    monkeypatch.setattr("bedside.drivers.panel.speaker._CARDS", cards)
    monkeypatch.setenv("SDL_AUDIODRIVER", "disk")
    monkeypatch.setenv("SDL_DISKAUDIOFILE", str(tmp_path / "audio"))
    speaker = MixerSpeaker(22_050)
    speaker.verify()
    cards.write_text(jack)
    with pytest.raises(DeviceError, match="sound card Device is gone"):
        speaker.verify()
    speaker.close()


@pytest.mark.parametrize(("card", "skipped"), [(" 1 [Device         ]: USB-Audio", 0), ("", 4)])
def test_a_new_card_is_found_at_once_and_a_sound_server_later(monkeypatch, tmp_path, card, skipped):
    monkeypatch.setattr("bedside.drivers.panel.speaker._CARDS", cards := tmp_path / "cards")
    monkeypatch.setenv("SDL_AUDIODRIVER", "absent")
    find = SpeakerFinder(22_050)
    for _ in range(1 + skipped):
        with pytest.raises(DeviceError, match="aplay -l"):
            find()
        monkeypatch.setenv("SDL_AUDIODRIVER", "disk")
        monkeypatch.setenv("SDL_DISKAUDIOFILE", str(tmp_path / "audio"))
        cards.write_text(card)
    find().close()
