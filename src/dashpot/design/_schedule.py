"""The damper schedule of any building: its rows, its table, the table for suppliers, and JSON."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from dashpot._base import units
from dashpot._base.arrays import Array
from dashpot._base.cautions import Caution
from dashpot._base.tables import Cell, Column, Measure, Table, peak_cell, table_of
from dashpot._base.words import listed
from dashpot._model.devices.damper import Device
from dashpot._model.devices.law import Law, PowerFlow
from dashpot._model.place import Location, location_columns
from dashpot._model.structure import Structure
from dashpot._solve.history.response import Response, source_of
from dashpot._solve.history.statistics import envelope
from dashpot.design._candidates import on_rigid_brace
from dashpot.design._limits import Rating
from dashpot.design._problem import DEFAULT_MAX_COUNT, Problem, Product

# A damper's peaks: the name in a Response, and the dimension.
_PEAKS = {
    "force": ("force", units.FORCE),
    "stroke": ("stroke", units.LENGTH),
    "velocity": ("device_velocity", units.VELOCITY),
}
_FORMULAS = {
    "viscous": "force = size × velocity^exponent",
    "oil": "force = size × velocity, up to the relief force",
    "friction": "slips at force = size",
    "yielding": "yields at force = size",
    "viscoelastic": "force = size × velocity + stiffness × stroke",
    "tuned-mass": "mass = size, on a spring and a dashpot",
}
# The other parameters of the laws, as a supplier needs them.
_PARAMETERS = {
    "alpha": Column("Exponent", digits=2),
    "relief_force": Column("Relief force", units.FORCE),
    "post_relief_ratio": Column("Slope past relief", units.PERCENT),
    "stiffness": Column("Stiffness", units.STIFFNESS),
    "hardening": Column("Hardening", units.PERCENT),
    "period": Column("Period", units.TIME),
    "damping_ratio": Column("Damping ratio", units.PERCENT),
}
_BRACE = Column("Least brace stiffness", units.STIFFNESS, 3)
HORIZONTAL_NOTE = "The horizontal force is that of all the row's dampers, at their rated force."
# Laws that agree to this many digits are one type. A project file holds nine.
_TYPE_DIGITS = 7


@dataclass(frozen=True, kw_only=True)
class ScheduleRow:
    """The equal dampers at one place. Values are per damper and along its axis, in SI.

    Attributes
    ----------
    storey : int
        From 1.
    type : str
        The kind of law.
    count : int
        The number of dampers.
    size, alpha : float
        The size, and the exponent of a viscous damper.
    force, stroke, velocity : float
        The design peaks: the statistic over the records, at the worst of the properties.
    added : bool
        Whether this run of design added them.
    product : Product or None
        The product of the catalogue.
    at : str or None
        The name of the line.
    existing : bool
        False for dampers that are to be bought, whether this run or an earlier one added them.
    largest_force, largest_stroke, largest_velocity : float
        The largest peaks in any record.
    rated_force, rated_stroke, rated_velocity : float
        What the dampers are ordered for. Without a rating, these are the design peaks.
    horizontal_force : float
        What all the row's dampers put on the connection at either end, at their rated force.
    max_force, max_stroke : float or None
        The capacities that apply.
    law : Law
        The law with all its parameters.
    source : "opensees" or "dashpot"
        "opensees" if OpenSees has run every analysis that the peaks and ratings rest on.
    estimate : bool
        Whether they rest on the reduced model of a script that leaves its linear range.
    """

    storey: int
    type: str
    count: int
    size: float
    alpha: float | None
    force: float
    stroke: float
    velocity: float
    added: bool = False
    product: Product | None = None
    at: str | None
    existing: bool = False
    largest_force: float
    largest_stroke: float
    largest_velocity: float
    rated_force: float
    rated_stroke: float
    rated_velocity: float
    horizontal_force: float
    max_force: float | None = None
    max_stroke: float | None = None
    law: Law = field(repr=False)
    source: str = "dashpot"
    estimate: bool = False
    _least_brace: Callable[["ScheduleRow"], float | None] | None = field(
        default=None, repr=False, compare=False
    )

    @property
    def location(self) -> Location:
        """The storey and the line."""
        return Location(self.storey, self.at)

    @property
    def least_brace_stiffness(self) -> float | None:
        """That of the damper's law or, for a rigid brace, one that keeps the limits within 1%.

        The first use runs the time histories that check it. It is None for a type without a brace,
        without limits, or if no brace that was tried keeps them.
        """
        if (given := getattr(self.law, "brace_stiffness", None)) != math.inf:
            return given
        return self._least_brace(self) if self._least_brace else None

    @property
    def demand_over_capacity(self) -> float | None:
        """The larger ratio of a rated value to its capacity, or None without capacities."""
        pairs = (self.rated_force, self.max_force), (self.rated_stroke, self.max_stroke)
        return max((demand / capacity for demand, capacity in pairs if capacity), default=None)


def price_of(rows: Sequence[ScheduleRow], place_price: float | None) -> float:
    """The price of these rows' products, and of the places that they stand at."""
    products = sum(row.count * row.product.price for row in rows if row.product)
    return float(products + (place_price or 0) * len({row.location for row in rows}))


