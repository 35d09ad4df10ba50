"""The text formats of the strong-motion agencies."""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from dashpot._base.arrays import Array
from dashpot._base.cautions import Caution
from dashpot._base.errors import InputError
from dashpot._base.units import GRAVITY
from dashpot._read.grid import FORTRAN_EXPONENT, NUMBER, part_touching
from dashpot._read.quantities import acceleration_size
from dashpot._read.records.block import time_step
from dashpot._read.records.channel import (
    Channel,
    check_sample_count,
    damaged,
    not_acceleration,
    uneven,
)
from dashpot._read.records.header import Header, header_caution
from dashpot._read.vocabulary import direction, names_vertical

_ROW_OF_NUMBERS = rf"^[ \t]*{NUMBER}[-+.0-9e \t]*$"
_NOT_NUMERIC = re.compile(r"[^-+.0-9\seEdD]")


@dataclass(frozen=True)
class AgencyText:
    """The text of a file in a recognised format. Positions are offsets into `text`."""

    path: Path
    text: str

    def place(self, position: int) -> str:
        """The file and line, for a message."""
        line = self.text.count("\n", 0, position) + 1
        return f"{self.path}, line {line}"

    def next_line(self, position: int) -> int:
        """The start of the line after the one that holds `position`."""
        return self.text.find("\n", position) + 1 or len(self.text)

    def line(self, position: int) -> str:
        """The rest of the line, without the spaces around it."""
        return self.text[position : self.next_line(position)].strip()

    def skip_lines(self, position: int, count: int) -> int:
        """The position `count` lines on, not counting empty ones."""
        while count > 0 and position < len(self.text):
            start, position = position, self.next_line(position)
            count -= not self.text[start:position].isspace()
        return position

    def part(self, start: int, end: int) -> "AgencyText":
        """The text between two positions, such as one channel's header, to look up its entries."""
        return AgencyText(self.path, self.text[start:end])

    def find(self, pattern: str, start: int = 0, end: int | None = None) -> re.Match[str] | None:
        """The first match in a header, in any letter case."""
        stop = start + 20_000 if end is None else min(end, start + 20_000)
        return re.compile(pattern, re.IGNORECASE | re.MULTILINE).search(self.text, start, stop)

    def need(self, what: str, pattern: str, start: int = 0) -> re.Match[str]:
        """As `find`, for something that the format requires."""
        if match := self.find(pattern, start):
            return match
        raise damaged(self.place(start) if start else self.path, f"the header lacks {what}")

    def entry(self, pattern: str) -> str:
        """The text of the pattern's first group with single spaces, or "" if it is not found."""
        match = self.find(pattern)
        return " ".join(match[1][:300].split()) if match else ""

    def quantity(self, pattern: str, unit: float = 1) -> float:
        """The number at the {} in `pattern`, times `unit`; or 0 if it is not found."""
        return float(self.entry(pattern.replace("{}", f"({NUMBER})")) or 0) * unit

    def units(self, name: str) -> tuple[float, ...]:
        """The unit of acceleration that the header names, if it names one."""
        size = acceleration_size(name)
        if size is None and name.strip():
            raise InputError(
                f'{self.path}: the header gives the unit "{name.strip():.30}", which is not one '
                "of acceleration. Correct the header, or get the file again."
            )
        return () if size is None else (size,)

    def numbers(self, start: int, end: int, width: int | None = None) -> Array:
        """The numbers between two positions, in fields of `width` characters where they touch."""
        block = self.text[start:end].translate(FORTRAN_EXPONENT)
        for part in (str, partial(_part_fields, width=width), part_touching):
            if (values := _floats(part(block))) is not None:
                return values
        for line in block.split("\n"):
            if _floats(_part_fields(line, width)) is None:
                break
            start += len(line) + 1
        raise damaged(self.place(start), f"{self.line(start)!r:.90} is not a row of numbers")

    def samples(self, start: int, count: float, width: int | None = None, spare: int = 0) -> Array:
        """The `count` values, and at most `spare` more, from `start` up to the next text."""
        check_sample_count(count, self.path)
        stop = _NOT_NUMERIC.search(self.text, start)
        end = max(start, self.text.rfind("\n", 0, stop.start()) + 1) if stop else len(self.text)
        check_sample_count(self.text.count(".", start, end), self.path)
        values = self.numbers(start, end, width)
        # Some writers fill the last row with zeros.
        last_row = len(self.text[max(start, end - 400) : end].rstrip().rpartition("\n")[2].split())
        if not spare and 0 < values.size - count < last_row and not values[int(count) :].any():
            values = values[: int(count)]
        if values.size < count and stop:
            fault = f"breaks the data off at {values.size:,} of {count:,.0f} samples"
            raise damaged(self.place(end), f"{self.line(end)!r:.90} {fault}")
        if not count <= values.size <= count + spare:
            fault = f"the header gives {count:,.0f} samples, but {values.size:,} follow"
            raise damaged(self.place(start - 1), fault)
        if not stop and _ends_within_number(self.text):
            raise damaged(self.place(end), "the last number is incomplete")
        return values


