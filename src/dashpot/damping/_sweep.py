"""Modes and response as all the devices grow together."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import scipy

from dashpot._base import checks, units
from dashpot._base.arrays import Array, Values, frozen
from dashpot._base.cautions import Caution, warn
from dashpot._base.errors import InputError, NotApplicableError
from dashpot._base.tables import Column, ColumnCells, Table, Tabulated, peak_cell, table_of
from dashpot._base.words import listed
from dashpot._model.assembly import assemble
from dashpot._model.structure import Structure
from dashpot._motion.motion import Motion, Shaking, as_eccentricity
from dashpot._motion.targets import TargetSpectrum
from dashpot._solve.history.response import Response
from dashpot._solve.history.simulate import Step
from dashpot._solve.linearise import linearise, sway
from dashpot._solve.tracking import Tracks, track
from dashpot.damping import _cautions as cautions
from dashpot.damping._analysis import DirectionAnalysis, Records, Runs, each_direction
from dashpot.damping._estimate import with_common_parameters
from dashpot.damping._words import ratio_column

MAX_FACTORS = 2000
# The default factors are taken from these, ten to a decade.
_GRID = [
    float(f"{digits}e{power}")
    for power in range(-9, 6)
    for digits in (1, 1.25, 1.6, 2, 2.5, 3.2, 4, 5, 6.3, 8)
]
# They span these added ratios, if damping grew in proportion to size, and at least these factors.
# Devices that add less than the least ratio are taken to add that.
_RATIO_SPAN, _LEAST_SPAN, _LEAST_RATIO = (0.005, 1.5), (0.1, 4.0), 1e-4
# A tuned mass beyond these factors is another kind of device.
_TUNED_SPAN = (0.1, 10.0)
# Each step towards a peak costs an eigenvalue solution, so only these modes' peaks are located.
_MODES_REFINED = 10
# The relative error in the size at a peak: for the modes shown in full, and for the others.
_PRECISION = (2e-4, 5e-3)
# A gain in damping below the first is rounding, and a factor below the second is zero.
_NO_GAIN, _NO_SIZE = 1e-9, 1e-12
_PEAK_WORDS = {"critical": "reaches critical", "rising": "still rising", "none": "no gain"}


@dataclass(frozen=True, eq=False)
class Sweep(Tabulated):
    """The building with all its devices scaled by each of `factors`.

    Attributes
    ----------
    building : Building, Building3D or imported model
        The structure, with its dampers as given.
    records : tuple
        The records or pairs.
    motions : tuple
        The `record` and the `angle` of each motion. In a plane there is one for each record.
    factors : ndarray
        The factors on the sizes, in rising order.
    omega, damping_ratio : ndarray
        [factor, bare mode]: the circular frequency in rad/s, and the fraction of critical damping
        with the frame's own.
    governing_mode : mapping
        The bare mode, from 1, that governs "x" and, outside a plane, "y".
    peak_factor, peak_damping_ratio : ndarray
        For each bare mode, the factor at which its damping is largest, and that damping.
    peak_kind : tuple of str
        For each bare mode: a "peak", the first "critical" damping, the end of a range in which
        it is still "rising", or "none" if no size adds any.
    peak_drift : ndarray or None
        [factor, motion, storey], in m. It is infinite after a collapse, and None without records.
    base_shear_ratio : ndarray or None
        [factor, motion]: the peak base shear over the weight.
    roof_displacement : float or None
        The amplitude in m at which nonlinear devices were made linear, along x if they act there.
        None without any.
    """

    building: Structure = field(repr=False)
    records: tuple[Shaking, ...] = field(repr=False)
    motions: tuple[Motion, ...] = field(repr=False)
    factors: Array = field(repr=False)
    omega: Array = field(repr=False)
    damping_ratio: Array = field(repr=False)
    governing_mode: Mapping[str, int] = field(repr=False)
    peak_factor: Array
    peak_damping_ratio: Array
    peak_kind: tuple[str, ...]
    peak_drift: Array | None = field(repr=False)
    base_shear_ratio: Array | None = field(repr=False)
    roof_displacement: float | None
    _responses: tuple[Response, ...] = field(repr=False)
    _notes: tuple[str, ...] = field(repr=False)

    @property
    def period(self) -> Array:
        """The natural period 2π/ω in s: [factor, bare mode]."""
        return 2 * np.pi / self.omega

    @property
    def total(self) -> Array | None:
        """The sum of count × size at each factor, or None if the sizes differ in dimension."""
        devices = [d for d in self.building.devices if d.law.kind != "active"]
        if len({device.law.size_dimension for device in devices}) > 1:
            return None
        return self.factors * sum(device.count * device.law.size for device in devices)

    @property
    def main_modes(self) -> list[int]:
        """Up to three bare modes, from 1: those that govern, and the lowest of the others."""
        return _main_modes(self.governing_mode, len(self.peak_kind))

    def envelope(self, quantity: str, statistic: str = "max") -> Array:
        """The statistic over the records at each factor, as in `Response.envelope`.

        Parameters
        ----------
        quantity : "drift", "drift_ratio" or "shear"
            What is read.
        statistic : "max" or "mean"
            How the records are combined.

        Returns
        -------
        ndarray
            [factor, storey], in SI. It is infinite after a collapse.
        """
        if not self._responses:
            raise InputError("This sweep has no records. Give it some.")
        return np.array([run.envelope(quantity, statistic) for run in self._responses])

    def tables(self) -> dict[str, Table]:
        """The sweep as tables.

        Returns
        -------
        dict
            "modes", with records "response", and "peaks".
        """
        response = {"response": self._response_table()} if self.records else {}
        return {"modes": self._mode_table(), **response, "peaks": self._peak_table()}

    def _size_columns(self, factors: Array) -> list[ColumnCells]:
        columns: list[ColumnCells] = [(Column("Size factor", digits=3), factors.tolist())]
        if self.total is not None:
            law = next(d.law for d in self.building.devices if d.law.kind != "active")
            totals = factors * (self.total[-1] / self.factors[-1])
            columns.append((Column("Total", law.size_dimension), totals.tolist()))
        return columns

    def _mode_table(self) -> Table:
        columns = self._size_columns(self.factors)
        for mode in self.main_modes:
            periods = Column(f"Period {mode}", units.TIME), self.period[:, mode - 1].tolist()
            columns += [periods, ratio_column(f"Damping {mode}", self.damping_ratio[:, mode - 1])]
        return table_of("Modes as the devices grow", columns, list(self._notes))

    def _response_table(self) -> Table:
        columns, several = self._size_columns(self.factors), len(self.records) > 1
        for statistic in ("mean", "max") if several else ("max",):
            suffix = f", {statistic}" if several else ""
            drifts = self.envelope("drift_ratio", statistic)
            drifts = self.building.without_bearings(drifts)
            shears = self.envelope("shear", statistic)[:, 0] / _weight(self.building)
            peaks, storeys = drifts.max(axis=1), drifts.argmax(axis=1) + 1
            storeys, shears = (np.ma.masked_where(np.isinf(peaks), v) for v in (storeys, shears))
            columns += [
                (Column(f"Drift ratio{suffix}", units.PERCENT, 3), list(map(peak_cell, peaks))),
                (Column("In storey"), storeys.tolist()),
                (Column(f"Base shear / weight{suffix}", digits=3), shears.tolist()),
            ]
        note = "The largest statistic of any line, angle and position of the masses is shown."
        notes = [] if self.building.plane else [note]
        return table_of("Peak response as the devices grow", columns, notes)

    def _peak_table(self) -> Table:
        count = len(self.peak_kind)
        shown = [n for n in range(count) if n < _MODES_REFINED or n + 1 in self.main_modes]
        columns: list[ColumnCells] = [
            (Column("Bare mode"), [n + 1 for n in shown]),
            *self._size_columns(self.peak_factor[shown]),
            ratio_column("Damping", self.peak_damping_ratio[shown]),
            (Column("What happens"), [_PEAK_WORDS.get(self.peak_kind[n], "peak") for n in shown]),
        ]
        note = "A size factor of 1 is the building as given."
        return table_of("Where damping peaks", columns, [note])


@with_common_parameters
def sweep(
    building: Structure,
    records: Records = None,
    *,
    factors: Values | None = None,
    spectrum: TargetSpectrum | None = None,
    roof_displacement: float | None = None,
    step: Step = "auto",
    angles: Values | None = None,
    eccentricity: float = 0.0,
) -> Sweep:
    """Scale all the devices by each factor, on unchanged braces, and follow every bare mode.

    The peaks of the first ten modes are located between the factors (Palermo et al. 2022).
    Nonlinear devices are made linear at the same amplitude for every factor: for each mode, that
    of the direction in which it mostly moves. Actuators keep their gains.

    $parameters
    factors : list of float, optional
        The default is 0 and ten to a decade, from slight damping to past its peak.
    eccentricity : float, optional
        Accidental eccentricity, as in `simulate`. It acts on the peak response, not on the modes.

    Returns
    -------
    Sweep
        The modes and, with records, the peak response at each factor.

    Examples
    --------
    >>> import dashpot as dp
    >>> frame = dp.Building([1e5] * 5, stiffness=1e8, height=3.0)
    >>> swept = dp.damping.sweep(frame.with_dampers(dp.Viscous(c=1e6, storeys=1)))
    >>> print(f"{swept.peak_damping_ratio[0]:.1%} at {swept.peak_factor[0]:.1f} times the size")
    11.3% at 11.2 times the size
    """
    runs, eccentricity = Runs(building, records, step, angles), as_eccentricity(eccentricity)
    building = runs.building
    if all(device.law.kind == "active" for device in building.devices):
        raise NotApplicableError(
            "There are no dampers with a size to vary. Add some, or sweep a designed building."
        )
    analyses = each_direction(runs, spectrum, roof_displacement)
    governing = {analysis.direction: analysis.reference.index + 1 for analysis in analyses}
    # Directions differ only in the amplitude and frequency of their nonlinear devices.
    nonlinear = [analysis for analysis in analyses if not analysis.linear]
    tracked = nonlinear or analyses[:1]
    sizes, tracks = _tracks(analyses, tracked, factors)
    searches = [_PeakSearch(sizes, *pair) for pair in zip(tracked, tracks, strict=True)]

    shares = analyses[0].frame.modes.mass_share
    count = shares.shape[1]
    owner = shares[[analysis.axis for analysis in tracked]].argmax(axis=0)
    owner[[analysis.reference.index for analysis in tracked]] = range(len(tracked))
    main = _main_modes(governing, count)
    peaks = [searches[n].peak(mode, mode + 1 in main) for mode, n in enumerate(owner)]
    peak_factor, peak_ratio, kinds = zip(*peaks, strict=True)
    responses = []
    if runs.suite:
        scaled = [_scaled(building, factor) for factor in sizes.tolist()]
        responses = runs.simulate(scaled, outputs=["shear"], eccentricity=eccentricity)
    if fallen := [f"{sizes[n]:g}" for n, run in enumerate(responses) if run.collapsed.any()]:
        message = f"The frame collapses at a size factor of {listed(fallen)}."
        warn(Caution("collapse", f"{message} A collapse has no peaks."))
    limits = (cautions.assumed_amplitude, cautions.yielding_frame)
    warn(*(caution for analysis in analyses for limit in limits if (caution := limit(analysis))))
    notes = ["Damping includes the frame's own. At 100% or more, the mode does not vibrate."]
    notes += [analysis.amplitude_note.strip() for analysis in nonlinear]
    if not building.plane:
        notes.append(" ".join(f"Mode {n} governs along {d}." for d, n in governing.items()))
    shears = [run.peak_base_shear / _weight(building) for run in responses]
    return Sweep(
        building,
        runs.suite,
        tuple(runs.motions),
        frozen(sizes),
        frozen(np.choose(owner, [each.omega[:, :count] for each in tracks])),
        frozen(np.choose(owner, [each.damping_ratio[:, :count] for each in tracks])),
        governing,
        frozen(peak_factor),
        frozen(peak_ratio),
        kinds,
        frozen([run.peak_drift for run in responses]) if responses else None,
        frozen(shears) if responses else None,
        nonlinear[0].amplitude.roof if nonlinear else None,
        tuple(responses),
        tuple(notes),
    )


def _scaled(building: Structure, factor: float) -> Structure:
    """The building with every device scaled by `factor`. At zero it has none, and no actuator."""
    devices = building.devices if factor else ()
    return building.with_devices(device.scaled(factor) for device in devices)


def _weight(building: Structure) -> float:
    return units.GRAVITY * float(building.mass.sum())


def _main_modes(governing: Mapping[str, int], count: int) -> list[int]:
    governing_first = list(dict.fromkeys([*governing.values(), *range(1, count + 1)]))
    return sorted(governing_first[: cautions.MODES_SHOWN])


def _tracks(
    analyses: list[DirectionAnalysis], tracked: list[DirectionAnalysis], given: Values | None
) -> tuple[Array, list[Tracks]]:
    """The default factors go a decade further if a governing mode's damping is still rising."""
    damped = [analysis for analysis in analyses if analysis.kinds] or analyses
    if given is not None:
        sizes = np.atleast_1d(checks.numbers("factors", given, least=0, most=1e9))
        if sizes.ndim != 1 or not 1 <= sizes.size <= MAX_FACTORS or not sizes.any():
            raise InputError(
                f"factors must be one list of up to {MAX_FACTORS} numbers, not all zero."
            )
        trials = [np.unique(sizes)]
    elif any("tuned-mass" in analysis.kinds for analysis in analyses):
        trials = [_factors_within(*_TUNED_SPAN)]
    else:
        ratio = max(_LEAST_RATIO, *(float(abs(each.stiffness_share[0])) / 2 for each in damped))
        lowest = min(_RATIO_SPAN[0] / ratio, _LEAST_SPAN[0])
        highest = max(_RATIO_SPAN[1] / ratio, _LEAST_SPAN[1])
        trials = [_factors_within(lowest, reach * highest) for reach in (1, 10)]
    for sizes in trials:
        tracks = [track(c.building, sizes, c.drift, c.reference.shape) for c in tracked]
        by_direction = dict(zip(tracked, tracks, strict=True))
        curves = [
            by_direction.get(analysis, tracks[0]).damping_ratio[:, analysis.reference.index]
            for analysis in damped
        ]
        if all(curve.max() >= 1 or curve[-1] < curve.max() for curve in curves):
            break
    return sizes, tracks


