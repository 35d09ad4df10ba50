"""Rows of a storey table that are not one storey each: sums, extremes and typical floors."""

import math
import re
from collections.abc import Collection

from dashpot._base.cautions import warn
from dashpot._base.errors import InputError
from dashpot._model.structure import MAX_STOREYS
from dashpot._read.buildings.order import rank
from dashpot._read.tables.headings import Column
from dashpot._read.tables.table import TOTALS, Row, Table

_SUMMARY = re.compile(rf"(?i)(?:{TOTALS}|max|maximum|min|minimum)(?!\w)")
# A sum of rounded values is this close to their rounded sum.
_SUM_TOLERANCE = 2e-3
_RANGE = re.compile(r"(?i)(\d+)[a-z]{0,2} ?(?:-|–|~|\.\.+|to|thru|through) ?[a-z]* ?(\d+)")
_TIMES = re.compile(r"(?i)(?<![a-z0-9])(?:[x×] ?(\d+)|(\d+) ?(?:[x×]|floors|stor(?:eys|ies)))\b")
_COUNT = re.compile(
    r"(?i)(?:(?:no\.?|number|#) of (?:floors|stor(?:eys|ies)|levels)|count|repeats?|qty|quantity)"
)


def is_summary(label: str) -> bool:
    """Whether a row that starts with this holds totals or the like."""
    return bool(_SUMMARY.match(label))


def check_count(place: str, rows: int, *, may_hold_base: bool = False) -> None:
    """Refuse a table without storeys, or with too many."""
    if not rows:
        raise InputError(
            f"{place}: there are no rows of numbers under the header. Add one for each storey."
        )
    if rows > MAX_STOREYS + may_hold_base:
        raise InputError(
            f"{place}: its {rows:,} rows are over the limit of {MAX_STOREYS} storeys. "
            "Check that it is the right table."
        )


def check_single_storeys(table: Table, rows: list[Row], name: Column | None) -> None:
    """Refuse a row that stands for several storeys, which would be read as one."""
    place = table.place
    counts = [column for column in table.all("") if _COUNT.fullmatch(column.heading)]
    for row in rows:
        text = row.text(name)[:100]
        span, times = _RANGE.search(text), _TIMES.search(text)
        if (
            # "2-3" may be the one storey between those floors.
            (span and abs(int(span[2]) - int(span[1])) > 1)
            or (times and int(times[1] or times[2]) > 1)
            or any(isinstance(cell := row[c], float) and cell > 1 for c in counts)
        ):
            raise InputError(
                f"{place}, row {row.number}: this row seems to stand for several storeys. "
                "Give each storey a row of its own, with a name such as its number."
            )
        if re.match(r"(?i)typ(?:ical)?\b", text):
            warn(f'{place}: "{text}" is read as one storey. If it is more, give each a row.')


def check_no_sum(
    rows: list[Row], name: Column | None, columns: Collection[Column], place: str
) -> None:
    """Refuse a first or last row that adds up the others under a name that does not say so."""
    if len(rows) < 3:
        return
    for row, others in ((rows[-1], rows[:-1]), (rows[0], rows[1:])):
        summed = [column for column in columns if _is_sum(row, others, column)]
        # One column may add up by chance, as for a podium twice as heavy as two floors above.
        suspect = len(summed) > 1 or (summed and len(others) > 2)
        if suspect and rank(row.text(name)) is None:
            raise InputError(
                f'{place}, row {row.number}: "{summed[0].heading}" is the sum of the other rows. '
                'Start the row with "Total", or remove it. If it is a storey, give it its number.'
            )


def _is_sum(row: Row, others: list[Row], column: Column) -> bool:
    parts = [cell for other in others if isinstance(cell := other[column], float) and cell]
    value = row[column]
    return (
        isinstance(value, float)
        and len(parts) > 1
        and math.isclose(value, sum(parts), rel_tol=_SUM_TOLERANCE)
    )