def _ends_within_number(text: str) -> bool:
    """Whether the text stops where no field ends in the rows above, whose fields line up.

    The count is then still right, but 0.179E-03 has become 0.179.
    """
    *above, last = text[-600:].split("\n")[-4:]
    field = r"[-+]?[0-9]*\.?[0-9]+(?:[eE][-+]?[0-9]+)?"
    ends = [[found.end() for found in re.finditer(field, row)] for row in above]
    line_up = len(ends) == 3 and ends[0] == ends[1] == ends[2] and len(ends[0]) > 2
    return line_up and len(last) not in ends[0] and bool(last.rpartition(" ")[2].strip("-.0"))


def _other_quantity(title: str) -> str | None:
    """What a title says the data are, if not acceleration."""
    kinds = {"spectr": "spectrum", "per(s)": "spectrum", "period": "spectrum"}
    kinds |= {"veloc": "velocity", "displ": "displacement", "counts": "counts"}
    return next((kind for word, kind in kinds.items() if word in title.lower()), None)


def _check_quantity(file: AgencyText, title: str, agency: str) -> None:
    if kind := _other_quantity(title):
        raise not_acceleration(file.path, kind, f"this {agency} file")


def _part_fields(block: str, width: int | None) -> str:
    if not width:
        return part_touching(block)
    lines = block.split("\n")
    return " ".join([line[i : i + width] for line in lines for i in range(0, len(line), width)])


def _floats(block: str) -> Array | None:
    try:
        values = np.array(block.split(), dtype=np.float64)
    except ValueError:
        return None
    return values if np.isfinite(values).all() and "_" not in block else None


@dataclass(frozen=True)
class KeyedFormat:
    """A format, as the pattern that finds each entry of its header."""

    name: str
    count: str
    step: str
    unit: str
    components: str
    peaks: str
    """Its groups are the unit and the values."""
    quantity: str = "(?!)"
    duration: str = "(?!)"
    data_title: str = r"\A"
    side_by_side: bool = False
    field_width: int | None = None
    spare_rows: int = 0

    def read(self, file: AgencyText) -> Iterator[Channel]:
        """Every component."""
        unit = file.entry(self.unit)
        is_raw = unit.lower().startswith(("count", "cuenta"))
        _check_quantity(file, "counts" if is_raw else file.entry(self.quantity), self.name)
        counts, steps = _numbers(file, self.count), _numbers(file, self.step)
        if not counts or not steps:
            raise damaged(file.path, "the header lacks the number of samples or the time step")
        title = file.need("the title of the data", self.data_title).end()
        start = file.need("the data that follow it", _ROW_OF_NUMBERS, title).start()
        component = file.entry(self.components)
        names = component.split() if self.side_by_side else [component]
        if not (width := len(names)):
            raise damaged(file.path, "the header lacks the names of the columns")
        if width > 1 and len(file.line(start).split()) != width:
            raise damaged(file.place(start), f"a row must hold {width} values")
        count = int(max(counts))
        values = file.samples(start, width * count, self.field_width, spare=width * self.spare_rows)
        if values.size % width:
            raise damaged(file.path, "the last row is incomplete")
        stated = file.find(self.peaks)
        peaks = re.findall(NUMBER, stated[2][:200]) if stated else []
        peak_unit = file.units(stated[1]) if stated else ()
        durations = _numbers(file, self.duration)
        for index, name in enumerate(names):
            yield Channel(
                values[index::width],
                dt=steps[min(index, len(steps) - 1)],
                units=file.units(unit),
                label=name or None,
                header=file.text[:start],
                peak=float(peaks[index]) * peak_unit[0] if peaks[index:] and peak_unit else None,
                count=count,
                duration=durations[index] if durations[index:] else None,
                column=index + 1 if width > 1 else None,
            )


