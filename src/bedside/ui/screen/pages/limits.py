"""The alarm limits: choose one, then step it."""

from functools import partial

from bedside.appliance.commands import SetLimits
from bedside.appliance.measurements import LIMITS, Limit, shown_limits
from bedside.errors import BedsideError
from bedside.ui.screen import theme
from bedside.ui.screen.layout import Area
from bedside.ui.screen.pages import switches
from bedside.ui.screen.scene import Scene
from bedside.ui.screen.view import View

_COLUMNS = 5


def draw(scene: Scene, area: Area) -> None:
    view, gap, limits = scene.view, scene.layout.gap, scene.status.limits
    groups = _groups(scene)
    offered = next((group for group in groups.values() if LIMITS[view.limit] in group), None)
    if offered is None:  # its measurement has gone
        offered = groups["Main"]
        view.limit = offered[0].key
    tabs_px = scene.layout.px(64) * len(groups) * (len(groups) > 1)
    tools, body = scene.page(
        area, f"{'Limits' if tabs_px else 'Alarm limits'} · {scene.status.patient.title()}", tabs_px
    )
    for tab, (name, group) in zip(tools.columns(*[1] * len(groups), gap=gap), groups.items(), strict=True):
        if tabs_px:
            scene.button(tab, name, partial(_choose, view, group[0].key), on=group == offered, size=14)
    rows = max(max(map(len, groups.values())) // _COLUMNS + 1, 3)
    tiles, stepper = body.rows(rows, 1, gap=gap)
    cells = tiles.grid(_COLUMNS, rows, gap)
    for cell, limit in zip(cells, offered, strict=False):
        value = f"{getattr(limits, limit.key):g} {limit.unit}"
        scene.tile(cell, limit.label, value, partial(_choose, view, limit.key), on=limit.key == view.limit)
    switches.tile(scene, cells[-1])
    down, middle, up = stepper.columns(1, 2, 1, gap=gap)
    scene.button(down, "−", partial(_step, scene, -1), "-", "[-]", size=30)
    scene.button(up, "+", partial(_step, scene, +1), "+", "=", "[+]", size=30)
    chosen = LIMITS[view.limit]
    caption, unit, (lowest, highest, _) = chosen.label, chosen.unit, chosen.range
    upper, lower = middle.inset(0, gap).rows(5, 4)
    scene.text(upper, f"{caption}  {getattr(limits, view.limit):g}", 22, theme.WHITE, "centre", bold=True)
    note = view.refusal or f"{lowest:g} to {highest:g} {unit}"
    scene.text(lower, note, 13, theme.NOTICE if view.refusal else theme.DIM, "centre")


def _groups(scene: Scene) -> dict[str, list[Limit]]:
    """Each optional measurement's have a tab, and the rest come together."""
    tabs = {row.label: list(row.limits) for row in scene.measurements if row.limits and not row.always}
    offered = shown_limits(scene.status.fitted, ecg=bool(scene.lead_names))
    return {"Main": [limit for limit in offered if not any(limit in tab for tab in tabs.values())], **tabs}


def _choose(view: View, name: str) -> None:
    view.limit, view.refusal = name, ""


def _step(scene: Scene, way: int) -> None:
    view = scene.view
    limits = view.asked_limits or scene.status.limits
    lowest, highest, step = LIMITS[view.limit].range
    old = getattr(limits, view.limit)
    new = min(max(round(old + way * step, 2), lowest), highest)
    if new == old:
        view.refusal = f"{old:g} is the {'highest' if way > 0 else 'lowest'} allowed"
        return
    try:
        view.asked_limits, view.refusal = limits.changed(**{view.limit: new}), ""
    except BedsideError:
        view.refusal = "Too close to the other limit"
    else:
        view.send(SetLimits(view.asked_limits))
