"""A window on a desktop."""

import os
from collections.abc import Sequence

import pygame

from bedside.drivers.device import DeviceError
from bedside.drivers.panel.display import CloseRequest, Exposed, Input, Key, Touch
from bedside.drivers.panel.sdl import quiet_probe

_BLIND_DRIVERS = ("offscreen", "dummy", "evdev")  # SDL falls back to these without an error
_NO_SCREEN = "no screen was found: start it from a desktop, or set display to fb or oled"


class Window:
    """An SDL window under X, Wayland or KMS. It has run under X only, and never on a real Pi."""

    input_fault = None

    def __init__(self, title: str, size: tuple[int, int], fullscreen: bool) -> None:
        # Through OpenGL, SDL would send the whole picture for every small change. KMS has no other way.
        if os.environ.get("DISPLAY") and not os.environ.get("WAYLAND_DISPLAY"):
            os.environ.setdefault("SDL_FRAMEBUFFER_ACCELERATION", "0")
        try:
            with quiet_probe():
                pygame.display.init()
            if pygame.display.get_driver() in _BLIND_DRIVERS:
                self.close()
                raise DeviceError(_NO_SCREEN)
            pygame.display.set_caption(title)
            if fullscreen:
                pygame.display.set_mode((0, 0), pygame.FULLSCREEN)
            else:
                pygame.display.set_mode(size, pygame.RESIZABLE)
        except pygame.error as error:
            self.close()
            raise DeviceError(f"{_NO_SCREEN} ({error})") from error
        pygame.display.set_allow_screensaver(False)

    @property
    def surface(self) -> pygame.Surface:
        surface = pygame.display.get_surface()
        assert surface is not None
        return surface

    def show(self, changed: Sequence[pygame.Rect], now: float) -> None:
        if changed:
            pygame.display.update(changed)

    def inputs(self, now: float) -> list[Input]:
        inputs: list[Input] = []
        for event in pygame.event.get():
            if event.type == pygame.TEXTINPUT:  # it follows its key, with dead keys and input methods applied
                key = inputs[-1] if inputs else None
                if isinstance(key, Key) and not key.text:
                    inputs[-1] = Key(key.name, event.text)
                else:
                    inputs.append(Key("", event.text))
            elif meant := _meaning(event):
                inputs.append(meant)
        return inputs

    def close(self) -> None:
        pygame.display.quit()


def _meaning(event: pygame.event.Event) -> Input | None:
    match event.type:
        case pygame.QUIT:
            return CloseRequest()
        case pygame.WINDOWEXPOSED | pygame.WINDOWSIZECHANGED:
            return Exposed()
        case pygame.MOUSEBUTTONDOWN if event.button == pygame.BUTTON_LEFT:  # SDL reports touches so too
            return Touch(*event.pos)
        case pygame.KEYDOWN if event.mod & pygame.KMOD_CTRL:
            return CloseRequest() if event.key == pygame.K_q else None
        case pygame.KEYDOWN if event.key == pygame.K_TAB and event.mod & pygame.KMOD_SHIFT:
            return Key("shift+tab")
        case pygame.KEYDOWN:
            return Key("return" if event.key == pygame.K_KP_ENTER else pygame.key.name(event.key))
    return None
