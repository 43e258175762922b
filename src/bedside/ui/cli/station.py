"""`bedside station`: wires a broker, the station and its page together."""

import asyncio
import os
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import click

from bedside.appliance.config import default_data_dir
from bedside.appliance.ward.broker import embedded_broker
from bedside.appliance.ward.link import Credentials
from bedside.appliance.ward.station.central import CentralStation
from bedside.appliance.ward.station.retention import DEFAULT_KEEP_DAYS, MOST_KEEP_DAYS
from bedside.appliance.ward.topics import BedName
from bedside.drivers.systemd import Service
from bedside.errors import BedsideError
from bedside.ui.cli._web import PATH, PORT, access_options, run_until_stopped
from bedside.ui.web.common.server import Access
from bedside.ui.web.station.app import serve

_USUAL_BROKER_PORT = 1883


@click.command("station")
@click.option("--broker", metavar="URL", help="mqtt[s]://HOST:PORT. With none, one is started on loopback.")
@click.option("--ward", metavar="W", help="Show this ward only.")
@click.option("--data-dir", type=PATH, metavar="D", help="For the log: ~/.local/state/bedside.")
@click.option("--broker-user", metavar="NAME", help="The station's login at the broker.")
@click.option("--broker-password-file", metavar="F", help="Its password, on the first line.")
@click.option("--broker-ca", metavar="F", help="The authority that signed the broker's certificate.")
@click.option("--broker-cert", metavar="F", help="The station's client certificate.")
@click.option("--broker-key", metavar="F", help="That certificate's key.")
@click.option("--broker-port", type=PORT, metavar="N", help="Of the embedded broker: 1883 if that is free.")
@click.option("--screen-socket", type=PATH, metavar="F", help="Make this socket, for station-screen.")
@click.option(
    "--keep-days",
    type=click.IntRange(1, MOST_KEEP_DAYS),
    default=DEFAULT_KEEP_DAYS,
    metavar="N",
    help=f"Erase a past stay after this many days of running: {DEFAULT_KEEP_DAYS}.",
)
@access_options(default_port=8080)
def command(
    access: Access,
    broker: str | None,
    ward: str | None,
    data_dir: Path | None,
    broker_port: int | None,
    keep_days: int,
    screen_socket: Path | None,
    **login: str | None,
) -> None:
    """Show a ward's beds on one page in a browser, and keep their alarm log."""
    if ward is not None:
        BedName(ward, "any")  # refuses what no ward can be called
    if broker is None and any(login.values()):
        raise BedsideError("the embedded broker takes no credentials; give --broker URL")
    if broker is not None and broker_port is not None:
        raise BedsideError("--broker-port is for the embedded broker; put the port in --broker's URL")
    credentials = Credentials(
        ca_file=login["broker_ca"],
        user=login["broker_user"],
        password_file=login["broker_password_file"],
        cert_file=login["broker_cert"],
        key_file=login["broker_key"],
    )
    folder = data_dir or default_data_dir()
    if os.path.isfile(folder):  # noqa: PTH113 - a slip in the flag; a failing disk must not raise here
        raise BedsideError(f"{folder} is a file; choose another --data-dir")
    with ExitStack() as stack:
        url = _start_broker(stack, broker_port) if broker is None else broker

        def ready(page: str) -> None:
            click.echo(page)
            if broker is None:
                click.echo(f"bedside: beds on this machine join with: bedside run --broker {url}", err=True)

        alive = Service().alive
        run_until_stopped(
            lambda stop: serve(
                CentralStation(url, credentials, ward, folder, keep_days),
                access,
                folder,
                ready,
                stop,
                alive,
                screen_socket,
            )
        )


@contextmanager
def serving(
    broker_url: str, *, port: int, data_dir: Path | str, screen_socket: Path | None = None
) -> Iterator[str]:
    """Run a station on loopback in a thread, and yield its page's URL. Port 0 picks a free one."""
    started: Future[str] = Future()
    stop, loop, folder = asyncio.Event(), asyncio.new_event_loop(), Path(data_dir)

    def run() -> None:
        try:
            with asyncio.Runner(loop_factory=lambda: loop) as runner:
                central = CentralStation(broker_url, None, None, folder)
                runner.run(
                    serve(
                        central, Access(port), folder, started.set_result, stop, screen_socket=screen_socket
                    )
                )
        except Exception as error:
            if started.done():
                raise
            started.set_exception(error)

    thread = threading.Thread(target=run, name="station", daemon=True)
    thread.start()
    try:
        yield started.result()
    finally:
        with suppress(RuntimeError):  # it has ended already
            loop.call_soon_threadsafe(stop.set)
        thread.join()


def _start_broker(stack: ExitStack, port: int | None) -> str:
    if port is None:
        with suppress(BedsideError):
            return stack.enter_context(embedded_broker(_USUAL_BROKER_PORT))
    return stack.enter_context(embedded_broker(port or 0))
