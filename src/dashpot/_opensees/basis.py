"""Shapes of the full model, from static solutions alone: block Lanczos vectors (Golub and Underwood
1977) for the modes, and the displacements under the dampers' and the ground's loads.

OpenSees' own eigenvalue solvers fail where masses are few, so they only check the first periods.
"""

import math
from collections.abc import Callable
from itertools import count
from typing import NamedTuple

import numpy as np

from dashpot._base.arrays import Array
from dashpot._base.errors import InputError
from dashpot._base.words import listed
from dashpot._opensees.mesh import Mesh, displacement
from dashpot._opensees.session import MECHANISM, ScriptProcess

# Random starting vectors find the modes that the ground does not excite.
_RANDOM_STARTS = 2
# A vector adds nothing if less than this share of its length, or of its energy, is new.
_NEW_LENGTH, _NEW_ENERGY = 1e-7, 1e-8
# A mode has converged when its equation holds this closely. Its period is then right to the square.
_CONVERGED = 1e-4
# Noise is taken out along the shapes whose flexibility is this many times as large.
_OVER_NOISE = 10
# Periods may differ by this share from those that OpenSees finds itself. So many are compared.
_SAME_PERIOD, CHECKED_MODES = 0.005, 3
# The tangent of a member that yields can be unsymmetric, or differ in loading and unloading. The
# two solutions then take different ones, and may differ by this share.
_NEAR_PERIOD = 0.02
# A longer period than this, in s, is that of a mechanism which only rounding holds.
_LONGEST_PERIOD = 200.0


class RitzBasis(NamedTuple):
    """Shapes [node × dof, shape] of unit stiffness, with no stiffness or mass between any two.

    `loads` is K times `shapes`, and `mass` falls. The first `modes` are modes of the full model,
    and `complete` says that it has no others. Only the first `with_mass` have any real mass.
    """

    shapes: Array
    loads: Array
    mass: Array
    modes: int
    complete: bool
    with_mass: int


