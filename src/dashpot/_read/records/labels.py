"""The headings of a table, and what each says about its column."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from dashpot._read.records import words
from dashpot._read.records.header import QUOTED, STEP, TIME_UNIT, has_factor, seconds, stated_units
from dashpot._read.records.units import LENGTH, SPEED, UNIT, unit_size
from dashpot._read.records.words import direction, plain

# The first that matches is the column's kind.
_KINDS = {
    "spectrum": r"period|freq|spe[ck]tr|\b(?:ps[av]|s[avd]|f ?[(\[]hz)(?![a-z])",
    "acceleration": words.ACCELERATION,
    "velocity": rf"{words.VELOCITY}|(?<![a-z])(?:vel(?:oc|(?:[xyz]|ns|ew|ud)?(?![a-z]))|geschw)"
    rf"|(?:^|[(\[ ]){SPEED}(?: ?[)\]]|$)",
    "displacement": rf"{words.DISPLACEMENT}|(?<![a-z])(?:disp|dis\b|despl|spost|weg\b|drift$)"
    rf"|[(\[]{LENGTH}[)\]]|^{LENGTH}$|[ /][cm]m$",
    "another quantity": r"[(\[](?:kn|kips?|[km]pa|rad|°c)[)\]]|^strain\b",
    "counts": r"\bcounts\b|\bvolts?\b",
    "time": rf"{words.TIME}|(?:^|[(\[ ])m?s(?:[)\]]|$)",
    "index": r"^(?:no\.?|i|index|step|sample|point|#)$",
}
# Headings lie this close above the numbers. A list of them after a key may lie higher.
_HEADING_LINES = 4
_LIST_KEY = r"(?i)^\W*(?:data ?)?(?:sequence|order|col\w*|comp\w*|chan\w*|fields|format) *[:=] *"


@dataclass(frozen=True)
class Label:
    """A column's heading, and what it tells. `kind` and `direction` are "" where it does not."""

    text: str = ""
    kind: str = ""
    unit: float | None = None
    seconds: float | None = None
    """For time, the size of its unit, where one is named."""
    direction: str = ""
    has_factor: bool = False


def read_label(text: str) -> Label:
    """Interpret one heading, such as "Accel[g]", "acc_x_gal" or "Time (ms)"."""
    # In a_g and u_g, g stands for the ground, and u for no direction.
    name = plain(re.sub(r"(?i)(?:^\s*[a-zü]|\S*dd(?:ot)?)_g\b", "acc", words.VERB_UP.sub("", text)))
    name = re.sub(r"(?<= )([cm]?m) ?s2$", r"(\1/s2)", name)  # as in acc_cm_s2
    name = re.sub(rf"from (?:the )?(?:{words.ACCELERATION})", "", words.without_source(name))
    # "Kobe (0.1 g)" may give the unit or the peak.
    factor = has_factor(name) or bool(
        re.search(rf"[(\[ ](?!{UNIT})[0-9][-0-9.,e]* ?{UNIT} ?(?:[)\]]|$)", name)
    )
    found = re.findall(rf"(?:^|[(\[ ,/]|[^\0-\x7f])({UNIT})(?: ?[)\]]|$)", name)
    units = [unit_size(found[-1])] if found else stated_units([name])
    unit = units[0] if units and not factor else None
    kind = next((kind for kind, form in _KINDS.items() if re.search(form, name)), "")
    if unit and kind in ("", "time"):
        kind = "acceleration"
    way = direction(re.sub(rf"/?(?<![a-z]){UNIT}", "", name))
    way = way if kind in ("", "acceleration") else ""
    clock = re.search(rf"(?<![a-z/]){TIME_UNIT}", name) if kind == "time" else None
    size = seconds(clock[1]) if clock else None
    if kind == "time" and (other := re.search(r"[(\[](min|[uμ]s)", name)):
        size = 60.0 if other[1] == "min" else 1e-6
    return Label(text.strip(), kind or ("component" if way else ""), unit, size, way, factor)


