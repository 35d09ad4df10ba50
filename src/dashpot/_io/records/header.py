"""What the words above a table say: the step, the unit, the count and each column's content."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from dashpot._io.records.channel import is_vertical
from dashpot._io.records.units import LENGTH, UNIT, VELOCITY, normalised, unit_size

_VALUE = (
    r"((?:[0-9]{1,20}(?:[.,][0-9]{1,20})?|[.,][0-9]{1,20})(?:e[-+]?[0-9]{1,2})?)(?![0-9/]|\.[0-9])"
)
_LINK = r"(?:[ =:;\"]|(?<![ =:]),|,(?![0-9])|\b(?:of|at|is|are|in)\b){0,8}"
_TIME_UNIT = r"(ms|msec|milliseconds?|s|secs?|seconds?)\b"
_STEP = re.compile(
    r"(?<![a-z])(?:dt|δt|delta[ _]?t?|time[ _]?(?:step|increment|interval)|step(?: size)?"
    r"|sampl\w{1,3}[ _]?(?:interval|period|time|step)|intervals?|spacing|spaced)"
    rf"(?:[ _]?[(\[]?{_TIME_UNIT}[)\]]?)?{_LINK}{_VALUE} ?(?:{_TIME_UNIT}|(hz))?"
)
_RATES = [
    re.compile(
        r"(?<![a-z])(?:sampl\w{1,3}[ _]?(?:rate|freq\w{0,6})|fs"
        r"|(?:sps|samples per second)(?= ?[:=]))"
        rf"(?:[ _]?[(\[]?(?:hz|sps)[)\]]?)?{_LINK}{_VALUE}(?! ?(?:khz|m?s\b|m?sec))"
    ),
    re.compile(rf"(?<![0-9.,]){_VALUE} ?(?:sps|(?:samples|pts|points) ?(?:/|per) ?s)"),
    re.compile(rf"sampled at {_VALUE} ?hz"),
]
_COUNT = re.compile(
    r"(?:npts|ndata|(?:number|no\.?) of (?:data points|points|samples|data|values))"
    rf"{_LINK}([0-9]{{1,12}})(?![0-9]|\.[1-9])"
    r"|(?<![0-9.,])([0-9]{2,12}) (?:data )?(?:points|samples|values)\b(?! ?(?:/|per|across))"
)
# A unit followed by a factor, as in "g x 1000", is not that unit.
_UNSCALED = r"(?![)\]]? ?[x×*/·] ?[0-9])"
_UNIT_PHRASE = re.compile(
    rf"(?:units?\b{_LINK}[(\[]?|\b(?:acc\w*|data|values|series|history)[ ,]+(?:(?:is|are) )?in "
    rf"|[(\[] ?(?={UNIT} ?[)\]])|^\W*(?={UNIT}\W*$))({UNIT}){_UNSCALED}"
)
_FACTOR = re.compile(
    r"(?<![a-z])[x×*] ?1(?:0|e)|10 ?(?:\^|\*\*)|multipl|divide"
    rf"|(?<![0-9/])1/10+ ?(?:of )?{UNIT}|(?:ten|hundred|thousand)ths"
)
_SCALE = re.compile(rf"(?:scal(?:e|ing) factor|\bscale|multiplier){_LINK}{_VALUE}")
# Lines that quote a value, whose unit need not be that of the data.
_ASIDE = re.compile(
    r"(?<![a-z])(?:pg[avd]|peak|max|min\b|rms|sensitivity|full.scale|shear|vs ?30|target|initial"
    r"|mass|weight)"
)
_OTHER_QUANTITY = re.compile(
    r"^\W*(?:ground )?(velocity|displacement)\W*$"
    r"|(velocity|displacement) ?(?:time|data|record|histor|series|values|in |[(\[])"
    r"|(?:type|quantity) ?[:=] ?(velocity|displacement)"
)
_COMPONENT = re.compile(r"(?:component|comp\.?|orientation|direction|channel) ?[:=] ?([\w-]+)")
_KINDS = {
    "spectrum": r"period|freq|spectr|\b(?:ps[av]|s[avd]|f ?[(\[]hz)(?![a-z])",
    "acceleration": r"(?<![a-z])(?:acc|acel|ag\b|besch|ivme)|加速度|ускор",
    "velocity": rf"(?<![a-z])(?:vel|geschw|vitesse)|速度|[(\[] ?{VELOCITY} ?[)\]]|^{VELOCITY}$",
    "displacement": rf"(?<![a-z])(?:disp|dis\b|despl|spost)|位移|変位"
    rf"|[(\[]{LENGTH}[)\]]|^{LENGTH}$",
    "counts": r"\bcounts\b|\bvolts?\b",
    "time": r"(?<![a-z])(?:time|t\b(?!-)|zeit|temps|tiempo|tempo|zaman|sec)|时间|時間|时刻|время"
    r"|(?:^|[(\[ ])m?s(?:[)\]]|$)",
    "index": r"^(?:n|no\.?|i|index|step|sample|point|#)$",
}
_HORIZONTAL = re.compile(r"(?<![a-z])(?:n-?s|e-?w|w-?e|[xyne]|h[12]|[bh]n[en12]|north|east)\b")


@dataclass(frozen=True)
class Label:
    """A column's heading, and what it tells. `kind` is "" where it tells nothing."""

    text: str = ""
    kind: str = ""
    unit: float | None = None
    seconds: float | None = None
    """For time, the size of its unit, where one is named."""
    vertical: bool = False


