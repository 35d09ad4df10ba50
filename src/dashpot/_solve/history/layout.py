"""Where each quantity of an analysis lies in its column of the solver's block [row, lane]."""

from functools import lru_cache
from typing import NamedTuple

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
    # How far the frame can move before a hinge wakes.
    CLEARANCE,
    # The energy of ½·p·stiffness·p and in the hinges' parts, and its change in the last step.
    HINGE_STRAIN,
    HINGE_STRAIN_CHANGE,
    CLOCK_ROWS,
) = range(23)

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
AWAKE, MOST_NEGATIVE, MOST_POSITIVE, IN_PARTS, FORCE_X, FLOW_X, FORCE_Y, FLOW_Y = range(8)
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
PORT, PORTS, FIRST_PART, STOP_PART = range(4)
STRENGTH, MOTION_PER_FORCE = range(2)
PART_COMPLIANCE, HARDENING, RADIUS, RECOVERS, FIRST_X, FIRST_Y = range(6)

# Columns of the tables of branches, devices and outputs. A row is x[HEAD] - x[FOOT], where -1 is
# the ground. Or, if STOP is past FIRST, it is the sum of weights[WEIGHTS + i]·x[i] between them.
HEAD, FOOT, FIRST, STOP, WEIGHTS = range(5)
KIND, NEXT_IN_GROUP = 5, 6
BRANCH, FEEDBACK = 5, 6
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

    branches: NDArray[np.int64]
    devices: NDArray[np.int64]
    weights: Array
    outputs: NDArray[np.int64]
    # The first row of each output, and then the count of all rows.
    output_starts: NDArray[np.int64]
    # The ground's direct part in each row of the outputs, along x and y. Empty if it has none.
    ground: Array
    # Only a modal system has these: see `basis.Ports`.
    ports: NDArray[np.int64] = np.zeros((0, 0), np.int64)
    panels: NDArray[np.int64] = np.zeros((0, 0), np.int64)
    drift_rows: NDArray[np.int64] = np.zeros(0, np.int64)


class HingeTables(NamedTuple):
    """What the lanes share of the hinges.

    `effects` has a row for each port, and then one of zeros. A row holds what a unit plastic amount
    adds to the loads, takes from the ports' forces, and adds to the drifts and the displacements.
    """

    hinges: NDArray[np.int64]
    constants: Array
    parts: Array
    effects: Array
    # The ports' forces from the frame's motion.
    panels: NDArray[np.int64]
    weights: Array
    # Room for the lists of the hinges and of the ports that are awake in any lane.
    awake: NDArray[np.int64]
    # Room, or none, for the hinges that flow: [entry, row, lane], and how many entries are written.
    # An entry has the step, or 0 where nothing flows, the hinge, and each part's flow in x and y.
    log: Array
    logged: NDArray[np.int64]


class RowStarts(NamedTuple):
    """The first row of each part of a column."""

    mass: int
    acceleration_per_force: int
    ground_load: int
    stiffness: int
    damping: int
    frame_stiffness: int
    frame_damping: int
    feedback: int
    branch: int
    device: int
    hinge: int
    hinge_part: int
    lag: int
    port_spring: int
    port_dashpot: int
    u: int
    v: int
    change: int
    load: int
    spare: int
    product: int
    step_matrix: int
    factors: int
    # Only a modal system has these.
    port_u: int
    port_v: int
    port_change: int
    port_last_change: int
    port_force: int
    port_peak: int
    port_slope: int
    port_intercept: int
    port_least_slope: int
    # The diagonal of B·S⁻¹·Bᵀ; the slopes that the ports' factors hold, and their inverses.
    port_response: int
    port_old_slope: int
    port_compliance: int
    port_residual: int
    port_direction: int
    port_spare: int
    port_product: int
    port_matrix: int
    port_factors: int
    # The hinges' `effects` at the start of the step, and their change in it.
    hinge_load: int
    held: int
    plastic_drift: int
    hinge_load_change: int
    held_change: int
    # Of each of their ports: its plastic amount, its flow in the step, and what the turns keep.
    plastic: int
    flow: int
    last_flow: int
    last_held_change: int
    hinge_drive: int
    # The load from the rate of flow, at the end of the last step that measured forces.
    lag_load: int
    # The frame's displacement at the end of the step, and when all hinges were last checked.
    hinge_position: int
    hinge_checked: int
    workspace: int
    now: int
    peak: int
    squares: int
    tail_sum: int
    rows: int
    # Offsets within `now`, `peak` and `squares`.
    drift: int
    displacement: int
    drift_velocity: int
    force: int
    stroke: int
    device_velocity: int
    acceleration: int
    shear: int
    frame_shear: int
    measured: int


