"""Tables of cells, from delimited text or a workbook, as people save them."""

import csv
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np

from dashpot._base.arrays import Array
from dashpot._base.errors import InputError
from dashpot._read.spreadsheet import MAX_CELLS, read_workbook

Cell: TypeAlias = str | float | None

NUMBER = r"[-+]?(?:[0-9]{1,30}(?:\.[0-9]{0,30})?|\.[0-9]{1,30})(?:[eE][-+]?[0-9]{1,3})?"
FORTRAN_EXPONENT = str.maketrans("dD", "ee")
# A comment among the samples of a record. A spreadsheet's error, such as #REF!, is none.
COMMENT = re.compile(r"\s*(?:#(?![A-Z/0]{3,6}[!?]|N/A)|[%$!]|//)")

_EXPONENT = r"(?:[eEdD][-+]?[0-9]{1,4})?"
_POINT = re.compile(
    rf"[-+]?(?:(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+){_EXPONENT}"
    r"|[1-9][0-9]{0,2}(?:[, '][0-9]{3})+(?:\.[0-9]*)?)"
)
_COMMA = re.compile(
    rf"[-+]?(?:(?:[0-9]+(?:,[0-9]+)?|,[0-9]+){_EXPONENT}"
    r"|[1-9][0-9]{0,2}(?:[. '][0-9]{3})+(?:,[0-9]+)?)"
)
# A mark that cannot be a thousands separator.
_DECIMAL_MARK = re.compile(r"[.,](?:(?<![0-9].)|(?<=\b0.)|(?![0-9]{3}\b))")
_TOUCHING = re.compile(r"(\.[0-9]*(?:[eEdD][-+]?[0-9]+)?)(?=[-+][0-9]*\.)")
_AS_PYTHON = {
    ".": str.maketrans("dD", "ee", ", '"),
    ",": str.maketrans("dD,", "ee.", ". '"),
}
_TYPOGRAPHY = str.maketrans(
    "−–’\u00a0\u202f\u2009０１２３４５６７８９．－＋", "--'   0123456789.-+", "\u200b\ufeff"
)
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*$', re.IGNORECASE)
# A word, or quoted words, with the bracketed unit that follows.
_WORD = re.compile(r'"[^"]*"|[(\[][^()\[\]]*[)\]]|\S+(?: [(\[][^()\[\]]*[)\]])?')
# The separator is told from about this many lines, spread over the file and cut to this length.
_SAMPLED_LINES, _SAMPLED_LENGTH = 400, 2000
# A quoted cell with more lines than this has lost its closing quotation mark.
_LINES_IN_CELL = 10
# So many characters show whether a line is data, however long it is.
_START_OF_LINE = 4000


@dataclass(frozen=True)
class Sheet:
    """One table. `rows[i]` is row i + 1 of the file, and every row has the same length.

    A cell is a number, trimmed text, or None where empty. A text file's one sheet has no name.
    `place` is the file and the sheet, for messages.
    """

    place: str
    name: str
    rows: tuple[tuple[Cell, ...], ...]
    separator = "\t"

    def __len__(self) -> int:
        return len(self.rows)

    def line(self, index: int) -> str:
        """A row as text, to be read as a sentence or shown in a message."""
        return self.separator.join(self.cells(index))

    def cells(self, index: int) -> list[str]:
        """The cells of a row, as text."""
        return list(map(cell_text, self.rows[index]))

    def typed_rows(self, first: int, end: int) -> Sequence[Sequence[Cell]]:
        """These rows, with empty ones in place of comments."""
        return [() if _is_comment(row) else row for row in self.rows[first:end]]


