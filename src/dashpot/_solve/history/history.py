"""The response to one motion at every step."""

from dataclasses import dataclass, field

import numpy as np

from dashpot._base.arrays import Array, frozen
from dashpot._model.system import System
from dashpot._solve.history import layout as at
from dashpot._solve.history.batch import Analysis


@dataclass(frozen=True, eq=False)
class Energy:
    """The energy balance in J, in motion relative to the ground.

    Attributes
    ----------
    input : ndarray
        The work of the ground, and what the initial conditions hold.
    inherent, dampers, hysteretic : ndarray
        What the frame's own damping, the dampers and the frame's yielding have dissipated.
    stored : ndarray
        The kinetic and elastic energy that is left.
    error : ndarray
        The largest imbalance over the peak input. It is 0 when there is no input.
    """

    input: Array
    inherent: Array
    dampers: Array
    hysteretic: Array
    stored: Array
    error: Array


@dataclass(frozen=True, eq=False)
class History:
    """One motion's response at every step of its analysis, in SI.

    In a plane building the second axis runs over the storeys. In other structures it runs over
    the locations that `Response.locations` gives. After a collapse, values are NaN.

    Attributes
    ----------
    time : ndarray
        [time], in s.
    ground_acceleration : ndarray
        [time], or [time, (x, y)] outside a plane.
    drift, displacement, velocity : ndarray
        [time, storey]. Displacement and velocity are relative to the ground.
    acceleration : ndarray
        [time, storey], absolute.
    shear, frame_shear : ndarray
        [time, storey]: all the shear, and the part in the frame's own springs.
    force, stroke, device_velocity : ndarray
        [time, device], axial and per damper. A positive force resists a positive stroke.
    energy : Energy
        The balance over time.
    """

    time: Array
    ground_acceleration: Array
    drift: Array
    displacement: Array
    velocity: Array
    acceleration: Array
    shear: Array
    frame_shear: Array
    force: Array
    stroke: Array
    device_velocity: Array
    energy: Energy
    _frame_motion: tuple[Array, ...] = field(default=(), repr=False)


def frame_motion(history: History) -> tuple[Array, ...]:
    """The displacement and the velocity of the bare frame's degrees of freedom: [time, dof]."""
    return history._frame_motion


def history_of(analysis: Analysis, system: System) -> History:
    """What an analysis has kept."""
    table, spans, measured = analysis.history, analysis.spans, analysis.rows.measured
    if analysis.start is not None and analysis.shape.rigid:
        # The force in a rigid device at release is known only once a step has been taken.
        for name in ("force", "acceleration", "shear"):
            table[0, spans[name]] = table[1, spans[name]]
    if analysis.collapsed:
        standing = np.all(np.abs(table[:, spans["drift"]]) < system.outputs.height, axis=1)
        table[~np.logical_and.accumulate(standing)] = np.nan
    table.flags.writeable = False
    u, v = np.split(table[:, measured:], 2, axis=1)
    if (shapes := analysis.packed.shapes) is not None:
        u, v = u @ shapes.T, v @ shapes.T
    if len(system.frame_dofs) < len(system.mass):
        u, v = u[:, system.frame_dofs], v[:, system.frame_dofs]
    rows = system.bare.outputs.displacement.rows
    velocity = v @ rows.T
    if system.hinges:
        velocity += np.gradient(table[:, spans["displacement"]] - u @ rows.T, analysis.step, axis=0)
    error = np.abs(table[:, at.IMBALANCE]) * analysis.per_peak_input
    ground = at.GROUND_X if system.components == 1 else slice(at.GROUND_X, at.GROUND_Y + 1)
    return History(
        time=frozen(np.arange(len(table)) * analysis.step),
        ground_acceleration=table[:, ground],
        velocity=frozen(velocity),
        energy=Energy(*[*table[:, at.INPUT : at.IMBALANCE].T, frozen(error)]),
        _frame_motion=(u, v),
        **{name: table[:, span] for name, span in spans.items() if name != "drift_velocity"},
    )
