"""The DYNA format of ESM, ITACA and AFAD: "KEY: value" lines, then one value to a row.

The header has grown from 43 lines to 64, so entries are found by name.
"""

import re

from dashpot._io.records.channel import Channel, is_vertical, not_acceleration, other_quantity
from dashpot._io.records.fields import NUMBER, Document


def matches(file: Document) -> bool:
    """Whether the file is in this format."""
    return bool(file.find(r"^(event_name|event_date_yyyymmdd):") and file.find(r"^ndata:"))


def read(file: Document) -> list[Channel]:
    """The file's one component."""
    if kind := other_quantity(file.entry("data_type")):
        raise not_acceleration(file.path, kind, "this ESM file")
    if file.entry("units").lower().startswith("count"):
        raise not_acceleration(file.path, "counts", "this ESM file")
    count = file.number("the number of samples, NDATA", "ndata")
    dt = file.number("the time step, SAMPLING_INTERVAL_S", "sampling_interval_s")
    start = file.need("the data that follow it", rf"^[ \t]*{NUMBER}[ \t]*$").start()
    component = file.entry("stream") or file.entry("component")
    units = file.units(file.entry("units"))
    peak = file.find(rf"^pga_cm/s\^2:[ \t]*({NUMBER})")
    return [
        Channel(
            file.samples(start, count),
            dt=dt,
            units=units,
            label=component or None,
            vertical=is_vertical(component) or bool(re.fullmatch(r"\w\w[Zz]", component)),
            peak=float(peak[1]) * 0.01 / units[0] if peak and units else None,
        )
    ]
