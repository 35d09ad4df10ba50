"""Every table and key of a project file, and what each key takes."""

from collections.abc import Collection, Mapping
from dataclasses import MISSING, dataclass, field, fields
from typing import Any

from dashpot._base import units
from dashpot._base.units import ACCELERATION, FORCE, LENGTH, PLAIN, STIFFNESS, TIME, Dimension
from dashpot._model.devices import DAMPER_TYPES
from dashpot._model.devices.damper import Damper
from dashpot._motion.motion import MEASURES
from dashpot._read.quantities import ANGLE, FLEXIBILITY
from dashpot._read.records.read import SUITES
from dashpot._solve.history.statistics import STATISTICS
from dashpot._study.settings import VARIED

SIZE = Dimension("size")
"""Stands for the dimension of the size of the damper in [design]."""


@dataclass(frozen=True)
class Key:
    """What one key takes. A value of no form that is stated here is checked by its reader."""

    # Numbers, with the bounds of `checks.numbers`. A `single` one cannot be a list.
    dimension: Dimension | None = None
    bounds: Mapping[str, Any] = field(default_factory=dict)
    single: bool = False
    # Words that it may be, in any letter case.
    words: Collection[str] = ()
    # The one type of TOML that it must have, unless it is a path.
    kind: type | None = None
    # Text is a path from the project's folder. With `is_pattern`, also a glob or a list of them.
    is_path: bool = False
    is_pattern: bool = False
    # The keys of the table that it may be. If such tables repeat, `heading` is their heading.
    table: "Schema | None" = None
    heading: str = ""
    # The remedy for a wrong value. A key with a remedy for being `missing` is required.
    hint: str = ""
    missing: str = ""


@dataclass(frozen=True)
class Schema:
    """The keys of one table. `misplaced` has the remedy for keys that people put there in error."""

    keys: Mapping[str, Key]
    misplaced: Mapping[str, str] = field(default_factory=dict)


def _numbers(dimension: Dimension = PLAIN, missing: str = "", **bounds: Any) -> Key:
    return Key(dimension, bounds, missing=missing)


def _number(dimension: Dimension = PLAIN, missing: str = "", **bounds: Any) -> Key:
    return Key(dimension, bounds, single=True, missing=missing)


def _positive_or(word: str, dimension: Dimension, hint: str, *, single: bool = True) -> Key:
    return Key(dimension, {"above": 0}, single, [word], hint=hint)


def _file(**options: Key) -> Schema:
    """A file may be given as a table, with its `path` and options for reading it."""
    path = Key(is_path=True, missing='Name the file, as in path = "table.xlsx".')
    return Schema({"path": path, "sheet": _TEXT, **options})


def _matrix(dimension: Dimension, missing: str = "") -> Key:
    return Key(dimension, is_path=True, table=_file(order=_ORDER, units=_TEXT), missing=missing)


_ANY, _TEXT, _FLAG, _WHOLE = Key(), Key(kind=str), Key(kind=bool), Key(kind=int)
_ORDER = Key(words=("bottom-up", "top-down"))

_UNIT = Key(kind=str, hint='Give a unit, such as "kN", "m" or "t".')
UNITS = Schema(dict.fromkeys(("force", "length", "mass"), _UNIT), {"time": "Time is in seconds."})

ANALYSIS = Schema(
    {
        "step": _positive_or("auto", TIME, 'Give "auto", or a step in seconds.'),
        "angles": _numbers(ANGLE),
        "eccentricity": _number(),
    },
    {"dt": 'Did you mean "step"?'},
)
_IN_ANALYSIS = dict.fromkeys(ANALYSIS.keys, "It belongs under [analysis].")

# The structure.

