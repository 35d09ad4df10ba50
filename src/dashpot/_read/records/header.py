"""What the text around a record says: its step, unit and component, and each column's heading."""

import re
from collections.abc import Iterator, Sequence
from itertools import takewhile

from dashpot._base.cautions import Caution
from dashpot._base.units import TIME
from dashpot._read import vocabulary as words
from dashpot._read.quantities import acceleration_size, size_if_unit
from dashpot._read.records.block import HeaderLine
from dashpot._read.vocabulary import ACCELERATION_UNIT as UNIT
from dashpot._read.vocabulary import TIME_UNIT, decimal, direction, folded

_VALUE = (
    r"((?:[0-9]{1,20}(?:[.,][0-9]{1,20})?|[.,][0-9]{1,20})(?:e[-+]?[0-9]{1,2})?)(?![0-9/]|\.[0-9])"
)
# What may stand between a key and its value.
_LINK = r"(?:[ =:;\"]|(?<![ =:]),|,(?![0-9])|\b(?:of|at|is|are|in|de|en)\b){0,8}"
_STEP = re.compile(
    r"(?<![a-z])(?:dt|δt|delta ?t?|time ?(?:step|increment|interval)|step(?: size)?"
    r"|sampl\w{1,3} ?(?:interval|period|time|step)|intervals?|spacing|spaced|zeitschritt"
    r"|(?:intervalo|paso) de (?:muestreo|tiempo)|pas de temps|passo temporale"
    r"|[采採取][样樣][间間]隔|[时時][间間](?:步[长長]|刻み))"
    rf"(?: ?[(\[]?{TIME_UNIT}[)\]]?)?{_LINK}{_VALUE} ?(?:[(\[](?=\w+[)\]]))?(?:{TIME_UNIT}|(hz))?"
)
_RATES = [
    re.compile(
        r"(?<![a-z])(?:sampl\w{1,3} ?(?:rate|freq\w{0,6})|fs|(?:sps|samples per second)(?= ?[:=])"
        r"|(?:tasa|frecuencia) de muestreo|abtastrate|[采採取][样樣][频頻]?率|サンプリング周波数)"
        rf"(?: ?[(\[]?(?:hz|sps)[)\]]?)?{_LINK}{_VALUE}(?! ?(?:khz|m?s\b|m?sec))"
    ),
    re.compile(rf"(?<![0-9.,]){_VALUE} ?(?:sps|(?:samples|pts|points|muestras) ?(?:/|per) ?s)"),
    re.compile(rf"sampled at {_VALUE} ?hz"),
]
_COUNT = re.compile(
    r"(?:npts|ndata|(?:number|no\.?) of (?:data points|points|samples|data|values)"
    rf"|(?:numero|total) de (?:muestras|puntos|datos)){_LINK}"
    r"([1-9][0-9]{0,2}(?:,[0-9]{3})+|[0-9]{1,12})(?![0-9]|\.[1-9])"
    r"|(?<![0-9.,])([0-9]{2,12}) (?:data )?(?:points|samples|values)\b(?! ?(?:/|per|across))"
)
_DURATION = re.compile(
    r"(?m)(?:record ?(?:length|duration)|total duration|^\W*(?:duration|duracion))"
    rf"(?: ?[(\[]?s(?:ec)?[)\]]?{_LINK}{_VALUE}|{_LINK}{_VALUE} ?s)"
)
# Words that quote one value, whose unit need not be that of the data.
_QUOTED = (
    r"(?:(?<![a-z])(?:pg[avd]|peak|pico|picco|max|mass[ai]|min\b|rms|sensitivity|full.scale|range"
    r"|resolution|threshold|trigger|umbral|shear|vs ?30|target|initial|mass|weight|gravity)"
    r"|最大|峰[值値]|최대|макс|пик)"
)
_QUOTATION = re.compile(rf"{_QUOTED}.*?(?:[0-9][0-9.,]*(?: ?[(\[]?{UNIT}[)\]]?)?|$)")
# A unit before a factor, as in "g x 1000", or before a value, as in "(g): 0.3", is not the data's.
_NO_NUMBER_AFTER = r"(?![)\]]? ?[x×*/·] ?[0-9]|[)\]]? ?[:=] ?[-+/.]?[0-9])"
_UNIT_PHRASES = [
    re.compile(rf"{form}{_NO_NUMBER_AFTER}")
    for form in (
        rf"(?:{words.UNITS_WORD}){_LINK}[(\[]?((?:0[.,]0*1 ?)?{UNIT})",
        rf"(?:{words.ACCELERATION_WORD}|\b(?:data|values|series|history))\w*[ ,]+(?:(?:is|are) )?"
        rf"(?:in |en |em )?({UNIT})",
        # After any other label. "g" alone may be an ordinary letter, so it must end the phrase.
        rf"(?:^\W*|[:=(\[] ?|\b(?:in|en|of|and) )({UNIT})(?= ?(?:[^\w -]|$))",
        rf"(?<![a-z0-9/.])(?<![0-9.] )(?=gal\b(?! [a-z])|\S*[/%])({UNIT})",
    )
]
_UNKNOWN_UNIT = re.compile(
    rf"(?:{words.UNITS_WORD}) ?[:=] ?(?!(?:{TIME_UNIT}|si)\W*$)\S|\bde g\b"
    rf"|(?:{words.ACCELERATION_WORD}|^a)\w* ?[(\[](?!{words.HORIZONTAL_WORD}|{words.VERTICAL_WORD})"
    r"[^\0-\x7f]{1,3}[)\]]"
    r"|(?<![0-9] )\b[cm]?m[/p](?:sq|s[a-z]*\^?2)"
)
# Keys whose value may be a code such as G or MG.
_CODE = re.compile(
    rf"(?:{words.STATION_WORD}|network|site|class|code|name|type|\bid|soil|auth?or|\bby|operator)\w*"
    r" ?[:=] ?\w+\b(?!/)"
)
_FACTOR = re.compile(
    r"(?<![a-z])[x×*] ?1(?:0|e)|10 ?(?:\^|\*\*)|multipl(?!e)|divide|(?:ten|hundred|thousand)ths"
)
_SCALE = re.compile(rf"(?:scal(?:e|ing) factor|\bscale|multiplier){_LINK}{_VALUE}")
_OTHER_MOTION = f"(?:{words.VELOCITY_WORD}|{words.DISPLACEMENT_WORD})"
# Phrases that name velocity or displacement without saying that the data are that.
_PASSING_MENTION = re.compile(
    r"wave velocity|velocity pulses?|displacement.based|velocidad de muestreo"
    rf"|velocity,? (?:and|or) displacement|{_OTHER_MOTION}(?: ?[(\[].*?[)\]])? ?[:= ] ?[-+.]?[0-9]"
)
# Acceleration that is only the source of the data: "Velocity (integrated acceleration)".
_SOURCE = re.compile(
    rf"{_OTHER_MOTION}.{{0,30}}?(?:\(|\b(?:from|by|with)\b).{{0,20}}?(?:{words.ACCELERATION_WORD})"
)
_VERTICAL_TITLE = re.compile(
    rf"(?m){words.VERTICAL_WORD}|\b(?:up|dwn|[bh][hn]z)\)?$|\.[bh][ghn]z\b"
    r"|\bz[- ](?:comp|axis\W*$|dir)"
    # A code that is set off at the end of a title, as in "Kobe (V)" and "Kobe, Z".
    r"|^[^:=\n]*(?:[(\[]|, | - )(?:[vz]|ver|up|down)[)\]]?$"
    # The dip of a sensor is counted downwards. That of a fault is never negative.
    r"|\bdip ?[:=] ?-90\b"
)
# Some count it from the vertical, as SAC does, and some from the horizontal.
_INCLINATION = re.compile(r"(?:inclina[tcz]\w+|cmpinc|neigung)[^\d\n]{0,20}(?!90\b)[0-9]+")

