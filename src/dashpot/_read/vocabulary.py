"""The words and unit names that files use, in the languages of the main strong-motion networks.

Every pattern here is for `folded` text, but that for the names of files.
"""

import re
import unicodedata

ACCELERATION_WORD = (
    r"(?<![a-z])(?:acc(?!or|ount|ess|ura)|acel|ag\b|besch|ivme|percepatan|przysp)"
    r"|加速度|가속도|ускор|επιταχ|شتاب"
)
VELOCITY_WORD = (
    r"(?<![a-z])(?:velocit(?:y|ies|a)|velocidade?|geschwindigkeit|vitesse|viteza|hiz|kecepatan)\b"
    r"|predkosc|snelheid|(?<!加)速度|(?<!가)속도|скорост|ταχυτητ|سرعت"
)
DISPLACEMENT_WORD = (
    r"(?<![a-z])(?:displacement|desplazamiento|deslocamento|spostament|deplacement|deplasare"
    r"|verschiebung|yer ?degistirme|deplasman|perpindahan)|位移|[変變]位|변위|перемещ|смещени"
    r"|przemieszcz|verplaatsing|μετατοπ|μετακινησ|جابجا|تغییر ?مکان"
)
TIME_WORD = (
    r"(?<![a-z])(?:time|t\b(?!-)|zeit|temps|tiempo|tempo|timp|zaman|waktu|czas|sec|seg\b)"
    r"|[时時][间間刻]|시간|время|χρονο|زمان"
)
UNITS_WORD = (
    r"(?<![a-z])(?:unit(?:s|es?|a|ati)?|unidad(?:es?)?|einheit(?:en)?|birim(?:i|ler)?|satuan)\b"
    r"|jednostk[ai]|eenheid|[单單単]位|단위|единиц\w*|μοναδ\w*|واحد"
)
DIRECTION_WORD = (
    r"(?<![a-z])(?:comp(?:onente?|osante)?|komponen(?:te)?|orienta[tcz]ione?|dir(?:e[ck][tc]ion|ezione)?"
    r"|richtung|chan(?:nel)?|canale?|kanal|axis|axe|asse|achse|eje|sentido|stream|bilesen|yon)(?![a-z])"
    r"|成分|方向|分量|성분|방향|компонента|направление"
)
STATION_WORD = r"(?:recording )?station|estacion|estacao|stazione|istasyon|観測点|台站|測站|станция"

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
_VERTICAL_FILE = re.compile(
    rf"(?:[-_. (\[](?:UP|(?i:ud[12]|[vz]|ver|dwn|(?<!scaled.)up))|DWN"
    rf"|(?i:{VERTICAL_WORD}))[)\]]?"
    r"(?i:[-_.]acc\w*)?(?:\.\w{1,4})?$|(?i:[-_. ][behs][ghlnp]z(?![^\W_]))"
)

# Other spellings of units, by their symbol.
UNIT_NAMES = {
    "N": "Н 牛",
    "kN": "кН 千牛",
    "tf": "tonf tonnef тс",
    "kgf": "кгс",
    "kip": "kips klb klbf",
    "m": "м 米",
    "cm": "см 厘米",
    "mm": "мм 毫米",
    "in": "inch inches zoll pulgadas polegadas pouces pollici дюймы дюймах インチ 英寸",
    "ft": "feet",
    "t": "Mg tonne tonnes toneladas tonnen tonnellate т тонн тонны тоннах 吨 噸 トン 톤",
    "kg": "кг 千克 公斤",
    "lb": "lbs lbm",
    "s": "sec secs seg sek sn с",
    "ms": "msec millisecond milisegundo millisekunde мс 毫秒",
    "g": "gs",
    "gal": "gals ガル гал",
}
# Names in full take any of the prefixes.
FULL_UNIT_NAMES = {
    "N": "newton newtons ньютон ньютоны ньютонах ニュートン 뉴턴",
    "m": "metre metres meter meters metern metros metri метры метрах メートル 미터",
    "gram": "gram grams gramm grammes grammi gramos gramas граммы граммах グラム 그램",
    "lb": "pound pounds",
    "s": "seconds segundos sekunden sekundy secondes secondi saniye секунды секундах 秒",
}
PREFIXES = {
    "mega мега": 1e6,
    "kilo quilo chilo кило キロ 킬로": 1e3,
    "centi zenti santi санти センチ 센티": 1e-2,
    "milli mili милли ミリ 밀리": 1e-3,
    "micro": 1e-6,
}


