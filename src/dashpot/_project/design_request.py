"""The design that a project asks for."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from dashpot._base import checks
from dashpot._base.cautions import Caution, warn
from dashpot._base.errors import InputError, UnreachableError
from dashpot._model.structure import Structure
from dashpot._motion.noise import KanaiTajimi
from dashpot._project.context import Context, word
from dashpot._project.proved_design import ProvedDesigns, design_of
from dashpot._project.record_checks import ADD_RECORDS, record_cautions
from dashpot._project.store import Store
from dashpot.design import Comparison, Design, Problem, TradeOff, check, first_budget, trade_off
from dashpot.design._compare import compare_with_progress
from dashpot.design._methods import METHODS
from dashpot.design._trade_off import MAX_POINTS, VARIED
from dashpot.design._verdict import check_rated

METHOD_NAMES = (*METHODS, "none")
"""What `method` may name."""

FITTED = "fitted"
"""Stands for Kanai-Tajimi noise that is fitted to the records when the method runs."""


@dataclass(frozen=True, eq=False)
class DesignRequest:
    """A project's [design] table.

    Attributes
    ----------
    method : str
        The method that `run` uses by default. "none" only checks the limits.
    """

    method: str
    _problem: Problem | None = field(repr=False)
    _context: Context = field(repr=False)
    _estimates_total: bool = field(default=False, repr=False)
    _options: Mapping[str, Mapping[str, Any]] = field(default_factory=dict, repr=False)
    # Whether each of the building's dampers is to be bought. None if the file does not say.
    _new: tuple[bool, ...] | None = field(default=None, repr=False)
    _designed_by: str = field(default="optimal", repr=False)

    @cached_property
    def problem(self) -> Problem:
        """The problem, with the project's building, records and analysis settings."""
        problem = self.stated_problem
        if not self._estimates_total:
            return problem
        with self._context.at("[design]"):
            return replace(problem, total=first_budget(problem) or None)

    def run(self, method: str | None = None) -> Design:
        """Design as `dashpot design` does, with the method's options from the project.

        After `dashpot design --verify` on the same problem, the dampers are those that it chose.

        Parameters
        ----------
        method : str, optional
            A method in place of the project's. "none" only checks the limits.

        Returns
        -------
        Design
            The dampers, checked by time histories. Its cautions include those on the records.
        """
        name = self.method_named(method)
        if name != "none" and (choice := self.proved_designs.latest(method and name)):
            return self.as_chosen(choice)
        return self.anew(name)

    def anew(self, name: str) -> Design:
        """Internal: as `run` with this method, whatever has been stored."""
        # Before the search, which the user may then want to stop.
        warn(*self._input_cautions(designs=name != "none"))
        try:
            with self._context.at("[design]"):
                if name == "none":
                    return self._cautioned(checked(self.problem, self._new))
                return self._cautioned(METHODS[name](self.problem, **self._options_of(name)))
        except UnreachableError as error:
            if error.closest is not None:
                warn(*error.closest.cautions)
                error.closest = self._cautioned(error.closest)
            raise

    def compare(
        self,
        methods: Iterable[str] | None = None,
        *,
        progress: Callable[[int, int, str], object] = lambda *_: None,
    ) -> Comparison:
        """Design by several methods as `dashpot compare` does, each with its options.

        Parameters
        ----------
        methods : list of str, optional
            The methods to compare. The default is all.
        progress : callable, optional
            Called before each method with the number done, the number of all, and its name.

        Returns
        -------
        Comparison
            The designs, and why any method was skipped.
        """
        asked = METHODS if methods is None else [methods] if isinstance(methods, str) else methods
        names = [word("method", name, METHODS) for name in asked]
        warn(*self._input_cautions(designs=True))
        return self.compared(names, progress)

    def trade_off(self, over: str, *, points: int = 6) -> TradeOff:
        """The optimal design at several values of one limit, as `dashpot trade-off` finds it.

        Parameters
        ----------
        over, points
            As in `dashpot.design.trade_off`.

        Returns
        -------
        TradeOff
            A checked design for each value.
        """
        over = word("over", over, VARIED)
        points = checks.whole_number("points", points, least=2, most=MAX_POINTS)
        warn(*self._input_cautions(designs=True))
        with self._context.at("[design]"):
            return trade_off(self.problem, over, points=points)

    def compared(
        self, methods: list[str], progress: Callable[[int, int, str], object], *known: Design
    ) -> Comparison:
        """Internal: the designs of these methods. Those that are `known` are not made again."""
        with self._context.at("[design]"):
            options = {name: self._options_of(name) for name in methods}
            found = compare_with_progress(self.problem, methods, options, progress, known)
        return replace(found, designs=tuple(map(self._cautioned, found.designs)))

    @property
    def stated_problem(self) -> Problem:
        """Internal: the problem without an estimate of its total, which takes analyses."""
        if self._problem is None:
            with self._context.at("[design]"):
                raise InputError(f"there are no records to design for. {ADD_RECORDS}")
        return self._problem

    def method_named(self, method: str | None) -> str:
        """Internal: the method that the user asked for, or else the project's."""
        return self.method if method is None else word("method", method, METHOD_NAMES)

    @property
    def proved_designs(self) -> ProvedDesigns:
        """Internal: what `design --verify` has chosen for this problem, method and options."""
        settings = self.method, self._options
        return ProvedDesigns(Store(self._context.folders), self.problem, settings)

    def as_chosen(self, choice: dict[str, Any]) -> Design:
        """Internal: one of `proved_designs`, with Dashpot's own peaks."""
        with self._context.at("[design]"):
            design = self._cautioned(design_of(self.problem, choice))
        warn(*design.cautions)
        return design

    def with_problem(self, problem: Problem) -> "DesignRequest":
        """Internal: the same method and options, for another problem of the same building."""
        return replace(self, _problem=problem, _estimates_total=False)

    def as_check(self, building: Structure, new: tuple[bool, ...]) -> "DesignRequest":
        """Internal: the same limits, to be checked in a building whose dampers are `new` or not."""
        problem = replace(self.stated_problem, building=building)
        return replace(self, method="none", _problem=problem, _estimates_total=False, _new=new)

    def as_design(self, building: Structure) -> "DesignRequest":
        """Internal: the same limits, to be designed for in a building whose dampers all exist."""
        method = self._designed_by if self.method == "none" else self.method
        problem = replace(self.stated_problem, building=building)
        return replace(self, method=method, _problem=problem, _new=None)

    @cached_property
    def _record_cautions(self) -> list[Caution]:
        return record_cautions(self.problem.building, self.problem.records, self._context.spectrum)

    def _input_cautions(self, *, designs: bool) -> list[Caution]:
        """A design takes all of [[dampers]] as existing, also those that were to be bought."""
        if not designs or not any(self._new or ()):
            return self._record_cautions
        message = (
            "The dampers with new = true now count as existing: they are not among those to be "
            "bought, and no capacity is checked for them. To size them again, remove their "
            "[[dampers]] tables. If they do exist, set new = false in those tables."
        )
        return [*self._record_cautions, Caution("new-taken-as-existing", message)]

    def _cautioned(self, design: Design) -> Design:
        known = {caution.code for caution in design.cautions}
        cautions = self._input_cautions(designs=design.method != "none")
        added = [caution for caution in cautions if caution.code not in known]
        return replace(design, cautions=(*design.cautions, *added)) if added else design

    def _options_of(self, method: str) -> dict[str, Any]:
        options = dict(self._options.get(method, {}))
        if options.get("noise") == FITTED:
            options["noise"] = KanaiTajimi.fit(self.problem.records)
        return options


def checked(problem: Problem, new: tuple[bool, ...] | None) -> Design:
    """A check in which capacities apply to the `new` dampers, or to all if that is None."""
    return check(problem) if new is None else check_rated(problem, new, to_buy=True)
