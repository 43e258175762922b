#!/usr/bin/env python3
"""Set up a ward's Mosquitto, and issue and revoke the credentials of its beds and stations.

Run it on the broker's machine, with the Python that has Bedside. It needs openssl and mosquitto_passwd.
"""

import ipaddress
import os
import re
import secrets
import shutil
import ssl
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from string import Template
from typing import Literal

import click
import msgspec

from bedside.appliance.ward.topics import ROOT, BedName, level
from bedside.errors import BedsideError

_VALID_DAYS = "3650"  # a monitor must not drop off the ward because a year has passed, or its clock is slow
_DAY_S = 86400
_PAGE_VALID_S = 820 * _DAY_S  # Apple's devices refuse a server's certificate of over 825 days
_PAGE_RENEW_S = 30 * _DAY_S
_OTHER_CLOCK_ERROR_S = 365 * _DAY_S  # a browser or a computer that is this far ahead locks nobody out
# Before OpenSSL 3.4, only its `ca` command takes a start date.
_AUTHORITY = """[ca]
default_ca = ward
[ward]
database = {scratch}/index
new_certs_dir = {scratch}
rand_serial = yes
default_md = sha256
policy = names
[names]
commonName = supplied
[page]
keyUsage = critical,digitalSignature
extendedKeyUsage = serverAuth
authorityKeyIdentifier = keyid
subjectAltName = {names}
"""
_NEW_KEY = ("-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes")
_BED_ACCESS = {
    "status": "readwrite",  # hearing its own status tells a bed that it gets through
    "command": "read",
    **dict.fromkeys(("vitals", "alarms", "events", "wave/+", "reply"), "write"),
}
_PACKAGES = {"openssl": "openssl", "mosquitto_passwd": "mosquitto"}


class Login(msgspec.Struct, frozen=True):
    role: Literal["bed", "station", "bridge"]
    ward: str
    name: str
    password_hash: str | None = None  # None: it has a certificate


class Registry(msgspec.Struct):
    """What `passwords` and `acl` are written from."""

    host: str
    port: int
    certificate_port: int
    logins: dict[str, Login] = {}  # by user
    version: Literal[1] = 1


_PATH = click.Path(path_type=Path)
_folder = click.argument("folder", type=_PATH)
_ward = click.option("--ward", required=True, help="The ward's name, as in its beds' settings.")
_out = click.option("--out", required=True, type=_PATH, help="A new folder for the files.")
_certificate = click.option(
    "--certificate", is_flag=True, help="A client certificate in place of a password."
)
_PORT = click.IntRange(1, 65535)


@click.group(help=__doc__)
def _commands() -> None:
    os.umask(0o077)


@_commands.command()
@_folder
@click.option("--host", "hosts", required=True, multiple=True, help="A name or address that beds will dial.")
@click.option("--port", type=_PORT, default=8883, help="For passwords.")
@click.option("--certificate-port", type=_PORT, default=8884, help="For client certificates.")
@click.option("--listen", default="", metavar="ADDRESS", help="Listen only here.")
def init(folder: Path, hosts: tuple[str, ...], port: int, certificate_port: int, listen: str) -> None:
    """Make the ward's authority, the broker's certificate and its configuration in FOLDER."""
    folder = folder.absolute()
    names = ",".join(map(_alternative_name, hosts))
    if port == certificate_port:
        raise BedsideError(f"both ports are {port}; give --certificate-port another")
    _new_folder(folder)
    _run(
        *("openssl", "req", "-x509", *_NEW_KEY, "-days", _VALID_DAYS),
        *("-subj", f"/CN=Bedside ward {secrets.token_hex(4)}", "-addext", "keyUsage=critical,keyCertSign"),
        *("-keyout", folder / "ca.key", "-out", folder / "ca.crt"),
    )
    _sign(folder, folder / "broker", "broker", f"extendedKeyUsage=serverAuth\nsubjectAltName={names}")
    template = Template(Path(__file__).with_name("mosquitto.conf").read_text())
    blanks = {"folder": folder, "port": port, "certificate_port": certificate_port, "listen": listen}
    (folder / "mosquitto.conf").write_text(template.substitute(blanks))
    _save(folder, Registry(hosts[0], port, certificate_port))
    for name in (".", "mosquitto.conf", "ca.crt", "broker.crt", "broker.key"):
        _show_to_broker(folder / name)
    click.echo(f"start the broker with: mosquitto -c {folder / 'mosquitto.conf'}")


@_commands.command()
@_folder
@_ward
@click.option("--bed", "name", required=True, help="The bed's name.")
@_out
@_certificate
def bed(folder: Path, ward: str, name: str, out: Path, certificate: bool) -> None:
    """Issue a bed's credentials, in place of any that it had."""
    url, files = _issue(folder, Login("bed", ward, name), out, certificate)
    settings = {"ward": ward, "bed": name, "broker": url} | {f"broker_{k}": v for k, v in files.items()}
    lines = (f"{key} = {msgspec.json.encode(value).decode()}\n" for key, value in settings.items())
    (out / "bed.toml").write_text("".join(lines), "utf-8")
    click.echo(f"copy {out} to the bed, and there: bedside run --config bed.toml --source SOURCE")