def misplaced(rows: Sequence[ScheduleRow], problem: Problem) -> Iterator[Caution]:
    """A check moves no damper, so those to be bought may stand where a design would put none."""
    rows, most = [row for row in rows if not row.existing], problem.max_count or DEFAULT_MAX_COUNT
    if problem.catalogue and (over := [row.location for row in rows if row.count > most]):
        text = f"The count in {listed(over)} is above max_count, which is {most}."
        yield Caution("above-max-count", f"{text} Use fewer and larger dampers, or raise it.")
    places = [*dict.fromkeys(row.location for row in rows)]
    if forbidden := [str(place) for place in places if place in problem.forbidden]:
        text = f"There are new dampers in forbidden places: {listed(forbidden)}."
        yield Caution("forbidden-places", f"{text} Move them, or change forbidden.")
    if len(places) > (problem.max_places or math.inf):
        text = f"New dampers stand at {len(places)} places, but max_places is {problem.max_places}."
        yield Caution("too-many-places", f"{text} Design again, or raise it.")


def peaks_of(responses: Sequence[Response], quantity: str, statistic: str) -> Array:
    """The statistic over the records for each row, in the worst condition of any response."""
    return envelope(np.concatenate([run.peaks(quantity) for run in responses]), statistic)


def force_at_velocity(law: Law, velocity: Array) -> Array:
    """The part of a law's force that its velocity gives. A slider has none."""
    parts = on_rigid_brace(law).parts()
    force, flow = parts.dashpot * velocity, parts.flow
    if isinstance(flow, PowerFlow):
        force = force + flow.c * velocity**flow.alpha
    elif flow is not None and flow.c < math.inf:
        beyond = np.maximum(velocity - flow.limit / flow.c, 0)
        force = force + flow.c * (velocity - beyond) + flow.c_beyond * beyond
    return np.asarray(force)


def rated_force(laws: Sequence[Law], force: Array, velocity: Array, rating: Rating) -> Array:
    """From peaks [..., device] to the rated forces, with the nominal `laws`."""
    # After a collapse the force is infinite already.
    velocity = rating.velocity * np.where(np.isfinite(velocity), velocity, 0)
    floor = np.zeros_like(force)
    for index, law in enumerate(laws):
        floor[..., index] = force_at_velocity(law, velocity[..., index])
    return np.maximum(rating.force * force, floor)


