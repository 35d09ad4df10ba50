"""Records in a table of numbers: one column, several, wrapped rows, or a row for each series."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from dashpot._base.arrays import Array
from dashpot._base.cautions import Caution
from dashpot._base.checks import LARGEST
from dashpot._base.errors import InputError
from dashpot._read.records.block import NumberBlock, agreed_step, clock_of, filled, rises, time_step
from dashpot._read.records.channel import Channel, damaged, not_acceleration
from dashpot._read.records.header import ACCELERATION_KINDS, Header, Label, read_labels
from dashpot._read.vocabulary import VERTICAL_WORD, folded, names_vertical

_OTHER_KINDS = ("velocity", "displacement", "counts", "spectrum", "another quantity")
# A file name that tells the quantity, for files whose content does not.
_OTHER_NAMES = {
    "velocity": r"(?i)[-_.](?:vt2|vel|velocity)(?:\.\w{1,4})?$|^vel(?:ocity)?\.",
    "displacement": r"(?i)[-_.](?:dt2|dis|disp|displacement)(?:\.\w{1,4})?$|^disp(?:lacement)?\.",
}
# In fewer rows than this, acceleration may rise throughout, or stay above zero, by chance.
_FEW_ROWS = 20
# Over their last twentieth, 132 whole PEER records stay below 0.22 of their peak.
_END_SHARE, _STRONG_END = 0.05, 0.3
# How much neighbours along a row may differ, against neighbours down a column, in wrapped rows.
# A short last row is already a sign of wrapping, so more is allowed then.
_WRAPPED_RATIO, _WRAPPED_RATIO_IF_RAGGED = 0.85, 1.3


def block_channels(block: NumberBlock, path: Path, known: Header | None = None) -> list[Channel]:
    """The series of acceleration in a table. `known` stands in for a header in words."""
    if np.nanmax(np.abs(block.values)) > LARGEST:
        row = int(np.nanargmax(np.abs(block.values))) // block.values.shape[1]
        raise InputError(f"{block.place(row)}: a number here is far too large. Correct it.")
    block, count, steps = _without_preamble(block)
    block = _upright(block)
    labels, prose, spare = read_labels(block.header, block.offsets)
    prose += block.remarks
    header = known or Header(prose)
    header.count = count or header.count
    cautions = [*block.cautions, *_check_quantity(block, labels, header, path)]
    channels = list(_series(block, labels, header, path))
    cautions += [*header.unused_statements(labels), *_empty_columns(spare, labels)]
    longest = max(channel.values.size for channel in channels)
    return [
        replace(
            channel,
            dt=agreed_step([channel.dt, *header.steps, *steps], path, "Correct the header."),
            units=tuple(dict.fromkeys(channel.units + header.units)),
            label=channel.label or header.component,
            header="\n".join([*prose, channel.header]),
            count=header.count if channel.values.size == longest else None,
            duration=header.duration,
            artificial=header.artificial,
            cautions=(*cautions, *_doubts(channel.values, header)),
        )
        for channel in channels
    ]


def _without_preamble(block: NumberBlock) -> tuple[NumberBlock, int | None, tuple[float, ...]]:
    """Take off the count and step where they open the numbers, as in "4684 0.01"."""
    values = block.values
    for rows in (2, 1) if len(values) >= 8 else ():
        opening = values[:rows][~np.isnan(values[:rows])].tolist()
        rest = values[rows:]
        if rows == 1 and len(opening) > 2 and 0 < opening[1] < 1 and opening[0] >= 20:
            opening = opening[:2]  # RspMatch writes further numbers after them
        if not 1 <= len(opening) <= 2 or (rows == 2 and not 0 < min(opening) < 1):
            continue
        count, steps = max(opening), tuple(sorted(opening)[:-1])
        if count < 6 or count % 1 or not all(0 < step < 1 for step in steps):
            continue
        used = ~np.isnan(rest).all(axis=0)
        # It is no sample if it counts the rest, or has a shape or size that they do not.
        if (
            count in (len(rest), np.count_nonzero(~np.isnan(rest)))
            or (rows == 1 and np.count_nonzero(~np.isnan(values[0])) != used.sum())
            or (rows == 1 and steps and rises(rest[:, 0]) and opening[0] > rest[0, 0])
            or (steps and count > 20 * np.nanmax(np.abs(rest)))
        ):
            below = replace(
                block,
                values=rest[:, used],
                place=lambda row: block.place(row + rows),  # noqa: B023
                offsets=tuple(np.array(block.offsets)[used].tolist()),
            )
            return below, int(count), steps
    return block, None, ()


def _upright(block: NumberBlock) -> NumberBlock:
    """Lay out as columns what was written as a row for each series, or as wrapped pairs."""
    rows, width = block.values.shape
    flat = block.values.ravel()
    if rows == 1 or (width > 20 and width > 4 * rows and not np.isnan(flat).any()):
        values, per_row = block.values.T, width
    elif width > 2 and width % 2 == 0 and (np.diff(flat[::2][~np.isnan(flat[::2])]) > 0).all():
        values, per_row = flat.reshape(-1, 2), width // 2
        values = values[: np.flatnonzero(~np.isnan(values[:, 0]))[-1] + 1]
    else:
        return block
    return replace(
        block,
        values=values,
        place=lambda row: block.place(row // per_row),
        offsets=tuple(range(values.shape[1])),
        origin=0,
        header=tuple(line._replace(cells=()) for line in block.header),
    )


def _check_quantity(
    block: NumberBlock, labels: Sequence[Label], header: Header, path: Path
) -> Iterator[Caution]:
    """Refuse a table that is not of acceleration, and doubt one that may not be."""
    kinds = [label.kind for label in labels]
    never_negative = not (block.values[:, len(labels) > 1 :] < 0).any()
    if "spectrum" in kinds and (never_negative or (len(kinds) > 1 and kinds[0] == "spectrum")):
        raise not_acceleration(path, "spectrum")
    if header.mentions_spectrum and never_negative and "time" not in labels[0].text.lower():
        raise not_acceleration(path, "spectrum")
    if "acceleration" in kinds:
        return
    if header.quantity and not header.mentions_acceleration:
        raise not_acceleration(path, header.quantity, "by its header, the file")
    other = header.quantity
    if not header.mentions_acceleration:
        other = next((k for k, form in _OTHER_NAMES.items() if re.search(form, path.name)), None)
        if other and path.suffix.lower() in (".vt2", ".dt2"):
            raise not_acceleration(path, other, "by its extension, the file")
    if other and other not in kinds:
        source = "header" if header.quantity else "file's name"
        message = f"the {source} speaks of {other}. Check that the values are accelerations."
        yield Caution("maybe-not-acceleration", message)


def _empty_columns(spare: Sequence[Label], labels: Sequence[Label]) -> Iterator[Caution]:
    """Cautions of headings over no numbers. Those of remarks and time stamps need none."""
    # Where the records have only names, any name may be that of another.
    has_names = not all(label.kind for label in labels[1:])
    for label in spare:
        if label.kind in ACCELERATION_KINDS or (has_names and not label.kind):
            message = f"the column headed {label.text!r:.60} has no numbers, and was left out."
            yield Caution("empty-column", f"{message} Check that no record is missing.")


def _clocks(values: Array, labels: Sequence[Label]) -> list[int]:
    """The columns of times or row numbers. Each record in a table may have its own."""
    clocks: list[int] = []
    for column, label in enumerate(labels if len(labels) > 1 else []):
        series = values[:, column][~np.isnan(values[:, column])]
        steps = np.diff(series)
        last = column == len(labels) - 1
        leading = column == len(clocks) and not last and (column == 0 or _counts(values[:, 0]))
        # T is also the name of the transverse component.
        timed = label.kind == "time" and label.text.lower() != "t"
        if (
            (timed and (leading or (last and not clocks)))
            or (label.kind == "time" and rises(series))
            or (leading and label.kind != "acceleration" and rises(series))
            or (not label.kind and series.size > _FEW_ROWS and rises(series))
            or (series.size > _FEW_ROWS and 0 < steps.max() < 2 * steps.min())
        ):
            clocks.append(column)
    return clocks


def _series(
    block: NumberBlock, labels: Sequence[Label], header: Header, path: Path
) -> Iterator[Channel]:
    values = block.values
    width = values.shape[1]
    if len(values) < 2:
        raise InputError(f"{path}: there is only one sample. Give a whole record.")
    clocks = _clocks(values, labels)
    data = [column for column in range(width) if column not in clocks]
    if not data or (width == 1 and len(values) > _FEW_ROWS and (np.diff(values[:, 0]) > 0).all()):
        raise InputError(f"{path}: each column only rises, as times do. Add the accelerations.")
    # Row numbers beside a column of times are not the times.
    for column in [c for c in clocks if labels[c].kind != "time" and _counts(values[:, c])]:
        if column - 1 in clocks or column + 1 in clocks:
            clocks.remove(column)

    wanted = [column for column in data if labels[column].kind not in _OTHER_KINDS]
    wanted = [c for c in wanted if labels[c].kind != "index" or not rises(values[:, c])]
    if not wanted:
        other = next((labels[c].kind for c in data if labels[c].kind in _OTHER_KINDS), "counts")
        raise not_acceleration(path, other)
    named = [column for column in wanted if labels[column].kind in ACCELERATION_KINDS]
    named += [column for column in wanted if named and labels[column].text.lower() == "t"]
    # Beside a column that is plainly the vertical one, two others are the horizontal ones.
    upward = [
        c for c in wanted if re.search(rf"{VERTICAL_WORD}|^(?:up|z)$", folded(labels[c].text))
    ]
    if len(wanted) == 3 and len(upward) == 1 and all(labels[c].text for c in wanted):
        named = wanted
    # A garbled heading may be that of the vertical channel, so the user must choose.
    is_garbled = block.may_be_garbled and not all(labels[c].text.isascii() for c in wanted)
    if is_garbled and len(wanted) > 2 and all(labels[c].direction != "vertical" for c in wanted):
        named = []
    by_name = "vertical" if names_vertical(path.name) else ""
    may_wrap = len(data) > 1 and not (named or is_garbled) and len(clocks) < 2
    if may_wrap and is_wrapped(values[:, data], header, timed=bool(clocks)):
        samples = filled(values[:, data].ravel(), block, len(data))
        yield Channel(samples, None, (), vertical=(header.direction or by_name) == "vertical")
        return

    if len(clocks) < 2 and np.isnan(values[-1]).any() and not np.isnan(values[-2]).any():
        raise damaged(block.place(len(values) - 1), "the last row is incomplete")
    for column in wanted:
        label, number = labels[column], block.offsets[column] - block.origin + 1
        clock = clock_of(column, clocks, width)
        samples = filled(values[:, column], block, whole=block.is_spaced)
        times = None if clock is None else values[: samples.size, clock]
        way = label.direction or header.direction or (by_name if len(wanted) == 1 else "")
        is_named = len(wanted) > 1 or (label.direction and not header.component)
        yield Channel(
            samples,
            dt=None if times is None else _step(times, labels[clock or 0], block),
            units=(label.unit,) if label.unit else (),
            label=(label.text or f"column {number}") if is_named else None,
            vertical=way == "vertical",
            header=label.text,
            column=number,
            certain=len(wanted) == 1 or column in named,
        )


def _counts(values: Array) -> bool:
    return bool((np.diff(values) == 1).all())


def _step(times: Array, label: Label, block: NumberBlock) -> float | None:
    step = time_step(filled(times, block, whole=True), block.place)
    if label.seconds:
        return step * label.seconds
    # Whole steps count the rows, or are in some unit other than the second.
    return step if step < 1 else None


def is_wrapped(values: Array, header: Header, *, timed: bool) -> bool:
    """Whether the rows run on as one series.

    Neighbours in time differ least. In wrapped rows they lie side by side, and across the end of
    each row; in columns they lie one above the other.
    """
    if header.wrapped or header.count == np.count_nonzero(~np.isnan(values)):
        return True
    full = values[:-1]
    ragged = bool(np.isnan(values[-1]).any())
    if np.isnan(full).any():
        full = full[~np.isnan(full).any(axis=1)]
    if header.count == len(values) or len(full) < 4:
        return ragged and not timed
    beside = np.diff(full.ravel())[: full.size - full.shape[1]].reshape(len(full) - 1, -1)
    across, down = np.abs(beside).mean(axis=0), np.abs(np.diff(full, axis=0)).mean()
    if ragged and not timed:
        return bool(across.mean() <= _WRAPPED_RATIO_IF_RAGGED * down)
    return bool(across.max() < _WRAPPED_RATIO * down)


def _doubts(values: Array, header: Header) -> Iterator[Caution]:
    """Cautions of values that do not look like a whole accelerogram."""
    if values.size <= _FEW_ROWS or np.ptp(values) == 0:
        return
    if values.min() > 0:
        message = "every value is above zero. Check that this is not a spectrum, or offset."
        yield Caution("maybe-not-acceleration", message)
    size, span = np.abs(values - values.mean()), math.ceil(_END_SHARE * values.size)
    first, last = size[:span].max() / size.max(), size[-span:].max() / size.max()
    # Steady motion, such as a sine, is as strong at its start as at its end.
    known_length = header.count or header.duration or header.artificial
    if last > max(_STRONG_END, 2 * first) and not known_length:
        yield Caution(
            "cut-short",
            f"the record ends during strong shaking, at {last:.0%} of its peak. Check that the "
            f'file is not cut short. If it is whole, add a first line "NPTS = {values.size}".',
        )