@dataclass(frozen=True)
class Header:
    """What the prose above a table states."""

    steps: tuple[float, ...] = ()
    units: tuple[float, ...] = ()
    count: int | None = None
    quantity: str | None = None
    """What the data are, if not acceleration."""
    mentions_spectrum: bool = False
    wrapped: bool = False
    component: str | None = None
    artificial: bool = False


def read_label(text: str) -> Label:
    """Interpret one heading, such as "Accel[g]", "acc_x_gal" or "Time (ms)"."""
    # In a_g and u_g, g stands for the ground, and u for no direction.
    name = re.sub(r"(?:^[a-zü]|\S*dd(?:ot)?)_g\b", "acc", normalised(text)).replace("_", " ")
    found = re.findall(rf"(?:^|[(\[ ,/])({UNIT})(?: ?[)\]]|$)", name)
    unit = unit_size(found[-1]) if found and not _has_factor(name) else None
    kind = next((kind for kind, form in _KINDS.items() if re.search(form, name)), "")
    bare = re.sub(rf"(?<![a-z]){UNIT}", "", name)
    vertical = kind in ("", "acceleration") and is_vertical(bare)
    if unit and kind in ("", "time"):
        kind = "acceleration"
    elif not kind and (vertical or _HORIZONTAL.search(bare)):
        kind = "component"
    clock = re.search(rf"(?<![a-z/]){_TIME_UNIT}", name) if kind == "time" else None
    seconds = _seconds(clock[1]) if clock else None
    if kind == "time" and (other := re.search(r"[(\[](min|[uμ]s)", name)):
        seconds = 60.0 if other[1] == "min" else 1e-6
    return Label(text.strip(), kind, unit, seconds, vertical)


def _has_factor(name: str) -> bool:
    return bool(
        _FACTOR.search(name) or re.search(rf"[(\[ ][0-9][-0-9.,e]* ?{UNIT} ?(?:[)\]]|$)", name)
    )


def stated_factor(labels: Sequence[Label], prose: Sequence[str]) -> str | None:
    """The heading or line, if any, that puts a factor on the accelerations."""
    for label in labels:
        name = normalised(label.text)
        if label.kind in ("acceleration", "component", "") and _has_factor(name):
            return label.text
    for line in prose:
        text = normalised(line).replace("_", " ")
        scale = _SCALE.search(text)
        on_units = _FACTOR.search(text) and re.search(r"unit|acc|value|data", text)
        if (scale and _value(scale[1]) != 1) or (on_units and not _ASIDE.search(text)):
            return line.strip()
    return None


def read_labels(
    lines: Sequence[str], separator: str, offsets: Sequence[int]
) -> tuple[list[Label], list[str]]:
    """Each column's label from the last lines of a header, and the lines that are left."""
    prose = list(lines)
    for index in reversed(range(len(lines))[-4:]):
        if (cells := _headings(prose[index], separator, offsets)) is None:
            continue
        if not _STEP.search(normalised(prose[index])):
            del prose[index]
        # A row of nothing but units belongs to the names above it.
        cells = _bracketed(cells)
        only_units = all(cell[:1] in "([-" for cell in cells)
        if only_units and index and (names := _headings(prose[index - 1], separator, offsets)):
            del prose[index - 1]
            cells = [f"{name} {unit}" for name, unit in zip(names, cells, strict=True)]
        return [read_label(cell) for cell in cells], prose
    return [Label()] * len(offsets), prose


