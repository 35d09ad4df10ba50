"""Every estimate of the added damping, side by side."""

from collections.abc import Iterable, Mapping
from dataclasses import astuple, dataclass, field, replace
from functools import partial
from itertools import zip_longest
from types import MappingProxyType

import numpy as np

from dashpot._base import checks
from dashpot._base.arrays import Array, Values, frozen
from dashpot._base.cautions import Caution, warn
from dashpot._base.errors import ConvergenceError, NotApplicableError
from dashpot._base.tables import Column, ColumnCells, Table, Tabulated, table_of
from dashpot._model.structure import Structure
from dashpot._motion.record import Record
from dashpot._motion.targets import TargetSpectrum
from dashpot._solve.history.simulate import Step
from dashpot.damping import _energy, _lyapunov, _modal, _xu
from dashpot.damping._analysis import DirectionAnalysis, Records, Runs, each_direction
from dashpot.damping._cautions import MODES_SHOWN
from dashpot.damping._estimate import Estimate, estimate_by, name_of, with_common_parameters
from dashpot.damping._oversize import oversize_cautions
from dashpot.damping._reruns import REFERENCE, RerunError, rerun_errors, response_matching
from dashpot.damping._trust import reason, which_to_trust
from dashpot.damping._words import percent, ratio_column

# Every estimator, in the order of the table. A new one is a function and a line here.
_ESTIMATORS = (
    response_matching,
    _modal.complex_modes,
    _modal.modal_strain_energy,
    _modal.gto,
    _modal.gro,
    _modal.snap_back,
    _energy.energy_ratio,
    _xu.damping_index,
    _xu.xu_resonant,
    _xu.xu,
    _energy.dissipated_energy,
    _energy.gb50011,
    _energy.asce7,
    _lyapunov.lyapunov,
    _lyapunov.lyapunov_sdof,
    _lyapunov.lee_closed_form,
)
METHODS = {name_of(method): method for method in _ESTIMATORS}
# More columns than this do not fit a terminal.
_RECORDS_SHOWN = 7