# What an engineer should know before using a record, and the words that tell of it.
_MEANINGS = {
    "on-structure": "the sensor was on a structure, so this may not be the motion of the ground",
    "borehole": "the sensor was down a borehole, so this is not the motion of the surface",
    "flagged-problem": "the record has a problem",
}
_CAUTION_WORDS = {
    "on-structure": (
        r"\b(?:roof(?:top)?|penthouse|azotea|sotano|basement(?! rock)|crest|deck|dach|toit|tetto"
        r"|(?:[0-9]+(?:st|nd|rd|th)|top|ground|first|second|third) (?:floor|store?y)"
        r"|(?:floor|piso|piano|etage)[ :=]+[0-9]+|(?:location|structure|housing|[io]n)[ :=]+(?:a )?"
        r"(?:building|bridge|dam|tower))\b|屋[上顶頂]|[楼樓][顶頂]|[0-9]階|옥상"
        r"|\b(?:[0-9]+(?:st|nd|rd|th) level|top of (?:the )?building|obergeschoss|cati|крыш[аеи])\b"
    ),
    "borehole": r"\b(?:bore|down)-?hole\b|sensor depth m: (?:[3-9]|[1-9][0-9])",
    "flagged-problem": (
        r"\b(?:clipp(?:ed|ing)|saturated(?! (?:sand|soil|clay|silt))|incomplet[eo]|truncated"
        r"|malfunction\w*|(?:glitch|spikes?|gaps)(?! (?:remov|correct))|problem[as]*(?! [0-9])"
        r"|sature|ubersteuert|saturad[oa]|truncado|unreliable|late[- ]trigger\w*|warning(?= ?:)"
        r"|glitches|(?:timing|baseline|clock) error(?! correct)|caution(?= ?:)|suspect|rejected"
        r"|(?:bad|poor|low) quality|[饱飽]和|欠測"
        r"|(?:quality|status)(?: flag)?[ :=]+(?:bad|poor|low)|do not use|triggered: lt)\b"
    ),
}

