"""Strain one member on the bench, to find whether it is linear and else the laws of its hinges.

A pattern is a motion of a member's ends that strains it in one way, per m or per rad. Its force is
the work in that motion, in the script's units.
"""

import itertools
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from dashpot._base.arrays import Array
from dashpot._opensees.curves import (
    PUSH,
    SAME,
    SWEEP,
    Curves,
    Hinge,
    fitted_hinge,
    peak_step,
    stop_step,
)
from dashpot._opensees.fitting import Fitter
from dashpot._opensees.members import Bench, Member, UntestableError, at_ends

# The range of a law: a rotation, a strain, and in m a spring's slip and a bearing's travel.
_ROTATION, _STRAIN, _SLIP, _TRAVEL = 0.04, 0.015, 0.1, 0.4
# As shares of that: the steps that show whether it is linear, and the cycles.
_PROBES = [-0.001, 0.001, 0.04, 0.1, 0.2, 0.3], [0.001, -0.001, -0.25, 1.0, 2.5, -2.5]
# As in an earthquake, they grow, repeat and die down, which shows what damage leaves of a loop.
_CYCLES = np.outer([1, 2, 4, 4, 8, 8, 4, 2, 1], [1, -1]).ravel() / 16
# In fewer steps to its largest motion, the iterations inside a beam can find false solutions,
# and a brace can miss its buckling.
_LEAST_STEPS = 40, 400
# A beam's second end turns this share of the first. Else its middle section would never move, and
# the iterations of a section of concrete can fail at its resting point.
_UNEQUAL = 0.999
# Friction depends on speed, so bearings move at this one, in m/s.
_SPEED = 0.25
# A linear force may miss its straight line by this share. Below the other, values are rounding.
_STRAIGHT, _ROUNDING = 1e-3, 1e-9
# Two directions share one surface if yielding in one leaves less than this share of the other.
_COUPLED = 0.92
# Axial forces count as equal within this strain.
_AXIAL_STRAIN = 3e-5


@dataclass(frozen=True, eq=False)
class Behaviour:
    """What the tests of a member found. `loads` is its initial stiffness times the `patterns`.

    Both are [freedom, pattern]. `preload` is the forces that it has without any strain.
    """

    patterns: Array = field(default_factory=lambda: np.zeros((0, 0)))
    loads: Array = field(default_factory=lambda: np.zeros((0, 0)))
    preload: Array | float = 0.0
    hinges: tuple[Hinge, ...] = ()
    linear: bool = True
    # Whether the hinges stand for all that is not linear in it.
    complete: bool = True
    idle: bool = False


class _Way(NamedTuple):
    """One way to strain a member: the `sign` of each pattern that moves, and the law's range."""

    signs: dict[int, float]
    size: float
    along: tuple[float, ...] = (0.5,)


