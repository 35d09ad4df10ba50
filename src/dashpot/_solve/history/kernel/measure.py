"""What is measured after each step. `panels` is None for a banded system.

Forces and energy are computed from the frame and the devices, and not from the step's matrices,
so that the energy balance checks the step.
"""

from dashpot._solve.history import layout as at
from dashpot._solve.history.kernel.branches import inertial_share
from dashpot._solve.history.kernel.lanes import (
    Rows,
    Vector,
    any_lane,
    inlined,
    maximum,
    numbers_of,
    splat,
    where,
)
from dashpot._solve.history.kernel.matrices import (
    Panels,
    RowTable,
    along,
    apply,
    dot,
    ground_force,
    multiply,
    push,
    solve,
    to_ports,
)
from dashpot._solve.history.kernel.modal import solve_ports
from dashpot._solve.history.layout import RowStarts, Shape, Tables

# A branch whose time of relaxation is below this share of a step has relaxed within it.
_RELAXED = 0.1


@inlined
def _note(block: Rows, rows: RowStarts, row: int, value: Vector) -> None:
    """Keep a value, and its peak."""
    block[rows.now + row] = value
    block[rows.peak + row] = maximum(block[rows.peak + row], abs(value))


@inlined
def _read(
    block: Rows,
    shape: Shape,
    rows: RowStarts,
    tables: Tables,
    panels: Panels | None,
    output: int,
    vector: Rows,
    first: int,
) -> None:
    """Apply one output's rows to a vector, and note the values from row `first` on."""
    outputs, weights = tables.outputs, numbers_of(tables.weights)
    start, stop = tables.output_starts[output - 1], tables.output_starts[output]
    values, ground = block + rows.workspace, tables.ground
    if panels is not None:
        apply(panels, output, vector, values)
    x, y = block[rows.now + at.GROUND_X], block[rows.now + at.GROUND_Y]
    with_ground = output >= at.ACCELERATIONS and len(ground) > 0
    # What the hinges add directly. To a velocity they add its mean over the step.
    direct, rate = block + rows.plastic_drift + start, splat(1.0)
    if first == rows.drift_velocity and shape.hinges:
        direct, rate = block + rows.held_change + shape.hinge_ports, 1.0 / block[at.STEP]
    for row in range(stop - start):
        if panels is not None:
            value = values[tables.drift_rows[row] if output == at.DRIFTS else row]
            if output < at.ACCELERATIONS and shape.hinges:
                value += rate * direct[row]
        else:
            value = along((outputs, weights), start + row, vector)
        if with_ground:
            value += ground[start + row, 0] * x + ground[start + row, 1] * y
        _note(block, rows, first + row, value)


@inlined
def up_to(
    level: int,
    block: Rows,
    shape: Shape,
    rows: RowStarts,
    tables: Tables,
    panels: Panels | None,
    step: Vector,
) -> None:
    """Measure up to this level after a step of this length, which is zero at the start."""
    u, v, weights = block + rows.u, block + rows.v, numbers_of(tables.weights)
    branches, devices = (tables.branches, weights), (tables.devices, weights)
    _read(block, shape, rows, tables, panels, at.DRIFTS, u, rows.drift)
    if level >= at.MOTION:
        _read(block, shape, rows, tables, panels, at.DRIFTS, v, rows.drift_velocity)
        _read(block, shape, rows, tables, panels, at.DISPLACEMENTS, u, rows.displacement)
    if level < at.DEVICES:
        return
    link_u, link_v, link_mean_v = u, v, block + rows.spare
    if panels is not None:
        # Not from the step's running sums, so that the energy balance checks those.
        link_u = block + rows.port_spare
        link_v = link_mean_v = block + rows.port_product
        to_ports(panels, u, link_u)
        to_ports(panels, v, link_v)
    _devices(block, shape, rows, devices, link_u, link_v)
    if level >= at.FORCES:
        strain = _forces(block, shape, rows, tables, panels, any_lane(step > 0.0))
        if level >= at.ENERGY:
            for port in range(shape.devices if shape.modal else 0):
                link_mean_v[port] -= 0.5 * block[rows.port_change + port]
            _energy(block, shape, rows, branches, devices, link_u, link_mean_v, strain, step)


