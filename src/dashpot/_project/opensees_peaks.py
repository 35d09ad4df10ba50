"""The stored peaks of OpenSees, put in the place of Dashpot's in a response."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from dashpot._base.arrays import Array, frozen
from dashpot._model.outputs import Output
from dashpot._opensees.runs import OF_DEVICES
from dashpot._project.analyses import SuiteResults
from dashpot._solve.history.response import Response, output_of

# Each value of a response that OpenSees gives, and the name that it is stored under.
_STORED_AS = {"drift": "drift_ratio"} | {
    name: name for name in ("residual_drift", "acceleration", "shear", *OF_DEVICES)
}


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
