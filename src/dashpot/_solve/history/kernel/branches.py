"""The branches' part of Newton's iteration, whichever way the structure is solved.

A branch is a monotone flow law F(w) in series with a spring. Newton's method fails on these laws
in any single variable, because their slopes run from zero to infinity. So a branch keeps a point
(w, F) on its law. The structure is solved with the tangent there, and the result is projected back
onto the law along F + IMPEDANCE·w = constant, where IMPEDANCE is about the resistance of the spring
and the structure. For a single branch that is the solution.

The branches' rows act on the block's `port_v`, and on its change in the step, `port_change`.
"""

from dashpot._solve.history import layout as at
from dashpot._solve.history.kernel.lanes import (
    Block,
    Mask,
    Rows,
    Vector,
    any_lane,
    exp2,
    inlined,
    log2,
    maximum,
    minimum,
    power,
    splat,
    where,
    with_sign,
)
from dashpot._solve.history.kernel.matrices import along, row_start

_TINY = 1e-60
# A branch's unbalanced force, over the largest that it has carried.
TOLERANCE = 1e-5
# A stuck branch is this much stiffer than its surroundings. The iteration removes the difference.
_STUCK = 1e7
# An unbalanced force is also negligible at this share of the largest force on any mass, since a
# branch beside a stuck one carries only rounding errors.
_NEGLIGIBLE = 1e-8
_ROUNDOFF = 1e-13
# Iterations of plain Newton, after which moves stop at the next corner of a law.
_FULL_MOVES = 10
# A force far below any real one, which keeps the tolerance above zero at rest.
_AT_REST = 1e-40
# Branches are locked if their force could stop their flow in this fraction of a step.
_STOPPING_SHARE = 1e-3
_SHARING_ITERATIONS = 5


@inlined
def _flexibility(block: Block, index: int) -> tuple[Vector, Vector]:
    """As `prepare` needs them where some coordinates have only stiffness and damping to resist."""
    row, flexibility, inertial = block.branch_table[index], splat(0.0), splat(0.0)
    for dof in range(block.dofs):
        weight = 1.0 if dof in (row[at.HEAD], row[at.FOOT]) else 0.0
        if block.modal:
            weight = block.weights[row[at.HEAD] * block.dofs + dof]
        elif row[at.FIRST] <= dof < row[at.STOP]:
            weight = block.weights[row[at.WEIGHTS] + dof]
        share = inertial_share(block, dof)
        part = weight * weight * block.clock[at.STEP] * share / block.mass[dof]
        flexibility += part
        inertial += part * share
    return flexibility, inertial / flexibility


@inlined
def prepare(block: Block, index: int) -> None:
    """Set those rows of a branch that depend only on the step."""
    branch, step = block.branch + at.BRANCH_ROWS * index, block.clock[at.STEP]
    # The change of its ends' velocity in a step per unit of force, and the share that mass resists.
    flexibility, inertial = step * branch[at.MOBILITY], splat(1.0)
    if block.massless:
        flexibility, inertial = _flexibility(block, index)
    branch[at.SPRING_RATE] = branch[at.COMPLIANCE] / step
    impedance = 1.0 / (flexibility + 2.0 * branch[at.SPRING_RATE])
    branch[at.IMPEDANCE] = impedance
    branch[at.LOCKING_RATIO] = branch[at.INERTIA] * impedance / (inertial + _TINY)
    if block.branch_table[index, at.KIND] & at.POWER:
        # At the knee, the law's slope equals the impedance.
        c, alpha = branch[at.LAW_A], branch[at.LAW_B]
        flow = minimum(1e30, maximum(1e-30, power(impedance / (alpha * c), 1.0 / (alpha - 1.0))))
        force = c * power(flow, alpha)
        knee = force + impedance * flow
        branch[at.KNEE_FORCE] = force
        branch[at.KNEE_FLOW] = impedance * flow
        branch[at.LOW_SHARE] = force / knee
        branch[at.HIGH_SHARE] = impedance * flow / knee
        branch[at.KNEE] = knee
        # Half of IMPEDANCE·d²w/dF² there.
        branch[at.CURVATURE] = 0.5 * (branch[at.LAW_C] - 1.0) / force
        branch[at.INVERSE_C] = 1.0 / c
        branch[at.INVERSE_IMPEDANCE] = 1.0 / impedance
    else:
        branch[at.KNEE] = branch[at.LAW_B] * (1.0 + impedance * branch[at.LAW_A])
        branch[at.LOW_SHARE] = 1.0 / (1.0 + impedance * branch[at.LAW_A])
        branch[at.HIGH_SHARE] = 1.0 / (impedance + branch[at.LAW_C])