@inlined
def _control_force(
    block: Rows, shape: Shape, rows: RowStarts, actuator: int, u: Rows, v: Rows
) -> Vector:
    gains = block + rows.feedback + 2 * shape.dofs * actuator
    return dot(gains, u, 0, shape.dofs) + dot(gains + shape.dofs, v, 0, shape.dofs)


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
def _devices(block: Rows, shape: Shape, rows: RowStarts, links: RowTable, u: Rows, v: Rows) -> None:
    """`u` and `v` are the vectors that the devices' rows act on."""
    devices = links[0]
    for index in range(shape.devices):
        device = block + rows.device + at.DEVICE_ROWS * index
        axial = device[at.FACTOR] * along(links, index, u)
        velocity = device[at.FACTOR] * along(links, index, v)
        force = device[at.SPRING] * axial + device[at.DASHPOT] * velocity
        if devices[index, at.BRANCH] >= 0:
            branch = block + rows.branch + at.BRANCH_ROWS * devices[index, at.BRANCH]
            force, velocity = flow_results(device, branch, force, velocity)
        if devices[index, at.FEEDBACK] >= 0:
            force += _control_force(block, shape, rows, devices[index, at.FEEDBACK], u, v)
        _note(block, rows, rows.force + index, force)
        _note(block, rows, rows.stroke + index, axial - force * device[at.BRACE_COMPLIANCE])
        _note(block, rows, rows.device_velocity + index, velocity)


@inlined
def _forces(
    block: Rows, shape: Shape, rows: RowStarts, tables: Tables, panels: Panels | None, stepped: bool
) -> Vector:
    """Shears and absolute accelerations. Returns the strain energy of the frame's linear part."""
    dofs, u, resisting, work = shape.dofs, block + rows.u, block + rows.load, block + rows.product
    weights = numbers_of(tables.weights)
    branches, devices = (tables.branches, weights), (tables.devices, weights)
    multiply(block + rows.frame_stiffness, dofs, shape.stiffness_band, u, resisting)
    strain = 0.5 * dot(u, resisting, 0, dofs)
    if panels is not None and shape.hinges:
        strain += block[at.HINGE_STRAIN] - dot(u, block + rows.hinge_load, 0, dofs)
        for i in range(dofs):
            resisting[i] -= block[rows.hinge_load + i]
    for index in range(shape.branches):
        if tables.branches[index, at.KIND] & at.IN_FRAME:
            push(branches, index, resisting, block[rows.branch + at.BRANCH_ROWS * index + at.FORCE])
    _read(block, shape, rows, tables, panels, at.SHEARS, resisting, rows.frame_shear)

    multiply(block + rows.frame_damping, dofs, shape.damping_band, block + rows.v, work)
    for i in range(dofs):
        resisting[i] += work[i]
    for i in range(dofs if panels is not None and shape.hinges else 0):
        # Its mean over the step is known. Without mass, the balance needs the trapezoidal rule.
        mean = block[rows.lag + i] * block[rows.hinge_load_change + i] / block[at.STEP]
        kept = (1.0 - inertial_share(block, shape, rows, i)) * (mean - block[rows.lag_load + i])
        block[rows.lag_load + i] = mean + kept
        resisting[i] -= mean + kept
    on_links = resisting
    if panels is not None:
        on_links = block + rows.port_residual
        for port in range(shape.devices):
            on_links[port] = splat(0.0)
    for index in range(shape.devices):
        device = block + rows.device + at.DEVICE_ROWS * index
        force = device[at.COUNT] * device[at.FACTOR] * block[rows.now + rows.force + index]
        push(devices, index, on_links, force)
    if panels is not None:
        apply(panels, at.FROM_PORTS, on_links, work)
        for i in range(dofs):
            resisting[i] += work[i]
    if shape.rigid and stepped:
        _correct_forces(block, shape, rows, tables, panels, resisting)
    _read(block, shape, rows, tables, panels, at.SHEARS, resisting, rows.shear)

    for i in range(dofs):
        work[i] = resisting[i] * block[rows.acceleration_per_force + i]
    _read(block, shape, rows, tables, panels, at.ACCELERATIONS, work, rows.acceleration)
    return strain


