"""A bed's link to the ward: its flags and its start. With no broker, MQTT is never loaded."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

import click

from bedside.appliance.config import Settings
from bedside.appliance.stay import DEFAULT_WARD
from bedside.drivers.source import SourceInfo
from bedside.ui.cli._storage import Stores

if TYPE_CHECKING:
    from bedside.appliance.ward.bed import Publisher, WardSetup

_Command = TypeVar("_Command", bound=Callable[..., object])

_FLAGS = (
    ("--bed", "B", "The bed's name."),
    ("--ward", "W", "The ward's name."),
    ("--data-dir", "D", "For what outlasts a restart: ~/.local/state/bedside."),
    ("--broker", "URL", "mqtt[s]://HOST:PORT of the ward's broker."),
    ("--broker-user", "NAME", "The bed's login at the broker."),
    ("--broker-password-file", "F", "Its password, on the first line."),
    ("--broker-ca", "F", "The authority that signed the broker's certificate."),
    ("--broker-cert", "F", "The bed's client certificate."),
    ("--broker-key", "F", "That certificate's key."),
)


def ward_options(command: _Command) -> _Command:
    for flag, metavar, text in reversed(_FLAGS):
        command = click.option(flag, metavar=metavar, help=text)(command)
    return command


def ward_setup(settings: Settings) -> "WardSetup":
    from bedside.appliance.ward.bed import WardSetup
    from bedside.appliance.ward.link import Credentials
    from bedside.appliance.ward.topics import BedName

    credentials = Credentials(
        ca_file=settings.broker_ca,
        user=settings.broker_user,
        password=settings.broker_password,
        password_file=settings.broker_password_file,
        cert_file=settings.broker_cert,
        key_file=settings.broker_key,
    )
    name, limits = BedName(settings.ward or DEFAULT_WARD, settings.bed), settings.options().limits
    return WardSetup(
        settings.broker or "", name, credentials, settings.data_path, settings.remote_control, limits
    )


def start_publisher(
    settings: Settings, info: SourceInfo, stack: ExitStack, stores: Stores
) -> "Publisher | None":
    if settings.broker is None:
        return None
    from bedside.appliance.ward.bed import Publisher

    setup = replace(ward_setup(settings), data_dir=stores.folder)
    recording = stores.recorder.browser() if stores.recorder else None
    return stack.enter_context(closing(Publisher(setup, info, unit=stores.unit, recording=recording)))
