"""Where each quantity of an analysis lies in its column of the solver's block [row, lane]."""

from collections import namedtuple
from functools import lru_cache
from itertools import accumulate
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from dashpot._base.arrays import Array

LANES = 8
# Rows of a dense matrix that are multiplied together. Six sums fill the registers of AVX2.
PANEL = 6
# Rows of the ports' matrix that are factored together.
TILE = 4

# How much each step measures. A level includes those before it.
DRIFT, MOTION, DEVICES, FORCES, ENERGY = range(5)

# The first rows of a column: the analysis's clock and its ground motion.
(
    STEP,
    # The step that the matrices were last formed for.
    PREPARED_STEP,
    STEPS_DONE,
    SAMPLES_PER_STEP,
    FIRST_SAMPLE,
    LAST_SAMPLE,
    # Where the second component's samples start, after the first's.
    SECOND_OFFSET,
    # The share of each component along x and along y.
    FIRST_IN_X,
    FIRST_IN_Y,
    SECOND_IN_X,
    SECOND_IN_Y,
    FAILED_AT,
    TAIL_CENTRE,
    TAIL_RATE,
    TAIL_WEIGHT,
    # The sum of the ground's accelerations at the two ends of the step.
    GROUND_SUM_X,
    GROUND_SUM_Y,
    PEAK_INPUT,
    NEGLIGIBLE_FORCE,
    # How far a modal system has moved, as the sum of the roots of the energies of its moves.
    TRAVEL,
    # 1 while a hinge is awake.
    BUSY,
    # The energy of ½·p·stiffness·p and in the hinges' parts, and its change in the last step.
    HINGE_STRAIN,
    HINGE_STRAIN_CHANGE,
    CLOCK_ROWS,
) = range(24)

# The first rows of what is measured at each step.
GROUND_X, GROUND_Y, INPUT, INHERENT, DAMPERS, HYSTERETIC, STORED, IMBALANCE, SCALAR_ROWS = range(9)

# A branch is a flow law in series with a spring, along a row.
(
    # Power law: c, alpha, 1/alpha. Bilinear law: 1/c, limit, slope beyond the limit.
    LAW_A,
    LAW_B,
    LAW_C,
    COMPLIANCE,
    # Acceleration of its ends per unit of force, were all branches there to push together.
    MOBILITY,
    # Over IMPEDANCE: the force per unit of flow past which a rigid branch can lock in one step.
    INERTIA,
    # Derived from the step.
    IMPEDANCE,
    LOCKING_RATIO,
    KNEE,
    KNEE_FORCE,
    KNEE_FLOW,
    LOW_SHARE,
    HIGH_SHARE,
    SPRING_RATE,
    INVERSE_C,
    INVERSE_IMPEDANCE,
    CURVATURE,
    # A point on the law, and the law's slope there as RISE over RUN, since it may be infinite.
    FORCE,
    FLOW,
    RISE,
    RUN,
    PEAK_FORCE,
    # Set once a step.
    OLD_FORCE,
    WEIGHT,
    GIVE,
    LEAD,
    # Set at each iteration.
    SLOPE,
    INTERCEPT,
    BRANCH_ROWS,
) = range(29)

# The rows of a device, which turn the motion along its row into its axial results.
FACTOR, COUNT, SPRING, DASHPOT, SHARE, BRACE_COMPLIANCE, FLOW_FACTOR, DEVICE_ROWS = range(8)

# The rows of a hinge: whether it is awake, its peak plastic amounts, the energy in its parts, and
# a point on its law, which is a force and the flow since the step began.
AWAKE, MOST_NEGATIVE, MOST_POSITIVE, IN_PARTS, FORCE_X, FORCE_Y, FLOW_X, FLOW_Y = range(8)
# With one port: the ends of the straight piece that the point is on, its flow over force, and the
# share of an unbalanced force by which the point moves along it.
LOW, HIGH, PLIANCY, GAIN = range(8, 12)
# With two: a circle within which nothing flows, and the flow if all parts were to recover.
INNER_X, INNER_Y, INNER_RADIUS, RECOVERED_X, RECOVERED_Y, HINGE_ROWS = range(8, 14)
# The rows of a part: its centre, the size and the way of its flow, and the force past its surface.
# The flow of a part that recovers is all its amount.
CENTRE_X, CENTRE_Y, AMOUNT, NORMAL_X, NORMAL_Y, EXCESS, PART_ROWS = range(7)
# With one port, the forces at which it starts to flow take the place of the centre.
BOTTOM, TOP = CENTRE_X, CENTRE_Y
# Columns of the hinges' table, of their constants, and of the constants of their parts.
PORT, PORTS, FIRST_PART, STOP_PART, GROUP = range(5)
STRENGTH, TRAVEL_PER_FORCE = range(2)
PART_COMPLIANCE, HARDENING, RADIUS, RECOVERS, FIRST_X, FIRST_Y = range(6)

