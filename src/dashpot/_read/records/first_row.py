"""Telling a damaged first sample from the last line of a header."""

import re
from collections.abc import Sequence

from dashpot._base.errors import InputError
from dashpot._read.records.fields import NUMBER
from dashpot._read.records.header import Header, read_header
from dashpot._read.records.labels import Label
from dashpot._read.records.table import Table
from dashpot._read.records.timing import rises

# With the letters that stand in for 0 and 1 in typed and scanned tables.
_DECIMAL = r"[-+]?[0-9OolI]*[.,][0-9]+(?:[eE][-+]?[0-9]{1,3})?(?![0-9]*[./][0-9])"


def check_row_above(table: Table, labels: Sequence[Label]) -> str | None:
    """Refuse the line above the numbers if it is a bad row of them. If it may be, say so."""
    if not table.header:
        return None
    line = table.header[-1].strip()
    if re.match(r"[#%$!/*]", line):
        return None
    says = read_header([line])
    if _holds_earlier_time(line, table) and not (says.steps or says.count):
        raise _bad_row(table, line)
    if says != Header(
        units=says.units, mentions_acceleration=says.mentions_acceleration
    ) or re.search(r"[:=]", line):
        return None
    headed = len(table.header) > 1 and labels[-1].text and labels[-1].text in table.header[-2]
    ends_in_number = re.search(r"[0-9][.,][0-9]+$", line)
    if headed and not says.units and ends_in_number:
        raise _bad_row(table, line)
    cells = line.split(None if table.separator == " " else table.separator)
    last = NUMBER if headed else _DECIMAL
    row_like = len(cells) == len(labels) > 1 and re.fullmatch(last, cells[-1].strip())
    # A lone "0.02 sec" is the step.
    if row_like or (re.match(_DECIMAL, line) and not re.search(r"(?i)\b(dt|s|sec|hz)\b", line)):
        return f"{line!r:.60} was taken for a title. If it is the first sample, correct it."
    return None


def _holds_earlier_time(line: str, table: Table) -> bool:
    """Whether the line starts with the time one step before the first row's."""
    times = table.values[:50, 0]
    if table.values.shape[1] < 2 or len(times) < 3 or not rises(times):
        return False
    mark = "." if table.separator == "," else "[.,]"
    start = re.match(rf"[-+]?[0-9]+(?:{mark}[0-9]+)?(?:[eE][-+]?[0-9]{{1,2}})?(?![0-9./:-])", line)
    if not start:
        return False
    step = times[1] - times[0]
    return bool(abs(float(start[0].replace(",", ".")) + step - times[0]) < 0.01 * step)


def _bad_row(table: Table, line: str) -> InputError:
    return InputError(
        f"{table.place(0)}: the row above, {line!r:.60}, is not a row of numbers. Correct it."
    )
