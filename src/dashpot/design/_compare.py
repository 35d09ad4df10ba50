"""Every method on one problem."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from dashpot._base import checks, units
from dashpot._base.cautions import gathering, warn
from dashpot._base.errors import ConvergenceError, InputError, NotApplicableError, UnreachableError
from dashpot._base.tables import Cell, Column, Table, Tabulated, table_of
from dashpot._model.place import location_columns
from dashpot.design._evaluator import Evaluator
from dashpot.design._limits import FEASIBLE
from dashpot.design._methods import METHODS
from dashpot.design._methods.optimal import optimal_with
from dashpot.design._problem import Problem
from dashpot.design._result import Design, basis_with_records, limits_met
from dashpot.design._schedule import cells

# The errors with which a method ends when it cannot serve a valid problem.
_NO_DESIGN = (NotApplicableError, UnreachableError, ConvergenceError)
_DRIFTS = ("drift", "travel", "ductility")
# Costs within this factor are equal, to the accuracy of the analyses.
_EQUAL_COST = 1.001


@dataclass(frozen=True, eq=False)
class Comparison(Tabulated):
    """The designs of several methods for one problem.

    Attributes
    ----------
    problem : Problem
        What was solved.
    designs : tuple of Design
        Those of the methods that served the problem.
    skipped : dict
        For each of the other methods, why it gave no design.
    """

    problem: Problem = field(repr=False)
    designs: tuple[Design, ...]
    skipped: Mapping[str, str]

    @property
    def best(self) -> Design | None:
        """The best design that meets the limits, or spends the total. None if there is none.

        A method that changes the problem, as mass-proportional does, is not ranked.
        """
        return min((d for d in self.designs if is_ranked(d, self.problem)), key=_rank, default=None)

    def tables(self) -> dict[str, Table]:
        """The comparison as tables.

        Returns
        -------
        dict
            "summary", "sizes" and, if a method was skipped, "skipped".
        """
        sizes, dimension = location_columns(self.designs[0].places), self.problem.size_dimension
        sizes += [(Column(d.method, dimension), cells(d.sizes)) for d in self.designs]
        tables = {"summary": self._summary_table(), "sizes": table_of("Size per damper", sizes)}
        if self.skipped:
            rows = [[method, why] for method, why in self.skipped.items()]
            tables["skipped"] = Table("Skipped", [Column("Method"), Column("Why")], rows)
        return tables

    def _summary_table(self) -> Table:
        problem, designs = self.problem, self.designs
        costs = [cost(design) if is_ranked(design, problem) else None for design in designs]
        best = min(filter(None, costs), default=None)
        over_best = [round(c / best - 1, 3) if c and best else None for c in costs]
        accelerations = [design.acceleration.max() for design in designs]
        budget, peak_force = problem.total is not None, problem.objective == "peak-force"
        columns: list[tuple[Column, list[Cell]]] = [
            (Column("Method"), [design.method for design in designs]),
            (Column("Total size", problem.size_dimension, 5), [d.total for d in designs]),
            (Column("Total force", units.FORCE), cells([d.total_force for d in designs])),
            (Column("Largest force", units.FORCE), cells(costs if peak_force else None)),
            (Column("Price"), [design.price for design in designs]),
            (Column("Ratio to drift limit"), cells([_drift_over_limit(d) for d in designs])),
            (Column("Over the best", units.PERCENT, 2), cells(over_best)),
            (Column("Acceleration", units.ACCELERATION, 3), cells(accelerations)),
            (Column("Limits met"), [*map(limits_met, designs)]),
        ]
        by = cost_column(problem).title.lower()
        notes = [basis_with_records(designs[0]), f'"Over the best" is by {by}.']
        notes += [
            f"{design.method} anchors its dampers to the ground, so its sizes do not compare."
            for design in designs
            if design.problem is not problem
        ]
        noted = [(note, d.method) for d in designs if d.problem is problem for note in d.notes]
        for note in dict(noted):
            notes.append(f"{', '.join(m for n, m in noted if n == note)}: {note}")
        return table_of(f"Methods at equal {'budget' if budget else 'performance'}", columns, notes)


def compare(
    problem: Problem,
    *,
    methods: Iterable[str] | None = None,
    options: Mapping[str, Mapping[str, Any]] | None = None,
) -> Comparison:
    """Design by several methods, at equal performance or at the problem's total.

    A method that cannot serve the problem, or cannot meet its limits, is skipped. If all are, the
    first one's error is raised. Only the best design's cautions are issued as warnings.

    Parameters
    ----------
    problem : Problem
        What to design.
    methods : list of str, optional
        Names such as "fully-stressed". The default is all.
    options : dict, optional
        Each method's own by its name, as in {"lqr": {"reduction": "truncation"}}.

    Returns
    -------
    Comparison
        The designs, and why the other methods were skipped.

    Examples
    --------
    >>> import dashpot as dp
    >>> frame = dp.Building([4e5] * 3, stiffness=3e8, height=3.5, damping=dp.Rayleigh(0.02))
    >>> records = dp.artificial_records(dp.Asce7Spectrum(9.8, 5.9, 8), 1, duration=10, seed=1)
    >>> problem = dp.design.Problem(frame, records, drift_limit=0.006)
    >>> dp.design.compare(problem, methods=["uniform", "fully-stressed"]).best.method
    'fully-stressed'
    """
    return compare_with_progress(problem, methods, options or {}, lambda *_: None)


def compare_with_progress(
    problem: Problem,
    methods: Iterable[str] | None,
    options: Mapping[str, Mapping[str, Any]],
    progress: Callable[[int, int, str], object],
    known: Iterable[Design] = (),
) -> Comparison:
    """As `compare`. Before each method, `progress` gets the number done, of all, and its name.

    The `known` designs of this problem are not made again.
    """
    asked = METHODS if methods is None else [methods] if isinstance(methods, str) else methods
    names = list(dict.fromkeys(checks.choice("methods", name, METHODS) for name in asked))
    if not names:
        raise InputError("methods is empty. Name at least one, or leave it out for all.")
    for name, given in options.items():
        taken = list(inspect.signature(METHODS[checks.choice("options", name, METHODS)]).parameters)
        for key in given:
            if key not in taken[1:]:
                remedy = checks.suggestion(key, taken[1:]) if taken[1:] else "It takes none."
                raise InputError(f"{name} has no option {key!r:.60}. {remedy}")
    made = {design.method: design for design in known}
    designs: dict[str, Design] = {}
    errors: dict[str, Exception] = {}
    for done, name in enumerate(names):
        progress(done, len(names), name)
        try:
            with gathering():
                designs[name] = made.get(name) or METHODS[name](problem, **options.get(name, {}))
        except _NO_DESIGN as error:
            errors[name] = error
        if stopped := name in designs and designs[name].stopped:
            break
    if not designs:
        raise errors[names[0]]
    best, optimum = Comparison(problem, tuple(designs.values()), {}).best, designs.get("optimal")
    # A search that ended in a poorer local optimum than another method's goes on from there.
    as_good = best and optimum and _rank(optimum) <= (_rank(best)[0], _EQUAL_COST * cost(best))
    if best and "optimal" in names and not (stopped or as_good):
        designs["optimal"] = _improved(problem, best)
    not_run = "The comparison was stopped before this method."
    skipped = {name: str(errors.get(name, not_run)) for name in names if name not in designs}
    comparison = Comparison(problem, tuple(designs[n] for n in names if n in designs), skipped)
    warn(*comparison.best.cautions if comparison.best else ())
    return comparison


@gathering()
def _improved(problem: Problem, other: Design) -> Design:
    """The better of another method's design and the optimum that a descent reaches from it."""
    note = f"The best design found is {other.method}'s."
    adopted = replace(other, method="optimal", notes=(note,))
    try:
        return min(optimal_with(problem, Evaluator(problem), 1, other), adopted, key=_rank)
    except _NO_DESIGN:
        return adopted


