"""What every estimator returns, and its public form, which takes a building and its records."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any, Protocol, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike

from dashpot._base.arrays import Array, Values, frozen
from dashpot._base.cautions import Caution, warn
from dashpot._base.docstrings import shared_parameters
from dashpot._base.tables import Cell, Column, Table, Tabulated
from dashpot._base.words import named
from dashpot._model.structure import Structure
from dashpot._motion.record import Record
from dashpot._motion.targets import TargetSpectrum
from dashpot._solve.history.simulate import Step
from dashpot.damping._analysis import DirectionAnalysis, Records, Runs
from dashpot.damping._words import DECIMALS, percent_column, shown

# More columns than this do not fit a terminal.
_MODES_BY_RECORD = 6
_PARAMETERS = {
    "building": "Building or Building3D\nThe structure, with its dampers.",
    "records": "Record, RecordPair or list of them, optional\nThe ground motions.",
    "spectrum": "Asce7Spectrum, Ec8Spectrum or other target, optional\n"
    "The target spectrum, which can set the amplitude of nonlinear devices.",
    "roof_displacement": "float, optional\n"
    "The amplitude in m at which nonlinear devices are made linear. The default is the mean\n"
    "peak under the records, or else the peak that the target spectrum gives, or else a\n"
    "largest drift ratio of 1%.",
    "step": '"auto", float or list of float, optional\nThe time step in s, as in `simulate`.',
    "direction": '"x" or "y", optional\n'
    "The estimate is for the bare mode with the largest effective mass along it.",
    "angles": "list of float, optional\nThe records' angles in degrees, as in `simulate`.",
}
with_common_parameters = shared_parameters(_PARAMETERS)


@dataclass(frozen=True, eq=False)
class Estimate(Tabulated):
    """The damping that the devices add by one method, as a fraction of critical.

    Attributes
    ----------
    method : str
        The method's name, such as "energy-ratio".
    added : ndarray
        The ratio for each of `modes`, without the frame's own. It is the mean of `by_record`.
    by_record : ndarray or None
        [record, mode], or None if the method has no value for each record. A record without a
        result has NaN, and is left out of the mean.
    modes : tuple of int
        The bare modes, from 1, as far as the method goes. The governing one is first. In a plane
        building they are 1, 2, 3 and so on.
    basis : str
        What the method assumes here.
    details : mapping
        The method's intermediate values by name, in SI.
    records : tuple of Record
        For each row of `by_record`, the ground's acceleration along the direction.
    warnings : tuple of str
        Each way in which the method is outside its range. Each has a `code`.
    """

    method: str
    added: Array
    by_record: Array | None = field(repr=False)
    modes: tuple[int, ...] = field(repr=False)
    basis: str = field(repr=False)
    details: Mapping[str, Array] = field(repr=False)
    records: tuple[Record, ...] = field(repr=False)
    warnings: tuple[Caution, ...] = field(repr=False)
    _why_negative: str = field(repr=False)

    def _negative_notes(self, count: int | None = None) -> list[str]:
        """Why some of the first `count` values are below zero, if any is."""
        below = np.array(self.modes[:count])[self.added[:count].round(DECIMALS) < 0]
        if not below.size:
            return []
        return [f"{self.method} is below zero in {named('mode', below)}: {self._why_negative}."]

    def tables(self) -> dict[str, Table]:
        """The estimate as a table.

        Returns
        -------
        dict
            "added".
        """
        title, notes = f"Added damping by {self.method}", [self.basis, *self._negative_notes()]
        rows: list[list[Cell]]
        if self.by_record is None:
            columns = [Column("Mode"), percent_column("Added")]
            rows = [[n, shown(ratio)] for n, ratio in zip(self.modes, self.added, strict=True)]
        else:
            modes = self.modes[:_MODES_BY_RECORD]
            columns = [Column("Record"), *(percent_column(f"Mode {n}") for n in modes)]
            names = [*(record.name for record in self.records), "Mean"]
            values = np.vstack([self.by_record, self.added])[:, : len(modes)]
            rows = [[name, *map(shown, row)] for name, row in zip(names, values, strict=True)]
        return {"added": Table(title, columns, rows, notes)}


def estimate_of(
    analysis: DirectionAnalysis,
    method: str,
    values: ArrayLike,
    basis: str,
    cautions: Iterable[Caution | None],
    *,
    by_record: bool = False,
    why_negative: str = "by this method's measure, the devices put energy into the mode",
    **details: ArrayLike,
) -> Estimate:
    """`values` are by mode or, if `by_record`, by record and then by mode."""
    rows = frozen(np.reshape(values, (len(analysis.records), -1))) if by_record else None
    added = frozen(np.atleast_1d(values) if rows is None else np.nanmean(rows, axis=0))
    return Estimate(
        method,
        added,
        rows,
        tuple(index + 1 for index in analysis.indices[: added.size]),
        basis,
        MappingProxyType({name: frozen(value) for name, value in details.items()}),
        analysis.records if by_record else (),
        tuple(caution for caution in cautions if caution),
        why_negative,
    )


Method: TypeAlias = Callable[[DirectionAnalysis], Estimate]


class Estimator(Protocol):
    """A method as users call it. `estimate` is the method itself, which issues no warnings."""

    estimate: Method

    def __call__(
        self, building: Structure, records: Records = None, **options: Any
    ) -> Estimate: ...


def warned(estimate: Estimate) -> Estimate:
    """Issue an estimate's warnings, and return it."""
    warn(*(caution.prefixed(f"{estimate.method}: ") for caution in estimate.warnings))
    return estimate


def at_amplitude(method: Method) -> Estimator:
    """For a method that makes nonlinear devices linear at one amplitude."""

    def function(
        building: Structure,
        records: Records = None,
        *,
        spectrum: TargetSpectrum | None = None,
        roof_displacement: float | None = None,
        step: Step = "auto",
        direction: str = "x",
        angles: Values | None = None,
    ) -> Estimate:
        runs = Runs(building, records, step, angles)
        return warned(method(DirectionAnalysis(runs, direction, spectrum, roof_displacement)))

    return _named_after(method, function)


def from_records(method: Method) -> Estimator:
    """For a method that takes its amplitudes from the records."""

    def function(
        building: Structure,
        records: Records = None,
        *,
        step: Step = "auto",
        direction: str = "x",
        angles: Values | None = None,
    ) -> Estimate:
        return warned(method(DirectionAnalysis(Runs(building, records, step, angles), direction)))

    return _named_after(method, function)


def _named_after(method: Method, function: Callable[..., Estimate]) -> Estimator:
    # functools.wraps would also show the method's signature, which users cannot call.
    for name in ("__module__", "__name__", "__qualname__", "__doc__"):
        setattr(function, name, getattr(method, name))
    estimator = cast(Estimator, with_common_parameters(function))
    estimator.estimate = method
    return estimator
