"""What is measured after each step. Forces and energy are computed afresh from the frame and the
devices, and not from the step's own matrices, so that the energy balance checks the step."""

from dashpot._solve.history import layout as at
from dashpot._solve.history.kernel.band import dot, multiply
from dashpot._solve.history.kernel.branch import push
from dashpot._solve.history.kernel.lanes import Rows, Table, Vector, inlined, maximum, splat, where
from dashpot._solve.history.kernel.locked import correct_forces
from dashpot._solve.history.layout import Layout, Shape


@inlined
def _note(block: Rows, rows: Layout, row: int, value: Vector) -> None:
    block[rows.now + row] = value
    block[rows.peak + row] = maximum(block[rows.peak + row], abs(value))


@inlined
def motion(block: Rows, shape: Shape, rows: Layout, floors: Table, level: int) -> None:
    u, v = block + rows.u, block + rows.v
    below = splat(0.0)
    for storey in range(shape.storeys):
        here = u[floors[storey]]
        _note(block, rows, rows.drift + storey, here - below)
        below = here
    if level >= at.MOTION:
        below = splat(0.0)
        for storey in range(shape.storeys):
            here = v[floors[storey]]
            _note(block, rows, rows.displacement + storey, u[floors[storey]])
            _note(block, rows, rows.drift_velocity + storey, here - below)
            below = here


@inlined
def _control_force(
    block: Rows, shape: Shape, rows: Layout, actuator: int, u: Rows, v: Rows
) -> Vector:
    gains = block + rows.feedback + 2 * shape.dofs * actuator
    return dot(gains, u, 0, shape.dofs) + dot(gains + shape.dofs, v, 0, shape.dofs)


@inlined
def device_results(block: Rows, shape: Shape, rows: Layout, devices: Table) -> None:
    u, v = block + rows.u, block + rows.v
    for index in range(shape.devices):
        device = block + rows.device + at.DEVICE_ROWS * index
        head, foot = devices[index, at.HEAD], devices[index, at.FOOT]
        axial = device[at.FACTOR] * (u[head] - u[foot])
        velocity = device[at.FACTOR] * (v[head] - v[foot])
        force = device[at.SPRING] * axial + device[at.DASHPOT] * velocity
        if devices[index, at.BRANCH] >= 0:
            branch = block + rows.branch + at.BRANCH_ROWS * devices[index, at.BRANCH]
            force += device[at.SHARE] * branch[at.FORCE]
            # A branch that relaxes far within a step flows as fast as its ends move apart.
            relaxed = branch[at.RISE] * branch[at.SPRING_RATE] < 0.1 * branch[at.RUN]
            flow = where(relaxed, velocity, device[at.FACTOR] * branch[at.FLOW])
            velocity = where(device[at.FLOW_FACTOR] > 0.0, device[at.FLOW_FACTOR] * flow, velocity)
        if devices[index, at.FEEDBACK] >= 0:
            force += _control_force(block, shape, rows, devices[index, at.FEEDBACK], u, v)
        _note(block, rows, rows.force + index, force)
        _note(block, rows, rows.stroke + index, axial - force * device[at.BRACE_COMPLIANCE])
        _note(block, rows, rows.device_velocity + index, velocity)


@inlined
def _shears(block: Rows, shape: Shape, rows: Layout, floors: Table, forces: Rows, row: int) -> None:
    total, dof = splat(0.0), shape.dofs
    for storey in range(shape.storeys - 1, -1, -1):
        while dof > floors[storey]:
            dof -= 1
            total += forces[dof]
        _note(block, rows, row + storey, total)


