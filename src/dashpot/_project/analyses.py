"""What OpenSees has found for a suite of records, and its peaks in place of Dashpot's."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from dashpot._base.arrays import Array, frozen
from dashpot._base.words import listed
from dashpot._model.outputs import Output
from dashpot._opensees.runs import OF_DEVICES, Index, Suite
from dashpot._opensees.worker.dampers import Data
from dashpot._project.verification_format_1 import Envelopes
from dashpot._solve.history.response import Response, output_of

# Each value of a response that OpenSees gives, and the name that it is stored under.
_STORED_AS = {"drift": "drift_ratio"} | {
    name: name for name in ("residual_drift", "acceleration", "shear", *OF_DEVICES)
}


@dataclass(frozen=True, eq=False)
class SuiteResults:
    """What OpenSees has found for a suite so far, in SI. A collapse is infinite.

    Quantities are "drift", "drift_ratio", "ductility", "residual_drift" (a length), "acceleration",
    "shear" (at the base), "force", "stroke" and "device_velocity".
    """

    suite: Suite
    analyses: Mapping[Index, Data] = field(repr=False)
    # What a file of format 1 says of this very suite. It has no single analyses.
    earlier: Envelopes = field(default=Envelopes({}), repr=False)

    @property
    def ran(self) -> NDArray[np.bool_]:
        """[condition, record]: whether the analysis has a result."""
        ran = np.zeros(self.suite.shape, dtype=np.bool_)
        for index in self._with_peaks:
            ran[index] = True
        return ran

    @property
    def errors(self) -> list[str]:
        """Why analyses did not converge. Those count as not run."""
        return [each["error"] for each in self.analyses.values() if "error" in each]

    def storeys(self, quantity: str) -> NDArray[np.intp] | None:
        """The storey of each row of `peaks`, from 0. None if the rows are the devices."""
        if quantity in OF_DEVICES:
            return None
        each_storey = range(1 if quantity == "shear" else self.suite.building.storeys)
        stored = (each["storeys"].get(quantity) for each in self._with_peaks.values())
        return np.array(next(filter(None, stored), each_storey), dtype=np.intp)

    def peaks(self, quantity: str) -> Array:
        """[condition, record, row]. NaN marks what was not run."""
        storeys, suite = self.storeys(quantity), self.suite
        count = len(suite.building.devices if storeys is None else storeys)
        rows = suite.dampers.order if storeys is None else range(count)
        peaks = np.full((*suite.shape, count), np.nan)
        for index, each in self._with_peaks.items():
            if quantity in each["peaks"]:
                peaks[index] = 0
                peaks[index][list(rows)] = each["peaks"][quantity]
        return peaks

    @property
    def drift_ratio_by_motion(self) -> Array:
        """The largest outside bearings, as `Response.motions`. NaN if not run."""
        suite, storeys = self.suite, self.storeys("drift_ratio")
        largest = suite.building.without_bearings(self.peaks("drift_ratio"), storeys).max(axis=-1)
        # Conditions run through the angles for each position of the masses.
        found = largest.reshape(-1, len(suite.angles), len(suite.records)).max(axis=0).T.ravel()
        earlier = self.earlier.values.get(("by_motion", "max"), np.nan)
        return np.where(np.isnan(found), earlier, found)

    @property
    def _with_peaks(self) -> dict[Index, Data]:
        return {index: each for index, each in self.analyses.items() if "peaks" in each}


def with_peaks_of(ours: Response, stored: SuiteResults) -> Response:
    """`ours` is the same suite in Dashpot, whose peaks stand in for analyses that were not run.

    What OpenSees does not give stays Dashpot's, or is NaN if the script leaves its linear range.
    """
    ran = stored.ran[..., None]
    if not (ran.any() or stored.earlier.values):
        return ours
    values, faithful = {}, not ours.building.estimated
    for name, own_peaks in ours._values.items():
        estimate = own_peaks * _earlier_shares(ours, stored, name)
        known = faithful or (~ran & (name != "residual_drift"))
        values[name] = np.where(known, estimate, np.nan)
    for name in _STORED_AS if ran.any() else ():
        found = _on_our_rows(ours, stored, name)
        values[name] = np.where(np.isnan(found), values.get(name, np.nan), found)
    return replace(
        ours,
        _values={name: frozen(peaks) for name, peaks in values.items()},
        source="opensees" if ran.all() else "both",
        _dashpot=ours,
        _envelopes=frozenset(stored.earlier.values),
    )


def peaks_so_far(stored: SuiteResults) -> Response:
    """The peaks of OpenSees, with 0 for the analyses that it has not run."""
    found, ran = with_peaks_of(stored.suite.response, stored), stored.ran[..., None]
    return replace(found, _values={name: np.where(ran, v, 0) for name, v in found._values.items()})


def _on_our_rows(ours: Response, stored: SuiteResults, name: str) -> Array:
    """[condition, record, row of the response], with NaN for what OpenSees did not give."""
    peaks, storeys = stored.peaks(_STORED_AS[name]), stored.storeys(_STORED_AS[name])
    output = output_of(ours.building, name)
    if output is None or storeys is None:
        return peaks
    if name == "shear":
        found = np.full((*peaks.shape[:2], len(output.storeys)), np.nan)
        found[..., output.storeys == 0] = peaks
        return found
    found = _with_every_column(peaks, storeys, output)
    return found * ours.building.bare_system.outputs.height if name == "drift" else found


def _with_every_column(peaks: Array, storeys: NDArray[np.intp], output: Output) -> Array:
    """OpenSees reads every column, and a response only those that can govern while all is elastic.

    If another governs its storey by the mean or the largest, the worst row takes on its peaks.
    """
    found = peaks[..., list(output.readings or range(len(output.storeys)))]
    for every, read in zip(peaks, found, strict=True):
        for storey in np.unique(storeys):
            rows, columns = np.flatnonzero(output.storeys == storey), every[:, storeys == storey]
            ours, theirs = np.fmax(read[:, rows], 0), np.fmax(columns, 0)
            governs = theirs.sum(axis=0) > ours.sum(axis=0).max()
            governs |= theirs.max(axis=0) > ours.max()
            worst = rows[ours.sum(axis=0).argmax()]
            read[:, worst] = np.max([read[:, worst], *columns[:, governs].T], axis=0)
    return found


def _earlier_shares(ours: Response, stored: SuiteResults, name: str) -> Array | float:
    """A file of format 1 has one statistic of each row. These factors give our peaks the same."""
    quantity = _STORED_AS.get(name)
    for statistic in ("mean", "max"):
        if (quantity, statistic) not in stored.earlier.values:
            continue
        assert quantity is not None
        theirs = stored.earlier.values[quantity, statistic]
        envelope, output = ours.envelope(quantity, statistic), output_of(ours.building, name)
        shares, known = np.ones(len(envelope)), np.flatnonzero(envelope[: len(theirs)] > 0)
        known = known[envelope[known] < np.inf]
        shares[known] = theirs[known] / envelope[known]
        return shares if output is None else shares[output.storeys]
    return 1.0


def run_notes(results: Sequence[SuiteResults]) -> list[str]:
    """What a reader should know of how OpenSees ran these suites."""
    analyses = [each for found in results for each in found.analyses.values()]
    if not analyses:
        return list(dict.fromkeys(note for found in results for note in found.earlier.notes))
    steps = listed(dict.fromkeys(f"{step:.3g}" for step in sorted(a["step"] for a in analyses)))
    notes = [f"OpenSees used the average-acceleration method, with steps of {steps} s."]
    names = (
        found.suite.records[record].name
        for found in results
        for (_, record), each in found.analyses.items()
        if each.get("cuts")
    )
    if cut := dict.fromkeys(names):
        notes.append(f"Steps that failed were cut in halves under {listed(cut, 3)}.")
    return notes + list(dict.fromkeys(note for each in analyses for note in each["notes"]))
