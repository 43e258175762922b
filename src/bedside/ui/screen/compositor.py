"""Repaints only where this frame's items differ from the last frame's."""

from collections.abc import Sequence

import pygame

from bedside.ui.screen.items import Item
from bedside.ui.screen.layout import Area
from bedside.ui.screen.theme import BLACK, NIGHT
from bedside.ui.screen.trace_picture import Wave

_MOST_PATCHES = 40  # beyond this, as when a page opens, one large repaint is quicker


class Layer:
    """Items from back to front, indexed once so that a layer that stays costs nothing to compare."""

    def __init__(self, items: Sequence[Item]) -> None:
        self.items = items
        self.members = frozenset(items)
        self.rects = [pygame.Rect(item.area) for item in items]


class Compositor:
    def __init__(self, dimmed: bool = False, most_patches: int = _MOST_PATCHES) -> None:
        self.dimmed, self._most_patches = dimmed, most_patches
        self._shown: Sequence[Layer] | None = None

    def draw(self, surface: pygame.Surface, layers: Sequence[Layer]) -> list[pygame.Rect]:
        """Bring the surface from the last call's picture to this one, and return the parts touched."""
        whole = surface.get_rect()
        if self._shown is None:
            patches = [whole]
        else:
            areas = {a for old, new in zip(self._shown, layers, strict=True) for a in _changed(old, new)}
            patches = [patch for area in areas if (patch := whole.clip(area))]
        if len(patches) > self._most_patches:
            patches = [patches[0].unionall(patches)]
        for patch in patches:
            surface.set_clip(patch)
            surface.fill(BLACK)
            for layer in layers:
                for i in patch.collidelistall(layer.rects):
                    surface.set_clip(patch.clip(layer.rects[i]))
                    layer.items[i].paint(surface)
            if self.dimmed:
                surface.set_clip(patch)
                surface.fill(NIGHT, patch, pygame.BLEND_RGB_MULT)
        surface.set_clip(None)
        self._shown = layers
        return patches


def _changed(old: Layer, new: Layer) -> list[Area]:
    if old is new:
        return []
    gone, areas = set(old.members - new.members), []
    waves = {item.picture: item for item in gone if isinstance(item, Wave)}
    for item in new.members - old.members:
        if isinstance(item, Wave) and (before := waves.get(item.picture)):
            gone.remove(before)
            areas += item.changed_since(before)
        else:
            areas.append(item.area)
    return areas + [item.area for item in gone]