DAMPING_EXAMPLE = 'damping = { model = "rayleigh", ratio = 0.02 }'
_RATIO = _numbers(missing="Add ratio = 0.02 for 2%.")
DAMPING_MODELS = {
    "rayleigh": {"ratio": _RATIO, "modes": _numbers(), "except_storeys": _numbers()},
    "modal": {"ratio": _RATIO, "except_storeys": _numbers()},
    "stiffness": {
        "ratio": _RATIO,
        "period": _number(units.TIME, missing="Add the period that has the ratio, such as 0.5."),
        "except_storeys": _numbers(),
    },
    "matrix": {"matrix": _matrix(units.coefficient(), "Give a matrix, or name its file.")},
    "none": {},
}
"""The keys of `damping` that go with each `model`."""
# Of its keys, only the matrix can hold a path.
_DAMPING = Key(table=Schema(DAMPING_MODELS["matrix"]))


def _lateral(**bounds: float) -> dict[str, Key]:
    """The stiffness and strength of a plane building or of a frame."""
    storey_file = _file(order=_ORDER, direction=Key(words=("X", "Y")), case=_TEXT)
    return {
        "stiffness": _numbers(STIFFNESS, "", **bounds),
        "yield_force": _numbers(FORCE, "", **bounds),
        "hardening": _numbers(),
        "table": Key(is_path=True, table=storey_file),
        "stiffness_matrix": _matrix(STIFFNESS),
        "flexibility_matrix": _matrix(FLEXIBILITY),
    }


_FLOORS = {
    "mass": _numbers(units.MASS, above=0),
    "height": _numbers(LENGTH, above=0),
    "damping": _DAMPING,
    "p_delta": _FLAG,
    "gravity_load": _numbers(FORCE, least=0),
    "plan": _numbers(LENGTH),
    # Lengths. Floors may differ in their number of corners, so this is no array.
    "outline": _ANY,
    "centre_of_mass": _numbers(LENGTH),
    "rotational_mass": _numbers(units.ROTATIONAL_MASS),
}
_DIRECTION = 'Give "x", "y", or degrees anticlockwise from x.'
FRAME = Schema(
    {
        "name": Key(missing='Add, for example, name = "A".'),
        "direction": Key(ANGLE, single=True, words=("x", "y"), hint=_DIRECTION, missing=_DIRECTION),
        "through": _numbers(LENGTH, "Give any point on the frame's line, as in through = [0, 0]."),
        **_lateral(least=0),
    },
    {
        "angle": 'Did you mean "direction"?',
        **dict.fromkeys(("position", "x", "y"), "Give a point on the line: through = [x, y]."),
        **dict.fromkeys(_FLOORS, "It belongs under [building], above the first frame."),
    },
)
BUILDING = Schema(
    {
        **_FLOORS,
        **_lateral(above=0),
        "periods": _numbers(TIME, above=0),
        "mode_shapes": _matrix(PLAIN),
        "frames": Key(table=FRAME, heading="[[building.frames]]"),
    },
    {
        **{
            key: f'It belongs with the file: table = {{ path = "storeys.xlsx", {key} = "..." }}.'
            for key in ("direction", "case", "sheet", "order")
        },
        **dict.fromkeys(("damping_ratio", "ratio"), f"Write {DAMPING_EXAMPLE}."),
        **dict.fromkeys(("name", "format"), "It belongs at the top, above every table."),
        **_IN_ANALYSIS,
        "weight": 'Give mass. A weight can be written as mass = "5000 kN/g".',
        "storeys": "The length of the lists sets the number of storeys.",
    },
)

BAY = Schema(
    {
        "name": Key(kind=str, missing='Give each bay a name, as in name = "east".'),
        "from": _numbers(LENGTH),
        "to": _numbers(LENGTH),
        "nodes": _ANY,
        "direction": Key(words=("diagonal", "horizontal", "x", "y")),
    },
    {"angle": "The nodes give the angle. Remove it."},
)
MODEL = Schema(
    {
        "script": Key(is_path=True, missing='Name the script, as in script = "frame.py".'),
        "function": _TEXT,
        "arguments": _ANY,
        "folder": Key(is_path=True),
        "floors": _numbers(LENGTH, "List their elevations. `dashpot import SCRIPT.py` finds them."),
        "base": _number(LENGTH),
        "damping": _DAMPING,
        "bays": Key(table=BAY, heading="[[model.bays]]"),
        "modes": _WHOLE,
        "yielding": _FLAG,
        "periods": _ANY,
        "sections": Key(is_path=True),
        "reduced": Key(is_path=True),
    },
    {
        "python": "A project cannot choose the Python. Give --python to the command.",
        **dict.fromkeys(("mass", "stiffness", "height", "p_delta"), "The script gives this."),
    },
)

