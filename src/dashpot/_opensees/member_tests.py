"""Test each distinct member of a script's model once."""

from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import NamedTuple

import numpy as np

from dashpot._base.arrays import Array
from dashpot._base.units import GRAVITY
from dashpot._model.structures.reduced import Integers
from dashpot._opensees.fitting import Fitter
from dashpot._opensees.members import Bench, Member, UntestableError, at_ends
from dashpot._opensees.rig import Behaviour, Rig
from dashpot._opensees.session import Script
from dashpot._opensees.store import ModelRequest
from dashpot._opensees.storeys import Framing

# A beam bends in one arc if its lesser end moment is this share of the other, and bends it alike.
_ONE_ARC = 0.5
# No force reaches this many times the building's weight.
_BEYOND_REACH = 10
# This share of gravity is taken off a member, to find its stiffness in small cycles.
_UNLOADED = 0.01
_UNTESTED = Behaviour(linear=False, complete=False)


class Tested(NamedTuple):
    """A member. One with hinges has its stiffness after gravity, both ways, and a word for it."""

    member: Member
    behaviour: Behaviour
    tangent: Array = np.zeros(0)
    unloading: Array = np.zeros(0)
    word: str = ""


def examine_members(
    request: ModelRequest, script: Script, framing: Framing, kept: Integers, sway: Array
) -> list[Tested]:
    """`sway` is [dof, component], under lateral loads. Members end at the `kept` nodes."""
    mesh, units = framing.mesh, request.units
    isolated = framing.columns[np.isin(framing.columns[:, 0], framing.isolation), 1:]
    levels = mesh.level[isolated.ravel()]
    weight = mesh.node_mass[:, 0].sum() * GRAVITY / units.metres**2
    known: dict[object, Behaviour] = {}
    fitter = Fitter()

    def once(key: object, test: Callable[[], Behaviour]) -> Behaviour:
        if key not in known:
            known[key] = _UNTESTED
            with suppress(UntestableError):
                known[key] = test()
        return known[key]

    def examine(member: Member) -> Tested:
        slides = bool(np.isin(member.points[:, -1] * units.metres, levels).all())
        rig = Rig(bench, member, units.metres, _BEYOND_REACH * weight, slides=slides)
        behaviour = once(key := (member.make, slides, rig.load_class()), rig.probe)
        if request.yielding and behaviour.patterns.size:
            arcs = _arcs(member, behaviour.loads.T @ sway[member.dofs(mesh)])
            behaviour = once((key, arcs, rig.load_class(behaviour)), lambda: rig.fit(fitter, arcs))
        if not behaviour.hinges:
            return Tested(member, behaviour)
        word = member.lie if member.form in ("beam", "truss") else member.form
        if slides and word == "spring":
            # The hinges of the beams on the bearings lie at the same level.
            used = behaviour.patterns @ np.hstack([hinge.mix for hinge in behaviour.hinges])
            word = "bearing" if used[member.sizes[0] :][: len(member.axis) - 1].any() else word
        try:
            settled = (bench.ask("settle", member, back=back) for back in (0.0, _UNLOADED))
            tangent, unloading = (at_ends(member, each["stiffness"]) for each in settled)
        except UntestableError:
            return Tested(member, _UNTESTED)
        return Tested(member, behaviour, tangent, unloading, word)

    with ExitStack() as stack:
        bench = Bench(script, stack, mesh.tags[kept].tolist())
        return [*map(examine, bench.members)]


def _arcs(member: Member, forces: Array) -> tuple[bool, ...]:
    """For each plane of a beam, whether lateral loads bend it in one arc."""
    planes = forces[1:].reshape(-1, 2, forces.shape[1]) if member.form == "beam" else forces[:0]
    ends = (plane[:, np.abs(plane).sum(axis=0).argmax()] for plane in planes)
    return tuple(bool(-i * j > _ONE_ARC * max(i * i, j * j)) for i, j in ends)
