"""A System as a column of the solver's block, in the form that serves it fastest."""

import math
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from dashpot._base.arrays import Array
from dashpot._model.system import System
from dashpot._solve.history import layout as at
from dashpot._solve.history.basis import Basis, ports_of
from dashpot._solve.history.collapse import Collapse, softens
from dashpot._solve.history.frame import Frame, band_of, frame_of
from dashpot._solve.history.layout import Shape, band_rows, lay_out
from dashpot._solve.history.links import Links
from dashpot._solve.history.pattern import Packed, Pattern
from dashpot._solve.history.rows import Row

# Far terms are iterated only if each iteration cuts their error at least this much.
_LAG_CONTRACTION = 0.05
# A band that is no more than this much wider is as quickly factored whole.
_LAG_FROM = 5
# A change to modes pays from this half-width of band, that of a 3D building. It pays up to so
# many degrees of freedom for each unit of it, and so many devices for each degree of freedom.
_MODAL_FROM_BAND, _MODAL_DOFS_PER_BAND, _MODAL_DEVICES_PER_DOF = 5, 8, 4
# The most ports that are factored together when slopes never change, so that one factoring serves.
_LINEAR_CLUSTER = 64
# The same for other devices: if one cluster holds them all, and if there are several clusters.
# Stacked devices are strongly coupled in a reduced frame, and weakly in a building.
_REDUCED_CLUSTERS, _BUILDING_CLUSTERS = (40, 20), (24, 1)
# Locked devices raise the frequencies of a reduced frame by about this factor, at most.
_LOCKED_STIFFENING = 2.0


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
def _mobilities(frame: Frame, rows: tuple[Row, ...]) -> list[tuple[float, float]]:
    """For each row, its acceleration per unit of force: were all to push together, and alone."""
    terms, inverse_mass = [row.terms for row in rows], (1 / frame.system.mass).tolist()
    pushed = [0.0] * len(inverse_mass)
    for own in terms:
        for dof, weight in own:
            pushed[dof] += abs(weight) * inverse_mass[dof]
    return [
        (sum(abs(weight) * pushed[dof] for dof, weight in own), frame.inverse_inertia(row))
        for row, own in zip(rows, terms, strict=True)
    ]


