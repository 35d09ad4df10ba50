"""[design] catalogue: the products to choose from, in the project file or in a table."""

import re
from pathlib import Path
from typing import Any

from dashpot._base import units
from dashpot._base.errors import InputError
from dashpot._base.units import Dimension
from dashpot._io.grid import Cell, read_sheets
from dashpot._io.project.context import Context
from dashpot._io.project.section import check_keys
from dashpot.design._problem import MAX_CATALOGUE, Product

_MAX_BYTES = 2_000_000
_DIMENSIONS = {"price": units.PLAIN, "max_force": units.FORCE, "max_stroke": units.LENGTH}
_HEADINGS = {
    "name": r"(?:product |model )?name|product|model",
    "size": r"size|c|(?:damping )?coefficient|slip force|yield force|mass",
    "price": r"(?:unit )?(?:price|cost)",
    "max_force": r"(?:max(?:imum)?\.? |rated )?force(?: capacity)?",
    "max_stroke": r"(?:max(?:imum)?\.? |rated )?stroke(?: capacity)?",
}
_WITH_UNIT = re.compile(r"([^(\[]*)(?:\((.*)\)|\[(.*)\])?")
_SUMMARY = re.compile(r"(?i)(?:grand |sub)?total:?|sum:?|average|mean")
_EXAMPLE = "{ size = 500, price = 8000, max_force = 1000, max_stroke = 100 }"


def read_catalogue(raw: Any, size_key: str, size: Dimension, context: Context) -> list[Product]:
    """The products in a list of tables, or in the CSV or Excel file that `raw` names."""
    if isinstance(raw, str):
        entries = _file_entries(context.file("catalogue", raw))
    elif isinstance(raw, list) and len(raw) <= MAX_CATALOGUE:
        entries = [(f"[design] catalogue no. {n}:", entry) for n, entry in enumerate(raw, 1)]
    else:
        raise InputError(
            f"catalogue must be a file name, or a list of up to {MAX_CATALOGUE} products such as "
            f"[{_EXAMPLE}]."
        )
    hints = {
        size_key: 'Write "size" for it.',
        **dict.fromkeys(("force", "force_capacity", "capacity"), 'Did you mean "max_force"?'),
        **dict.fromkeys(("stroke", "stroke_capacity"), 'Did you mean "max_stroke"?'),
        "cost": 'Did you mean "price"?',
    }
    products = []
    for place, entry in entries:
        with context.at(place):
            given = check_keys(entry, _HEADINGS, ["size", "price"], hints)
            numbers = {
                key: context.quantity(key, value, _DIMENSIONS.get(key, size), above=0)
                for key, value in given.items()
                if key != "name"
            }
            products.append(Product(name=given.get("name", ""), **numbers))
    return products


def _file_entries(path: Path) -> list[tuple[str, dict[str, Any]]]:
    """Each row under the header, as the project file would give it, and its place for messages."""
    tables = [
        (sheet.rows, number)
        for sheet in read_sheets(path, _MAX_BYTES)
        for number, row in enumerate(sheet.rows[:50])
        if {"size", "price"} <= {column[0] for column in map(_column, row) if column}
    ]
    if not tables:
        raise InputError(
            f"{path}: no header row names the columns size and price. "
            "Head the columns name, size, price, max_force and max_stroke."
        )
    rows, top = tables[0]
    if any(other is not rows for other, _ in tables):
        raise InputError(f"{path}: several sheets list products. Keep them on one.")
    columns = _checked_columns(rows[top], path)
    entries = []
    for number, row in enumerate(rows[top + 1 :], top + 2):
        cells = {key: (row[i], unit) for i, (key, unit) in columns.items() if row[i] is not None}
        label = next((cell for cell in row if isinstance(cell, str)), "")
        if cells and row != rows[top] and not _SUMMARY.fullmatch(label):
            entry = {key: _value(key, cell, unit) for key, (cell, unit) in cells.items()}
            entries.append((f"[design] catalogue {path}, row {number}:", entry))
    if not 1 <= len(entries) <= MAX_CATALOGUE:
        raise InputError(f"{path}: has {len(entries)} products. List 1 to {MAX_CATALOGUE}.")
    return entries


def _column(heading: Cell) -> tuple[str, str] | None:
    """The key and the unit of a heading such as "Max force (kN)"."""
    parts = _WITH_UNIT.fullmatch(heading[:100]) if isinstance(heading, str) else None
    if parts is None:
        return None
    name = " ".join(parts[1].lower().replace("_", " ").lstrip("# ").split())
    key = next((key for key, form in _HEADINGS.items() if re.fullmatch(form, name)), None)
    return None if key is None else (key, (parts[2] or parts[3] or "").strip())


def _checked_columns(header: tuple[Cell, ...], path: Path) -> dict[int, tuple[str, str]]:
    columns: dict[int, tuple[str, str]] = {}
    for index, heading in enumerate(header):
        column = _column(heading)
        if column is None:
            # Passing over a capacity would let a design exceed it.
            if re.search(r"(?i)force|stroke|capacity|alpha|exponent|α", str(heading)):
                raise InputError(
                    f"{path}: the column {heading!r:.60} is not understood. Head capacities as in "
                    '"max_force (kN)" and "max_stroke (mm)"; the exponent is that of the damper.'
                )
        elif column[0] in (key for key, _ in columns.values()):
            raise InputError(f"{path}: two columns give {column[0]}. Remove or rename one.")
        else:
            columns[index] = column
    return columns


def _value(key: str, cell: Cell, unit: str) -> Cell:
    if not isinstance(cell, float):
        return cell
    if key == "name":
        return f"{cell:g}"
    return f"{cell!r} {unit}" if unit and key != "price" else cell
