"""Tables of cells, from delimited text or a workbook, as people save them."""

import csv
import io
import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

from dashpot._base.errors import InputError
from dashpot._read.spreadsheet import MAX_CELLS, read_workbook

Cell: TypeAlias = str | float | None

_EXPONENT = r"(?:[eEdD][-+]?[0-9]{1,4})?"
_POINT = re.compile(
    rf"[-+]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[, '][0-9]{{3}})+)(?:\.[0-9]*)?|\.[0-9]+){_EXPONENT}"
)
_COMMA = re.compile(
    rf"[-+]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[. '][0-9]{{3}})+)(?:,[0-9]+)?|,[0-9]+){_EXPONENT}"
)
_AS_PYTHON = {
    ".": str.maketrans("dD", "ee", ", '"),
    ",": str.maketrans("dD,", "ee.", ". '"),
}
TYPOGRAPHY = str.maketrans(
    "−–’\u00a0\u202f\u2009０１２３４５６７８９．－＋", "--'   0123456789.-+", "\u200b\ufeff"
)
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*$', re.IGNORECASE)
# A word, or quoted words, with the bracketed unit that follows.
_WORD = re.compile(r'"[^"]*"|[(\[][^()\[\]]*[)\]]|\S+(?: [(\[][^()\[\]]*[)\]])?')
# The separator is told from about this many lines, spread over the file and cut to this length.
_SAMPLED_LINES, _SAMPLED_LENGTH = 400, 2000
# A quoted cell with more lines than this has lost its closing quotation mark.
_LINES_IN_CELL = 10
# A longer file was written by a program, and has no names with spaces in them.
_LINES_TYPED_BY_HAND = 2000


@dataclass(frozen=True)
class Sheet:
    """One table. `rows[i]` is row i + 1 of the file, and every row has the same length.

    A cell is a number, trimmed text, or None where empty. A text file's one sheet has no name.
    """

    name: str
    rows: tuple[tuple[Cell, ...], ...]


def workbook_sheets(data: bytes, path: Path, most_rows: int = MAX_CELLS) -> list[Sheet]:
    """The worksheets in the content of an Excel or OpenDocument file, as `read_workbook` allows."""
    return [
        Sheet(name, _typed(rows, f'{path}, sheet "{name}", row'))
        for name, rows in read_workbook(data, path, most_rows).items()
    ]


def text_sheet(text: str, path: Path) -> Sheet:
    """The table in delimited text."""
    _check_size(text.count("\n"), path)
    lines = text.removesuffix("\n").split("\n")
    separator = find_separator(lines, path)
    if _DECLARED.match(lines[0]):
        lines[0] = ""
    spaced = separator == " "
    cells = len(text.split(None, MAX_CELLS)) if spaced else text.count(separator) + len(lines)
    _check_size(cells, path)
    rows = _split_at_spaces(lines) if spaced else _split(lines, separator, path)
    _check_size(len(rows) * max(map(len, rows), default=0), path)
    # Where semicolons are the separator, 1.234 may mean 1234.
    return Sheet("", _typed(rows, f"{path}, line", doubt_points=separator == ";"))


def is_number(text: str) -> bool:
    """Whether the text is a number, with either decimal mark."""
    text = text.translate(TYPOGRAPHY)
    return bool(_POINT.fullmatch(text) or _COMMA.fullmatch(text))


