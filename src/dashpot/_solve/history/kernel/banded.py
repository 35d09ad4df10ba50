"""One step of the average-acceleration method (Newmark 1959), for any banded system.

With S = (2/h)M + C + (h/2)K, the change of velocity solves
S·change = p0 + p1 - K(2u + hv) - 2Cv - (the branches' old and new forces).
"""

from dashpot._solve.history import layout as at
from dashpot._solve.history.kernel import branches as law
from dashpot._solve.history.kernel import chain
from dashpot._solve.history.kernel.lanes import (
    Block,
    Mask,
    Vector,
    any_lane,
    inlined,
    maximum,
    numbers_of,
    splat,
    where,
)
from dashpot._solve.history.kernel.matrices import (
    copy,
    factor,
    ground_force,
    invert,
    multiply,
    push,
    row_start,
    solve,
    times_inverse,
)

# Past this size, memory limits the speed, and an inverse is no faster than the factors.
_LARGEST_INVERSE = 64


@inlined
def prepare(block: Block) -> None:
    """Form S and whatever else depends on the step. Repeating this changes nothing."""
    dofs, band, step = block.dofs, block.solver_band, block.clock[at.STEP]
    for i in range(dofs):
        row = block.step_matrix + row_start(i, dofs, band)
        stiffness = block.stiffness + row_start(i, dofs, block.stiffness_band)
        damping = block.damping + row_start(i, dofs, block.damping_band)
        for j in range(max(i - band, 0), min(i + band + 1, dofs)):
            entry = 2.0 * block.mass[i] / step if i == j else splat(0.0)
            if abs(i - j) <= block.stiffness_band:
                entry += 0.5 * step * stiffness[j]
            if abs(i - j) <= block.damping_band:
                entry += damping[j]
            row[j] = entry
    for index in range(block.branches):
        law.prepare(block, index)
    if not block.branches:
        copy(block.step_matrix, block.factors, row_start(dofs, dofs, band) + dofs)
        factor(block.factors, dofs, band)
        if _inverted(block):
            invert(block.factors, dofs, band, block.step_matrix, block.spare)


@inlined
def _inverted(block: Block) -> bool:
    """Whether S is replaced by its inverse. When S is full, a product is faster than a solve."""
    dofs: int = block.dofs
    return 4 <= dofs <= min(2 * block.solver_band, _LARGEST_INVERSE)


@inlined
def step(block: Block, iterations: int) -> None:
    """Advance u and v by one step."""
    if block.branches:
        _nonlinear_step(block, iterations)
    elif block.chain:
        chain.linear_step(block)
    else:
        _linear_step(block)


@inlined
def _linear_step(block: Block) -> None:
    """Solve for the sum of the old and the new velocity, which needs no product with C."""
    u, v, change, load = block.u, block.v, block.change, block.load
    half_step, rate = 0.5 * block.clock[at.STEP], 4.0 / block.clock[at.STEP]
    x, y = block.clock[at.GROUND_SUM_X], block.clock[at.GROUND_SUM_Y]
    multiply(block.stiffness, block.dofs, block.stiffness_band, u, load)
    for i in range(block.dofs):
        inertia = rate * block.mass[i] * v[i]
        load[i] = inertia + ground_force(block, i, x, y) - 2.0 * load[i]
    if _inverted(block):
        times_inverse(block.step_matrix, block.dofs, load, change)
    else:
        solve(block.factors, block.dofs, block.solver_band, load, change)
    for i in range(block.dofs):
        both, old = change[i], v[i]
        u[i] += half_step * both
        v[i] = both - old
        change[i] = both - 2.0 * old


@inlined
def _nonlinear_step(block: Block, iterations: int) -> None:
    """Iterate each lane until it converges. One that does not is marked, and left alone."""
    active = block.clock[at.FAILED_AT] <= 0.0
    if block.chain:
        active = active & ~chain.predicted_step(block)
    if any_lane(active):
        _iterate(block, active, iterations)
    u, v, change, step = block.u, block.v, block.change, block.clock[at.STEP]
    for i in range(block.dofs):
        u[i] += step * (v[i] + 0.5 * change[i])
        v[i] += change[i]


@inlined
def _iterate(block: Block, active: Mask, iterations: int) -> None:
    largest = _set_load(block)
    if block.chain:
        # The predicted step has begun this one, and left each point on a tangent.
        for index in range(block.branches):
            branch = block.branch + at.BRANCH_ROWS * index
            kind = block.branch_table[index, at.KIND]
            law.project(branch, kind, branch[at.FORCE], branch[at.FLOW], active)
    else:
        law.begin_all(block)
    law.set_negligible(block, largest)
    for iteration in range(iterations):
        _solve_tangent(block, active)
        active = law.move(block, active, active, iteration)
        if not any_lane(active):
            break
    law.end_step(block, active)


@inlined
def _set_load(block: Block) -> Vector:
    """Set the part of the load that the iteration does not change. Returns its largest term."""
    dofs, step = block.dofs, block.clock[at.STEP]
    u, v, load, spare, product = block.u, block.v, block.load, block.spare, block.product
    for i in range(dofs):
        spare[i] = 2.0 * u[i] + step * v[i]
    multiply(block.stiffness, dofs, block.stiffness_band, spare, load)
    multiply(block.damping, dofs, block.damping_band, v, product)
    largest, x, y = splat(0.0), block.clock[at.GROUND_SUM_X], block.clock[at.GROUND_SUM_Y]
    for i in range(dofs):
        applied, resisted = ground_force(block, i, x, y), load[i] + 2.0 * product[i]
        load[i] = applied - resisted
        largest = maximum(largest, abs(applied) + abs(resisted))
    return largest


@inlined
def _solve_tangent(block: Block, active: Mask) -> None:
    """Solve for the change of velocity, with every branch on its tangent."""
    dofs, band = block.dofs, block.solver_band
    matrix, load, change = block.factors, block.spare, block.change
    copy(block.step_matrix, matrix, row_start(dofs, dofs, band) + dofs)
    copy(block.load, load, dofs)
    for index in range(block.branches):
        branch = block.branch + at.BRANCH_ROWS * index
        law.linearise(branch, block.branch_table[index, at.KIND], active)
        _add_slope(block, index, branch[at.WEIGHT] * branch[at.SLOPE])
        push(block, block.branch_table, index, load, -law.intercept(branch))
    factor(matrix, dofs, band)
    solve(matrix, dofs, band, load, load)
    for i in range(dofs):
        change[i] = where(active, load[i], change[i])


@inlined
def _add_slope(block: Block, index: int, slope: Vector) -> None:
    """Add slope·bᵀb to the matrix in `factors`, where b is the branch's row."""
    matrix, table, weights = block.factors, block.branch_table, numbers_of(block.weights)
    first, stop, start = table[index, at.FIRST], table[index, at.STOP], table[index, at.WEIGHTS]
    if first == stop:
        head, foot = table[index, at.HEAD], table[index, at.FOOT]
        row = matrix + row_start(head, block.dofs, block.solver_band)
        row[head] += slope
        if foot >= 0:
            row[foot] -= slope
            row = matrix + row_start(foot, block.dofs, block.solver_band)
            row[foot] += slope
            row[head] -= slope
    for i in range(first, stop):
        if weights[start + i]:
            row = matrix + row_start(i, block.dofs, block.solver_band)
            scaled = weights[start + i] * slope
            for j in range(first, stop):
                row[j] += weights[start + j] * scaled
