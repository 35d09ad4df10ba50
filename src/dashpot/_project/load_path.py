"""The axial forces in the columns of the bays with dampers, and at their supports."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from dashpot._base.arrays import Array
from dashpot._base.errors import ConvergenceError
from dashpot._base.tables import Column, ColumnCells, Table, peak_cell, table_of
from dashpot._base.threads import available_threads
from dashpot._base.units import FORCE, Units
from dashpot._base.words import counted
from dashpot._model.assembly import assemble
from dashpot._model.devices.damper import Device
from dashpot._model.outputs import Output
from dashpot._model.place import Location
from dashpot._model.structure import Structure
from dashpot._model.structures.imported import ImportedModel, column_position
from dashpot._motion.motion import Motion
from dashpot._opensees.runs import Suite
from dashpot._project.store import Store
from dashpot._project.verdict import Finding
from dashpot._solve.history.batch import Request
from dashpot._solve.history.layout import DEVICES, LANES
from dashpot._solve.history.packing import Packer
from dashpot._solve.history.refinement import LoadCase, at_fixed_steps
from dashpot._solve.history.response import Response
from dashpot._solve.history.statistics import STATISTICS, envelope
from dashpot.design import Design

# Tension is new if it exceeds the bare frame's by this share of the force's range.
_NEW = 0.01
_SHOWN = Column("", digits=3)
_ONLY_DAMPERS = (
    "They are only the dampers' share, by Dashpot: the vertical parts of their forces in this "
    "storey and above, at the same instant. Gravity and sway come on top."
)


@dataclass(frozen=True)
class ColumnForce:
    """The axial force at the foot of a column or a bearing, or the vertical force at a support.

    Attributes
    ----------
    at : str or None
        The name of the bay or line.
    storey : int
        From 1, or 0 for a support, whose tension is uplift.
    position : tuple of float or None
        The point in plan, in m. None in a storey model.
    tension, compression, tension_bare, compression_bare : float
        With and without dampers, in N. Each is 0 if it never occurs, and NaN if it is not known.
    """

    at: str | None
    storey: int
    position: tuple[float, ...] | None
    tension: float
    compression: float
    tension_bare: float = np.nan
    compression_bare: float = np.nan


@dataclass(frozen=True)
class LoadPath:
    """The way of the dampers' forces to the ground.

    Attributes
    ----------
    rows : tuple of ColumnForce
        The columns of each bay with dampers, those under them, and their supports.
    notes : list of str
        What the forces are and which program gave them, or why there are none.
    """

    rows: tuple[ColumnForce, ...]
    notes: list[str]

    def tables(self, units: Units) -> list[Table]:
        """Internal: one table, if there are any rows. The `units` are those of the positions."""
        columns: list[ColumnCells] = [
            (Column("Line"), [row.at for row in self.rows]),
            (Column("Column"), [_position(row, units) for row in self.rows]),
            (Column("Storey"), [row.storey or "support" for row in self.rows]),
        ]
        for name in ("tension", "tension_bare", "compression", "compression_bare"):
            title = name.replace("_", ", ").capitalize()
            columns.append((Column(title, FORCE), [peak_cell(vars(r)[name]) for r in self.rows]))
        return [table_of("Load path", columns, self.notes)] if self.rows else []

    def findings(self, units: Units) -> Iterator[Finding]:
        """Internal: where the dampers bring tension or uplift, or raise it."""
        if self.notes and not self.rows:
            yield Finding("Load path", self.notes[0])
        rises: dict[str, dict[ColumnForce, float]] = {"column": {}, "support": {}}
        for row in self.rows:
            rise = row.tension - np.nan_to_num(row.tension_bare, posinf=0)
            if rise > _NEW * (row.tension + row.compression):
                rises["column" if row.storey else "support"][replace(row, at=None)] = rise
        for title, (part, found) in zip(("New tension", "New uplift"), rises.items(), strict=True):
            if worst := max(found, key=found.__getitem__, default=None):
                storey = f", in storey {worst.storey}" if worst.storey else ""
                old, new = (peak_cell(f, FORCE) for f in (worst.tension_bare, worst.tension))
                yield Finding(
                    title,
                    f"It rises in {counted(len(found), part)}, and most {_position(worst, units)}"
                    f"{storey}: to {_SHOWN.text(new, units)} (bare: {_SHOWN.text(old, units)}).",
                )


def _position(row: ColumnForce, units: Units) -> str | None:
    return column_position(np.array(row.position), units) if row.position else None


def load_path(
    response: Response, bare: Response | None, design: Design | None, suite: Suite, store: Store
) -> LoadPath:
    """At the level and the statistic of the rating, and at the worst of the dampers' properties.

    The responses, with and without dampers, give the steps. `suite` has the nominal analyses.
    """
    building, suites, statistic = suite.building, [suite], "max"
    if design:
        problem, statistic = design.problem, design.problem._rating_statistic
        suites = [replace(suite, scale=problem._rating_scale, factor=by) for by in problem._factors]
    notes = [
        f"Forces are the {STATISTICS[statistic]} of the peaks at {suites[0].scale:g} times the "
        "records, at the worst of the dampers' properties, and without factors."
    ]
    if not any(map(_loads_columns, building.devices)):
        return LoadPath((), [])
    if isinstance(building, ImportedModel):
        return _of_imported(building, suites, (response, bare), store, statistic, notes)
    if not (shares := _vertical_shares(building)):
        return LoadPath((), [])
    runs = (_extremes(each, response, np.array([*shares.values()])) for each in suites)
    peaks = envelope(np.concatenate([run.max(axis=0) for run in runs]), statistic).tolist()
    rows = (ColumnForce(p.at, p.storey, None, f, f) for p, f in zip(shares, peaks, strict=True))
    return LoadPath(tuple(rows), [*notes, _ONLY_DAMPERS])


def _loads_columns(device: Device) -> bool:
    return device.law.size > 0 and device.law.kind != "tuned-mass"


def _vertical_shares(building: Structure) -> dict[Location, Array]:
    """For each storey of a line whose angles are all known: the share of each device's force."""
    devices = building.devices
    angles = [getattr(d, "angle", None) for d in building.dampers for _ in building.devices_of(d)]
    cosines = np.where([*map(bool, angles)], [device.factor for device in devices], 1)
    vertical = np.sqrt(1 - cosines**2) * [device.count for device in devices]
    unknown = {
        d.at for d, by in zip(devices, vertical, strict=True) if _loads_columns(d) and not by
    }
    return {
        Location(storey, at): vertical * [d.at == at and d.storey >= storey for d in devices]
        for top, at, _ in (d.location for d in devices if _loads_columns(d) and d.at not in unknown)
        for storey in range(1, top + 1)
    }