class Packer:
    """Chooses the kernel for a system, and packs the system for it.

    With `exact_rule`, linear dashpots always follow the trapezoidal rule, however stiff they are.
    `general` stores every matrix in full and takes no fast path, for checking those.
    """

    def __init__(self, system: System, *, exact_rule: bool, general: bool = False) -> None:
        self.system, self._general, self._frame = system, general, frame_of(system)
        self.links = Links(system, self._frame.inverse_inertia, exact_rule=exact_rule)
        basis = None if general else self._basis()
        self._fastest = self._pack_banded(lag=True) if basis is None else self._pack_modal(basis)

    def packed(self, step: float) -> Packed:
        """The quickest form that serves this step."""
        return self._fastest if step <= self._fastest.longest_step else self.direct

    @cached_property
    def direct(self) -> Packed:
        """The form that factors the whole matrix at each iteration, and so serves any step."""
        return self._pack_banded(lag=False)

    def highest_omega(self) -> float:
        """A bound on the frequencies that matter, with every branch that has a spring locked."""
        if self._frame.reduced:
            return _LOCKED_STIFFENING * self._frame.highest_major_omega
        diagonal = np.abs(self.matrices[0]).sum(axis=1)
        for branch in self.links.branches:
            if branch.stiffness < math.inf:
                terms = branch.row.terms
                total = max(sum(abs(weight) for _, weight in terms), 2)
                for dof, weight in terms:
                    diagonal[dof] += total * abs(weight) * branch.stiffness
        return math.sqrt((diagonal / self.system.mass).max())

    def _basis(self) -> Basis | None:
        """The coordinates for the modal kernel, if that can serve the system, and is the faster."""
        links, frame, dofs = self.links, self._frame, len(self.system.mass)
        if self.system.yielding or links.actuators:
            return None
        band = max(frame.bands)
        pays = (
            links.branches
            and not links.rigid
            and band >= max(_MODAL_FROM_BAND, dofs / _MODAL_DOFS_PER_BAND)
            and len(links.devices) <= _MODAL_DEVICES_PER_DOF * dofs
        )
        return frame.basis if frame.reduced or pays else None

    def _pack_modal(self, basis: Basis) -> Packed:
        links = self.links
        if links.rigid:
            largest = len(links.devices)
        elif self.system.linear_devices:
            largest = _LINEAR_CLUSTER
        else:
            only, each = _REDUCED_CLUSTERS if self._frame.reduced else _BUILDING_CLUSTERS
            largest = only if len(links.devices) <= only else each
        ports = ports_of(basis, tuple(row for row, _, _ in links.devices), largest)
        shape = self._shape((0, 0, 0))._replace(
            massless=1, modal=1, cluster_rows=ports.cluster_rows
        )
        parts = [
            *(basis.mass, -1 / basis.mass, *basis.ground_load),
            *(basis.stiffness, basis.damping) * 2,
            *self._link_rows(shape),
            [links.springs[device] for device in ports.devices],
            [links.dashpots[device] for device in ports.devices],
        ]
        pattern = Pattern(
            shape, links.branch_table(), tuple(links.devices), self._frame.outputs, ports
        )
        return Packed(pattern, _column(shape, parts), self._frame.total_mass, basis=basis)

    def _pack_banded(self, lag: bool) -> Packed:
        system, links = self.system, self.links
        stiffness, damping, frame_stiffness = self.matrices
        stiffness_band, damping_band, solver_band, longest_step = self._bands(lag)
        shape = self._shape((stiffness_band, damping_band, solver_band))
        outputs = self._frame.outputs
        # Everything that the fused steps for chains take for granted.
        if (
            shape.dofs > 1
            and shape.components == 1
            and max(stiffness_band, damping_band, solver_band) == 1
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
            _banded(damping, damping_band),
            _banded(frame_stiffness, stiffness_band),
            _banded(system.damping, damping_band),
            *(np.ravel(np.asarray(link.feedback)) for link in links.actuators),
            *self._link_rows(shape),
        ]
        pattern = Pattern(shape, links.branch_table(), tuple(links.devices), outputs)
        column, mass = _column(shape, parts), self._frame.total_mass
        return Packed(pattern, column, mass, longest_step, self._collapse_test())

    def _shape(self, bands: tuple[int, int, int]) -> Shape:
        system, links = self.system, self.links
        counts = len(links.branches), len(links.devices), len(links.actuators), links.rigid
        flags = int(links.predictable and not self._general), int(self._frame.reduced)
        sizes = len(system.mass), system.components, *self._frame.outputs.counts
        return Shape(*sizes, *counts, *bands, *flags)

    def _link_rows(self, shape: Shape) -> tuple[list[float], Array]:
        """The rows of the branches, and of the devices."""
        branches, rows = self.links.branches, []
        # Where mass may be missing, the kernel works out a mobility for its own step.
        mobilities = [(1.0, 1.0)] * len(branches)
        if not shape.massless:
            mobilities = _mobilities(self._frame, tuple(branch.row for branch in branches))
        for branch, mobility in zip(branches, mobilities, strict=True):
            rows += branch.constants(*mobility)
        return rows, self.links.device_rows.ravel()

    @cached_property
    def matrices(self) -> tuple[Array, Array, Array]:
        """K and C with the devices' linear parts, and what stays elastic of the frame's K."""
        links, frame_stiffness = self.links, self.system.stiffness.copy()
        for branch in links.branches:
            if branch.kind & at.IN_FRAME:
                branch.row.add_to(frame_stiffness, -branch.stiffness)
        stiffness, damping = frame_stiffness.copy(), self.system.damping.copy()
        for matrix, values in ((stiffness, links.springs), (damping, links.dashpots)):
            for (row, _, _), value in zip(links.devices, values, strict=True):
                if value:
                    row.add_to(matrix, value)
        for link in links.actuators:
            for matrix, gains in zip((stiffness, damping), np.asarray(link.feedback), strict=True):
                matrix += link.count * np.outer(link.direction, gains)
        return stiffness, damping, frame_stiffness

    def _collapse_test(self) -> Collapse | None:
        system, stiffness = self.system, self.matrices[0]
        if not system.yielding or not softens(system.stiffness, stiffness):
            return None
        sliders = [
            branch.limit * branch.row.dense(len(system.mass))
            for branch in self.links.branches
            if branch.kind & at.COULOMB
        ]
        return Collapse(stiffness, np.array(sliders), system.outputs.height)

    def _bands(self, lag: bool) -> tuple[int, int, int, float]:
        """Half-widths of K, C and the factored matrix, and the longest step that they allow."""
        dofs, links = len(self.system.mass), self.links
        if self._general:
            return dofs + 1, dofs + 1, dofs + 1, math.inf
        rows = [row for row, _, _ in links.devices] + [branch.row for branch in links.branches]
        near, (stiffness, damping) = max([1, *(row.reach for row in rows)]), self._frame.bands
        if near > min(stiffness, damping) or links.actuators:
            stiffness = band_of(self.matrices[0], self.matrices[2])
            damping = band_of(self.matrices[1], self.system.damping)
        full = max(stiffness, damping)
        if not (lag and links.branches and full > near + _LAG_FROM):
            return stiffness, damping, max(near, full), math.inf
        roots = np.sqrt(self.system.mass)
        far = np.abs(np.subtract.outer(range(dofs), range(dofs))) > near
        weights = far / np.outer(roots, roots)
        elastic, viscous = ((np.abs(m) * weights).sum(1).max() for m in self.matrices[:2])
        # The step at which (h/2)·viscous + (h/2)²·elastic reaches the contraction allowed.
        root = viscous + math.sqrt(viscous**2 + 4 * elastic * _LAG_CONTRACTION)
        return stiffness, damping, near, 4 * _LAG_CONTRACTION / root


def _column(shape: Shape, parts: list[Array | list[float]]) -> Array:
    """The constant rows of a column, which start after its clock and end with a zero."""
    rows = lay_out(shape)
    column = np.zeros(rows.u)
    np.concatenate(parts, out=column[rows.mass : rows.u - 1])
    return column