# Dampers.

DIMENSIONS = {
    "angle": ANGLE,
    "brace_stiffness": STIFFNESS,
    "mass": units.MASS,
    "period": TIME,
    "relief_force": FORCE,
    "relief_velocity": units.VELOCITY,
    "slip_force": FORCE,
    "stiffness": STIFFNESS,
    "stiffness_per_c": Dimension("1/s", time=-1),
    "yield_displacement": LENGTH,
    "yield_force": FORCE,
}
"""Any other parameter of a damper is a plain number, except c, whose dimension depends on alpha."""
# A device scales as a whole, so a parameter that grows with its size is given by its ratio to it:
# for each type the ratio's key, the parameter, and the power of the ratio that gives it.
RATIOS = {
    "yielding": ("yield_displacement", "stiffness", -1),
    "oil": ("relief_velocity", "relief_force", 1),
    "viscoelastic": ("stiffness_per_c", "stiffness", 1),
}


def _parameters(kind: type[Damper]) -> dict[str, Key]:
    """The keys of a damper are the fields of its class, which checks their ranges."""
    keys = {"type": _ANY}
    for parameter in fields(kind):
        name, missing = parameter.name, "Add it." if parameter.default is MISSING else ""
        if name == "anchor":
            keys[name] = Key(words=("storey", "ground"))
        elif name in ("at", "c"):
            keys[name] = Key(missing=missing)
        else:
            # With its bounds, a value with a unit is refused as it was typed, and not in SI.
            bounds = kind.law_type.bounds.get(name, {}) if name in DIMENSIONS else {}
            keys[name] = Key(DIMENSIONS.get(name, PLAIN), bounds, missing=missing)
    return keys


def damper_schema(kind: type[Damper]) -> Schema:
    """A [[dampers]] table of this type."""
    remedy = f"A {kind.law_type.kind} device takes: {', '.join(f.name for f in fields(kind))}."
    of_any_type = (each.name for other in DAMPER_TYPES.values() for each in fields(other))
    return Schema({**_parameters(kind), "new": _FLAG}, dict.fromkeys(of_any_type, remedy))


def unsized_damper_schema(kind: type[Damper]) -> Schema:
    """The `damper` of [design], of this type."""
    law = kind.law_type
    keys = {name: key for name, key in _parameters(kind).items() if name not in law.scaling}
    misplaced = {
        law.scaling[0]: "Design chooses the size. Remove it, or use total or max_size in [design]."
    }
    if law.kind in RATIOS:
        ratio, scaled, _ = RATIOS[law.kind]
        keys[ratio] = _numbers(DIMENSIONS[ratio], "Add it.", above=0)
        misplaced[scaled] = f"The device scales as a whole, so give {ratio} in its place."
    return Schema(keys, misplaced)


# Ground motions.

RECORDS = Schema(
    {
        "path": Key(kind=list, is_path=True, is_pattern=True, hint="Give one file name, or many."),
        "suite": Key(words=SUITES),
        "artificial": Key(kind=int, hint="Give the number of records, as in artificial = 7."),
        "units": _TEXT,
        "dt": _number(TIME, above=0),
        "column": _WHOLE,
        "channel": _ANY,
        "seed": _WHOLE,
        "duration": _number(TIME, above=0),
        "scale": _positive_or("spectrum", PLAIN, 'Give a factor, or "spectrum".', single=False),
        "pga": _number(ACCELERATION, above=0),
        "sa": _positive_or("spectrum", ACCELERATION, 'Give an acceleration, or "spectrum".'),
        "period": _number(TIME, least=0),
        "period_range": _numbers(TIME, above=0),
        "minimum": _number(),
        "pairs": _FLAG,
        "measure": Key(words=MEASURES),
    },
    {
        **dict.fromkeys(("file", "files", "glob"), 'Did you mean "path"?'),
        "factor": 'Did you mean "scale"?',
        "step": 'A record\'s step is "dt"; the analysis step goes under [analysis].',
    },
)