class DelimitedText:
    """The lines of a text file, which are split into cells only as they are needed.

    A space as `separator` stands for any run of white space.
    """

    name = ""

    def __init__(self, text: str, path: Path) -> None:
        self.ends_its_line = text.endswith("\n")
        self.place, self.lines = str(path), text.removesuffix("\n").split("\n")
        self.separator = _find_separator(self.lines, path)
        if _DECLARED.match(self.lines[0]):
            self.lines[0] = ""

    def __len__(self) -> int:
        return len(self.lines)

    def line(self, index: int) -> str:
        """The start of a line."""
        return self.lines[index][:_START_OF_LINE]

    def cells(self, index: int) -> list[str]:
        """The whole cells in the start of a line, as text."""
        [cells] = self._split([self._data(self.line(index))], index)
        is_cut = len(self.lines[index]) > _START_OF_LINE and len(cells) > 1
        return [cell.strip() for cell in (cells[:-1] if is_cut else cells)]

    def typed_rows(self, first: int, end: int) -> Sequence[Sequence[Cell]]:
        """These lines as rows of cells, with empty ones in place of comments."""
        return self._typed(self._split(self._data_lines(first, end), first), first)

    def plain_numbers(self, first: int, end: int) -> Array | None:
        """The quick way to what `typed_rows` gives, or None unless the rows are plain numbers.

        Only the last row may be short. It is filled with NaN.
        """
        values = _loaded(self.lines[first:end], self.separator)
        if values is None:
            lines = [line.rstrip(self.separator) for line in self._data_lines(first, end)]
            values = _loaded("\n".join(lines).translate(_TYPOGRAPHY).split("\n"), self.separator)
        return values

    def sheet(self) -> Sheet:
        """The whole file as a table."""
        text, spaced = "\n".join(self.lines), self.separator == " "
        gaps = len(text.split(None, MAX_CELLS)) if spaced else text.count(self.separator)
        self._check_size(max(gaps, len(self)))
        rows = list(map(_lined_up, self.lines)) if spaced else self._split(self.lines, 0)
        self._check_size(len(rows) * max(map(len, rows), default=0))
        return _sheet(self.place, "", self._typed(rows, 0))

    def _check_size(self, cells: int) -> None:
        if cells > MAX_CELLS:
            raise InputError(
                f"{self.place}: the table is over the limit of {MAX_CELLS:,} cells. "
                "Keep only the rows and columns needed."
            )

    def _data_lines(self, first: int, end: int) -> list[str]:
        return ["" if COMMENT.match(line) else self._data(line) for line in self.lines[first:end]]

    def _data(self, line: str) -> str:
        """A line without a comment at its end, and with a gap between all its numbers."""
        line = line.partition(" # ")[0] or line
        return part_touching(line) if self.separator == " " else line

    def _split(self, lines: list[str], first: int) -> list[list[str]]:
        """A row for each of these lines, which start at the index `first` in the file."""
        if self.separator == " ":
            return list(map(_words, lines))
        # A quote left open in a comment must not take in the rows below it.
        source = ((line.replace('"', "'") if line[:1] == "#" else line) + "\n" for line in lines)
        rows: list[list[str]] = []
        try:
            reader = csv.reader(source, delimiter=self.separator, skipinitialspace=True)
            for row in reader:
                if reader.line_num - len(rows) > _LINES_IN_CELL:
                    raise csv.Error
                rows += [row] + [[]] * (reader.line_num - len(rows) - 1)
        except (csv.Error, ValueError, TypeError):
            raise InputError(
                f"{self.place}, line {first + len(rows) + 1}: a quoted cell does not end. "
                "Close its quotation mark, or check the separator."
            ) from None
        return rows

    def _typed(self, rows: list[list[str]], first: int) -> list[list[Cell]]:
        # Where semicolons are the separator, 1.234 may mean 1234.
        return _typed(rows, f"{self.place}, line", first, doubt_points=self.separator == ";")


def workbook_sheets(data: bytes, path: Path, most_rows: int = MAX_CELLS) -> list[Sheet]:
    """The worksheets in the content of an Excel or OpenDocument file, as `read_workbook` allows."""
    sheets = []
    for name, rows in read_workbook(data, path, most_rows).items():
        place = f'{path}, sheet "{name}"'
        sheets.append(_sheet(place, name, _typed(rows, f"{place}, row")))
    return sheets


def cell_text(cell: Cell) -> str:
    """A cell as a label."""
    return f"{cell:.12g}" if isinstance(cell, float) else cell or ""


def is_number(text: str) -> bool:
    """Whether the text is a number, with either decimal mark."""
    text = text.translate(_TYPOGRAPHY)
    return bool(_POINT.fullmatch(text) or _COMMA.fullmatch(text))


def part_touching(text: str) -> str:
    """Put a space where a number's sign fills the gap before it: 1.5E+0-2.2E+0."""
    return _TOUCHING.sub(r"\1 ", text)