def read_labels(
    lines: Sequence[str], separator: str, offsets: Sequence[int]
) -> tuple[list[Label], list[str]]:
    """Each column's label from a header, and the lines that are left."""
    prose = list(lines)
    for index in reversed(range(len(lines))):
        if index < len(lines) - _HEADING_LINES and not re.match(_LIST_KEY, lines[index]):
            continue
        line = _with_units_joined(prose[index], separator, offsets)
        if (cells := _headings(line, separator, offsets)) is None:
            continue
        if not STEP.search(plain(line)):
            # Cells that stand over no numbers are read as any other text.
            split = line.split(separator) if separator != " " else []
            spare = [c for n, c in enumerate(split) if n not in offsets and c.strip() not in cells]
            prose[index] = " ".join(spare) if len(split) > offsets[-1] else ""
        # Headings may take several rows: the record, the quantity, the unit.
        cells = _bracketed(cells)
        for above in reversed(range(index)[-2:]):
            names = _headings(prose[above], separator, offsets)
            only_units = all(cell[:1] in "([-" for cell in cells)
            if not names or not (only_units or not names[0] or any(map(direction, names[1:]))):
                break
            del prose[above]
            cells = [f"{name} {cell}".strip() for name, cell in zip(names, cells, strict=True)]
        return [read_label(cell) for cell in cells], prose
    # Or each column has a line of its own: "Column 2: acceleration (g)".
    listed = [re.match(r"(?i)\W*col\w*\.? ?([0-9]{1,3}) ?[-:=] ?(.*)", line) for line in lines]
    cells_by_number = {int(found[1]): found[2] for found in listed if found}
    labels = [read_label(cells_by_number.get(n + 1, "")) for n in range(len(offsets))]
    return labels, [line for line, found in zip(lines, listed, strict=True) if not found]


def _with_units_joined(line: str, separator: str, offsets: Sequence[int]) -> str:
    """Put back the units that the separator cut off their headings, as in "t, s,a, cm/s2"."""
    cells = [cell.strip(' "') for cell in line.rstrip(separator).split(separator)]
    if separator == " " or len(cells) <= offsets[-1] + 1:
        return line
    joined = separator.join(_bracketed(cells)).replace(f"{separator}(", " (")
    return joined if joined.endswith(")") and joined.count(separator) == offsets[-1] else line


def _bracketed(cells: list[str]) -> list[str]:
    unit = rf"{UNIT}|{SPEED}|{LENGTH}|{TIME_UNIT}"
    return [f"({cell})" if re.fullmatch(unit, plain(cell)) else cell for cell in cells]


def _headings(line: str, separator: str, offsets: Sequence[int]) -> list[str] | None:
    """The line as one heading for each column, if it is that."""
    for split, in_cells in _splits(line, separator, offsets):
        cells = [cell.strip() for cell in split]
        if len(cells) != len(offsets) or any(map(_is_prose, cells)):
            continue
        kinds = [read_label(cell).kind for cell in cells]
        if len(cells) > 3 and all(cells[::2]) and not any(cells[1::2]) and "time" not in kinds:
            return ["", *cells[:-1]]  # one name over each pair of time and value
        # The words of a title, such as "Vertical acceleration", may number as many as the columns.
        if in_cells and all(cells[1:]):
            telling = any(kinds)
        elif kinds == ["component"]:
            telling = " " not in cells[0]
        elif kinds[0] == "component" and cells[0].lower() != "n":
            telling = set(kinds) <= {"component", "time"}  # T is also the transverse component
        else:
            telling = all(kinds) or kinds[0] in ("time", "spectrum", "index", "component")
        if telling:
            return cells
    return None


def _splits(line: str, separator: str, offsets: Sequence[int]) -> Iterator[tuple[list[str], bool]]:
    """The ways to part a line into headings, and whether the table's own separator parts it."""
    line, keyed = re.subn(_LIST_KEY, "", line.replace('"', ""))
    line = re.sub(r"^ *(?:[#%$!]+|//) *", "", line)
    cells = line.split(separator) if separator != " " else []
    if len(cells) > offsets[-1]:
        yield [cells[offset] for offset in offsets], True
        return
    if 1 < len(cells) == offsets[-1]:  # some programs drop an empty last cell
        yield [[*cells, ""][offset] for offset in offsets], False
    for gap in (r"\t+", ";", r"\s{2,}"):
        yield re.split(gap, line.strip()), False
    yield line.partition(";")[0].split(","), False
    space = r"\s+(?![(\[\s]|[^(\[]*[)\]])"  # neither before brackets nor within them
    names = re.split(rf"[;,]?{space}|[;,]" if keyed else space, line.strip())
    yield names, False
    if len(names) > 1 and all(map(direction, names)):  # the components, without the time
        yield ["", *names], True


def _is_prose(cell: str) -> bool:
    text = re.sub(rf"[(\[].*?[)\]]|(?<= ){UNIT}", "", plain(cell))
    return len(text.split()) > 4 or bool(
        STEP.search(text)
        or re.search(rf"{QUOTED}|[:=]|^[-+]?[0-9]*[.,][0-9]+$|compatible|matched", text)
    )
