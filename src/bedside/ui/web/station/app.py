"""Runs a station behind its page."""

import asyncio
from collections.abc import Callable
from pathlib import Path

from bedside.appliance.ward.station.central import Central
from bedside.ui.web.common.server import Access, application, listening
from bedside.ui.web.station.routes import Routes
from bedside.ui.web.station.viewers import Viewers


async def serve(
    central: Central, access: Access, data_dir: Path, on_ready: Callable[[str], None], stop: asyncio.Event
) -> None:
    """Until `stop` is set. If the station fails, the server ends too, so that no stale answer is given."""
    try:
        app = application(access, Path(__file__).parent / "static", data_dir / "station-sessions.json")
        viewers = Viewers(central)
        Routes(central, viewers).install(app)
        async with listening(app, access) as url, asyncio.TaskGroup() as tasks:
            running = tasks.create_task(central.run(viewers.tell))
            on_ready(url)
            await stop.wait()
            running.cancel()
    finally:
        await central.close()