def _bracketed(cells: list[str]) -> list[str]:
    unit = rf"{UNIT}|{VELOCITY}|{LENGTH}|{_TIME_UNIT}"
    return [f"({cell})" if re.fullmatch(unit, normalised(cell)) else cell for cell in cells]


def _headings(line: str, separator: str, offsets: Sequence[int]) -> list[str] | None:
    """The line as one heading for each column, if it is that."""
    line = re.sub(r"(?i)^ *(?:[#%$!]+|//) *(?:columns? *: *)?", "", line).replace('"', "")
    splits = [re.split(gap, line.strip()) for gap in (r"\t+", ";", r"\s{2,}")]
    splits += [line.partition(";")[0].split(","), re.split(r"\s+(?![(\[\s])", line.strip())]
    marked = line.split(separator) if separator != " " else []
    if len(marked) > offsets[-1]:
        splits = [[marked[offset] for offset in offsets]]
    for split in splits:
        cells = [cell.strip() for cell in split]
        if len(cells) != len(offsets) or any(map(_is_prose, cells)):
            continue
        kinds = [read_label(cell).kind for cell in cells]
        # The words of a title, such as "Vertical acceleration", may number as many as the columns.
        if len(marked) > offsets[-1] and all(cells[1:]):
            telling = any(kinds)
        elif kinds[0] == "component":
            telling = set(kinds) == {"component"}
        else:
            telling = all(kinds) or kinds[0] in ("time", "spectrum", "index")
        if telling:
            return cells
    return None


def _is_prose(cell: str) -> bool:
    words = re.sub(r"[(\[].*?[)\]]", "", normalised(cell))
    return (
        len(words.split()) > 4
        or bool(_ASIDE.search(words) or _STEP.search(words))
        or bool(re.search(r"[:=]|^[-+]?[0-9]*[.,][0-9]+$|compatible|matched", words))
    )


def read_header(lines: Sequence[str]) -> Header:
    """Interpret the prose above a table."""
    text = [normalised(line).replace("_", " ") for line in lines]
    whole = "\n".join(text)
    steps = [
        _seconds(found[1] or found[3] or "s") * _value(found[2])
        for found in _STEP.finditer(whole)
        # "Step 1" and "interval 5" need a unit of time to be taken for one.
        if not found[4] and (found[1] or found[3] or 0 < _value(found[2]) < 1)
    ]
    rates = [_value(rate) for pattern in _RATES for rate in pattern.findall(whole)]
    steps += [1 / rate for rate in rates if rate >= 1]
    count = _COUNT.search(whole)

    clauses = [part for line in text for part in re.split(r"[;,.] ", line)]
    direct = [clause for clause in clauses if not _ASIDE.search(clause)]
    named = [] if _FACTOR.search(whole) else [u for c in direct for u in _UNIT_PHRASE.findall(c)]
    units = tuple(dict.fromkeys(filter(None, map(unit_size, named))))
    component = _COMPONENT.search(whole) or re.search(r"(?m)^\W*(vertical)\b", whole)
    return Header(
        steps=tuple(dict.fromkeys(steps)),
        units=units,
        count=int(count[1] or count[2]) if count else None,
        quantity=None if units else _quantity(direct),
        mentions_spectrum=bool(re.search(r"spectr|\b(?:psa|periods?)\b", whole)),
        wrapped=bool(re.search(r"(?:points|values) (?:across|per (?:line|row))", whole)),
        component=component[1].upper() if component else None,
        artificial="artificial (dashpot)" in whole,
    )


def _quantity(clauses: list[str]) -> str | None:
    forms = {"velocity": VELOCITY, "displacement": LENGTH, "counts": "counts"}
    for clause in clauses:
        for kind, form in forms.items():
            if re.search(rf"units? ?(?:of|[:=]|are) ?[(\[]?{form}[)\]]?\W*$", clause):
                return kind
    if any(re.search(r"accel[ae]ration", clause) for clause in clauses):
        return None
    found = next(filter(None, map(_OTHER_QUANTITY.search, clauses)), None)
    return (found[1] or found[2] or found[3]) if found else None


def _seconds(unit: str) -> float:
    return 1e-3 if unit.startswith("m") else 1.0


def _value(text: str) -> float:
    return float(text.replace(",", "."))