# Columns of the tables of branches, devices and outputs. A row is x[HEAD] - x[FOOT], where -1 is
# the ground. Or, if STOP is past FIRST, it is the sum of weights[WEIGHTS + i]·x[i] between them.
HEAD, FOOT, FIRST, STOP, WEIGHTS = range(5)
KIND, NEXT_IN_GROUP = 5, 6
BRANCH, FEEDBACK = 5, 6
# Whether an output's row holds only what it adds to the next.
ADDS_TO_NEXT = 5
# Bits of a branch's KIND. One that LOCKS is infinitely stiff at rest.
POWER, RIGID, COULOMB, IN_FRAME, LOCKS = 1, 2, 4, 8, 16
# A group is the branches along the same row that lock, if there are several.
FIRST_OF_GROUP = 32
# A power law whose flow has bounded curvature as a function of its force.
SMOOTH = 64

# The dense matrices of a modal system: Bᵀ, and then the outputs in their usual order.
FROM_PORTS, DRIFTS, DISPLACEMENTS, ACCELERATIONS, SHEARS = range(5)


class Shape(NamedTuple):
    """What analyses must have in common to share a block. Bands are half-widths."""

    dofs: int
    # Of the ground's motion.
    components: int
    # The rows of each output.
    drifts: int
    displacements: int
    accelerations: int
    shears: int
    branches: int
    devices: int
    actuators: int
    # How many branches have no spring. Their force is set by the motion to come, not by the state.
    rigid: int
    stiffness_band: int
    damping_band: int
    # Of the matrix that is factored.
    solver_band: int
    # The flags are 1 or 0. Whether the branches' forces can be predicted from the last step.
    predicted: int = 0
    # Whether some degrees of freedom may have next to no mass.
    massless: int = 0
    # Whether the fused steps for chains serve this system, and the fused measurement too.
    chain: int = 0
    chain_outputs: int = 0
    # Whether every device of such a chain is a linear dashpot on a rigid brace.
    dashpots_only: int = 0
    # Whether the modal kernel serves it, and whether that factors the whole matrix of its ports.
    modal: int = 0
    factored: int = 0
    # Only a modal system has these.
    hinges: int = 0
    hinge_ports: int = 0
    hinge_parts: int = 0


class Tables(NamedTuple):
    """What all the lanes of a block share. The tables of rows point into `weights`."""

    branch_table: NDArray[np.int64]
    device_table: NDArray[np.int64]
    weights: Array
    output_table: NDArray[np.int64]
    # The first row of each output, and then the count of all rows.
    output_starts: NDArray[np.int64]
    # The ground's direct part in each row of the outputs, along x and y. Empty if it has none.
    ground: Array
    # Only a modal system has these. Its panels hold equal drifts once, and `drift_rows` gives the
    # one that each drift reads. The drifts of each panel start at `panel_starts` in their list.
    panels: NDArray[np.int64] = np.zeros((0, 0), np.int64)
    drift_rows: NDArray[np.int64] = np.zeros(0, np.int64)
    drifts_by_panel: NDArray[np.int64] = np.zeros(0, np.int64)
    panel_starts: NDArray[np.int64] = np.zeros(0, np.int64)
    travel_per_drift: Array = np.zeros(0)


class HingeTables(NamedTuple):
    """What the lanes share of the hinges.

    `effects` has a row for each port, and then one of zeros. A row holds what a unit plastic amount
    adds to the loads, takes from the ports' forces, and adds to the drifts and the displacements.
    """

    hinge_table: NDArray[np.int64]
    hinge_constants: Array
    # What TRAVEL takes as each port's stiffness.
    flow_weights: Array
    part_laws: Array
    effects: Array
    # The first hinge of each group, and then the count of all. A group's ports fit in one panel of
    # the matrix that gives their forces from the frame's motion.
    groups: NDArray[np.int64]
    force_panels: NDArray[np.int64]
    force_weights: Array
    # The lists of the hinges and of the ports that are awake in any lane, and their lengths.
    awake: NDArray[np.int64]
    listed: NDArray[np.int64]
    # Room, or none, for the hinges that flow: [entry, row, lane], and how many entries are written.
    # An entry has the step, or 0 where nothing flows, the hinge, and each part's flow in x and y.
    log: Array
    logged: NDArray[np.int64]


def band_rows(size: int, band: int) -> int:
    """The rows that a band matrix takes."""
    return size * (min(2 * band, size) + 1) + band


def _measured_sizes(shape: Shape) -> dict[str, int]:
    """The rows of each quantity within `now`, `peak` and `squares`, after the scalars."""
    return {
        "drift": shape.drifts,
        "displacement": shape.displacements,
        "drift_velocity": shape.drifts,
        **dict.fromkeys(["force", "stroke", "device_velocity"], shape.devices),
        "acceleration": shape.accelerations,
        **dict.fromkeys(["shear", "frame_shear"], shape.shears),
    }