@inlined
def floor_forces(
    block: Rows,
    shape: Shape,
    rows: Layout,
    floors: Table,
    branches: Table,
    devices: Table,
    stepped: bool,
) -> Vector:
    """Shears and absolute accelerations. Returns the strain energy of the frame's linear part."""
    dofs, u, forces, damping = shape.dofs, block + rows.u, block + rows.load, block + rows.product
    multiply(block + rows.frame_stiffness, dofs, shape.stiffness_band, u, forces)
    strain = 0.5 * dot(u, forces, 0, dofs)
    for index in range(shape.branches):
        if branches[index, at.KIND] & at.IN_FRAME:
            force = block[rows.branch + at.BRANCH_ROWS * index + at.FORCE]
            push(forces, branches[index, at.HEAD], branches[index, at.FOOT], force)
    _shears(block, shape, rows, floors, forces, rows.frame_shear)

    multiply(block + rows.frame_damping, dofs, shape.damping_band, block + rows.v, damping)
    for i in range(dofs):
        forces[i] += damping[i]
    for index in range(shape.devices):
        device = block + rows.device + at.DEVICE_ROWS * index
        force = device[at.COUNT] * device[at.FACTOR] * block[rows.now + rows.force + index]
        push(forces, devices[index, at.HEAD], devices[index, at.FOOT], force)
    if shape.rigid and stepped:
        correct_forces(block, shape, rows, branches, forces)
    _shears(block, shape, rows, floors, forces, rows.shear)
    for storey in range(shape.storeys):
        dof = floors[storey]
        _note(block, rows, rows.acceleration + storey, -forces[dof] / block[rows.mass + dof])
    return strain


@inlined
def energy(
    block: Rows,
    shape: Shape,
    rows: Layout,
    branches: Table,
    devices: Table,
    strain: Vector,
    step: Vector,
) -> None:
    """Add the work done over a step of this length, and check the balance."""
    dofs, now = shape.dofs, block + rows.now
    u, v, change = block + rows.u, block + rows.v, block + rows.change
    mean_u, mean_v, damping = block + rows.load, block + rows.spare, block + rows.product
    stored = strain
    for i in range(dofs):
        mean_v[i] = v[i] - 0.5 * change[i]
        mean_u[i] = u[i] - 0.5 * step * mean_v[i]
        stored += 0.5 * block[rows.mass + i] * v[i] * v[i]
    ground = 0.5 * (block[at.GROUND_BEFORE] + now[at.GROUND])
    now[at.INPUT] += step * ground * dot(block + rows.ground_load, mean_v, 0, dofs)
    multiply(block + rows.frame_damping, dofs, shape.damping_band, mean_v, damping)
    now[at.INHERENT] += step * dot(mean_v, damping, 0, dofs)

    in_dampers = in_frame = splat(0.0)
    for index in range(shape.devices):
        device = block + rows.device + at.DEVICE_ROWS * index
        head, foot = devices[index, at.HEAD], devices[index, at.FOOT]
        axial = device[at.FACTOR] * (u[head] - u[foot])
        velocity = device[at.FACTOR] * (mean_v[head] - mean_v[foot])
        force = device[at.DASHPOT] * velocity
        actuator = devices[index, at.FEEDBACK]
        if actuator >= 0:
            force += _control_force(block, shape, rows, actuator, mean_u, mean_v)
        in_dampers += step * device[at.COUNT] * force * velocity
        stored += 0.5 * device[at.COUNT] * device[at.SPRING] * axial * axial
    for index in range(shape.branches):
        branch = block + rows.branch + at.BRANCH_ROWS * index
        new, old, compliance = branch[at.FORCE], branch[at.OLD_FORCE], branch[at.COMPLIANCE]
        mean = old + 0.5 * branch[at.WEIGHT] * (new - old)
        velocity = mean_v[branches[index, at.HEAD]] - mean_v[branches[index, at.FOOT]]
        lost = step * mean * velocity - 0.5 * compliance * (new - old) * (new + old)
        stored += 0.5 * compliance * new * new
        if branches[index, at.KIND] & at.IN_FRAME:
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
def squares(block: Rows, shape: Shape, rows: Layout) -> None:
    for first in (rows.drift, rows.displacement, rows.acceleration):
        for row in range(first, first + shape.storeys):
            block[rows.squares + row] += block[rows.now + row] * block[rows.now + row]


@inlined
def tail_mean(block: Rows, shape: Shape, rows: Layout) -> None:
    """Average the drift under a smooth window, which removes any vibration that is left."""
    place = (block[at.STEPS_DONE] - block[at.TAIL_CENTRE]) * block[at.TAIL_RATE]
    weight = maximum(0.0, 1.0 - place * place)
    weight *= weight
    block[at.TAIL_WEIGHT] += weight
    for storey in range(shape.storeys):
        block[rows.tail_sum + storey] += weight * block[rows.now + rows.drift + storey]
