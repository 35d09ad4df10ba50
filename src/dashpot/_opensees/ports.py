"""The hinges of a reduced model, from its tested members and one static solution for each port."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse

from dashpot._base.arrays import Array
from dashpot._base.units import Units
from dashpot._model.structures.reduced import ReducedHinges
from dashpot._opensees.axial import Gauges
from dashpot._opensees.curves import Hinge
from dashpot._opensees.fitting import Parts
from dashpot._opensees.member_tests import Tested
from dashpot._opensees.storeys import Framing

# The plastic amount of a static solution, in m or rad.
_AMOUNT = 1e-6
# A beam counts as cracked if gravity took this share of its stiffness, and a frame the other.
_CRACKED, _SOFTENED = 1e-3, 1e-6
# A spring with less than this share of its stiffness under gravity is slack.
_SLACK = 0.2


def reduced_hinges(
    tested: list[Tested],
    framing: Framing,
    units: Units,
    solve: Callable[[Array], Array],
    basis: tuple[Array, Array, Array, Array],
    read: NDArray[np.int64],
    gauges: Gauges,
) -> ReducedHinges:
    """`basis` has shapes [dof, coordinate] of unit stiffness, their loads, frequencies and gauges.

    The frame's stiffness K is its tangent. With L the loads of the members' patterns, its initial
    stiffness is K + L·A·Lᵀ. What the shapes lack of the response to L is condensed out of both.
    """
    mesh, (shapes, forces, omega, axial), relieved = framing.mesh, basis, []
    tested = [_on_its_side(each) if each.member.form == "spring" else each for each in tested]
    columns, blocks, identity = [], [], sparse.eye_array(len(shapes), format="csc")
    for each in tested:
        on_ends, *matrices = _matrices(each)
        columns.append(identity[:, each.member.dofs(mesh)] @ sparse.csc_array(on_ends))
        blocks.append(matrices)
        relieved.append(gauges.on_ends(each.member) @ on_ends)
    loads = sparse.hstack(columns, format="csc")
    basic, added, mix = (
        sparse.csr_array(sparse.block_diag(each)) for each in zip(*blocks, strict=True)
    )

    rows = np.add.outer(read * mesh.fixed.shape[1], range(mesh.points.shape[1])).ravel()
    static = (solve(_AMOUNT * loads[:, [n]].toarray()[:, 0]) / _AMOUNT for n in range(mix.shape[0]))
    results = [(forces.T @ u, loads.T @ u, u[rows], gauges.change() / _AMOUNT) for u in static]
    modal, flexibility, motion, direct = map(np.column_stack, zip(*results, strict=True))
    rest = (flexibility + flexibility.T) / 2 - modal.T @ modal
    motion = (motion - shapes[rows] @ modal) * units.metres
    direct = (direct - np.hstack(relieved) - axial @ modal) * units.newtons

    acting = np.hstack([mix.toarray(), added @ modal.T])
    if added.count_nonzero():
        acting = linalg.solve(np.eye(len(rest)) + added @ rest, acting)
    of_ports, of_shapes = np.split(acting, [mix.shape[1]], axis=1)
    energy = units.newtons * units.metres
    stiffening = modal @ of_shapes
    softened = np.abs(stiffening).max() > _SOFTENED
    by_node = len(read), mesh.points.shape[1], -1
    hinges = [(each, hinge) for each in tested for hinge in each.behaviour.hinges]
    return ReducedHinges(
        loads=(modal @ of_ports).T * omega * energy**0.5,
        stiffness=_definite(mix.T @ (basic @ mix - rest @ of_ports)) * energy,
        motion=(motion @ of_ports).reshape(by_node).astype(np.float32),
        stiffening=(stiffening + stiffening.T) / 2 * np.outer(omega, omega) * softened,
        stiffened_shapes=(-motion @ of_shapes * omega / energy**0.5).reshape(by_node) * softened,
        axial=np.hstack([direct @ of_ports, -direct @ of_shapes * omega / energy**0.5 * softened]),
        **_laws(hinges, energy),
        **_descriptions(hinges, framing, units.metres),
    )


def _on_its_side(spring: Tested) -> Tested:
    """A spring that is elastic under gravity gets its tangent as its initial stiffness.

    A beam's hinge may be softer one way than the other. Its law holds that in a part which
    recovers, and which is left out if gravity rests on that side.
    """
    member, behaviour, tangent, _ = spring
    patterns, loads, hinges = behaviour.patterns, tangent @ behaviour.patterns, []
    now, initial = np.diag(patterns.T @ loads), np.diag(patterns.T @ behaviour.loads)
    if np.all(now >= (1 - _CRACKED) * initial) or np.any(now < _SLACK * initial):
        return spring
    for hinge in behaviour.hinges:
        law, gravity = hinge.law, (member.gravity - behaviour.preload) @ patterns @ hinge.mix
        distance = np.linalg.norm(gravity[:, None] - (law.upper + law.lower) / 2, axis=0)
        holds = distance < (law.upper - law.lower) / 2
        if not (holds.any() and np.all(holds | (law.recovers > 0))):
            return spring
        hinges.append(hinge._replace(law=Parts(*(values[holds] for values in law))))
    return spring._replace(behaviour=replace(behaviour, loads=loads, hinges=tuple(hinges)))


def _matrices(tested: Tested) -> tuple[Array, Array, Array, Array]:
    """The loads of the patterns that are needed, their stiffness, A, and the mix of each port."""
    behaviour = tested.behaviour
    mix = np.hstack([hinge.mix for hinge in behaviour.hinges])
    patterns, loads, used = behaviour.patterns, behaviour.loads, mix.any(axis=1)
    basic = patterns.T @ loads
    lost = basic - patterns.T @ tested.tangent @ patterns
    if tested.member.form == "beam":
        # Cracks also couple its bending with its length.
        if np.any(np.abs(lost.diagonal()) > _CRACKED * basic.diagonal()):
            used = np.full(len(mix), True)
        else:
            lost *= 0
    basic, lost = ((each + each.T)[np.ix_(used, used)] / 2 for each in (basic, lost))
    inverse = np.linalg.inv(basic)
    return loads[:, used], basic, inverse @ lost @ inverse, mix[used]


def _definite(stiffness: Array) -> Array:
    """Hinges can free a joint or a storey that has no mass. Noise or P-delta must not topple it."""
    values, vectors = np.linalg.eigh((stiffness + stiffness.T) / 2)
    return np.asarray((vectors * np.maximum(values, 0)) @ vectors.T)


def _laws(hinges: list[tuple[Tested, Hinge]], energy: float) -> dict[str, Any]:
    """With forces that are measured from those under gravity. `energy` is the script's unit."""
    parts = max(len(hinge.law.upper) for _, hinge in hinges)
    rows: dict[str, list[Array]] = {"centre": [], "radius": [], "hardening": [], "recovers": []}
    for (member, behaviour, *_), (mix, law, *_) in hinges:
        gravity = (member.gravity - behaviour.preload) @ behaviour.patterns @ mix
        centre, radius = (law.upper + law.lower) / 2 - gravity[:, None], (law.upper - law.lower) / 2
        # A part that gave way under gravity has taken its surface along.
        distance = np.linalg.norm(centre, axis=0)
        centre *= np.divide(radius, distance, out=np.ones_like(radius), where=distance > radius)
        missing = (0, parts - len(radius))
        rows["centre"] += [np.pad(row * energy, missing) for row in centre]
        rows["radius"].append(np.pad(radius * energy, missing, constant_values=np.inf))
        rows["hardening"].append(np.pad(law.hardening * energy, missing, mode="edge"))
        rows["recovers"].append(np.pad(law.recovers > 0, missing))
    return {name: np.array(values) for name, values in rows.items()} | {
        "hinge": np.repeat(range(len(hinges)), [hinge.mix.shape[1] for _, hinge in hinges]),
        "reach": np.array([hinge.reach for _, hinge in hinges]),
        "yield_force": np.array([hinge.yield_force * energy for _, hinge in hinges]),
    }


def _descriptions(
    hinges: list[tuple[Tested, Hinge]], framing: Framing, metres: float
) -> dict[str, Any]:
    """A hinge of a member lies a little inside it, and one on a floor is of the storey below."""
    points, kinds = [], []
    for (member, *_, word), hinge in hinges:
        along = np.clip(hinge.along, 0.06, 0.94)
        points.append(metres * (member.points[0] + along * member.length * member.axis))
        kinds.append(word)
    position, levels = np.array(points), framing.levels
    storey = np.searchsorted(levels + framing.mesh.tolerance, position[:, -1])
    return {
        "position": position,
        "storey": storey.clip(1, len(levels) - 1),
        "kind": np.array(kinds),
    }
