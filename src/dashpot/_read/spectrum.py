"""A target spectrum in a file: a column of periods, and one of accelerations."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from dashpot._base.cautions import gathering, note_caution
from dashpot._base.errors import InputError
from dashpot._base.units import PLAIN, SI, TIME
from dashpot._motion.spectrum import MAX_PERIODS
from dashpot._motion.targets import TabulatedSpectrum
from dashpot._read import vocabulary as words
from dashpot._read.quantities import acceleration_unit, base_unit, is_common_unit
from dashpot._read.remarks import check_no_factor, names_damping, spectrum_damping, stated_damping
from dashpot._read.table import (
    HeadedTable,
    KnownHeadings,
    NamedColumn,
    agreed_size,
    sheet_of_numbers,
    table_of_numbers,
)
from dashpot._read.vocabulary import folded, plain

_PERIOD = r"period\w*|periyot|период|周期|주기"
_ACCELERATION = rf"\b(?:p?sa|se|a)\b|{words.ACCELERATION_WORD}"
_HEADINGS = KnownHeadings(
    labels={}, numbers={"period": rf"(?:\w+ )?(?:{_PERIOD})(?:,? tn?)?|t[n1]?|time"}
)
_FREQUENCY = re.compile(
    r"(?i)\bhz\b|fre[qck](?![a-z]*ente?\b)|rad/s|omega|ω|^f\b|[频頻]率|振動数|周波数|주파수|частот"
)
_MOTION = f"{words.VELOCITY_WORD}|{words.DISPLACEMENT_WORD}"
_OTHER_COLUMN = re.compile(rf"(?i)\b(?:p?s[dv]e?|displ?|vel)\b|{_MOTION}")
# Narrower, since a title may give the velocity of shear waves at the site.
_OTHER_TITLE = re.compile(
    rf"(?i)\bp?s[dv]\b(?! ?[=:]? ?\d)|(?:spe[ckt]tr\w+(?: d[ei])?|спектр|pseudo).?(?:{_MOTION})"
    rf"|pseudo(?:velo|disp)|(?:{_MOTION})s?(?: response| design)? ?(?:spe[ck]tr|反应谱|谱|応答)"
)
# Words that make the numbers something other than the elastic, horizontal spectrum of the site.
_DOUBTS = {
    "normalised, but its numbers are used as accelerations": (
        r"(?:normali[sz]|normiert)(?!\w* (?:to|by) (?:g|gravity)\b)|dimensionless|adimension"
        r"|amplification (?:factor|spectrum)$|spectral shape|(?:/ ?|\b(?:by|to) (?:the )?)pga$"
        r"|нормир|[归歸]一化|[正基][規準]化|정규화"
    ),
    "reduced, but it is used as elastic": (
        r"\b(?:inelasti|reduced\b|reducido|ridotto)|\bq ?= ?(?!1(?:[.,]0+)?(?![\d.,]))[1-9]"
    ),
    "to scale it, but no factor is applied": (
        r"\b(?:multiply|divide|scal(?:e|ing) factor)\b(?!\W*1(?:[.,]0+)?$)"
    ),
}
# Where a unit may stand in a heading, and the words there that are known to be none.
_UNIT_PLACE = re.compile(r"[(\[]([^)\]]*)|(?:[,/]| in )([^(\[]*)")
_LABELLED = re.compile(r"\w+ ?=|\bin (?=\d+ y)|\b(?:class|soil|type|zone) \w+")
_NO_UNIT = re.compile(
    rf"{_ACCELERATION}|{words.HORIZONTAL_WORD}|{words.VERTICAL_WORD}|^(?:t[n1]?|[xyh]|of|for|at"
    r"|ratio|critical|per|cent|percent|pct|years?|yrs?|mce\w?|d[bs]?e|sl[ecdov]|[us]ls|rotd|ec|asce"
    r"|design|elastic|target|site|mean|median|geomean|uhs)$"
)
# In s. A table whose first period above zero is longer is probably in milliseconds.
_LONGEST_FIRST_PERIOD = 5.0


@gathering(then_warn=True)
def read_spectrum_file(
    path: Path, sheet: str | None, unit: str | None, damping: float, *, is_given: bool
) -> TabulatedSpectrum:
    """The spectrum in a file. `unit` is the project's unit of acceleration, if it gives one.

    The file's own damping ratio replaces `damping`, unless the project gave that (`is_given`).
    """
    table = table_of_numbers(sheet_of_numbers(path, sheet), _HEADINGS)
    # The rows below the last with numbers are notes.
    rows = table.rows[: max((n for n, row in enumerate(table.rows, 1) if row.numbers), default=0)]
    if not 2 <= len(rows) <= MAX_PERIODS:
        raise InputError(
            f"{table.place}: has {len(rows):,} rows of numbers. Give 2 to {MAX_PERIODS:,} rows, "
            "each with a period and an acceleration."
        )
    table = table.with_rows(rows)
    period, acceleration = _columns(table)
    named = {period.index: period, acceleration.index: acceleration}
    table = replace(table, columns=[named.get(column.index, column) for column in table.columns])
    heading = acceleration.heading.replace("_", " ")
    if acceleration.unit and acceleration.unit not in _units_in(heading):
        heading += f" ({acceleration.unit})"
    remarks = table.remarks()
    _check_quantity(table, period, heading, remarks)
    check_no_factor([heading], table.place)
    table.check_units({period: TIME}, SI, remarks)
    periods = table.values(rows, period, TIME, least=0)
    stated = _units_in(heading)
    if not stated:
        _check_no_unit(table.place, period, acceleration, heading)
        stated = [name for remark in remarks for name in _units_in(remark)]
    if not (names := stated if unit is None else [*stated, unit]):
        raise InputError(
            f'{table.place}: the unit of acceleration is not stated. Head the column "Sa (g)", '
            'or add units = "g" to [spectrum].'
        )
    size = agreed_size(table.place, {name: acceleration_unit(name) for name in names})
    _note_doubts(table, [heading, *remarks])
    values = size * table.values(rows, replace(acceleration, unit=""), PLAIN, above=0)
    if periods[0] > periods[-1]:
        rows, periods, values = rows[::-1], periods[::-1], values[::-1]
    for index in np.flatnonzero(np.diff(periods) <= 0):
        raise InputError(
            f"{table.place}, row {rows[index + 1].number}: the period is repeated or out of "
            "order. Give the periods in the first column, each once and in order."
        )
    if not period.unit and periods[periods > 0][0] >= _LONGEST_FIRST_PERIOD:
        raise InputError(
            f"{table.place}: the periods run to {periods[-1]:g}, and do not seem to be in seconds. "
            'Head their column "T (ms)" or "T (s)".'
        )
    beside = {
        c: " ".join([c.heading, *dict.fromkeys(row.text(c) for row in rows if row[c])])[:200]
        for c in table.all("")
    }
    texts = [heading, *remarks, *beside.values()]
    damping = spectrum_damping(table.place, texts, damping, is_given=is_given)
    unread = [column for column, text in beside.items() if not stated_damping([text])]
    replace(table, columns=unread).note_unused("period, acceleration")
    return TabulatedSpectrum(periods, values, damping)


def _columns(table: HeadedTable) -> tuple[NamedColumn, NamedColumn]:
    """The columns of period and acceleration: in that order, unless their headings say not."""
    filled = [c for c in table.columns if any(isinstance(row[c], float) for row in table.rows)]
    if len(filled) == 3 and not filled[0].key and not table.holds_quantities(filled[0]):
        filled = filled[1:]  # the first only numbers the rows
    for row in table.rows:
        if len(filled) != 2 or not all(isinstance(row[column], float) for column in filled):
            raise InputError(
                f'{table.place}, row {row.number}: "{row.remark:.60}" is not two plain numbers. '
                "Give a period and an acceleration, with units in the header, and no other numbers."
            )
    period, acceleration = sorted(filled, key=lambda column: not _is_period(column))
    # "Period (T)" gives a symbol, not tonnes.
    unit, other = (re.sub(r"^T[n1]?\b[ ,]*", "", column.unit) for column in (period, acceleration))
    if not period.key and not unit:  # a unit in another language must not be lost
        bracket = re.search(r"[(\[](.*)[)\]]", plain(period.heading))
        unit = bracket[1] if bracket else ""
    period = replace(period, key="period", unit=unit)
    return period, replace(acceleration, key="acceleration", unit=other)


def _is_period(column: NamedColumn) -> bool:
    measures = base_unit(column.unit or column.heading.strip("()[]"))
    by_name = re.search(rf"(?i){_PERIOD}|^t[n1]?(?![^\W_])", plain(column.heading))
    return bool(by_name or (measures and measures[0] == TIME))


def _check_quantity(
    table: HeadedTable, period: NamedColumn, heading: str, remarks: list[str]
) -> None:
    """Refuse a table of anything but acceleration against period."""
    titles = [plain(remark) for remark in remarks]
    if any(map(_FREQUENCY.search, [period.heading, period.unit, heading])) or (
        not _is_period(period) and any(map(_FREQUENCY.search, titles))
    ):
        raise InputError(f"{table.place}: the table is by frequency. Give periods in s.")
    # Eurocode 8 calls its design accelerations Sd, so a unit of acceleration overrules the name.
    if not _units_in(heading):
        others = [_OTHER_COLUMN.search(plain(heading))]
        if not re.search(rf"(?i){_ACCELERATION}", plain(heading)):
            others += map(_OTHER_TITLE.search, titles)
        for other in filter(None, others):
            raise InputError(
                f'{table.place}: "{other[0]}" says that the table holds displacements or '
                'velocities. Give pseudo-accelerations, under a heading such as "Sa (g)".'
            )


def _note_doubts(table: HeadedTable, texts: list[str]) -> None:
    for text in texts:
        said, says = folded(text), f'{table.place}: "{text:.60}" says'
        if re.search(words.VERTICAL_WORD, said) and not re.search(words.HORIZONTAL_WORD, said):
            note_caution("maybe-vertical", f"{says} vertical, but it is used as horizontal.")
        for doubt, pattern in _DOUBTS.items():
            if re.search(pattern, said):
                note_caution("doubtful-spectrum", f"{says} {doubt}.")


def _units_in(text: str) -> list[str]:
    """The units of acceleration in a heading or title, but not the one in "PGA 0.4 g"."""
    text = re.sub(r"\be\.g\.|(?<=[a-z] )(?<!in )G\b", "", text)  # as in "Building G"
    return re.findall(rf"(?<![a-z0-9])(?<![0-9] ){words.ACCELERATION_UNIT}", folded(text))


def _check_no_unit(place: str, period: NamedColumn, column: NamedColumn, heading: str) -> None:
    """Refuse a heading without a unit of acceleration, if it has any other."""
    # In a row of units, the whole heading is one.
    text = f"({heading})" if period.heading.lower() in ("s", "sec", "ms") else heading
    places = " ".join(map("".join, _UNIT_PLACE.findall(folded(text))))
    names = re.findall(r"[^\W\d]+", _LABELLED.sub(" ", places))
    is_unknown = not all(_NO_UNIT.search(name) or names_damping(name) for name in names)
    if is_unknown or is_common_unit(column.unit) or re.search(r"(?i)\d ?g\b|/ ?[a-z]", heading):
        raise InputError(
            f'{place}: the unit in "{heading.strip():.60}" is not one of acceleration, or is not '
            'understood. Give accelerations, under a heading such as "Sa (g)" or "Sa (m/s2)".'
        )
