"""A target spectrum in a file: a column of periods, and one of accelerations."""

import math
import re
from pathlib import Path

import numpy as np

from dashpot._base.arrays import Array
from dashpot._base.errors import InputError
from dashpot._io.records.units import UNIT, acceleration_unit, normalised
from dashpot._io.storeys.cells import place_of, read_table_file
from dashpot._io.storeys.matrix import one_sheet

_PERIOD = r"period|^t\b|^\(?(s|sec)\)?$"


def read_spectrum_file(path: Path, sheet: str | None, unit: str | None) -> tuple[Array, Array]:
    """Rising periods in s, and pseudo-accelerations in m/s²."""
    source = one_sheet(read_table_file(path), sheet, path)
    place = place_of(path, source.name)
    numbers = [[cell for cell in row if isinstance(cell, float)] for row in source.rows]
    filled = [n for n, row in enumerate(numbers) if row]
    for n in range(filled[0], len(numbers)):
        is_gap = not numbers[n] and (n > filled[-1] or not any(source.rows[n]))
        if len(numbers[n]) != 2 and not is_gap:
            raise InputError(
                f"{place}, row {n + 1}: the row does not hold two plain numbers. "
                "Give a period in s and an acceleration, with units in the header."
            )
    heads = [
        [normalised(cell[:200]) for cell in row if isinstance(cell, str)]
        for row in source.rows[: filled[0]][-10:]
    ]
    heads = [row for row in heads if row]
    if any(re.search(r"\bhz\b|freq", cell) for row in heads[-2:] for cell in row):
        raise InputError(f"{place}: the table is by frequency. Give periods in s.")
    table = np.array([numbers[n] for n in filled])
    if any(
        len(r) == 2 and re.search(_PERIOD, r[1]) and not re.search(_PERIOD, r[0]) for r in heads
    ):
        table = table[:, ::-1]
    if table[0, 0] > table[-1, 0]:
        table = table[::-1]
    return table[:, 0], table[:, 1] * _unit_size(heads, unit, place)


def _unit_size(heads: list[list[str]], unit: str | None, place: str) -> float:
    # The nearest row that names a unit counts; a title may mention one, as in "PGA 0.4 g".
    pattern = rf"(?<![a-z0-9])(?<![0-9] ){UNIT}"
    found = (re.findall(pattern, " ".join(row).replace("_", " ")) for row in reversed(heads))
    stated = next(filter(None, found), [])
    sizes = [acceleration_unit(text) for text in [*stated, *([] if unit is None else [unit])]]
    if not sizes:
        raise InputError(
            f'{place}: the unit of acceleration is not stated. Head the column "Sa (g)", '
            'or add units = "g" to [spectrum].'
        )
    if not all(math.isclose(size, sizes[0]) for size in sizes):
        raise InputError(
            f'{place}: the file says "{stated[0]}", which disagrees with "{unit or stated[-1]}". '
            "Keep one of them."
        )
    return sizes[0]
