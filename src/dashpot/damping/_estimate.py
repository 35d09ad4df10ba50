"""What every estimator returns, and its public form, which takes a building and its records."""

import functools
import inspect
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from dashpot._base.arrays import Array, Values, frozen
from dashpot._base.cautions import Caution, warn
from dashpot._base.docstrings import shared_parameters
from dashpot._base.tables import Column, ColumnCells, Table, Tabulated, table_of
from dashpot._base.words import named
from dashpot._model.structure import Structure
from dashpot._motion.record import Record
from dashpot._motion.targets import TargetSpectrum
from dashpot._solve.history.simulate import Step
from dashpot.damping._analysis import DirectionAnalysis, Records, Runs
from dashpot.damping._cautions import Limit
from dashpot.damping._words import DECIMALS, ratio_column

# More columns than this do not fit a terminal.
_MODES_BY_RECORD = 6
_PARAMETERS = {
    "building": "Building, Building3D or imported model\nThe structure, with its dampers.",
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
    "rms": "float, optional\nThe RMS roof displacement in m, with the devices.",
    "bare_rms": "float, optional\nThe same without the devices, in place of `rms`.",
}
with_common_parameters = shared_parameters(_PARAMETERS)
Estimator: TypeAlias = Callable[..., "Estimate"]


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
        columns: list[ColumnCells] = [(Column("Mode"), list(self.modes))]
        if self.by_record is None:
            columns.append(ratio_column("Added", self.added))
        else:
            columns = [(Column("Record"), [*(record.name for record in self.records), "Mean"])]
            by_mode = np.vstack([self.by_record, self.added]).T[:_MODES_BY_RECORD]
            columns += map(ratio_column, (f"Mode {n}" for n in self.modes), by_mode)
        notes = [self.basis, *self._negative_notes()]
        return {"added": table_of(f"Added damping by {self.method}", columns, notes)}


class Ratios(NamedTuple):
    """What a method computes. `values` are by mode or, if `by_record`, by record and then mode."""

    values: ArrayLike
    basis: str
    limits: Sequence[Limit | Caution]
    details: Mapping[str, ArrayLike] = {}
    by_record: bool = False
    why_negative: str = "by this method's measure, the devices put energy into the mode"


def name_of(method: Estimator) -> str:
    return method.__name__.replace("_", "-")


def estimate_by(method: Estimator, analysis: DirectionAnalysis, **options: Any) -> Estimate:
    """The result of a public estimator on a shared analysis, without issuing its warnings."""
    inner: Callable[..., Any] = getattr(method, "on_analysis", method)
    found: Ratios = inner(analysis, **options)
    rows = np.reshape(found.values, (len(analysis.records), -1)) if found.by_record else None
    added = frozen(np.atleast_1d(found.values) if rows is None else np.nanmean(rows, axis=0))
    cautions = [limit(analysis) if callable(limit) else limit for limit in found.limits]
    return Estimate(
        name_of(method),
        added,
        None if rows is None else frozen(rows),
        tuple(index + 1 for index in analysis.indices[: added.size]),
        found.basis,
        MappingProxyType({name: frozen(value) for name, value in found.details.items()}),
        analysis.records if found.by_record else (),
        tuple(caution for caution in cautions if caution),
        found.why_negative,
    )


def _analysed(
    building: Structure,
    records: Records = None,
    *,
    spectrum: TargetSpectrum | None = None,
    roof_displacement: float | None = None,
    step: Step = "auto",
    direction: str = "x",
    angles: Values | None = None,
) -> DirectionAnalysis:
    runs = Runs(building, records, step, angles)
    return DirectionAnalysis(runs, direction, spectrum, roof_displacement)


def estimator(*options: str) -> Callable[[Callable[..., Ratios]], Estimator]:
    """A decorator that makes a method public, as a function that warns and gives an `Estimate`.

    In place of the analysis, it takes a building, records and these `options` of `_analysed`.
    The last paragraph of the method's docstring, before any examples, describes the result.
    """
    known = inspect.signature(_analysed).parameters
    common = [known[name] for name in ("building", "records", *options)]

    def decorator(method: Callable[..., Any]) -> Estimator:
        _, *further = inspect.signature(method).parameters.values()
        signature = inspect.Signature([*common, *further], return_annotation=Estimate)

        @functools.wraps(method)
        def public(*arguments: Any, **keywords: Any) -> Estimate:
            given = signature.bind(*arguments, **keywords).arguments
            analysis = _analysed(**{name: given.pop(name) for name in known if name in given})
            estimate = estimate_by(method, analysis, **given)
            warn(*(caution.prefixed(f"{estimate.method}: ") for caution in estimate.warnings))
            return estimate

        text, *examples = inspect.cleandoc(method.__doc__ or "").partition("\n\nExamples")
        summary, _, result = text.rpartition("\n\n")
        returns = f"Returns\n-------\nEstimate\n{textwrap.indent(result, '    ')}"
        public.__doc__ = f"{summary}\n\n$parameters\n\n{returns}{''.join(examples)}"
        # Without __wrapped__, the manual does not take defaults from the other signature.
        vars(public).update(__signature__=signature, on_analysis=vars(public).pop("__wrapped__"))
        public.__annotations__ = {name: p.annotation for name, p in signature.parameters.items()}
        public.__annotations__["return"] = Estimate
        return with_common_parameters(public)

    return decorator


# For methods that take their amplitudes from the records, and those that can be given one.
from_records = estimator("step", "direction", "angles")
at_amplitude = estimator("spectrum", "roof_displacement", "step", "direction", "angles")
