"""The step and the measurements of a chain of storeys, with their loops fused for speed.

`banded.py` and `measure.py` have the general forms.
"""

from dashpot._solve.history import layout as at
from dashpot._solve.history.kernel import branches as law
from dashpot._solve.history.kernel import measure
from dashpot._solve.history.kernel.lanes import (
    Integers,
    Mask,
    Rows,
    Vector,
    inlined,
    maximum,
    splat,
)
from dashpot._solve.history.kernel.matrices import RowTable
from dashpot._solve.history.layout import RowStarts, Shape


@inlined
def linear_step(block: Rows, shape: Shape, rows: RowStarts, ground: Vector) -> None:
    u, v, change = block + rows.u, block + rows.v, block + rows.change
    stiffness, factors = block + rows.stiffness, block + rows.factors
    half_step, rate = 0.5 * block[at.STEP], 4.0 / block[at.STEP]
    below, here, carry = splat(0.0), u[0], splat(0.0)
    for i in range(shape.dofs):
        row, above = stiffness + 3 * i, u[i + 1]
        spring = row[0] * below + row[1] * here + row[2] * above
        load = rate * block[rows.mass + i] * v[i] + block[rows.ground_load + i] * ground
        carry = (load - 2.0 * spring) - factors[3 * i] * carry
        change[i] = carry * factors[3 * i + 1]
        below, here = here, above
    both = splat(0.0)
    for i in range(shape.dofs - 1, -1, -1):
        both, old = change[i] - factors[3 * i + 2] * both, v[i]
        u[i] += half_step * both
        v[i] = both - old
        change[i] = both - 2.0 * old


@inlined
def predicted_step(
    block: Rows, shape: Shape, rows: RowStarts, branches: Integers, ground: Vector
) -> Mask:
    """One Newton iteration from a predicted force. Returns the lanes that it leaves converged.

    For power laws on braces, w(F) is smooth, and the last step predicts F so well that one solve
    on the tangent there is nearly always enough. The law's curvature bounds what it leaves.
    """
    v, change = block + rows.v, block + rows.change
    for index in range(shape.branches):
        branch, head = block + rows.branch + at.BRANCH_ROWS * index, branches[index, at.HEAD]
        law.begin_step(branch, branches[index, at.KIND], v[head] - v[head - 1])
        if branches[index, at.KIND] & at.POWER:
            law.predict_force(branch, change[head] - change[head - 1])
    for index in range(shape.branches):
        if branches[index, at.KIND] & at.POWER:
            branch = block + rows.branch + at.BRANCH_ROWS * index
            branch[at.FLOW] = law.secant(branch)
    _solve(block, shape, rows, branches, ground)

    converged = block[at.FAILED_AT] <= 0.0
    for index in range(shape.branches):
        branch, head = block + rows.branch + at.BRANCH_ROWS * index, branches[index, at.HEAD]
        kind = branches[index, at.KIND]
        converged = converged & law.accept(branch, kind, change[head] - change[head - 1])
    return converged


