"""The files of other programs. Whatever a user typed must stay a value in them."""

import hashlib
import re
from collections.abc import Mapping

_WPA_ROUNDS, _WPA_KEY_BYTES = 4096, 32  # fixed by IEEE 802.11i


def wpa_supplicant(name: str, password: str | None, country: str) -> str:
    """In hexadecimal, since this format has no way to escape a quote."""
    ssid = name.encode()
    if password is None:
        security = "key_mgmt=NONE"
    elif re.fullmatch("[0-9a-fA-F]{64}", password):
        security = f"psk={password.lower()}"
    else:
        security = (
            f"psk={hashlib.pbkdf2_hmac('sha1', password.encode(), ssid, _WPA_ROUNDS, _WPA_KEY_BYTES).hex()}"
        )
    return f"country={country.upper()}\nnetwork={{\n\tssid={ssid.hex()}\n\tscan_ssid=1\n\t{security}\n}}\n"


def toml(table: Mapping[str, object]) -> str:
    return "".join(f"{_value(key)} = {_value(value)}\n" for key, value in table.items())


def _value(value: object) -> str:
    match value:
        case str():
            plain = (c if c.isprintable() and c not in '"\\' else f"\\U{ord(c):08x}" for c in value)
            return f'"{"".join(plain)}"'
        case bool():
            return str(value).lower()
        case list():
            return f"[{', '.join(map(_value, value))}]"
        case dict():
            return "{" + ", ".join(f"{_value(key)} = {_value(each)}" for key, each in value.items()) + "}"
    return str(value)  # Python spells numbers and dates as TOML does
