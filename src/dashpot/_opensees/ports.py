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
# A member with less than this share of its stiffness under gravity is slack.
_SLACK = 0.2
# A part of a law is left out if it keeps less than this share of its flexibility.
_SPENT = 1 / 3
# Small cycles change the force of gravity by less than this share.
_FURTHER = 0.1
# A force of gravity below this share of the strength holds a spring on its side in no real shaking.
_SLIGHT = 0.05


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
    tested = [each if each.member.form == "bearing" else _after_gravity(each) for each in tested]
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


def _after_gravity(tested: Tested) -> Tested:
    """The member with the stiffness that it has in small cycles after gravity, unless it is slack.

    Gravity may crack it, or put it on the softer of two sides. A new member's law holds that
    flexibility in its parts, and would be stiff again at the first reversal.
    """
    member, behaviour = tested.member, tested.behaviour
    patterns, loads = behaviour.patterns, tested.unloading @ behaviour.patterns
    used = np.any([hinge.mix.any(axis=1) for hinge in behaviour.hinges], axis=0)
    used |= member.form == "beam"
    now, new = (patterns[:, used].T @ each[:, used] for each in (loads, behaviour.loads))
    kept = now.diagonal() / new.diagonal()
    if not (np.abs(kept - 1).max() > _CRACKED and kept.min() > _SLACK):
        return tested
    loaded = (np.abs(_gravity(tested, h)).max() > _SLIGHT * h.yield_force for h in behaviour.hinges)
    if member.form != "beam" and not any(loaded):
        return tested
    gained, hinges = np.linalg.inv(now) - np.linalg.inv(new), []
    for hinge in behaviour.hinges:
        mix, signs = hinge.mix[used], hinge.signs[used]
        # Each port's share of that flexibility, when the member is moved as in its test.
        of_ports = np.diag(mix.T @ gained @ signs) * np.sum(mix * signs, axis=0)
        hinges.append(_stiffer(hinge, max(of_ports.mean(), 0), _gravity(tested, hinge)))
    return tested._replace(behaviour=replace(behaviour, loads=loads, hinges=tuple(hinges)))


def _stiffer(hinge: Hinge, flexibility: float, gravity: Array) -> Hinge:
    """Without so much flexibility. It is taken from the parts that give way first."""
    lower, upper, hardening, recovers = hinge.law
    beyond = np.linalg.norm(gravity[:, None] - (upper + lower) / 2, axis=0) - (upper - lower) / 2
    order, left = np.argsort(-beyond), np.empty(len(beyond))
    left[order] = np.cumsum(1 / hardening[order]) - flexibility
    shares = np.minimum(left * hardening, 1)
    kept = (shares > _SPENT) | (np.arange(len(order)) == order[-1])
    # What is left of an elastic part was not measured under gravity, so it starts further out.
    wider = recovers * (beyond > 0) * (beyond + _FURTHER * np.linalg.norm(gravity))
    law = lower - wider, upper + wider, hardening / np.maximum(shares, _SPENT), recovers
    reach = np.maximum(hinge.reach - flexibility * hinge.yield_force, _SPENT * hinge.reach)
    return hinge._replace(law=Parts(*(values[kept] for values in law)), reach=reach)


def _gravity(tested: Tested, hinge: Hinge) -> Array:
    """The force at each port."""
    member, behaviour = tested.member, tested.behaviour
    return np.asarray((member.gravity - behaviour.preload) @ behaviour.patterns @ hinge.mix)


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
    for tested, hinge in hinges:
        law, gravity = hinge.law, _gravity(tested, hinge)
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