def _factors_within(lowest: float, highest: float) -> Array:
    return np.array([0.0, *(factor for factor in _GRID if lowest <= factor <= highest)])


class _PeakSearch:
    """The tracked modes, to which points are added where a peak needs them."""

    def __init__(self, factors: Array, analysis: DirectionAnalysis, tracks: Tracks) -> None:
        self.analysis = analysis
        self.factors: list[float] = factors.tolist()
        self.omega, self.ratio = list(tracks.omega), list(tracks.damping_ratio)

    def peak(self, mode: int, main: bool) -> tuple[float, float, str]:
        """The factor, the damping ratio and the kind of a mode's peak."""
        while True:
            ratios = np.array(self.ratio)[:, mode]
            critical = bool(ratios.max() >= 1)
            best = int(np.argmax(ratios >= 1) if critical else ratios.argmax())
            if not critical and ratios[best] <= ratios[0] + _NO_GAIN and self.factors[0] == 0:
                return 0.0, float(ratios[0]), "none"
            sides = [n for n in (best - 1, best)[: 2 - critical] if 0 <= n < ratios.size - 1]
            widths = [self.factors[n + 1] - self.factors[n] for n in sides]
            narrow = max(widths, default=0) <= _PRECISION[not main] * self.factors[best]
            if narrow or (mode >= _MODES_REFINED and not main) or self.factors[best] < _NO_SIZE:
                break
            self._halve(sides[int(np.argmax(widths))])
        factor, ratio = self.factors[best], float(ratios[best])
        if critical:
            return factor, min(ratio, 1.0 if best else math.inf), "critical"
        kind = "none" if not best else "rising" if best == ratios.size - 1 else "peak"
        return factor, ratio, kind

    def _halve(self, index: int) -> None:
        """Add the point after `index`. Each mode takes the root nearest to its neighbours' mean."""
        factor = (self.factors[index] + self.factors[index + 1]) / 2
        omega = np.sqrt(self.omega[index] * self.omega[index + 1])
        ratio = (self.ratio[index] + self.ratio[index + 1]) / 2
        building, mode = self.analysis.building, self.analysis.reference
        system = assemble(_scaled(building, factor))
        strokes = sway(building, self.analysis.drift).strokes
        _, found = linearise(system, strokes, float(omega[mode.index]), mode.shape)
        distance = np.hypot(
            np.log(found.omega / omega[:, None]),
            np.log1p(np.abs(found.damping_ratio)) - np.log1p(np.abs(ratio))[:, None],
        )
        _, taken = scipy.optimize.linear_sum_assignment(distance**2)
        self.factors.insert(index + 1, factor)
        self.omega.insert(index + 1, found.omega[taken])
        self.ratio.insert(index + 1, found.damping_ratio[taken])
