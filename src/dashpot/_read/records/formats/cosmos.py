"""COSMOS format 1.20.

Each series has text, integer and real headers, comments, and data. A line before each part gives
its length and Fortran format. One file may hold several channels, and their velocity and
displacement too.
"""

import re

from dashpot._read.records.channel import Channel, damaged, not_acceleration, other_quantity, uneven
from dashpot._read.records.fields import NUMBER, Document
from dashpot._read.records.words import ON_STRUCTURE, PROBLEM, caution, direction

_TITLE = re.compile(r"\(format v[0-9. ]{1,8}with +[0-9]+ text lines\)", re.IGNORECASE)
_LAYOUT = r"format *= *\( *(?:[0-9]+p,?)?[0-9]*[ifeg]([1-9][0-9]?)"
_UNITS = {2: "g", 4: "cm/s2", 7: "in/s2", 10: "gal", 11: "mg", 12: "micro-g"}
_TIME_AND_G, _COUNTS = 3, 50
_VERTICAL = (400, 401, 402)
_STRUCTURES = {5: "base of a building", 10: "building", 11: "bridge", 12: "dam", 13: "wharf"}
_STRUCTURES |= {14: "tunnel", 15: "lifeline", 20: "other structure"}
_NOT_CORRECTED = 2
# Places in the headers, counted from 1 as the format's description counts them.
_STAGE, _QUANTITY, _UNIT, _STATION_TYPE, _AZIMUTH, _PROBLEM = 1, 2, 3, 19, 54, 76
_RAW_STEP, _STEP_IN_MS, _PEAK = 34, 62, 64


def matches(file: Document) -> bool:
    """Whether the file is in this format."""
    return bool(_TITLE.search(file.text, 0, 1000))


def read(file: Document) -> list[Channel]:
    """Every series of acceleration."""
    starts = [file.text.rfind("\n", 0, title.start()) + 1 for title in _TITLE.finditer(file.text)]
    channels, others = [], []
    for start, end in zip(starts, [*starts[1:], len(file.text)], strict=True):
        title = file.text[start : file.next_line(start)].partition("(")[0]
        if kind := other_quantity(title):
            others.append(kind)
        else:
            channels.append(_channel(file, start))
        closings = re.findall(r"(?im)^[-/& ]*end.of.data", file.text[start:end])
        if len(closings) != 1 and (channels or closings):
            raise damaged(file.place(start), 'this series must close with one "End-of-data" line')
    if not channels:
        raise not_acceleration(file.path, others[0], "this COSMOS file")
    return channels


def _header(file: Document, start: int, kind: str, unknown: float) -> dict[int, float]:
    """The known values of the integer or the real header, by their place from 1."""
    pattern = rf"^ *([0-9]{{1,4}}) +{kind}.header values follow on +([0-9]{{1,3}}) +lines.*?"
    line = file.need(f"its {kind} values", pattern + _LAYOUT, start)
    first = file.next_line(line.end())
    values = file.numbers(first, file.skip_lines(first, int(line[2])), int(line[3]))
    if values.size != int(line[1]):
        raise damaged(file.place(first), f"the {kind} header lacks its {line[1]} values")
    return {place: value for place, value in enumerate(values.tolist(), 1) if value != unknown}


def _channel(file: Document, start: int) -> Channel:
    unknown = file.find(rf"unknown/unspecified: *({NUMBER}) *, *({NUMBER})", start)
    integers = _header(file, start, "integer", float(unknown[1]) if unknown else -999)
    reals = _header(file, start, "real", float(unknown[2]) if unknown else -999)
    block = file.need(
        "the line that describes the data",
        rf"^ *([0-9]{{1,15}}) +[a-z. ]{{0,30}}?(?:pts|points)\b(.{{0,80}}?){_LAYOUT}",
        start,
    )
    code = integers.get(_UNIT)
    if code == _COUNTS:
        raise not_acceleration(file.path, "counts", "this COSMOS file")
    if code == _TIME_AND_G:
        raise uneven(file.path, "this COSMOS file has pairs of time and value")
    if integers.get(_QUANTITY, 1) != 1:
        raise damaged(file.place(start), "the title and the integer header differ on the quantity")
    named = re.search(r"units *= *([^(,]*)", block[2], re.IGNORECASE)
    units = file.units(named[1] if named else "") + file.units(_UNITS.get(int(code or 0), ""))

    station = file.find(r"^sta cha\w*[ :]*([0-9?]+) *: *([^\s(]+(?: deg\b)?)", start, block.start())
    stream = file.find(r"<scnl> *[^.\s]*\.(\w{3})\.", start, block.start())
    label = f"Chan {station[1]}: {station[2]}" if station and station[1] != "?" else None
    notes = []
    if structure := _STRUCTURES.get(int(integers.get(_STATION_TYPE, 0))):
        notes.append(caution(ON_STRUCTURE, f"station type {structure}"))
    if integers.get(_PROBLEM) == _NOT_CORRECTED:
        notes.append(caution(PROBLEM, "it is flagged as not corrected"))
    return Channel(
        file.samples(file.next_line(block.end()), int(block[1]), int(block[3])),
        dt=_step(file, block, reals, resampled=integers.get(_STAGE, 2) > 1),
        units=tuple(dict.fromkeys(units)),
        label=label or (stream[1] if stream else None),
        vertical=integers.get(_AZIMUTH) in _VERTICAL
        or bool(station and direction(station[2]) == "vertical")
        or bool(stream and stream[1][-1] in "Zz"),
        header=file.text[start : block.start()],
        event=file.entry(r"^origin: *([0-9].*)", start, block.start())
        or file.entry(r".*\s+(.*)", start),
        station=file.entry(r"^statn no.*?code: *(\S+)", start, block.start()),
        peak=reals.get(_PEAK, 0) * units[0] if units else None,
        notes=tuple(notes),
    )


def _step(
    file: Document, block: re.Match[str], reals: dict[int, float], *, resampled: bool
) -> float | None:
    """The step of the data, which in a corrected record need not be the recorder's."""
    dt = reals[_STEP_IN_MS] / 1000 if _STEP_IN_MS in reals else None
    approx = re.search(rf"approx\.? *({NUMBER})", block[2], re.IGNORECASE)

    def fits(step: float) -> bool:
        return not approx or abs(step * int(block[1]) - float(approx[1])) <= 1 + 0.02 * float(
            approx[1]
        )

    if dt is not None and fits(dt):
        return dt
    raw = reals.get(_RAW_STEP)
    if raw is not None and fits(raw) and (approx or not resampled):
        return raw
    if dt is not None:
        raise damaged(file.place(block.start()), "the length and the time step do not agree")
    return None
