"""From a running script to its reduced model.

It keeps enough modes when trial dampers act in it as in a far richer model.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property, partial
from itertools import pairwise
from typing import Any

import numpy as np

from dashpot._base.arrays import Array
from dashpot._base.errors import InputError
from dashpot._base.units import GRAVITY
from dashpot._base.words import listed
from dashpot._model.structures.reduced import ReducedModel
from dashpot._opensees.axial import Gauges
from dashpot._opensees.basis import CHECKED_MODES, Lanczos, RitzBasis, check_periods
from dashpot._opensees.member_tests import Tested, examine_members
from dashpot._opensees.mesh import Mesh, damped_stiffness
from dashpot._opensees.ports import reduced_hinges
from dashpot._opensees.session import ScriptProcess
from dashpot._opensees.store import MAX_MODES, ModelRequest
from dashpot._opensees.storeys import Framing, Span

# The largest changes allowed in root-mean-square values. They are a fraction of what the peaks
# under records may differ by, since nonlinear dampers excite the higher modes more.
TOLERANCES = {"drift": 0.001, "force": 0.002, "acceleration": 0.03}
# Residual coordinates with less mass than gives this frequency (rad/s), or this multiple of the
# last mode's, get that much. It is far above what records hold.
_NOMINAL_OMEGA, _NOMINAL_MULTIPLE = 2 * math.pi * 200, 4.0
# What the modes leave of a place's flexibility is dropped below this share of it.
_NO_FLEXIBILITY = 1e-7
# The trial dampers' c·ω and their braces, over the stiffness at their places: from none to locked.
_TRIAL_SIZES, _TRIAL_BRACE = (0.0, 0.3, 3.0), 10.0
# The trial's inherent damping: Rayleigh, at the first frequency and at this multiple of it.
_TRIAL_RATIO, _SECOND_FREQUENCY = 0.02, 5.0
# Firm ground after Kanai (1957) and Tajimi (1960), up to the highest frequency, in rad/s.
_GROUND_OMEGA, _GROUND_RATIO, _HIGHEST_OMEGA, _FREQUENCIES = 15.6, 0.6, 2 * math.pi * 20, 200
# A value is judged against no less than this share of the largest of its kind.
_SMALL = 0.1

# For each component of the ground: the least modes to keep, unless they lie above this frequency
# (rad/s), and the least share of the mass that they should have.
_LEAST_MODES, _HIGHEST_MODE, _MASS_SHARE = 6, 2 * math.pi * 50, 0.9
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
# Gravity loads that differ from mass times g by this factor mostly come from a wrong unit.
_WEIGHT_FACTOR = 4
# Rayleigh damping that misses more than this share of the first mode's stiffness gets a warning.
_UNDAMPED_SHARE = 0.1


class DamperTrial:
    """A basis of unit stiffness, with its `mass`, and rows [row, shape] that act on it.

    `ground` is the load of each component, and `heads` the motion of the columns' heads, whose
    component is in `head_axes`.
    """

    def __init__(self, basis: RitzBasis, framing: Framing, loads: Array, spans: list[Span]) -> None:
        mesh, count = framing.mesh, len(framing.columns)
        self.basis, self.mass = basis, basis.mass
        self.ground, self.places = np.split(loads.T @ basis.shapes, [mesh.components])
        flexibility = np.sum(self.places**2, axis=1)
        for locked in np.flatnonzero(flexibility <= 1e-12 * flexibility.max(initial=0)):
            line, _, foot, head, _ = spans[locked]
            raise InputError(
                f'bay "{line}": nodes {mesh.tags[foot]} and {mesh.tags[head]} are held together '
                "by supports or constraints, so a damper there would not move. Choose others."
            )
        chosen = np.linspace(0, count - 1, min(count, _TRIAL_COLUMNS)).round().astype(np.intp)
        _, feet, heads = framing.columns[chosen].T
        sideways = basis.shapes.reshape(*mesh.fixed.shape, -1)[:, : mesh.components]
        self.drifts = np.concatenate(sideways[heads] - sideways[feet])
        self.heads = np.concatenate(sideways[heads])
        self.head_axes = np.tile(np.arange(mesh.components), len(heads))

    def reduced(self, modes: int, terms: int) -> tuple[Array, Array]:
        """The mix [shape, coordinate] and the mass of the modes and their residual coordinates.

        These span the static response to the places' and the ground's loads that the modes leave
        out (Dickens et al. 1997), and this many further `terms` of the response to the ground's.
        """
        loads = np.vstack([self.places, self.ground])
        lengths = np.linalg.norm(loads, axis=1, keepdims=True)
        rest = (loads / np.where(lengths > 0, lengths, 1))[:, modes:]
        rest = np.vstack([rest, self._further_terms(rest[len(self.places) :], modes, terms)])
        _, sizes, span = np.linalg.svd(rest, full_matrices=False)
        span = span[sizes**2 > _NO_FLEXIBILITY]
        masses, turn = np.linalg.eigh((span * self.mass[modes:]) @ span.T)
        mix = np.eye(len(self.mass), modes + len(span))
        mix[modes:, modes:] = span.T @ turn[:, ::-1]
        least = min(_NOMINAL_OMEGA**-2, self.mass[modes - 1] / _NOMINAL_MULTIPLE**2)
        return mix, np.concatenate([self.mass[:modes], np.maximum(masses[::-1], least)])

    def _further_terms(self, first: Array, modes: int, terms: int) -> Array:
        """Orthonormal rows. Each term is the static response to the inertia of the one before.

        Unlike more modes, they skip the local vibrations that the ground does not excite.
        """
        found, latest = first[:0], first[np.sum(first**2, axis=1) > _NO_FLEXIBILITY]
        for _ in range(terms + 1 if terms else 0):
            count = len(found)
            for row in latest:
                new = row - found @ row @ found
                new -= found @ new @ found
                if new @ new > _NO_FLEXIBILITY * (row @ row):
                    found = np.vstack([found, new / np.linalg.norm(new)])
            latest = found[count:] * self.mass[modes:]
        return found

    def errors(self, modes: int, terms: int) -> dict[str, float]:
        """The largest change in each quantity when only these modes and terms are kept."""
        changes = dict.fromkeys(TOLERANCES, 0.0)
        responses = self._responses(*self.reduced(modes, terms))
        for rich, kept in zip(self._reference, responses, strict=True):
            for name, values in rich.items():
                if values.any():
                    # A row is judged by the direction of shaking that drives it most.
                    scale = np.maximum(values.max(axis=1, keepdims=True), _SMALL * values.max())
                    changes[name] = max(changes[name], np.max(np.abs(kept[name] - values) / scale))
        return {name: float(change) for name, change in changes.items()}

    @cached_property
    def _reference(self) -> list[dict[str, Array]]:
        return self._responses(np.eye(len(self.mass)), self.mass)

    def _responses(self, mix: Array, mass: Array) -> list[dict[str, Array]]:
        """Root-mean-square values [row, component] under random shaking, for each trial size."""
        first = 1 / math.sqrt(self.mass[0])
        omega = np.geomspace(first / 4, max(_HIGHEST_OMEGA, 3 * first), _FREQUENCIES)
        ratio = omega / _GROUND_OMEGA
        viscous = 2j * _GROUND_RATIO * ratio
        soil = np.abs((1 + viscous) / (1 - ratio**2 + viscous))
        weight = (soil * np.sqrt(omega))[:, None, None]
        lag = 2 * _TRIAL_RATIO / (first * (1 + _SECOND_FREQUENCY))
        damping = lag * (1 + _SECOND_FREQUENCY * first**2 * mass)
        receptance = 1 / (1 - np.outer(omega**2, mass) + 1j * np.outer(omega, damping))
        places, free = self.places @ mix, -receptance[:, :, None] * (self.ground @ mix).T
        flexibility = np.diag(np.sum(self.places**2, axis=1))
        with_ground = self.head_axes[:, None] == np.arange(len(self.ground))

        forces = np.zeros((len(_TRIAL_SIZES), len(omega), len(places), len(self.ground)), complex)
        for n, modal in enumerate(receptance if len(places) else ()):
            frame = (places * modal.real) @ places.T + 1j * ((places * modal.imag) @ places.T)
            for row, size in enumerate(_TRIAL_SIZES):
                if size:
                    give = 1 / _TRIAL_BRACE + first / (1j * omega[n] * size)
                    forces[row, n] = np.linalg.solve(frame + give * flexibility, places @ free[n])

        def read(rows: Array, motion: Array) -> Array:
            return np.asarray(np.tensordot(rows @ mix, motion, (1, 1))).swapaxes(0, 1)

        responses = []
        for force in forces:
            motion = free - receptance[:, :, None] * (places.T @ force)
            shaken = with_ground - omega[:, None, None] ** 2 * read(self.heads, motion)
            values = {"drift": read(self.drifts, motion), "force": force, "acceleration": shaken}
            responses.append({k: np.linalg.norm(weight * v, axis=0) for k, v in values.items()})
        return responses


def reduce_model(
    process: ScriptProcess,
    model: dict[str, Any],
    mesh: Mesh,
    request: ModelRequest,
    progress: Callable[[str], None],
) -> ReducedModel:
    """`model` is what `ScriptProcess.start` returned."""
    units, framing = request.units, Framing(mesh, request.levels, request.units)
    columns, spans = framing.columns, framing.spans(request.bays)
    lanczos = Lanczos(process, mesh, units.metres, progress)
    rigid = [mesh.translation(axis) for axis in range(mesh.components)]
    if mesh.components > 1:
        rigid.append(mesh.twist())
        rigid[2][:, :2] /= units.metres
    inertia = np.column_stack([mesh.inertia(motion).ravel() for motion in rigid])
    # Unit forces pull the two nodes of each place apart.
    pulls = np.zeros((len(spans), *mesh.fixed.shape))
    for pull, (_, _, foot, head, axis) in zip(pulls, spans, strict=True):
        pull[head, : len(axis)], pull[foot, : len(axis)] = axis, -axis
    loads = np.column_stack([inertia[:, : mesh.components], *map(np.ravel, pulls)])
    lanczos.grow(1)  # refuses a mechanism
    by_node = (*mesh.fixed.shape, -1)
    ends = np.array([(s.foot, s.head) for s in spans], dtype=np.int64).reshape(-1, 2)
    read = np.unique([*columns[:, 1:].ravel(), *ends.ravel()])
    tested = []
    if not request.origin:  # A translated model is linear.
        sway = np.column_stack([*map(lanczos.solve, loads.T[: mesh.components])])
        progress("Testing the members")
        tested = examine_members(request, process.script, framing, read, sway)
    findings, hinged = _findings(tested, model, framing), [t for t in tested if t.behaviour.hinges]
    trial, lowest, terms, errors = _enough(lanczos, framing, loads, spans, request.modes)
    cautions = check_periods(trial.basis, mesh, linear=not findings["nonlinear"])

    basis, (mix, mass) = trial.basis, trial.reduced(lowest, terms)
    shapes, forces = basis.shapes @ mix, basis.loads @ mix
    gauges = Gauges(process, model, framing, spans)
    axial = np.column_stack([gauges.under(load, units) for load in forces.T])
    progress("Damping")
    process.ask({"request": "choose_damped", "undamped": findings["undamped"]})
    damped = np.sum(shapes * (damped_stiffness(process, mesh) @ shapes), axis=0)
    # From unit stiffness in the script's units to unit mass in SI.
    unit, root = 1 / np.sqrt(mass), math.sqrt(units.kilograms)
    hinges = None
    if hinged:
        progress("Hinges")
        solve = partial(process.product, "solve")
        in_basis = shapes, forces, unit, axial
        hinges = reduced_hinges(hinged, framing, units, solve, in_basis, read, gauges)
    axes = range(mesh.components)
    arms = np.array([1.0, 1.0, units.metres])[: len(rigid)]
    totals = np.sum(inertia * np.column_stack([motion.ravel() for motion in rigid]), axis=0)
    carried = np.flatnonzero(framing.above[0] & mesh.node_mass.any(axis=1))
    unchecked = framing.unchecked()
    cautions += _cautions(model, mesh, request, 1.0 if framing.isolation else damped[0])
    return ReducedModel(
        omega=unit,
        modes=min(lowest, max(basis.modes, 1), MAX_MODES),
        damped_share=np.maximum(damped, 0),
        participation=inertia.T @ shapes * unit * root * arms[:, None],
        total_mass=totals * units.kilograms * arms**2,
        shear=np.array([framing.above @ forces.reshape(by_node)[:, a] for a in axes]) / unit * root,
        mass_above=(framing.above @ mesh.node_mass).T[axes] * units.kilograms,
        levels=framing.levels,
        tags=mesh.tags,
        points=mesh.points,
        members=_members(mesh),
        read=read,
        shapes=shapes.reshape(by_node)[read, : mesh.points.shape[1]] * unit / root,
        columns=columns,
        column_ends=np.array([column.ends for column in framing.members]),
        directions=framing.skeleton.directions(framing.members),
        isolation=framing.isolation,
        unchecked=tuple(words for words, _ in unchecked),
        unchecked_nodes=np.unique([n for _, nodes in unchecked for n in nodes]).astype(np.int64),
        lines=tuple(span.line for span in spans),
        places=np.column_stack([np.array([s.storey for s in spans], dtype=np.int64), ends]),
        axes=np.array([span.axis for span in spans]).reshape(-1, mesh.points.shape[1]),
        carried=carried,
        node_mass=mesh.node_mass[carried][:, axes] * units.kilograms,
        errors=errors,
        compared_with=len(basis.mass),
        stopped=model["stopped"],
        gravity=bool(model["applied"]),
        **findings,
        tested=True,
        hinges=hinges,
        axial=gauges.stored(axial * unit * root, units) if spans else None,
        yielding=request.yielding,
        cautions=tuple(cautions),
        version=str(model["version"]),
    )


def _findings(tested: list[Tested], model: dict[str, Any], framing: Framing) -> dict[str, Any]:
    """The fields of the reduced model that say what the tests of its members found.

    What is not linear is named by the script's materials, if any are known to yield.
    """

    def tags(chosen: Iterable[Tested]) -> tuple[int, ...]:
        return tuple(sorted({e["tag"] for each in chosen for e in each.member.elements}))

    # An element that OpenSees made itself, as in a mesh, has only the script's materials.
    tested = [t for t in tested if t.member.elements[0]["make"] or model["nonlinear"]]
    kinds = sorted({each.member.kind for each in tested if not each.behaviour.linear})
    untested = sorted({each.member.kind for each in tested if not each.behaviour.complete})
    # The reduced model lacks the script's own dampers, which show no force in a static test.
    idle = tags(each for each in tested if each.behaviour.idle and model["viscous"])
    viscous = model["viscous"] if idle else []
    springs = (t for t in tested if t.member.form == "spring" and not t.behaviour.linear)
    springs = (t for t in springs if "acts_on" not in t.member.elements[0])
    # The springs of an isolation storey are bearings too, even if they are linear.
    isolated = [{*framing.mesh.tags[[c.foot, c.head]]} for c in framing.members if c.bearing]
    bearings = (t for t in tested if t.member.form == "bearing" or {*t.member.nodes} in isolated)
    return {
        "nonlinear": (*(kinds and (model["nonlinear"] or kinds)), *viscous),
        "untested": (*untested, *viscous),
        "undamped": tags([*springs, *bearings]),
        "idle": idle,
    }


def _enough(
    lanczos: Lanczos, framing: Framing, loads: Array, spans: list[Span], least: int
) -> tuple[DamperTrial, int, int, dict[str, float]]:
    """The trial, how many lowest shapes and further terms are enough in it, and their errors."""
    lanczos.grow(_VECTORS_PER_MODE * max(least, _least_modes(framing)))
    solutions = np.column_stack([lanczos.solve(load) for load in loads.T])
    terms = 0
    while True:
        basis, size = lanczos.basis(loads, solutions), lanczos.size
        trial = DamperTrial(basis, framing, loads, spans)
        wanted = min(max(least, _usual_modes(trial, framing)), MAX_MODES)
        choices = []
        if basis.complete:
            most = min(basis.modes, MAX_MODES)
            counts = {min(math.ceil(wanted * _GROWTH**n), most) for n in range(_STAGES)}
            choices = [(modes, 0) for modes in sorted(counts)]
        elif wanted <= basis.modes:
            # The richer model keeps half as many terms again.
            most = int(lanczos.depth / _GROWTH)
            choices = [(wanted, each) for each in sorted({terms, (terms + most) // 2, most})]
            lowest = max(min(int(_KEPT_SHARE * size), basis.with_mass), wanted)
            # If the richest choice is not enough, the others are not tried.
            choices = [*choices, (lowest, most)] if _within(trial.errors(lowest, most)) else []
            terms = most
        for modes, further in choices:
            lowest = int(np.sum(basis.mass > (1 - _EQUAL) * basis.mass[modes - 1]))
            errors = trial.errors(lowest, further)
            if _within(errors) or (basis.complete and lowest >= basis.modes):
                return trial, lowest, further, errors
        if size >= _VECTORS_PER_MODE * MAX_MODES:
            raise InputError(
                f"{MAX_MODES} modes are not enough for this model, and that is the limit. Take the "
                "vertical and rotational masses out of the script, or lump them at the floors."
            )
        lanczos.grow(min(math.ceil(_GROWTH * size), _VECTORS_PER_MODE * MAX_MODES))
        if lanczos.size == size:
            # Rounding keeps the highest modes from settling. The residual coordinates take them.
            modes = min(max(basis.modes, 1), MAX_MODES)
            return trial, modes, size, trial.errors(modes, size)


def fixed_base_period(model: ReducedModel) -> float:
    """The first period of an isolated building, with its bearings held from sliding."""
    _, feet, heads = model.columns[np.isin(model.columns[:, 0], model.isolation)].T
    slips = (model.motion(heads) - model.motion(feet))[:, : model.components] / model.omega
    held = (2 * model.components - 1) * len(model.isolation)
    free = np.linalg.svd(np.concatenate(slips))[2][held:] / model.omega
    return 2 * math.pi * float(np.linalg.norm(free, 2))


def _within(errors: dict[str, float]) -> bool:
    return all(errors[name] <= TOLERANCES[name] for name in errors)


def _least_modes(framing: Framing) -> int:
    """One for each storey: nonlinear dampers and hinges excite more than the linear trial shows."""
    return min(max(_LEAST_MODES, len(framing.levels) - 1) * framing.mesh.components, MAX_MODES)


def _usual_modes(trial: DamperTrial, framing: Framing) -> int:
    """A few for each direction and most of the mass, but none far above the records' range.

    The first modes are kept all the same, since users compare their periods.
    """
    mesh, in_range = framing.mesh, trial.mass > _HIGHEST_MODE**-2
    shares = np.cumsum(trial.ground[:, in_range] ** 2 / trial.mass[in_range], axis=1)
    shares /= mesh.node_mass.sum(axis=0)[: mesh.components, None]
    with_mass = int(np.sum(shares.min(axis=0) < _MASS_SHARE)) + 1
    first = int(np.sum(trial.mass[:CHECKED_MODES] > _NOMINAL_OMEGA**-2))
    return min(max(_least_modes(framing), with_mass), max(int(in_range.sum()), first))


def _members(mesh: Mesh) -> Any:
    """The edges to draw: [edge, (node, node)]."""
    sides = (side for nodes in mesh.elements for side in pairwise([*nodes[:4], nodes[0]]))
    edges = {(min(a, b), max(a, b)) for a, b in sides if a != b}
    return np.array(sorted(edges), dtype=np.int64).reshape(-1, 2)


def _cautions(
    model: dict[str, Any], mesh: Mesh, request: ModelRequest, damped_share: float
) -> Iterator[str]:
    name = (request.origin.file if request.origin else request.script).name
    if model["failure"]:
        yield (
            f"The script was stopped {model['stopped']} ({model['failure']}). Check that the "
            "model is complete by then."
        )
    if model["wiped"] and not model["applied"]:
        yield (
            f"The model carries no gravity loads, since the script was stopped {model['stopped']}. "
            "If it builds the model again and loads it then, remove the first build, or name a "
            "function that builds and loads it with --function."
        )
    if tags := model["unapplied"]:
        yield (
            f"The loads of pattern {listed(tags)} in {name} are not applied, since the script "
            "never analysed them statically on their own. If they are gravity loads, add a "
            "static analysis of them."
        )
    units = request.units
    mass = mesh.node_mass.sum(axis=0).max() * units.kilograms
    share = model["weight"] * units.newtons / (mass * GRAVITY)
    if model["applied"] and not 1 / _WEIGHT_FACTOR < share < _WEIGHT_FACTOR:
        yield (
            f"The gravity loads in {name} are {share:.2g} times its mass times g. Check that the "
            f"masses are in {units.mass} and are no weights, and that all the weight is applied, "
            "also that of the columns which lean on the frame."
        )
    if not (mesh.periods or request.origin):
        yield f"OpenSees' eigenvalue solvers fail on {name}, so its periods have no second check."
    if model["viscous"]:
        yield (
            f"{name} has materials that resist velocity ({listed(model['viscous'])}). The reduced "
            "model leaves that out. Move such dampers from the script to [[dampers]]."
        )
    if damped_share < 1 - _UNDAMPED_SHARE:
        in_script = (
            "Bearings and springs that can yield never take it, even with -doRayleigh. Trusses "
            "and linear springs need that flag."
        )
        yield (
            f"Elements with {1 - damped_share:.0%} of the first mode's stiffness take no Rayleigh "
            f"damping. {'They are the springs and links.' if request.origin else in_script} "
            "`dashpot modes` shows the damping that results."
        )
    heights = np.diff(request.levels)
    height = float(np.median(heights[heights >= np.median(heights)]))
    if not _USUAL_HEIGHTS[0] <= height <= _USUAL_HEIGHTS[1]:
        yield (
            f"A typical storey is {height:.3g} m high. Check that {name} has its lengths in "
            f"{request.units.length}, and that its last coordinate is the vertical one."
        )
