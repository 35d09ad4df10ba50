"""Reading records from files, globs and suites."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from dashpot._base.errors import InputError, warn
from dashpot._io.records.channel import NotARecordError
from dashpot._io.records.formats import file_channels
from dashpot._io.records.hints import Hints, to_records
from dashpot._io.records.paths import Paths, find_files
from dashpot._io.records.suites import read_suite
from dashpot._motion.record import Record

MAX_TOTAL_SAMPLES = 200_000_000


def read_records(
    path: Paths | None = None,
    *,
    units: str | None = None,
    dt: float | None = None,
    column: int | None = None,
    channel: int | str | None = None,
    suite: str | None = None,
) -> tuple[Record, ...]:
    """Read the horizontal ground accelerations in record files, in m/s².

    The format is told from the content. A warning lists the vertical channels left out and, where
    there are several files, those passed over because they hold no acceleration.

    Args:
        path: A file, a glob (taken in sorted order), or a list of them.
        units: Such as "g", "m/s2" or "gal", for files that do not state theirs.
        dt: The time step in s, for files that do not state theirs.
        column: The column of a table to read, from 1 and counting the time column.
        channel: The channel to read, by its place in the file from 1, or by its name.
        suite: In place of `path`, "fema-p695-far-field" or "fema-p695-near-field".

    Raises:
        InputError: If a file is damaged, lacks something not given here, or contradicts it.
    """
    return read_channels(
        path, units=units, dt=dt, column=column, channel=channel, suite=suite, vertical=False
    )


def read_channels(
    path: Paths | None = None,
    *,
    units: str | None = None,
    dt: float | None = None,
    column: int | None = None,
    channel: int | str | None = None,
    suite: str | None = None,
    base: Path | None = None,
    vertical: bool = True,
) -> tuple[Record, ...]:
    """As `read_records`, with the vertical channels too unless `vertical` is False.

    Relative paths start from the folder `base`, whose name is never taken for a glob.
    """
    if suite is not None:
        if any(given is not None for given in (path, units, dt, column, channel)):
            raise InputError("A suite is complete. Leave out path, units, dt, column and channel.")
        return tuple(read_suite(suite))
    if path is None:
        raise InputError('Give a path to record files, or a suite such as "fema-p695-far-field".')
    hints = Hints.checked(units, dt, column, channel)
    records = _read_files(find_files(path, base), hints)
    return unique_names(records if vertical else _horizontal(records, hints))


def unique_names(records: Iterable[Record]) -> tuple[Record, ...]:
    """The records, with a suffix on each name that another shares.

    The suffix is what tells them apart: the channel, the folder, the scale, or else a number.
    """
    suite = list(records)
    marks: list[Callable[[Record], str]] = [
        lambda record: record.source.parent.name if record.source else "",
        lambda record: record.channel or "",
        lambda record: f"x{record.scale:g}",
    ]
    names = [record.name for record in suite]
    for mark in marks:
        seen = defaultdict(set)
        for name, record in zip(names, suite, strict=True):
            seen[name].add(mark(record))
        names = [
            f"{name} ({mark(record)})" if len(seen[name]) > 1 and mark(record) else name
            for name, record in zip(names, suite, strict=True)
        ]
    counts, numbers = Counter(names), Counter[str]()
    for index, name in enumerate(names):
        while counts[name] > 1 and names[index] in counts:
            numbers[name] += 1
            names[index] = f"{name} ({numbers[name]})"
    return tuple(
        record if record.name == name else replace(record, name=name)
        for name, record in zip(names, suite, strict=True)
    )


def _read_files(files: list[Path], hints: Hints) -> list[Record]:
    records: list[Record] = []
    passed_over = defaultdict(list)
    samples = 0
    for file in files:
        try:
            # Absurd numbers in a damaged file may overflow on their way to being refused.
            with np.errstate(all="ignore"):
                found = to_records(file_channels(file), hints, file)
        except NotARecordError as refusal:
            # A shell expands a glob before we see it, so any list of files counts as one.
            if len(files) == 1:
                raise
            passed_over[refusal.kind].append(file.name)
            continue
        records += found
        samples += sum(record.npts for record in found)
        if samples > MAX_TOTAL_SAMPLES:
            raise InputError(
                f"{file}: with this file the records pass the limit of {MAX_TOTAL_SAMPLES:,} "
                "samples in all. Read fewer at a time."
            )
    summary = "; ".join(f"{_some(names)} ({kind})" for kind, names in passed_over.items())
    if not records:
        raise InputError(
            f"None of the {len(files)} files holds ground acceleration: {summary}. "
            "Give the accelerogram files."
        )
    if passed_over:
        count = sum(map(len, passed_over.values()))
        warn(f"Passed over {count} of {len(files)} files, which hold no acceleration: {summary}.")
    return records


def _horizontal(records: list[Record], hints: Hints) -> list[Record]:
    upright = [
        f"{record.name} ({record.channel})" if record.channel else record.name
        for record in records
        if record.vertical
    ]
    if not upright:
        return records
    if hints.chooses and len(upright) == len(records):
        warn(f"The vertical channel chosen is applied horizontally: {_some(upright)}.")
        return records
    if len(upright) == len(records):
        raise InputError(
            f"{_some(upright)}: only vertical motion here, and analyses need a horizontal one. "
            "Give a horizontal component, or give channel (such as 1) to use this one anyway."
        )
    warn(f"Left out the vertical channel{'s' * (len(upright) > 1)}: {_some(upright)}.")
    return [record for record in records if not record.vertical]


def _some(names: list[str], most: int = 6) -> str:
    rest = len(names) - most
    return ", ".join(names[:most]) + (f" and {rest} more" if rest > 0 else "")