@dataclass(frozen=True, eq=False)
class Comparison(Tabulated):
    """The damping that the devices add along one direction, by each method.

    Ratios are fractions of critical. A structure that is not plane has one comparison along x,
    which is this one, and one along y. `directions` gives both.

    Attributes
    ----------
    building : Building, Building3D or imported model
        The structure, with its dampers.
    direction : str
        "x" or "y".
    modes : tuple of int
        The bare modes of that direction, from 1, with the governing one first. All values by mode
        have this order.
    records : tuple of Record
        The ground's acceleration along that direction, in each motion that shakes it.
    methods : mapping
        Each method's `Estimate`, by name.
    skipped : mapping
        The reason for each method that does not apply.
    errors : mapping
        For each method, the bare frame's error in `peak_displacement`, `rms_displacement`,
        `peak_acceleration` and `rms_acceleration` with that damping. It is empty without records.
    inherent : ndarray
        Each mode's own ratio.
    coupling : ndarray
        The share of other modes that the devices mix into each mode.
    roof_displacement : float or None
        The amplitude in m at which nonlinear devices were made linear. None without any.
    trusted : str or None
        The name of the method to use, if there is one. `added` is its figure.
    headline : str
        That figure in words, or why there is none.
    advice : str
        Why that method is trusted, and the limits of its figure.
    verdict : str
        All of that, and why the other methods differ.
    warnings : tuple of str
        The warnings that concern this direction. Each has a `code`.
    other_warnings : tuple of str
        Those of `warnings` that concern only other methods than the trusted one.
    """

    building: Structure = field(repr=False)
    direction: str = field(repr=False)
    modes: tuple[int, ...] = field(repr=False)
    records: tuple[Record, ...] = field(repr=False)
    methods: Mapping[str, Estimate] = field(repr=False)
    skipped: Mapping[str, str] = field(repr=False)
    errors: Mapping[str, RerunError] = field(repr=False)
    inherent: Array = field(repr=False)
    coupling: Array = field(repr=False)
    roof_displacement: float | None
    trusted: str | None
    headline: str = field(repr=False)
    advice: str = field(repr=False)
    verdict: str
    warnings: tuple[Caution, ...] = field(repr=False)
    other_warnings: tuple[Caution, ...] = field(repr=False)
    _others: tuple["Comparison", ...] = field(default=(), repr=False)

    @property
    def added(self) -> float | None:
        """The one figure to use: the trusted method's ratio in the governing mode, if any."""
        return None if self.trusted is None else float(self.methods[self.trusted].added[0])

    @property
    def directions(self) -> Mapping[str, "Comparison"]:
        """The comparison of each direction alone: "x" and, outside a plane, "y"."""
        return {part.direction: part for part in (replace(self, _others=()), *self._others)}

    @property
    def difference(self) -> Mapping[str, float]:
        """Each method's ratio less that of response-matching. It is empty without that method."""
        if REFERENCE not in self.methods:
            return {}
        reference = self.methods[REFERENCE].added[0]
        return {name: float(row.added[0] - reference) for name, row in self.methods.items()}

    @property
    def reasons(self) -> Mapping[str, str]:
        """How each method differs from the trusted one, and why."""
        trusted = self.methods.get(self.trusted or "")
        return {name: reason(estimate, trusted) for name, estimate in self.methods.items()}

    def tables(self) -> dict[str, Table]:
        """The comparison as tables.

        Returns
        -------
        dict
            "summary", "records", "reruns" and "skipped" where they have rows, and "trust". Those
            along y follow, with keys that end in "_y".
        """
        named = Column("Method")
        why = Column("Why it differs" if self.trusted else "What it assumes")
        tables = {
            "summary": self._summary(),
            "records": self._by_record(),
            "reruns": self._reruns(),
            "skipped": Table("Skipped", [named, Column("Why")], list(self.skipped.items())),
            "trust": Table("Which to trust", [named, why], [*self.reasons.items()], [self.verdict]),
        }
        along = "" if self.building.plane else f", along {self.direction}"
        tables = {
            key: replace(table, title=table.title + along)
            for key, table in tables.items()
            if table.rows or key == "trust"
        }
        for other in self._others:
            tables |= {f"{key}_{other.direction}": table for key, table in other.tables().items()}
        return tables

    def _summary(self) -> Table:
        modes, estimates = self.modes[:MODES_SHOWN], self.methods.values()
        columns: list[ColumnCells] = [(Column("Method"), list(self.methods))]
        by_mode = zip_longest(*(estimate.added for estimate in estimates), fillvalue=np.nan)
        columns += map(ratio_column, (f"Mode {n}" for n in modes), by_mode)
        notes = [
            f"The frame's own damping, {percent(self.inherent[0])} in mode {modes[0]}, is not "
            f"included. The devices mix {percent(self.coupling[0], 2)} of other modes into that "
            "mode. Classical damping mixes none."
        ]
        if difference := self.difference:
            columns.append(ratio_column("Difference", np.round([*difference.values()], 4), 2))
            notes.append(
                f"The difference is mode {modes[0]} less {REFERENCE}, in percentage points."
            )
        if not self.building.plane:
            notes.append(
                f"These are the modes that move along {self.direction}, with the governing one "
                "first. The masses are where they are given, without accidental eccentricity."
            )
        codes = (", ".join(caution.code for caution in each.warnings) for each in estimates)
        notes += [note for each in estimates for note in each._negative_notes(len(modes))]
        return table_of("Added damping", [*columns, (Column("Warnings"), list(codes))], notes)

    def _by_record(self) -> Table:
        few = len(self.records) <= _RECORDS_SHOWN
        names = [record.name for record in self.records] if few else ["Least", "Median", "Most"]
        governing = {
            name: rows[:, 0] if few else np.nanquantile(rows[:, 0], [0, 0.5, 1])
            for name, estimate in self.methods.items()
            if (rows := estimate.by_record) is not None and len(self.records) > 1
        }
        ratios = map(ratio_column, names, zip(*governing.values(), strict=True))
        title = f"Added damping in mode {self.modes[0]}, by record"
        return table_of(title, [(Column("Method"), list(governing)), *ratios])

    def _reruns(self) -> Table:
        titles = ["Peak displacement", "RMS displacement", "Peak acceleration", "RMS acceleration"]
        errors = np.round([astuple(error) for error in self.errors.values()], 3).T
        ratios = map(partial(ratio_column, digits=2), titles, errors)
        elastic = ["The frame is kept elastic on both sides."] if self.building.yields else []
        return table_of(
            "Error at the roof when the bare frame is rerun with each method's damping",
            [(Column("Method"), list(self.errors)), *ratios],
            ["Below zero, the method overstates what the devices do.", *elastic],
        )


