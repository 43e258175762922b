"""Runs a station behind its page."""

import asyncio
from collections.abc import Callable
from pathlib import Path

from bedside.appliance.ward.station.central import CentralStation, Update
from bedside.appliance.ward.station.screen_feed import ScreenFeed
from bedside.ui.web.common.server import Access, application, listening
from bedside.ui.web.station import browser_date, patient_routes
from bedside.ui.web.station.disclosure_routes import DisclosureRoutes
from bedside.ui.web.station.print_routes import PrintRoutes
from bedside.ui.web.station.routes import Routes
from bedside.ui.web.station.viewers import Viewers


async def serve(
    central: CentralStation,
    access: Access,
    data_dir: Path,
    on_ready: Callable[[str], None],
    stop: asyncio.Event,
    on_step: Callable[[float], None] = lambda _clock_s: None,
    screen_socket: Path | None = None,
) -> None:
    """Until `stop` is set. If the station fails, the server ends too, so that no stale answer is given."""
    screens = ScreenFeed(screen_socket, central.staff) if screen_socket else None
    try:
        app = application(access, Path(__file__).parent / "static", data_dir / "station-sessions.json")
        viewers = Viewers(central)
        Routes(central, viewers).install(app)
        patient_routes.install(app, central)
        DisclosureRoutes(central).install(app)
        PrintRoutes(central).install(app)
        browser_date.install(app, data_dir)

        def tell(update: Update) -> None:
            viewers.tell(update)
            if screens:
                screens.tell(update)
            on_step(update.clock_s)

        async with listening(app, access) as url, asyncio.TaskGroup() as tasks:
            running = tasks.create_task(central.run(tell))
            on_ready(url)
            await stop.wait()
            running.cancel()
    finally:
        if screens:
            screens.close()
        await central.close()
