"""A hinge's law, fitted to the forces that a test of its member gave.

The law is that of `Hinges`: parts in series with the elastic member. Parts are added one by one,
each the best of many, and after each all are adjusted by least squares.
"""

import itertools
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import least_squares

from dashpot._base.arrays import Array

# Parts are added while the misfit is above this, and while each leaves less than this share of it.
_CLOSE, _WORTHWHILE, _MOST_PARTS = 0.006, 0.9, 5
# Forces are fitted as shares of the largest, and deformations too. A part's hardening lies between
# these in such units, and a side that never yields has this force.
_LEAST_HARDENING, _MOST_HARDENING, _NEVER = 1e-3, 1e4, 100.0
_TRIED_FORCES = (0.0, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 3.0)
_TRIED_HARDENING = (0.01, 0.15, 1.0, 6.0)
# The weights of a push and of a cycle's mean force, and over that of its tip and of its shape.
_OF_PUSH, _OF_CYCLE, _OF_TIP, _OF_SHAPE = 2.0, 0.4, 1.2, 0.15
# After so many fits, time is saved on a test that differs from an earlier one by less than this.
_FULL_FITS, _SIMILAR = 30, 0.3
_DIFFERENCE, _EVALUATIONS = 1e-4, 20


class Sweep(NamedTuple):
    """Deformations that run one way, their forces, and the force by which a miss is judged.

    The member has this elastic `stiffness`. It is `new`, or else goes on from the sweep before.
    """

    deformation: Array
    force: Array
    scale: Array
    stiffness: float
    new: bool
    push: bool


class Parts(NamedTuple):
    """Each part rests between a `lower` and an `upper` force. Arrays are [..., part]."""

    lower: Array
    upper: Array
    hardening: Array
    recovers: Array

    def forces(self, sweeps: list[Sweep]) -> Array:
        """The force at each deformation of the sweeps: [law, point], for arrays [law, part]."""
        lower, upper, hardening, recovers = (np.atleast_2d(each)[:, None] for each in self)
        far = np.broadcast_to([-10 * _NEVER, 10 * _NEVER], (len(lower), 1, 2))
        far = far * np.abs([lower, upper]).max()
        forces, shift, laws = [], 0 * lower, np.arange(len(lower))[:, None]
        flexibility, keeps = 1 / hardening.mT, 1 - recovers

        def dragged(force: Array) -> Array:
            """Where the surfaces lie after this force. It is `np.clip`, which takes much longer."""
            return np.asarray(np.minimum(np.maximum(shift, force - upper), force - lower))

        for sweep in sweeps:
            shift = shift * (not sweep.new)
            # The deformation is linear in the force between these corners.
            corners = np.sort(np.concatenate([shift + lower, shift + upper, far], axis=2)).mT
            at = (corners / sweep.stiffness + dragged(corners) @ flexibility)[..., 0]
            after = (at[:, None] >= sweep.deformation[:, None]).argmax(axis=2)
            start, force = at[laws, after - 1], corners[laws, after - 1, 0]
            slope = (corners[laws, after, 0] - force) / (at[laws, after] - start)
            forces.append(force + slope * (sweep.deformation - start))
            shift = dragged(forces[-1][:, -1, None, None]) * keeps
        return np.concatenate(forces, axis=1)


class Fitter:
    """It keeps its results, since most hinges of a frame differ only in size."""

    def __init__(self) -> None:
        self._known: dict[tuple[bool, int], list[tuple[Array, tuple[Parts, float]]]] = {}

    def fit(self, sweeps: list[Sweep], *, symmetric: bool) -> tuple[Parts, float]:
        """The law, and the root of the mean square of its misses over their scales."""
        force = max(np.abs(sweep.force).max() for sweep in sweeps)
        length = max(np.abs(sweep.deformation).max() for sweep in sweeps)
        sweeps = [
            Sweep(moved / length, forces / force, scale / force, stiffness * length / force, *kind)
            for moved, forces, scale, stiffness, *kind in sweeps
        ]
        shape = np.concatenate([[*s.deformation, *s.force, np.log(s.stiffness)] for s in sweeps])
        known = self._known.setdefault((symmetric, len(shape)), [])
        distances = [np.abs(other - shape).max() for other, _ in known] or [np.inf]
        near = _SIMILAR if len(known) > _FULL_FITS else _CLOSE / 2
        fit = known[np.argmin(distances)][1] if min(distances) < near else None
        if not fit or min(distances) > _CLOSE / 2:
            known.append((shape, fit := _fitted(sweeps, fit and fit[0], symmetric=symmetric)))
        (lower, upper, hardening, recovers), misfit = fit
        return Parts(lower * force, upper * force, hardening * force / length, recovers), misfit