def band_rows(size: int, band: int) -> int:
    """The rows that a band matrix takes."""
    return size * (min(2 * band, size) + 1) + band


def _starts(sizes: list[int], first: int) -> list[int]:
    starts = [first]
    for size in sizes:
        starts.append(starts[-1] + size)
    return starts


@lru_cache(maxsize=256)
def lay_out(shape: Shape) -> RowStarts:
    """The layout of the columns of analyses of this shape."""
    dofs, drifts, devices = shape.dofs, shape.drifts, shape.devices
    motions, forces = (
        [drifts, shape.displacements, drifts],
        [shape.accelerations, *[shape.shears] * 2],
    )
    measures = _starts([*motions, *[devices] * 3, *forces], SCALAR_ROWS)
    matrices = [band_rows(dofs, shape.stiffness_band), band_rows(dofs, shape.damping_band)]
    # Products with dense matrices write whole panels.
    modal, padding = shape.modal, 1 + shape.modal * PANEL
    longest = max(drifts, shape.displacements, *forces, TILE * devices)
    port_matrix = (devices + -devices % TILE) * devices if shape.factored else modal * devices
    hinged, ports, direct = shape.hinges > 0, shape.hinge_ports, drifts + shape.displacements
    parts = [
        *[dofs] * 2,
        dofs * shape.components,
        *matrices * 2,
        2 * dofs * shape.actuators,
        BRANCH_ROWS * shape.branches,
        DEVICE_ROWS * devices,
        HINGE_ROWS * shape.hinges,
        PART_ROWS * shape.hinge_parts,
        hinged * dofs,
        modal * devices,
        # A spare row here and after each vector gives every vector a zero at both ends.
        modal * devices + 1,
        *[dofs + padding] * 6,
        band_rows(dofs, shape.solver_band),
        band_rows(dofs, shape.solver_band) + modal * PANEL,
        *[modal * (devices + padding)] * 16,
        *[port_matrix] * 2,
        *(hinged * size for size in (dofs, ports, direct, dofs, ports + direct)),
        *[hinged * (ports + padding)] * 5,
        *[hinged * dofs] * 2,
        # Rows act on the workspace too, so it needs its zero before it.
        hinged * dofs + modal,
        modal * (longest + padding),
        *[measures[-1]] * 3,
        drifts,
    ]
    return RowStarts(*_starts(parts, CLOCK_ROWS), *measures)


@lru_cache(maxsize=256)
def spans_of(rows: RowStarts) -> dict[str, slice]:
    """The rows of each measured quantity."""
    names = RowStarts._fields[RowStarts._fields.index("drift") :]
    starts = rows[-len(names) :]
    return {name: slice(*starts[i : i + 2]) for i, name in enumerate(names[:-1])}


@lru_cache(maxsize=256)
def parts_of(shape: Shape) -> dict[str, range]:
    """The rows of each part of a column that can be kept as a history."""
    rows = lay_out(shape)
    of_branches = {"branch_force": FORCE, "slope": SLOPE, "give": GIVE, "weight": WEIGHT}
    return {
        "measured": range(rows.now, rows.peak),
        "u": range(rows.u, rows.u + shape.dofs),
        "v": range(rows.v, rows.v + shape.dofs),
        **{name: range(rows.now, rows.peak)[span] for name, span in spans_of(rows).items()},
        **{n: range(rows.branch + row, rows.device, BRANCH_ROWS) for n, row in of_branches.items()},
    }
