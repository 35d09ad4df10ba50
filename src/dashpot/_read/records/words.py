"""The words of record headers, in the languages of the main strong-motion networks.

Every pattern here is for text that has been through `plain`.
"""

import re
import unicodedata

from dashpot._read.records.units import normalised

ACCELERATION = (
    r"(?<![a-z])(?:acc(?!or|ount|ess|ura)|acel|ag\b|besch|ivme|percepatan|przysp)"
    r"|加速度|가속도|ускор|επιταχ|شتاب"
)
VELOCITY = (
    r"(?<![a-z])(?:velocit(?:y|ies|a)|velocidade?|geschwindigkeit|vitesse|viteza|hiz|kecepatan)\b"
    r"|predkosc|snelheid|(?<!加)速度|(?<!가)속도|скорост|ταχυτητ|سرعت"
)
DISPLACEMENT = (
    r"(?<![a-z])(?:displacement|desplazamiento|deslocamento|spostament|deplacement|deplasare"
    r"|verschiebung|yer ?degistirme|deplasman|perpindahan)|位移|[変變]位|변위|перемещ|смещени"
    r"|przemieszcz|verplaatsing|μετατοπ|μετακινησ|جابجا|تغییر ?مکان"
)
TIME = (
    r"(?<![a-z])(?:time|t\b(?!-)|zeit|temps|tiempo|tempo|timp|zaman|waktu|czas|sec|seg\b)"
    r"|[时時][间間刻]|시간|время|χρονο|زمان"
)
UNITS = (
    r"(?<![a-z])(?:unit(?:s|es?|a|ati)?|unidad(?:es?)?|einheit(?:en)?|birim(?:i|ler)?|satuan)\b"
    r"|jednostk[ai]|eenheid|[单單単]位|단위|единиц\w*|μοναδ\w*|واحد"
)
DIRECTION = (
    r"(?<![a-z])(?:comp(?:onente?|osante)?|komponen(?:te)?|orienta[tcz]ione?|dir(?:e[ck][tc]ion|ezione)?"
    r"|richtung|chan(?:nel)?|canale?|kanal|axis|axe|asse|achse|eje|sentido|stream|bilesen|yon)(?![a-z])"
    r"|成分|方向|分量|성분|방향|компонента|направление"
)
STATION = r"(?:recording )?station|estacion|estacao|stazione|istasyon|観測点|台站|測站|станция"

# These mean a direction wherever they stand.
VERTICAL_WORD = (
    r"(?<![a-z])(?:vert(?:i[ck][a-z]*)?|vrt|u[-/]?d|up[-/ ]?down|senkrecht|lotrecht|dusey|dikey"
    r"|pionow[a-z]*|svisl[a-z]*|tegak)(?![a-z]| (?:array|datum|load|irregular))"
    r"|上下|[鉛铅垂]直|[竖豎]|수직|상하|연직|вертик|κατακορυφ|قائم|عمود"
)
HORIZONTAL_WORD = (
    r"(?<![a-z])(?:hori[zs]on[a-z]*|orizzont[a-z]*|yatay|n[-/]?s|e[-/]?[wo]|w-?e"
    r"|[ns][0-9]{2}[ewo])(?![a-z])|南北|[東东]西|水平|수평|남북|동서|горизонт|οριζοντ|افق"
)
# These do so only as the name of a component. U1, U2 and U3 are the axes of analysis programs.
_VERTICAL_CODE = (
    r"(?<![a-z])(?:up|down|dwn|dn|u(?![12])|u?z|v|ver|[behs][ghlnp]z|av|az(?! ?[0-9])"
    r"|acc?(?:el)?(?:z|v|ud|up))(?![a-z/])"
)
_HORIZONTAL_CODE = (
    r"(?<![a-z])(?:(?:u|a|acc|accel)?[xy]|[nel]|[hu][12]|[behs][ghlnp][en12]|fn|fp|nord|norte?|north"
    r"|este?|east|long(?:itudinal)?|tran(?:s|sverse|sversal)?)(?:\b|(?=方?向))"
)
VERB_UP = re.compile(r"(?:(?<!orrect)(?<!rocess)(?<!ecord)ed|\b[Ss]et)[- ]up\b")
"""The "up" of a verb, as in "Filtered up". This one is for text in its own letter case."""
_VERTICAL_FILE = re.compile(
    rf"(?:[-_. (\[](?:UP|(?i:ud[12]|[vz]|ver|dwn|(?<!scaled.)up))|DWN|(?i:{VERTICAL_WORD}))[)\]]?"
    r"(?i:[-_.]acc\w*)?(?:\.\w{1,4})?$|(?i:[-_. ][behs][ghlnp]z(?![^\W_]))"
)

