"""What the sentences above a table say: the step, the unit, the count and the component."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from dashpot._read.records import words
from dashpot._read.records.units import FRACTION, LENGTH, SPEED, UNIT, unit_size
from dashpot._read.records.words import direction, plain

_VALUE = (
    r"((?:[0-9]{1,20}(?:[.,][0-9]{1,20})?|[.,][0-9]{1,20})(?:e[-+]?[0-9]{1,2})?)(?![0-9/]|\.[0-9])"
)
# What may stand between a key and its value.
_LINK = r"(?:[ =:;\"]|(?<![ =:]),|,(?![0-9])|\b(?:of|at|is|are|in|de|en)\b){0,8}"
TIME_UNIT = r"(ms|msec|mill?ise[cgk]\w+|мс|毫秒|s|secs?|seg|seconds?)\b"
STEP = re.compile(
    r"(?<![a-z])(?:dt|δt|delta ?t?|time ?(?:step|increment|interval)|step(?: size)?"
    r"|sampl\w{1,3} ?(?:interval|period|time|step)|intervals?|spacing|spaced|zeitschritt"
    r"|(?:intervalo|paso) de (?:muestreo|tiempo)|pas de temps|passo temporale"
    r"|[采採取][样樣][间間]隔|[时時][间間](?:步[长長]|刻み))"
    rf"(?: ?[(\[]?{TIME_UNIT}[)\]]?)?{_LINK}{_VALUE} ?(?:{TIME_UNIT}|(hz))?"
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
    rf"|(?:numero|total) de (?:muestras|puntos|datos)){_LINK}([0-9]{{1,12}})(?![0-9]|\.[1-9])"
    r"|(?<![0-9.,])([0-9]{2,12}) (?:data )?(?:points|samples|values)\b(?! ?(?:/|per|across))"
)
_DURATION = re.compile(
    r"(?m)(?:record ?(?:length|duration)|total duration|^\W*(?:duration|duracion))"
    rf"(?: ?[(\[]?s(?:ec)?[)\]]?{_LINK}{_VALUE}|{_LINK}{_VALUE} ?s)"
)
# Words that quote one value, whose unit need not be that of the data.
QUOTED = (
    r"(?:(?<![a-z])(?:pg[avd]|peak|pico|picco|max|mass[ai]|min\b|rms|sensitivity|full.scale|range"
    r"|resolution|threshold|trigger|umbral|shear|vs ?30|target|initial|mass|weight|gravity)"
    r"|最大|峰[值値]|최대|макс|пик)"
)
_QUOTATION = re.compile(rf"{QUOTED}.*?(?:[0-9][0-9.,]*(?: ?[(\[]?{UNIT}[)\]]?)?|$)")
# A unit before a factor, as in "g x 1000", or before a value, as in "(g): 0.3", is not the data's.
_NO_NUMBER_AFTER = r"(?![)\]]? ?[x×*/·] ?[0-9]|[)\]]? ?[:=] ?[-+/.]?[0-9])"
_UNIT_PHRASES = [
    re.compile(rf"{form}{_NO_NUMBER_AFTER}")
    for form in (
        rf"(?:{words.UNITS}){_LINK}[(\[]?((?:0[.,]0*1 ?)?{UNIT})",
        rf"(?:{words.ACCELERATION}|\b(?:data|values|series|history))\w*[ ,]+(?:(?:is|are) )?"
        rf"(?:in |en |em )?({UNIT})",
        # After any other label. "g" alone may be an ordinary letter, so it must end the phrase.
        rf"(?:^\W*|[:=(\[] ?|\b(?:in|en|of|and) )({UNIT})(?= ?(?:[^\w -]|$))",
        rf"(?<![a-z0-9/.])(?<![0-9.] )(?=gal\b(?! [a-z])|\S*[/%])({UNIT})",
    )
]
_UNKNOWN_UNIT = re.compile(
    rf"(?:{words.UNITS}) ?[:=] ?(?!(?:{TIME_UNIT}|si)\W*$)\S|\bde g\b"
    rf"|(?:{words.ACCELERATION}|^a)\w* ?[(\[](?!{words.HORIZONTAL_WORD}|{words.VERTICAL_WORD})"
    r"[^\0-\x7f]{1,3}[)\]]"
    r"|(?<![0-9] )\b[cm]?m[/p](?:sq|s[a-z]*\^?2)"
)
# Keys whose value may be a code such as G or MG.
_CODE = re.compile(
    rf"(?:{words.STATION}|network|site|class|code|name|type|\bid|soil|auth?or|\bby|operator)\w*"
    r" ?[:=] ?\w+\b(?!/)"
)
_FACTOR = re.compile(
    r"(?<![a-z])[x×*] ?1(?:0|e)|10 ?(?:\^|\*\*)|multipl(?!e)|divide|(?:ten|hundred|thousand)ths"
)
_SCALE = re.compile(rf"(?:scal(?:e|ing) factor|\bscale|multiplier){_LINK}{_VALUE}")
# Phrases that name velocity or displacement without saying that the data are that.
_PASSING_MENTION = re.compile(
    r"wave velocity|velocity pulses?|displacement.based|velocidad de muestreo"
    r"|(?:\w+ )?velocity,? (?:and|or) displacement|(?:final|residual|zero) (?:velo|displa)\w+"
    rf"|velocity [0-9.]+ ?{SPEED}"
    rf"|(?:{words.VELOCITY}|{words.DISPLACEMENT})(?: ?[(\[].*?[)\]])? ?[:=] ?[-+.]?[0-9]"
)
_VERTICAL_TITLE = re.compile(
    rf"(?m){words.VERTICAL_WORD}|\b(?:up|dwn|[bh][hn]z)\)?$|\.[bh][ghn]z\b"
    r"|\bz[- ](?:comp|axis\W*$|dir)"
    # A code that is set off at the end of a title, as in "Kobe (V)" and "Kobe, Z".
    r"|^[^:=\n]*(?:[(\[]|, | - )(?:[vz]|ver|up|down)[)\]]?$"
    # The dip of a sensor is counted downwards. That of a fault is never negative.
    r"|\bdip ?[:=] ?-90\b"
)
# Words of direction that are not about this record: a sentence after its azimuth, or a pointer to
# another file.
_OTHER_DIRECTION = re.compile(
    r"((?:comp|orient|dir)\w* ?[:=] ?(?!00)[0-3][0-9]{2}\b)(?:[^\w\n]+\w+){3,}"
    rf"|(?:{words.VERTICAL_WORD})(?: component)?(?: is)? in (?:another|a separate) file"
)
# Some count it from the vertical, as SAC does, and some from the horizontal.
_INCLINATION = re.compile(r"(?:inclina[tcz]\w+|cmpinc|neigung)[^\d\n]{0,20}(?!90\b)[0-9]+")


@dataclass(frozen=True)
class Header:
    """What the sentences above a table state."""

    steps: tuple[float, ...] = ()
    units: tuple[float, ...] = ()
    count: int | None = None
    duration: float | None = None
    quantity: str | None = None
    """Velocity, displacement or counts, if the header speaks of one."""
    mentions_acceleration: bool = False
    mentions_spectrum: bool = False
    wrapped: bool = False
    component: str | None = None
    direction: str = ""
    inclination: str = ""
    """Words that may mean a vertical sensor."""
    artificial: bool = False


def read_header(lines: Sequence[str]) -> Header:
    """Interpret the sentences above a table."""
    text = [plain(line) for line in lines]
    whole = "\n".join(text)
    steps = [
        seconds(found[1] or found[3] or "s") * _value(found[2])
        for found in STEP.finditer(whole)
        # "Step 1" and "interval 5" need a unit of time to be taken for one.
        if not found[4] and (found[1] or found[3] or 0 < _value(found[2]) < 1)
    ]
    rates = [_value(rate) for pattern in _RATES for rate in pattern.findall(whole)]
    steps += [1 / rate for rate in rates if rate >= 1]
    count, duration = _COUNT.search(whole), _DURATION.search(whole)
    clauses = [_QUOTATION.sub(";", part) for line in text for part in re.split(r"[;,.] ", line)]
    units = () if has_factor(whole) else stated_units(clauses)
    mentions_acceleration = any(
        re.search(words.ACCELERATION, words.without_source(c)) for c in clauses
    )
    own = "\n".join(plain(words.VERB_UP.sub("", line)) for line in lines)
    component, its_direction = _component(_OTHER_DIRECTION.sub(r"\1", own))
    inclination = _INCLINATION.search(whole)
    return Header(
        steps=tuple(dict.fromkeys(steps)),
        units=units,
        count=int(count[1] or count[2]) if count else None,
        duration=_value(duration[1] or duration[2]) if duration else None,
        quantity=(by_unit := _quantity_by_unit(clauses)) or _quantity_by_name(clauses),
        mentions_acceleration=bool(units) or (mentions_acceleration and not by_unit),
        mentions_spectrum=bool(re.search(r"spe[ck]tr|\b(?:psa|periods?)\b", whole)),
        wrapped=bool(re.search(r"(?:points|values) (?:across|per (?:line|row))", whole)),
        component=component,
        direction=its_direction,
        inclination=inclination[0] if inclination and not its_direction else "",
        artificial="artificial (dashpot)" in whole,
    )


def stated_units(clauses: Sequence[str]) -> tuple[float, ...]:
    """The size in m/s² of each unit of acceleration that `plain` text gives for its data."""
    names = []
    for clause in clauses:
        rest = _CODE.sub(";", clause)
        for phrase in _UNIT_PHRASES:
            names += phrase.findall(rest)
            rest = phrase.sub(";", rest)
    return tuple(dict.fromkeys(filter(None, map(unit_size, names))))


def has_factor(text: str) -> bool:
    """Whether `plain` text has a factor such as "x 100", which may multiply or divide."""
    return bool(_FACTOR.search(re.sub(rf"(?<![x×*])(?<![x×*] )(?={FRACTION}){UNIT}", "", text)))


def states_factor(line: str) -> bool:
    """Whether a line of a header puts a factor on the accelerations."""
    text = plain(line)
    if scale := _SCALE.search(text):
        return _value(scale[1]) != 1
    on_data = re.search(rf"{words.UNITS}|{words.ACCELERATION}|value|data", text)
    return bool(on_data and has_factor(text) and not re.search(QUOTED, text))


def may_state_unit(line: str) -> bool:
    """Whether a line or a heading seems to give a unit other than that of time."""
    text = plain(line)
    return bool(_UNKNOWN_UNIT.search(text) and not re.search(QUOTED, text))


def seconds(unit: str) -> float:
    """The size of a `TIME_UNIT`."""
    return 1e-3 if unit[0] in "mм毫" else 1.0


def _component(text: str) -> tuple[str | None, str]:
    """The component's name and direction, from a key such as "Direction" or else from a title."""
    keyed = (
        rf"(?:{words.DIRECTION})\.?(?: code| name| ?[0-9]+(?= ?:| [a-z]))?"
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
    key = rf"(?:{words.UNITS}){_LINK}(?:s\w* and )?[(\[]?"
    forms = {
        "velocity": rf"(?:{key}|\bin |[:=(\[] ?){SPEED}",
        "displacement": rf"(?:{key}|\b(?:values|data) (?:are )?in ){LENGTH}",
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
        "velocity": alone.format("vel") + words.VELOCITY,
        "displacement": alone.format("dis|displ?") + words.DISPLACEMENT,
    }
    return next((kind for kind, form in forms.items() if re.search(form, text)), None)


def _value(text: str) -> float:
    return float(text.replace(",", "."))