def _weights(sweep: Sweep) -> Array:
    """The rows that make a sweep's misses out of those of its forces.

    Peaks of drift follow the strength at a cycle's tip and the energy of its loop, and hardly its
    shape. So every point of a push counts, but of a cycle mostly the tip and the mean force.
    """
    count = len(sweep.force)
    points = np.eye(count) / np.sqrt(count)
    if sweep.push:
        return np.asarray(_OF_PUSH * points / sweep.scale)
    lengths = np.abs(np.gradient(sweep.deformation))
    rows = [_OF_SHAPE * points, _OF_TIP * np.eye(count)[-1], lengths / lengths.sum()]
    return np.asarray(_OF_CYCLE * np.vstack(rows) / sweep.scale)


def _fitted(sweeps: list[Sweep], similar: Parts | None, *, symmetric: bool) -> tuple[Parts, float]:
    """The values of a part are the logarithm of its hardening, and the size of each force.

    The law of a `similar` member is only adjusted.
    """
    measured = np.concatenate([sweep.force for sweep in sweeps])
    weights = block_diag(*map(_weights, sweeps)).T / np.sqrt(len(sweeps))
    sides = 1 if symmetric else 2
    forces = itertools.product(_TRIED_FORCES, repeat=sides)
    tried = np.array([(h, *each) for each in forces for h in np.log(_TRIED_HARDENING)])
    least = [np.log(_LEAST_HARDENING), *[0.0] * sides]
    most = [np.log(_MOST_HARDENING), *[_NEVER] * sides]

    def law(values: Array, recovers: Array) -> Parts:
        values = values.reshape(*values.shape[:-1], len(recovers), 1 + sides)
        return Parts(-values[..., 1], values[..., -1], np.exp(values[..., 0]), recovers)

    def misses(values: Array, recovers: Array) -> Array:
        return np.asarray((law(values, recovers).forces(sweeps) - measured) @ weights)

    def with_part(values: Array, recovers: Array) -> tuple[float, Array, Array]:
        starts = np.hstack([np.tile(values, (len(tried), 1)), tried])
        # The new part may also take half of the flow of an old one.
        for n in range(0, len(values), 1 + sides):
            halved = values + np.log(2) * (np.arange(len(values)) == n)
            halved = np.append(halved, halved[n : n + 1 + sides])
            starts = np.vstack([starts, halved])
        return adjusted(starts[np.linalg.norm(misses(starts, recovers), axis=1).argmin()], recovers)

    def adjusted(start: Array, recovers: Array) -> tuple[float, Array, Array]:
        @lru_cache(1)
        def around(*values: float) -> Array:
            """The misses with each value changed, and then with none. All take as long as one."""
            return misses(values + _DIFFERENCE * np.eye(len(start) + 1, len(start)), recovers)

        def residuals(values: Array) -> Array:
            return np.asarray(around(*values)[-1])

        def slopes(values: Array) -> Array:
            return np.asarray((around(*values)[:-1] - residuals(values)).T / _DIFFERENCE)

        bounds = least * len(recovers), most * len(recovers)
        found = least_squares(
            residuals, np.clip(start, *bounds), slopes, bounds, ftol=1e-3, max_nfev=_EVALUATIONS
        )
        return float(np.linalg.norm(found.fun)), found.x, recovers

    if similar:
        start = np.column_stack([np.log(similar.hardening), -similar.lower, similar.upper])
        misfit, values, recovers = adjusted(start[:, : 1 + sides].ravel(), similar.recovers)
        return law(values, recovers), misfit
    misfit, values, recovers = np.inf, np.zeros(0), np.zeros(0)
    while misfit > _CLOSE and len(recovers) < _MOST_PARTS:
        choices = (with_part(values, np.append(recovers, kind)) for kind in (0, 1))
        best = min(choices, key=lambda choice: choice[0])
        if best[0] ** 2 > _WORTHWHILE * misfit**2 - _CLOSE**2:
            break
        misfit, values, recovers = best
    return law(values, recovers), misfit