# What an engineer should know before using a record, and the words that tell of it.
ON_STRUCTURE = "the sensor was on a structure, so this may not be the motion of the ground"
_IN_BOREHOLE = "the sensor was down a borehole, so this is not the motion of the surface"
PROBLEM = "the record has a problem"
_CAUTIONS = {
    ON_STRUCTURE: (
        r"\b(?:roof(?:top)?|penthouse|azotea|sotano|basement(?! rock)|crest|(?:bridge|on) deck"
        r"|(?:[0-9]+(?:st|nd|rd|th)|top) (?:floor|level|store?y)|obergeschoss"
        r"|dach|toit(?:ure)?|tetto|cati|крыш[аеи]"
        r"|(?:ground|first|second|third) (?:floor|store?y)|(?:top|[0-9]+) of (?:the |a )?building"
        r"|(?:floor|piso|piano|etage)[ :=]+[0-9]+)\b|屋[上顶頂]|[楼樓][顶頂]|[0-9]階|옥상"
        r"|(?:(?:location|structure(?: type)?|housing) ?[:=] ?(?:[io]n )?"
        r"|(?:sensor|instrument|installed|mounted) [io]n )(?:a |the )?"
        r"(?:building|bridge|dam|tower|structure|[0-9]+f)\b"
    ),
    _IN_BOREHOLE: (r"\b(?:bore|down)-?hole\b|sensor depth m: (?:[3-9]|[1-9][0-9])"),
    PROBLEM: (
        r"\b(?:clipp(?:ed|ing)|saturated(?! (?:sand|soil|clay|silt))|sature|ubersteuert"
        r"|(?:registro|canal|senal) saturad[oa]|incomplet[eo]|truncated|truncado|malfunction\w*"
        r"|(?:glitch(?:es)?|spikes?|gaps|(?:timing|baseline|clock) error)(?! (?:remov|correct))"
        r"|(?<!example )(?<!sample )problem[as]{0,2}(?! ?[0-9])|(?:warning|caution)(?= ?:)"
        r"|(?:quality|status)(?: flag)? ?[:=] ?(?:bad|poor|low|suspect|rejected)"
        r"|(?:bad|poor|low) quality|late[- ]trigger\w*|do not use|unreliable)\b|triggered: lt\b"
        r"|[饱飽]和(?![砂土])|欠測"
    ),
}
# As in "not clipped" and "Clipped: no".
_DENIAL_BEFORE = r"\b(?:no|not|non|without|sin)\b[- \w]{0,20}\Z"
_DENIAL_AFTER = r"[ \w]{0,20}[:=] ?(?:(?:no|none|0|false)\b|$)"


def plain(text: str) -> str:
    """`normalised` text without accents, and with spaces for underscores."""
    letters = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", normalised(text)))
    return unicodedata.normalize("NFC", letters).replace("ı", "i").replace("_", " ")


def without_source(text: str) -> str:
    """`plain` text without the acceleration that another quantity is said to come from."""
    link = r"(?! pulse)[^,;]{0,30}?(?:\(|\b(?:from|by|with|integrat\w+)\b)[^,;]{0,20}?"
    return re.sub(rf"((?:{VELOCITY}|{DISPLACEMENT}){link})(?:{ACCELERATION})\w*", r"\1", text)


def known_words(text: str) -> int:
    """How many of these words the text holds. One letter may be half of a misread character."""
    forms = (ACCELERATION, VELOCITY, DISPLACEMENT, TIME, UNITS, VERTICAL_WORD, HORIZONTAL_WORD)
    # Nearly all lines of a record hold only numbers, and are slow to search.
    text = re.sub(r"(?m)^[-+.,;\dEe \t\r]*\n", "", text)
    return sum(len(word) > 1 for word in re.findall("|".join(forms), plain(text)))


def direction(component: str) -> str:
    """What the name of a component tells: "vertical", "horizontal", or "" for nothing."""
    name = plain(component)
    for found, pattern in (
        ("vertical", VERTICAL_WORD),
        ("horizontal", HORIZONTAL_WORD),
        ("vertical", _VERTICAL_CODE),
        ("horizontal", _HORIZONTAL_CODE),
    ):
        if re.search(pattern, name):
            return found
    return ""


def names_vertical(file_name: str) -> bool:
    """Whether a file's name ends in a vertical component, as "Kobe-UP.AT2" does."""
    return bool(_VERTICAL_FILE.search(file_name))


def cautions(header: str) -> list[str]:
    """A warning for a sensor that was not on the ground, and for a problem that is flagged."""
    lines = [line for line in header.split("\n") if re.search(r"[^\W\deE]", line)]
    text = plain("\n".join(lines))
    notes = []
    for meaning, pattern in _CAUTIONS.items():
        for found in re.finditer(pattern, text):
            start, end = found.span()
            before, after = text[max(start - 40, 0) : start], text[end : end + 40].split("\n")[0]
            if not (re.search(_DENIAL_BEFORE, before) or re.match(_DENIAL_AFTER, after)):
                line = " ".join(lines[text.count("\n", 0, start)].split())
                notes.append(caution(meaning, f"{line!r:.100}"))
                break
    return notes


def caution(meaning: str, evidence: str) -> str:
    """The wording of one such warning."""
    return f"the header says that {meaning} ({evidence})."


def event(header: str) -> str | None:
    """The earthquake that a header names. A code or a time is preferred, since names recur."""
    return _entry(
        header,
        r"event[ _]?id",
        r"origin[ _]time|(?:event|earthquake)[ _]date[\w &]*?|fecha del sismo",
        r"event(?:[ _]name)?|earthquake|evento|sismo",
    )


def station(header: str) -> str | None:
    """The recording station that a header names."""
    return _entry(
        header,
        r"station[ _]?(?:code(?: / name)?|id)|clave de la estacion",
        rf"(?:{STATION})(?:[ _]?name)?",
    )


def _entry(header: str, *keys: str) -> str | None:
    """The value of the first of `keys` that is there, up to any further key on its line."""
    for key in keys:
        form = rf"(?im)^[^\w\n]{{0,9}}(?:{key})(?: ?[(\[].{{0,20}}?[)\]])?(?: *[:=]|  )[ \t]*(\w.*)"
        if found := re.search(form, header):
            return re.sub(r" [^\W\d]\w+ ?[:=].*", "", " ".join(found[1][:200].split()))
    return None
