"""The step for a system whose M, C and K are diagonal, and whose devices are not.

S is then diagonal too, and only the devices' forces P are unknown. Each device acts at a port,
whose change of velocity is B·S⁻¹·(load - Bᵀ·P). With the devices on their tangents, conjugate
gradients (Hestenes and Stiefel 1952) solve for P. B·S⁻¹·Bᵀ is applied as its three factors, so
that lanes with different steps share B. Small clusters of it are the preconditioner. If one
cluster holds it all, `sweeps.py` solves instead.
"""

from dashpot._solve.history import layout as at
from dashpot._solve.history.kernel import branch as law
from dashpot._solve.history.kernel import clusters as preconditioner
from dashpot._solve.history.kernel import newton, sweeps
from dashpot._solve.history.kernel.band import dot
from dashpot._solve.history.kernel.lanes import (
    Mask,
    Rows,
    Table,
    Vector,
    any_lane,
    inlined,
    maximum,
    splat,
    where,
)
from dashpot._solve.history.kernel.panels import Panels, apply, push_frame, to_ports
from dashpot._solve.history.kernel.rows import Links, ground_force
from dashpot._solve.history.layout import Layout, Shape

# Without rounding, conjugate gradients end within one move for each port. Newton restarts them.
_EXTRA_MOVES = 10
# The first tangents of a step are soon replaced, so a solve on them may leave this share of its
# error (Dembo et al. 1982). Later solves are exact, as Newton's safeguards need.
_ROUGH_SHARE, _ROUGH_ITERATIONS = 0.03, 5
# Within this many times the tolerance, finishing a solve costs less than another iteration.
_FAR = 20


@inlined
def prepare(
    block: Rows,
    shape: Shape,
    rows: Layout,
    branches: Table,
    ports: Links,
    clusters: Table,
    renewed: Mask,
) -> None:
    """Form S and whatever else depends on the step. Repeating this changes nothing."""
    step = block[at.STEP]
    for i in range(shape.dofs):
        inertia, elastic = 2.0 * block[rows.mass + i] / step, 0.5 * step * block[rows.stiffness + i]
        block[rows.step_matrix + i] = inertia + elastic + block[rows.damping + i]
        block[rows.factors + i] = 1.0 / block[rows.step_matrix + i]
    preconditioner.prepare(block, rows, clusters, ports, renewed)
    for index in range(shape.branches):
        port, kind = branches[index, at.HEAD], branches[index, at.KIND]
        newton.prepare(block, shape, rows, ports, port, kind, index)


@inlined
def step(
    block: Rows,
    shape: Shape,
    rows: Layout,
    branches: Links,
    panels: Panels,
    clusters: Table,
    iterations: int,
) -> None:
    """Iterate each lane until it converges. One that does not is marked, and left alone."""
    u, v, change, length = block + rows.u, block + rows.v, block + rows.change, block[at.STEP]
    largest, x, y = splat(0.0), block[at.GROUND_SUM_X], block[at.GROUND_SUM_Y]
    for i in range(shape.dofs):
        applied = ground_force(block, shape, rows, i, x, y)
        resisted = block[rows.stiffness + i] * (2.0 * u[i] + length * v[i])
        resisted += 2.0 * block[rows.damping + i] * v[i]
        change[i] = (applied - resisted) * block[rows.factors + i]
        largest = maximum(largest, abs(applied) + abs(resisted))

    if shape.devices:
        port_v, port_change = block + rows.port_v, block + rows.port_change
        active = block[at.FAILED_AT] <= 0.0
        for port in range(shape.devices if shape.predicted else 0):
            # The change of velocity is predicted along a straight line through the last two.
            last = port_change[port]
            port_change[port] += last - block[rows.port_last_change + port]
            block[rows.port_last_change + port] = last
        newton.begin(block, shape, rows, branches, port_v, port_change)
        newton.set_negligible(block, shape, rows, largest)
        direct = shape.predicted and len(clusters) == 1
        if direct:
            to_ports(panels, change, block + rows.port_product)
        for iteration in range(iterations):
            _linearise(block, shape, rows, branches[0], active)
            if direct:
                sweeps.solve(block, shape, rows, clusters, active)
                error = splat(0.0)
            else:
                preconditioner.update(block, shape, rows, clusters, splat(1.0) > 0.0)
                if iteration == 0:
                    _guess_forces(block, shape, rows, branches[0], panels)
                share = _ROUGH_SHARE if shape.predicted and iteration < _ROUGH_ITERATIONS else 0.0
                error = _solve_forces(block, shape, rows, panels, clusters, active, share)
            active = newton.move(
                block, shape, rows, branches, port_v, port_change, active, error, iteration
            )
            if not any_lane(active):
                break
        if direct:
            apply(panels, at.FROM_PORTS, block + rows.port_force, block + rows.load)
            for i in range(shape.dofs):
                change[i] -= block[rows.load + i] * block[rows.factors + i]
        newton.end(block, shape, rows, branches[0], active)
        for port in range(shape.devices):
            block[rows.port_u + port] += length * (port_v[port] + 0.5 * port_change[port])
            port_v[port] += port_change[port]
            peak = block + rows.port_peak + port
            peak[0] = maximum(peak[0], abs(block[rows.port_force + port]))
    for i in range(shape.dofs):
        u[i] += length * (v[i] + 0.5 * change[i])
        v[i] += change[i]


