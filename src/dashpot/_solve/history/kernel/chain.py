"""The step and the measurements of a chain of storeys, with their loops fused for speed.

`banded.py` and `measure.py` have the general forms.
"""

from dashpot._solve.history import layout as at
from dashpot._solve.history.kernel import branches as law
from dashpot._solve.history.kernel.lanes import (
    Block,
    Mask,
    Rows,
    Vector,
    inlined,
    splat,
)
from dashpot._solve.history.kernel.matrices import clear
from dashpot._solve.history.kernel.measure import balance, flow_results, note


@inlined
def linear_step(block: Block) -> None:
    u, v, change, ground = block.u, block.v, block.change, block.clock[at.GROUND_SUM_X]
    stiffness, factors = block.stiffness, block.factors
    half_step, rate = 0.5 * block.clock[at.STEP], 4.0 / block.clock[at.STEP]
    below, here, carry = splat(0.0), u[0], splat(0.0)
    for i in range(block.dofs):
        row, above = stiffness + 3 * i, u[i + 1]
        spring = row[0] * below + row[1] * here + row[2] * above
        load = rate * block.mass[i] * v[i] + block.ground_load[i] * ground
        carry = (load - 2.0 * spring) - factors[3 * i] * carry
        change[i] = carry * factors[3 * i + 1]
        below, here = here, above
    both = splat(0.0)
    for i in range(block.dofs - 1, -1, -1):
        both, old = change[i] - factors[3 * i + 2] * both, v[i]
        u[i] += half_step * both
        v[i] = both - old
        change[i] = both - 2.0 * old


@inlined
def predicted_step(block: Block) -> Mask:
    """One Newton iteration from a predicted force. Returns the lanes that it leaves converged.

    For power laws on braces, w(F) is smooth, and the last step predicts F so well that one solve
    on the tangent there is nearly always enough. The law's curvature bounds what it leaves.
    """
    v, change = block.v, block.change
    for index in range(block.branches):
        branch, head = block.branch + at.BRANCH_ROWS * index, block.branch_table[index, at.HEAD]
        law.begin_step(branch, block.branch_table[index, at.KIND], v[head] - v[head - 1])
        if block.branch_table[index, at.KIND] & at.POWER:
            law.predict_force(branch, change[head] - change[head - 1])
    for index in range(block.branches):
        if block.branch_table[index, at.KIND] & at.POWER:
            branch = block.branch + at.BRANCH_ROWS * index
            branch[at.FLOW] = law.secant(branch)
    _solve(block)

    converged = block.clock[at.FAILED_AT] <= 0.0
    for index in range(block.branches):
        branch, head = block.branch + at.BRANCH_ROWS * index, block.branch_table[index, at.HEAD]
        kind = block.branch_table[index, at.KIND]
        converged = converged & law.accept(branch, kind, change[head] - change[head - 1])
    return converged


@inlined
def _storey(block: Block, index: int, head: int) -> tuple[Vector, Vector, int]:
    """The summed slope and force of the branches below `head`, and the next branch's index."""
    slope = force = splat(-0.0)
    while index < block.branches and block.branch_table[index, at.HEAD] == head:
        branch = block.branch + at.BRANCH_ROWS * index
        _linearise(branch, block.branch_table[index, at.KIND])
        slope += branch[at.SLOPE]
        force += branch[at.OLD_FORCE] + branch[at.INTERCEPT]
        index += 1
    return slope, force, index


@inlined
def _linearise(branch: Rows, kind: int) -> None:
    if kind & at.POWER:
        secant, force = branch[at.FLOW], branch[at.FORCE]
        run, give = branch[at.LAW_C] * secant, branch[at.GIVE]
        slope = 1.0 / (run + give)
        branch[at.RISE], branch[at.RUN], branch[at.SLOPE] = splat(1.0), run, slope
        branch[at.INTERCEPT] = force + slope * (branch[at.LEAD] - (secant + give) * force)
    else:
        law.linearise(branch, kind, splat(1.0) > 0.0)


@inlined
def _solve(block: Block) -> None:
    """Assemble, factor and solve in two passes along the storeys."""
    u, v, change, step = block.u, block.v, block.change, block.clock[at.STEP]
    uppers, ground, zero = block.factors, block.clock[at.GROUND_SUM_X], splat(0.0)
    x_below, x, v_below, v_here = zero, 2.0 * u[0] + step * v[0], zero, v[0]
    slope, force, index = _storey(block, 0, 0)
    upper = carry = zero
    for i in range(block.dofs):
        k, c = block.stiffness + 3 * i, block.damping + 3 * i
        matrix = block.step_matrix + 3 * i
        slope_above, force_above, index = _storey(block, index, i + 1)
        v_above = v[i + 1]
        x_above = 2.0 * u[i + 1] + step * v_above
        load = block.ground_load[i] * ground + (force_above - force)
        load -= k[0] * x_below + k[1] * x + k[2] * x_above
        load -= 2.0 * (c[0] * v_below + c[1] * v_here + c[2] * v_above)
        lower = matrix[0] - slope
        inverse = 1.0 / ((matrix[1] + slope + slope_above) - lower * upper)
        uppers[i] = upper = (matrix[2] - slope_above) * inverse
        change[i] = carry = (load - lower * carry) * inverse
        x_below, x, v_below, v_here = x, x_above, v_here, v_above
        slope, force = slope_above, force_above
    carry = zero
    for i in range(block.dofs - 1, -1, -1):
        change[i] = carry = change[i] - uppers[i] * carry


@inlined
def _note_with_square(block: Block, row: int, value: Vector, keep: bool) -> None:
    note(block, row, value, keep)
    block.squares[row] += value * value