# The keys that name the earthquake and the station. Codes and times come first, since names recur.
EVENT_KEYS = (
    r"event[ _]?id",
    r"origin[ _]time|(?:event|earthquake)[ _]date[\w &]*?|fecha del sismo",
    r"event(?:[ _]name)?|earthquake|evento|sismo",
)
STATION_KEYS = (
    r"station[ _]?(?:code(?: / name)?|id)|clave de la estacion",
    rf"(?:{words.STATION_WORD})(?:[ _]?name)?",
)

ACCELERATION_KINDS = ("acceleration", "component")
# The first that matches is the column's kind.
_KINDS = {
    "spectrum": r"period|freq|spe[ck]tr|\b(?:ps[av]|s[avd]|f ?[(\[]hz)(?![a-z])",
    "velocity": rf"{words.VELOCITY_WORD}"
    r"|(?<![a-z])(?:vel(?:oc|(?:[xyz]|ns|ew|ud)?(?![a-z]))|geschw)"
    rf"|(?:^|[(\[ ]){words.SPEED_UNIT}(?: ?[)\]]|$)",
    "displacement": rf"{words.DISPLACEMENT_WORD}|(?<![a-z])(?:disp|dis\b|despl|spost|weg\b|drift$)"
    rf"|[(\[]{words.LENGTH_UNIT}[)\]]|^{words.LENGTH_UNIT}$|[ /][cm]m$",
    "acceleration": words.ACCELERATION_WORD,
    "another quantity": r"[(\[](?:kn|kips?|[km]pa|rad|°c)[)\]]|^strain\b",
    "counts": r"\bcounts\b|\bvolts?\b",
    "time": rf"{words.TIME_WORD}|(?:^|[(\[ ])m?s(?:[)\]]|$)",
    "index": r"^(?:no\.?|i|index|step|sample|point|#)$",
}
# Headings lie this close above the numbers. A list of them after a key may lie higher.
_HEADING_LINES = 4
_LIST_KEY = r"(?i)^\W*(?:data ?)?(?:sequence|order|col\w*|comp\w*|chan\w*|fields|format) *[:=] *"