@inlined
def _storey(
    block: Rows, shape: Shape, rows: RowStarts, branches: Integers, index: int, head: int
) -> tuple[Vector, Vector, int]:
    """The summed slope and force of the branches below `head`, and the next branch's index."""
    slope = force = splat(-0.0)
    while index < shape.branches and branches[index, at.HEAD] == head:
        branch = block + rows.branch + at.BRANCH_ROWS * index
        _linearise(branch, branches[index, at.KIND])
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
def _solve(block: Rows, shape: Shape, rows: RowStarts, branches: Integers, ground: Vector) -> None:
    """Assemble, factor and solve in two passes along the storeys."""
    u, v, change, step = block + rows.u, block + rows.v, block + rows.change, block[at.STEP]
    uppers, zero = block + rows.factors, splat(0.0)
    x_below, x, v_below, v_here = zero, 2.0 * u[0] + step * v[0], zero, v[0]
    slope, force, index = _storey(block, shape, rows, branches, 0, 0)
    upper = carry = zero
    for i in range(shape.dofs):
        k, c = block + rows.stiffness + 3 * i, block + rows.damping + 3 * i
        matrix = block + rows.step_matrix + 3 * i
        slope_above, force_above, index = _storey(block, shape, rows, branches, index, i + 1)
        v_above = v[i + 1]
        x_above = 2.0 * u[i + 1] + step * v_above
        load = block[rows.ground_load + i] * ground + (force_above - force)
        load -= k[0] * x_below + k[1] * x + k[2] * x_above
        load -= 2.0 * (c[0] * v_below + c[1] * v_here + c[2] * v_above)
        lower = matrix[0] - slope
        inverse = 1.0 / ((matrix[1] + slope + slope_above) - lower * upper)
        uppers[i] = upper = (matrix[2] - slope_above) * inverse
        change[i] = carry = (load - lower * carry) * inverse
        x_below, x, v_below, v_here = x, x_above, v_here, v_above
        slope, force = slope_above, force_above
    carry = zero
    for i in range(shape.dofs - 1, -1, -1):
        change[i] = carry = change[i] - uppers[i] * carry


@inlined
def _note(block: Rows, rows: RowStarts, row: int, value: Vector, keep: bool) -> None:
    """Memory traffic limits the speed here, so the value itself is stored only with `keep`."""
    if keep:
        block[rows.now + row] = value
    block[rows.peak + row] = maximum(block[rows.peak + row], abs(value))


@inlined
def _note_with_square(block: Rows, rows: RowStarts, row: int, value: Vector, keep: bool) -> None:
    _note(block, rows, row, value, keep)
    block[rows.squares + row] += value * value


@inlined
def measure_drifts(block: Rows, shape: Shape, rows: RowStarts, keep: bool) -> None:
    """Measure the drifts alone."""
    below = splat(0.0)
    for i in range(shape.dofs):
        here = block[rows.u + i]
        _note(block, rows, rows.drift + i, here - below, keep)
        below = here


@inlined
def sum_dashpots(block: Rows, shape: Shape, rows: RowStarts, devices: Integers) -> None:
    """With dashpots only, `measure_all` needs each storey's in `load`, which no step changes."""
    for i in range(shape.dofs):
        block[rows.load + i] = splat(0.0)
    for index in range(shape.devices):
        device = block + rows.device + at.DEVICE_ROWS * index
        dashpot = device[at.COUNT] * device[at.FACTOR] * device[at.FACTOR] * device[at.DASHPOT]
        block[rows.load + devices[index, at.HEAD]] += dashpot