def _of_imported(
    building: ImportedModel,
    suites: list[Suite],
    responses: tuple[Response, Response | None],
    store: Store,
    statistic: str,
    notes: list[str],
) -> LoadPath:
    model, (response, before) = building.reduced, responses
    if not (axial := model.axial):
        return LoadPath((), ["The reduced model is older. A new `dashpot import` gives it."])

    sources: list[tuple[str, str]] = []

    def forces(suite: Suite, response: Response) -> Array:
        """[(tension, compression), reading]: from OpenSees, if it has given them all."""
        devices = suite.building.devices
        # A linear frame without dampers answers in proportion to the records.
        by = 1 if devices or building.estimated else suite.scale
        stored = store.results(replace(suite, scale=suite.scale / by)).analyses
        found = [stored[index]["axial"] for index in stored if "axial" in stored[index]]
        if len(found) == np.prod(suite.shape):
            peaks = by * np.abs(found).swapaxes(0, 1).reshape(2, *suite.shape, -1)
            source = "OpenSees"
        else:
            peaks = _extremes(suite, response, axial.of_devices(building.places, devices))
            source = f"the reduced model{', as estimates' if building.estimated else ''}"
        sources.append(("with" if devices else "without", source))
        if any("peaks" in each and "axial" not in each for each in stored.values()):
            notes.append("Stored analyses lack them: `dashpot verify --refine 2` runs those again.")
        return np.maximum(envelope(peaks, statistic) + np.outer([1, -1], axial.gravity), 0)

    notes.append("Gravity, sway and dampers act at the same instant. A column is read at its foot.")
    damped = np.max([forces(suite, response) for suite in suites], axis=0)
    bare = np.full_like(damped, np.nan)
    with suppress(ConvergenceError):
        if before:
            bare = forces(replace(suites[0], building=building.bare(), factor=1.0), before)
    if len(programs := {source for _, source in sources}) == 1:
        notes.append(f"The forces are from {programs.pop()}.")
    else:
        notes += [f"Those {which} dampers are from {source}." for which, source in sources]
    values = np.vstack([damped, bare]).T.tolist()
    places = [building.places.index(d.location) for d in building.devices if _loads_columns(d)]
    read = {
        (model.lines[place], tuple(axial.plans[n].tolist()), int(axial.storeys[n])): values[n]
        for place in places
        for n in np.flatnonzero(axial.on_path[:, place])
    }
    if not model.gravity:
        lack = "model has no P-delta" if building.origin else "script applies no gravity"
        notes.append(f"The {lack} loads, so these forces have none.")
    elif building.origin:
        notes.append(
            "Gravity is the model's P-delta load, which may have factors. Less of it leaves more "
            "tension."
        )
    if np.isnan(damped[:, axial.on_path[:, places].any(axis=1)]).any():
        notes.append("A wall of shells, or a bearing that constraints hold, has no such force.")
    if any(building.height[model.places[n, 0] - 1] and not model.axes[n, -1] for n in places):
        notes.append("A horizontal damper stands on a chevron brace, whose forces are added.")
    rows = (ColumnForce(at, n, plan, *each) for (at, plan, n), each in sorted(read.items()))
    return LoadPath(tuple(rows), [*dict.fromkeys(notes)])