def schedule_of(
    building: Structure,
    responses: Sequence[Response],
    statistic: str = "max",
    rated: tuple[Sequence[Response], str, Rating | None] | None = None,
) -> tuple[ScheduleRow, ...]:
    """A row for each of the building's devices, as dampers to be bought, without capacities.

    `responses` has one entry for each set of damper properties. `rated` has the responses at the
    rating's level, its statistic and its factors. Devices of size zero are left out.
    """
    at_rating, rating_statistic, rating = rated or (responses, statistic, None)
    columns: dict[str, Any] = {}
    for key, (name, _) in _PEAKS.items():
        columns[key] = peaks_of(responses, name, statistic)
        columns[f"largest_{key}"] = peaks_of(responses, name, "max")
        columns[f"rated_{key}"] = peaks_of(at_rating, name, rating_statistic)
    if rating is not None:
        force, stroke, velocity = (columns[f"rated_{key}"] for key in _PEAKS)
        laws = [device.law for device in building.devices]
        columns["rated_force"] = rated_force(laws, force, velocity, rating)
        columns["rated_stroke"] = rating.stroke * stroke
        columns["rated_velocity"] = rating.velocity * velocity
    shares = [device.count * _horizontal_share(building, device) for device in building.devices]
    columns["horizontal_force"] = columns["rated_force"] * shares
    verified = source_of([*responses, *at_rating]) == "opensees"
    return tuple(
        ScheduleRow(
            storey=device.storey,
            at=device.at,
            type=device.law.kind,
            count=device.count,
            size=device.law.size,
            alpha=getattr(device.law, "alpha", None),
            law=device.law,
            source="opensees" if verified else "dashpot",
            estimate=building.estimated and not verified,
            **{key: values[index].item() for key, values in columns.items()},
        )
        for index, device in enumerate(building.devices)
        if device.law.size > 0
    )


def _horizontal_share(building: Structure, device: Device) -> float:
    """Horizontal over axial force. A tuned mass lies flat, also in a bay that has a slope."""
    flat = device.law.kind == "tuned-mass" or device.anchor == "ground"
    return device.factor * (1.0 if flat else building.place_at(device.location).cosine)


def schedule_table(
    rows: Sequence[ScheduleRow], notes: Sequence[str] = (), *, braces: bool = True
) -> Table:
    """The schedule. Largest and rated values are shown where they differ from the design peaks.

    The column of the `braces` may take further analyses.
    """
    columns: list[tuple[Column, list[Cell]]] = [
        *location_columns([row.location for row in rows]),
        (Column("Type"), [f"{r.type} (existing)" if r.existing else r.type for r in rows]),
        (Column("Product"), [(row.product and row.product.name) or None for row in rows]),
        (Column("Count"), [row.count for row in rows]),
        _size_column(rows),
        (_PARAMETERS["alpha"], [row.alpha for row in rows]),
    ]
    for kind in ("", "largest_", "rated_"):
        if kind and all(getattr(r, kind + k) == getattr(r, k) for r in rows for k in _PEAKS):
            continue
        for key, (_, dimension) in _PEAKS.items():
            title = (kind + key).replace("_", " ").capitalize()
            peaks = cells([getattr(row, kind + key) for row in rows])
            columns.append((Column(title, dimension), peaks))
    columns += [
        (Column("Demand over capacity", digits=3), cells([r.demand_over_capacity for r in rows])),
        (Column("Price"), [row.product.price if row.product else None for row in rows]),
    ]
    remarks = source_remarks(rows)
    if braces:
        columns.append((_BRACE, [row.least_brace_stiffness for row in rows]))
        remarks += _brace_remarks(rows)
    horizontal = cells([row.horizontal_force for row in rows])
    columns.append((Column("Horizontal force", units.FORCE), horizontal))
    return table_of("Damper schedule, per damper", columns, [*remarks, HORIZONTAL_NOTE, *notes])


def _brace_remarks(rows: Sequence[ScheduleRow]) -> list[str]:
    rigid = [r for r in rows if r._least_brace and getattr(r.law, "brace_stiffness", 0) == math.inf]
    if any(row.least_brace_stiffness for row in rigid):
        return [
            "Rigid braces were assumed. The least brace stiffness is along each damper's axis. It "
            "adds up to 1% to the worst ratio to a limit, so a check on such braces may say that "
            "the limits are not met. To meet them in full, or for softer braces, give the damper "
            "its brace_stiffness and design again."
        ]
    if any(not row.existing for row in rigid):
        return [
            "Rigid braces were assumed, and no real ones were found that keep the limits. "
            "Give the damper a brace_stiffness, and design again."
        ]
    return []


