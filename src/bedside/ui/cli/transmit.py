"""`bedside transmit`: the sending end of a telemetry pair."""

import logging
import signal
from contextlib import ExitStack, closing
from pathlib import Path

import click

from bedside.appliance.config import load_settings
from bedside.drivers.link import open_transmitter
from bedside.drivers.sources import open_source
from bedside.errors import BedsideError
from bedside.ui.cli._shared import config_option, lead_option, rate_option, units_option


@click.command("transmit")
@click.argument("destination", metavar="serial:PORT|xbee:PORT")
@config_option
@click.option("--source", metavar="S", help="A chip, a port, a file, or sim[:scenario].")
@lead_option
@rate_option
@units_option
@click.option("--duration", type=float, metavar="SECONDS", help="Stop after this much signal.")
def command(destination: str, config: Path | None, **flags: object) -> None:
    """Send a source to another Bedside, in real time. This end analyses nothing and sounds no alarm.

    Options follow the port, as in 'xbee:/dev/ttyUSB0?address=0013A20040A1B2C3&baud=57600'.
    """
    settings = load_settings(config, **flags)
    if settings.source is None:
        raise BedsideError("there is no source; give --source CHIP, or --source sim for the simulator")
    with ExitStack() as stack:
        source = open_source(
            settings.source, leads=settings.lead, rate_hz=settings.rate, units=settings.units
        )
        transmitter = open_transmitter(destination, stack.enter_context(closing(source)))
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            stack.callback(signal.signal, number, signal.signal(number, lambda *_: transmitter.stop()))
        log, handler = logging.getLogger("bedside"), logging.StreamHandler()
        handler.setFormatter(logging.Formatter("bedside: %(message)s"))
        log.addHandler(handler)
        stack.callback(log.removeHandler, handler)

        stack.enter_context(closing(transmitter)).connect()
        click.echo(f"Sending{' a DEMO' * source.info.demo}: {transmitter.load}", err=True)
        click.echo(f"Receive it with: bedside run --source '{transmitter.receiver_spec}'", err=True)
        sent = transmitter.run(settings.duration)
    click.echo(f"{sent.frames} frames, {sent.lost} known to be lost")
