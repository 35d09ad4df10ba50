"""What is measured after each step. `panels` is None for a banded system.

Forces and energy are computed from the frame and the devices, and not from the step's matrices,
so that the energy balance checks the step.
"""

import math

from dashpot._solve.history import layout as at
from dashpot._solve.history.kernel.branches import inertial_share
from dashpot._solve.history.kernel.lanes import (
    Block,
    Rows,
    Vector,
    any_lane,
    inlined,
    maximum,
    minimum,
    splat,
    sqrt,
    where,
)
from dashpot._solve.history.kernel.matrices import (
    Panels,
    along,
    apply,
    apply_panel,
    clear,
    dot,
    ground_force,
    multiply,
    push,
    solve,
    to_ports,
)
from dashpot._solve.history.kernel.modal import solve_ports

# A branch whose time of relaxation is below this share of a step has relaxed within it.
_RELAXED = 0.1


@inlined
def note(block: Block, row: int, value: Vector, keep: bool) -> None:
    """Keep a value's peak. Memory traffic limits a chain's speed, so the value only with `keep`."""
    if keep:
        block.now[row] = value
    block.peak[row] = maximum(block.peak[row], abs(value))


@inlined
def _read_motion(
    block: Block, panels: Panels | None, output: int, vector: Rows, first: int
) -> None:
    """Apply the rows of drift or displacement to a vector, and note the values from `first` on."""
    start, stop = block.output_starts[output - 1], block.output_starts[output]
    if panels is not None:
        apply(panels, output, vector, block.workspace)
    for row in range(stop - start):
        if panels is None:
            value = along(block, block.output_table, start + row, vector)
        else:
            value = block.workspace[block.drift_rows[row] if output == at.DRIFTS else row]
        if block.hinged:
            value += block.plastic_drift[start + row]
        note(block, first + row, value, True)


@inlined
def _read_drift_velocities(block: Block, panels: Panels, stepped: bool) -> None:
    """After a step, the trapezoidal rule gives them from the drifts, which saves a product."""
    rate, carry = 2.0 / block.clock[at.STEP], block.drift_carry
    if not stepped:
        apply(panels, at.DRIFTS, block.v, block.workspace)
    for row in range(block.drifts):
        drift = block.now[block.drift + row]
        if block.hinged:
            drift -= block.plastic_drift[row]
        velocity = rate * drift - carry[row] if stepped else block.workspace[block.drift_rows[row]]
        carry[row] = rate * drift + velocity
        if block.hinged:
            # What the hinges add directly is its mean over the step.
            velocity += 0.5 * rate * block.held_change[block.hinge_ports + row]
        note(block, block.drift_velocity + row, velocity, True)


@inlined
def drift_peaks(block: Block, panels: Panels) -> None:
    """Keep only the peaks of a modal system's drifts.

    A panel is read again only when a hinge flows, or the frame has travelled far enough to set a
    new peak in it. Reading it sooner, for another lane, sets none.
    """
    clock, starts = block.clock, block.panel_starts
    if not block.hinged:
        # Hinges would have followed the frame's travel already.
        energy = splat(0.0)
        for i in range(block.dofs):
            mean = block.v[i] - 0.5 * block.change[i]
            energy += block.stiffness[i] * mean * mean
        clock[at.TRAVEL] += clock[at.STEP] * sqrt(energy)
    alive = clock[at.FAILED_AT] <= 0.0
    travel = where(clock[at.BUSY] > 0.0, math.inf, clock[at.TRAVEL])
    for panel in range(len(starts) - 1):
        if any_lane(alive & ~(travel < block.panel_due[panel])):
            first, reach = at.PANEL * panel, splat(math.inf)
            apply_panel(panels, at.DRIFTS, first, block.u, block.workspace + first)
            for row in block.drifts_by_panel[starts[panel] : starts[panel + 1]]:
                value = block.workspace[block.drift_rows[row]]
                if block.hinged:
                    value += block.plastic_drift[row]
                note(block, block.drift + row, value, False)
                spare = block.peak[block.drift + row] - abs(value)
                reach = minimum(reach, spare * block.travel_per_drift[row])
            block.panel_due[panel] = clock[at.TRAVEL] + reach


