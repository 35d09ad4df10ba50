"""What a tighter limit costs: a row of optimal designs, each of which starts from its neighbour."""

import math
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from dashpot._base import checks, units
from dashpot._base.arrays import Array
from dashpot._base.cautions import gathering, warn
from dashpot._base.errors import InputError, UnreachableError
from dashpot._base.tables import Column, ColumnCells, Table, Tabulated, table_of
from dashpot.design._compare import cost, cost_column
from dashpot.design._evaluator import Evaluator
from dashpot.design._methods.optimal import optimal_with
from dashpot.design._problem import Problem, as_problem
from dashpot.design._result import Design, basis_with_records, limits_met
from dashpot.design._schedule import cells
from dashpot.design._verdict import checked

VARIED = {
    "drift": Column("Drift limit", units.PERCENT),
    "acceleration": Column("Acceleration limit", units.ACCELERATION),
    "places": Column("Most places"),
}
MAX_POINTS = 50
# Limits reach about this share to either side of the problem's own.
_REACH = 0.3
# A limit of which a design uses less than this share would cost nothing if it were looser.
_MAY_GOVERN = 0.9
# The fewest places that are tried, as a share of those that the least design uses.
_FEWEST_PLACES = 1 / 3


@dataclass(frozen=True, eq=False)
class TradeOffPoint:
    """The least design at one value of a limit.

    Attributes
    ----------
    value : float
        The drift limit as a ratio, the acceleration limit in m/s², or the most places. Of limits
        that differ by storey, it is the least.
    total, price, feasible
        Those of the design.
    places : int
        The number of places that get dampers.
    design : Design
        The checked design. If it is not feasible, it is the closest that was found.
    """

    value: float
    total: float
    price: float | None
    places: int
    feasible: bool
    design: Design = field(repr=False)


@dataclass(frozen=True, eq=False)
class TradeOff(Tabulated):
    """The least dampers at several values of one limit.

    Attributes
    ----------
    over : "drift", "acceleration" or "places"
        The limit that changes. All others stay as they are.
    points : tuple of TradeOffPoint
        By rising value.
    """

    over: str
    points: tuple[TradeOffPoint, ...]

    def tables(self) -> dict[str, Table]:
        """The trade-off as a table.

        Returns
        -------
        dict
            "points".
        """
        points, designs = self.points, [point.design for point in self.points]
        problem, totals = designs[0].problem, [point.total for point in points]
        columns: list[ColumnCells] = [
            (VARIED[self.over], [point.value for point in points]),
            (Column("Total size", problem.size_dimension, 5), [*totals]),
        ]
        if problem.catalogue or problem.objective != "size":
            columns.append((cost_column(problem), cells([*map(cost, designs)])))
        columns += [
            (Column("Places"), [point.places for point in points]),
            (Column("Limits met"), [*map(limits_met, designs)]),
            (Column("What governs"), [design.governing.label for design in designs]),
            (Column("Ratio to the limit"), cells([design.governing.ratio for design in designs])),
        ]
        notes = [basis_with_records(designs[0])]
        limits = getattr(problem, f"{self.over}_limit", None)
        if limits is not None and np.ptp(limits):
            notes.append("The limits of all storeys change by one factor. The least is shown.")
        if not all(point.feasible for point in points):
            notes.append("Where the limits are not met, the row is the closest design found.")
        if any(design.stopped for design in designs):
            notes.append("The search was stopped early, so some points are missing or too high.")
        return {"points": table_of("Trade-off", columns, notes)}


def trade_off(problem: Problem, over: str, *, points: int = 6) -> TradeOff:
    """The optimal design at several values of one limit.

    Limits go from about 0.8 to 1.3 times the problem's own. If that does not govern, they go down
    from what its design reaches, and if it cannot be met, up from there. Places go down from those
    that the design uses without `max_places`.

    Parameters
    ----------
    problem : Problem
        What to design, without a total.
    over : "drift", "acceleration" or "places"
        What to vary: `drift_limit`, `acceleration_limit` or `max_places`.
    points : int, optional
        The number of designs. There are fewer if the building has too few places.

    Returns
    -------
    TradeOff
        A checked design for each value. Limits that cannot be met are no error here.

    Examples
    --------
    >>> import dashpot as dp
    >>> frame = dp.Building([4e5] * 3, stiffness=3e8, height=3.5, damping=dp.Rayleigh(0.02))
    >>> records = dp.artificial_records(dp.Asce7Spectrum(9.8, 5.9, 8), 1, duration=10, seed=1)
    >>> curve = dp.design.trade_off(dp.design.Problem(frame, records, 0.006), "drift", points=3)
    >>> [(round(point.value, 4), point.feasible) for point in curve.points]
    [(0.0048, True), (0.006, True), (0.0072, True)]
    """
    over = checks.choice("over", over, VARIED)
    count = checks.whole_number("points", points, least=2, most=MAX_POINTS)
    if as_problem(problem).total is not None:
        raise InputError("total fixes the budget, but a trade-off finds the least one. Remove it.")
    with gathering():
        evaluator = Evaluator(replace(problem, max_places=None) if over == "places" else problem)
        first = _searched(evaluator, None)
        if over == "places":
            start, values = _numbers_of_places(problem, first, count)
        else:
            start, values = _limits(first, over, count)
        found = _walk(evaluator, over, {start: first}, values)
    # Each kind of doubt is told once, of the problem's own design if it has it.
    warn(*{c.code: c for design in (*found.values(), first) for c in design.cautions}.values())
    rows = (
        TradeOffPoint(value, d.total, d.price, _places(d), d.feasible, d)
        for value, d in sorted(found.items())
    )
    return TradeOff(over, tuple(rows))


