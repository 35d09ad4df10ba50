"""PEER AT2, from the first database to NGA-West2.

Four lines (a title; event, station and component; quantity and unit; count and step), then the
values in rows.
"""

import re

from dashpot._read.records.channel import Channel, not_acceleration, other_quantity
from dashpot._read.records.fields import NUMBER, Document
from dashpot._read.records.words import names_vertical

_QUANTITY = r"^.{0,80}\btime (?:series|history) in units of[ \t]+(\S*).*"
_EVENT_AND_STATION = r"(.*?[0-9]/[0-9]+/[0-9]+[^,]*),(.*),"
_SIZE = (
    rf"npts[ \t]*=[ \t]*([0-9]{{1,15}})[ \t,]*dt[ \t]*=[ \t]*({NUMBER})(?![.0-9]|,[0-9])"
    rf"|^[ \t]*([0-9]{{1,15}})[ \t,]+({NUMBER})[ \t,]+npts[ \t,]+dt"
)


def matches(file: Document) -> bool:
    """Whether the file is in this format."""
    size = file.find(_SIZE, end=3000)
    if not size or not file.find(rf"{_QUANTITY}|^peer |^pacific engineering", end=size.start()):
        return False
    # People keep the header when they rewrite the values as columns, which are free text.
    start = file.next_line(size.end())
    rows = file.text[start : file.skip_lines(start, 2)].strip().split("\n")
    row = r"\s*[^\s,;]+[\s,;]+[^\s,;]+\s*"
    return len(rows) < 2 or not all(re.fullmatch(row, line) for line in (rows[0], rows[-1]))


def read(file: Document) -> list[Channel]:
    """The file's component, or each of them where several files were joined."""
    channels = []
    start = 0
    while size := file.find(_SIZE, start):
        quantity = file.find(_QUANTITY, start, size.start())
        lines = file.text[start : quantity.start() if quantity else size.start()].strip()
        titles = [line for line in lines.split("\n") if line.strip()]
        stated = quantity[0] if quantity else "".join(titles[-1:])
        if kind := other_quantity(stated.lower().partition("units")[0]):
            raise not_acceleration(file.path, kind, "this PEER file")
        unit = re.search(r"units of\s+(\S+)", stated, re.IGNORECASE)
        title = "".join(titles[-1:] if quantity else titles[1:2])[:300]
        named = re.match(_EVENT_AND_STATION, title)
        data = file.next_line(size.end())
        channels.append(
            Channel(
                file.samples(data, int(size[1] or size[3])),
                dt=float(size[2] or size[4]),
                units=file.units(unit[1].rstrip(".,;") if unit else ""),
                label=_component(title) or None,
                vertical=names_vertical(file.path.name),
                header=title,
                event=named[1].strip() if named else None,
                station=named[2].strip() if named else None,
            )
        )
        following = re.compile("npts", re.IGNORECASE).search(file.text, data)
        start = max(data, following.start() - 600) if following else len(file.text)
    return channels


def _component(title: str) -> str:
    """The last item of "Event, date, station, component (owner)". The commas may be missing."""
    items = re.sub(r"\([^()]*\)?", "", title).strip(" ,\t").split(",")
    last = items[-1].split()
    if len(items) > 1 and len(last) <= 2:
        return " ".join(last)
    return last[-1] if last and re.fullmatch(r"[0-9]{3}|UP|DWN|DOWN|UD|V|VER\w*", last[-1]) else ""
