"""A catalogue in a file: a row for each product, with its size, price and capacities."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from dashpot._base import checks
from dashpot._base.cautions import gathering, note_caution
from dashpot._base.errors import InputError
from dashpot._base.units import PLAIN, Dimension, Units
from dashpot._model.devices.law import Law
from dashpot._read.remarks import DECIMAL, FACTOR
from dashpot._read.table import (
    CURRENCY,
    TOTALS,
    HeadedTable,
    KnownHeadings,
    NamedColumn,
    SheetRow,
    find_table,
    read_table_file,
)
from dashpot._read.vocabulary import decimal, plain

_RATED = r"(?:(?:max(?:imum|imale?r?)?\.?|rated|nominal|design|allowable) ?)?"
_MAXIMA = r"(?: (?:capacity|max\.?|maxima(?:le)?|maximo|massima|nominale?))?"
_LABELS = {
    "name": r"(?:product |model )?name|product|model|nombre|nome?|model[eo]|modell|product?o"
    r"|produto|produ[ik]t|prodotto|bezeichnung|urun|модель|наименование|名[称稱]|型[号號番式]|모델명?",
    "currency": r"currency|moneda|devise|wahrung|币种",
}
_PRICE_NAME = (
    r"(?:unit |list )?(?:price|cost)(?: each| ?(?:per |/ ?)(?:unit|damper|piece))?"
    r"|(?:precio|preco|prix|prezzo|cost[eo])(?: unitario| unitaire)?(?: ht)?|(?:stuck)?preis"
    r"|fiyat|цена|[单單][价價価]|[价價価]格|가격|단가"
)
_PRICE_FACTOR = (
    r"(?:(?:[x×*] ?)?1(?:0{2,}s?|[,.]000|0\^\d)|[x×*] ?10|'000s?|thousands?|millions?"
    rf"|(?:\b[kmt]|[千万萬]) ?(?={CURRENCY}))"
)
_NUMBERS = {
    "price": rf"(?:{_PRICE_NAME})(?:[ ,/]*(?:in )?(?:{CURRENCY} ?)?{_PRICE_FACTOR}"
    rf"(?: ?(?:of )?{CURRENCY})?)?",
    "max_force": rf"{_RATED}(?:force|load|fuerza|forca|forza|(?:nenn)?kraft|kuvvet){_MAXIMA}"
    r"|f ?max|усилие|(?:最大|额定|設計|设计)(?:阻尼力|減衰力|出力|荷[载重])",
    "max_stroke": rf"{_RATED}(?:stroke|travel|carrera|curso|course|corsa|hub|strok){_MAXIMA}"
    r"|ход|(?:最大|额定|设计)?(?:行程|ストローク)|스트로크",
    "alpha": r"(?:(?:velocity|damping) )?(?:exponent[e]?|exposant|esponente)(?: α| alpha)?"
    r"|alpha|alfa|α|(?:速度|阻尼)指数",
}
_SIZE = r"size|tamano|tamanho|taille|taglia|gro(?:ß|ss)e"
# A catalogue may also name the size by the damper's own key.
_SIZE_NAMES = {
    "c": r"c|(?:damping )?(?:coefficient|constant)(?: c)?|coeff?iciente|katsayi|коэффициент"
    r"|(?:dampf(?:er|ungs))?(?:konstante|koeffizient)|阻尼[系係][数數]|減衰係数|감쇠 ?계수",
    "yield_force": r"yield (?:force|load)|屈服力",
    "slip_force": r"slip (?:force|load)",
}
# A column other than the price, unless it comes with a unit of its own, as in "forces in kN".
_MEASURED = re.compile(
    rf"(?i)(?<!°)\b(?:{_SIZE}|{_SIZE_NAMES['c']}|{_NUMBERS['max_force']}|{_NUMBERS['max_stroke']}"
    r"|mass|capacit(?:y|ie)|value|number)(?:e?s)?\b(?! (?:are )?in (?!thousand|million)[a-z])"
)
_SPEED = re.compile(r"(?i)\d ?(?:[cm]?m|in|ft)/s(?:ec)?\b(?!\)? ?\^)")
_VISCOUS = r"vis[ck]o(?![- ]?el)|visqu|fluid|oil|hydraul|вязк|[粘黏][滞滯性]|オイル|점성"
_KINDS = {
    "viscous": _VISCOUS,
    "oil": _VISCOUS,
    "viscoelastic": r"vis[ck]o[- ]?el|[粘黏][弹彈弾]|점탄성",
    "friction": r"fri[ck][ct]|attrito|atrito|reib|surtunme|фрикцион|摩擦|마찰",
    "yielding": r"yielding|metall?ic|h[iy]stere|buckling.restrained|brb|金属|鋼材|屈曲约束",
    "tuned-mass": r"tuned.mass|tmd|调谐质量",
}
_DEVICE = (
    r"(?:damper|device|brace|dampfer|amort|dis+ipa|smorzator|sonumle|демпфер|阻尼器|支撑|ダンパ"
    r"|댐퍼)"
)
_NAMES_KIND = (
    rf"(?i)^KIND[a-z]*$|KIND\w*[- ]?(?:type )?{_DEVICE}|{_DEVICE}\w* (?:d[ei] |ad? |p[ao]r )?KIND"
)
# To leave out a column with such a heading would let a design exceed a capacity.
_CAPACITY = re.compile(r"(?i)force|stroke|travel|capacity|alpha|exponent|α")
_TOTAL_STROKE = re.compile(
    r"(?i)peak.to.peak|end.to.end|\b(?:total|full) (?:stroke|travel)"
    r"|strokes?(?: is| are|:) (?:the )?total|(?:carrera|curso|course|corsa) total|gesamthub"
    r"|полный ход|[总總全](?:行程|ストローク)"
)
_EXPONENT = re.compile(
    r"(?i)(?:(?:α|\balpha|\balfa|e[sx]ponente?|exposant|指数)(?:[^\d,;]{0,25}[:=])?\s*(?:of |is )?"
    rf"|[v)|] ?\^ ?|\b[an] ?= ?(?=0[.,]\d+(?![\d ]*[gm]\b))){DECIMAL}"
)
_LINEAR = re.compile(r"(?i)(?<!non[- ])(?<!and )\blinear (?:viscous|fluid|damper)")
_LONE_NAME = re.compile(r"[\w-]+", re.ASCII)
_SYMBOLS = {
    **dict.fromkeys(("USD", "US$", "DOLLAR", "DOLLARS"), "$"),
    **dict.fromkeys(("EUR", "EURO", "EUROS"), "€"),
    **dict.fromkeys(("JPY", "CNY", "RMB", "元", "円"), "¥"),
    "GBP": "£",
}
_CURRENCY = re.compile(rf"(?<![a-z]){CURRENCY}(?![a-z])", re.IGNORECASE)
_PRICE = re.compile(r"(\d{1,3}(?:([ ',.])\d{3})(?:\2\d{3})*|\d+)(?:([.,])(\d{1,2}))?(?:[.,]-)?")


@gathering(then_warn=True)
def read_catalogue_file(
    path: Path, law: type[Law], dimensions: Mapping[str, Dimension], units: Units, most: int
) -> list[dict[str, Any]]:
    """The name, and the SI value of each key of `dimensions`, for up to `most` products.

    `law` is that of the damper in the design.
    """
    table = _find_products(path, law.scaling[0])
    columns = {key: column for key in dimensions if (column := table.one(key))}
    rows = [row for row in table.rows if _is_product(row, columns)]
    if not 1 <= len(rows) <= most:
        raise InputError(f"{table.place}: has {len(rows):,} products. List 1 to {most}.")
    table = table.with_rows(rows)
    # Only a coefficient has time in its unit, to the power of the damper's exponent.
    alpha = dimensions["size"].time
    remarks = table.remarks()
    _check_statements(table, remarks, alpha)
    unit = re.sub(r"(?i)\^?(?:α|alpha)|\^a\b", f"^{alpha:g}", columns["size"].unit)
    columns["size"] = replace(columns["size"], unit=unit)
    price = columns.pop("price")
    used = {column: dimensions[key] for key, column in columns.items()}
    table.check_units(used, units, [_of_measures(remark) for remark in remarks])
    # Of several names, such as "Product" and "Model", the first that tells the products apart.
    name = max(table.all("name"), key=lambda c: len({r.text(c) for r in rows}), default=None)
    names = [row.text(name) for row in rows]
    _check_kind(table.place, [*remarks, *names], law.kind, is_sure=bool(unit))
    _note_lost_products(table, names, [columns["size"], price])
    products = []
    for row, cost in zip(rows, _prices(table, price), strict=True):
        product: dict[str, Any] = {"name": row.text(name), "price": cost}
        for key, column in columns.items():
            is_capacity = key != "size"
            if not (is_capacity and row.is_blank(column)):
                product[key] = table.values(
                    [row], column, dimensions[key], units, either_way=is_capacity, above=0
                )[0]
        products.append(product)
    table.note_unused(", ".join(["name", *dimensions]))
    return products


def _find_products(path: Path, size_key: str) -> HeadedTable:
    size = f"{_SIZE}|{_SIZE_NAMES.get(size_key, size_key)}"
    known = KnownHeadings(_LABELS, {"size": size, **_NUMBERS})
    found = (find_table(sheet, known) for sheet in read_table_file(path))
    tables = [table for table in found if table and table.all("size") and table.all("price")]
    if not tables:
        raise InputError(
            f"{path}: no header row names the columns size and price. "
            "Head the columns name, size, price, max_force and max_stroke."
        )
    if len(tables) > 1:
        raise InputError(f"{path}: several sheets list products. Keep them on one.")
    return tables[0]


def _is_product(row: SheetRow, columns: Mapping[str, NamedColumn]) -> bool:
    """Whether the row is no sum and no note. A product without numbers is refused later."""
    if re.fullmatch(rf"(?i){TOTALS}:?", next((t for t in row.texts if not t[0].isdigit()), "")):
        return False
    words = max(len(text.split()) for text in row.texts)
    is_sentence = words > 2 or (len(row.texts) == 1 and not _LONE_NAME.fullmatch(row.remark))
    return row.has_number(columns.values()) or not is_sentence


def _note_lost_products(table: HeadedTable, names: list[str], required: list[NamedColumn]) -> None:
    """Name the rows of words that are laid out as a product, or named like one."""
    series = {re.split(r"\W*\d", name)[0] for name in names} - {""}
    for row in table.below:
        is_total = re.match(rf"(?i){TOTALS}\b", row.remark)
        if is_total or row in table.rows or row.has_number(required):
            continue
        first, *others = row.texts
        stem, *numbered = re.split(r"\W*\d", first)
        # A comma may split a note too, but that starts with several words.
        is_named = others and len(first.split()) < 3 and ":" not in first
        if is_named or (numbered and stem in series) or all(row[column] for column in required):
            note_caution(
                "unused-rows",
                f'{table.place}, row {row.number}: "{row.remark:.60}" has no size or price, and '
                "is left out. Give its numbers, or start the row with #.",
            )


def _of_measures(remark: str) -> str:
    """A remark without what changes no size or capacity: a factor on prices, a speed in a test."""
    clauses = re.split(r";|(?<=\w{4})\. ", remark)
    for index, clause in enumerate(clauses):
        if not _MEASURED.search(plain(clause)):
            is_of_price = re.search(rf"(?i){_PRICE_NAME}", plain(clause))
            clauses[index] = _SPEED.sub("", FACTOR.sub("", clause, 1) if is_of_price else clause)
    return ";".join(clauses)


def _check_kind(place: str, texts: list[str], ours: str, *, is_sure: bool) -> None:
    """Report another type of damper. `is_sure` says that the sizes have a unit to be checked by."""
    found = {
        form: text
        for form in _KINDS.values()
        for text in texts
        if re.search(_NAMES_KIND.replace("KIND", f"(?:{form})"), plain(text))
    }
    is_sure |= found.pop(_KINDS.get(ours, ""), None) is not None
    for text in found.values():
        message = (
            f'{place}: "{text:.60}" names another type of damper than the {ours} one in [design]. '
            "List only products of that type, or change the type."
        )
        if not is_sure:
            raise InputError(message)
        note_caution("other-damper-type", message)


def _check_statements(table: HeadedTable, remarks: list[str], alpha: float) -> None:
    """Refuse capacities that would be lost or misread, and an exponent that is not the damper's."""
    for column in table.all(""):
        if _CAPACITY.search(column.heading):
            raise InputError(
                f"{table.place}: the column {column.heading!r:.60} is not understood. Head "
                'capacities as in "max_force (kN)" and "max_stroke (mm)", with the stroke to '
                "either side of the middle."
            )
    if table.all("max_stroke") and (words := _TOTAL_STROKE.search("\n".join(remarks))):
        raise InputError(
            f'{table.place}: a remark says "{words[0]}", but max_stroke is to either side of '
            "the middle. Give half of the total stroke, and remove the remark."
        )
    stated = [decimal(number) for text in remarks for number in _EXPONENT.findall(plain(text))]
    stated += [1.0 for text in remarks if alpha and _LINEAR.search(text)]
    if exponents := table.one("alpha"):
        given = [row for row in table.rows if not row.is_blank(exponents)]
        stated += table.values(given, exponents, PLAIN).tolist()
    for value in stated:
        if not math.isclose(value, alpha, abs_tol=1e-6):
            ours = f"has alpha = {alpha:g}" if alpha else "has none"
            raise InputError(
                f"{table.place}: the file gives an exponent of {value:g}, but the damper in "
                f"[design] {ours}. List only products with the damper's exponent."
            )


