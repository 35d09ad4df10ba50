"""Joining what files say with what the user says, to make records."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from dashpot._base import checks
from dashpot._base.cautions import Caution, note_caution
from dashpot._base.errors import InputError
from dashpot._base.units import GRAVITY
from dashpot._motion.record import Record
from dashpot._read.quantities import acceleration_unit
from dashpot._read.records.block import agreed_step, same_step
from dashpot._read.records.channel import Channel, check_sample_count, damaged
from dashpot._read.records.header import EVENT_KEYS, STATION_KEYS, header_cautions, named_entry

SUSPECT_PGA = 5 * GRAVITY
_SUSPECT_STEP = 0.1
_STEP_RANGE = {"least": 1e-6, "most": 1e3}
# Headers round their peaks and durations, and some give the peak before resampling.
_PEAK_TOLERANCE, _DURATION_TOLERANCE = 0.1, 0.03
_NO_VERTICAL = "there are three channels, and none is known to be vertical, though one usually is"


class Hints:
    """What the user says of the files, as in `read_records`. `unit` is in m/s²."""

    def __init__(
        self,
        units: str | None = None,
        dt: float | None = None,
        column: int | None = None,
        channel: int | str | None = None,
    ) -> None:
        self.unit = None if units is None else acceleration_unit(units)
        self.dt = None if dt is None else checks.number("dt", dt, above=0, **_STEP_RANGE)
        self.column = None if column is None else checks.whole_number("column", column, least=1)
        if isinstance(channel, str) and channel.isascii() and channel.isdigit():
            channel = int(channel[:20])
        if channel is not None and not isinstance(channel, str):
            channel = checks.whole_number("channel", channel, least=1)
        self.channel = channel


def to_records(
    channels: list[Channel], hints: Hints, path: Path, *, for_analysis: bool
) -> list[Record]:
    """The chosen channels of a file, in SI. One message asks for all that is missing."""
    chosen = _choose(channels, hints, path)
    hidden_vertical = (
        len(channels) == 3
        and len({(channel.values.size, channel.dt) for channel in channels}) == 1
        and not any(channel.vertical for channel in channels)
    )
    needs = {}
    if hints.unit is None and any(not channel.units for channel in chosen):
        needs["its units"] = "units, such as g or m/s2"
    if hints.dt is None and any(channel.dt is None for channel in chosen):
        needs["its time step"] = "dt in seconds, such as 0.01"
    if len(chosen) > 1 and not all(channel.certain for channel in chosen):
        columns = [channel.column for channel in chosen]
        if len(set(columns)) < len(columns):
            needs["which series to use"] = f"channel, one of {_listing(channels)}"
        else:
            line = f'a first line "{len(columns)} values per row"'
            wrapped = f" (if the rows run on as one series, add {line})" if columns[0] == 1 else ""
            needs["which column to use"] = f"column, one of {_some(columns)}{wrapped}"
    if needs:
        aside = f"{_NO_VERTICAL.capitalize()}. " if hidden_vertical else ""
        raise InputError(
            f"{path}: the file does not state {' or '.join(needs)}. "
            f"{aside}Give {'; and '.join(needs.values())}."
        )
    cautions = [caution for channel in chosen for caution in channel.cautions]
    for header in dict.fromkeys(channel.header for channel in chosen):
        cautions += header_cautions(header)
    if hidden_vertical and len(chosen) > 1:
        remedy = "All were read: choose the horizontal ones with channel."
        cautions.append(Caution("maybe-vertical", f"{_NO_VERTICAL}. {remedy}"))
    elif hidden_vertical and for_analysis and chosen[0] is min(channels, key=_spread):
        remedy = "The chosen one is the weakest: check that it is horizontal."
        cautions.append(Caution("maybe-vertical", f"{_NO_VERTICAL}. {remedy}"))
    # A recorder's unused channel would lower the mean response of a suite.
    unused = [channel.label or "a channel" for channel in chosen if _spread(channel) == 0]
    if 0 < len(unused) < len(chosen):
        chosen = [channel for channel in chosen if _spread(channel) != 0]
        cautions += [Caution("no-motion", f"{c} has no motion, and was left out.") for c in unused]
    records = [_record(channel, hints, path) for channel in chosen]
    for channel, record in zip(chosen, records, strict=True):
        cautions += _doubts_of_time(channel, record.dt)
    for caution in cautions:
        note_caution(caution.code, f"{path}: {caution}")
    return records


def _spread(channel: Channel) -> float:
    return float(np.ptp(channel.values)) if channel.values.size else math.nan


def _some(items: Sequence[object]) -> str:
    return ", ".join(map(str, items[:12])) + (", ..." if len(items) > 12 else "")


def _listing(channels: list[Channel]) -> str:
    return _some([f"{n} ({c.label})" if c.label else str(n) for n, c in enumerate(channels, 1)])


def _choose(channels: list[Channel], hints: Hints, path: Path) -> list[Channel]:
    chosen = channels
    if (wanted := hints.channel) is not None:
        if isinstance(wanted, str):
            chosen = [c for c in channels if (c.label or "").casefold() == wanted.casefold()]
        else:
            chosen = channels[wanted - 1 : wanted]
        if not chosen:
            raise InputError(
                f"{path}: there is no channel {wanted}. Choose from {_listing(channels)}."
            )
    if hints.column is not None:
        columns = sorted({channel.column for channel in chosen if channel.column})
        if not columns:
            raise InputError(
                f"{path}: the values run on from row to row, so there is no column to choose. "
                "Leave out column."
            )
        if hints.column not in columns:
            raise InputError(
                f"{path}: column {hints.column} does not hold acceleration. Columns count from 1, "
                f"time included: choose from {_some(columns)}."
            )
        chosen = [channel for channel in chosen if channel.column == hints.column]
    return chosen


def _unit(channel: Channel, hints: Hints, path: Path) -> float:
    stated = " and ".join(map(_unit_name, channel.units))
    if hints.unit is None and len(channel.units) > 1:
        raise InputError(
            f"{path}: the file states contradictory units, {stated}. "
            "Give units to say which is right."
        )
    if hints.unit and stated and not any(math.isclose(hints.unit, unit) for unit in channel.units):
        raise InputError(
            f"{path}: units is given as {_unit_name(hints.unit)}, but the file states {stated}. "
            "Leave out units, or correct the file."
        )
    return hints.unit or channel.units[0]


def _unit_name(size: float) -> str:
    for name in ("g", "m/s2", "cm/s2", "mm/s2", "in/s2", "ft/s2", "g/10", "%g", "mg"):
        if math.isclose(acceleration_unit(name), size):
            return name
    return f"units of {size:.4g} m/s2"


def _record(channel: Channel, hints: Hints, path: Path) -> Record:
    check_sample_count(channel.values.size, path)
    if channel.values.size < 2:
        raise damaged(path, "there are fewer than two samples")
    unit = _unit(channel, hints, path)
    dt = agreed_step([channel.dt, hints.dt], path, "Leave out dt, or correct the file.") or 0
    if not _STEP_RANGE["least"] <= dt <= _STEP_RANGE["most"]:
        raise InputError(f"{path}: the time step cannot be {dt:g} s. Correct the file.")
    peak = float(np.abs(channel.values).max())
    if not peak * max(unit, 1) <= checks.LARGEST:
        raise damaged(path, f"a sample of {peak:g} is far too large")
    place = f"{path}, {channel.label}" if channel.label else str(path)
    if peak * unit > SUSPECT_PGA:
        note_caution(
            "large-pga",
            f"{place}: the PGA is {peak * unit / GRAVITY:.3g} g, over 5 g. "
            f"Check that the values are in {_unit_name(unit)}.",
        )
    stated = abs(channel.peak or 0) / unit
    if stated and abs(peak - stated) > _PEAK_TOLERANCE * peak + 1e-3:
        note_caution(
            "header-differs",
            f"{place}: the header gives a peak of {stated:g}, but that of the data is {peak:g} "
            f"{_unit_name(unit)}. Check whether the file was scaled or edited.",
        )
    return Record(
        channel.values * unit,
        dt,
        name=path.name,
        artificial=channel.artificial,
        vertical=channel.vertical,
        channel=channel.label,
        source=path,
        event=channel.event or named_entry(channel.header, EVENT_KEYS),
        station=channel.station or named_entry(channel.header, STATION_KEYS),
    )


def _doubts_of_time(channel: Channel, dt: float) -> Iterator[Caution]:
    """Cautions of a step that is unlikely, or a length that differs from the header's."""
    size = channel.values.size
    if dt > _SUSPECT_STEP:
        yield Caution(
            "coarse-step", f"the time step is {dt:g} s, coarse for an earthquake. Check its unit."
        )
    if channel.count not in (None, size):
        message = f"the header gives {channel.count:,} samples, but {size:,} were found and read."
        yield Caution("header-differs", message)
    elif channel.duration and not math.isclose(
        size * dt, channel.duration, rel_tol=_DURATION_TOLERANCE, abs_tol=2 * dt
    ):
        yield Caution(
            "header-differs",
            f"the header gives a duration of {channel.duration:g} s, but the data last "
            f"{size * dt:g} s. Check the time step, and that the file is not cut short.",
        )
    if channel.dt is None and any(same_step(channel.values[0], first) for first in (dt, 1 / dt)):
        yield Caution(
            "maybe-not-a-sample",
            f"the first line, {channel.values[0]:g}, equals dt or the sampling rate, but was read "
            "as a sample. If it is not one, delete it.",
        )
