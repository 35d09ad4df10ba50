"""Matplotlib's SVG made fit to share a page with others."""

import re
from xml.etree import ElementTree

from markupsafe import Markup

_REFERENCE = re.compile(r"(?<=#)[\w-]+")
_SPARE_DIGITS = re.compile(r"(?<=\.\d\d)\d+")
_POWER = re.compile(r"(.*·\(s/\w+\))\^([\d.]+)(.*)")
_FONT_FAMILY = re.compile(r"font-family:[^;]*;?\s*")


def inline_svg(content: bytes, prefix: str, description: str) -> Markup:
    """The figure with ids that start with `prefix`, in the page's font, and at the page's width."""
    root = ElementTree.fromstring(content)
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        element.attrib = {name.rpartition("}")[2]: value for name, value in element.items()}
    used = set()

    def renamed(match: re.Match[str]) -> str:
        used.add(match[0])
        return f"{prefix}-{match[0]}"

    for element in root.iter():
        # Matplotlib's style sheet would apply to the whole page.
        element[:] = [child for child in element if child.tag not in ("metadata", "style")]
        element.tail = None
        if element.tag not in ("text", "tspan"):
            element.text = None
        for name, value in element.items():
            if name in ("href", "clip-path"):
                element.set(name, _REFERENCE.sub(renamed, value))
            elif name == "style":
                style = re.sub(r"(?<=url\(#)[\w-]+", renamed, _FONT_FAMILY.sub("", value))
                element.set(name, style)
            elif name == "d":
                element.set(name, " ".join(_SPARE_DIGITS.sub("", value).split()))
    for element in root.iter():
        if (name := element.attrib.pop("id", "")) in used:
            element.set("id", f"{prefix}-{name}")
    for text in list(root.iter("text")):
        _raise_power(text)
    root.attrib = {"viewBox": root.attrib["viewBox"], "role": "img", "aria-label": description}
    return Markup(ElementTree.tostring(root, encoding="unicode"))


def _raise_power(text: ElementTree.Element) -> None:
    """Set the exponent in a damping coefficient's unit as a superscript."""
    if match := _POWER.fullmatch(text.text or ""):
        text.text = match[1]
        ElementTree.SubElement(text, "tspan", {"dy": "-2.6", "font-size": "78%"}).text = match[2]
        ElementTree.SubElement(text, "tspan", dy="2.6").text = match[3]
