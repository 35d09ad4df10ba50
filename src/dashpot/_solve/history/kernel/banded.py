"""One step of the average-acceleration method (Newmark 1959), for any banded system.

With S = (2/h)M + C + (h/2)K, the change of velocity solves
S·change = p0 + p1 - K(2u + hv) - 2Cv - (the branches' old and new forces).
"""

from dashpot._solve.history import layout as at
from dashpot._solve.history.kernel import branches as law
from dashpot._solve.history.kernel import chain
from dashpot._solve.history.kernel.lanes import (
    Mask,
    Rows,
    Vector,
    any_lane,
    inlined,
    maximum,
    splat,
    where,
)
from dashpot._solve.history.kernel.matrices import (
    RowTable,
    factor,
    ground_force,
    invert,
    multiply,
    push,
    row_start,
    solve,
    times_inverse,
)
from dashpot._solve.history.layout import RowStarts, Shape

# Past this size, memory limits the speed, and an inverse is no faster than the factors.
_LARGEST_INVERSE = 64


@inlined
def prepare(block: Rows, shape: Shape, rows: RowStarts, branches: RowTable) -> None:
    """Form S and whatever else depends on the step. Repeating this changes nothing."""
    dofs, band, step = shape.dofs, shape.solver_band, block[at.STEP]
    for i in range(dofs):
        row = block + rows.step_matrix + row_start(i, dofs, band)
        stiffness = block + rows.stiffness + row_start(i, dofs, shape.stiffness_band)
        damping = block + rows.damping + row_start(i, dofs, shape.damping_band)
        for j in range(max(i - band, 0), min(i + band + 1, dofs)):
            entry = 2.0 * block[rows.mass + i] / step if i == j else splat(0.0)
            if abs(i - j) <= shape.stiffness_band:
                entry += 0.5 * step * stiffness[j]
            if abs(i - j) <= shape.damping_band:
                entry += damping[j]
            row[j] = entry
    for index in range(shape.branches):
        law.prepare(block, shape, rows, branches, index, branches[0][index, at.KIND], index)
    if not shape.branches:
        _copy(block + rows.step_matrix, block + rows.factors, rows.factors - rows.step_matrix)
        factor(block + rows.factors, dofs, band)
        if _inverted(shape):
            invert(block + rows.factors, dofs, band, block + rows.step_matrix, block + rows.spare)


@inlined
def _inverted(shape: Shape) -> bool:
    """Whether S is replaced by its inverse. When S is full, a product is faster than a solve."""
    return 2 * shape.solver_band >= shape.dofs and 4 <= shape.dofs <= _LARGEST_INVERSE


@inlined
def _copy(source: Rows, target: Rows, count: int) -> None:
    for i in range(count):
        target[i] = source[i]


@inlined
def step(block: Rows, shape: Shape, rows: RowStarts, branches: RowTable, iterations: int) -> None:
    """Advance u and v by one step."""
    if shape.branches:
        _nonlinear_step(block, shape, rows, branches, iterations)
    elif shape.chain:
        chain.linear_step(block, shape, rows, block[at.GROUND_SUM_X])
    else:
        _linear_step(block, shape, rows)


@inlined
def _linear_step(block: Rows, shape: Shape, rows: RowStarts) -> None:
    """Solve for the sum of the old and the new velocity, which needs no product with C."""
    u, v, change, load = block + rows.u, block + rows.v, block + rows.change, block + rows.load
    half_step, rate = 0.5 * block[at.STEP], 4.0 / block[at.STEP]
    x, y = block[at.GROUND_SUM_X], block[at.GROUND_SUM_Y]
    multiply(block + rows.stiffness, shape.dofs, shape.stiffness_band, u, load)
    for i in range(shape.dofs):
        inertia = rate * block[rows.mass + i] * v[i]
        load[i] = inertia + ground_force(block, shape, rows, i, x, y) - 2.0 * load[i]
    if _inverted(shape):
        times_inverse(block + rows.step_matrix, shape.dofs, load, change)
    else:
        solve(block + rows.factors, shape.dofs, shape.solver_band, load, change)
    for i in range(shape.dofs):
        both, old = change[i], v[i]
        u[i] += half_step * both
        v[i] = both - old
        change[i] = both - 2.0 * old


