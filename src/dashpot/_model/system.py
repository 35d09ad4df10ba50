"""A structure as the solvers see it: matrices, laws along directions, and rows for results."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dashpot._base.arrays import Array, frozen
from dashpot._model.devices.law import Law
from dashpot._model.hinges import Hinges
from dashpot._model.outputs import Outputs
from dashpot._model.real_modes import RealModes, separate_directions, undamped_modes


@dataclass(frozen=True, eq=False)
class Link:
    """`count` dampers of one law. Their axial motion is direction·u, and they resist with
    count × direction × axial force.

    An actuator's axial force is feedback[0]·u + feedback[1]·v.
    """

    law: Law
    direction: Array
    count: int = 1
    feedback: Array | None = None


@dataclass(frozen=True, eq=False)
class System:
    """M·a + C·v + K·u + the links' forces = -M·influenceᵀ·(ground acceleration).

    Masses are lumped, so `mass` is the diagonal of M. `stiffness` and `damping` are the elastic
    frame's alone, with P-delta. `influence` is [component, dof]: along x, or along x and y.
    """

    mass: Array
    stiffness: Array
    damping: Array
    influence: Array
    outputs: Outputs
    # The devices, in their order.
    links: tuple[Link, ...] = ()
    # The frame's springs that yield. Each takes the place of its elastic stiffness in K.
    yielding: tuple[Link, ...] = ()
    # For each row of the drift output, the drift at which the frame yields there, or infinity.
    yield_drift: Array | None = None
    # The members that yield in a reduced frame. K holds their initial stiffness.
    hinges: Hinges | None = None
    # The motion in a unit rotation of the whole building about its vertical axis.
    twist: Array | None = None
    # The mass along x, y and in twist, if the degrees of freedom do not hold all of it.
    total_mass: Array | None = None
    # How many of the bare frame's highest modes only stand for static flexibility that a reduced
    # model would lack. They are no modes of the structure.
    residual: int = 0
    # The frame without devices, if this system has some, and where its degrees of freedom lie.
    # The other degrees of freedom are those of tuned masses.
    frame: "tuple[System, tuple[int, ...]] | None" = None

    @property
    def components(self) -> int:
        """How many horizontal components of the ground's motion act."""
        return len(self.influence)

    @property
    def yields(self) -> bool:
        """Whether the frame can yield."""
        return bool(self.yielding or self.hinges)

    @property
    def bare(self) -> "System":
        """The frame without its devices."""
        return self if self.frame is None else self.frame[0]

    @property
    def frame_dofs(self) -> list[int]:
        """The degrees of freedom of the bare frame."""
        return list(range(len(self.mass)) if self.frame is None else self.frame[1])

    @cached_property
    def directions(self) -> Array:
        """B: the axial motion of each link, [link, dof]."""
        return np.reshape([link.direction for link in self.links], (-1, len(self.mass)))

    @cached_property
    def counts(self) -> Array:
        """The number of dampers in each link."""
        return np.array([link.count for link in self.links], dtype=np.float64)

    @property
    def linear_devices(self) -> bool:
        """Whether every device is linear. The frame may still yield."""
        return all(link.law.linear for link in self.links)

    @cached_property
    def modes(self) -> RealModes:
        """The undamped modes of the bare elastic frame, on its own degrees of freedom."""
        if self.frame is not None:
            return self.bare.modes
        every = self.all_modes
        kept = slice(len(every.omega) - self.residual)
        return RealModes(*(values[..., kept] for values in vars(every).values()))

    @cached_property
    def all_modes(self) -> RealModes:
        """The `modes` and then the residual ones: one for each degree of freedom of the frame."""
        if self.frame is not None:
            return self.bare.all_modes
        rigid = self.influence if self.twist is None else np.vstack([self.influence, self.twist])
        loads = rigid * self.mass
        total = np.sum(loads * rigid, axis=1) if self.total_mass is None else self.total_mass
        omega, shapes = undamped_modes(self.mass, self.stiffness)
        if len(rigid) > 1:
            shapes = separate_directions(omega, shapes, loads / np.sqrt(total)[:, None])
        roof = self.outputs.displacement.rows[list(self.outputs.roof)] @ shapes
        largest = roof[np.abs(roof).argmax(axis=0), np.arange(len(omega))]
        shapes = shapes * np.where(largest < 0, -1.0, 1.0)
        participation = loads @ shapes
        inherent = np.sum(shapes * (self.damping @ shapes), axis=0) / (2 * omega)
        shares = participation**2 / total[:, None]
        return RealModes(*map(frozen, (omega, shapes, participation, shares, inherent)))

    def shaking(self, angle: float) -> Array:
        """The share of each component in shaking at `angle` degrees from x."""
        turn = np.radians(angle)
        return np.array([np.cos(turn), np.sin(turn)])[: self.components]

    def with_tuned_masses(self, motion: Array) -> Array:
        """From a motion of the bare frame [..., dof] to one in which tuned masses follow it."""
        whole = np.zeros((*motion.shape[:-1], len(self.mass)))
        whole[..., self.frame_dofs] = motion
        for dof in np.setdiff1d(np.arange(len(self.mass)), self.frame_dofs):
            (link,) = np.flatnonzero(self.directions[:, dof])
            whole[..., dof] = -whole @ self.directions[link]
        return whole

    def dynamic_stiffness(
        self, root: complex, axial: Sequence[complex] | np.ndarray
    ) -> np.ndarray[tuple[int, ...], np.dtype[np.complex128]]:
        """K + root·C with the devices, and without the inertia, for motion in e^(root·t).

        `axial` is one damper's force over its axial motion, for each link. Actuators add their
        gains.
        """
        matrix = self.stiffness + root * self.damping
        matrix = matrix + (self.directions.T * (self.counts * np.asarray(axial))) @ self.directions
        for link in self.links:
            if link.feedback is not None:
                gains = link.feedback[0] + root * link.feedback[1]
                matrix = matrix + link.count * np.outer(link.direction, gains)
        return np.asarray(matrix, dtype=np.complex128)