def _key(name: str) -> str:
    return rf"^[ \t]*(?:{name})[ \t]*:(.*)"


def _numbers(file: AgencyText, pattern: str) -> list[float]:
    """The numbers of an entry. UNAM gives one for each channel, as in "/0.01/0.01/0.01"."""
    return [float(n) for n in re.findall(rf"(?<![^\s/]){NUMBER}(?![^\s/])", file.entry(pattern))]


# DYNA, of ESM, ITACA and AFAD. Its header has grown from 43 lines to 64.
_ESM = KeyedFormat(
    "ESM",
    count=_key("ndata"),
    step=_key("sampling_interval_s"),
    unit=_key("units"),
    components=r"^(?:stream|component) *: *(\S.*)",
    peaks=r"^pga_(cm/s\^2):(.*)",
    quantity=_key("data_type"),
)
_ITACA = KeyedFormat(
    "ITACA",
    count=_key("number of data"),
    step=_key(r"time increment \(s\)"),
    unit=r"^[^:\n]{0,40}time (?:series|history) in (.*)",
    components=_key("orientation"),
    peaks=r"^pga \((.*)\) *:(.*)",
    quantity=r"^([^:\n]*(?:time (?:series|history)|spectr|per\(s\)|period))[^:\n]*$",
    data_title=r"time (?:series|history) in ",
    field_width=14,
)
_AFAD = KeyedFormat(
    "AFAD",
    count=_key("number of data"),
    step=_key(r"sampling interval \(sec\)"),
    unit=r"^(?:raw )?pga values \((.*?)\)",
    components=r"^[ \t]*((?:(?:[a-z]-[a-z]|[ltv])\b[ \t]*){3})$",
    peaks=r"^(?:raw )?pga values \((.*?)\) *:(.*)",
    side_by_side=True,
)
# The Mexican Archivo Estándar de Aceleración (ASA) 2.0. Some have more rows than they state.
_UNAM = KeyedFormat(
    "UNAM",
    count=_key(r"num\. total de muestras, c1-c6"),
    step=_key(r"intervalo de muestreo, c1-c6 \(s\)"),
    unit=r"^unidades de los datos *:([^(\n]*)",
    components=r"^[ \t]*canal-1\b.*\s+(.*)",
    peaks=r"^acel\. max\.\((.*?)\), c1-c6 *:(.*)",
    duration=_key(r"duracion del registro \(s\), c1-c6"),
    data_title=r"^[ \t]*canal-1\b.*\s+.*",
    side_by_side=True,
    field_width=10,
    spare_rows=100,
)

_PEER_QUANTITY = r"^.{0,80}\btime (?:series|history) in units of[ \t]+(\S*).*"
_EVENT_AND_STATION = r"(.*?[0-9]/[0-9]+/[0-9]+[^,]*),(.*),"
_PEER_SIZE = (
    rf"npts[ \t]*=[ \t]*([0-9]{{1,15}})[ \t,]*dt[ \t]*=[ \t]*({NUMBER})(?![.0-9]|,[0-9])"
    rf"|^[ \t]*([0-9]{{1,15}})[ \t,]+({NUMBER})[ \t,]+npts[ \t,]+dt"
)


def _read_peer(file: AgencyText) -> Iterator[Channel]:
    """The file's one component.

    PEER AT2, from the first database to NGA-West2. Four lines (a title; event, station and
    component; quantity and unit; count and step), then the values in rows.
    """
    size = file.need("the count and step", _PEER_SIZE)
    data = file.next_line(size.end())
    # People keep the header when they rewrite the values as two columns, which are free text.
    rows = file.text[data : file.skip_lines(data, 2)].strip().split("\n")
    if rows[1:] and all(len(re.findall(r"[^\s,;]+", row)) == 2 for row in (rows[0], rows[-1])):
        return
    if (another := file.text.lower().find("npts", data)) > 0:
        raise InputError(f"{file.place(another)}: a second record starts. Split the file.")
    quantity = file.find(_PEER_QUANTITY, end=size.start())
    titles = list(filter(str.strip, file.text[: (quantity or size).start()].split("\n")))
    stated = quantity[0] if quantity else "".join(titles[-1:])
    _check_quantity(file, stated.lower().partition("units")[0], "PEER")
    unit = re.search(r"units of\s+(\S+)", stated, re.IGNORECASE)
    title = "".join(titles[-1:] if quantity else titles[1:2])[:300]
    named = re.match(_EVENT_AND_STATION, title)
    yield Channel(
        file.samples(data, int(size[1] or size[3])),
        dt=float(size[2] or size[4]),
        units=file.units(unit[1].rstrip(".,;") if unit else ""),
        label=_peer_component(title) or None,
        vertical=names_vertical(file.path.name),
        header=title,
        event=named[1].strip() if named else None,
        station=named[2].strip() if named else None,
    )