@inlined
def _nonlinear_step(
    block: Rows, shape: Shape, rows: RowStarts, branches: RowTable, iterations: int
) -> None:
    """Iterate each lane until it converges. One that does not is marked, and left alone."""
    active = block[at.FAILED_AT] <= 0.0
    if shape.chain:
        ground = block[at.GROUND_SUM_X]
        active = active & ~chain.predicted_step(block, shape, rows, branches[0], ground)
    if any_lane(active):
        _iterate(block, shape, rows, branches, active, iterations)
    u, v, change, step = block + rows.u, block + rows.v, block + rows.change, block[at.STEP]
    for i in range(shape.dofs):
        u[i] += step * (v[i] + 0.5 * change[i])
        v[i] += change[i]


@inlined
def _iterate(
    block: Rows, shape: Shape, rows: RowStarts, branches: RowTable, active: Mask, iterations: int
) -> None:
    v, change = block + rows.v, block + rows.change
    largest = _set_load(block, shape, rows)
    if shape.chain:
        # The predicted step has begun this one, and left each point on a tangent.
        for index in range(shape.branches):
            branch = block + rows.branch + at.BRANCH_ROWS * index
            kind = branches[0][index, at.KIND]
            law.project(branch, kind, branch[at.FORCE], branch[at.FLOW], active)
    else:
        law.begin_all(block, shape, rows, branches, v, change)
    law.set_negligible(block, shape, rows, largest)
    for iteration in range(iterations):
        _solve_tangent(block, shape, rows, branches, active)
        active = law.move(block, shape, rows, branches, v, change, active, active, iteration)
        if not any_lane(active):
            break
    law.end_step(block, shape, rows, branches[0], active)


@inlined
def _set_load(block: Rows, shape: Shape, rows: RowStarts) -> Vector:
    """Set the part of the load that the iteration does not change. Returns its largest term."""
    dofs, step = shape.dofs, block[at.STEP]
    u, v, load = block + rows.u, block + rows.v, block + rows.load
    spare, product = block + rows.spare, block + rows.product
    for i in range(dofs):
        spare[i] = 2.0 * u[i] + step * v[i]
    multiply(block + rows.stiffness, dofs, shape.stiffness_band, spare, load)
    multiply(block + rows.damping, dofs, shape.damping_band, v, product)
    largest, x, y = splat(0.0), block[at.GROUND_SUM_X], block[at.GROUND_SUM_Y]
    for i in range(dofs):
        applied, resisted = ground_force(block, shape, rows, i, x, y), load[i] + 2.0 * product[i]
        load[i] = applied - resisted
        largest = maximum(largest, abs(applied) + abs(resisted))
    return largest


@inlined
def _solve_tangent(
    block: Rows, shape: Shape, rows: RowStarts, branches: RowTable, active: Mask
) -> None:
    """Solve for the change of velocity, with every branch on its tangent."""
    dofs, band = shape.dofs, shape.solver_band
    matrix, load, change = block + rows.factors, block + rows.spare, block + rows.change
    _copy(block + rows.step_matrix, matrix, rows.factors - rows.step_matrix)
    _copy(block + rows.load, load, dofs)
    for index in range(shape.branches):
        branch = block + rows.branch + at.BRANCH_ROWS * index
        law.linearise(branch, branches[0][index, at.KIND], active)
        _add_slope(matrix, shape, branches, index, branch[at.WEIGHT] * branch[at.SLOPE])
        push(branches, index, load, -law.intercept(branch))
    factor(matrix, dofs, band)
    solve(matrix, dofs, band, load, load)
    for i in range(dofs):
        change[i] = where(active, load[i], change[i])


@inlined
def _add_slope(matrix: Rows, shape: Shape, branches: RowTable, index: int, slope: Vector) -> None:
    """Add slope·bᵀb to the band matrix, where b is the branch's row."""
    table, weights = branches
    first, stop, start = table[index, at.FIRST], table[index, at.STOP], table[index, at.WEIGHTS]
    if first == stop:
        head, foot = table[index, at.HEAD], table[index, at.FOOT]
        row = matrix + row_start(head, shape.dofs, shape.solver_band)
        row[head] += slope
        if foot >= 0:
            row[foot] -= slope
            row = matrix + row_start(foot, shape.dofs, shape.solver_band)
            row[foot] += slope
            row[head] -= slope
    for i in range(first, stop):
        if weights[start + i]:
            row = matrix + row_start(i, shape.dofs, shape.solver_band)
            scaled = weights[start + i] * slope
            for j in range(first, stop):
                row[j] += weights[start + j] * scaled