class Header:
    """What the sentences above a table state."""

    def __init__(self, lines: Sequence[str]) -> None:
        text = [folded(line) for line in lines]
        whole, self._lines = "\n".join(text), lines
        self.steps = [
            (size_if_unit(found[1] or found[3] or "s", TIME) or 0) * decimal(found[2])
            for found in _STEP.finditer(whole)
            # "Step 1" and "interval 5" need a unit of time to be taken for one.
            if not found[4] and (found[1] or found[3] or 0 < decimal(found[2]) < 1)
        ]
        stated = [rate for pattern in _RATES for rate in pattern.findall(whole)]
        # "1,000 Hz" may be one or a thousand.
        rates = [decimal(rate) for rate in stated if not re.fullmatch("[1-9][.,][0-9]{3}", rate)]
        self.steps += [1 / rate for rate in rates if rate >= 1]
        count, duration = _COUNT.search(whole), _DURATION.search(whole)
        self.count = int((count[1] or count[2]).replace(",", "")) if count else None
        self.duration = decimal(duration[1] or duration[2]) if duration else None
        self.wrapped = bool(re.search(r"(?:points|values) (?:across|per (?:line|row))", whole))

        clauses = [_QUOTATION.sub(";", part) for line in text for part in re.split("[;,.] ", line)]
        self.units = () if _has_factor(whole) else _stated_units(clauses)
        # Velocity, displacement or counts, if the header speaks of one.
        self.quantity = (by_unit := _quantity_by_unit(clauses)) or _quantity_by_name(clauses)
        by_name = re.search(words.ACCELERATION_WORD, _SOURCE.sub("", "\n".join(clauses)))
        self.mentions_acceleration = bool(self.units or (by_name and not by_unit))
        self.mentions_spectrum = bool(re.search(r"spe[ck]tr|\b(?:psa|periods?)\b", whole))
        self.artificial = "artificial (dashpot)" in whole
        self.component, self.direction = _component(whole)

    def unused_statements(self, labels: Sequence["Label"]) -> Iterator[Caution]:
        """Cautions of a factor, a unit or a direction that may be given, and is not used."""
        named = [label for label in labels if label.kind in (*ACCELERATION_KINDS, "")]
        factors = [label.text for label in named if label.has_factor]
        if factors := factors + [line.strip() for line in self._lines if _states_factor(line)]:
            message = f"{factors[0]!r:.60} gives a factor, which was not applied."
            yield Caution("unapplied-factor", f"{message} If the values need it, scale the record.")
        elif not self.units and not any(label.unit for label in named):
            for line in [*self._lines, *(label.text for label in named)]:
                if _UNKNOWN_UNIT.search(folded(line)) and not re.search(_QUOTED, folded(line)):
                    message = f"the unit in {line.strip()!r:.60} is not understood."
                    yield Caution("unknown-unit", f"{message} Check the one that you gave.")
                    break
        inclination = _INCLINATION.search("\n".join(map(folded, self._lines)))
        if inclination and not (self.direction or any(label.direction for label in labels)):
            yield Caution(
                "maybe-vertical",
                f'"{inclination[0]}" may mean that the record is vertical. Check it, and add a '
                'line "Direction: horizontal" or "Direction: vertical".',
            )


def _stated_units(clauses: Sequence[str]) -> tuple[float, ...]:
    """The size in m/s² of each unit of acceleration that `folded` text gives for its data."""
    names = []
    for clause in clauses:
        rest = _CODE.sub(";", clause)
        for phrase in _UNIT_PHRASES:
            names += phrase.findall(rest)
            rest = phrase.sub(";", rest)
    return tuple(dict.fromkeys(filter(None, map(acceleration_size, names))))


def _has_factor(text: str) -> bool:
    """Whether `folded` text has a factor such as "x 100", which may multiply or divide."""
    without_fractions = re.sub(rf"(?<![x×*])(?<![x×*] )(?={words.FRACTION}){UNIT}", "", text)
    return bool(_FACTOR.search(without_fractions))


def _states_factor(line: str) -> bool:
    """Whether a line of a header puts a factor on the accelerations."""
    text = folded(line)
    if scale := _SCALE.search(text):
        return decimal(scale[1]) != 1
    on_data = re.search(rf"{words.UNITS_WORD}|{words.ACCELERATION_WORD}|value|data", text)
    return bool(on_data and _has_factor(text) and not re.search(_QUOTED, text))


def _component(text: str) -> tuple[str | None, str]:
    """The component's name and direction, from a key such as "Direction" or else from a title."""
    keyed = (
        rf"(?:{words.DIRECTION_WORD})\.?(?: code| name| ?[0-9]+(?= ?:| [a-z]))?"
        r"(?: -)? ?([:=]?) ?(\w[-\w/]*)(.*)"
    )
    entries = [(found[2], found[1], found[3]) for found in re.finditer(keyed, text)]
    for name, colon, rest in entries:
        if found := direction(name) or (direction(rest.split(",")[0]) if colon else ""):
            return name.upper(), found
    name = next((name.upper() for name, colon, _ in entries if colon), None)
    if _VERTICAL_TITLE.search(text):
        mixed = re.search(words.HORIZONTAL_WORD, text) and not re.search(r"(?m)^\W*vert", text)
        return (name, "") if mixed else (name or "VERTICAL", "vertical")
    return name, ""


