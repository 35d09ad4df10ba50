"""Formats with "key: value" lines above the values: ESM, older Italian and Turkish, and UNAM."""

import re
from dataclasses import dataclass

from dashpot._read.records.channel import Channel, damaged, not_acceleration, other_quantity
from dashpot._read.records.fields import NUMBER, Document


@dataclass(frozen=True)
class Layout:
    """A format, as the pattern that finds each entry of its header."""

    name: str
    signatures: tuple[str, ...]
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

    def matches(self, file: Document) -> bool:
        """Whether the file is in this format."""
        return all(map(file.find, self.signatures))

    def read(self, file: Document) -> list[Channel]:
        """Every component."""
        unit = file.entry(self.unit)
        kind = "counts" if unit.lower().startswith(("count", "cuenta")) else None
        if kind := kind or other_quantity(file.entry(self.quantity)):
            raise not_acceleration(file.path, kind, f"this {self.name} file")
        counts, steps = _numbers(file, self.count), _numbers(file, self.step)
        if not counts or not steps:
            raise damaged(file.path, "the header lacks the number of samples or the time step")
        title = file.need("the title of the data", self.data_title).end()
        start = file.need(
            "the data that follow it", rf"^[ \t]*{NUMBER}[-+.0-9e \t]*$", title
        ).start()
        component = file.entry(self.components)
        names = component.split() if self.side_by_side else [component]
        if not names:
            raise damaged(file.path, "the header lacks the names of the columns")
        width = len(names)
        if width > 1 and len(file.text[start : file.next_line(start)].split()) != width:
            raise damaged(file.place(start), f"a row must hold {width} values")
        count = int(max(counts))
        values = file.samples(start, width * count, self.field_width, spare=width * self.spare_rows)
        if values.size % width:
            raise damaged(file.path, "the last row is incomplete")
        stated = file.find(self.peaks)
        peaks = re.findall(NUMBER, stated[2][:200]) if stated else []
        peak_unit = file.units(stated[1]) if stated else ()
        durations = _numbers(file, self.duration)
        return [
            Channel(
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
            for index, name in enumerate(names)
        ]


def _key(name: str) -> str:
    return rf"^[ \t]*(?:{name})[ \t]*:(.*)"


def _numbers(file: Document, pattern: str) -> list[float]:
    """The numbers of an entry. UNAM gives one for each channel, as in "/0.01/0.01/0.01"."""
    return [float(n) for n in re.findall(rf"(?<![^\s/]){NUMBER}(?![^\s/])", file.entry(pattern))]


LAYOUTS = [
    # DYNA, of ESM, ITACA and AFAD. Its header has grown from 43 lines to 64.
    Layout(
        "ESM",
        signatures=(r"^(event_name|event_date_yyyymmdd):", r"^ndata:"),
        count=_key("ndata"),
        step=_key("sampling_interval_s"),
        unit=_key("units"),
        components=r"^(?:stream|component) *: *(\S.*)",
        peaks=r"^pga_(cm/s\^2):(.*)",
        quantity=_key("data_type"),
    ),
    Layout(
        "ITACA",
        signatures=(r"^event date & time *:", r"^station code / name *:"),
        count=_key("number of data"),
        step=_key(r"time increment \(s\)"),
        unit=r"^[^:\n]{0,40}time (?:series|history) in (.*)",
        components=_key("orientation"),
        peaks=r"^pga \((.*)\) *:(.*)",
        quantity=r"^([^:\n]*(?:time (?:series|history)|spectr|per\(s\)|period))[^:\n]*$",
        data_title=r"time (?:series|history) in ",
        field_width=14,
    ),
    Layout(
        "AFAD",
        signatures=(r"^\s{0,9}strong ground motion records of t.rk",),
        count=_key("number of data"),
        step=_key(r"sampling interval \(sec\)"),
        unit=r"^(?:raw )?pga values \((.*?)\)",
        components=r"^[ \t]*((?:(?:[a-z]-[a-z]|[ltv])\b[ \t]*){3})$",
        peaks=r"^(?:raw )?pga values \((.*?)\) *:(.*)",
        side_by_side=True,
    ),
    # The Mexican Archivo Estándar de Aceleración (ASA) 2.0. Some have more rows than they state.
    Layout(
        "UNAM",
        signatures=(r"^ *archivo est.ndar de aceleraci.n",),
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
    ),
]