def supplier_table(
    rows: Sequence[ScheduleRow],
    property_bounds: Sequence[float] | None = None,
    notes: Sequence[str] = (),
) -> Table:
    """The dampers to be bought, as types of equal law. Each is rated for its worst place."""
    by_law: dict[object, list[ScheduleRow]] = {}
    for row in rows:
        if not row.existing:
            law = [f"{v:.{_TYPE_DIGITS}g}" for k, v in vars(row.law).items() if k[:5] != "brace"]
            by_law.setdefault((row.type, row.product, *law), []).append(row)
    types = list(by_law.values())
    first = [alike[0] for alike in types]
    tolerance = "none assumed"
    if property_bounds:
        tolerance = "{:g} to {:g} times nominal".format(*property_bounds)
    columns: list[tuple[Column, list[Cell]]] = [
        (Column("Mark"), [f"T{number}" for number in range(1, len(types) + 1)]),
        (Column("Type"), [row.type for row in first]),
        (Column("Product"), [(row.product and row.product.name) or None for row in first]),
        (Column("Count"), [sum(row.count for row in alike) for alike in types]),
        (Column("Law"), [_FORMULAS.get(row.type) for row in first]),
        _size_column(first),
        *((c, [getattr(row.law, key, None) for row in first]) for key, c in _PARAMETERS.items()),
        (Column("Tolerance"), [tolerance for _ in types]),
    ]
    for key, (_, dimension) in _PEAKS.items():
        rated = [max(getattr(row, f"rated_{key}") for row in alike) for alike in types]
        columns.append((Column(f"Rated {key}", dimension), cells(rated)))
    braces = ([*filter(None, (row.least_brace_stiffness for row in alike))] for alike in types)
    columns.append((_BRACE, [max(values, default=None) for values in braces]))
    places = ["; ".join(f"{row.count} in {row.location}" for row in alike) for alike in types]
    columns.append((Column("Places"), [*places]))
    remarks = ["Values are per damper. The stroke is to either side of the middle."]
    remarks += [*_past_the_rating(types), *_brace_remarks(rows)]
    if property_bounds:
        remarks.append("The tolerance must cover manufacture, temperature and ageing together.")
    return table_of(
        "Dampers to be bought, by type", columns, [*source_remarks(rows), *remarks, *notes]
    )


def source_remarks(rows: Sequence[ScheduleRow]) -> list[str]:
    """Whether dampers can be ordered from these rows. A table may be passed on alone."""
    if any(row.estimate for row in rows):
        return [
            "This schedule is an estimate by the reduced model of a script that yields. "
            "Do not order from it before `dashpot verify` has run."
        ]
    verified = any(row.source == "opensees" for row in rows)
    return ["Forces, strokes and velocities are those of OpenSees."] if verified else []


def _past_the_rating(types: Sequence[Sequence[ScheduleRow]]) -> Iterator[str]:
    """A damper that is ordered for a mean may be too small for single records."""
    for key in ("force", "stroke"):
        over = {}
        for number, alike in enumerate(types, 1):
            peak = max(getattr(row, f"largest_{key}") for row in alike)
            rated = max(getattr(row, f"rated_{key}") for row in alike)
            if 0 < rated < peak < math.inf:
                over[f"T{number}"] = peak / rated
        if (most := round(max(over.values(), default=0), 2)) > 1:
            mark = max(over, key=over.__getitem__)
            yield f"In one record, the {key} of {mark} is {most:.2f} times its rated value."


def schedule_document(rows: Sequence[ScheduleRow]) -> list[dict[str, Any]]:
    """The schedule for JSON."""
    names = [f.name for f in fields(ScheduleRow) if f.repr]
    names += ["demand_over_capacity", "least_brace_stiffness"]
    return [
        {name: getattr(row, name) for name in names}
        | {"product": row.product and vars(row.product)}
        for row in rows
    ]


def cells(values: Sequence[float | None] | Array | None) -> list[Cell]:
    """Numbers for a table. A collapse has no peak, so it is named."""
    return [] if values is None else [peak_cell(value) for value in values]


def _size_column(rows: Sequence[ScheduleRow]) -> tuple[Column, list[Cell]]:
    dimensions = {row.law.size_dimension for row in rows}
    if len(dimensions) == 1:
        return Column("Size", dimensions.pop()), [row.size for row in rows]
    return Column("Size"), [Measure(row.size, row.law.size_dimension) for row in rows]
