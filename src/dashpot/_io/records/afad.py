"""AFAD's older text files: "KEY : value" lines, then three components side by side, no time."""

import re

from dashpot._io.records.channel import Channel, damaged, is_vertical
from dashpot._io.records.fields import NUMBER, Document, check_count

_NAME = r"[a-z]-[a-z]|[ltv]"


def matches(file: Document) -> bool:
    """Whether the file is in this format."""
    return bool(file.find(r"^\s{0,9}strong ground motion records of t.rk", end=1000))


def read(file: Document) -> list[Channel]:
    """The three components."""
    count = file.number("the number of data", "number of data")
    check_count(count, file.path)
    dt = file.number("the sampling interval", r"sampling interval \(sec\)")
    peaks = file.find(r"^(?:raw )?pga values \((.*?)\) *:(.*)")
    stated = dict(re.findall(rf"\((\S+)\) *({NUMBER})", peaks[2][:200])) if peaks else {}
    heading = file.need("the names of the columns", rf"^[ \t]*(?:(?:{_NAME})\b[ \t]*){{3}}$")
    start = file.next_line(heading.end())
    if len(file.text[start : file.skip_lines(start, 1)].split()) != 3:
        raise damaged(file.place(start), "a row must hold three values")
    table = file.samples(start, 3 * int(count)).reshape(-1, 3)
    return [
        Channel(
            table[:, index],
            dt=dt,
            units=file.units(peaks[1] if peaks else ""),
            label=name,
            vertical=is_vertical(name),
            peak=float(stated[name]) if name in stated else None,
            column=index + 1,
        )
        for index, name in enumerate(heading[0].split())
    ]