def _quantity_by_unit(clauses: list[str]) -> str | None:
    key = rf"(?:{words.UNITS_WORD}){_LINK}(?:s\w* and )?[(\[]?"
    forms = {
        "velocity": rf"(?:{key}|\bin |[:=(\[] ?){words.SPEED_UNIT}",
        "displacement": rf"(?:{key}|\b(?:values|data) (?:are )?in ){words.LENGTH_UNIT}",
        "counts": key + "(?:counts|cuentas|volts)",
    }
    for kind, form in forms.items():
        if any(re.search(rf"{form}\W*$", clause) for clause in clauses):
            return kind
    return None


def _quantity_by_name(clauses: list[str]) -> str | None:
    text = _PASSING_MENTION.sub("", "\n".join(clauses))
    alone = r"(?m:(?:^\W*|(?:type|quantity) ?[:=] ?)(?:{})\W*$)|"
    forms = {
        "velocity": alone.format("vel") + words.VELOCITY_WORD,
        "displacement": alone.format("dis|displ?") + words.DISPLACEMENT_WORD,
    }
    return next((kind for kind, form in forms.items() if re.search(form, text)), None)


def header_cautions(header: str) -> Iterator[Caution]:
    """A caution for a sensor that was not on the ground, and for a problem that is flagged."""
    lines = [line for line in header.split("\n") if re.search(r"[^\W\deE]", line)]
    text = folded("\n".join(lines))
    for code, pattern in _CAUTION_WORDS.items():
        # But not "not clipped" or "Clipped: no".
        if found := re.search(rf"(?m)(?<!no )(?<!not )(?:{pattern})(?! ?[:=] ?(?:no|0|$))", text):
            line = " ".join(lines[text.count("\n", 0, found.start())].split())
            yield header_caution(code, f"{line!r:.100}")


def header_caution(code: str, evidence: str) -> Caution:
    """One such caution, with what in the header shows it."""
    return Caution(code, f"the header says that {_MEANINGS[code]} ({evidence}).")


def named_entry(header: str, keys: Sequence[str]) -> str | None:
    """The value of the first of `keys` that is there, up to any further key on its line."""
    for key in keys:
        form = rf"(?im)^[^\w\n]{{0,9}}(?:{key})(?: ?[(\[].{{0,20}}?[)\]])?(?: *[:=]|  )[ \t]*(\w.*)"
        if found := re.search(form, header):
            return re.sub(r" [^\W\d]\w+ ?[:=].*", "", " ".join(found[1][:200].split()))
    return None


class Label:
    """What a heading such as "Accel[g]", "acc_x_gal" or "Time (ms)" tells of its column.

    `kind` and `direction` are "" where it does not. `seconds` is the size of a unit of time.
    """

    def __init__(self, text: str) -> None:
        self.text = text.strip()
        # In a_g and u_g, g stands for the ground, and u for no direction.
        name = folded(re.sub(r"(?i)(?:^\s*[a-zü]|\S*dd(?:ot)?)_g\b", "acc", text))
        # "Kobe (0.1 g)" may give the unit or the peak.
        is_unclear = re.search(rf"[(\[ ](?!{UNIT})[0-9][-0-9.,e]* ?{UNIT} ?(?:[)\]]|$)", name)
        self.has_factor = _has_factor(name) or bool(is_unclear)
        # Chinese and Korean words need no space before the unit.
        found = re.findall(rf"(?:^|[(\[ ,/\u3400-\ud7ff])({UNIT})(?: ?[)\]]|$)", name)
        units = [acceleration_size(found[-1])] if found else _stated_units([name])
        self.unit = units[0] if units and not self.has_factor else None
        kind = next((kind for kind, form in _KINDS.items() if re.search(form, name)), "")
        if self.unit and kind in ("", "time"):
            kind = "acceleration"
        way = direction(re.sub(rf"/?(?<![a-z]){UNIT}", "", name))
        self.direction = way if kind in ("", "acceleration") else ""
        self.kind = kind or ("component" if way else "")
        clock = kind == "time" and re.search(rf"(?<![a-z/]){TIME_UNIT}|[(\[](min|[uμ]s)", name)
        self.seconds = size_if_unit(clock[1] or clock[2], TIME) if clock else None