@inlined
def begin_step(branch: Rows, kind: int, velocity: Vector) -> Vector:
    """Write the step's kinematics as w = LEAD + (change of velocity) - GIVE·F.

    Returns the old force's part in the equation of motion; the new one's is WEIGHT·F.
    The trapezoidal rule rings where a branch locks or relaxes within a step, so there, and only
    there, weight moves from the start of the step to its end.
    """
    force = branch[at.FORCE]
    branch[at.OLD_FORCE] = force
    if kind & at.RIGID:
        momentum = branch[at.LOCKING_RATIO] * abs(branch[at.FLOW])
        old_weight = minimum(1.0, momentum / (abs(force) + _TINY))
        branch[at.WEIGHT] = 2.0 - old_weight
        branch[at.LEAD] = velocity
        return old_weight * force
    if kind & at.COULOMB:
        give = 2.0 * branch[at.SPRING_RATE]
        carried = velocity
    else:
        relaxation = branch[at.RISE] * branch[at.SPRING_RATE]
        old_share = splat(1.0)
        if any_lane(branch[at.RUN] > 2.0 * relaxation):
            old_share = relaxation / maximum(branch[at.RUN] - relaxation, relaxation)
        give = branch[at.SPRING_RATE] * (1.0 + old_share)
        carried = old_share * (velocity - branch[at.FLOW])
    branch[at.GIVE] = give
    branch[at.LEAD] = velocity + give * force + carried
    return force


@inlined
def predict_force(branch: Rows, last_change: Vector) -> None:
    """Move a power law's force along its last tangent, as if the last change of velocity held.

    FLOW is left holding log2(w·c/F), for `secant`. Spreading the power over two short loops lets
    the processor overlap neighbouring branches.
    """
    force, spare = branch[at.FORCE], branch[at.LEAD] + last_change - branch[at.FLOW]
    force += branch[at.SLOPE] * (spare - branch[at.GIVE] * force)
    branch[at.FORCE] = force
    size = abs(force) * branch[at.INVERSE_C] + _TINY
    branch[at.FLOW] = (branch[at.LAW_C] - 1.0) * log2(size)


@inlined
def secant(branch: Rows) -> Vector:
    """w/F at the predicted force."""
    return exp2(branch[at.FLOW]) * branch[at.INVERSE_C]


@inlined
def accept(branch: Rows, kind: int, change: Vector) -> Mask:
    """Take the result of one solve from a prediction. Returns the lanes where that is enough.

    The curvature of a smooth law bounds the error, which saves a second power.
    """
    force, flow = _on_tangent(branch, change)
    if kind & at.SMOOTH:
        miss = force - branch[at.FORCE]
        steepness = maximum(1.0, branch[at.IMPEDANCE] * branch[at.RUN])
        error = branch[at.CURVATURE] * steepness * miss * miss
        branch[at.FORCE], branch[at.FLOW] = force, flow
    else:
        project(branch, kind, force, flow, splat(1.0) > 0.0)
        error = _distance(branch, force, flow)
    branch[at.PEAK_FORCE] = peak = maximum(branch[at.PEAK_FORCE], abs(branch[at.OLD_FORCE]))
    return error <= TOLERANCE * peak


@inlined
def linearise(branch: Rows, kind: int, active: Mask) -> None:
    """Write the tangent as F = INTERCEPT + SLOPE·(change of velocity)."""
    give, force, rise = branch[at.GIVE], branch[at.FORCE], branch[at.RISE]
    if kind & at.RIGID:
        stuck = _STUCK * branch[at.IMPEDANCE]
        slope = rise * stuck / (branch[at.RUN] * stuck + rise)
    else:
        slope = rise / (branch[at.RUN] + give * rise)
    # A lane that has converged keeps its slopes, and so the factors that it would have alone.
    branch[at.SLOPE] = where(active, slope, branch[at.SLOPE])
    branch[at.INTERCEPT] = force + slope * (branch[at.LEAD] - branch[at.FLOW] - give * force)