def _peer_component(title: str) -> str:
    """The last item of "Event, date, station, component (owner)". The commas may be missing."""
    items = re.sub(r"\([^()]*\)?", "", title).strip(" ,\t").split(",")
    last = items[-1].split()
    if len(items) > 1 and len(last) <= 2:
        return " ".join(last)
    return last[-1] if last and re.fullmatch(r"[0-9]{3}|UP|DWN|DOWN|UD|V|VER\w*", last[-1]) else ""


# KiK-net numbers its six channels.
_KIK_SENSORS = [f"{way} {at}" for at in ("borehole", "surface") for way in ("N-S", "E-W", "U-D")]
_KIK_NET = dict(zip("123456", _KIK_SENSORS, strict=True))


def _read_knet(file: AgencyText) -> Iterator[Channel]:
    """The file's one component, less its mean, which is the digitiser's offset.

    NIED K-NET and KiK-net ASCII: 17 header lines, then digitiser counts, eight to a row.
    """
    rate = float(file.need("the sampling frequency", rf"^sampling freq\(hz\)\s+({NUMBER})")[1])
    duration = float(file.need("the duration", rf"^duration time\(s\)\s+({NUMBER})")[1])
    direction = file.need("the direction", r"^dir\.[ \t]+(\S+)")[1]
    scale = file.need("the scale factor", rf"^scale factor\s+({NUMBER})\((.*)\)/({NUMBER})\s*$")
    factors = (rate, duration, float(scale[1]), float(scale[3]))
    if not all(1e-30 < value < 1e30 for value in factors) or rate * duration < 2:
        raise damaged(file.path, "the frequency, duration and scale factor must be above zero")
    start = file.next_line(file.need('its last line, "Memo."', r"^memo\.").end())
    counts = file.samples(start, round(rate * duration))
    label = _KIK_NET.get(direction, direction)
    borehole = "this sensor is down a borehole. The surface files end in NS2 and EW2."
    yield Channel(
        (counts - counts.mean()) * (float(scale[1]) / float(scale[3])),
        dt=1 / rate,
        units=file.units(scale[2]),
        label=label,
        header=file.text[:start],
        peak=file.quantity(r"^max\.? acc\. \(gal\)\s+{}", 0.01),
        cautions=(Caution("borehole", borehole),) if "borehole" in label else (),
    )


_SMC_TITLE = (
    r"^ {0,3}[0-9] +(unknown|(?:un)?corrected accelerogram|velocity|displacement|.*spectr.*)"
)
_SMC_INTEGERS = r"^(?:(?:[ \t]+-?[0-9]{1,9}){8}[ \t]*\n+){6}"
_NO_INTEGER = -32768
_NO_REAL = 1e38  # written as 1.7E+38
# Places in the headers, counted from 1 as the format's description counts them.
_ANGLE_FROM_UP, _COMMENTS, _COUNT, _SMC_PROBLEM, _STRUCTURE, _PRECISION = 13, 16, 17, 18, 19, 47
_RATE, _LARGEST, _SMALLEST = 2, 30, 32
_SMC_STRUCTURES = {1: "building", 2: "bridge", 3: "dam", 4: "other"}


