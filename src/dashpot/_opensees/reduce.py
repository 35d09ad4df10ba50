"""From a running script to its reduced model."""

import itertools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from dashpot._base.arrays import Array
from dashpot._base.errors import InputError
from dashpot._base.words import listed
from dashpot._model.structures.reduced import ReducedModel
from dashpot._opensees.basis import Basis, Lanczos
from dashpot._opensees.layout import Layout, Span
from dashpot._opensees.mesh import Mesh, damped_stiffness
from dashpot._opensees.request import MAX_MODES, ModelRequest
from dashpot._opensees.session import Session
from dashpot._opensees.truncation import TOLERANCES, Trial

# For each component of the ground: the least modes to keep, unless they lie above this frequency
# (rad/s), and the least share of the mass that they should have.
_LEAST_MODES, _HIGHEST_OMEGA, _MASS_SHARE = 6, 2 * math.pi * 50, 0.9
# Nonlinear dampers excite higher modes than the linear trial shows. In a frame of 20 storeys, their
# forces were 2.8% off with six modes, and 0.4% with ten.
_MODES_PER_STOREY = 0.5
# The richer model has at least this many vectors for each kept mode. What is too small grows by
# this factor, in at most so many stages.
_VECTORS_PER_MODE, _GROWTH, _STAGES = 3, 1.5, 16
# Crowded modes, such as those of columns with vertical mass, settle slowly. The lowest shapes serve
# as well before they have settled, and are kept up to this share of the vectors.
_KEPT_SHARE = 0.4
# The trial reads at most this many columns, spread over the model.
_TRIAL_COLUMNS = 300
# Periods that are closer than this share are equal, and are kept or left out together.
_EQUAL = 1e-6
# Storey heights outside this range, in m, mostly come from a wrong unit.
_USUAL_HEIGHTS = 1.5, 15.0
# Rayleigh damping that misses more than this share of the first mode's stiffness gets a warning.
_UNDAMPED_SHARE = 0.1


def reduce_model(
    session: Session,
    model: dict[str, Any],
    mesh: Mesh,
    request: ModelRequest,
    progress: Callable[[str], None],
) -> ReducedModel:
    """`model` is what `Session.start` returned."""
    units = request.units
    layout = Layout(mesh, request.levels, units)
    columns, spans = layout.columns, layout.spans(request.bays)
    solved = itertools.count(1)
    lanczos = Lanczos(session, mesh, units.metres, lambda: progress(f"Solution {next(solved)}"))
    rigid = [mesh.translation(axis) for axis in range(mesh.components)]
    if mesh.components > 1:
        rigid.append(mesh.twist())
        rigid[2][:, :2] /= units.metres
    inertia = np.column_stack([mesh.inertia(motion).ravel() for motion in rigid])
    loads = np.column_stack([inertia[:, : mesh.components], *(_pair(mesh, s) for s in spans)])
    basis, trial, lowest, terms, errors = _enough(lanczos, layout, loads, spans, request.modes)

    mix, mass = trial.reduced(lowest, terms)
    shapes, forces = basis.shapes @ mix, basis.loads @ mix
    progress("Damping")
    damped = np.sum(shapes * (damped_stiffness(session, mesh) @ shapes), axis=0)
    # From unit stiffness in the script's units to unit mass in SI.
    unit, root = 1 / np.sqrt(mass), math.sqrt(units.kilograms)
    by_node = (*mesh.fixed.shape, -1)
    ends = np.array([(s.foot, s.head) for s in spans], dtype=np.int64).reshape(-1, 2)
    read = np.unique([*columns[:, 1:].ravel(), *ends.ravel()])
    axes = range(mesh.components)
    arms = np.array([1.0, 1.0, units.metres])[: len(rigid)]
    totals = np.sum(inertia * np.column_stack([motion.ravel() for motion in rigid]), axis=0)
    carried = np.flatnonzero(layout.above[0] & mesh.node_mass.any(axis=1))
    return ReducedModel(
        omega=unit,
        modes=min(lowest, max(basis.modes, 1), MAX_MODES),
        damped_share=np.maximum(damped, 0),
        participation=inertia.T @ shapes * unit * root * arms[:, None],
        total_mass=totals * units.kilograms * arms**2,
        shear=np.array([layout.above @ forces.reshape(by_node)[:, a] for a in axes]) / unit * root,
        mass_above=(layout.above @ mesh.node_mass).T[axes] * units.kilograms,
        levels=layout.levels,
        tags=mesh.tags,
        points=mesh.points,
        members=_members(mesh),
        read=read,
        shapes=shapes.reshape(by_node)[read, : mesh.points.shape[1]] * unit / root,
        columns=columns,
        lines=tuple(span.line for span in spans),
        places=np.column_stack([np.array([s.storey for s in spans], dtype=np.int64), ends]),
        axes=np.array([span.axis for span in spans]).reshape(-1, mesh.points.shape[1]),
        carried=carried,
        node_mass=mesh.node_mass[carried][:, axes] * units.kilograms,
        errors=errors,
        compared_with=len(basis.mass),
        stopped=session.where_stopped(model["stop"]),
        gravity=bool(model["applied"]),
        nonlinear=tuple(model["nonlinear"]),
        cautions=tuple(_cautions(model, layout, request, damped[0])),
        version=str(model["version"]),
    )


