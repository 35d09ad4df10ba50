"""[[records]] and [spectrum]: where the ground motions come from, and how they are scaled."""

from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dashpot._base import checks
from dashpot._base.errors import InputError
from dashpot._base.units import ACCELERATION, GRAVITY, TIME
from dashpot._motion import artificial
from dashpot._motion.motion import Shaking, components, measure_of
from dashpot._motion.scaling import scale_to_pga, scale_to_sa, scale_to_spectrum
from dashpot._motion.spectrum import period_span
from dashpot._motion.targets import Asce7Spectrum, Ec8Spectrum, TabulatedSpectrum, TargetSpectrum
from dashpot._project import schema
from dashpot._project.context import (
    Context,
    check_table,
    one_of,
    refuse,
    selected,
    typed_path,
    word,
)
from dashpot._project.record_checks import building_periods
from dashpot._project.schema import PAIRS_HINT, SPECTRUM_CODES, Key, Schema
from dashpot._read.records import read
from dashpot._read.records.hints import SUSPECT_PGA

MAX_RECORDS = 10_000
# Each source of records, and the keys that go with it alone.
_SOURCES = {
    "path": ("units", "dt", "column", "channel"),
    "suite": (),
    "artificial": ("seed", "duration", "dt"),
}
_SCALINGS = ("scale", "pga", "sa")
_CODES: dict[str, Callable[..., TargetSpectrum]] = {"asce7": Asce7Spectrum, "ec8": Ec8Spectrum}
_STANDARD_DAMPING = 0.05
# In g. A spectrum whose peak is outside these is more likely in the wrong unit than meant.
_USUAL_PEAKS = (0.01, 10.0)


class _RecordTable(NamedTuple):
    """One [[records]] table: its place for messages, its values, and the files that it names."""

    place: str
    given: dict[str, Any]
    files: list[Path]


def read_record_tables(raw: list[Any], context: Context) -> tuple[Shaking, ...]:
    """The scaled records of all the [[records]] tables."""
    tables = context.each("[[records]]", raw, lambda table: _read_table(table, context))
    records: list[Shaking] = []
    # Tables that are scaled to the spectrum in the same way make one suite.
    suites: dict[tuple[float, float, float, str | None], list[int]] = defaultdict(list)
    unscaled_pga: list[float] = []
    for (place, given, _), found in zip(tables, _unscaled(tables, context), strict=True):
        with context.at(place):
            if _as_suite(given):
                _target('scale = "spectrum"', context)
                span = period_span(given.get("period_range", building_periods(context.building)))
                rule = (*span, given.get("minimum", 0.9), measure_of(found[0]))
                suites[rule] += range(len(records), len(records) + len(found))
            unscaled_pga += [record.pga for record in found]
            records += _scaled(found, given, context)
    for (shortest, longest, minimum, _), members in suites.items():
        with context.at('[[records]] scale = "spectrum":'):
            suite, span = [records[n] for n in members], (shortest, longest)
            scaled = scale_to_spectrum(suite, _target("scale", context), span, minimum=minimum)
        for n, record in zip(members, scaled, strict=True):
            records[n] = record
    named = tuple(read.unique_names(records))
    # A record that is this strong in its file already has a caution from its reader.
    strong = [r for r, pga in zip(named, unscaled_pga, strict=True) if r.pga > SUSPECT_PGA >= pga]
    for record in strong[:1]:
        message = f"scaling takes {record.name} to a PGA of {record.pga / GRAVITY:.3g} g, over 5 g."
        context.note_caution("unusual-value", f"{message} Check the scale and the units.")
    return named


def _as_suite(given: dict[str, Any]) -> bool:
    """Whether the table has scale = "spectrum"."""
    return isinstance(given.get("scale"), str)


def _read_table(raw: Any, context: Context) -> _RecordTable:
    """The keys are checked against each other, and the files are found but not yet read."""
    given = context.read(schema.RECORDS, raw)
    source = one_of(given, *_SOURCES)
    for other, names in _SOURCES.items():
        foreign = (name for name in names if name not in _SOURCES[source])
        refuse(given, foreign, f"goes with {other}, not with {source}. Remove it.")
    if selected(given, *_SCALINGS):
        one_of(given, *_SCALINGS)
    for name, partner, present in (
        ("period", "sa", "sa" in given),
        ("period_range", 'scale = "spectrum"', _as_suite(given) or source == "artificial"),
        ("minimum", 'scale = "spectrum"', _as_suite(given)),
        ("measure", "pairs = true", given.get("pairs")),
    ):
        if name in given and not present:
            raise InputError(f"{name} has no effect without {partner}. Give both, or neither.")
    if given.get("pairs") and context.building.plane:
        raise InputError(
            "pairs needs a 3D building: a plane one takes single records along x. "
            "Remove pairs, and each component is run on its own."
        )
    if source != "path":
        return _RecordTable(context.place, given, [])
    path = given["path"]
    paths = [path] if isinstance(path, Path) else [typed_path("path", p) for p in path or [path]]
    files = [context.add_input(file) for file in read.find_files(paths, context.path.parent)]
    return _RecordTable(context.place, given, files)


