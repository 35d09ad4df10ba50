"""A sheet's header row: which column holds what, and in which unit."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace

from dashpot._io.grid import Cell, Sheet
from dashpot._io.quantities import is_common_unit

_STOREY = r"(?:stor(?:e?y|ies|eys)|floor|level)s?"
_OF_STOREY = rf"(?:(?:inter ?)?{_STOREY} )?"
_FORMS = {
    "name": rf"{_STOREY}(?: ?(?:name|label|id|number|num|no|nr|#))?|name|label|lvl",
    "elevation": rf"{_OF_STOREY}(?:elevations?|elev|z|height above (?:the )?(?:base|ground))",
    "height": rf"(?:{_OF_STOREY}|floor to floor )(?:heights?(?: hi?)?|ht|hi?)",
    "mass": rf"{_OF_STOREY}(?:seismic |lumped )?(?:mass(?:es)?(?: mi?)?|mi?)",
    "weight": rf"{_OF_STOREY}(?:seismic )?(?:weights?(?: wi?)?|wt|wi?)",
    "stiffness": rf"{_OF_STOREY}(?:(?:lateral|shear|elastic|initial) )?{_OF_STOREY}"
    r"(?:stiffness(?:es)?(?: k[i]?)?|stiff|ki?)",
    "yield_force": rf"{_OF_STOREY}(?:yield ?(?:force|shear|strength)s?(?: [fvq]y)?"
    r"|(?:shear )?strength|[fvq] ?y)",
    "hardening": r"(?:strain )?hardening(?: ratio)?|post ?yield(?: stiffness)?(?: ratio)",
    "translation": r"u(?=[xy])",
    "shear": r"shear",
    "case": r"(?:output|load) ?case(?:/combo)?|case",
    "step": r"step (?:number|num|type)",
    "tower": r"tower",
}
_HEADINGS = {
    key: re.compile(
        rf"(?:(?P<before>[xy]) )?(?:{form})(?:[ ,]*(?P<after>[xy])(?: dir(?:ection)?)?)?(?![^\W_])",
        re.IGNORECASE,
    )
    for key, form in _FORMS.items()
}
_BRACKETED = re.compile(r"\s*(?:\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\))")
_LABELS = ("name", "case", "step", "tower")
_DEEPEST_HEADER = 50
_WIDEST_HEADER = 200


@dataclass(frozen=True)
class Column:
    """One recognised column. `direction` is X, Y or empty, and `unit` is empty if not stated."""

    index: int
    heading: str
    key: str
    direction: str = ""
    unit: str = ""


@dataclass(frozen=True)
class Row:
    """The cells of one row, and its number in the file."""

    number: int
    cells: tuple[Cell, ...]

    def __getitem__(self, column: Column | None) -> Cell:
        return None if column is None else self.cells[column.index]

    def text(self, column: Column | None) -> str:
        """The cell as a label."""
        cell = self[column]
        return f"{cell:g}" if isinstance(cell, float) else cell or ""


@dataclass(frozen=True)
class Layout:
    """A sheet, split into the text above its header, its columns and the rows below."""

    sheet: str
    title: str
    columns: list[Column]
    unknown: dict[int, str]
    rows: list[Row]
    second_unit: str

    def all(self, key: str) -> list[Column]:
        """The columns that hold `key`."""
        return [column for column in self.columns if column.key == key]

    def first(self, key: str) -> Column | None:
        """The leftmost column that holds `key`."""
        return next(iter(self.all(key)), None)


def find_layout(sheet: Sheet) -> Layout | None:
    """The table in a sheet, whose header is the row that names the most known columns."""
    rows = [
        Row(n, cells) for n, cells in enumerate(sheet.rows, 1) if any(c is not None for c in cells)
    ]
    candidates = [_columns(row.cells) for row in rows[:_DEEPEST_HEADER]]
    scores = [len({column.key for column in columns}) for columns in candidates]
    if not any(scores):
        return None
    at = scores.index(max(scores))
    header, columns, below = rows[at], candidates[at], rows[at + 1 :]
    below = [row for row in below if not _is_rule(row) and row.cells != header.cells]
    second_unit = ""
    if below and _is_units_row(below[0], columns):
        units_row, *below = below
        stated = [(column, _unit_in(units_row.text(column))) for column in columns]
        stated = [(column, "" if column.key in _LABELS else unit) for column, unit in stated]
        second_unit = next(
            (c.heading for c, unit in stated if unit and c.unit and unit.lower() != c.unit.lower()),
            "",
        )
        columns = [replace(column, unit=column.unit or unit) for column, unit in stated]
    taken = {column.index for column in columns}
    return Layout(
        sheet=sheet.name,
        title=" ".join(cell for row in rows[:at] for cell in row.cells if isinstance(cell, str)),
        columns=columns,
        unknown={n: c for n, c in enumerate(header.cells) if isinstance(c, str) and n not in taken},
        rows=below,
        second_unit=second_unit,
    )


def _is_rule(row: Row) -> bool:
    """Whether the row only underlines the header."""
    return all(
        c is None or (isinstance(c, str) and re.fullmatch(r"[-=:_+ ]{2,}", c)) for c in row.cells
    )


def _is_units_row(row: Row, columns: list[Column]) -> bool:
    cells = [row[column] for column in columns if column.key not in _LABELS]
    texts = [cell for cell in cells if isinstance(cell, str) and _unit_in(cell)]
    return (
        bool(texts)
        and not any(isinstance(cell, float) for cell in cells)
        and not all(text[0].isdigit() for text in texts)
    )


def _unit_in(text: str) -> str:
    bracketed = _BRACKETED.fullmatch(unicodedata.normalize("NFKC", text[:200]))
    unit = (bracketed[1] or bracketed[2] or "").strip() if bracketed else text
    return "" if unit.lower() in ("-", "–", "—", "1", "n/a", "text", "unitless") else unit


def _columns(cells: Sequence[Cell]) -> list[Column]:
    found = (
        read_heading(index, cell)
        for index, cell in enumerate(cells[:_WIDEST_HEADER])
        if isinstance(cell, str) and len(cell) < 100
    )
    return [column for column in found if column]


def read_heading(index: int, heading: str) -> Column | None:
    """Read headings such as "Mass (t)", "mass_t", "Stiffness X, kN/m" and "Storey height h [m]"."""
    text = unicodedata.normalize("NFKC", heading).lstrip("# ").replace("_", " ")
    brackets = [_unit_in(match[0].strip()) for match in _BRACKETED.finditer(text)]
    directions = [part for part in brackets if part.upper() in ("X", "Y")]
    stated = [part for part in brackets if part and part not in directions]
    text = " ".join([_BRACKETED.sub(" ", text), *directions])
    text = " ".join(text.split())
    for key, form in _HEADINGS.items():
        # Hyphens join words in a name, but multiply in a unit, so the rest is taken as typed.
        match = form.match(text.replace("-", " "))
        if not match:
            continue
        rest = re.sub(r"^[ ,:/.]*(?:in (?=\w))?", "", text[match.end() :]).replace(" per ", "/")
        if rest and (stated or key in _LABELS or not is_common_unit(rest)):
            continue
        unit = rest or " ".join(stated)
        direction = (match["before"] or match["after"] or "").upper()
        # "Level (m)" holds elevations.
        is_elevation = key == "name" and unit.lower() in ("m", "mm", "cm", "ft", "in")
        return Column(index, heading, "elevation" if is_elevation else key, direction, unit)
    return None