@_commands.command()
@_folder
@_ward
@click.option("--name", default="main", help="To tell a ward's stations apart.")
@_out
@_certificate
def station(folder: Path, ward: str, name: str, out: Path, certificate: bool) -> None:
    """Issue a station's credentials, in place of any that it had."""
    url, files = _issue(folder, Login("station", ward, name), out, certificate)
    flags = " ".join(f"--broker-{key.replace('_', '-')} {value}" for key, value in files.items())
    click.echo(f"copy {out} to the station, and there: bedside station --broker {url} {flags}")


@_commands.command()
@_folder
@_ward
@_out
def bridge(folder: Path, ward: str, out: Path) -> None:
    """At a central broker, issue the credentials with which a ward's own broker speaks for all its beds."""
    _, files = _issue(folder, Login("bridge", ward, "bridge"), out, certificate=False)
    click.echo(f"copy {out} to the ward's broker, and give its bridge: remote_username {files['user']}")


@_commands.command()
@_folder
@click.option("--out", required=True, type=_PATH, help="The folder for page.crt and page.key.")
@click.option("--browser-date", type=_PATH, help="The file of that name in the station's data folder.")
@click.option("--saved-file", "saved", type=_PATH, multiple=True, help="One that another computer has dated.")
def page(folder: Path, out: Path, browser_date: Path | None, saved: tuple[Path, ...]) -> None:
    """Issue the certificate of the station's page, or renew it if that is due. Run it daily.

    With no time server this machine's clock may be years slow, so the last two options tell it the date.
    """
    _load(folder)
    seen_s = [0.0, *(path.stat().st_mtime for path in saved if path.exists())]
    with suppress(OSError, ValueError):
        seen_s += [int(browser_date.read_text())] if browser_date else []
    start_s = max(time.time() - _PAGE_RENEW_S, max(seen_s) - _OTHER_CLOCK_ERROR_S)
    if abs(start_s - _page_start_s(folder)) > _PAGE_RENEW_S:
        _sign_page(folder, start_s)
    out.mkdir(0o750, parents=True, exist_ok=True)
    for name in ("page.key", "page.crt"):
        data = (folder / name).read_bytes()
        if not (out / name).exists() or (out / name).read_bytes() != data:
            (new := out / f"{name}.new").write_bytes(data)
            shutil.chown(new, group=out.stat().st_gid)
            new.chmod(0o640)
            new.replace(out / name)
    click.echo(f"give the station: --tls-cert {out / 'page.crt'} --tls-key {out / 'page.key'}")


@_commands.command("list")
@_folder
def list_logins(folder: Path) -> None:
    """Print each user, with its ward and its name."""
    for user, login in _load(folder).logins.items():
        click.echo(f"{user}\t{login.ward}\t{login.name}")


@_commands.command()
@_folder
@click.argument("user")
def revoke(folder: Path, user: str) -> None:
    """Take all access from USER."""
    registry = _load(folder)
    if registry.logins.pop(user, None) is None:
        raise BedsideError(f"there is no user {user}; see the command list")
    _save(folder, registry)
    _remind()


def _issue(folder: Path, login: Login, out: Path, certificate: bool) -> tuple[str, dict[str, str]]:
    """Each issue is a new user, so an earlier certificate is left with no access."""
    BedName(login.ward, login.name)
    registry, user = _load(folder), f"{login.role}-{secrets.token_hex(4)}"
    _new_folder(out)
    shutil.copyfile(folder / "ca.crt", out / "ca.crt")
    others = {
        u: o for u, o in registry.logins.items() if msgspec.structs.replace(o, password_hash=None) != login
    }
    if certificate:
        _sign(folder, out / "client", user, "extendedKeyUsage=clientAuth")
        port, files = registry.certificate_port, {"cert": "client.crt", "key": "client.key"}
    else:
        password = secrets.token_urlsafe(24)
        (out / "password").write_text(f"{password}\n")
        login = msgspec.structs.replace(login, password_hash=_hashed(password, folder))
        port, files = registry.port, {"user": user, "password_file": "password"}
    registry.logins = {**others, user: login}
    _save(folder, registry)
    _remind()
    host = f"[{registry.host}]" if ":" in registry.host else registry.host
    return f"mqtts://{host}:{port}", {"ca": "ca.crt", **files}


def _rules(user: str, login: Login) -> str:
    ward = f"{ROOT}/{level(login.ward)}"
    if login.role == "station":
        rules = [f"read {ward}/#", f"write {ward}/+/command"]
    elif login.role == "bridge":
        rules = [f"{access} {ward}/+/{kind}" for kind, access in _BED_ACCESS.items()]
    else:
        rules = [f"{access} {ward}/{level(login.name)}/{kind}" for kind, access in _BED_ACCESS.items()]
    return f"\nuser {user}\n" + "".join(f"topic {rule}\n" for rule in rules)