def _unscaled(tables: list[_RecordTable], context: Context) -> list[list[Shaking]]:
    """The records of each table. The limits of size are checked before the work."""
    made, count, samples = [table for table in tables if "artificial" in table.given], 0, 0
    for place, given, _ in made:
        with context.at(place):
            count += given["artificial"]
            samples += _artificial_samples(given)
            _check_size(count, samples)
    _check_size(count, samples + read.stated_samples([f for table in tables for f in table.files]))
    # Files come first: making artificial records is slow, and is wasted if a file is refused.
    found, errors = {}, []
    for place, given, files in (table for table in tables if "artificial" not in table.given):
        options = selected(given, "suite", *_SOURCES["path"], "pairs", "measure")
        try:
            with context.at(place):
                found[place] = list(read.read_records(files or None, **options))
        except InputError as error:
            errors.append(error)
            continue
        count += len(found[place])
        samples += sum(one.npts for record in found[place] for one in components(record))
        with context.at(place):
            _check_size(count, samples)
    if errors:
        raise errors[0] if len(errors) == 1 else InputError(" ".join(map(str, errors)))
    for place, given, _ in made:
        options = selected(given, *_SOURCES["artificial"], "period_range", "pairs", "measure")
        with context.at(place):
            target, number = _target("artificial", context), given["artificial"]
            found[place] = list(artificial.artificial_records(target, number, **options))
    return [found[table.place] for table in tables]


def _check_size(count: int, samples: int) -> None:
    if count > MAX_RECORDS:
        raise InputError(
            f"the project is over the limit of {MAX_RECORDS:,} records. Split it into several."
        )
    read.check_total_samples(samples)


def _artificial_samples(given: dict[str, Any]) -> int:
    count = checks.number("artificial", given["artificial"], least=1, most=artificial.MAX_RECORDS)
    time = artificial.time_axis(**selected(given, "duration", "dt"))
    return int(count) * time.size * (2 if given.get("pairs") else 1)


def _target(name: str, context: Context) -> TargetSpectrum:
    if context.spectrum is None:
        raise InputError(
            f'{name} needs a target. Add a [spectrum] table with, for example, code = "asce7", '
            'sds = "1.0 g" and sd1 = "0.6 g".'
        )
    return context.spectrum


def _scaled(records: list[Shaking], given: dict[str, Any], context: Context) -> list[Shaking]:
    """The records scaled one by one. Scaling as a suite comes later."""
    if "pga" in given:
        return list(scale_to_pga(records, given["pga"]))
    if "sa" in given:
        sa = _target('sa = "spectrum"', context) if given["sa"] == "spectrum" else given["sa"]
        period = given.get("period", context.building.reference_period)
        return list(scale_to_sa(records, sa, period))
    if "scale" not in given or _as_suite(given):
        return records
    entries = "pairs" if given.get("pairs") else "records"
    factors = checks.one_each("scale", given["scale"], len(records), entries)
    return [record.scaled(factor) for record, factor in zip(records, factors, strict=True)]


def read_spectrum(raw: Any, context: Context) -> TargetSpectrum:
    """[spectrum]: the target that records are scaled or fitted to."""
    check_table(raw)
    target = _from_code(raw, context) if "code" in raw else _from_table(raw, context)
    peak = target.psa(np.clip(np.geomspace(0.02, 5, 60), *target.span)).max() / GRAVITY
    if not _USUAL_PEAKS[0] <= peak <= _USUAL_PEAKS[1]:
        context.note_caution("unusual-value", f"peaks at {peak:.3g} g. Check its units.")
    return target


def _from_code(raw: dict[str, Any], context: Context) -> TargetSpectrum:
    typed = raw["code"].replace(" ", "") if isinstance(raw["code"], str) else raw["code"]
    code = word("code", typed, SPECTRUM_CODES)
    keys = SPECTRUM_CODES[code]
    misplaced = dict.fromkeys(raw, f'With code = "{code}", the keys are: {", ".join(keys)}.')
    given = context.read(Schema({"code": Key(), **keys}, misplaced), raw)
    return _CODES[code](**selected(given, *keys))


def _from_table(raw: dict[str, Any], context: Context) -> TargetSpectrum:
    if not raw or any(selected(raw, *keys) for keys in SPECTRUM_CODES.values()):
        raise InputError('code is missing. Give code = "asce7" or "ec8", or else a table.')
    given = context.read(schema.SPECTRUM_TABLE, raw)
    table, unit = given.get("table"), given.get("units")
    damping = given.get("damping", _STANDARD_DAMPING)
    if len(selected(given, "periods", "accelerations")) != (2 if table is None else 0):
        raise InputError("needs either table, or both periods and accelerations. Give one form.")
    if isinstance(table, dict):
        from dashpot._read.spectrum import read_spectrum_file

        path, sheet = table["path"], table.get("sheet")
        return read_spectrum_file(path, sheet, unit, damping, is_given="damping" in given)
    if table is None:
        periods, values = given["periods"], given["accelerations"]
    elif all(isinstance(pair, list) and len(pair) == 2 for pair in table):
        periods = context.quantities("periods", [pair[0] for pair in table], TIME, least=0)
        values = [pair[1] for pair in table]
    else:
        raise InputError(f"table must have a period and an acceleration in each row. {PAIRS_HINT}")
    if unit is not None and isinstance(values, list):
        values = [f"{v} {unit}" if type(v) in (int, float) else v for v in values]
    accelerations = context.quantities("accelerations", values, ACCELERATION, above=0)
    return TabulatedSpectrum(periods, accelerations, damping)
