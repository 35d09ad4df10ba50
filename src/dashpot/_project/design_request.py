"""The design that a project asks for."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from dashpot._base import checks
from dashpot._base.cautions import warn
from dashpot._base.errors import DashpotError, InputError, UnreachableError
from dashpot._motion.noise import KanaiTajimi
from dashpot._motion.targets import TargetSpectrum
from dashpot._project.project import ADD_RECORDS
from dashpot._project.record_checks import record_cautions
from dashpot.design import Comparison, Design, Problem, check, first_budget
from dashpot.design._compare import compare_with_progress
from dashpot.design._methods import METHODS

RUNNERS: dict[str, Callable[..., Design]] = {**METHODS, "none": check}
"""What `method` may name."""

FITTED = object()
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
    _path: Path | None = field(repr=False)
    _problem: Problem | None = field(repr=False)
    _estimates_total: bool = field(default=False, repr=False)
    _options: Mapping[str, Mapping[str, Any]] = field(default_factory=dict, repr=False)
    _spectrum: TargetSpectrum | None = field(default=None, repr=False)

    @cached_property
    def problem(self) -> Problem:
        """The problem, with the project's building, records and analysis settings."""
        with self._naming_the_file():
            if self._problem is None:
                raise InputError(f"there are no records to design for. {ADD_RECORDS}")
            if not self._estimates_total:
                return self._problem
            return replace(self._problem, total=first_budget(self._problem) or None)

    def run(self, method: str | None = None) -> Design:
        """Design as `dashpot design` does, with the method's options from the project.

        Parameters
        ----------
        method : str, optional
            A method in place of the project's. "none" only checks the limits.

        Returns
        -------
        Design
            The dampers, checked by time histories. Its cautions include those on the records.
        """
        name = self.method if method is None else _method(method, RUNNERS)
        self._warn_of_inputs(designs=name != "none")
        try:
            with self._naming_the_file():
                return self._cautioned(RUNNERS[name](self.problem, **self._options_of(name)))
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
        names = [_method(name, METHODS) for name in asked]
        self._warn_of_inputs()
        return self._compare(names, progress)

    def _compare(
        self, names: list[str], progress: Callable[[int, int, str], object], *known: Design
    ) -> Comparison:
        with self._naming_the_file():
            options = {name: self._options_of(name) for name in names}
            found = compare_with_progress(self.problem, names, options, progress, known)
        return replace(found, designs=tuple(map(self._cautioned, found.designs)))

    @cached_property
    def _record_cautions(self) -> list[str]:
        return record_cautions(self.problem.building, self.problem.records, self._spectrum)

    @cached_property
    def _earlier_design_cautions(self) -> list[str]:
        """A new design takes all of [[dampers]] as existing, also those that were to be bought."""
        given, count = self._options.get("none", {}), len(self.problem.building.dampers)
        if not given.get("to_buy") or given["unrated"] >= count:
            return []
        return [
            "The dampers of the earlier design now count as existing: they are not among those to "
            "be bought, and no capacity is checked for them. To size them again, remove their "
            f"[[dampers]] tables. If they do exist, set unrated = {count} in [design.none]."
        ]

    def _warn_of_inputs(self, *, designs: bool = True) -> None:
        """Before the search, which the user may then want to stop."""
        for caution in self._record_cautions + self._earlier_design_cautions * designs:
            warn(caution)

    def _cautioned(self, design: Design) -> Design:
        earlier = [] if design.method == "none" else self._earlier_design_cautions
        added = [text for text in (*self._record_cautions, *earlier) if text not in design.cautions]
        return replace(design, cautions=(*design.cautions, *added)) if added else design

    def _options_of(self, method: str) -> dict[str, Any]:
        options = dict(self._options.get(method, {}))
        if options.get("noise") is FITTED:
            options["noise"] = KanaiTajimi.fit(self.problem.records)
        return options

    @contextmanager
    def _naming_the_file(self) -> Iterator[None]:
        try:
            yield
        except DashpotError as error:
            if error.file is None and self._path is not None:
                error.file, error.place = self._path, "[design]"
            raise


def with_problem(request: DesignRequest, problem: Problem) -> DesignRequest:
    """The same method and options, for another problem."""
    return replace(request, _problem=problem, _estimates_total=False)


def _method(name: str, known: Iterable[str]) -> str:
    """A method's name, in any letter case and with spaces or underscores for hyphens."""
    plain = "-".join(name.lower().replace("_", " ").split()) if isinstance(name, str) else name
    return checks.choice("method", plain, known)
