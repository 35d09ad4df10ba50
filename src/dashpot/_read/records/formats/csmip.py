"""Volumes 1 and 2 in the Caltech layout, as CSMIP, SCSN, USC, RENADIC and BHRC write them.

Each channel has text, integer and real headers, then blocks of data, and closes with a line that
starts "/&". Volume 2 has acceleration, velocity and displacement; volume 1 has uncorrected
acceleration; volume 3 has spectra.
"""

import re

from dashpot._base.arrays import Array
from dashpot._base.units import GRAVITY
from dashpot._read.records.channel import Channel, damaged, not_acceleration, uneven
from dashpot._read.records.fields import NUMBER, Document
from dashpot._read.records.header import read_header
from dashpot._read.records.timing import time_step

_TITLE = r"^ {0,9}(?:(?:file +[0-9]+ of )?(?:un)?corrected accelerogram|\* *vol1ds)"
_SPECTRA = r"^ {0,9}response and fourier amplitude spectra"
_VOLUME_2 = rf"^ *([0-9]{{1,15}}) +points of acc\w* data equally spaced at +({NUMBER})(.*)"
_VOLUME_1 = rf"^ *([0-9]{{1,15}}) +accelerogram points at +({NUMBER}) +pts/sec(.*)"
_OLDER_VOLUME_1 = r"^ *no\. of points *= *([0-9]{1,15})(.*\s+units .*)"
_COMPONENT = r"\b(chan +[0-9]+: *\S+(?: deg\b)?)|\bcomp +(\S+)"
_REAL_ROWS = 7  # of the older volume 1
_PAIR_WIDTH = 7


def matches(file: Document) -> bool:
    """Whether the file is in this format."""
    if file.find(_SPECTRA, end=1000):
        return True
    parts = rf"\bchan +[0-9]+:|{_VOLUME_2}|{_OLDER_VOLUME_1}"
    return bool(file.find(_TITLE, end=1000) and file.find(parts))


def read(file: Document) -> list[Channel]:
    """The acceleration of every channel."""
    if file.find(_SPECTRA, end=1000):
        raise not_acceleration(file.path, "spectrum", "this CSMIP volume 3 file")
    if file.find(r"^station usc") and "\n/&" not in file.text:  # one channel, and no closing line
        return [_channel(file, 0, len(file.text))]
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
    text = file.text[start:end].lower()
    if max(text.count("points of accel data eq"), text.count("no. of points")) > 1:
        raise damaged(file.place(start), 'the channel lacks its closing line, "/&"')
    corrected = file.find(_VOLUME_2, start, end)
    if (block := corrected or file.find(_VOLUME_1, start, end)) and float(block[2]) > 0:
        layout = re.search(r"\([0-9]+[fe]([1-9][0-9]?)\.", block[3], re.IGNORECASE)
        width = int(layout[1]) if layout else 10
        values = file.samples(file.next_line(block.end()), int(block[1]), width)
        dt = _step(file, start, block) if corrected else 1 / float(block[2])
    elif not block and (block := file.find(_OLDER_VOLUME_1, start, end)):
        values, dt = _older_volume_1(file, block)
    elif not block and text.lstrip().startswith("un"):
        raise uneven(file.path, "CSMIP volume 1 data, digitised from film")
    else:
        raise damaged(file.place(start), "the channel lacks its count and time step")

    name = file.find(_COMPONENT, start, block.start())
    return Channel(
        values,
        dt=dt,
        units=read_header(block[0].split("\n")).units,
        label=" ".join((name[1] or name[2]).replace(":", ": ").split()) if name else None,
        header=file.text[start : block.start()],
        event=file.entry(
            r"^(?:file.*of )?uncorrected accelerogram data.*\s+(.*?)(?:   |$)", start, end
        ),
        station=file.entry(r"^station (?:no|id|usc).*\s+(.{1,40})", start, end)
        or file.entry(r"^(\S.*?) +station\b", start, block.start()),
        peak=file.quantity("^peak acceleration *= *{} +cm/sec/sec", 0.01, start, block.start())
        or file.quantity(r"^units of uncor.*max *= *{} *g\b(?!/)", GRAVITY, start, end),
    )


def _older_volume_1(file: Document, block: re.Match[str]) -> tuple[Array, float]:
    """The values and step. They are pairs of time and value, or BHRC's values alone."""
    count = int(block[1])
    reals = file.need("its real values", r"^ *-?[0-9]*\.[0-9]", block.end()).start()
    data = file.skip_lines(reals, _REAL_ROWS)
    if not file.find("e", data, file.skip_lines(data, 1)):
        pairs = file.samples(data, 2 * count, _PAIR_WIDTH)
        if count < 2:
            raise damaged(file.place(data), "there are fewer than two samples")
        return pairs[1::2], time_step(pairs[::2], lambda _: str(file.path))
    # The second row of real values starts with the sampling rate.
    rate = file.quantity(r"\s*{}", 1, file.skip_lines(reals, 1))
    duration = file.quantity("duration *= *{}", 1, block.start(), block.end())
    if rate <= 0 or abs(rate * duration - count) > 2:
        raise damaged(file.place(block.start()), "the length and the time step do not agree")
    return file.samples(data, count, 13), 1 / rate


def _step(file: Document, start: int, block: re.Match[str]) -> float:
    """The text rounds the step to 0.001 s; the 61st of the 100 real values has all its digits."""
    rounded = float(block[2])
    rows = [row for row in file.text[start : block.start()].split("\n") if row.strip()][-13:]
    field = "".join(rows[7:8])[40:50].strip()
    if re.fullmatch(NUMBER, field) and abs(float(field) - rounded) < 0.00051:
        return float(field)
    return rounded