class Lanczos:
    """Grows a basis, by static solutions in the process of a script."""

    def __init__(
        self, process: ScriptProcess, mesh: Mesh, metres: float, progress: Callable[[str], None]
    ) -> None:
        self._process, self._mesh, self._progress, self._solved = process, mesh, progress, count(1)
        self._metres = metres
        self._massive = (mesh.mass.diagonal() > 0) & ~mesh.fixed.ravel()
        self._random = np.random.default_rng(0)
        # Orthonormal in M, and the displacement under the inertia of each that has been solved.
        self._vectors = self._solutions = np.zeros((len(self._massive), 0))
        self._width = mesh.components + _RANDOM_STARTS
        for axis in range(mesh.components):
            self._extend(mesh.translation(axis).ravel())

    @property
    def size(self) -> int:
        return int(self._solutions.shape[1])

    @property
    def depth(self) -> int:
        """How many terms of the response to the ground's motion the vectors hold, at the least."""
        return self.size // self._width

    def solve(self, load: Array) -> Array:
        """The static displacement under a load of any size."""
        self._progress(f"Solution {next(self._solved)}")
        return displacement(self._process, self._mesh, self._metres, load)

    def grow(self, size: int) -> None:
        """Solve until there are this many vectors, or the masses allow no more."""
        mass = self._mesh.mass
        while self.size < size:
            while self._vectors.shape[1] < self.size + self._width:
                if not self._extend(self._random.standard_normal(len(self._massive))):
                    break
            waiting = self._vectors[:, self.size :]
            if not waiting.size:
                return
            solved = np.column_stack([self.solve(mass @ vector) for vector in waiting.T])
            self._solutions = np.hstack([self._solutions, solved])
            if self.size == solved.shape[1]:
                self._clean()
                self._ritz()  # refuses a mechanism after the first block
            for solution in solved.T:
                self._extend(solution)

    def basis(self, loads: Array, solutions: Array) -> RitzBasis:
        """All the vectors so far, with what they lack of the `solutions` to these `loads`."""
        mass = self._mesh.mass
        self._clean()
        roots, mixes = self._ritz()
        shape_loads = mass @ self._vectors[:, : self.size] @ mixes / np.sqrt(roots)
        shapes = self._solutions @ mixes / np.sqrt(roots)
        error = shapes / np.sqrt(roots) - self._vectors[:, : self.size] @ mixes
        error *= self._massive[:, None]
        settled = np.sum(error * (mass @ error), axis=0) < _CONVERGED**2
        modes = int(np.argmin([*settled, False]))

        scale = np.sqrt(np.abs(np.sum(loads * solutions, axis=0)))
        scale[scale == 0] = 1
        shares = shapes.T @ loads
        rest = (solutions - shapes @ shares) / scale
        # By reciprocity the shapes' loads do no work in the rest, so that is noise too.
        rest -= shapes @ (shape_loads.T @ rest)
        rest_loads = (loads - shape_loads @ shares) / scale
        energy, mixes = _falling(rest.T @ rest_loads)
        mixes = mixes[:, energy > _NEW_ENERGY] / np.sqrt(energy[energy > _NEW_ENERGY])
        shapes = np.hstack([shapes, rest @ mixes])
        shape_loads = np.hstack([shape_loads, rest_loads @ mixes])
        masses, mixes = _falling(shapes.T @ (mass @ shapes))
        exhausted = len(roots) < self.size or self.size == int(self._massive.sum())
        complete = modes == len(roots) and exhausted
        masses, with_mass = np.maximum(masses, 0), int(np.sum(masses > _NEW_ENERGY * masses[0]))
        return RitzBasis(shapes @ mixes, shape_loads @ mixes, masses, modes, complete, with_mass)

    def _extend(self, vector: Array) -> bool:
        mass, vector = self._mesh.mass, vector * self._massive
        length = math.sqrt(abs(vector @ (mass @ vector)))
        for _ in range(2):
            vector = vector - self._vectors @ (self._vectors.T @ (mass @ vector))
        new = math.sqrt(abs(vector @ (mass @ vector)))
        if new <= _NEW_LENGTH * length:
            return False
        self._vectors = np.vstack([self._vectors.T, vector / new]).T  # quicker by rows
        return True

    def _clean(self) -> None:
        """Take the noise of penalties and of yielding elements out of the solutions.

        It has the shape of the softest modes. A load that constraints hold gives nothing else, and
        its noise, scaled to unit stiffness, would be a false mode. By reciprocity, the right share
        of a soft shape in a stiff one's solution is that of the stiff shape in the soft one's.
        """
        for _ in range(2):
            work = (self._mesh.mass @ self._vectors[:, : self.size]).T @ self._solutions
            roots, mixes = _falling(work)
            noise = np.triu(mixes.T @ (work - work.T) @ mixes)
            soft = roots > _OVER_NOISE * np.abs(noise).max(axis=1) + _NEW_ENERGY * abs(roots[0])
            shares = noise[soft] / roots[soft, None]
            soft_solutions = self._solutions @ mixes[:, soft]
            self._solutions = self._solutions - soft_solutions @ (shares @ mixes.T)

    def _ritz(self) -> tuple[Array, Array]:
        """1/ω², falling, and the mix of the vectors for each. It refuses what cannot stand."""
        mesh = self._mesh
        roots, mixes = _falling((mesh.mass @ self._vectors[:, : self.size]).T @ self._solutions)
        worst = int(np.abs(roots).argmax())
        loose = abs(roots[worst]) > (_LONGEST_PERIOD / (2 * math.pi)) ** 2
        if loose or roots[-1] < -_CONVERGED * abs(roots[worst]):
            shape = (self._solutions @ mixes[:, worst if loose else -1]).reshape(mesh.fixed.shape)
            moves = np.abs(shape[:, : mesh.points.shape[1]])
            node, axis = np.unravel_index(moves.argmax(), moves.shape)
            fault = "is a mechanism" if loose else "is a mechanism, or buckles under its weight"
            raise InputError(
                f"{self._process.script.path}: the model {fault}: node {mesh.tags[node]} is free "
                f"to move along {'xyz'[axis]}. {MECHANISM}"
            )
        if roots[0] <= 0:
            raise InputError(
                f"{self._process.script.path}: the constraints hold all the mass still. Check them."
            )
        kept = roots > _NEW_ENERGY * roots[0]
        return roots[kept], mixes[:, kept]


def check_periods(basis: RitzBasis, mesh: Mesh, *, linear: bool) -> list[str]:
    """Refuse modes that no solution of OpenSees' own bears out. Returns cautions."""
    ours = 2 * math.pi * np.sqrt(basis.mass[: min(max(basis.modes, 1), CHECKED_MODES)])
    attempts = mesh.periods
    # Two attempts that agree outweigh a third, which holds the constraints as the solutions did.
    if len(attempts) > 2 and _same_periods(attempts[0][: len(ours)], attempts[1], _SAME_PERIOD):
        attempts = attempts[:2]
    if not attempts or any(_same_periods(ours, theirs, _SAME_PERIOD) for theirs in attempts):
        return []
    shown = [listed(f"{t:.4g}" for t in each[: len(ours)]) for each in (ours, attempts[0])]
    both = f"static solutions give {shown[0]} s, and OpenSees' eigenvalue solver gives {shown[1]} s"
    if not linear and any(_same_periods(ours, theirs, _NEAR_PERIOD) for theirs in attempts):
        return [
            f"The periods differ a little: {both}. Bearings, and members that are stiffer in "
            "unloading, can cause that. The reduced model has the first set."
        ]
    raise InputError(
        f"the periods cannot be trusted: {both}. Very stiff members or springs, or constraints "
        "that contradict each other, can cause that. Make rigid parts no more than a million "
        "times as stiff as the members, and tie each node only once."
    )


def _same_periods(first: Array, among: Array, within: float) -> bool:
    """OpenSees may give only one of two equal periods, so each is sought among the others."""
    same = np.abs(first[:, None] / among - 1) <= within
    return bool(same.any(axis=1).all() and same[:, among > first[-1]].any(axis=0).all())


def _falling(matrix: Array) -> tuple[Array, Array]:
    roots, vectors = np.linalg.eigh((matrix + matrix.T) / 2)
    return roots[::-1], vectors[:, ::-1]
