"""CSMIP (California Geological Survey) volumes 2 and 1, which SCSN also writes.

Each channel has text, integer and real headers, then blocks of data under a line that describes
them, and closes with a line that starts "/&". Volume 2 has acceleration, velocity and
displacement; volume 1 has uncorrected acceleration; volume 3 has spectra.
"""

import re

from dashpot._io.records.channel import (
    Channel,
    damaged,
    is_vertical,
    not_acceleration,
    uneven,
)
from dashpot._io.records.fields import NUMBER, Document
from dashpot._io.records.units import UNIT, normalised

_TITLE = r"^ {0,9}(?:un)?corrected accelerogram"
_SPECTRA = r"^ {0,9}response and fourier amplitude spectra"
_VOLUME_2 = rf"^ *([0-9]{{1,15}}) +points of accel\w* data equally spaced at +({NUMBER})(.*)"
_VOLUME_1 = rf"^ *([0-9]{{1,15}}) +accelerogram points at +({NUMBER}) +pts/sec(.*)"


def matches(file: Document) -> bool:
    """Whether the file is in this format."""
    if file.find(_SPECTRA, end=1000):
        return True
    return bool(file.find(_TITLE, end=1000) and file.find(rf"\bchan +[0-9]+:|{_VOLUME_2}"))


def read(file: Document) -> list[Channel]:
    """The acceleration of every channel."""
    if file.find(_SPECTRA, end=1000):
        raise not_acceleration(file.path, "spectrum", "this CSMIP volume 3 file")
    channels: list[Channel] = []
    start = 0
    while title := file.find(_TITLE, start):
        end = file.text.find("\n/&", title.start())
        if end < 0:
            raise damaged(file.path, f'channel {len(channels) + 1} lacks its closing line, "/&"')
        channels.append(_channel(file, title.start(), end))
        start = file.next_line(end + 1)
    if rest := file.find(r"[a-z0-9]", start):
        raise damaged(file.place(rest.start()), "the title of the next channel is missing")
    return channels


def _channel(file: Document, start: int, end: int) -> Channel:
    corrected = file.find(_VOLUME_2, start, end)
    block = corrected or file.find(_VOLUME_1, start, end)
    if not block and file.text[start:end].lstrip()[:2].lower() == "un":
        raise uneven(file.path, "CSMIP volume 1 data, digitised from film")
    if not block or float(block[2]) <= 0:
        raise damaged(file.place(start), "the channel lacks its count and time step")
    if len(re.findall(r"(?i)points of accel\w* data eq", file.text[start:end])) > 1:
        raise damaged(file.place(start), 'the channel lacks its closing line, "/&"')
    layout = re.search(r"\([0-9]+[fe]([1-9][0-9]?)\.", block[3], re.IGNORECASE)
    unit = re.search(rf"(?:units:|units of|in) ({UNIT})", normalised(block[3]))
    name = file.find(r"\b(chan +[0-9]+): *(\S+(?: deg\b)?)", start, block.start())
    peak = file.find(rf"^peak acceleration *= *({NUMBER}) +cm/sec/sec", start, block.start())
    units = file.units(unit[1] if unit else "")
    return Channel(
        file.samples(file.next_line(block.end()), int(block[1]), int(layout[1]) if layout else 10),
        dt=_step(file, start, block) if corrected else 1 / float(block[2]),
        units=units,
        label=" ".join(f"{name[1]}: {name[2]}".split()) if name else None,
        vertical=bool(name and is_vertical(name[2])),
        peak=float(peak[1]) * 0.01 / units[0] if peak and units else None,
    )


def _step(file: Document, start: int, block: re.Match[str]) -> float:
    """The text rounds the step to 0.001 s; the 61st of the 100 real values has all its digits."""
    rounded = float(block[2])
    rows = [row for row in file.text[start : block.start()].split("\n") if row.strip()][-13:]
    field = "".join(rows[7:8])[40:50].strip()
    if re.fullmatch(NUMBER, field) and abs(float(field) - rounded) < 0.00051:
        return float(field)
    return rounded
