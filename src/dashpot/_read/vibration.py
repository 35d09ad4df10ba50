"""A free vibration of one or many channels. They may hold any motion, in any units."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dashpot._base import checks
from dashpot._base.arrays import Array
from dashpot._base.cautions import gathering, note_caution
from dashpot._base.errors import InputError
from dashpot._read.records.block import NumberBlock, agreed_step, clock_of, filled, rises, time_step
from dashpot._read.records.columns import is_wrapped
from dashpot._read.records.formats import file_content
from dashpot._read.records.header import Header, Label, read_labels

# A logger's clock wanders. A gap of two steps is a lost row, and is not bridged.
_LONGEST_GAP_IN_STEPS = 1.9


class Vibration(NamedTuple):
    """`signals` is [time, channel], sampled every `dt` seconds from the file's time `origin`."""

    signals: Array
    dt: float
    origin: float
    names: tuple[str, ...]


@gathering(then_warn=True)
def read_vibration(path: Path, dt: float | None = None, columns: Sequence[int] = ()) -> Vibration:
    """Read a table of channels with or without times, or a file in any record format.

    `columns` count from 1, time included; in a record format they count its channels.
    """
    steps = [] if dt is None else [checks.number("--dt", dt, above=0)]
    channels, blocks = file_content(path)
    if channels:
        numbers = _chosen(list(range(1, len(channels) + 1)), columns, path)
        chosen = {number: channels[number - 1] for number in numbers}
        series = [(each.label or f"channel {n}", each.values) for n, each in chosen.items()]
        stated, origin = [channel.dt for channel in chosen.values() if channel.dt], 0.0
    elif len(blocks) == 1:
        series, stated, origin = _from_block(blocks[0], path, columns)
    else:
        raise InputError(f"{path}: several sheets hold numbers. Keep only the one to analyse.")
    if not (step := agreed_step([*stated, *steps], path, "Leave out --dt, or correct the file.")):
        raise InputError(
            f"{path}: there is no column of times in seconds. Give the time step with --dt."
        )
    names, signals = zip(*series, strict=True)
    if len({samples.size for samples in signals}) > 1:
        raise InputError(f"{path}: the channels differ in length. Choose some with --column.")
    return Vibration(np.column_stack(signals), step, origin, names)


def _from_block(
    block: NumberBlock, path: Path, columns: Sequence[int]
) -> tuple[list[tuple[str, Array]], list[float], float]:
    """Each channel's name and samples, every time step that is stated, and the first time."""
    values = block.values
    if len(values) <= values.shape[1]:
        raise InputError(
            f"{path}: the table has {len(values)} rows of {values.shape[1]} numbers. "
            "Give a row for each time, and a column for each channel."
        )
    labels, prose, _ = read_labels(block.header, block.offsets)
    for caution in block.cautions:
        note_caution(caution.code, f"{path}: {caution}")
    clocks = [n for n, label in enumerate(labels) if _is_clock(values[:, n], label, n)]
    available = [n + 1 for n in range(len(labels)) if n not in clocks]
    header = Header([*prose, *block.remarks])
    motion = np.delete(values, clocks, axis=1)
    may_wrap = len(available) > 1 and len(clocks) < 2 and not any(label.text for label in labels)
    if may_wrap and is_wrapped(motion, header, timed=bool(clocks)):
        [number] = _chosen([1], columns, path)
        samples = filled(motion.ravel(), block, len(available))
        return [(f"channel {number}", samples)], header.steps, 0.0
    series, steps, origin = [], header.steps, 0.0
    # Whole steps without a unit count the rows, or are in some unit other than the second.
    clocks = [n for n in clocks if labels[n].seconds or np.nanmedian(np.diff(values[:, n])) < 1]
    for number in _chosen(available, columns, path):
        samples = filled(values[:, number - 1], block, whole=True)
        if (clock := clock_of(number - 1, clocks, len(labels))) is not None:
            times = filled(values[:, clock], block, whole=True) * (labels[clock].seconds or 1.0)
            samples, step = _evenly_sampled(times, samples, block, path)
            steps, origin = [step, *steps], float(times[0])
        series.append((labels[number - 1].text or f"column {number}", samples))
    return series, steps, origin


def _evenly_sampled(
    times: Array, samples: Array, block: NumberBlock, path: Path
) -> tuple[Array, float]:
    """The samples and their step. Slightly uneven ones are resampled, with a warning."""
    try:
        return samples, time_step(times, block.place)
    except InputError:
        gaps = np.diff(times)
        if gaps.min() <= 0 or gaps.max() > _LONGEST_GAP_IN_STEPS * np.median(gaps):
            raise
    from scipy.interpolate import CubicSpline

    even, step = np.linspace(times[0], times[-1], times.size, retstep=True)
    note_caution(
        "resampled",
        f"{path}: the time steps are uneven, from {gaps.min():.3g} to {gaps.max():.3g} s. "
        f"The motion was resampled every {step:.3g} s.",
    )
    return CubicSpline(times, samples)(even), float(step)


def _is_clock(values: Array, label: Label, column: int) -> bool:
    """Times or row numbers. An overdamped channel can rise too, but not in even steps."""
    if not rises(values):
        return False
    steps = np.diff(values[~np.isnan(values)])
    even = np.mean(np.isclose(steps, np.median(steps), rtol=0.01, atol=0)) > 0.9
    return label.kind in ("time", "index") or bool(even) or (column == 0 and not label.kind)


def _chosen(available: list[int], wanted: Sequence[int], path: Path) -> list[int]:
    if not available:
        raise InputError(f"{path}: there are times but no motion. Add a column for each channel.")
    for number in wanted:
        if number not in available:
            raise InputError(
                f"{path}: --column {number} is not a channel. "
                f"Use one of: {', '.join(map(str, available[:30]))}."
            )
    return list(dict.fromkeys(wanted)) or available
