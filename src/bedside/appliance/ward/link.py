"""From a broker's URL and credentials to a configured MQTT client, and why a connection fails."""

import ipaddress
import socket
import ssl
import sys
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from bedside.errors import BedsideError

KEEPALIVE_S = 3  # a stalled broker is noticed within twice this
CONNECT_WITHIN_S = 3.0
RETRY_EVERY_S = 1, 2  # first, and at most: an alarm should not wait for a long back-off

_PORTS = {"mqtt": 1883, "mqtts": 8883}
_MAX_PASSWORD_BYTES = 1024
_DATE_ERRORS = (9, 10)  # OpenSSL's "not yet valid" and "has expired"


@dataclass(frozen=True, repr=False)
class Credentials:
    """Paths are PEM files. With no `ca_file`, the system's authorities are trusted."""

    ca_file: str | None = None
    user: str | None = None
    password: str | None = None
    password_file: str | None = None
    cert_file: str | None = None
    key_file: str | None = None  # None: the key is in `cert_file`


@dataclass(frozen=True)
class Address:
    host: str
    port: int
    tls: bool

    @property
    def is_private(self) -> bool:
        """Nobody on the network can read along, so it may carry a patient's name."""
        try:
            return self.tls or ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host == "localhost"

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def parse_url(url: str) -> Address:
    if "@" in url:  # not echoed, since it may hold a password
        raise BedsideError(
            "the broker's URL holds a login; give the user and the password file apart from it"
        )
    try:
        parts = urlsplit(url.strip())
        host, port = parts.hostname or "", parts.port
        host.encode("idna")
        bare = not (parts.path.strip("/") or parts.query or parts.fragment)
        if parts.scheme in _PORTS and host.isprintable() and host.split() == [host] and port != 0 and bare:
            return Address(host, port or _PORTS[parts.scheme], parts.scheme == "mqtts")
    except ValueError:
        pass
    raise BedsideError(f"the broker is {url!r}; write it as mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS")


def make_client(
    url: str, credentials: Credentials | None = None, client_id: str = "", *, clean_session: bool = True
) -> Client:
    """A client aimed at the broker. Set its callbacks and will; `loop_start` then connects, and retries."""
    address, credentials = parse_url(url), credentials or Credentials()
    client = Client(CallbackAPIVersion.VERSION2, client_id, clean_session)
    client.suppress_exceptions = True  # or one in a callback would end the network thread
    client.connect_timeout = CONNECT_WITHIN_S
    client.max_inflight_messages = 0  # no limit but the caller's, so an alarm never queues behind events
    client.reconnect_delay_set(*RETRY_EVERY_S)
    if address.tls:
        client.tls_set_context(_tls_context(credentials))
    elif credentials.ca_file or credentials.cert_file or credentials.key_file:
        raise BedsideError(f"certificates are given, but mqtt://{address} has no TLS; write mqtts://")
    password = _password(credentials)
    if credentials.user:
        client.username_pw_set(credentials.user, password)
    elif password is not None:
        raise BedsideError("the broker's password is given without a user; give the user too")
    client.on_socket_open = _send_at_once
    client.connect_async(address.host, address.port, KEEPALIVE_S)
    return client


def why_unreachable(address: Address, error: BaseException | None = None) -> str:
    """One line with what to check. Within `on_connect_fail`, the error is found by itself."""
    match error := error or sys.exception():
        case ssl.SSLCertVerificationError():
            check = "this unit's date" if error.verify_code in _DATE_ERRORS else "the CA file and host name"
            return f"{address} is not trusted ({error.verify_message.rstrip('.')}); check {check}"
        case ssl.SSLError() | ConnectionResetError() if address.tls:
            return f"TLS with {address} failed; check the port and the client certificate"
        case socket.gaierror():
            return f"{address.host} is not found; check the broker's name and the network"
        case ConnectionRefusedError():
            return f"nothing listens at {address}; check that the broker runs"
    return f"no answer from {address}; check the network and the broker"


def why_refused(address: Address, reason: ReasonCode) -> str:
    """For a failure in `on_connect`."""
    return f"{address} refuses the login ({str(reason).lower()}); check the user, password or certificate"


def why_dropped(address: Address) -> str:
    """For a connection that ends before the broker has answered."""
    check = "the client certificate" if address.tls else "whether it needs mqtts://"
    return f"{address} does not answer as a broker; check that it runs, and {check}"


def why_discarded(address: Address) -> str:
    """For a bed that does not hear its own status."""
    return f"{address} discards this bed's messages; check that ward and bed match its credentials"


def _send_at_once(_client: Client, _userdata: object, connection: object) -> None:
    """Nagle's algorithm would hold an alarm back until the packet before it is acknowledged."""
    if isinstance(connection, socket.socket):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


def _password(credentials: Credentials) -> str | None:
    if credentials.password_file is None:
        return credentials.password
    if credentials.password is not None:
        raise BedsideError("the broker has both a password and a password file; give only one")
    path = credentials.password_file
    try:
        with Path(path).open("rb") as file:
            password = file.readline(_MAX_PASSWORD_BYTES).decode("utf-8-sig").rstrip("\r\n")
    except OSError as error:
        raise BedsideError(f"{path}: {error.strerror}; check the path of the password file") from None
    except UnicodeDecodeError:
        password = ""
    if not password:
        raise BedsideError(f"{path} holds no password; write it on the first line, in UTF-8")
    return password


def _tls_context(credentials: Credentials) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=credentials.ca_file)
    except OSError as error:
        raise _unusable(credentials.ca_file, error, "the CA's certificate in PEM") from None
    if credentials.key_file and not credentials.cert_file:
        raise BedsideError("a client key is given without its certificate; give the certificate too")
    if credentials.cert_file:
        try:
            context.load_cert_chain(credentials.cert_file, credentials.key_file, password="")  # never prompt
        except OSError as error:
            files = " and ".join(filter(None, (credentials.cert_file, credentials.key_file)))
            raise _unusable(files, error, "a certificate and its unencrypted key in PEM") from None
    return context


def _unusable(path: str | None, error: OSError, wanted: str) -> BedsideError:
    cause = "not usable" if isinstance(error, ssl.SSLError) else error.strerror
    return BedsideError(f"{path}: {cause}; give {wanted}")