def find_separator(lines: Sequence[str], path: Path) -> str:
    """The character between the cells; a space stands for any run of white space."""
    if declared := _DECLARED.match(lines[0]):
        return declared[1]
    filled = list(filter(str.strip, lines))
    spread = filled[:: len(filled) // _SAMPLED_LINES + 1]
    sample = [re.sub(r'"[^"]*"', '""', line[:_SAMPLED_LENGTH]).strip(" ") for line in spread]
    sample = [line for line in sample if not line.startswith("#")]
    # Titles above the data, and notes below it, may hold any punctuation.
    data = [line for line in sample if re.search(r'[0-9]|""', line)] or sample
    parted = [n for n, line in enumerate(data) if re.search(r"[0-9] ?[,;\t|] ?[-+.0-9]", line)]
    if len(parted) > 1 and all(re.search(r"[^\W\deEdD]", note) for note in data[parted[-1] + 1 :]):
        data = data[: parted[-1] + 1]
    data = data[len(data) // 2 :]
    for separator in ";\t|":
        if 2 * sum(separator in line.strip() for line in data) > len(data):
            # Tabs may only pad the columns of a comma-separated file.
            padding = separator == "\t" and all(",\t" in line for line in data)
            return "," if padding else separator
    with_commas = [line for line in data if "," in line]
    if 2 * len(with_commas) <= len(data):
        return "\t" if data and all("\t" in line for line in data) else " "
    if all(_has_spaced_numbers(line) for line in with_commas):
        return " "
    if all(_COMMA.fullmatch(line) and " " not in line for line in with_commas):
        return _lone_comma(sample, with_commas[0], path)
    return ","


def _has_spaced_numbers(line: str) -> bool:
    words = line.split()
    return sum(map(is_number, words)) > 1 and all(is_number(w) for w in words if "," in w)


def _lone_comma(sample: list[str], example: str, path: Path) -> str:
    """Tell one column with decimal commas from two columns of whole numbers."""
    numeric = [line for line in sample if re.fullmatch(r"[-+0-9,.eE]+", line)]
    if any("," in line and not _COMMA.fullmatch(line) for line in numeric):
        return ","
    if any(re.search(r",0[0-9]|^-0,|^[-+]?,|[eE]|^[^,]*$", line) for line in numeric):
        return " "
    header = sample[: sample.index(numeric[0])] if numeric else []
    if header:
        return "," if "," in header[-1] else " "
    raise InputError(
        f'{path}: "{example:.30}" may be one number with a decimal comma, or two numbers. '
        'Add a first line "sep=," for two, or write decimal points.'
    )


def _check_size(cells: int, path: Path) -> None:
    if cells > MAX_CELLS:
        raise InputError(
            f"{path}: the table is over the limit of {MAX_CELLS:,} cells. "
            "Keep only the rows and columns needed."
        )


def _split(lines: list[str], separator: str, path: Path) -> list[list[str]]:
    # A quote left open in a comment must not take in the rows below it.
    source = "\n".join(line.replace('"', "'") if line[:1] == "#" else line for line in lines)
    rows: list[list[str]] = []
    start = 0
    try:
        reader = csv.reader(io.StringIO(source), delimiter=separator, skipinitialspace=True)
        for row in reader:
            if reader.line_num - start > _LINES_IN_CELL:
                raise csv.Error
            rows += [row] + [[]] * (reader.line_num - start - 1)
            start = reader.line_num
    except (csv.Error, ValueError, TypeError):
        raise InputError(
            f"{path}, line {start + 1}: a quoted cell does not end. "
            "Close its quotation mark, or check the separator."
        ) from None
    return rows


def _split_at_spaces(lines: list[str]) -> list[list[str]]:
    """Split at wide gaps where those line up a table ("Level 2   520"), else at every gap."""
    words = [[word.strip('"') for word in _WORD.findall(line)] for line in lines]
    wide = [re.split(r"\s{2,}|\t", line.strip()) for line in lines[:_LINES_TYPED_BY_HAND]]
    widths = Counter(len(row) for row in wide if len(row) > 1)
    if len(lines) > _LINES_TYPED_BY_HAND or not widths:
        return words
    width = widths.most_common(1)[0][0]
    if any(sum(map(is_number, cell.split())) > 1 for r in wide if len(r) > 1 for cell in r):
        return words
    return [
        [cell.strip('"') for cell in row] if len(row) == width else fallback
        for row, fallback in zip(wide, words, strict=True)
    ]


def _typed(
    rows: Iterable[Sequence[str | float]], place: str, *, doubt_points: bool = False
) -> tuple[tuple[Cell, ...], ...]:
    """Turn text into numbers. The table's other numbers decide what "1,234" means."""
    table: list[list[Cell]] = []
    marks: dict[int, set[str]] = defaultdict(set)
    doubtful: list[tuple[int, int, str]] = []
    for row in rows:
        cells: list[Cell] = []
        for column, cell in enumerate(row):
            if not isinstance(cell, str):
                cells.append(cell)
                continue
            text = cell.strip() if cell.isascii() else cell.translate(TYPOGRAPHY).strip()
            point, comma = _POINT.fullmatch(text), _COMMA.fullmatch(text)
            marked = "." in text or "," in text
            if point and comma and marked:
                doubtful.append((len(table), column, text))
                cells.append(None)
            elif point or comma:
                mark = "." if point else ","
                if marked:
                    marks[column].add(mark)
                cells.append(_number(text, mark))
            else:
                cells.append(" ".join(cell.replace("\u200b", "").split()) or None)
        while cells and cells[-1] is None and not (doubtful and doubtful[-1][0] == len(table)):
            cells.pop()
        table.append(cells)

    everywhere = set().union(*marks.values())
    if not everywhere and not doubt_points and all("," not in text for *_, text in doubtful):
        everywhere = {"."}
    for index, column, text in doubtful:
        known = marks[column] or everywhere
        if len(known) != 1:
            raise InputError(
                f'{place} {index + 1}: "{text}" is ambiguous, as its mark may be a decimal mark '
                "or a thousands separator. Leave out thousands separators, or add a fourth decimal."
            )
        table[index][column] = _number(text, min(known))
    width = max(map(len, table), default=0)
    return tuple((*cells, *[None] * (width - len(cells))) for cells in table)


def _number(text: str, mark: str) -> Cell:
    value = float(text.translate(_AS_PYTHON[mark]))
    return value if math.isfinite(value) else text