@inlined
def _correct_forces(
    block: Rows, shape: Shape, rows: RowStarts, tables: Tables, panels: Panels | None, forces: Rows
) -> None:
    """Correct the resisting `forces` so that masses that are locked together move together.

    A locked branch's force is its mean over the step, half a step behind all other forces. The
    step's factors spread the mismatch. Under the plain trapezoidal rule there is none.
    """
    # The mean acceleration over the step, less the one that the resisting forces give.
    mismatch, mass, rate = block + rows.product, block + rows.mass, 1.0 / block[at.STEP]
    x, y = block[rows.now + at.GROUND_X], block[rows.now + at.GROUND_Y]
    for i in range(shape.dofs):
        balanced = (ground_force(block, shape, rows, i, x, y) - forces[i]) / mass[i]
        mismatch[i] = rate * block[rows.change + i] - balanced
        if shape.massless:
            mismatch[i] *= inertial_share(block, shape, rows, i)

    branches, correction = (tables.branches, numbers_of(tables.weights)), block + rows.spare
    load, count, at_links = correction, shape.dofs, mismatch
    if panels is not None:
        load, count, at_links = block + rows.port_residual, shape.devices, block + rows.workspace
        to_ports(panels, mismatch, at_links)
    for i in range(count):
        load[i] = splat(0.0)
    for index in range(shape.branches):
        if tables.branches[index, at.KIND] & at.RIGID:
            # The part of its slope that acts because its weight has moved to the end of the step.
            branch = block + rows.branch + at.BRANCH_ROWS * index
            slope = branch[at.WEIGHT] * (branch[at.WEIGHT] - 1.0) * branch[at.SLOPE]
            push(branches, index, load, slope * along(branches, index, at_links))

    if panels is None:
        solve(block + rows.factors, shape.dofs, shape.solver_band, load, correction)
    else:
        # With rigid branches the ports' matrix is always factored, so this solve is exact.
        for port in range(shape.devices):
            load[port] *= block[rows.port_compliance + port]
        solve_ports(block, shape, rows, load, load)
        apply(panels, at.FROM_PORTS, load, correction)
        for i in range(shape.dofs):
            correction[i] *= block[rows.factors + i]
    for i in range(shape.dofs):
        forces[i] -= mass[i] * correction[i]


