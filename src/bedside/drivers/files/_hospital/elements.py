"""Parsing XML safely, and finding things in it."""

import re
from pathlib import Path
from xml.etree.ElementTree import Element

from bedside.drivers.files._recording import check_size, reading
from bedside.drivers.files._text.decoding import encoding_of
from bedside.errors import BedsideError

_TREE_PER_BYTE = 4  # a tree takes several times the memory of its text
_DECLARATION = re.compile(r"""\s*<\?xml[^>]*?(?:encoding=["']([\w-]+)["'][^>]*)?>""")


def parse(path: Path) -> Element:
    """The root, with every tag in lower case and without its namespace. Entities are refused."""
    check_size(path, _TREE_PER_BYTE * path.stat().st_size)
    with reading(path, "XML"):
        from defusedxml import DefusedXmlException, ElementTree

        if re.search(r"<HealthData\b|<!DOCTYPE HealthData", text := _decoded(path.read_bytes())):
            raise BedsideError(f"{path}: this is Apple Health's index; open one of its ECG files")
        try:
            root: Element = ElementTree.fromstring(text)
        except DefusedXmlException:
            raise BedsideError(
                f"{path}: this XML defines entities, which are unsafe to expand; export it again"
            ) from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2].casefold()
    return root


def _decoded(data: bytes) -> str:
    """An editor that changes the encoding leaves the declaration as it was, so that is believed last."""
    encoding = encoding_of(data)
    declared = _DECLARATION.match(data[:200].decode("latin-1"))
    if (
        not encoding.startswith("utf")
        and declared
        and declared[1]
        and not declared[1].lower().startswith("utf")
    ):
        encoding = declared[1]
    text = data.decode(encoding, "replace").rstrip("\0\x1a")
    return text[declared.end() :] if (declared := _DECLARATION.match(text)) else text


def text_of(parent: Element | None, *paths: str) -> str:
    """The text at the first of these paths that has any."""
    found = (parent.findtext(path, "").strip() for path in paths if parent is not None)
    return next(filter(None, found), "")


def attribute_of(parent: Element | None, path: str, name: str) -> str:
    element = None if parent is None else parent.find(path)
    return "" if element is None else element.get(name, "").strip()


def number(text: str, what: str) -> float:
    """A machine set to a European language writes a decimal comma."""
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise ValueError(f"its {what} is {text!r:.30}" if text else f"it gives no {what}") from None
