"""Writing XML in which users' text stays text."""

import re
from pathlib import Path
from urllib.parse import quote
from xml.etree.ElementTree import Element, SubElement, indent, tostring

# XML 1.0 has no way to write these, not even escaped.
_ILLEGAL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def add(parent: Element, tag: str, **children: str | None) -> Element:
    """A new element with these children, in order. Those that are None are left out."""
    return fill(SubElement(parent, tag), **children)


def fill(element: Element, **children: str | None) -> Element:
    for tag, text in children.items():
        if text is not None:
            SubElement(element, tag).text = text
    return element


def token(text: str) -> str:
    """Fit for a file name or a CAP identifier: no space, comma, slash or markup."""
    return quote(text, safe="@", errors="replace")


def wide(text: str) -> str:
    """With full-width digits, as in JMA's sentences."""
    return text.translate(str.maketrans("0123456789", "０１２３４５６７８９"))


def write_xml(root: Element, path: Path) -> None:
    indent(root, space="")
    text = _ILLEGAL.sub("\ufffd", tostring(root, "unicode"))
    path.write_text(f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n', "utf-8")