@inlined
def measure_drifts(block: Block, keep: bool) -> None:
    """Measure the drifts alone."""
    below = splat(0.0)
    for i in range(block.dofs):
        here = block.u[i]
        note(block, block.drift + i, here - below, keep)
        below = here


@inlined
def sum_dashpots(block: Block) -> None:
    """With dashpots only, `measure_all` needs each storey's in `load`, which no step changes."""
    clear(block.load, block.dofs)
    for index in range(block.devices):
        device = block.device + at.DEVICE_ROWS * index
        dashpot = device[at.COUNT] * device[at.FACTOR] * device[at.FACTOR] * device[at.DASHPOT]
        block.load[block.device_table[index, at.HEAD]] += dashpot


@inlined
def measure_all(block: Block, step: Vector, keep: bool, dashpots_only: bool) -> None:
    """Measure every output after a step of this length, in one pass down the storeys."""
    u, v, change, now = block.u, block.v, block.change, block.now
    in_devices, in_springs, mean_v = block.load, block.product, block.spare
    stored = in_dashpots = splat(0.0)
    if not dashpots_only:
        for i in range(block.dofs):
            in_devices[i] = in_springs[i] = splat(0.0)
        stored = _devices(block, step, keep)
    for index in range(block.branches):
        if block.branch_table[index, at.KIND] & at.IN_FRAME:
            force = block.branch[at.BRANCH_ROWS * index + at.FORCE]
            in_springs[block.branch_table[index, at.HEAD]] += force

    top, zero = block.dofs - 1, splat(0.0)
    here, speed, mean = u[top], v[top], v[top] - 0.5 * change[top]
    elastic = viscous = elastic_shear = viscous_shear = shear_above = power = inherent = zero
    for i in range(top, -1, -1):
        k, c = block.frame_stiffness + 3 * i, block.frame_damping + 3 * i
        below, speed_below = u[i - 1], v[i - 1]
        mean_below = speed_below - 0.5 * change[i - 1]
        # The frame's matrices are symmetric, so each row brings one term to the row below.
        elastic += k[0] * below + k[1] * here
        elastic_shear += elastic
        viscous_shear += viscous + c[0] * speed_below + c[1] * speed
        stored += elastic * here + block.mass[i] * speed * speed
        inherent += mean * (c[1] * mean + 2.0 * c[0] * mean_below)
        power += block.ground_load[i] * mean
        frame_shear = elastic_shear
        drift_velocity, from_devices = speed - speed_below, in_devices[i]
        if dashpots_only:
            in_dashpots += from_devices * (mean - mean_below) * (mean - mean_below)
            from_devices *= drift_velocity
        elif block.branches:
            frame_shear += in_springs[i]
            mean_v[i] = mean
        shear = frame_shear + viscous_shear + from_devices
        acceleration = (shear - shear_above) * block.acceleration_per_force[i]
        _note_with_square(block, block.drift + i, here - below, keep)
        _note_with_square(block, block.displacement + i, here, keep)
        _note_with_square(block, block.acceleration + i, acceleration, keep)
        note(block, block.drift_velocity + i, drift_velocity, keep)
        note(block, block.frame_shear + i, frame_shear, keep)
        note(block, block.shear + i, shear, keep)
        elastic, viscous, shear_above = k[0] * here, c[0] * speed, shear
        here, speed, mean = below, speed_below, mean_below
    now[at.INPUT] += 0.5 * step * block.clock[at.GROUND_SUM_X] * power
    now[at.INHERENT] += step * inherent
    now[at.DAMPERS] += step * in_dashpots
    balance(block, mean_v, 0.5 * stored, step)
    if dashpots_only and keep:
        _dashpots(block)


@inlined
def _dashpots(block: Block) -> None:
    """A dashpot's results, and their peaks, are multiples of its storey's."""
    for index in range(block.devices):
        device, head = block.device + at.DEVICE_ROWS * index, block.device_table[index, at.HEAD]
        factor = device[at.FACTOR]
        for values, scale in ((block.now, factor), (block.peak, abs(factor))):
            values[block.stroke + index] = scale * values[block.drift + head]
            velocity = scale * values[block.drift_velocity + head]
            values[block.device_velocity + index] = velocity
            values[block.force + index] = device[at.DASHPOT] * velocity


@inlined
def _devices(block: Block, step: Vector, keep: bool) -> Vector:
    """Add each device's force to its storey's in `load`. Returns twice their springs' energy."""
    stored = power = splat(0.0)
    for index in range(block.devices):
        device, head = block.device + at.DEVICE_ROWS * index, block.device_table[index, at.HEAD]
        u, v, change = block.u + head, block.v + head, block.change + head
        factor, count, dashpot = device[at.FACTOR], device[at.COUNT], device[at.DASHPOT]
        axial, velocity = factor * (u[0] - u[-1]), factor * (v[0] - v[-1])
        mean = velocity - 0.5 * factor * (change[0] - change[-1])
        elastic = device[at.SPRING] * axial
        force = elastic + dashpot * velocity
        stored += count * elastic * axial
        power += count * dashpot * mean * mean
        if block.device_table[index, at.BRANCH] >= 0:
            branch = block.branch + at.BRANCH_ROWS * block.device_table[index, at.BRANCH]
            force, velocity = flow_results(device, branch, force, velocity)
        block.load[head] += count * factor * force
        note(block, block.force + index, force, keep)
        note(block, block.stroke + index, axial - force * device[at.BRACE_COMPLIANCE], keep)
        note(block, block.device_velocity + index, velocity, keep)
    block.now[at.DAMPERS] += step * power
    return stored