def _prices(table: HeadedTable, column: NamedColumn) -> list[float]:
    """The prices as plain numbers. They may carry the sign of a currency, but all the same one."""
    texts = [plain(row.text(column)) for row in table.rows]
    stated = [row.text(table.first("currency")) for row in table.rows]
    notes = [text for text in table.remarks() if re.search(rf"(?i){_PRICE_NAME}", plain(text))]
    about = plain(";".join([column.heading, column.unit, *stated, *notes]))
    # A factor on all the prices changes no choice. One with its own currency may be without it.
    factor = re.search(rf"(?i)(?<!\d){_PRICE_FACTOR}(?!\d| (?!of|{CURRENCY})[a-z])", about)
    if factor and (len(set(stated)) > 1 or any(map(_CURRENCY.search, texts))):
        raise InputError(
            f'{table.place}: the factor "{factor[0]}" may not hold for all the prices. '
            "Write them as plain numbers, in one unit."
        )
    signs = [sign.upper() for text in texts + stated for sign in _CURRENCY.findall(text)]
    currencies = {_SYMBOLS.get(sign, sign) for sign in signs}
    # Many currencies are written $, so only these four can contradict the heading.
    if currencies and currencies <= set(_SYMBOLS.values()):
        heading = (_SYMBOLS.get(sign.upper(), sign) for sign in _CURRENCY.findall(column.unit))
        currencies |= set(heading) & set(_SYMBOLS.values())
    if len(currencies) > 1:
        listed = " and ".join(sorted(currencies))
        raise InputError(
            f"{table.place}: the prices are in {listed}. Convert them to one currency."
        )
    amounts = [_PRICE.fullmatch(_CURRENCY.sub("", text).strip()) for text in texts]
    decimal_marks = {amount[3] for amount in amounts if amount and amount[3]}
    prices = []
    for row, amount in zip(table.rows, amounts, strict=True):
        name, cell = f"{table.place}, row {row.number}: price", row[column]
        if not isinstance(cell, float):
            # Money has at most two decimals, so a mark before three digits separates thousands.
            if amount is None or amount[2] in decimal_marks:
                raise InputError(
                    f"{name} must be a number such as 6200 or $6200.50, not {cell or ''!r:.60}."
                )
            cell = float(re.sub(r"\D", "", amount[1]) + "." + (amount[4] or "0"))
        prices.append(checks.number(name, cell, above=0))
    return prices