@inlined
def _linearise(block: Rows, shape: Shape, rows: Layout, branches: Table, active: Mask) -> None:
    """Write each port's tangent as P = intercept + slope·(change of velocity)."""
    slope, intercept = block + rows.port_slope, block + rows.port_intercept
    half_step = 0.5 * block[at.STEP]
    for port in range(shape.devices):
        spring = block[rows.port_spring + port]
        linear = half_step * spring + block[rows.port_dashpot + port]
        slope[port] = linear + block[rows.port_least_slope + port]
        held = spring * block[rows.port_u + port] + linear * block[rows.port_v + port]
        intercept[port] = 2.0 * held
    for index in range(shape.branches):
        branch, port = block + rows.branch + at.BRANCH_ROWS * index, branches[index, at.HEAD]
        law.linearise(branch, branches[index, at.KIND], active)
        slope[port] += branch[at.WEIGHT] * branch[at.SLOPE]
        intercept[port] += newton.intercept(branch)


@inlined
def _guess_forces(block: Rows, shape: Shape, rows: Layout, branches: Table, panels: Panels) -> None:
    """Apply the forces that the last change of velocity would give."""
    force, port_change = block + rows.port_force, block + rows.port_change
    for port in range(shape.devices):
        slope = block[rows.port_slope + port]
        force[port] = block[rows.port_intercept + port] + slope * port_change[port]
    for index in range(shape.branches if shape.rigid else 0):
        if branches[index, at.KIND] & at.RIGID:
            # Its tangent may be nearly vertical, so its old force is the better guess.
            force[branches[index, at.HEAD]] = (
                2.0 * block[rows.branch + at.BRANCH_ROWS * index + at.FORCE]
            )
    push_frame(panels, force, block + rows.factors, block + rows.change, port_change)


@inlined
def _solve_forces(
    block: Rows,
    shape: Shape,
    rows: Layout,
    panels: Panels,
    clusters: Table,
    active: Mask,
    share: float,
) -> Vector:
    """Move P until it lies on the tangents, or only this `share` of the distance is left.

    Returns 0 in the lanes where it does lie on them, and else 2.
    """
    ports, compliance = shape.devices, block + rows.port_compliance
    force, port_change = block + rows.port_force, block + rows.port_change
    residual, direction = block + rows.port_residual, block + rows.port_direction
    solved, image, moved = block + rows.port_spare, block + rows.port_product, block + rows.spare
    last, unsolved, wanted = splat(0.0), active, splat(0.0)
    for move in range(ports + _EXTRA_MOVES):
        excess, far = _residual(block, shape, rows)
        if move:
            unsolved = unsolved & ~(excess <= 0.0)
            active = active & unsolved
            if not any_lane(active):
                break
        preconditioner.solve(block, shape, rows, clusters, residual, solved)
        size = dot(residual, solved, 0, ports)
        if move:
            active = active & ~((size < wanted) & far)
            if not any_lane(active):
                break
        else:
            wanted = share * share * size
        kept = where(last > 0.0, size / last, 0.0)
        for port in range(ports):
            direction[port] = where(active, solved[port] + kept * direction[port], 0.0)
        for i in range(shape.dofs):
            moved[i] = splat(0.0)
        push_frame(panels, direction, block + rows.factors, moved, image)
        curvature = splat(0.0)
        for port in range(ports):
            curvature += direction[port] * (compliance[port] * direction[port] - image[port])
        length, last = where(curvature > 0.0, size / curvature, 0.0), size
        for port in range(ports):
            force[port] += length * direction[port]
            port_change[port] += length * image[port]
        for i in range(shape.dofs):
            block[rows.change + i] += length * moved[i]
    return where(unsolved, 2.0, 0.0)


@inlined
def _residual(block: Rows, shape: Shape, rows: Layout) -> tuple[Vector, Mask]:
    """Set each port's unbalanced force over its slope.

    Returns the most that is past tolerance, and the lanes that are far past it.
    """
    worst = beyond = splat(0.0)
    for port in range(shape.devices):
        force, slope = block[rows.port_force + port], block[rows.port_slope + port]
        wanted = block[rows.port_intercept + port] + slope * block[rows.port_change + port]
        block[rows.port_residual + port] = (wanted - force) * block[rows.port_compliance + port]
        carried = maximum(block[rows.port_peak + port], abs(force))
        worst = maximum(worst, abs(wanted - force) - sweeps.TOLERANCE * carried)
        beyond = maximum(beyond, abs(wanted - force) - _FAR * sweeps.TOLERANCE * carried)
    return worst - block[at.NEGLIGIBLE_FORCE], beyond > 0.0