class Rig:
    """One member on the bench. Its first end is held, and the second carries its gravity force.

    `strongest` is the work of a force that is never reached, over 1 m. It `slides` if it lies in
    a storey of bearings.
    """

    def __init__(
        self, bench: Bench, member: Member, metres: float, strongest: float, *, slides: bool
    ) -> None:
        self._bench, self._member, self._metres, self._strongest = bench, member, metres, strongest
        self._bent: list[int] = []
        self._slip = _TRAVEL if slides or member.form == "bearing" else _SLIP
        self._size, self._axes = member.sizes[0], member.points.shape[1]
        # The freedom that carries the force, and that force.
        self._free, self._force = self._size + self._axes - 1, 0.0
        if member.form in ("beam", "spring", "bearing"):
            forces = (member.gravity[self._size :] - member.gravity[: self._size])[: self._axes] / 2
            main = np.abs(member.axis if member.form == "beam" else forces).argmax()
            self._free, self._force = self._size + int(main), float(forces[main])
            # Gravity stretches a beam only slightly, but that would crack all of it at rest.
            is_beam = member.form == "beam" and member.lie == "beam"
            if is_beam and self._force * member.axis[main] >= 0:
                self._force = 0.0

    def load_class(self, probed: Behaviour | None = None) -> object:
        """It is equal for gravity forces that give equal tests. A beam's needs its stiffness."""
        if self._member.form != "beam":
            return f"{self._force * (abs(self._force) > _ROUNDING * self._strongest):.3g}"
        if probed is None:
            return None
        stretch = self._force / abs(probed.loads[self._free, 0])
        return round(stretch / (_AXIAL_STRAIN * self._member.length * self._metres))

    def probe(self) -> Behaviour:
        """Whether it is linear. If hinges may stand for it, the result has their patterns."""
        member = self._member
        if member.form == "other":
            return self._probe_all_nodes()
        self._prepare(())
        if not self._bent:
            return Behaviour(idle=member.form != "beam" and not self._resists)
        return Behaviour(self._patterns, self._loads.copy(), linear=False, complete=False)

    def fit(self, fitter: Fitter, arcs: tuple[bool, ...]) -> Behaviour:
        """With its hinges. `arcs` says for each plane of a beam whether it bends in one."""
        if any(arcs) or not self._bent:
            self._prepare(arcs)
        tests = {n: self._sweeps(self._ways[n]) for n in self._bent}
        groups = [[n] for n in tests]
        for pair in itertools.combinations(tests, 2):
            if all([n] in groups for n in pair) and self._coupled(*pair):
                groups = [*(group for group in groups if group[0] not in pair), [*pair]]
        hinges, complete, count = [], bool(groups), self._patterns.shape[1]
        for group in groups:
            signs = [[self._ways[n].signs.get(m, 0) for n in group] for m in range(count)]
            for end, along in enumerate(self._ways[group[0]].along):
                patterns = [[*self._ways[n].signs][end] for n in group]
                hinge = fitted_hinge(fitter, [tests[n][end] for n in group if tests[n]], len(group))
                complete &= hinge is not None
                if hinge:
                    mix = np.eye(count)[:, patterns] @ hinge.mix
                    hinges.append(hinge._replace(mix=mix, along=along, signs=np.array(signs)))
        found = Behaviour(self._patterns, self._loads, self._preload, tuple(hinges))
        return replace(found, linear=False, complete=complete)

    def _prepare(self, arcs: tuple[bool, ...]) -> None:
        """Find the patterns, the ways to move them, and which of those are not linear."""
        member = self._member
        at_rest = self._move(np.zeros(2 * self._size), [])
        stiffness = at_ends(member, at_rest["stiffness"])
        self._patterns, self._ways = self._ways_to_strain(stiffness, arcs)
        self._loads = stiffness @ self._patterns
        self._preload = at_rest["forces"][0]
        # The force that it carries counts in a law along that direction.
        if self._force and (member.form != "beam" or member.lie == "brace"):
            self._preload[[self._free - self._size, self._free]] = 0
        self._bent, self._resists = [], False
        for n, way in [*enumerate(self._ways)][::-1]:
            # Beams and columns that yield in bending are taken not to yield along their axes.
            axial = not n and member.form == "beam" and member.lie != "brace"
            if not (axial and self._bent) and not self._is_linear(way):
                self._bent.insert(0, n)

    def _is_linear(self, way: _Way) -> bool:
        """Large steps come last, since they take long in a member that is not linear."""
        for probes in _PROBES:
            amounts = way.size * np.array(probes) * (_TRAVEL / _SLIP if way.size == _SLIP else 1)
            forces = self._push(way, amounts)[1][:, [*way.signs]]
            self._resists |= bool(forces.any())
            if len(forces) < len(amounts) or not _proportional(forces, amounts):
                return bool(self._strongest < np.abs(forces[:2]).min(initial=np.inf) < np.inf)
        return True

    def _ways_to_strain(self, stiffness: Array, arcs: tuple[bool, ...]) -> tuple[Array, list[_Way]]:
        member, size, axes = self._member, self._size, self._axes
        unit, moves, turns = np.eye(2 * size), slice(size, size + axes), slice(size + axes, None)
        if member.form in ("spring", "bearing"):
            slips = unit[:, moves] @ _principal(stiffness[moves, moves]) / self._metres
            twists = unit[:, turns] @ _principal(stiffness[turns, turns])
            # A link turns about the point at which it shears.
            shears = np.linalg.pinv(slips.T @ stiffness @ slips) @ slips.T @ stiffness @ twists
            patterns = np.hstack([slips, twists - slips @ shears])
            ways = [_Way({n: 1}, self._slip if n < axes else _ROTATION) for n in range(size)]
            # A bearing is not lifted: without its weight it has no law.
            upright = np.abs(slips[size + axes - 1]).argmax() if member.form == "bearing" else None
            return patterns, [way for n, way in enumerate(ways) if n != upright]
        columns = [unit[:, moves] @ member.axis / self._metres]
        ways = [_Way({0: 1}, _STRAIN * member.length * self._metres)]
        if member.form == "truss" or size == axes:
            return np.column_stack(columns), ways
        about = np.ones((1, 1))
        if axes == 3:
            level = np.cross(member.axis, [0, 0, 1] if member.lie != "column" else [0, 1, 0])
            about = np.column_stack([level, np.cross(member.axis, level)]) / np.linalg.norm(level)
            about = about @ _principal(about.T @ stiffness[turns, turns] @ about)
        for plane, axis in enumerate(about.T):
            columns += [unit[:, axes:size] @ axis, unit[:, turns] @ axis]
            # A floor keeps its beams from bending sideways, and a brace in pieces is a strut.
            sideways = axes == 3 and member.lie == "beam" and abs(axis[2]) > np.sqrt(0.5)
            if not (sideways or member.may_buckle):
                signs = {2 * plane + 1: 1.0, 2 * plane + 2: -1.0 if arcs and arcs[plane] else 1.0}
                ways.append(_Way(signs, _ROTATION, (0.0, 1.0)))
        return np.column_stack(columns), ways

    def _move(self, shape: Array, amounts: list[float], *, axial: bool = False) -> dict[str, Array]:
        """The bench's answer, with the motion and the forces of the ends alone.

        A brace in pieces that is moved along its axis is left to buckle, if its script lets it.
        """
        member, ends = self._member, self._member.ends
        given, held = np.full(sum(member.sizes), None), np.zeros(sum(member.sizes))
        given[ends] = shape
        carries = member.form == "beam" or self._force
        if carries and not axial and abs(shape[self._free]) * self._metres < 0.5:
            given[ends[self._free]], held[ends[self._free]] = None, self._force
        large = axial and member.may_buckle
        if large and member.pinned:
            # One end keeps it from spinning about its axis.
            spin = [self._axes + np.abs(member.axis).argmax()] if self._axes == 3 else []
            turns = np.flatnonzero(np.arange(len(ends)) % self._size >= self._axes)
            given[ends[np.setdiff1d(turns, spin)]] = None
        speed = _SPEED if member.form == "bearing" else 0.0
        options: dict[str, object] = {"held": held.tolist(), "large": large, "speed": speed}
        if member.form == "beam" and len(amounts) > len(_PROBES[0]):
            options["longest"] = max(map(abs, amounts)) / _LEAST_STEPS[large]
        answer = self._bench.ask("move", member, shape=given.tolist(), amounts=amounts, **options)
        if not answer["forces"].size:
            raise UntestableError
        sound = np.logical_and.accumulate(np.isfinite(answer["forces"]).all(axis=1))
        return answer | {name: answer[name][sound][:, ends] for name in ("motion", "forces")}

    def _push(self, way: _Way, amounts: Array) -> tuple[Array, Array, Array]:
        """The changes of the motion, of the patterns' forces and of the ends' forces, by step."""
        shares = np.linspace(1, _UNEQUAL, len(way.signs)) * [*way.signs.values()]
        shape = self._patterns[:, [*way.signs]] @ shares
        axial = self._member.form == "beam" and 0 in way.signs
        answer = self._move(shape, amounts.tolist(), axial=axial)
        motion, forces = (answer[name][1:] - answer[name][0] for name in ("motion", "forces"))
        return motion, forces @ self._patterns, forces

    def _sweeps(self, way: _Way) -> list[Curves]:
        """The test of each pattern that moves: a push to either side, and then cycles."""
        pushes = [self._push(way, side * way.size * PUSH) for side in (-1, 1)]
        if min(len(forces) for _, forces, _ in pushes) < len(PUSH) / 2:
            return []
        first = next(iter(way.signs))
        if len(way.signs) == 1:
            self._measure_loads(first, way, pushes)
        basic = self._patterns.T @ self._loads
        if not basic[first, first] > 0:
            return []
        peaks = np.array([[peak_step(f[:, n]) for n in way.signs] for _, f, _ in pushes])
        stop = min(stop_step(forces[:, first]) for _, forces, _ in pushes)
        if not any(forces[: stop + 1, first].any() for _, forces, _ in pushes):
            return []
        peaks = np.minimum(peaks, stop)
        top = min(1.0, PUSH[peaks.max(axis=0).min()])
        turns = way.size * min(1.0, top / _CYCLES.max()) * np.r_[0, _CYCLES]
        amounts = turns[:-1, None] + np.outer(np.diff(turns), SWEEP)
        runs, tests = [*pushes, self._push(way, amounts.ravel())], []
        for end, (n, sign) in enumerate(way.signs.items()):
            stiffness = sign * sum(basic[n, other] * by for other, by in way.signs.items())
            forces = [each[:, n] for _, each, _ in runs]
            if len(way.signs) == 1:
                given = -way.size * PUSH, way.size * PUSH, amounts.ravel()
                moved = [each[: len(force)] for each, force in zip(given, forces, strict=True)]
            else:
                # The elastic part of the other end's moment is taken out.
                plastic = [np.linalg.solve(basic, (u @ self._loads - f).T)[n] for u, f, _ in runs]
                moved = [p + force / stiffness for p, force in zip(plastic, forces, strict=True)]
            order = slice(None, None, int(sign))
            used = int(np.searchsorted(PUSH, top * (1.5 if top == 1 else 1), side="right"))
            sides = [*zip(moved[:2], forces[:2], peaks[:, end], strict=True)][order]
            tests.append(Curves(stiffness, sides, used, moved[2], forces[2]))
        return tests

    def _measure_loads(self, n: int, way: _Way, pushes: list[tuple[Array, Array, Array]]) -> None:
        """Correct a pattern's loads where the tangent at rest does not show them."""
        pattern, loads = self._patterns[:, n], self._loads[:, n]
        for side, (_, forces, on_ends) in zip((-1, 1), pushes, strict=True):
            amounts = side * way.size * PUSH[: len(forces)]
            # A brace may be slack at rest.
            stiffest = np.argmax(forces[:, n] / amounts)
            if forces[stiffest, n] / amounts[stiffest] > (1 + 5 * SAME) * (pattern @ loads):
                loads[:] = on_ends[stiffest] / amounts[stiffest]
        # The moments of a link's weight stay when it yields, and so are no part of its loads.
        if self._force and self._member.form != "beam" and n < self._axes:
            step = min(len(on_ends), len(PUSH) * 3 // 4) - 1
            lost = loads * amounts[step] - on_ends[step]
            if pattern @ lost > SAME * amounts[step] * (pattern @ loads):
                turns = np.arange(len(loads)) % self._size >= self._axes
                loads[turns] = (lost * (pattern @ loads) / (pattern @ lost))[turns]

    def _coupled(self, one: int, other: int) -> bool:
        """Whether two ways to shear or to bend share their strength."""
        ways = self._ways[one], self._ways[other]
        if ways[0][1:] != ways[1][1:]:
            return False
        amounts = ways[0].size * PUSH[PUSH < 1]
        both = self._push(ways[0]._replace(signs=ways[0].signs | ways[1].signs), amounts)[1]
        for way in ways:
            alone, n = self._push(way, amounts)[1], next(iter(way.signs))
            pairs = zip(both[:, n], alone[:, n], strict=False)
            if any(abs(shared) < _COUPLED * abs(single) for shared, single in pairs):
                return True
        return False

    def _probe_all_nodes(self) -> Behaviour:
        """A shell, a wall or a solid gets no hinges. Each freedom moves by another share."""
        member = self._member
        extent = np.ptp(member.points, axis=0).max()
        sizes = [extent if n < self._axes else 1 for size in member.sizes for n in range(size)]
        shape = np.random.default_rng(0).uniform(-1, 1, len(sizes)) * sizes
        amounts = _STRAIN * np.array(_PROBES[-1])
        given = {"shape": shape.tolist(), "amounts": amounts.tolist(), "held": [0] * len(sizes)}
        forces = self._bench.ask("move", member, **given)["forces"]
        linear = len(forces) > len(amounts) and _proportional(forces[1:] - forces[0], amounts)
        return Behaviour(linear=linear, complete=linear)


def _proportional(forces: Array, amounts: Array) -> bool:
    slopes = forces / amounts[:, None]
    allowed = _STRAIGHT * np.abs(slopes[-1]) + _ROUNDING * np.abs(slopes).max()
    return bool(np.all(np.abs(slopes - slopes[-1]) <= allowed))


def _principal(stiffness: Array) -> Array:
    """The axes of a stiffness. They are the given ones if it does not couple them."""
    roots = np.sqrt(np.abs(stiffness.diagonal()))
    if np.all(np.abs(np.triu(stiffness, 1)) <= _STRAIGHT * np.outer(roots, roots)):
        return np.eye(len(stiffness))
    return np.linalg.eigh(stiffness + stiffness.T)[1]
