"""The columns of a storey table: their headings in the usual languages, and their numbers."""

import re

from dashpot._base import units as dimensions
from dashpot._base.arrays import Array
from dashpot._base.units import GRAVITY, Units
from dashpot._read.tables.headings import Column, Vocabulary
from dashpot._read.tables.table import Row, Table

_STOREY = r"(?:stor(?:e?y|ies|eys)|floor|level)s?"
_OF_STOREY = rf"(?:(?:inter ?)?{_STOREY} )?"
_OF_PISO = r"(?: (?:de|del|do|di) (?:entrepiso|piso|nivel|pavimento|piano)| d'etage)?"
NAME = (
    rf"{_STOREY}(?: ?(?:name|label|id|number|num|no|nr|#))?|name|label|lvl|piso|nivel|planta"
    r"|pavimento|andar|etage|niveau|geschoss|stockwerk|piano|kat|этаж|[楼樓]?[层層][号號]?|階|층"
)
ELEVATION = (
    rf"{_OF_STOREY}(?:elevations?|elev|z|height above (?:the )?(?:base|ground))"
    r"|elevacion|cota|quota|kot|отметка|[标標]高"
)
HEIGHT = (
    rf"(?:{_OF_STOREY}|floor to floor )(?:heights?(?: hi?)?|ht|hi?)|(?:geschoss)?hoe?he"
    rf"|(?:altura|altezza|hauteur){_OF_PISO}|(?:kat )?yuksekli(?:k|gi)|высота(?: этажа)?"
    r"|[层層階]高|층고"
)
MASS = (
    rf"{_OF_STOREY}(?:seismic |lumped )?(?:mass(?:es)?(?: mi?)?|mi?)"
    rf"|(?:masa|massa|masse){_OF_PISO}|kutle|масса|(?:楼?层)?[质質]量|질량"
)
STIFFNESS = (
    rf"{_OF_STOREY}(?:(?:lateral|shear|elastic|initial) )?{_OF_STOREY}"
    rf"(?:stiffness(?:es)?(?: ki?)?|stiff|ki?)|steifigkeit|rijitlik|ж[её]сткость"
    rf"|(?:rigidez|rigidezza|rigidite|raideur)(?: lateral)?{_OF_PISO}"
    r"|(?:楼?层间?|侧向)?[刚剛]度|層?剛性|강성"
)
VOCABULARY = Vocabulary(
    labels={"name": NAME},
    numbers={
        "elevation": ELEVATION,
        "height": HEIGHT,
        "mass": MASS,
        "weight": rf"{_OF_STOREY}(?:seismic )?(?:weights?(?: wi?)?|wt|wi?)"
        rf"|(?:peso|poids){_OF_PISO}|gewicht|agirlik|вес|重量|중량",
        "stiffness": STIFFNESS,
        "yield_force": rf"{_OF_STOREY}(?:yield ?(?:force|shear|strength)s?(?: [fvq]y)?"
        r"|(?:shear )?strength|[fvq] ?y)|(?:fuerza|cortante) de fluencia|屈服剪?力|降伏耐力",
        "hardening": r"(?:strain )?hardening(?: ratio)?|post ?yield(?: stiffness)?(?: ratio)",
    },
)
DIMENSIONS = {
    "mass": dimensions.MASS,
    "weight": dimensions.FORCE,
    "stiffness": dimensions.STIFFNESS,
    "height": dimensions.LENGTH,
    "elevation": dimensions.LENGTH,
    "yield_force": dimensions.FORCE,
    "hardening": dimensions.PLAIN,
}
OF_A_FRAME = ("stiffness", "yield_force", "hardening")
_BOUNDS = {"elevation": {}, "hardening": {"least": 0, "below": 1, "hint": "Give 0.03 for 3%."}}


def is_empty(row: Row, column: Column | None) -> bool:
    """Whether the cell is empty, zero or a dash."""
    return row.is_blank(column) or row[column] == 0


def read_column(
    table: Table, rows: list[Row], column: Column, units: Units, *, zeros: bool = False
) -> Array:
    """The column's values in SI; a weight gives a mass. Numbers without a unit are in `units`.

    With `zeros`, stiffness and strength may be 0, as where a frame is absent.
    """
    key = column.key
    if key == "weight" and re.fullmatch(r"(?i)kg|t|tonnes?", column.unit):
        key = "mass"
    bounds = _BOUNDS.get(key, {"least": 0} if zeros and key in OF_A_FRAME else {"above": 0})
    values = table.values(rows, column, DIMENSIONS[key], units, either_way=False, **bounds)
    return values / GRAVITY if key == "weight" else values