_OF_A_CODE = _numbers(ACCELERATION, 'Add it with its unit, as in "0.5 g".', above=0)
SPECTRUM_CODES = {
    "asce7": {
        **dict.fromkeys(("sds", "sd1"), _OF_A_CODE),
        "tl": _numbers(TIME, above=0),
        "damping_coefficients": _numbers(above=0),
    },
    "ec8": {
        "ag": _OF_A_CODE,
        "ground": Key(missing='Add the ground type, "A" to "E".'),
        **dict.fromkeys(("type", "soil_factor", "least_eta"), _numbers(above=0)),
        **dict.fromkeys(("tb", "tc", "td"), _numbers(TIME, above=0)),
    },
}
"""The keys of [spectrum] that go with each `code`."""
PAIRS_HINT = 'Give a file name, or pairs such as [[0, "0.4 g"], [0.2, "1 g"]].'
SPECTRUM_TABLE = Schema(
    {
        "table": Key(kind=list, is_path=True, table=_file(), hint=PAIRS_HINT),
        "periods": _numbers(TIME, least=0),
        # Bare numbers among these take the table's `units`.
        "accelerations": _ANY,
        "units": Key(kind=str, hint='Give a unit of acceleration, such as "g".'),
        "damping": _number(),
    }
)

# Design and study.

LIMITS = {
    # Each entry is a ratio, or a length if it has a unit.
    "drift_limit": _ANY,
    "acceleration_limit": _numbers(ACCELERATION, above=0),
    "base_shear_limit": _numbers(FORCE, above=0),
    "ductility_limit": _numbers(above=0),
}
LEVEL = Schema(
    {
        "name": Key(missing='Add one, such as name = "MCE".'),
        "scale": _number(missing="Add the factor on the records, such as scale = 1.5."),
        **LIMITS,
    },
    dict.fromkeys(
        ("rating", "statistic", "damper", "method", "max_force", "property_bounds"),
        "It belongs under [design]: move it above the first [[design.levels]].",
    ),
)
RATING = Schema(
    {
        "level": _ANY,
        "statistic": Key(words=STATISTICS),
        **dict.fromkeys(("stroke", "velocity", "force"), _number()),
    }
)
PRODUCT = Schema(
    {
        "name": _TEXT,
        "size": _number(SIZE, "Add it.", above=0),
        "price": _number(PLAIN, "Add it.", above=0),
        "max_force": _number(FORCE, above=0),
        "max_stroke": _number(LENGTH, above=0),
    },
    {
        **dict.fromkeys(("c", "slip_force", "yield_force", "mass"), 'Write "size" for it.'),
        **dict.fromkeys(("force", "force_capacity", "capacity"), 'Did you mean "max_force"?'),
        **dict.fromkeys(("stroke", "stroke_capacity"), 'Did you mean "max_stroke"?'),
        "cost": 'Did you mean "price"?',
    },
)