def _reading_forces(building: Structure) -> Structure:
    """An imported model gives the rows of its axial forces in the place of its displacements."""
    if not (isinstance(building, ImportedModel) and (axial := building.reduced.axial)):
        return building
    system, stored = building.bare_system, building.reduced.hinges
    scale, hinges = system.mass[0] ** 0.5, system.hinges
    if hinges and stored:
        of_ports, added = np.split(stored.axial, [len(hinges.hinge)], axis=1)
        stiffening = hinges.stiffening and (*hinges.stiffening[:2], added * scale)
        hinges = replace(hinges, displacement=of_ports, stiffening=stiffening)
    rows = Output(axial.rows * scale, (Location(1),) * len(axial.rows))
    outputs = replace(system.outputs, displacement=rows, roof=(0,))
    return building._changed(bare_system=replace(system, outputs=outputs, hinges=hinges))


def _extremes(suite: Suite, response: Response, shares: Array) -> Array:
    """[(rise, fall), condition, record, reading], by Dashpot at the steps of a `response`.

    `shares` is [reading, device]. An imported model adds the forces in its frame.
    """
    building, cases = _reading_forces(suite.built), []
    for moved in building.mass_positions(suite.eccentricity).values():
        packer = Packer(assemble(moved), exact_rule=suite.step != "auto")
        cases += [LoadCase(packer, Motion(r, a)) for a in suite.angles for r in suite.scaled]
    steps = np.resize(response.step.reshape(len(suite.records), -1).T, len(cases))
    if suite.step == "auto":
        # Only accelerations need the last halving of a step that is far below the record's.
        steps *= 1 + (3 * steps < [case.motion.record.dt for case in cases])
    in_frame = isinstance(building, ImportedModel)
    request = Request(DEVICES, histories=("force", "displacement") if in_frame else ("force",))
    found, threads = [], available_threads()
    # Histories are large, so only as many are held as can run at once.
    for first in range(0, len(cases), LANES * threads):
        part = slice(first, first + LANES * threads)
        for run in at_fixed_steps(cases[part], steps[part].tolist(), request, threads):
            of_devices, of_frame = np.split(run.history, [len(building.devices)], axis=1)
            forces = of_devices @ shares.T + (of_frame if in_frame else 0)
            found.append(np.where(run.collapsed, np.inf, [forces.max(0), -forces.min(0)]))
    return np.swapaxes(found, 0, 1).reshape(2, *suite.shape, -1)