@inlined
def _on_tangent(branch: Rows, change: Vector) -> tuple[Vector, Vector]:
    """The force and the flow on the tangent, for a change of velocity between the ends."""
    force = branch[at.INTERCEPT] + branch[at.SLOPE] * change
    return force, branch[at.LEAD] + change - branch[at.GIVE] * force


@inlined
def _distance(branch: Rows, force: Vector, flow: Vector) -> Vector:
    """How far (flow, force) is from the branch's point on its law, as a force."""
    return abs(force - branch[at.FORCE]) + branch[at.IMPEDANCE] * abs(flow - branch[at.FLOW])


@inlined
def _reach_to_corner(
    branch: Rows, kind: int, force: Vector, flow: Vector, margin: Vector
) -> Vector:
    """The share of the move to (flow, force) that passes the law's next corner, or else 1."""
    knee, here = branch[at.KNEE], branch[at.FORCE] + branch[at.IMPEDANCE] * branch[at.FLOW]
    move = force + branch[at.IMPEDANCE] * flow - here
    along = with_sign(splat(1.0), move) * here
    ahead = along <= knee
    if kind & at.POWER:
        # A high exponent has no corner. A low one has a rounded one, which must be cleared
        # by enough that projecting does not fall back onto it.
        ahead = ahead & (branch[at.LAW_B] < 0.5)
        margin += 0.5 * knee
    corner = where(along < -knee, -knee, knee)
    return where(ahead, (corner - along + 1e-4 * knee + margin) / (abs(move) + _TINY), 1.0)


@inlined
def project(branch: Rows, kind: int, force: Vector, flow: Vector, active: Mask) -> None:
    """In the active lanes, move to the point of the law with the same F + IMPEDANCE·w."""
    total = force + branch[at.IMPEDANCE] * flow
    size = maximum(_TINY, abs(total))
    if kind & at.POWER:
        sign = with_sign(splat(1.0), total)
        new_force, new_flow = _on_power_law(branch, size, sign * force, sign * flow)
        rise, run = branch[at.LAW_B] * new_force, new_flow
    else:
        beyond = maximum(0.0, size - branch[at.KNEE]) * branch[at.HIGH_SHARE]
        elastic = minimum(branch[at.LAW_B], size * branch[at.LOW_SHARE])
        new_force = elastic + branch[at.LAW_C] * beyond
        new_flow = elastic * branch[at.LAW_A] + beyond
        rise = where(beyond > 0.0, branch[at.LAW_C], 1.0)
        run = where(beyond > 0.0, 1.0, branch[at.LAW_A])
    branch[at.FORCE] = where(active, with_sign(new_force, total), branch[at.FORCE])
    branch[at.FLOW] = where(active, with_sign(new_flow, total), branch[at.FLOW])
    branch[at.RISE] = where(active, rise, branch[at.RISE])
    branch[at.RUN] = where(active, run, branch[at.RUN])


@inlined
def _on_power_law(branch: Rows, size: Vector, force: Vector, flow: Vector) -> tuple[Vector, Vector]:
    """One Newton step towards F + IMPEDANCE·w = size, at the cost of one power.

    Where the law is steep, keep the force and compute the flow; where it is flat, the reverse.
    What is kept is first held within bounds on the root that follow from the knee.
    """
    c, alpha, impedance = branch[at.LAW_A], branch[at.LAW_B], branch[at.IMPEDANCE]
    past_knee = size > branch[at.KNEE]
    steep = where(past_knee, alpha - 1.0, 1.0 - alpha) > 0.0
    share = where(steep, branch[at.LOW_SHARE], branch[at.HIGH_SHARE])
    other = where(past_knee, where(steep, branch[at.KNEE_FLOW], branch[at.KNEE_FORCE]), 0.0)
    kept = minimum(size - other, maximum(size * share, where(steep, force, impedance * flow)))
    kept = where(past_knee, kept, minimum(kept, branch[at.KNEE] * share))
    base = kept * where(steep, branch[at.INVERSE_C], branch[at.INVERSE_IMPEDANCE])
    image = power(base, where(steep, branch[at.LAW_C], alpha))
    return where(steep, kept, c * image), where(steep, image, base)


