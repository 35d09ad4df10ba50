"""NIED K-NET and KiK-net ASCII: 17 header lines, then digitiser counts, eight to a row."""

import re

from dashpot._read.records.channel import Channel, damaged
from dashpot._read.records.fields import NUMBER, Document

# KiK-net numbers its six channels.
_KIK_NET = {
    "1": "N-S borehole",
    "2": "E-W borehole",
    "3": "U-D borehole",
    "4": "N-S surface",
    "5": "E-W surface",
    "6": "U-D surface",
}


def matches(file: Document) -> bool:
    """Whether the file is in this format."""
    return bool(file.find(r"^origin time +[0-9]{4}/", end=1000) and file.find(r"^station code "))


def read(file: Document) -> list[Channel]:
    """The file's one component, less its mean, which is the digitiser's offset."""
    rate = float(file.need("the sampling frequency", rf"^sampling freq\(hz\)\s+({NUMBER})")[1])
    duration = float(file.need("the duration", rf"^duration time\(s\)\s+({NUMBER})")[1])
    direction = file.need("the direction", r"^dir\.[ \t]+(\S+)")[1]
    scale = file.need("the scale factor", rf"^scale factor\s+({NUMBER})\((.*)\)/({NUMBER})\s*$")
    factors = (rate, duration, float(scale[1]), float(scale[3]))
    if not all(1e-30 < value < 1e30 for value in factors) or rate * duration < 2:
        raise damaged(file.path, "the frequency, duration and scale factor must be above zero")
    start = file.next_line(file.need('its last line, "Memo."', r"^memo\.").end())
    counts = file.samples(start, round(rate * duration))
    if _ends_within_count(file.text):
        raise damaged(file.place(len(file.text)), "the last number is incomplete")
    label = _KIK_NET.get(direction, direction)
    borehole = "this sensor is down a borehole. The surface files end in NS2 and EW2."
    return [
        Channel(
            (counts - counts.mean()) * (float(scale[1]) / float(scale[3])),
            dt=1 / rate,
            units=file.units(scale[2]),
            label=label,
            header=file.text[:start],
            peak=file.quantity(r"^max\.? acc\. \(gal\)\s+{}", 0.01),
            notes=(borehole,) if "borehole" in label else (),
        )
    ]


def _ends_within_count(text: str) -> bool:
    """A count cut short looks like a small one, but it ends where no field above it ends."""
    *_, above, last = ("\n" + text[-400:]).split("\n")
    ends = [field.end() for field in re.finditer(r"\S+", above)]
    return ends == list(range(8, 72, 9)) and last[-1:].isdigit() and len(last) not in ends
