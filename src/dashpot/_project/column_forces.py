"""The axial force that the dampers of an imported model add to the columns of their bays."""

import numpy as np

from dashpot._base import units
from dashpot._base.arrays import Array
from dashpot._base.tables import Cell, Column, Table
from dashpot._model.devices.tuned_mass import TunedMassLaw
from dashpot._model.structures.imported import ImportedModel, column_position
from dashpot._solve.history.response import Response, source_notes
from dashpot._solve.history.simulate import simulate
from dashpot._solve.history.statistics import envelope

# Points whose coordinates in m agree to this many decimals lie on the same column.
_DECIMALS = 2


def column_forces(response: Response) -> Table | None:
    """Each column takes the vertical parts of the forces of the dampers above it, at each instant.

    None unless the structure is an imported model whose dampers load its columns.
    """
    building = response.building
    if not isinstance(building, ImportedModel):
        return None
    columns, shares = _shares(building)
    if not columns or (response.supersedes_dashpot and response.collapsed.any()):
        return None
    what = "This is the peak, in tension or compression, of"
    if response.supersedes_dashpot:
        # OpenSees keeps no histories, so all the peaks are taken to come at once.
        peaks = response.peaks("force") @ np.abs(shares.T)
        what = "This is an upper bound: the sum of the peaks of"
    else:
        runs = (
            simulate(building, record, step=step, angles=[angle], histories=True)
            for (record, angle), step in zip(response.motions, response.step, strict=True)
        )
        peaks = np.array([np.abs(run.histories[0].force @ shares.T).max(axis=0) for run in runs])
        peaks = peaks.reshape(len(response.records), len(response.angles), -1).swapaxes(0, 1)
    values = np.transpose([envelope(peaks, statistic) for statistic in ("mean", "max")]).tolist()
    rows: list[list[Cell]] = [[*name, *pair] for name, pair in zip(columns, values, strict=True)]
    headings = [Column("Column"), Column("Storey")]
    headings += [Column(f"{word} of the records", units.FORCE) for word in ("Mean", "Largest")]
    note = (
        f"{what} the vertical parts of the dampers' forces above each column, with nominal "
        "properties. It comes on top of the forces from gravity and the frame's own sway. Beams "
        "pass some of it to other columns, which is left out. A horizontal damper is taken to "
        "stand on a chevron brace."
    )
    notes = [note, *source_notes(building, response.source)] if building.estimated else [note]
    return Table("Axial force that the dampers add to the columns", headings, rows, notes)


def _shares(building: ImportedModel) -> tuple[list[tuple[str, int]], Array]:
    """Each column's name and storey, and its tension per unit damper force: [column, device]."""
    model, count = building.reduced, len(building.devices)
    index = {place: n for n, place in enumerate(building.places)}
    # For each position in plan, its exact coordinates and the upward force at each level.
    plans: dict[tuple[float, ...], Array] = {}
    lifts: dict[tuple[float, ...], Array] = {}
    # A node on the side of a panel zone loads the column under that zone.
    plan = model.points[:, :-1].copy()
    plan[model.columns[:, 1:]] = model.column_ends[:, :, :-1]
    positions = [tuple(point) for point in plan.round(_DECIMALS).tolist()]
    for n, device in enumerate(building.devices):
        if isinstance(device.law, TunedMassLaw) or not device.law.size:
            continue
        place = index[device.location]
        (storey, foot, head), axis = model.places[place], model.axes[place]
        span, vertical, top = model.points[head] - model.points[foot], axis[-1], storey
        if not vertical and abs(span @ axis) > 10.0**-_DECIMALS:
            # The brace brings the moment of the force down to the feet of the storey's columns.
            vertical, top = span[-1] / (span @ axis), storey - 1
        bottom = int(np.abs(model.levels - model.points[foot, -1]).argmin())
        for node, level, sign in ((foot, bottom, 1), (head, top, -1)):
            plans.setdefault(positions[node], plan[node])
            lift = lifts.setdefault(positions[node], np.zeros((building.storeys + 1, count)))
            lift[level, n] += sign * vertical * device.count * device.factor
    standing = {(positions[head], storey) for storey, _, head in model.columns.tolist()}
    columns, shares = [], []
    for position in sorted(lifts):
        for storey in range(1, building.storeys + 1):
            above = lifts[position][storey:].sum(axis=0)
            if above.any() and (position, storey) in standing:
                columns.append((column_position(plans[position], building.units), storey))
                shares.append(above)
    return columns, np.array(shares)