NOISE = {
    "noise": Key(words=("white", "kanai-tajimi")),
    "omega": _number(above=0, hint="Give a number, in rad/s."),
    "damping_ratio": _number(),
    "intensity": _number(Dimension("{length}^2/s^3", length=2, time=-3), above=0),
}
_REDESIGN = {"q": _number(), "start": _numbers(SIZE, above=0)}
OPTIONS = {
    "optimal": {"starts": _number(least=1, most=1000)},
    "fully-stressed": {**_REDESIGN, "active_records": _FLAG},
    "lyapunov": {**NOISE, **_REDESIGN, "rms_drift": _numbers(LENGTH, above=0)},
    "sequential": {**NOISE, "increments": _number()},
    "simplified-sequential": {"index": _ANY, "increments": _number()},
    "transfer-function": {
        "increments": _number(),
        "share_within": _number(least=0, below=1, hint='Give 0.02 or "2%".'),
    },
    "lqr": {"reduction": _ANY, "p": _number(least=-10, most=30), "mode": _number(least=1)},
}
"""The keys of the table of each method that has options, such as [design.lqr]."""
# The reader adds the keys that need `dashpot.design`, which is slow to import.
DESIGN = Schema(
    {
        **LIMITS,
        "drift_limit": Key(missing='Give the drift over storey height, as in drift_limit = "1%".'),
        "statistic": Key(words=STATISTICS),
        **dict.fromkeys(("damper", "at", "same_size", "forbidden"), _ANY),
        "total": _positive_or("estimate", SIZE, 'Give a total size, or "estimate".'),
        **dict.fromkeys(("min_size", "max_size"), _number(SIZE, above=0)),
        "max_force": _number(FORCE, above=0),
        **dict.fromkeys(("storeys", "property_bounds"), _numbers()),
        **dict.fromkeys(("max_products", "max_count", "max_sizes", "max_places"), _numbers()),
        "place_price": _number(least=0),
        "catalogue": Key(
            kind=list,
            is_path=True,
            hint="Give a file name, or a list of products such as "
            "[{ size = 500, price = 8000, max_force = 1000, max_stroke = 100 }].",
        ),
        "levels": Key(table=LEVEL, heading="[[design.levels]]"),
        "rating": Key(table=RATING),
    },
    {
        **{
            name: f"It belongs in a method's table, such as [design.{method}]."
            for method, keys in reversed(OPTIONS.items())
            for name in keys
        },
        **dict.fromkeys(
            ("type", "alpha", "brace_stiffness", "angle", "magnification", "count", "anchor"),
            'It belongs in the damper, as in damper = { type = "viscous", alpha = 0.35 }.',
        ),
        **_IN_ANALYSIS,
        "budget": 'Did you mean "total"?',
        "level": "Head each level [[design.levels]].",
        "lines": 'Did you mean "at"?',
        "new": "It belongs in the [[dampers]] table of a damper that is to be bought.",
    },
)

VARIATION = Schema(dict.fromkeys(VARIED, _number()))
STUDY = Schema(
    {
        "scales": _numbers(),
        "sa": _numbers(ACCELERATION, above=0),
        "variation": Key(table=VARIATION),
        "drift_limits": _numbers(),
        **dict.fromkeys(("samples", "seed", "remove_each"), _ANY),
    },
    {
        "levels": 'Give scales = [0.5, 1, 2], or Sa(T1) levels as sa = ["0.2 g", "0.4 g"].',
        **_IN_ANALYSIS,
        **{name: f"Write variation = {{ {name} = 0.1 }}." for name in VARIED},
        **{name: f"Give it as the option --{name}." for name in ("workers", "scheduler", "out")},
    },
)

PROJECT = Schema(
    {
        "format": _ANY,
        "name": _TEXT,
        "units": Key(table=UNITS),
        "building": Key(table=BUILDING),
        "model": Key(table=MODEL),
        "dampers": Key(heading="[[dampers]]"),
        "records": Key(table=RECORDS, heading="[[records]]"),
        "spectrum": Key(table=SPECTRUM_TABLE),
        "analysis": Key(table=ANALYSIS),
        "design": Key(table=DESIGN),
        "study": Key(table=STUDY),
    },
    {
        **dict.fromkeys(("mass", "stiffness", "height", "damping"), "It belongs under [building]."),
        **_IN_ANALYSIS,
        "drift_limit": "It belongs under [design].",
    },
)
