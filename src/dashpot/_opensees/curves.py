"""What the test of a member gave for one pattern, and the hinge that stands for it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dashpot._base.arrays import Array
from dashpot._opensees.fitting import Fitter, Parts, Sweep

# The steps of a push, as shares of the law's range.
PUSH = np.geomspace(1e-3, 2.5, 32)
# The points of a sweep lie closer at its start, where it turns.
SWEEP = np.linspace(0, 1, 11)[1:] ** 1.6
# Forces that differ by less than this share are the same: on two sides, or before and after a peak.
SAME = 0.02
# A push has met a stop if a force is this many times what its slope let one expect. Within the
# other share of its range, it has only taken up slack.
_STOP, _SLACK = 1.25, 0.03
# A law is not used if its misfit is above this, times an elastic member's force over the true one.
_POOR = 0.2


class Hinge(NamedTuple):
    """`mix` is [pattern, port]. The `law` has the total forces, and `reach` is that of `Hinges`.

    The hinge lies at the share `along` of its member's length. `signs` is [pattern, port] too, and
    says which patterns moved in the test of each port.
    """

    mix: Array
    law: Parts
    reach: Array
    yield_force: float
    along: float = 0.5
    signs: Array = np.zeros(0)


class Curves(NamedTuple):
    """What one pattern did. Each of the two `sides` has a push's deformations, forces and peak.

    So many steps of the pushes are `used` in the fit. Then come the cycles.
    """

    stiffness: float
    sides: list[tuple[Array, Array, int]]
    used: int
    deformation: Array
    force: Array

    def strength(self) -> float:
        return max(float(np.abs(force[: self.used]).max()) for _, force, _ in self.sides)

    def symmetric(self) -> bool:
        used = min(self.used, *(len(force) for _, force, _ in self.sides))
        (_, down, _), (_, up, _) = self.sides
        return bool(np.abs(down[:used] + up[:used]).max() < SAME * self.strength())

    def sweeps(self, factor: float) -> Iterator[Sweep]:
        """With the forces over `factor`, and the deformations times it."""
        moved = np.concatenate([each[: self.used] for each, _, _ in self.sides])
        forces = np.concatenate([each[: self.used] for _, each, _ in self.sides])
        order = np.argsort(np.abs(moved))
        sizes = np.abs(moved[order]), np.maximum.accumulate(np.abs(forces[order]))

        def sweep(moved: Array, force: Array, reached: Array, *kind: bool) -> Sweep:
            scale = np.maximum(np.interp(reached, *sizes), 5 * SAME * self.strength()) / factor
            return Sweep(moved * factor, force / factor, scale, self.stiffness / factor**2, *kind)

        for moved, force, _ in self.sides:
            yield sweep(moved[: self.used], force[: self.used], abs(moved[: self.used]), True, True)
        for start in range(0, len(self.force) - len(SWEEP) + 1, len(SWEEP)):
            part = slice(start, start + len(SWEEP))
            reached = np.full_like(self.force[part], np.abs(self.deformation[part]).max())
            yield sweep(self.deformation[part], self.force[part], reached, not start, False)

    def reach(self) -> Array:
        """The plastic amount at each side's peak."""
        return np.array(
            [
                max(abs(moved[peak] - force[peak] / self.stiffness), abs(moved[peak]) * SAME)
                if peak < len(PUSH) - 1
                else np.inf
                for moved, force, peak in self.sides
            ]
        )

    def yield_force(self) -> float:
        """The corner of the bilinear curve with the same area and end, on the weaker side."""
        corners = []
        for moved, force, peak in self.sides:
            force, moved = (abs(each[: min(self.used, peak + 1)]) for each in (force, moved))
            plastic = moved - force / self.stiffness
            if force[-1] > 10 * SAME * self.strength():
                mean = np.trapezoid(force, plastic) / plastic[-1] if plastic[-1] > 0 else np.inf
                corners.append(np.clip(2 * mean - force[-1], force[-1] / 10, force[-1]))
        return float(min(corners, default=self.strength()))


def fitted_hinge(fitter: Fitter, tests: list[Curves], ports: int) -> Hinge | None:
    """From the tests of its one or two patterns, which are scaled to the same strength."""
    if len(tests) < ports:
        return None
    factors = np.array([test.strength() for test in tests]) / tests[0].strength()
    sweeps = [each for test, by in zip(tests, factors, strict=True) for each in test.sweeps(by)]
    law, misfit = fitter.fit(sweeps, symmetric=ports > 1 or tests[0].symmetric())
    elastic = max(np.abs(sweep.stiffness * sweep.deformation).max() for sweep in sweeps)
    if misfit > _POOR * elastic / tests[0].strength():
        return None
    reach = np.array([test.reach() * by for test, by in zip(tests, factors, strict=True)])
    reach = reach[0] if ports == 1 else np.full(2, reach.min())
    return Hinge(np.diag(1 / factors), law, reach, tests[0].yield_force())


def peak_step(forces: Array) -> int:
    """The last step of a push with its full strength, or the last of all if it keeps that."""
    sizes = np.abs(forces)
    if sizes[-1] >= (1 - SAME) * sizes.max():
        return len(sizes) - 1
    return int(np.flatnonzero(sizes >= (1 - SAME / 4) * sizes.max())[-1])


def stop_step(forces: Array) -> int:
    """The last step of a push before it meets a stop, as when a gap closes. No law stiffens."""
    sizes, steps = np.abs(forces), PUSH[: len(forces)]
    slopes = np.maximum(np.diff(sizes) / np.diff(steps), 0)
    expected = sizes[1:-1] + slopes[:-1] * np.diff(steps)[1:]
    stopped = (sizes[2:] > _STOP * expected) & (steps[1:-1] > _SLACK)
    return int(np.argmax(stopped)) + 1 if stopped.any() else len(PUSH) - 1