@inlined
def _read_forces(
    block: Block, panels: Panels | None, output: int, vector: Rows, first: int
) -> None:
    """The same for acceleration or shear, in which the ground may have a direct part."""
    start, stop = block.output_starts[output - 1], block.output_starts[output]
    x, y, total = block.now[at.GROUND_X], block.now[at.GROUND_Y], splat(0.0)
    if panels is not None:
        apply(panels, output, vector, block.workspace)
    for row in range(stop - 1, start - 1, -1):
        if panels is None:
            own = along(block, block.output_table, row, vector)
            value = total = total + own if block.output_table[row, at.ADDS_TO_NEXT] else own
        else:
            value = block.workspace[row - start]
        if len(block.ground):
            value += block.ground[row, 0] * x + block.ground[row, 1] * y
        note(block, first + row - start, value, True)


@inlined
def up_to(level: int, block: Block, panels: Panels | None, step: Vector) -> None:
    """Measure up to this level after a step of this length, which is zero at the start."""
    u, v, stepped = block.u, block.v, any_lane(step > 0.0)
    _read_motion(block, panels, at.DRIFTS, u, block.drift)
    if level >= at.MOTION:
        if panels is None:
            _read_motion(block, panels, at.DRIFTS, v, block.drift_velocity)
        else:
            _read_drift_velocities(block, panels, stepped)
        _read_motion(block, panels, at.DISPLACEMENTS, u, block.displacement)
    if level < at.DEVICES:
        return
    link_u, link_mean_v = u, block.spare
    if panels is not None:
        # Not the step's running sum, so that the energy balance checks that.
        link_u, link_mean_v = block.port_spare, block.port_product
        to_ports(panels, u, link_u)
    _devices(block, link_u, block.port_v)
    if level >= at.FORCES:
        strain = _forces(block, panels, stepped)
        if level >= at.ENERGY:
            for port in range(block.devices if block.modal else 0):
                link_mean_v[port] = block.port_v[port] - 0.5 * block.port_change[port]
            _energy(block, link_u, link_mean_v, strain, step)


@inlined
def _control_force(block: Block, actuator: int, u: Rows, v: Rows) -> Vector:
    gains = block.feedback + 2 * block.dofs * actuator
    return dot(gains, u, 0, block.dofs) + dot(gains + block.dofs, v, 0, block.dofs)


@inlined
def flow_results(
    device: Rows, branch: Rows, force: Vector, velocity: Vector
) -> tuple[Vector, Vector]:
    """A device's force and velocity with its branch, from those without."""
    # A branch that relaxes far within a step flows as fast as its ends move apart.
    relaxed = branch[at.RISE] * branch[at.SPRING_RATE] < _RELAXED * branch[at.RUN]
    flow = where(relaxed, velocity, device[at.FACTOR] * branch[at.FLOW])
    velocity = where(device[at.FLOW_FACTOR] > 0.0, device[at.FLOW_FACTOR] * flow, velocity)
    return force + device[at.SHARE] * branch[at.FORCE], velocity


@inlined
def _devices(block: Block, u: Rows, v: Rows) -> None:
    """`u` and `v` are the vectors that the devices' rows act on."""
    for index in range(block.devices):
        device = block.device + at.DEVICE_ROWS * index
        axial = device[at.FACTOR] * along(block, block.device_table, index, u)
        velocity = device[at.FACTOR] * along(block, block.device_table, index, v)
        force = device[at.SPRING] * axial + device[at.DASHPOT] * velocity
        if block.device_table[index, at.BRANCH] >= 0:
            branch = block.branch + at.BRANCH_ROWS * block.device_table[index, at.BRANCH]
            force, velocity = flow_results(device, branch, force, velocity)
        if block.device_table[index, at.FEEDBACK] >= 0:
            force += _control_force(block, block.device_table[index, at.FEEDBACK], u, v)
        note(block, block.force + index, force, True)
        note(block, block.stroke + index, axial - force * device[at.BRACE_COMPLIANCE], True)
        note(block, block.device_velocity + index, velocity, True)