@inlined
def measure_all(
    block: Rows,
    shape: Shape,
    rows: RowStarts,
    branches: RowTable,
    devices: Integers,
    step: Vector,
    keep: bool,
    dashpots_only: bool,
) -> None:
    """Measure every output after a step of this length, in one pass down the storeys."""
    u, v, change, now = block + rows.u, block + rows.v, block + rows.change, block + rows.now
    in_devices, in_springs, mean_v = block + rows.load, block + rows.product, block + rows.spare
    stored = in_dashpots = splat(0.0)
    if not dashpots_only:
        for i in range(shape.dofs):
            in_devices[i] = in_springs[i] = splat(0.0)
        stored = _devices(block, shape, rows, devices, step, keep)
    for index in range(shape.branches):
        if branches[0][index, at.KIND] & at.IN_FRAME:
            force = block[rows.branch + at.BRANCH_ROWS * index + at.FORCE]
            in_springs[branches[0][index, at.HEAD]] += force

    top, zero = shape.dofs - 1, splat(0.0)
    here, speed, mean = u[top], v[top], v[top] - 0.5 * change[top]
    elastic = viscous = elastic_shear = viscous_shear = shear_above = power = inherent = zero
    for i in range(top, -1, -1):
        k, c = block + rows.frame_stiffness + 3 * i, block + rows.frame_damping + 3 * i
        below, speed_below = u[i - 1], v[i - 1]
        mean_below = speed_below - 0.5 * change[i - 1]
        # The frame's matrices are symmetric, so each row brings one term to the row below.
        elastic += k[0] * below + k[1] * here
        elastic_shear += elastic
        viscous_shear += viscous + c[0] * speed_below + c[1] * speed
        stored += elastic * here + block[rows.mass + i] * speed * speed
        inherent += mean * (c[1] * mean + 2.0 * c[0] * mean_below)
        power += block[rows.ground_load + i] * mean
        frame_shear = elastic_shear
        drift_velocity, from_devices = speed - speed_below, in_devices[i]
        if dashpots_only:
            in_dashpots += from_devices * (mean - mean_below) * (mean - mean_below)
            from_devices *= drift_velocity
        elif shape.branches:
            frame_shear += in_springs[i]
            mean_v[i] = mean
        shear = frame_shear + viscous_shear + from_devices
        acceleration = (shear - shear_above) * block[rows.acceleration_per_force + i]
        _note_with_square(block, rows, rows.drift + i, here - below, keep)
        _note_with_square(block, rows, rows.displacement + i, here, keep)
        _note_with_square(block, rows, rows.acceleration + i, acceleration, keep)
        _note(block, rows, rows.drift_velocity + i, drift_velocity, keep)
        _note(block, rows, rows.frame_shear + i, frame_shear, keep)
        _note(block, rows, rows.shear + i, shear, keep)
        elastic, viscous, shear_above = k[0] * here, c[0] * speed, shear
        here, speed, mean = below, speed_below, mean_below
    now[at.INPUT] += 0.5 * step * block[at.GROUND_SUM_X] * power
    now[at.INHERENT] += step * inherent
    now[at.DAMPERS] += step * in_dashpots
    measure.balance(block, shape, rows, branches, mean_v, 0.5 * stored, step)
    if dashpots_only and keep:
        _dashpots(block, shape, rows, devices)


@inlined
def _dashpots(block: Rows, shape: Shape, rows: RowStarts, devices: Integers) -> None:
    """A dashpot's results, and their peaks, are multiples of its storey's."""
    for index in range(shape.devices):
        device, head = block + rows.device + at.DEVICE_ROWS * index, devices[index, at.HEAD]
        factor = device[at.FACTOR]
        for values, scale in ((block + rows.now, factor), (block + rows.peak, abs(factor))):
            values[rows.stroke + index] = scale * values[rows.drift + head]
            velocity = scale * values[rows.drift_velocity + head]
            values[rows.device_velocity + index] = velocity
            values[rows.force + index] = device[at.DASHPOT] * velocity


@inlined
def _devices(
    block: Rows, shape: Shape, rows: RowStarts, devices: Integers, step: Vector, keep: bool
) -> Vector:
    """Add each device's force to its storey's in `load`. Returns twice their springs' energy."""
    stored = power = splat(0.0)
    for index in range(shape.devices):
        device, head = block + rows.device + at.DEVICE_ROWS * index, devices[index, at.HEAD]
        u, v, change = block + rows.u + head, block + rows.v + head, block + rows.change + head
        factor, count, dashpot = device[at.FACTOR], device[at.COUNT], device[at.DASHPOT]
        axial, velocity = factor * (u[0] - u[-1]), factor * (v[0] - v[-1])
        mean = velocity - 0.5 * factor * (change[0] - change[-1])
        elastic = device[at.SPRING] * axial
        force = elastic + dashpot * velocity
        stored += count * elastic * axial
        power += count * dashpot * mean * mean
        if devices[index, at.BRANCH] >= 0:
            branch = block + rows.branch + at.BRANCH_ROWS * devices[index, at.BRANCH]
            force, velocity = measure.flow_results(device, branch, force, velocity)
        block[rows.load + head] += count * factor * force
        _note(block, rows, rows.force + index, force, keep)
        _note(block, rows, rows.stroke + index, axial - force * device[at.BRACE_COMPLIANCE], keep)
        _note(block, rows, rows.device_velocity + index, velocity, keep)
    block[rows.now + at.DAMPERS] += step * power
    return stored