def _places(design: Design) -> int:
    return int(np.count_nonzero(design.sizes))


def _numbers_of_places(problem: Problem, free: Design, count: int) -> tuple[float, list[float]]:
    """The most places, and all the numbers to try. The problem's own is among them."""
    candidates, used = problem._candidates, _places(free)
    fewest = int(candidates.members.max())
    most = min(max(used, fewest + count - 1), len(candidates.devices))
    fewest = max(fewest, min(most - count + 1, math.ceil(_FEWEST_PLACES * most)))
    numbers = np.unique(np.linspace(fewest, most, count).round().astype(int))
    if problem.max_places and problem.max_places < most:
        numbers[np.abs(numbers[:-1] - problem.max_places).argmin()] = problem.max_places
    return most, numbers.tolist()


def _limits(design: Design, over: str, count: int) -> tuple[float, list[float]]:
    """The problem's own limit, or else the peak that its design has, and all the limits to try."""
    limit = getattr(design.problem, f"{over}_limit")
    kinds = ("drift", "travel") if over == "drift" else (over,)
    ratios = [row.ratio for row in design.limits if row.quantity in kinds and row.level is None]
    start = float(design.acceleration.max() if limit is None else _least(design.problem, over))
    reached = max(ratios, default=1.0)
    if not math.isfinite(start * reached):
        raise UnreachableError(
            f"There is no trade-off to start from: the closest design ends in {design.governing}. "
            "Run `dashpot design` to see what blocks it."
        )
    steps = _REACH * np.arange(1, count) / (count - 1)
    if reached > 1 + design.tolerance:
        others = reached * (1 + steps)
    elif reached < _MAY_GOVERN or limit is None:
        others = reached * (1 - steps)
    else:
        tighter = max((count - 1) // 2, 1)
        others = 1 + 2 * _REACH / count * np.delete(np.arange(count) - tighter, tighter)
    return start, [start, *(float(f"{start * factor:.3g}") for factor in others)]


def _least(problem: Problem, over: str) -> float:
    """The limit that stands for those of all storeys. One that was a length does not."""
    limits: Array = getattr(problem, f"{over}_limit")
    lengths = np.isin(range(1, len(limits) + 1), problem._from_lengths if over == "drift" else ())
    return float(limits[~lengths | lengths.all()].min())


def _at(problem: Problem, over: str, value: float) -> Problem:
    """The problem with this value of the limit."""
    if over == "places":
        return replace(problem, max_places=int(value))
    if (limit := getattr(problem, f"{over}_limit")) is None:
        return replace(problem, acceleration_limit=value)
    return replace(problem, **{f"{over}_limit": limit * (value / _least(problem, over))})


def _walk(
    evaluator: Evaluator, over: str, found: dict[float, Design], values: list[float]
) -> dict[float, Design]:
    """From the one design that is `found` to those of the other values, the nearest first."""
    problem, (start,) = evaluator.problem, found
    for value in sorted({*values} - {start}, key=lambda value: abs(value - start)):
        if any(design.stopped for design in found.values()):
            break
        near = found[min(found, key=lambda other: abs(other - value))]
        evaluator = evaluator.moved_to(_at(problem, over, value))
        if over == "places" and _places(near) <= value:
            found[value] = replace(near, problem=evaluator.problem)
        elif over != "places" and value < start and not near.feasible:
            # What comes closest to one limit comes closest to a tighter one.
            found[value] = checked(evaluator, "optimal", near._proposal)
        else:
            found[value] = _searched(evaluator, near)
    # Each search is local, and a design for a tighter limit may turn out to be the better one.
    for tight, loose in pairwise(sorted(found)):
        better, worse = found[tight], found[loose]
        if better.feasible and not (worse.feasible and cost(worse) <= cost(better)):
            again = checked(evaluator.moved_to(worse.problem), "optimal", better._proposal)
            found[loose] = replace(again, stopped=worse.stopped)
    return found


def _searched(evaluator: Evaluator, near: Design | None) -> Design:
    try:
        return optimal_with(evaluator.problem, evaluator, None, near)
    except UnreachableError as error:
        closest: Design = error.closest
        return closest