def _spellings(*symbols: str) -> str:
    return "|".join(name for symbol in symbols for name in [*UNIT_NAMES[symbol].split(), symbol])


# These patterns find units in text. Their sizes come from the parser in quantities.py.
LENGTH_UNIT = (
    rf"(?:{_spellings('m', 'cm', 'mm', 'in', 'ft')}|[uμn]m|foot|(?:centi|milli)?met(?:er|re)s?)"
)
_SECOND = rf"(?:seconds?|{_spellings('s')}|秒)"
TIME_UNIT = rf"({_spellings('ms')}|mill?i(?:{FULL_UNIT_NAMES['s'].replace(' ', '|')})|{_SECOND})\b"
_PER = r"(?: ?/ ?| per )"
SPEED_UNIT = rf"(?:{LENGTH_UNIT}{_PER}{_SECOND}|kine)"
# イ is the squared sign of Windows-1252, read as Shift JIS.
PER_SECOND_SQUARED = (
    rf"(?:{_PER}(?:{_SECOND}(?: ?(?:\^|\*\*)? ?[2イ]|\^\(2\)|{_PER}{_SECOND}| squared)|ss"
    rf"|\({_SECOND}(?:\^?2|[*·]{_SECOND})\))|[ .*·]?{_SECOND}(?:\^|\*\*)?-2)"
)
# What stands before the unit in "1/10 g", "10^-3 g" or "tenths of g", and after it in "g/10".
FRACTION = (
    r"(?<![0-9/.])(?:1/[1-9][0-9]{1,5}|(?:10(?:\^|\*\*)?|1e)\(?-0?[1-6]\)?"
    r"|(?:ten|hundred|thousand)ths?)[ *·]?(?:of (?:a )?)?"
)
DIVISOR = r" ?/ ?10{1,6}"
# As in "%g" and "mg".
PART_OF_G = r"(?:(?:%|per ?cent) ?(?:of )?|‰ ?|(?:milli|micro)[- ]?|[mμ])(?=g)"
ACCELERATION_UNIT = (
    rf"(?:(?:{FRACTION})?(?:(?:{PART_OF_G})?(?:g's|{_spellings('gal', 'g')})"
    rf"|{LENGTH_UNIT}{PER_SECOND_SQUARED})(?:{DIVISOR})?)(?![a-z0-9^]|/[a-z0-9])"
)

_SIGNS = str.maketrans("【〔〖{〈《<⦅「『】〕〗}〉》>⦆」』−–—∕⁄ı∓", "(" * 10 + ")" * 10 + "---//i±")


def plain(text: str) -> str:
    """The text with ordinary brackets, digits and dashes, and no accents on Latin or Greek."""
    letters = re.sub("(?<=[A-Za-zΑ-ω])[\u0300-\u036f]+", "", unicodedata.normalize("NFKD", text))
    return unicodedata.normalize("NFC", letters).translate(_SIGNS)


def folded(text: str) -> str:
    """`plain` text in lower case, with single spaces, also in place of underscores."""
    return re.sub(r"(?:[^\S\n]|_)+", " ", plain(text).lower()).strip()


def direction(component: str) -> str:
    """What the name of a component tells: "vertical", "horizontal", or "" for nothing."""
    name = folded(component)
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


def decimal(text: str) -> float:
    """A number with either decimal mark, and no thousands separator."""
    return float(text.replace(",", "."))
