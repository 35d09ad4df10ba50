"""A System packed for the kernel: a pattern that analyses can share, and a column of numbers.

The form of the step is chosen from the System alone. All forms solve the same equations.

- Chain: plane storeys with tridiagonal matrices, which may yield. Dampers are linear or braced,
  and power laws have an exponent of 0.5 or less. A step is two passes along the storeys.
- Modal: reduced frames, which may have hinges, and elastic buildings with wide bands, braced
  dampers and classical damping. A step takes products with B and Bᵀ.
- Banded: everything else. The band matrix is factored at each iteration.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from dashpot._base.arrays import Array
from dashpot._model.system import System
from dashpot._solve.history import layout as at
from dashpot._solve.history.basis import Ports, PreparedFrame, band_of, frame_of, ports_of
from dashpot._solve.history.hinges import PackedHinges
from dashpot._solve.history.layout import Shape, Tables, band_rows
from dashpot._solve.history.links import Links, OutputRows, SparseRow, output_rows, row_table

# A stiffness that is negative by less than this share of the elastic one is zero but for rounding.
_ROUNDING = 1e-10
# A row lies in the span of others if this share of it, or less, lies outside.
_DEPENDENT = 1e-9
# A change to modes pays from this half-width of band, that of a 3D building. It pays up to so
# many degrees of freedom for each unit of it, and so many devices for each degree of freedom.
_MODAL_FROM_BAND, _MODAL_DOFS_PER_BAND, _MODAL_DEVICES_PER_DOF = 5, 8, 4
# Factors are faster than conjugate gradients up to so many ports: in a reduced frame, whose devices
# are strongly coupled; in a building with linear devices, where one factoring serves; in any other.
_FACTORED_REDUCED, _FACTORED_LINEAR, _FACTORED_OTHER = 120, 64, 24
# Locked devices raise the frequencies of a reduced frame by about this factor, at most.
_LOCKED_STIFFENING = 2.0

# No storey of a frame with hinges counts as collapsed for drifting less than this, in m.
_BEARING_TRAVEL = 2.0


@dataclass(frozen=True, eq=False)
class Collapse:
    """`stiffness` is what is left when all that can yield or slip has done so.

    `sliders` is [slider, dof]: each one's row times its strength. `height` is that of each drift.
    """

    stiffness: Array
    sliders: Array
    height: Array
    hinges: PackedHinges | None

    def reached(self, displacement: Array, plastic: Array, peak_drift: Array) -> bool:
        """Whether a storey has drifted by its height, or the frame is past the point of return.

        There the weight does more work, on a further motion of the same shape, than all the
        frame's strength can take up.
        """
        if not np.all(peak_drift < self.height):
            return True
        strength = np.abs(self.sliders @ displacement).sum()
        if self.hinges:
            strength += self.hinges.resisted_work(displacement, plastic)
        return bool(displacement @ self.stiffness @ displacement + strength < 0)


def softens(elastic: Array, yielded: Array) -> bool:
    """Whether some motion of the frame has negative stiffness once it has yielded."""
    try:
        np.linalg.cholesky((yielded + yielded.T) / 2 + _ROUNDING * np.diag(elastic.diagonal()))
    except np.linalg.LinAlgError:
        return True
    return False


@lru_cache(maxsize=8)
def _hinges_soften(packed: PackedHinges) -> bool:
    return softens(packed.hinges.stiffness, packed.yielded_stiffness)


@dataclass(frozen=True)
class Pattern:
    """What links join, and what is read. Analyses with equal patterns can share a block.

    A branch has its row, its KIND and its NEXT_IN_GROUP; a device its row, BRANCH and FEEDBACK.
    Only a modal system has `ports` and `hinges`.
    """

    shape: Shape
    branches: tuple[tuple[SparseRow, int, int], ...]
    devices: tuple[tuple[SparseRow, int, int], ...]
    outputs: OutputRows
    ports: Ports | None = None
    hinges: PackedHinges | None = None

    def tables(self) -> Tables:
        """The pattern as the arrays that the kernel reads."""
        outputs = self.outputs.table, self.outputs.starts, self.outputs.ground
        if self.ports is None:
            weights = list(self.outputs.weights)
            branches, devices = row_table(self.branches, weights), row_table(self.devices, weights)
            return Tables(branches, devices, np.array(weights), *outputs)
        # Each link reads one entry of a vector of ports. Sliders that are one branch use the first.
        at_ports = [(SparseRow(port), b, a) for port, (_, b, a) in enumerate(self.devices)]
        port_of = {branch: port for port, branch, _ in reversed(at_ports)}
        moved = [(port_of[i], kind, after) for i, (_, kind, after) in enumerate(self.branches)]
        branches, devices = row_table(moved, []), row_table(at_ports, [])
        return Tables(branches, devices, self.ports.weights, *outputs, *self.ports.tables)

    @cached_property
    def redundant(self) -> list[bool]:
        """For each device, whether it locks and its ends can be locked by other devices too.

        Such a device's force is statically indeterminate for as long as all of them are locked.
        """
        locking = list(dict.fromkeys(row for row, kind, _ in self.branches if kind & at.LOCKS))
        if all(row.in_chain for row in locking):
            return [False] * len(self.devices)
        left, sizes, _ = np.linalg.svd([row.dense(self.shape.dofs) for row in locking])
        idle = left[:, np.count_nonzero(sizes > _DEPENDENT * sizes[0]) :]
        shared = dict(zip(locking, np.sum(idle**2, axis=1) > _DEPENDENT, strict=True))
        return [
            branch >= 0 and bool(self.branches[branch][1] & at.LOCKS and shared[row])
            for row, branch, _ in self.devices
        ]


@dataclass(frozen=True, eq=False)
class Packed:
    """A system at rest, ready for any step.

    `collapse` is None for a system that cannot collapse. Only a system that has been changed to its
    modes has the `shapes` and the `inverse` of a `DiagonalBasis`.
    """

    pattern: Pattern
    column: Array
    collapse: Collapse | None = None
    shapes: Array | None = None
    inverse: Array | None = None


@lru_cache(maxsize=32)
def _band_places(size: int, band: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """For each entry within the band: its place in the flat matrix, and in band storage."""
    rows, columns = np.nonzero(np.abs(np.subtract.outer(range(size), range(size))) <= band)
    return rows * size + columns, band + rows * min(2 * band, size) + columns


def _banded(matrix: Array, band: int) -> Array:
    source, target = _band_places(len(matrix), band)
    stored = np.zeros(band_rows(len(matrix), band))
    stored[target] = matrix.ravel()[source]
    return stored


@lru_cache(maxsize=32)
def _mobilities(frame: PreparedFrame, rows: tuple[SparseRow, ...]) -> list[tuple[float, float]]:
    """For each row, its acceleration per unit of force: were all to push together, and alone."""
    inverse_mass = (1 / frame.system.mass).tolist()
    pushed = [0.0] * len(inverse_mass)
    for row in rows:
        for dof, weight in row.terms:
            pushed[dof] += abs(weight) * inverse_mass[dof]
    return [
        (sum(abs(weight) * pushed[dof] for dof, weight in row.terms), frame.inverse_inertia(row))
        for row in rows
    ]


class Packer:
    """Chooses the kernel for a system, and packs the system for it.

    With `exact_rule`, linear dashpots always follow the trapezoidal rule, however stiff they are.
    """

    def __init__(self, system: System, *, exact_rule: bool) -> None:
        self.system, self.exact_rule, self.frame = system, exact_rule, frame_of(system)
        self.links = Links(system, None if exact_rule else self.frame.inverse_inertia)
        self.outputs = output_rows(system.outputs)

    @cached_property
    def fastest(self) -> Packed:
        """The system in the quickest form that serves it."""
        links, frame, dofs = self.links, self.frame, len(self.system.mass)
        modes_pay = (
            links.branches
            and not links.rigid
            and max(frame.bands) >= max(_MODAL_FROM_BAND, dofs / _MODAL_DOFS_PER_BAND)
            and len(links.devices) <= _MODAL_DEVICES_PER_DOF * dofs
        )
        modal = (frame.reduced or modes_pay) and not (self.system.yielding or links.actuators)
        if not (modal or frame.hinges) or (basis := frame.basis) is None:
            return self.banded
        most = _FACTORED_LINEAR if self.system.linear_devices else _FACTORED_OTHER
        most = _FACTORED_REDUCED if frame.reduced else most
        factored = int(links.rigid > 0 or len(links.devices) <= most)
        ports = ports_of(basis, tuple(row for row, _, _ in links.devices))
        shape = self._shape((0, 0, 0))._replace(massless=1, modal=1, factored=factored)
        if hinges := frame.hinges:
            shape = Shape._make((*shape[: -len(hinges.counts)], *hinges.counts))
        parts = [basis.mass, -1 / basis.mass, *basis.ground_load]
        parts += [basis.stiffness, basis.stiffness, basis.damping, basis.damping]
        pattern = Pattern(
            shape, links.branch_table(), (*links.devices,), self.outputs, ports, hinges
        )
        column = self._column(shape, parts)
        return Packed(pattern, column, self._collapse_test(), basis.shapes, basis.inverse)

    @cached_property
    def first_mode(self) -> tuple[float, float]:
        """Circular frequency and inherent damping ratio of the bare frame."""
        modes = self.system.modes
        return float(modes.omega[0]), float(modes.damping_ratio[0])

    @cached_property
    def highest_omega(self) -> float:
        """A bound on the frequencies that matter, with every branch that has a spring locked."""
        if self.frame.reduced:
            return _LOCKED_STIFFENING * self.frame.highest_major_omega
        diagonal = np.abs(self.matrices[0]).sum(axis=1)
        for branch in self.links.branches:
            if branch.stiffness < math.inf:
                terms = branch.row.terms
                total = max(sum(abs(weight) for _, weight in terms), 2)
                for dof, weight in terms:
                    diagonal[dof] += total * abs(weight) * branch.stiffness
        return math.sqrt((diagonal / self.system.mass).max())

    @cached_property
    def banded(self) -> Packed:
        """The system in the form that serves any."""
        system, links, outputs = self.system, self.links, self.outputs
        stiffness, damping, frame_stiffness = self.matrices
        stiffness_band, damping_band, solver_band = self._bands()
        shape = self._shape((stiffness_band, damping_band, solver_band))
        # Everything that the steps for chains assume.
        if (
            shape.dofs > 1
            and shape.components == 1
            and solver_band == 1
            and outputs.chain_drifts
            and all(branch.fits_chain for branch in links.branches)
        ):
            plain = not links.actuators and all(row.in_chain for row, _, _ in links.devices)
            shape = shape._replace(
                chain=1,
                chain_outputs=int(plain and outputs.chain_outputs),
                dashpots_only=int(not links.branches and not any(links.springs)),
            )
        parts = [
            *(system.mass, -1 / system.mass, *(-system.mass * system.influence)),
            _banded(stiffness, stiffness_band),
            _banded(frame_stiffness, stiffness_band),
            _banded(damping, damping_band),
            _banded(system.damping, damping_band),
            *(np.ravel(np.asarray(link.feedback)) for link in links.actuators),
        ]
        pattern = Pattern(shape, links.branch_table(), tuple(links.devices), outputs)
        return Packed(pattern, self._column(shape, parts), self._collapse_test())

    def _column(self, shape: Shape, parts: list[Array]) -> Array:
        """The constant rows of a column: these `parts` of the frame, then those of the links.

        They start after its clock, and end with a zero.
        """
        links, of_branches = self.links, []
        # Where mass may be missing, the kernel works out a mobility for its own step.
        mobilities = [(1.0, 1.0)] * len(links.branches)
        if not shape.massless:
            mobilities = _mobilities(self.frame, tuple(branch.row for branch in links.branches))
        for branch, mobility in zip(links.branches, mobilities, strict=True):
            of_branches += branch.constants(*mobility)
        of_ports = links.springs + links.dashpots if shape.modal else []
        of_hinges = self.frame.hinges.column if self.frame.hinges else np.zeros(0)
        of_links = of_branches, links.device_rows.ravel(), of_hinges, of_ports
        return np.concatenate([np.zeros(at.CLOCK_ROWS), *parts, *of_links, [0.0]])

    def _shape(self, bands: tuple[int, int, int]) -> Shape:
        system, links = self.system, self.links
        counts = len(links.branches), len(links.devices), len(links.actuators), links.rigid
        flags = int(links.predictable), int(self.frame.reduced)
        sizes = len(system.mass), system.components, *self.outputs.counts
        return Shape(*sizes, *counts, *bands, *flags)

    @cached_property
    def matrices(self) -> tuple[Array, Array, Array]:
        """K and C with the devices' linear parts, and what stays elastic of the frame's K."""
        links, frame_stiffness = self.links, self.frame.matrices[0].copy()
        for branch in links.branches:
            if branch.kind & at.IN_FRAME:
                branch.row.add_to(frame_stiffness, -branch.stiffness)
        stiffness, damping = frame_stiffness.copy(), self.frame.matrices[1].copy()
        for matrix, values in ((stiffness, links.springs), (damping, links.dashpots)):
            for (row, _, _), value in zip(links.devices, values, strict=True):
                if value:
                    row.add_to(matrix, value)
        for link in links.actuators:
            for matrix, gains in zip((stiffness, damping), np.asarray(link.feedback), strict=True):
                matrix += link.count * np.outer(link.direction, gains)
        return stiffness, damping, frame_stiffness

    def _collapse_test(self) -> Collapse | None:
        system, hinges = self.system, self.frame.hinges
        if not (
            _hinges_soften(hinges)
            if hinges
            else system.yielding and softens(system.stiffness, self.matrices[0])
        ):
            return None
        sliders = [
            branch.limit * branch.row.dense(len(system.mass))
            for branch in self.links.branches
            if branch.kind & at.COULOMB
        ]
        stiffness, strengths = self.matrices[0], np.reshape(sliders, (-1, len(system.mass)))
        if hinges and (basis := self.frame.basis) and (shapes := basis.shapes) is not None:
            stiffness, strengths = shapes.T @ stiffness @ shapes, strengths @ shapes
        # A bearing travels much further than it is high.
        height = np.maximum(system.outputs.height, _BEARING_TRAVEL if hinges else 0.0)
        return Collapse(stiffness, strengths, height, hinges)

    def _bands(self) -> tuple[int, int, int]:
        """Half-widths of K, C and the factored matrix."""
        links = self.links
        rows = [row for row, _, _ in links.devices] + [branch.row for branch in links.branches]
        near, (stiffness, damping) = max([1, *(row.reach for row in rows)]), self.frame.bands
        if near > min(stiffness, damping) or links.actuators:
            stiffness = band_of(self.matrices[0], self.matrices[2])
            damping = band_of(self.matrices[1], self.system.damping)
        return stiffness, damping, max(near, stiffness, damping)