@inlined
def _change(block: Block, index: int) -> Vector:
    """The change of velocity between a branch's ends."""
    return along(block, block.branch_table, index, block.port_change)


@inlined
def begin_all(block: Block) -> None:
    """Begin each branch's step, from a predicted point of its law where that is safe."""
    for index in range(block.branches):
        branch, kind = block.branch + at.BRANCH_ROWS * index, block.branch_table[index, at.KIND]
        begin_step(branch, kind, along(block, block.branch_table, index, block.port_v))
        if block.predicted and kind & at.POWER:
            predict_force(branch, _change(block, index))
    for index in range(block.branches if block.predicted else 0):
        if block.branch_table[index, at.KIND] & at.POWER:
            branch = block.branch + at.BRANCH_ROWS * index
            ratio = secant(branch)
            branch[at.FLOW] = ratio * branch[at.FORCE]
            branch[at.RISE], branch[at.RUN] = splat(1.0), branch[at.LAW_C] * ratio


@inlined
def set_negligible(block: Block, largest_load: Vector) -> None:
    """Set the force that is too small to matter in this step."""
    largest = maximum(_AT_REST, largest_load)
    for index in range(block.branches):
        branch = block.branch + at.BRANCH_ROWS * index
        branch[at.PEAK_FORCE] = maximum(branch[at.PEAK_FORCE], abs(branch[at.OLD_FORCE]))
        largest = maximum(largest, branch[at.PEAK_FORCE])
    block.clock[at.NEGLIGIBLE_FORCE] = _NEGLIGIBLE * largest


@inlined
def intercept(branch: Rows) -> Vector:
    """The sum of the old and the new force, weighted, if the velocity does not change."""
    weight = branch[at.WEIGHT]
    return (2.0 - weight) * branch[at.OLD_FORCE] + weight * branch[at.INTERCEPT]


@inlined
def move(block: Block, active: Mask, solved: Mask, iteration: int) -> Mask:
    """Move the branches to the answer of a solve. Returns the lanes that have not converged.

    `solved` marks the lanes in which the solve itself has met its tolerance.
    """
    if iteration == 0 and block.predicted and not block.chain:
        converged = solved
        for index in range(block.branches):
            branch, kind = block.branch + at.BRANCH_ROWS * index, block.branch_table[index, at.KIND]
            converged = converged & accept(branch, kind, _change(block, index))
        active = active & ~converged
        if not any_lane(active):
            return active
    careful, reach = iteration >= _FULL_MOVES, splat(1.0)
    if careful:
        reach = _safe_reach(block, iteration)
    error = _project_all(block, active, reach, careful)
    return active & ~((error <= 1.0) & solved)


@inlined
def end_step(block: Block, failed: Mask) -> None:
    """Mark the lanes that have not converged. They are left alone from now on."""
    block.clock[at.FAILED_AT] = where(failed, block.clock[at.STEPS_DONE], block.clock[at.FAILED_AT])
    if block.rigid:
        _share_forces(block)


@inlined
def _safe_reach(block: Block, iteration: int) -> Vector:
    """How much of Newton's move takes the first branch just past its next corner.

    Full moves can cycle when branches lock and release together. Passing one corner at a time
    cannot, on monotone laws (Katzenelson 1965). Every other move is half at most, which stops
    an exponent near 2 from swinging about zero.
    """
    reach = splat(0.5 if iteration % 2 else 1.0)
    for index in range(block.branches):
        branch = block.branch + at.BRANCH_ROWS * index
        force, flow = _on_tangent(branch, _change(block, index))
        kind, margin = block.branch_table[index, at.KIND], block.clock[at.NEGLIGIBLE_FORCE]
        reach = minimum(_reach_to_corner(branch, kind, force, flow, margin), reach)
    return reach


