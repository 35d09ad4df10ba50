"""GeoNet (GNS Science) V2A and V1A.

Each component has 16 lines of text, 40 integers and 60 reals, then its acceleration in mm/s²,
velocity and displacement, each from a new row. All numbers are ten to a row, 8 characters wide.
"""

import math
import re

from dashpot._read.records.channel import Channel, damaged, not_acceleration
from dashpot._read.records.fields import Document, check_count

_TITLE = r"^(?:un)?corrected accelerogram"
_INTEGERS = r"^(?:(?:[ -][- 0-9]{6}[0-9]){10} *\n+){4}(?=.*\.)"
# Places among the 100 header values, from 0.
_COUNTS, _STEP = slice(33, 36), 65


def matches(file: Document) -> bool:
    """Whether the file is in this format."""
    return bool(
        file.find("accelerogram", end=1000)
        and (file.find(r"^site .*\n(?:.*\n){1,20}epicentre", end=2000) or file.find(_INTEGERS))
    )


def read(file: Document) -> list[Channel]:
    """The acceleration of every component."""
    if file.find(r"\A.*spectr"):
        raise not_acceleration(file.path, "spectrum", "this GeoNet file")
    channels: list[Channel] = []
    start = 0
    while not channels or file.find(r"\S", start):
        first = file.need("its 40 integers", _INTEGERS, start).start()
        component = file.entry(r"^component +(\S+)", start, first) or str(len(channels) + 1)
        data = file.skip_lines(first, 10)
        header = file.numbers(first, data, width=8)
        if header.size != 100 or (header[_COUNTS] < 0).any():
            raise damaged(file.place(first), "the header lacks its 100 values")
        check_count(header[_COUNTS].max(), file.path)
        count, *integrals = map(int, header[_COUNTS])
        end = file.skip_lines(data, math.ceil(count / 10))
        values = file.numbers(data, end, width=8)
        if not count <= values.size < count + 10 or values[count:].any():
            fault = f"the header gives {count:,} samples, but {values.size:,} follow"
            raise damaged(file.place(data), fault)
        scale = file.quantity("in units of +{} +mm/s/s", 1, start, first) or 1
        channels.append(
            Channel(
                values[:count] * scale,
                dt=float(header[_STEP]),
                units=(1e-3,),
                label=component,
                vertical=bool(file.find("vertical acc", start, first)),
                header=file.text[start:first],
                event=file.entry(r"^(.*[0-9]) *ut\s+^epicentre", start, first),
                station=file.entry(r"^site +(\S+)", start, first),
                peak=file.quantity("^acceleration: +peak +{} +mm/s/s", 1e-3, start, first),
            )
        )
        rows = sum(math.ceil(length / 10) for length in integrals)
        last_row = file.skip_lines(end, rows - 1)
        start = file.skip_lines(last_row, 1) if rows else end
        if (rows and last_row == start) or re.search(_TITLE, file.text[end:start], re.I | re.M):
            raise damaged(file.path, f"component {component} stops before its end")
    return channels