def _load(folder: Path) -> Registry:
    try:
        return msgspec.json.decode((folder / "registry.json").read_bytes(), type=Registry)
    except FileNotFoundError:
        raise BedsideError(f"{folder} holds no ward; make one with the command init") from None
    except msgspec.DecodeError as error:
        raise BedsideError(f"{folder / 'registry.json'}: {error}; restore it from a backup") from None


def _save(folder: Path, registry: Registry) -> None:
    logins = registry.logins.items()
    texts = {
        "registry.json": msgspec.json.format(msgspec.json.encode(registry)).decode(),
        "passwords": "".join(
            f"{user}:{login.password_hash}\n" for user, login in logins if login.password_hash
        ),
        # With no rule at all, Mosquitto would allow everything.
        "acl": "# Written by credentials.py.\ntopic deny #\n" + "".join(_rules(*pair) for pair in logins),
    }
    for name, text in texts.items():
        (new := folder / f"{name}.new").write_text(text, "utf-8")
        if name != "registry.json":
            _show_to_broker(new)
        new.replace(folder / name)


def _sign(folder: Path, stem: Path, name: str, extensions: str) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        request, more = Path(scratch, "request"), Path(scratch, "extensions")
        more.write_text(f"keyUsage=critical,digitalSignature\nauthorityKeyIdentifier=keyid\n{extensions}\n")
        _run("openssl", "req", *_NEW_KEY, "-subj", f"/CN={name}", "-keyout", f"{stem}.key", "-out", request)
        _run(
            *("openssl", "x509", "-req", "-in", request, "-extfile", more, "-days", _VALID_DAYS),
            *("-CA", folder / "ca.crt", "-CAkey", folder / "ca.key", "-out", f"{stem}.crt"),
            *("-set_serial", f"0x{secrets.token_hex(16)}"),
        )


def _page_start_s(folder: Path) -> float:
    """0 if there is no certificate, or a power cut has spoilt it."""
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(folder / "page.crt", folder / "page.key")
    except OSError:
        for name in ("page.crt", "page.key"):
            (folder / name).unlink(missing_ok=True)
        return 0
    start = _run("openssl", "x509", "-in", folder / "page.crt", "-noout", "-startdate")
    return ssl.cert_time_to_seconds(start.strip().partition("=")[2])


def _sign_page(folder: Path, start_s: float) -> None:
    """For the broker's names. The key stays, so that a running station has only one file to read again."""
    key = folder / "page.key"
    listed = _run("openssl", "x509", "-in", folder / "broker.crt", "-noout", "-ext", "subjectAltName")
    names = listed.splitlines()[1].strip().replace("IP Address:", "IP:")
    start, end = (time.strftime("%Y%m%d%H%M%SZ", time.gmtime(t)) for t in (start_s, start_s + _PAGE_VALID_S))
    with tempfile.TemporaryDirectory() as scratch:
        request, config = Path(scratch, "request"), Path(scratch, "config")
        config.write_text(_AUTHORITY.format(scratch=scratch, names=names))
        Path(scratch, "index").touch()
        with_key = ("-new", "-key", key) if key.exists() else (*_NEW_KEY, "-keyout", key)
        _run("openssl", "req", *with_key, "-subj", "/CN=Bedside station", "-out", request)
        _run(
            *("openssl", "ca", "-batch", "-notext", "-config", config, "-extensions", "page", "-in", request),
            *("-cert", folder / "ca.crt", "-keyfile", folder / "ca.key", "-out", folder / "page.new"),
            *("-startdate", start, "-enddate", end),
        )
    (folder / "page.new").replace(folder / "page.crt")


def _hashed(password: str, folder: Path) -> str:
    """By way of a file, since every user of the machine can read a command line."""
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        (file := Path(scratch, "passwords")).write_text(f"user:{password}\n")
        _run("mosquitto_passwd", "-U", file)
        return file.read_text().strip().removeprefix("user:")


def _alternative_name(host: str) -> str:
    with suppress(ValueError):
        return f"IP:{ipaddress.ip_address(host)}"
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9.-]*", host):
        raise BedsideError(f"--host is {host!r}; give a host name or an address, with no port")
    return f"DNS:{host}"


def _new_folder(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    if any(folder.iterdir()):
        raise BedsideError(f"{folder} is not empty; give a new folder")


def _show_to_broker(path: Path) -> None:
    """Started by root, Mosquitto reads its files as the user mosquitto."""
    with suppress(LookupError, PermissionError):
        shutil.chown(path, group="mosquitto")
        path.chmod(0o750 if path.is_dir() else 0o640)


def _run(program: str, *arguments: str | Path) -> str:
    if not shutil.which(program):
        raise BedsideError(f"{program} is missing: apt-get install {_PACKAGES[program]}")
    done = subprocess.run([program, *arguments], capture_output=True, text=True)
    if done.returncode:
        raise BedsideError(f"{program} failed: {' '.join(done.stderr.split())}")
    return done.stdout


def _remind() -> None:
    click.echo("this counts once the broker has reloaded: systemctl reload mosquitto", err=True)


if __name__ == "__main__":
    try:
        _commands()
    except (BedsideError, OSError) as error:
        print(f"credentials: {error}", file=sys.stderr)
        sys.exit(2)