def _loaded(lines: list[str], separator: str) -> Array | None:
    start = "\n".join(lines[:_SAMPLED_LINES])
    has_commas = separator != "," and "," in start
    if (has_commas or separator == ";") and not _DECIMAL_MARK.search(start):
        return None
    if has_commas:
        # A point among decimal commas is made unreadable, to be judged cell by cell.
        lines = [line.replace(".", "?").replace(",", ".") for line in lines]
    if "d" in start.lower():
        lines = "\n".join(lines).translate(FORTRAN_EXPONENT).split("\n")
    try:
        parts = [
            np.loadtxt(part, delimiter=separator.strip(" ") or None, comments=None, ndmin=2)
            for part in filter(None, (lines[:-1], lines[-1:]))
        ]
    except (ValueError, TypeError):
        return None
    spare = parts[0].shape[1] - parts[-1].shape[1]
    if spare < 0 or not all(np.isfinite(part).all() for part in parts):
        return None
    return np.vstack([*parts[:-1], np.append(parts[-1], [np.nan] * spare)])


def _sheet(place: str, name: str, rows: list[list[Cell]]) -> Sheet:
    """The rows as a sheet that ends at its last filled column."""
    width = max((n for row in rows for n, cell in enumerate(row, 1) if cell is not None), default=0)
    return Sheet(place, name, tuple((*row, *[None] * width)[:width] for row in rows))


def _is_comment(row: Sequence[Cell]) -> bool:
    first = next((cell for cell in row if cell is not None), None)
    return isinstance(first, str) and bool(COMMENT.match(first))


def _find_separator(lines: Sequence[str], path: Path) -> str:
    if declared := _DECLARED.match(lines[0]):
        return declared[1]
    # The stride is odd, since every other line may be empty.
    spread = filter(str.strip, lines[:: len(lines) // _SAMPLED_LINES | 1])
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


def _words(line: str) -> list[str]:
    if '"' in line or "(" in line or "[" in line:
        return [word.strip('"') for word in _WORD.findall(line)]
    return line.split()


def _lined_up(line: str) -> list[str]:
    """The cells between wide gaps where a name has spaces ("Level 2   520"), else the words."""
    wide = re.split(r"\s{2,}|\t", line.strip())
    if len(wide) == 1 or any(sum(map(is_number, cell.split())) > 1 for cell in wide):
        return _words(line)
    return [cell.strip('"') for cell in wide]


def _typed(
    rows: Iterable[Sequence[str | float]], place: str, first: int = 0, *, doubt_points: bool = False
) -> list[list[Cell]]:
    """Turn text into numbers. The table's other numbers decide what "1,234" means.

    The rows start at the index `first` in the file.
    """
    table: list[list[Cell]] = [list(row) for row in rows]
    marks: dict[int, set[str]] = defaultdict(set)
    doubtful: list[tuple[int, int, str]] = []
    for index, row in enumerate(table):
        for column, cell in [(n, cell) for n, cell in enumerate(row) if isinstance(cell, str)]:
            text = cell.strip() if cell.isascii() else cell.translate(_TYPOGRAPHY).strip()
            point, comma = _POINT.fullmatch(text), _COMMA.fullmatch(text)
            marked = "." in text or "," in text
            if point and comma and marked:
                doubtful.append((index, column, text))
            elif point or comma:
                mark = "." if point else ","
                marks[column].update(mark if marked else "")
                row[column] = _number(text, mark)
            else:
                row[column] = " ".join(cell.replace("\u200b", "").split()) or None

    everywhere = set().union(*marks.values())
    if not everywhere and not doubt_points and all("," not in text for *_, text in doubtful):
        everywhere = {"."}
    for index, column, text in doubtful:
        known = marks[column] or everywhere
        if len(known) != 1:
            raise InputError(
                f'{place} {first + index + 1}: "{text}" is ambiguous, as its mark may be a decimal '
                "mark or a thousands separator. Leave out thousands separators, or add a fourth "
                "decimal."
            )
        table[index][column] = _number(text, min(known))
    return table


def _number(text: str, mark: str) -> Cell:
    value = float(text.translate(_AS_PYTHON[mark]))
    return value if math.isfinite(value) else text
