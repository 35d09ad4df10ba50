"""A frame's hinges, as the tables that the kernel reads and their rows in a column at rest."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dashpot._base.arrays import Array
from dashpot._base.errors import NotApplicableError
from dashpot._model.hinges import Hinges
from dashpot._solve.history import layout as at
from dashpot._solve.history.layout import HingeTables
from dashpot._solve.history.links import panels_of

# The least hardening, over a hinge's stiffness, that rounding allows with one port and with two.
_LEAST_HARDENING = np.array([1e-9, 1e-7])
# A tangent's flow over force is at least this over the stiffness, and this share of the largest.
_LEAST_TANGENT, _ROUNDING = 1e-9, 1e-13
_TINY = 1e-100
_OF_PARTS = ("radius", "hardening", "recovers")


class PackedHinges:
    """What all analyses of a frame share. `frame_stiffness` is the diagonal of K.

    Its `hinges` have their parts by rising radius. `compliance` is [hinge, part]: one over the
    hardening, and zero for a part that is absent.
    """

    def __init__(self, hinges: Hinges, frame_stiffness: Array, lag: Array) -> None:
        order = np.argsort(hinges.radius, axis=1)
        laws: dict[str, Any] = {"centre": np.take_along_axis(hinges.centre, order[hinges.hinge], 1)}
        laws |= {name: np.take_along_axis(getattr(hinges, name), order, 1) for name in _OF_PARTS}
        hinges = replace(hinges, **laws)
        self.hinges, self.present = hinges, np.isfinite(hinges.radius)
        self.ports = np.bincount(hinges.hinge)
        # A tuned mass has no stiffness here, and no hinge loads it.
        held = np.where(frame_stiffness > 0, frame_stiffness, np.inf)
        self._scaled_loads, self.lag = hinges.loads / np.sqrt(held), lag
        self._stiffness = self.by_hinge(hinges.stiffness.diagonal()) / self.ports + _TINY
        least = _LEAST_HARDENING[self.ports - 1] * self._stiffness
        self.compliance = self.present / np.maximum(hinges.hardening, least[:, None])
        self.counts = len(hinges), len(hinges.hinge), int(self.present.sum())

    def by_hinge(self, values: Array) -> Array:
        """From [port, ...] to the sum over each hinge's ports."""
        return np.asarray(np.add.reduceat(values, self.hinges.first_ports))

    def tables(self, logged_steps: int) -> HingeTables:
        """For one block, with room for the log of so many steps."""
        count, parts = self.present.shape
        log = np.zeros((logged_steps * count, 2 + 2 * parts, at.LANES))
        awake, listed = np.zeros((2, len(self.hinges.hinge) + 3), np.int64), np.zeros(2, np.int64)
        return HingeTables(*self._shared_tables, awake, listed, log, np.zeros(1, np.int64))

    @cached_property
    def _shared_tables(self) -> tuple[Any, Any, Any, Any, Any, Any, Any, Any]:
        hinges, parts = self.hinges, self.present.sum(axis=1)
        groups, first_ports = [0], hinges.first_ports
        for index, stop in enumerate(first_ports + self.ports):
            if stop > first_ports[groups[-1]] + at.PANEL:
                groups.append(index)
        in_panels = np.add.outer(first_ports[groups], range(at.PANEL)).ravel()
        group = np.searchsorted(groups, range(len(hinges)), "right") - 1
        table = [first_ports, self.ports, parts.cumsum() - parts, parts.cumsum(), group]
        travel_per_force, flow_weights = self._bounds()
        first = self._first_parts[:, : at.AMOUNT]
        compliance, radius, recovers = (
            each[self.present] for each in (self.compliance, hinges.radius, hinges.recovers)
        )
        effects = np.hstack([hinges.loads, hinges.stiffness, hinges.drift.T, hinges.displacement.T])
        return (
            np.column_stack(table).astype(np.int64),
            np.column_stack([hinges.yield_force, travel_per_force]),
            flow_weights,
            np.column_stack([compliance, 1 / compliance, radius, recovers, first]),
            np.ascontiguousarray(np.pad(effects, [(0, 1), (0, 0)])),
            np.array([*groups, len(hinges)], np.int64),
            *panels_of([hinges.loads.take(in_panels, axis=0, mode="clip")], np.zeros(0)),
        )

    def _bounds(self) -> tuple[Array, Array]:
        """The least TRAVEL that changes each hinge's force by one, and each port's weight in it.

        The weights are the ports' stiffnesses, scaled so that they decide for half of the hinges.
        """
        own = np.maximum(self.hinges.stiffness.diagonal(), _TINY)
        by_frame = self.by_hinge(np.sum(self._scaled_loads**2, axis=1)) + _TINY
        by_flow = self.by_hinge(self.hinges.stiffness**2 @ (1 / own)) + _TINY
        scale = np.median(by_flow / by_frame)
        return 1 / np.sqrt(np.maximum(by_frame, by_flow / scale)), scale * own

    @cached_property
    def _first_parts(self) -> Array:
        """[part that is present, row]."""
        hinges, circle = self.hinges, self.ports == 2
        x, y = hinges.centre[hinges.first_ports], hinges.centre[hinges.first_ports + circle]
        parts = np.zeros((*x.shape, at.PART_ROWS))
        parts[..., at.BOTTOM] = np.where(circle[:, None], x, x - hinges.radius)
        parts[..., at.TOP] = np.where(circle[:, None], y, x + hinges.radius)
        return parts[self.present]

    @cached_property
    def column(self) -> Array:
        """The rows of the hinges, of their parts, and of the lag."""
        line, radius, centre = self.ports == 1, self.hinges.radius, self.hinges.centre
        rows, x = np.zeros((len(line), at.HINGE_ROWS)), self.by_hinge(centre)
        rows[:, at.INNER_RADIUS] = (radius - np.sqrt(self.by_hinge(centre**2))).min(axis=1)
        rows[line, at.LOW] = (x - radius).max(axis=1)[line]
        rows[line, at.HIGH] = (x + radius).min(axis=1)[line]
        rows[line, at.PLIANCY], rows[line, at.GAIN] = 0, 1
        return np.concatenate([rows.ravel(), self._first_parts.ravel(), self.lag])

    @cached_property
    def yielded_stiffness(self) -> Array:
        """[port, port]: what resists flow at rest, once every part of every hinge flows."""
        hardening = 1 / self.compliance.sum(axis=1)[self.hinges.hinge]
        relieved = self._scaled_loads @ self._scaled_loads.T
        return np.asarray(self.hinges.stiffness - relieved + np.diag(hardening))

    def _thresholds(self, direction: Array) -> tuple[Array, Array]:
        """The length of each hinge's part of a vector of ports, and its parts' reach that way."""
        size = np.sqrt(self.by_hinge(direction**2))
        unit = direction / np.where(size, size, 1)[self.hinges.hinge]
        return size, self.hinges.radius + self.by_hinge(self.hinges.centre * unit[:, None])

    def resisted_work(self, displacement: Array, plastic: Array) -> float:
        """What the hinges add to u·K·u, if they are as strong as their laws allow at `plastic`."""
        size, thresholds = self._thresholds(plastic)
        order = np.argsort(thresholds, axis=1)
        compliance = np.take_along_axis(self.compliance, order, axis=1)
        thresholds = np.take_along_axis(np.where(self.present, thresholds, 0), order, axis=1)
        # The law is the least of the lines on which its first few parts flow.
        lines = size[:, None] + (compliance * thresholds).cumsum(axis=1)
        lines /= compliance.cumsum(axis=1)
        force = self.hinges.stiffness @ plastic - 2 * self.hinges.loads @ displacement
        return float(plastic @ force + size @ lines.min(axis=1))

    def check_start(self, displacement: Array) -> None:
        """Refuse an initial displacement under which a hinge would have flowed."""
        size, thresholds = self._thresholds(self.hinges.loads @ displacement)
        if np.any(size > thresholds.min(axis=1)):
            raise NotApplicableError(
                "the initial displacement would make members of the imported model yield. Give a "
                "smaller one, or an initial velocity."
            )

    def tangents(self, log: NDArray[np.float32]) -> tuple[NDArray[np.int64], Array]:
        """The laws' tangents in the entries of a log, with a row for each port of each entry.

        The first array is [row, (step, port, offset)], where the offset leads to the hinge's other
        port, or is 0. The second is [row, matrix, (this port, the other)]. With T a part's flow
        over force, the matrices are 1/ΣT, then T/ΣT of each part, and then the share of its own
        amount that each part forgets.
        """
        step, hinge = log[:, :2].T.astype(np.int64)
        compliance, radius = self.compliance[hinge], self.hinges.radius[hinge]
        x, y = np.moveaxis(log[:, 2:].reshape(*compliance.shape, 2).astype(np.float64), 2, 0)
        amount = np.hypot(x, y)
        flows = (amount > 0) & self.present[hinge]
        x, y = x / (amount + _TINY), y / (amount + _TINY)
        along, across = flows * compliance, np.zeros_like(amount)
        across[flows] = 1 / (radius[flows] / amount[flows] + 1 / compliance[flows])
        rest = along - across
        parts = np.array([across + rest * x * x, rest * x * y, across + rest * y * y])
        xx, xy, yy = parts.sum(axis=2)
        least = _LEAST_TANGENT / self._stiffness[hinge] + _ROUNDING * (xx + yy)
        xx, yy = xx + least, yy + least
        inverse = np.array([yy, -xy, xx]) / (xx * yy - xy * xy)
        forgotten = np.where(
            self.hinges.recovers[hinge],
            np.reshape([1, 0, 1], (3, 1, 1)),
            parts / (compliance + _TINY),
        )

        rows = np.repeat(np.arange(len(log)), self.ports[hinge])
        second = np.diff(rows, prepend=-1) == 0
        table = [step[rows], self.hinges.first_ports[hinge[rows]] + second]
        table.append(np.where(second, -1, self.ports[hinge[rows]] - 1))
        this, both = inverse[2 * second, rows, None], inverse[1, rows, None]
        near, cross, far = parts[2 * second, rows], parts[1, rows], parts[2 - 2 * second, rows]
        matrices = (
            np.hstack([this, this * near + both * cross, forgotten[2 * second, rows]]),
            np.hstack([both, this * cross + both * far, forgotten[1, rows]]),
        )
        return np.column_stack(table), np.stack(matrices, axis=2)
