"""[[records]]: where the ground motions come from, and how they are scaled."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

from dashpot._base import checks
from dashpot._base.cautions import warn
from dashpot._base.errors import InputError
from dashpot._base.units import ACCELERATION, GRAVITY, TIME
from dashpot._motion.motion import MEASURES, Shaking, components, measure_of
from dashpot._motion.targets import TargetSpectrum
from dashpot._project.file.context import Context
from dashpot._project.file.paths import typed_path
from dashpot._project.file.section import Section, Value, word
from dashpot._project.project import building_periods
from dashpot._read.records.hints import SUSPECT_PGA
from dashpot._read.records.read import (
    SUITES,
    check_total_samples,
    find_files,
    read_records,
    stated_samples,
    unique_names,
)

MAX_RECORDS = 10_000
# Each source of records, and the keys that go with it alone.
_SOURCES = {
    "path": ("units", "dt", "column", "channel"),
    "suite": (),
    "artificial": ("seed", "duration", "dt"),
}


class _Records(Section):
    path: Value = None
    suite: str = ""
    artificial: Value = None
    units: str | None = None
    dt: Value = None
    column: int | None = None
    channel: Value = None
    seed: int = 1
    duration: Value = None
    scale: Value = 1.0
    pga: Value = None
    sa: Value = None
    period: Value = None
    period_range: Value = None
    minimum: Value = 0.9
    pairs: bool = False
    measure: str | None = None

    hints: ClassVar[Mapping[str, str]] = {
        **dict.fromkeys(("file", "files", "glob"), 'Did you mean "path"?'),
        "pair": 'Did you mean "pairs"?',
        "factor": 'Did you mean "scale"?',
        "step": 'A record\'s own step is "dt"; the analysis step goes under [analysis].',
    }


def read_record_tables(tables: list[tuple[str, Any]], context: Context) -> tuple[Shaking, ...]:
    """The scaled records of all the tables, each given with its place for messages."""
    records: list[Shaking] = []
    # Tables that are scaled to the spectrum in the same way make one suite.
    suites: dict[tuple[float, float, float, str | None], list[int]] = defaultdict(list)
    unscaled_pga: list[float] = []
    for place, table, found in _read_all(tables, context):
        with context.at(place):
            if _is_spectrum(table.scale):
                rule = (*_suite_rule(table, context), measure_of(found[0]))
                suites[rule] += range(len(records), len(records) + len(found))
            unscaled_pga += [record.pga for record in found]
            records += _scaled(found, table, context)
    for (shortest, longest, minimum, _), members in suites.items():
        from dashpot._motion.scaling import scale_to_spectrum

        with context.at('[[records]] scale = "spectrum":'):
            suite, span = [records[n] for n in members], (shortest, longest)
            scaled = scale_to_spectrum(suite, _target("scale", context), span, minimum=minimum)
        for n, record in zip(members, scaled, strict=True):
            records[n] = record
    named = tuple(unique_names(records))
    # The reader has already warned of a record that is this strong in its file.
    strong = [r for r, own in zip(named, unscaled_pga, strict=True) if r.pga > SUSPECT_PGA >= own]
    if strong:
        warn(
            f"{context.path}: [[records]] scaling takes {strong[0].name} to a PGA of "
            f"{strong[0].pga / GRAVITY:.3g} g, over 5 g. Check the scale and the units."
        )
    return named


def _is_spectrum(value: Any) -> bool:
    return isinstance(value, str) and value.strip().lower() == "spectrum"


def _check_keys_go_together(table: _Records) -> None:
    source = table.one_of(*_SOURCES)
    for other, keys in _SOURCES.items():
        for key in table.given(*keys):
            if key not in _SOURCES[source]:
                raise InputError(f"{key} goes with {other}, not with {source}. Remove it.")
    if table.given("scale", "pga", "sa"):
        table.one_of("scale", "pga", "sa")
    as_suite = _is_spectrum(table.scale)
    for key, partner, present in (
        ("period", "sa", table.sa is not None),
        ("period_range", 'scale = "spectrum"', as_suite or source == "artificial"),
        ("minimum", 'scale = "spectrum"', as_suite),
        ("measure", "pairs = true", table.pairs),
    ):
        if table.given(key) and not present:
            raise InputError(f"{key} has no effect without {partner}. Give both, or neither.")


def _read_all(
    tables: list[tuple[str, Any]], context: Context
) -> list[tuple[str, _Records, list[Shaking]]]:
    """Each table with its place and its unscaled records. The limits are checked before work."""
    sources = []
    count = samples = 0
    for place, raw in tables:
        with context.at(place):
            table = _Records.read(raw)
            _check_keys_go_together(table)
            if table.pairs and context.building.plane:
                raise InputError(
                    "pairs needs a 3D building: a plane one takes single records along x. "
                    "Remove pairs, and each component is run on its own."
                )
            files = _files(table, context) if table.given("path") else []
            if table.given("artificial"):
                number, length, _ = _artificial(table, context)
                count, samples = count + number, samples + number * length
            sources.append((place, table, files))
            _check_size(count, samples)
    with context.at("[[records]]"):
        _check_size(count, samples + stated_samples([f for *_, files in sources for f in files]))

    # Files come first: making artificial records is slow, and is wasted if a file is refused.
    found: dict[int, list[Shaking]] = {}
    errors = []
    for index, (place, table, files) in enumerate(sources):
        if table.given("artificial"):
            continue
        try:
            with context.at(place):
                found[index] = _recorded(table, files, context)
        except InputError as error:
            errors.append(error)
            continue
        count += len(found[index])
        samples += sum(one.npts for record in found[index] for one in components(record))
        with context.at(place):
            _check_size(count, samples)
    if errors:
        raise errors[0] if len(errors) == 1 else InputError(" ".join(map(str, errors)))
    for index, (place, table, _) in enumerate(sources):
        if index not in found:
            with context.at(place):
                found[index] = list(_artificial(table, context)[2]())
    return [(place, table, found[index]) for index, (place, table, _) in enumerate(sources)]


def _check_size(count: int, samples: int) -> None:
    if count > MAX_RECORDS:
        raise InputError(
            f"the project is over the limit of {MAX_RECORDS:,} records. Split it into several."
        )
    check_total_samples(samples)


def _files(table: _Records, context: Context) -> list[Path]:
    typed = table.path if isinstance(table.path, list) and table.path else [table.path]
    files = find_files([typed_path("path", entry) for entry in typed], context.path.parent)
    for file in files:
        context.add_input(file)
    return files


def _recorded(table: _Records, files: list[Path], context: Context) -> list[Shaking]:
    if table.given("suite"):
        return list(read_records(suite=word("suite", table.suite, SUITES), **_pairing(table)))
    dt = None if table.dt is None else context.quantity("dt", table.dt, TIME, above=0)
    hints: dict[str, Any] = {"units": table.units, "column": table.column, "channel": table.channel}
    return list(read_records(files, dt=dt, **hints, **_pairing(table)))


def _pairing(table: _Records) -> dict[str, Any]:
    measure = None if table.measure is None else word("measure", table.measure, MEASURES)
    return {"pairs": table.pairs, "measure": measure}


def _artificial(
    table: _Records, context: Context
) -> tuple[int, int, Callable[[], tuple[Shaking, ...]]]:
    """The number of artificial records or pairs, the samples in each, and what makes them."""
    from dashpot._motion import artificial

    if type(table.artificial) is not int:
        raise InputError("artificial must be the number of records to make, as in artificial = 7.")
    count = checks.whole_number(
        "artificial", table.artificial, least=1, most=artificial.MAX_RECORDS
    )
    options: dict[str, Any] = {"duration": artificial.DURATION, "dt": artificial.STEP}
    for key in table.given("duration", "dt", "period_range"):
        options[key] = context.quantities(key, getattr(table, key), TIME, above=0)
    length = artificial.time_axis(options["duration"], options["dt"]).size
    target = _target("artificial", context)
    options |= _pairing(table)
    make = partial(artificial.artificial_records, target, count, seed=table.seed, **options)
    return count, length * (2 if table.pairs else 1), make


def _target(key: str, context: Context) -> TargetSpectrum:
    if context.spectrum is None:
        raise InputError(
            f'{key} needs a target. Add a [spectrum] table with, for example, code = "asce7", '
            'sds = "1.0 g" and sd1 = "0.6 g".'
        )
    return context.spectrum


def _suite_rule(table: _Records, context: Context) -> tuple[float, float, float]:
    """The period range and the least share of the target that a suite is scaled by."""
    from dashpot._motion.spectrum import period_span

    _target('scale = "spectrum"', context)
    span: Any = building_periods(context.building)
    if table.period_range is not None:
        span = context.quantities("period_range", table.period_range, TIME)
    return *period_span(span), context.quantity("minimum", table.minimum)


def _scaled(records: list[Shaking], table: _Records, context: Context) -> list[Shaking]:
    """The records scaled one by one. Scaling as a suite comes later."""
    if _is_spectrum(table.scale) or not table.given("scale", "pga", "sa"):
        return records
    if table.given("scale"):
        if isinstance(table.scale, str) and not any(map(str.isdigit, table.scale)):
            raise InputError(f'scale must be a factor or "spectrum", not {table.scale!r:.60}.')
        scale = context.quantities("scale", table.scale, above=0)
        factors = checks.one_each(
            "scale", scale, len(records), "pairs" if table.pairs else "records"
        )
        return [record.scaled(factor) for record, factor in zip(records, factors, strict=True)]
    from dashpot._motion.scaling import scale_to_pga, scale_to_sa

    if table.given("pga"):
        return list(
            scale_to_pga(records, context.quantity("pga", table.pga, ACCELERATION, above=0))
        )
    period = context.building.reference_period
    if table.period is not None:
        period = context.quantity("period", table.period, TIME, least=0)
    if _is_spectrum(table.sa):
        return list(scale_to_sa(records, _target('sa = "spectrum"', context), period))
    return list(
        scale_to_sa(records, context.quantity("sa", table.sa, ACCELERATION, above=0), period)
    )