def _part_sizes(shape: Shape) -> dict[str, int]:
    """The rows of each part of a column, in order. Those before `u` are filled by the packer."""
    dofs, drifts, devices, ports = shape.dofs, shape.drifts, shape.devices, shape.hinge_ports
    modal, hinged, direct = shape.modal, shape.hinges > 0, drifts + shape.displacements
    # A spare row after each vector gives it a zero at both ends. Products write whole panels.
    padding = 1 + modal * PANEL
    stiffness, damping = band_rows(dofs, shape.stiffness_band), band_rows(dofs, shape.damping_band)
    solver, at_ports = band_rows(dofs, shape.solver_band), modal * (devices + padding)
    port_matrix = (devices + -devices % TILE) * devices if shape.factored else modal * devices
    longest = max(*_measured_sizes(shape).values(), TILE * devices)
    sizes = {
        "clock": CLOCK_ROWS,
        "mass acceleration_per_force": dofs,
        "ground_load": dofs * shape.components,
        "stiffness frame_stiffness": stiffness,
        "damping frame_damping": damping,
        "feedback": 2 * dofs * shape.actuators,
        "branch": BRANCH_ROWS * shape.branches,
        "device": DEVICE_ROWS * devices,
        "hinge": HINGE_ROWS * shape.hinges,
        "hinge_part": PART_ROWS * shape.hinge_parts,
        "lag": hinged * dofs,
        "port_spring port_dashpot": modal * devices,
        "zero": 1,
        "u v change load spare product": dofs + padding,
        "step_matrix factors": solver + modal * PANEL,
        # In a system that is not modal, `port_v` and `port_change` are `v` and `change`.
        "port_u port_v port_change port_last_change port_force port_peak": at_ports,
        "port_slope port_intercept port_least_slope": at_ports,
        # The diagonal of B·S⁻¹·Bᵀ; the slopes that the ports' factors hold, and their inverses.
        "port_response port_old_slope port_compliance": at_ports,
        "port_residual port_direction port_spare port_product": at_ports,
        "port_matrix port_factors": port_matrix,
        # The hinges' `effects` at the start of the step, and their change in it.
        "hinge_load": hinged * dofs,
        "held": ports,
        "plastic_drift": hinged * direct,
        "hinge_load_change": hinged * dofs,
        "held_change": hinged * (ports + direct),
        # Of each of their ports: its plastic amount, its flow in the step, and what turns keep.
        "plastic flow flow_move last_flow last_held_change": hinged * (ports + padding),
        # The load from the rate of flow, at the end of the last step that measured forces.
        "lag_load": hinged * dofs,
        # The frame's displacement and the plastic amounts where TRAVEL ends, and the ports' forces
        # from that displacement.
        "position": hinged * dofs,
        "plastic_position hinge_drive": hinged * (ports + padding),
        # The TRAVEL at which each group of hinges, or each panel of drifts, must be read again.
        "group_due": shape.hinges,
        "panel_due": modal * drifts,
        # Each drift's velocity, plus twice the drift over the step.
        "drift_carry": modal * drifts,
        # Rows act on the workspace too, so it needs a zero before it.
        "workspace_zero": modal,
        "workspace": modal * (longest + padding),
        "now peak squares": SCALAR_ROWS + sum(_measured_sizes(shape).values()),
        "tail_sum": drifts,
    }
    return {name: size for names, size in sizes.items() for name in names.split()}


_EMPTY = Shape._make([0] * len(Shape._fields))
_NAMES = [*_part_sizes(_EMPTY), "rows", *_measured_sizes(_EMPTY), "measured"]
RowStarts: Any = cast(Any, namedtuple("RowStarts", _NAMES))
"""The first row of each part of a column, and of each measured quantity, and the counts of both."""


@lru_cache(maxsize=256)
def lay_out(shape: Shape) -> RowStarts:
    """The layout of the columns of analyses of this shape."""
    parts, measured = _part_sizes(shape).values(), _measured_sizes(shape).values()
    rows = RowStarts(*accumulate(parts, initial=0), *accumulate(measured, initial=SCALAR_ROWS))
    return rows if shape.modal else rows._replace(port_v=rows.v, port_change=rows.change)


@lru_cache(maxsize=256)
def spans_of(shape: Shape) -> dict[str, slice]:
    """The rows of each measured quantity."""
    starts = lay_out(shape)._asdict()
    return {
        name: slice(starts[name], starts[name] + n) for name, n in _measured_sizes(shape).items()
    }


@lru_cache(maxsize=256)
def parts_of(shape: Shape) -> dict[str, range]:
    """The rows of each part of a column that can be kept as a history."""
    rows = lay_out(shape)
    of_branches = {"branch_force": FORCE, "slope": SLOPE, "give": GIVE, "weight": WEIGHT}
    return {
        "measured": range(rows.now, rows.peak),
        "u": range(rows.u, rows.u + shape.dofs),
        "v": range(rows.v, rows.v + shape.dofs),
        **{name: range(rows.now, rows.peak)[span] for name, span in spans_of(shape).items()},
        **{n: range(rows.branch + row, rows.device, BRANCH_ROWS) for n, row in of_branches.items()},
    }