@inlined
def _energy(
    block: Rows,
    shape: Shape,
    rows: RowStarts,
    branches: RowTable,
    devices: RowTable,
    link_u: Rows,
    link_mean_v: Rows,
    strain: Vector,
    step: Vector,
) -> None:
    """Add the work done over a step of this length, and check the balance.

    The links' rows act on `link_u` and `link_mean_v`. The frame's mean velocity is put in `spare`.
    """
    dofs, now = shape.dofs, block + rows.now
    u, v, change = block + rows.u, block + rows.v, block + rows.change
    mean_u, mean_v, damping = block + rows.load, block + rows.spare, block + rows.product
    stored = strain
    for i in range(dofs):
        mean_v[i] = v[i] - 0.5 * change[i]
        mean_u[i] = u[i] - 0.5 * step * mean_v[i]
        stored += 0.5 * block[rows.mass + i] * v[i] * v[i]
    for axis in range(shape.components):
        ground, load = 0.5 * block[at.GROUND_SUM_X + axis], block + rows.ground_load + axis * dofs
        now[at.INPUT] += step * ground * dot(load, mean_v, 0, dofs)
    multiply(block + rows.frame_damping, dofs, shape.damping_band, mean_v, damping)
    now[at.INHERENT] += step * dot(mean_v, damping, 0, dofs)
    if shape.hinges:
        work = dot(mean_u, block + rows.hinge_load_change, 0, dofs)
        now[at.HYSTERETIC] += work - block[at.HINGE_STRAIN_CHANGE]
        for i in range(dofs):
            now[at.INHERENT] -= mean_v[i] * block[rows.lag + i] * block[rows.hinge_load_change + i]

    in_dampers = splat(0.0)
    for index in range(shape.devices):
        device = block + rows.device + at.DEVICE_ROWS * index
        axial = device[at.FACTOR] * along(devices, index, link_u)
        velocity = device[at.FACTOR] * along(devices, index, link_mean_v)
        force = device[at.DASHPOT] * velocity
        actuator = devices[0][index, at.FEEDBACK]
        if actuator >= 0:
            force += _control_force(block, shape, rows, actuator, mean_u, mean_v)
        in_dampers += step * device[at.COUNT] * force * velocity
        stored += 0.5 * device[at.COUNT] * device[at.SPRING] * axial * axial
    now[at.DAMPERS] += in_dampers
    balance(block, shape, rows, branches, link_mean_v, stored, step)


@inlined
def balance(
    block: Rows,
    shape: Shape,
    rows: RowStarts,
    branches: RowTable,
    mean_v: Rows,
    stored: Vector,
    step: Vector,
) -> None:
    """Add the branches' energy to that of the linear parts, and compare it with the input."""
    now = block + rows.now
    in_dampers = in_frame = splat(0.0)
    for index in range(shape.branches):
        branch = block + rows.branch + at.BRANCH_ROWS * index
        new, old, compliance = branch[at.FORCE], branch[at.OLD_FORCE], branch[at.COMPLIANCE]
        mean = old + 0.5 * branch[at.WEIGHT] * (new - old)
        velocity = along(branches, index, mean_v)
        lost = step * mean * velocity - 0.5 * compliance * (new - old) * (new + old)
        stored += 0.5 * compliance * new * new
        if branches[0][index, at.KIND] & at.IN_FRAME:
            in_frame += lost
        else:
            in_dampers += lost
    now[at.DAMPERS] += in_dampers
    now[at.HYSTERETIC] += in_frame
    now[at.STORED] = stored
    now[at.INPUT] = where(step > 0.0, now[at.INPUT], stored)
    spent = now[at.INHERENT] + now[at.DAMPERS] + now[at.HYSTERETIC] + stored
    _note(block, rows, at.IMBALANCE, now[at.INPUT] - spent)
    block[at.PEAK_INPUT] = maximum(block[at.PEAK_INPUT], now[at.INPUT])


@inlined
def squares(block: Rows, rows: RowStarts) -> None:
    """Add the squares of drifts and displacements, which are adjacent, and of accelerations."""
    for first, stop in ((rows.drift, rows.drift_velocity), (rows.acceleration, rows.shear)):
        for row in range(first, stop):
            block[rows.squares + row] += block[rows.now + row] * block[rows.now + row]


@inlined
def tail_mean(block: Rows, shape: Shape, rows: RowStarts) -> None:
    """Average the drift under a smooth window, which removes any vibration that is left."""
    place = (block[at.STEPS_DONE] - block[at.TAIL_CENTRE]) * block[at.TAIL_RATE]
    weight = maximum(0.0, 1.0 - place * place)
    weight *= weight
    block[at.TAIL_WEIGHT] += weight
    for row in range(shape.drifts):
        block[rows.tail_sum + row] += weight * block[rows.now + rows.drift + row]
