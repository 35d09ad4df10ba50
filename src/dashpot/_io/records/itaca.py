"""The older Italian .acc files: nine "key : value" lines, a title, then values in 5E14.7."""

from dashpot._io.records.channel import Channel, is_vertical, not_acceleration, other_quantity
from dashpot._io.records.fields import NUMBER, Document


def matches(file: Document) -> bool:
    """Whether the file is in this format."""
    return bool(file.find(r"^event date & time *:") and file.find(r"^station code / name *:"))


def read(file: Document) -> list[Channel]:
    """The file's one component."""
    if file.find(r"^[^:\n]*(spectr|per\(s\)|period)[^:\n]*$"):
        raise not_acceleration(file.path, "spectrum", "this ITACA file")
    title = file.need("the title of the data", r"^([^:\n]{0,40})time (?:series|history) in (.*)")
    if kind := other_quantity(title[1]):
        raise not_acceleration(file.path, kind, "this ITACA file")
    count = file.number("the number of data", "number of data")
    component = file.entry("orientation")
    peak = file.find(rf"^pga \((.*)\) *: *({NUMBER})")
    return [
        Channel(
            file.samples(file.next_line(title.end()), count, width=14),
            dt=file.number("the time increment", r"time increment \(s\)"),
            units=file.units(title[2]),
            label=component or None,
            vertical=is_vertical(component),
            peak=float(peak[2]) if peak and peak[1] == title[2].strip() else None,
        )
    ]