@inlined
def _project_all(block: Block, active: Mask, reach: Vector, careful: bool) -> Vector:
    """Return each branch to its law. Returns the largest unbalanced force, over tolerance."""
    worst, allowed_there = splat(0.0), splat(1.0)
    for index in range(block.branches):
        branch = block.branch + at.BRANCH_ROWS * index
        force, flow = _on_tangent(branch, _change(block, index))
        aim_force, aim_flow = force, flow
        if careful:
            aim_force = branch[at.FORCE] + reach * (force - branch[at.FORCE])
            aim_flow = branch[at.FLOW] + reach * (flow - branch[at.FLOW])
        project(branch, block.branch_table[index, at.KIND], aim_force, aim_flow, active)

        impedance = branch[at.IMPEDANCE]
        error = _distance(branch, force, flow)
        carried = maximum(branch[at.PEAK_FORCE], abs(branch[at.FORCE]))
        speed = abs(block.port_v[block.branch_table[index, at.HEAD]]) + abs(flow)
        noise = _ROUNDOFF * impedance * speed + block.clock[at.NEGLIGIBLE_FORCE]
        allowed = TOLERANCE * carried + noise
        # Compared crosswise to save a division; a NaN counts as worse.
        better = error * allowed_there <= worst * allowed
        worst, allowed_there = where(better, worst, error), where(better, allowed_there, allowed)
    return worst / allowed_there


@inlined
def _share_forces(block: Block) -> None:
    """Divide the force of locked branches that lie side by side as their laws demand.

    At an exponent of 0.1, a flow of 1e-20 m/s still gives 1% of the force at 1 m/s. Velocities
    cannot resolve that, so the step finds only the sum of such forces.
    """
    for first in range(block.branches):
        if block.branch_table[first, at.KIND] & at.FIRST_OF_GROUP:
            total = fastest = splat(0.0)
            index = first
            while index >= 0:
                branch = block.branch + at.BRANCH_ROWS * index
                total += branch[at.FORCE]
                fastest = maximum(fastest, branch[at.IMPEDANCE] * abs(branch[at.FLOW]))
                index = block.branch_table[index, at.NEXT_IN_GROUP]
            locked = fastest < _STOPPING_SHARE * abs(total)
            if any_lane(locked):
                _share(block, first, total, locked)


@inlined
def _share(block: Block, first: int, total: Vector, locked: Mask) -> None:
    """A slider takes all that it can, and the power laws take the rest at one common flow."""
    rest, flow = abs(total), splat(1e30)
    index = first
    while index >= 0:
        if block.branch_table[index, at.KIND] & at.COULOMB:
            rest -= block.branch[at.BRANCH_ROWS * index + at.LAW_B]
        index = block.branch_table[index, at.NEXT_IN_GROUP]
    moving, rest = rest > 0.0, maximum(_TINY, rest)

    # Newton's method on the logarithms, where the sum is convex and nearly straight.
    for iteration in range(_SHARING_ITERATIONS + 1):
        carried = weighted = splat(0.0)
        index = first
        while index >= 0:
            if block.branch_table[index, at.KIND] & at.POWER:
                branch = block.branch + at.BRANCH_ROWS * index
                force = branch[at.LAW_A] * power(flow, branch[at.LAW_B])
                carried += force
                weighted += force * branch[at.LAW_B]
                branch[at.FORCE] = where(locked, force, branch[at.FORCE])
            index = block.branch_table[index, at.NEXT_IN_GROUP]
        if iteration < _SHARING_ITERATIONS:
            flow = maximum(1e-120, flow * power(rest / carried, carried / weighted))

    index = first
    while index >= 0:
        branch = block.branch + at.BRANCH_ROWS * index
        if block.branch_table[index, at.KIND] & at.POWER:
            force = abs(branch[at.FORCE]) * rest / carried
            rise, run = branch[at.LAW_B] * force, flow
        else:
            force = minimum(abs(total), branch[at.LAW_B])
            rise, run = where(moving, 0.0, 1.0), where(moving, 1.0, 0.0)
        branch[at.FORCE] = where(locked, with_sign(force, total), branch[at.FORCE])
        branch[at.FLOW] = where(locked, with_sign(flow, total), branch[at.FLOW])
        branch[at.RISE] = where(locked, rise, branch[at.RISE])
        branch[at.RUN] = where(locked, run, branch[at.RUN])
        index = block.branch_table[index, at.NEXT_IN_GROUP]


@inlined
def inertial_share(block: Block, dof: int) -> Vector:
    """The share of S that comes from mass, on the diagonal."""
    whole = block.step_matrix[row_start(dof, block.dofs, block.solver_band) + dof]
    return 2.0 * block.mass[dof] / (block.clock[at.STEP] * whole)