def _read_smc(file: AgencyText) -> Iterator[Channel]:
    """The file's one component.

    USGS SMC: 11 lines of text, 48 integers, 50 reals, comments, then the data in cm/s².
    """
    typed = file.find(_SMC_TITLE, end=300)
    title = typed[1].lower() if typed else file.text[:80].partition("\n")[0].lower()
    _check_quantity(file, title, "SMC")
    header = file.need("its 48 integers", _SMC_INTEGERS)
    integers = dict(enumerate(map(int, header[0].split()), 1))
    comments = file.skip_lines(header.end(), 10)
    reals = dict(enumerate(file.numbers(header.end(), comments, width=15).tolist(), 1))
    if len(reals) != 50:
        raise damaged(file.place(header.end()), "the header lacks its 50 real values")
    start = file.skip_lines(comments, integers[_COMMENTS])
    titles, remarks = file.part(0, header.start()), file.part(comments, start)
    cautions: tuple[Caution, ...] = ()
    if "accel" not in title:
        # Converted files have the type UNKNOWN, and quote the title of their source.
        quoted = remarks.entry(r"(\w{1,20}) time (?:series|history)")
        _check_quantity(file, quoted, "SMC")
        if "accel" not in quoted.lower():
            message = "the SMC data type is unknown. It is read as acceleration in cm/s2."
            cautions = (Caution("maybe-not-acceleration", message),)
    if not 0 < reals[_RATE] < _NO_REAL:
        raise uneven(file.path, "this SMC file has pairs of time and value, and no sampling rate")

    if structure := _SMC_STRUCTURES.get(integers[_STRUCTURE]):
        cautions += (header_caution("on-structure", f"structure type {structure}"),)
    if integers[_SMC_PROBLEM] == 1:
        cautions += (header_caution("flagged-problem", "the problem flag is set"),)
    peaks = [abs(reals[place]) for place in (_LARGEST, _SMALLEST)]
    yield Channel(
        file.samples(start, integers[_COUNT], 14 if integers[_PRECISION] == 8 else 10),
        dt=1 / reals[_RATE],
        units=(0.01,),
        label=titles.entry(r"component *= *(\S*\w\S*)") or None,
        vertical=integers[_ANGLE_FROM_UP] in (0, 180),
        header=titles.text + remarks.text,
        event=titles.entry(r"^ *([12][0-9]{3} +[0-9]+ +[0-9]+ .*)"),
        peak=0.01 * max(peaks) if max(peaks) < _NO_REAL else None,
        cautions=cautions,
    )


_COSMOS_TITLE = re.compile(r"\(format v[0-9. ]{1,8}with +[0-9]+ text lines\)", re.IGNORECASE)
_COSMOS_LAYOUT = r"format *= *\( *(?:[0-9]+p,?)?[0-9]*[ifeg]([1-9][0-9]?)"
_COSMOS_UNITS = {2: "g", 4: "cm/s2", 7: "in/s2", 10: "gal", 11: "mg", 12: "micro-g"}
_TIME_AND_G, _COUNTS = 3, 50
_VERTICAL = (400, 401, 402)
_COSMOS_STRUCTURES = {5: "base of a building", 10: "building", 11: "bridge", 12: "dam", 13: "wharf"}
_COSMOS_STRUCTURES |= {14: "tunnel", 15: "lifeline", 20: "other structure"}
_NOT_CORRECTED = 2
# Places in the headers, counted from 1 as the format's description counts them.
_STAGE, _QUANTITY, _UNIT, _STATION_TYPE, _AZIMUTH, _COSMOS_PROBLEM = 1, 2, 3, 19, 54, 76
_RAW_STEP, _STEP_IN_MS, _PEAK = 34, 62, 64


def _read_cosmos(file: AgencyText) -> list[Channel]:
    """Every series of acceleration.

    COSMOS format 1.20. Each series has text, integer and real headers, comments, and data. A line
    before each part gives its length and Fortran format. One file may hold several channels, and
    their velocity and displacement too.
    """
    starts = [file.text.rfind("\n", 0, m.start()) + 1 for m in _COSMOS_TITLE.finditer(file.text)]
    channels = []
    for start, end in pairwise([*starts, len(file.text)]):
        if not _other_quantity(file.line(start).partition("(")[0]):
            channels.append(_cosmos_channel(file, start))
        closings = re.findall(r"(?im)^[-/& ]*end.of.data", file.text[start:end])
        if len(closings) != 1 and (channels or closings):
            raise damaged(file.place(start), 'this series must close with one "End-of-data" line')
    if not channels:
        _check_quantity(file, file.line(starts[0]).partition("(")[0], "COSMOS")
    return channels


def _cosmos_header(file: AgencyText, start: int, kind: str, unknown: float) -> dict[int, float]:
    """The known values of the integer or the real header, by their place from 1."""
    pattern = rf"^ *([0-9]{{1,4}}) +{kind}.header values follow on +([0-9]{{1,3}}) +lines.*?"
    line = file.need(f"its {kind} values", pattern + _COSMOS_LAYOUT, start)
    first = file.next_line(line.end())
    values = file.numbers(first, file.skip_lines(first, int(line[2])), int(line[3]))
    if values.size != int(line[1]):
        raise damaged(file.place(first), f"the {kind} header lacks its {line[1]} values")
    return {place: value for place, value in enumerate(values.tolist(), 1) if value != unknown}