def _pair(mesh: Mesh, span: Span) -> Array:
    """The unit forces that pull a place's two nodes apart."""
    load = np.zeros(mesh.fixed.shape)
    load[span.head, : len(span.axis)], load[span.foot, : len(span.axis)] = span.axis, -span.axis
    return load.ravel()


class _Kept(NamedTuple):
    """The lowest shapes and the further terms that are enough, and the trial that shows it."""

    basis: Basis
    trial: Trial
    lowest: int
    terms: int
    errors: dict[str, float]


def _enough(lanczos: Lanczos, layout: Layout, loads: Array, spans: list[Span], least: int) -> _Kept:
    lanczos.grow(_VECTORS_PER_MODE * max(least, _least_modes(layout)))
    solutions = np.column_stack([lanczos.solve(load) for load in loads.T])
    terms = 0
    while True:
        basis, size = lanczos.basis(loads, solutions), lanczos.size
        trial = _trial(basis, layout, loads, spans)
        wanted = min(max(least, _usual_modes(trial, layout)), MAX_MODES)
        if basis.complete:
            most = min(basis.modes, MAX_MODES)
            counts = {min(math.ceil(wanted * _GROWTH**n), most) for n in range(_STAGES)}
            choices = [(modes, 0) for modes in sorted(counts)]
        elif wanted <= basis.modes:
            # The richer model keeps half as many terms again.
            most = int(lanczos.depth / _GROWTH)
            choices = [(wanted, own) for own in sorted({terms, (terms + most) // 2, most})]
            lowest = max(min(int(_KEPT_SHARE * size), basis.with_mass), wanted)
            # If the richest choice is not enough, the others are not tried.
            choices = [*choices, (lowest, most)] if _within(trial.errors(lowest, most)) else []
            terms = most
        else:
            choices = []
        for modes, own in choices:
            lowest = int(np.sum(basis.mass > (1 - _EQUAL) * basis.mass[modes - 1]))
            errors = trial.errors(lowest, own)
            if _within(errors) or (basis.complete and lowest >= basis.modes):
                return _Kept(basis, trial, lowest, own, errors)
        if size >= _VECTORS_PER_MODE * MAX_MODES:
            raise InputError(
                f"{MAX_MODES} modes are not enough for this model, and that is the limit. Take the "
                "vertical and rotational masses out of the script, or lump them at the floors."
            )
        lanczos.grow(min(math.ceil(_GROWTH * size), _VECTORS_PER_MODE * MAX_MODES))
        if lanczos.size == size:
            # Rounding keeps the highest modes from settling. The residual coordinates take them.
            modes = min(max(basis.modes, 1), MAX_MODES)
            return _Kept(basis, trial, modes, size, trial.errors(modes, size))


def _within(errors: dict[str, float]) -> bool:
    return all(errors[name] <= TOLERANCES[name] for name in errors)


def _least_modes(layout: Layout) -> int:
    by_height = math.ceil(_MODES_PER_STOREY * (len(layout.levels) - 1))
    return min(max(_LEAST_MODES, by_height) * layout.mesh.components, MAX_MODES)


def _usual_modes(trial: Trial, layout: Layout) -> int:
    """A few for each direction and most of the mass, but none far above the records' range."""
    mesh, in_range = layout.mesh, trial.mass > _HIGHEST_OMEGA**-2
    shares = np.cumsum(trial.ground[:, in_range] ** 2 / trial.mass[in_range], axis=1)
    shares /= mesh.node_mass.sum(axis=0)[: mesh.components, None]
    with_mass = int(np.sum(shares.min(axis=0) < _MASS_SHARE)) + 1
    return min(max(_least_modes(layout), with_mass), int(in_range.sum()))


def _trial(basis: Basis, layout: Layout, loads: Array, spans: list[Span]) -> Trial:
    mesh, count = layout.mesh, len(layout.columns)
    chosen = np.linspace(0, count - 1, min(count, _TRIAL_COLUMNS)).round().astype(np.intp)
    _, feet, heads = layout.columns[chosen].T
    rows, components = loads.T @ basis.shapes, mesh.components
    places = rows[components:]
    flexibility = np.sum(places**2, axis=1)
    for index in np.flatnonzero(flexibility <= 1e-12 * flexibility.max(initial=0)):
        span = spans[index]
        raise InputError(
            f'bay "{span.line}": nodes {mesh.tags[span.foot]} and {mesh.tags[span.head]} are held '
            "together by supports or constraints, so a damper there would not move. Choose others."
        )
    sideways = basis.shapes.reshape(*mesh.fixed.shape, -1)[:, :components]
    return Trial(
        basis.mass,
        rows[:components],
        places,
        np.concatenate(sideways[heads] - sideways[feet]),
        np.concatenate(sideways[heads]),
        np.tile(np.arange(components, dtype=np.float64), len(heads)),
    )


def _members(mesh: Mesh) -> Any:
    """The edges to draw: [edge, (node, node)]."""
    edges = {
        (min(a, b), max(a, b))
        for nodes in mesh.elements
        for a, b in zip(nodes[:4], [*nodes[1:4], nodes[0]], strict=True)
        if a != b
    }
    return np.array(sorted(edges), dtype=np.int64).reshape(-1, 2)


def _cautions(
    model: dict[str, Any], layout: Layout, request: ModelRequest, damped_share: float
) -> list[str]:
    name, cautions = request.script.name, []
    # The loads of the lateral analysis at which the script was stopped are left out on purpose.
    pushed = model["stop"]["before"] == "lateral"
    if tags := [p["tag"] for p in model["unapplied"] if not (pushed and p["lateral"])]:
        cautions.append(
            f"The loads of pattern {listed(tags)} in {name} are not applied, since the script "
            "never analysed them statically on their own. If they are gravity loads, add a "
            "static analysis of them."
        )
    if model["viscous"]:
        cautions.append(
            f"{name} has materials that resist velocity ({listed(model['viscous'])}). The reduced "
            "model leaves that out. Move such dampers from the script to [[dampers]]."
        )
    if damped_share < 1 - _UNDAMPED_SHARE:
        cautions.append(
            f"Elements with {1 - damped_share:.0%} of the first mode's stiffness take no Rayleigh "
            "damping in OpenSees, and so take none here. Trusses, springs and bearings take it "
            "only with -doRayleigh. `dashpot modes` shows the damping that results."
        )
    height = float(np.median(np.diff(layout.levels)))
    if not _USUAL_HEIGHTS[0] <= height <= _USUAL_HEIGHTS[1]:
        cautions.append(
            f"A typical storey is {height:.3g} m high. Check that {name} has its lengths in "
            f"{request.units.length}, and that its last coordinate is the vertical one."
        )
    return cautions