@inlined
def _forces(block: Block, panels: Panels | None, stepped: bool) -> Vector:
    """Shears and absolute accelerations. Returns the strain energy of the frame's linear part."""
    dofs, u, resisting, work = block.dofs, block.u, block.load, block.product
    multiply(block.frame_stiffness, dofs, block.stiffness_band, u, resisting)
    strain = 0.5 * dot(u, resisting, 0, dofs)
    if block.hinged:
        strain += block.clock[at.HINGE_STRAIN] - dot(u, block.hinge_load, 0, dofs)
        for i in range(dofs):
            resisting[i] -= block.hinge_load[i]
    for index in range(block.branches):
        if block.branch_table[index, at.KIND] & at.IN_FRAME:
            force = block.branch[at.BRANCH_ROWS * index + at.FORCE]
            push(block, block.branch_table, index, resisting, force)
    _read_forces(block, panels, at.SHEARS, resisting, block.frame_shear)

    multiply(block.frame_damping, dofs, block.damping_band, block.v, work)
    for i in range(dofs):
        resisting[i] += work[i]
    for i in range(dofs if block.hinged else 0):
        # Its mean over the step is known. Without mass, the balance needs the trapezoidal rule.
        mean = block.lag[i] * block.hinge_load_change[i] / block.clock[at.STEP]
        kept = (1.0 - inertial_share(block, i)) * (mean - block.lag_load[i])
        block.lag_load[i] = mean + kept
        resisting[i] -= mean + kept
    on_links = resisting
    if panels is not None:
        on_links = block.port_residual
        clear(on_links, block.devices)
    for index in range(block.devices):
        device = block.device + at.DEVICE_ROWS * index
        force = device[at.COUNT] * device[at.FACTOR] * block.now[block.force + index]
        push(block, block.device_table, index, on_links, force)
    if panels is not None:
        apply(panels, at.FROM_PORTS, on_links, work)
        for i in range(dofs):
            resisting[i] += work[i]
    if block.rigid and stepped:
        _correct_forces(block, panels, resisting)
    _read_forces(block, panels, at.SHEARS, resisting, block.shear)

    for i in range(dofs):
        work[i] = resisting[i] * block.acceleration_per_force[i]
    _read_forces(block, panels, at.ACCELERATIONS, work, block.acceleration)
    return strain


@inlined
def _correct_forces(block: Block, panels: Panels | None, forces: Rows) -> None:
    """Correct the resisting `forces` so that masses that are locked together move together.

    A locked branch's force is its mean over the step, half a step behind all other forces. The
    step's factors spread the mismatch. Under the plain trapezoidal rule there is none.
    """
    # The mean acceleration over the step, less the one that the resisting forces give.
    mismatch, mass, rate = block.product, block.mass, 1.0 / block.clock[at.STEP]
    x, y = block.now[at.GROUND_X], block.now[at.GROUND_Y]
    for i in range(block.dofs):
        balanced = (ground_force(block, i, x, y) - forces[i]) / mass[i]
        mismatch[i] = rate * block.change[i] - balanced
        if block.massless:
            mismatch[i] *= inertial_share(block, i)

    correction, load, count, at_links = block.spare, block.spare, block.dofs, mismatch
    if panels is not None:
        load, count, at_links = block.port_residual, block.devices, block.workspace
        to_ports(panels, mismatch, at_links)
    clear(load, count)
    for index in range(block.branches):
        if block.branch_table[index, at.KIND] & at.RIGID:
            # The part of its slope that acts because its weight has moved to the end of the step.
            branch = block.branch + at.BRANCH_ROWS * index
            slope = branch[at.WEIGHT] * (branch[at.WEIGHT] - 1.0) * branch[at.SLOPE]
            force = slope * along(block, block.branch_table, index, at_links)
            push(block, block.branch_table, index, load, force)

    if panels is None:
        solve(block.factors, block.dofs, block.solver_band, load, correction)
    else:
        # With rigid branches the ports' matrix is always factored, so this solve is exact.
        for port in range(block.devices):
            load[port] *= block.port_compliance[port]
        solve_ports(block, load, load)
        apply(panels, at.FROM_PORTS, load, correction)
        for i in range(block.dofs):
            correction[i] *= block.factors[i]
    for i in range(block.dofs):
        forces[i] -= mass[i] * correction[i]