def read_labels(
    lines: Sequence[HeaderLine], offsets: Sequence[int]
) -> tuple[list[Label], list[str], list[Label]]:
    """Each column's label from a header, the lines that are left, and labels over no numbers."""
    prose = [line.text for line in lines]
    for index in reversed(range(len(lines))):
        if index < len(lines) - _HEADING_LINES and not re.match(_LIST_KEY, prose[index]):
            continue
        line = _with_units_joined(lines[index], offsets[-1] + 1)
        if (cells := _headings(line, offsets)) is None:
            continue
        in_cells = len(line.cells) > offsets[-1]
        spare = [c for n, c in enumerate(line.cells) if in_cells and c and n not in offsets]
        if not _STEP.search(folded(line.text)):
            # Cells that stand over no numbers are read as any other text.
            prose[index] = " ".join(cell for cell in spare if cell not in cells)
        # Headings may take several rows: the record, the quantity, the unit.
        cells = _bracketed(cells)
        for above in reversed(range(index)[-2:]):
            names = _headings(lines[above], offsets)
            only_units = all(cell[:1] in "([-" for cell in cells)
            if not names or not (only_units or not names[0] or any(map(direction, names[1:]))):
                break
            del prose[above]
            cells = [f"{name} {cell}".strip() for name, cell in zip(names, cells, strict=True)]
        unused = takewhile(lambda cell: not _is_prose(cell), spare)  # a note may follow them
        return [*map(Label, cells)], prose, [*map(Label, unused)]
    # Or each column has a line of its own: "Column 2: acceleration (g)".
    listed = [re.match(r"(?i)\W*col\w*\.? ?([0-9]{1,3}) ?[-:=] ?(.*)", line) for line in prose]
    cells_by_number = {int(found[1]): found[2] for found in listed if found}
    labels = [Label(cells_by_number.get(n + 1, "")) for n in range(len(offsets))]
    return labels, [line for line, found in zip(prose, listed, strict=True) if not found], []


def _with_units_joined(line: HeaderLine, width: int) -> HeaderLine:
    """Put back the units that the separator cut off their headings, as in "t, s,a, cm/s2"."""
    joined: list[str] = []
    for cell in _bracketed(list(line.cells)):
        if joined and cell.startswith("("):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    fits = any(line.cells[width:]) and len(joined) >= width and not any(joined[width:])
    return line._replace(cells=joined) if fits and joined[width - 1].endswith(")") else line


def _bracketed(cells: list[str]) -> list[str]:
    unit = rf"{UNIT}|{words.SPEED_UNIT}|{words.LENGTH_UNIT}|{TIME_UNIT}"
    return [f"({cell})" if re.fullmatch(unit, folded(cell)) else cell for cell in cells]


def _headings(line: HeaderLine, offsets: Sequence[int]) -> list[str] | None:
    """The line as one heading for each column, if it is that."""
    for split, in_cells in _splits(line, offsets):
        cells = [cell.strip() for cell in split]
        if len(cells) != len(offsets) or any(map(_is_prose, cells)):
            continue
        kinds = [Label(cell).kind for cell in cells]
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


def _splits(header: HeaderLine, offsets: Sequence[int]) -> Iterator[tuple[list[str], bool]]:
    """The ways to part a line into headings, and whether the table's own separator parts it."""
    opening = rf"{_LIST_KEY}|^ *(?:[#%$!]+|//) *"
    keyed = re.match(_LIST_KEY, header.text)
    line = re.sub(opening, "", header.text.replace('"', ""))
    cells = [re.sub(opening, "", cell) for cell in header.cells[:1]] + list(header.cells[1:])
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
    text = re.sub(rf"[(\[].*?[)\]]|(?<= ){UNIT}", "", folded(cell))
    return len(text.split()) > 4 or bool(
        _STEP.search(text)
        or re.search(rf"{_QUOTED}|[:=]|^[-+]?[0-9]*[.,][0-9]+$|compatible|matched", text)
    )