def _cosmos_channel(file: AgencyText, start: int) -> Channel:
    unknown = file.find(rf"unknown/unspecified: *({NUMBER}) *, *({NUMBER})", start)
    integers = _cosmos_header(file, start, "integer", float(unknown[1]) if unknown else -999)
    reals = _cosmos_header(file, start, "real", float(unknown[2]) if unknown else -999)
    block = file.need(
        "the line that describes the data",
        rf"^ *([0-9]{{1,15}}) +[a-z. ]{{0,30}}?(?:pts|points)\b(.{{0,80}}?){_COSMOS_LAYOUT}",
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
    names = named[1] if named else "", _COSMOS_UNITS.get(int(code or 0), "")
    units = tuple(dict.fromkeys(size for name in names for size in file.units(name)))
    header = file.part(start, block.start())
    station = header.find(r"^sta cha\w*[ :]*([0-9?]+) *: *([^\s(]+(?: deg\b)?)")
    stream = header.find(r"<scnl> *[^.\s]*\.(\w{3})\.")
    label = f"Chan {station[1]}: {station[2]}" if station and station[1] != "?" else None
    cautions = []
    if structure := _COSMOS_STRUCTURES.get(int(integers.get(_STATION_TYPE, 0))):
        cautions.append(header_caution("on-structure", f"station type {structure}"))
    if integers.get(_COSMOS_PROBLEM) == _NOT_CORRECTED:
        cautions.append(header_caution("flagged-problem", "it is flagged as not corrected"))
    return Channel(
        file.samples(file.next_line(block.end()), int(block[1]), int(block[3])),
        dt=_cosmos_step(file, block, reals, resampled=integers.get(_STAGE, 2) > 1),
        units=units,
        label=label or (stream[1] if stream else None),
        vertical=integers.get(_AZIMUTH) in _VERTICAL
        or bool(station and direction(station[2]) == "vertical")
        or bool(stream and stream[1][-1] in "Zz"),
        header=header.text,
        event=header.entry(r"^origin: *([0-9].*)") or header.entry(r".*\s+(.*)"),
        station=header.entry(r"^statn no.*?code: *(\S+)"),
        peak=reals.get(_PEAK, 0) * units[0] if units else None,
        cautions=tuple(cautions),
    )


def _cosmos_step(
    file: AgencyText, block: re.Match[str], reals: dict[int, float], *, resampled: bool
) -> float | None:
    """The step of the data, which in a corrected record need not be the recorder's."""
    dt = reals[_STEP_IN_MS] / 1000 if _STEP_IN_MS in reals else None
    approx = re.search(rf"approx\.? *({NUMBER})", block[2], re.IGNORECASE)
    duration = float(approx[1]) if approx else None
    for step in filter(None, [dt, reals.get(_RAW_STEP) if approx or not resampled else None]):
        if duration is None or abs(step * int(block[1]) - duration) <= 1 + 0.02 * duration:
            return step
    if dt is not None:
        raise damaged(file.place(block.start()), "the length and the time step do not agree")
    return None


_GEONET_TITLE = re.compile(r"(?im)^(?:un)?corrected accelerogram")
_GEONET_INTEGERS = r"^(?:(?:[ -][- 0-9]{6}[0-9]){10} *\n+){4}(?=.*\.)"
# Places among the 100 header values, from 0.
_GEONET_COUNTS, _GEONET_STEP = slice(33, 36), 65


def _read_geonet(file: AgencyText) -> Iterator[Channel]:
    """The acceleration of every component.

    GeoNet (GNS Science) V2A and V1A. Each component has 16 lines of text, 40 integers and 60 reals,
    then its acceleration in mm/s², velocity and displacement, each from a new row. All numbers are
    ten to a row, 8 characters wide.
    """
    if file.find(r"\A.*spectr"):
        raise not_acceleration(file.path, "spectrum", "this GeoNet file")
    start = number = 0
    while not number or file.find(r"\S", start):
        number += 1
        first = file.need("its 40 integers", _GEONET_INTEGERS, start).start()
        titles, data = file.part(start, first), file.skip_lines(first, 10)
        component = titles.entry(r"^component +(\S+)") or str(number)
        header = file.numbers(first, data, width=8)
        if header.size != 100 or (header[_GEONET_COUNTS] < 0).any():
            raise damaged(file.place(first), "the header lacks its 100 values")
        check_sample_count(header[_GEONET_COUNTS].max(), file.path)
        count, *integrals = map(int, header[_GEONET_COUNTS])
        end = file.skip_lines(data, math.ceil(count / 10))
        values = file.numbers(data, end, width=8)
        if not count <= values.size < count + 10 or values[count:].any():
            fault = f"the header gives {count:,} samples, but {values.size:,} follow"
            raise damaged(file.place(data), fault)
        yield Channel(
            values[:count] * (titles.quantity("in units of +{} +mm/s/s") or 1),
            dt=float(header[_GEONET_STEP]),
            units=(1e-3,),
            label=component,
            vertical=bool(titles.find("vertical acc")),
            header=titles.text,
            event=titles.entry(r"^(.*[0-9]) *ut\s+^epicentre"),
            station=titles.entry(r"^site +(\S+)"),
            peak=titles.quantity("^acceleration: +peak +{} +mm/s/s", 1e-3),
        )
        rows = sum(math.ceil(length / 10) for length in integrals)
        last_row = file.skip_lines(end, rows - 1)
        start = file.skip_lines(last_row, 1) if rows else end
        if (rows and last_row == start) or _GEONET_TITLE.search(file.text[end:start]):
            raise damaged(file.path, f"component {component} stops before its end")


_CSMIP_TITLE = r"^ {0,9}(?:(?:file +[0-9]+ of )?(?:un)?corrected accelerogram|\* *vol1ds)"
_CSMIP_SPECTRA = r"^ {0,9}response and fourier amplitude spectra"
_VOLUME_2 = rf"^ *([0-9]{{1,15}}) +points of acc\w* data equally spaced at +({NUMBER})(.*)"
_VOLUME_1 = rf"^ *([0-9]{{1,15}}) +accelerogram points at +({NUMBER}) +pts/sec(.*)"
_OLDER_VOLUME_1 = r"^ *no\. of points *= *([0-9]{1,15})(.*\s+units .*)"
_CSMIP_COMPONENT = r"\b(chan +[0-9]+: *\S+(?: deg\b)?)|\bcomp +(\S+)"
_CSMIP_EVENT = r"^(?:file.*of )?uncorrected accelerogram data.*\s+(.*?)(?:   |$)"
_REAL_ROWS = 7  # of the older volume 1
_PAIR_WIDTH = 7


def _read_csmip(file: AgencyText) -> list[Channel]:
    """The acceleration of every channel.

    Volumes 1 and 2 in the Caltech layout, as CSMIP, SCSN, USC, RENADIC and BHRC write them. Each
    channel has text, integer and real headers, then blocks of data, and closes with a line that
    starts "/&". Volume 2 has acceleration, velocity and displacement; volume 1 has uncorrected
    acceleration; volume 3 has spectra.
    """
    if file.find(_CSMIP_SPECTRA, end=1000):
        raise not_acceleration(file.path, "spectrum", "this CSMIP volume 3 file")
    if file.find(r"^station usc") and "\n/&" not in file.text:  # one channel, and no closing line
        return [_csmip_channel(file, 0, len(file.text))]
    channels: list[Channel] = []
    start = 0
    while title := file.find(_CSMIP_TITLE, start):
        if (end := file.text.find("\n/&", title.start())) < 0:
            raise damaged(file.path, f'channel {len(channels) + 1} lacks its closing line, "/&"')
        channels.append(_csmip_channel(file, title.start(), end))
        start = file.next_line(end + 1)
    if rest := file.find(r"[a-z0-9]", start):
        raise damaged(file.place(rest.start()), "the title of the next channel is missing")
    return channels


def _csmip_channel(file: AgencyText, start: int, end: int) -> Channel:
    whole = file.part(start, end)
    text = whole.text.lower()
    if max(text.count("points of accel data eq"), text.count("no. of points")) > 1:
        raise damaged(file.place(start), 'the channel lacks its closing line, "/&"')
    corrected = file.find(_VOLUME_2, start, end)
    if (block := corrected or file.find(_VOLUME_1, start, end)) and float(block[2]) > 0:
        layout = re.search(r"\([0-9]+[fe]([1-9][0-9]?)\.", block[3], re.IGNORECASE)
        width = int(layout[1]) if layout else 10
        values = file.samples(file.next_line(block.end()), int(block[1]), width)
        dt = _csmip_step(file, start, block) if corrected else 1 / float(block[2])
    elif not block and (block := file.find(_OLDER_VOLUME_1, start, end)):
        values, dt = _older_volume_1(file, block)
    elif not block and text.lstrip().startswith("un"):
        raise uneven(file.path, "CSMIP volume 1 data, digitised from film")
    else:
        raise damaged(file.place(start), "the channel lacks its count and time step")
    header = file.part(start, block.start())
    name = header.find(_CSMIP_COMPONENT)
    return Channel(
        values,
        dt=dt,
        units=Header(block[0].split("\n")).units,
        label=" ".join((name[1] or name[2]).replace(":", ": ").split()) if name else None,
        header=header.text,
        event=whole.entry(_CSMIP_EVENT),
        station=whole.entry(r"^station (?:no|id|usc).*\s+(.{1,40})")
        or header.entry(r"^(\S.*?) +station\b"),
        peak=header.quantity("^peak acceleration *= *{} +cm/sec/sec", 0.01)
        or whole.quantity(r"^units of uncor.*max *= *{} *g\b(?!/)", GRAVITY),
    )


def _older_volume_1(file: AgencyText, block: re.Match[str]) -> tuple[Array, float]:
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
    rate = file.part(file.skip_lines(reals, 1), data).quantity("{}")
    duration = file.part(*block.span()).quantity("duration *= *{}")
    if rate <= 0 or abs(rate * duration - count) > 2:
        raise damaged(file.place(block.start()), "the length and the time step do not agree")
    return file.samples(data, count, 13), 1 / rate


def _csmip_step(file: AgencyText, start: int, block: re.Match[str]) -> float:
    """The text rounds the step to 0.001 s; the 61st of the 100 real values has all its digits."""
    rounded = float(block[2])
    rows = [row for row in file.text[start : block.start()].split("\n") if row.strip()][-13:]
    field = "".join(rows[7:8])[40:50].strip()
    agrees = re.fullmatch(NUMBER, field) and abs(float(field) - rounded) < 0.00051
    return float(field) if agrees else rounded


_SMC_START = rf"(?:\A\s*(?:.*\n){{0,3}}?{_SMC_TITLE}|{_SMC_INTEGERS}.*E\+0?3[89])"
# Each reader, with the patterns that a file must all hold near its start. The first that fits reads
# the file. PEER is last, because converted files quote its header.
_READERS: list[tuple[Callable[[AgencyText], Iterable[Channel]], list[str]]] = [
    (_read_cosmos, [_COSMOS_TITLE.pattern]),
    (_read_smc, [str(_NO_INTEGER), _SMC_START]),
    (_read_geonet, ["accelerogram", rf"^site .*\n(?:.*\n){{1,20}}epicentre|{_GEONET_INTEGERS}"]),
    (_read_csmip, [_CSMIP_SPECTRA]),
    (_read_csmip, [_CSMIP_TITLE, rf"\bchan +[0-9]+:|{_VOLUME_2}|{_OLDER_VOLUME_1}"]),
    (_read_knet, [r"^origin time +[0-9]{4}/", "^station code "]),
    (_ESM.read, ["^(event_name|event_date_yyyymmdd):", "^ndata:"]),
    (_ITACA.read, ["^event date & time *:", "^station code / name *:"]),
    (_AFAD.read, [r"^\s{0,9}strong ground motion records of t.rk"]),
    (_UNAM.read, ["^ *archivo est.ndar de aceleraci.n"]),
    (_read_peer, [_PEER_SIZE, rf"{_PEER_QUANTITY}|^peer |^pacific engineering"]),
]


def agency_channels(text: str, path: Path) -> list[Channel]:
    """The channels of a text file in an agency's format, or none if it is free text."""
    file = AgencyText(path, text.replace("\N{NO-BREAK SPACE}", " "))
    for read, (first, *others) in _READERS:
        if file.find(first, end=3000) and all(map(file.find, others)):
            return [replace(each, vertical=_is_vertical(each)) for each in read(file)]
    return []


def _is_vertical(channel: Channel) -> bool:
    """By its header, by its name, or as any SEED channel code that ends in Z."""
    name = channel.label or ""
    return channel.vertical or name[2:] in ("Z", "z") or direction(name) == "vertical"