@with_common_parameters
def compare(
    building: Structure,
    records: Records = None,
    *,
    spectrum: TargetSpectrum | None = None,
    roof_displacement: float | None = None,
    step: Step = "auto",
    methods: Iterable[str] | None = None,
    angles: Values | None = None,
) -> Comparison:
    """The damping that the devices add by every method that applies, and the figure to use.

    Outside a plane, each direction has its own governing mode. A pair serves both directions at
    every angle, and a single record serves the directions within 45° of it.

    $parameters
    methods : list of str, optional
        Only these methods, such as "complex-modes". The default is all.

    Returns
    -------
    Comparison
        That along x. Its `directions` has that along y too.

    Examples
    --------
    >>> import dashpot as dp
    >>> frame = dp.Building([4e5] * 3, stiffness=3e8, height=3.5, damping=dp.Rayleigh(0.02))
    >>> found = dp.damping.compare(frame.with_dampers(dp.Viscous(c=4e6)), methods=["complex-modes"])
    >>> print(found.headline)
    The devices add 8.13% to the first mode's own 2.00%. This is by complex-modes.
    """
    asked = [methods] if isinstance(methods, str) else list(methods or METHODS)
    wanted = {checks.choice("methods", name, METHODS) for name in asked}
    runs = Runs(building, records, step, angles)
    analyses = each_direction(runs, spectrum, roof_displacement)
    parts = [replace(_compare_along(each, wanted), building=building) for each in analyses]
    warn(*(caution for part in parts for caution in part.warnings))
    return replace(parts[0], _others=tuple(parts[1:]))


def _compare_along(analysis: DirectionAnalysis, wanted: set[str]) -> Comparison:
    # This runs the building itself, which must converge. A method's own model of it may fail.
    has_peaks = bool(analysis.records) and not (analysis.collapsed_under or analysis.locked_under)
    estimates, skipped = {}, {}
    for name in filter(wanted.__contains__, METHODS):
        try:
            estimates[name] = estimate_by(METHODS[name], analysis)
        except (NotApplicableError, ConvergenceError) as error:
            skipped[name] = str(error)
    errors = rerun_errors(analysis, estimates) if has_peaks else {}
    trust = which_to_trust(analysis, estimates, skipped, errors)
    # Each caution is given once, with the methods that it concerns.
    grouped = {}
    for caution in dict.fromkeys(each for found in estimates.values() for each in found.warnings):
        names = [name for name, estimate in estimates.items() if caution in estimate.warnings]
        methods = "every method" if len(names) == len(estimates) > 1 else ", ".join(names)
        message = f"{caution} This concerns {methods}{analysis.along}."
        grouped[Caution(caution.code, message)] = names
    return Comparison(
        analysis.building,
        analysis.direction,
        tuple(index + 1 for index in analysis.indices),
        analysis.records,
        MappingProxyType(estimates),
        MappingProxyType(skipped),
        MappingProxyType(errors),
        frozen(analysis.modes.damping_ratio),
        frozen(analysis.coupling),
        None if analysis.linear else analysis.amplitude.roof,
        *trust,
        (*oversize_cautions(analysis.damped_modes, analysis.axis), *grouped),
        tuple(caution for caution, names in grouped.items() if trust.trusted not in names),
    )