@inlined
def _energy(block: Block, link_u: Rows, link_mean_v: Rows, strain: Vector, step: Vector) -> None:
    """Add the work done over a step of this length, and check the balance.

    The links' rows act on `link_u` and `link_mean_v`. The frame's mean velocity is put in `spare`.
    """
    dofs, now, u, v, change = block.dofs, block.now, block.u, block.v, block.change
    mean_u, mean_v, damping = block.load, block.spare, block.product
    stored = strain
    for i in range(dofs):
        mean_v[i] = v[i] - 0.5 * change[i]
        mean_u[i] = u[i] - 0.5 * step * mean_v[i]
        stored += 0.5 * block.mass[i] * v[i] * v[i]
    for axis in range(block.components):
        ground, load = 0.5 * block.clock[at.GROUND_SUM_X + axis], block.ground_load + axis * dofs
        now[at.INPUT] += step * ground * dot(load, mean_v, 0, dofs)
    multiply(block.frame_damping, dofs, block.damping_band, mean_v, damping)
    now[at.INHERENT] += step * dot(mean_v, damping, 0, dofs)
    if block.hinged:
        work = dot(mean_u, block.hinge_load_change, 0, dofs)
        now[at.HYSTERETIC] += work - block.clock[at.HINGE_STRAIN_CHANGE]
        for i in range(dofs):
            now[at.INHERENT] -= mean_v[i] * block.lag[i] * block.hinge_load_change[i]

    in_dampers = splat(0.0)
    for index in range(block.devices):
        device = block.device + at.DEVICE_ROWS * index
        axial = device[at.FACTOR] * along(block, block.device_table, index, link_u)
        velocity = device[at.FACTOR] * along(block, block.device_table, index, link_mean_v)
        force = device[at.DASHPOT] * velocity
        actuator = block.device_table[index, at.FEEDBACK]
        if actuator >= 0:
            force += _control_force(block, actuator, mean_u, mean_v)
        in_dampers += step * device[at.COUNT] * force * velocity
        stored += 0.5 * device[at.COUNT] * device[at.SPRING] * axial * axial
    now[at.DAMPERS] += in_dampers
    balance(block, link_mean_v, stored, step)


@inlined
def balance(block: Block, mean_v: Rows, stored: Vector, step: Vector) -> None:
    """Add the branches' energy to that of the linear parts, and compare it with the input."""
    now = block.now
    in_dampers = in_frame = splat(0.0)
    for index in range(block.branches):
        branch = block.branch + at.BRANCH_ROWS * index
        new, old, compliance = branch[at.FORCE], branch[at.OLD_FORCE], branch[at.COMPLIANCE]
        mean = old + 0.5 * branch[at.WEIGHT] * (new - old)
        velocity = along(block, block.branch_table, index, mean_v)
        lost = step * mean * velocity - 0.5 * compliance * (new - old) * (new + old)
        stored += 0.5 * compliance * new * new
        if block.branch_table[index, at.KIND] & at.IN_FRAME:
            in_frame += lost
        else:
            in_dampers += lost
    now[at.DAMPERS] += in_dampers
    now[at.HYSTERETIC] += in_frame
    now[at.STORED] = stored
    now[at.INPUT] = where(step > 0.0, now[at.INPUT], stored)
    spent = now[at.INHERENT] + now[at.DAMPERS] + now[at.HYSTERETIC] + stored
    note(block, at.IMBALANCE, now[at.INPUT] - spent, True)
    block.clock[at.PEAK_INPUT] = maximum(block.clock[at.PEAK_INPUT], now[at.INPUT])


@inlined
def squares(block: Block) -> None:
    """Add the squares of drifts and displacements, which are adjacent, and of accelerations."""
    for first, stop in ((block.drift, block.drift_velocity), (block.acceleration, block.shear)):
        for row in range(first, stop):
            block.squares[row] += block.now[row] * block.now[row]


@inlined
def tail_mean(block: Block) -> None:
    """Average the drift under a smooth window, which removes any vibration that is left."""
    place = (block.clock[at.STEPS_DONE] - block.clock[at.TAIL_CENTRE]) * block.clock[at.TAIL_RATE]
    weight = maximum(0.0, 1.0 - place * place)
    weight *= weight
    block.clock[at.TAIL_WEIGHT] += weight
    for row in range(block.drifts):
        block.tail_sum[row] += weight * block.now[block.drift + row]