def _drift_over_limit(design: Design) -> float:
    """The largest drift over its limit, at any level. A limit on ductility is one on drift."""
    return max(limit.ratio for limit in design.limits if limit.quantity in _DRIFTS)


def cost(design: Design) -> float:
    """What the problem asks to have least of."""
    problem = design.problem
    if problem.total is not None:
        return _drift_over_limit(design)
    if design.price is not None:
        return design.price
    if problem.objective == "peak-force":
        return max((row.force for row in design.schedule if row.added), default=0.0)
    return design.total_force if problem.objective == "force" else design.total


def cost_column(problem: Problem) -> Column:
    """The name and the dimension of `cost`."""
    if problem.total is not None:
        return Column("Ratio to drift limit")
    if problem.catalogue:
        return Column("Price")
    if problem.objective == "size":
        return Column("Total size", problem.size_dimension, 5)
    forces = {"force": "Total force", "peak-force": "Largest force per damper"}
    return Column(forces[problem.objective], units.FORCE)


def _rank(design: Design) -> tuple[bool, float]:
    """Whether a limit is exceeded, then the cost. With a budget, drift is the cost and no limit."""
    if design.problem.total is None:
        return not design.feasible, cost(design)
    others = [limit.ratio for limit in design.limits if limit.quantity not in _DRIFTS]
    return max(others, default=0) > FEASIBLE, cost(design)


def is_ranked(design: Design, problem: Problem) -> bool:
    """Whether a design solves this very problem, and so can be compared by its cost."""
    return design.problem is problem and (design.feasible or problem.total is not None)
