"""The step for a system whose M, C and K are diagonal, and whose devices are not.

S is then diagonal too, and only the devices' forces P are unknown. Each device acts at a port,
whose change of velocity is B·S⁻¹·(load - Bᵀ·P). With the devices on their tangents, P follows from
the ports' matrix, B·S⁻¹·Bᵀ plus each tangent's compliance.

If the shape is `factored`, that matrix lies row after row, with rows of zeros up to a whole tile,
and only its lower triangle is used. With many ports, only its diagonal is formed. Conjugate
gradients (Hestenes and Stiefel 1952) then apply B, S⁻¹ and Bᵀ in turn, so that lanes with different
steps share B.
"""

from dashpot._solve.history import layout as at
from dashpot._solve.history.kernel import branches as law
from dashpot._solve.history.kernel import hinges as plastic
from dashpot._solve.history.kernel.lanes import (
    Block,
    Mask,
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
    apply,
    clear,
    dot,
    ground_force,
    push_frame,
    to_ports,
)
from dashpot._solve.history.layout import TILE, HingeTables

# Without rounding, conjugate gradients end within one move for each port. Newton restarts them.
_EXTRA_MOVES = 10
# A port's P is the sum of two forces, and each has the laws' tolerance.
_TOLERANCE = law.TOLERANCE / 2
# Old factors are kept while a sweep leaves this share of a lone port's error, and this many sweeps
# are enough. A sweep costs about a sixth of new factors.
_SWEEP_CONTRACTION, _SWEEPS = 0.07, 4
# A port without slope, such as a slider that slides, gets this share of the frame's resistance.
_LEAST_SLOPE = 1e-10


@inlined
def prepare(block: Block, renewed: Mask) -> None:
    """Form S and whatever else depends on the step. Repeating this changes nothing."""
    step = block.clock[at.STEP]
    for i in range(block.dofs):
        inertia, elastic = 2.0 * block.mass[i] / step, 0.5 * step * block.stiffness[i]
        block.step_matrix[i] = inertia + elastic + block.damping[i]
        block.factors[i] = 1.0 / block.step_matrix[i]
    _form_port_matrix(block, renewed)
    for index in range(block.branches):
        law.prepare(block, index)


@inlined
def step(block: Block, panels: Panels, hinges: HingeTables | None, iterations: int) -> None:
    """Iterate each lane until it converges. One that does not is marked, and left alone."""
    u, v, change, length = block.u, block.v, block.change, block.clock[at.STEP]
    largest, x, y = splat(0.0), block.clock[at.GROUND_SUM_X], block.clock[at.GROUND_SUM_Y]
    rate = 2.0 / length
    for i in range(block.dofs):
        applied = ground_force(block, i, x, y)
        if hinges is not None:
            flowing = block.hinge_load_change[i] * (1.0 + rate * block.lag[i])
            applied += 2.0 * block.hinge_load[i] + flowing
        resisted = block.stiffness[i] * (2.0 * u[i] + length * v[i])
        resisted += 2.0 * block.damping[i] * v[i]
        change[i] = (applied - resisted) * block.factors[i]
        if hinges is not None:
            block.product[i] = change[i]
        largest = maximum(largest, abs(applied) + abs(resisted))

    port_v, port_change = block.port_v, block.port_change
    alive, failed = block.clock[at.FAILED_AT] <= 0.0, splat(0.0) > 0.0
    if block.devices:
        for port in range(block.devices if block.predicted else 0):
            # The change of velocity is predicted along a straight line through the last two.
            last = port_change[port]
            port_change[port] += last - block.port_last_change[port]
            block.port_last_change[port] = last
        law.begin_all(block)
        law.set_negligible(block, largest)
        failed = _solve_devices(block, panels, alive, 0, iterations)
    if hinges is not None:
        failed = alive & ~_solve_hinges(block, panels, alive & ~failed, iterations)
    law.end_step(block, failed)
    for port in range(block.devices):
        block.port_u[port] += length * (port_v[port] + 0.5 * port_change[port])
        port_v[port] += port_change[port]
        block.port_peak[port] = maximum(block.port_peak[port], abs(block.port_force[port]))
    for i in range(block.dofs):
        u[i] += length * (v[i] + 0.5 * change[i])
        v[i] += change[i]


@inlined
def _solve_devices(block: Block, panels: Panels, active: Mask, first: int, iterations: int) -> Mask:
    """Add the devices' forces to `change`. Returns the lanes that have not converged."""
    change, direct = block.change, block.predicted and block.factored
    if direct:
        to_ports(panels, change, block.port_product)
    for iteration in range(first, iterations):
        _linearise(block, active)
        if direct:
            _solve_by_sweeps(block, active)
            solved = active
        else:
            _factor_ports(block, splat(1.0) > 0.0)
            if iteration == 0:
                _guess_forces(block, panels)
            solved = _solve_by_gradients(block, panels, active)
        active = law.move(block, active, solved, iteration)
        if not any_lane(active):
            break
    if direct:
        apply(panels, at.FROM_PORTS, block.port_force, block.load)
        for i in range(block.dofs):
            change[i] -= block.load[i] * block.factors[i]
    return active


@inlined
def _solve_hinges(block: Block, panels: Panels, alive: Mask, iterations: int) -> Mask:
    """Let the hinges and the frame take turns. Returns the lanes that have converged.

    `product` holds the change of velocity that the frame would have without its devices.
    """
    change, applied, free, load = block.change, block.hinge_load_change, block.product, block.spare
    rate, direct = 2.0 / block.clock[at.STEP], block.predicted and block.factored
    active = plastic.wake(block, alive, plastic.MARGIN) | (alive & (block.clock[at.BUSY] > 0.0))
    if not any_lane(active):
        return alive
    while any_lane(active):
        plastic.list_awake(block, alive)
        run = splat(0.0)
        for _turn in range(iterations):
            moved = active
            active, run = plastic.take_turns(block, active, run)
            plastic.effects(block, block.dofs, load)
            for i in range(block.dofs):
                pushed = (load[i] - applied[i]) * (1.0 + rate * block.lag[i])
                pushed *= block.factors[i]
                applied[i] = load[i]
                free[i] += pushed
                change[i] = free[i] if direct else change[i] + pushed
            if block.devices:
                if not direct:
                    to_ports(panels, change, block.port_product)
                    for port in range(block.devices):
                        old = block.port_change[port]
                        block.port_change[port] = where(moved, block.port_product[port], old)
                failed = _solve_devices(block, panels, moved, 1, iterations)
                alive, active = alive & ~failed, active & ~failed
            if not any_lane(active):
                break
        alive = alive & ~active
        for port in block.awake[1, : block.listed[1]]:
            # A lane that has failed must not flow on, or it would seem to collapse.
            block.flow[port] = where(alive, block.flow[port], 0.0)
        plastic.effects(block, block.effects.shape[1], applied)
        active = plastic.wake(block, alive, 0.0)
    plastic.end_step(block)
    return alive


@inlined
def _linearise(block: Block, active: Mask) -> None:
    """Write each port's tangent as P = intercept + slope·(change of velocity)."""
    slope, intercept = block.port_slope, block.port_intercept
    half_step = 0.5 * block.clock[at.STEP]
    for port in range(block.devices):
        spring = block.port_spring[port]
        linear = half_step * spring + block.port_dashpot[port]
        slope[port] = linear + block.port_least_slope[port]
        held = spring * block.port_u[port] + linear * block.port_v[port]
        intercept[port] = 2.0 * held
    for index in range(block.branches):
        branch, port = block.branch + at.BRANCH_ROWS * index, block.branch_table[index, at.HEAD]
        law.linearise(branch, block.branch_table[index, at.KIND], active)
        slope[port] += branch[at.WEIGHT] * branch[at.SLOPE]
        intercept[port] += law.intercept(branch)


@inlined
def _guess_forces(block: Block, panels: Panels) -> None:
    """Apply the forces that the last change of velocity would give."""
    force, port_change = block.port_force, block.port_change
    for port in range(block.devices):
        slope = block.port_slope[port]
        force[port] = block.port_intercept[port] + slope * port_change[port]
    for index in range(block.branches if block.rigid else 0):
        if block.branch_table[index, at.KIND] & at.RIGID:
            # Its tangent may be nearly vertical, so its old force is the better guess.
            old = block.branch[at.BRANCH_ROWS * index + at.FORCE]
            force[block.branch_table[index, at.HEAD]] = 2.0 * old
    push_frame(panels, force, block.factors, block.change, port_change)


@inlined
def _solve_by_gradients(block: Block, panels: Panels, active: Mask) -> Mask:
    """Move P until it lies on the tangents. Returns the lanes where it does."""
    ports, compliance = block.devices, block.port_compliance
    force, port_change = block.port_force, block.port_change
    residual, direction = block.port_residual, block.port_direction
    solved, image, moved = block.port_spare, block.port_product, block.spare
    last = splat(0.0)
    for move in range(ports + _EXTRA_MOVES):
        excess = _residual(block)
        if move:
            active = active & ~(excess <= 0.0)
            if not any_lane(active):
                break
        solve_ports(block, residual, solved)
        size = dot(residual, solved, 0, ports)
        kept = where(last > 0.0, size / last, 0.0)
        for port in range(ports):
            direction[port] = where(active, solved[port] + kept * direction[port], 0.0)
        clear(moved, block.dofs)
        push_frame(panels, direction, block.factors, moved, image)
        curvature = splat(0.0)
        for port in range(ports):
            curvature += direction[port] * (compliance[port] * direction[port] - image[port])
        length, last = where(curvature > 0.0, size / curvature, 0.0), size
        for port in range(ports):
            force[port] += length * direction[port]
            port_change[port] += length * image[port]
        for i in range(block.dofs):
            block.change[i] += length * moved[i]
    return ~active


@inlined
def _residual(block: Block) -> Vector:
    """Set each port's unbalanced force over its slope. Returns the most that is past tolerance."""
    worst = splat(0.0)
    for port in range(block.devices):
        force, slope = block.port_force[port], block.port_slope[port]
        wanted = block.port_intercept[port] + slope * block.port_change[port]
        block.port_residual[port] = (wanted - force) * block.port_compliance[port]
        carried = maximum(block.port_peak[port], abs(force))
        worst = maximum(worst, abs(wanted - force) - _TOLERANCE * carried)
    return worst - block.clock[at.NEGLIGIBLE_FORCE]


@inlined
def _solve_by_sweeps(block: Block, active: Mask) -> None:
    """Put the ports' forces on their tangents, with the factors of the ports' matrix.

    Slopes change at every step, but a brace's spring keeps them within bounds. So the factors of
    earlier slopes serve, and a few sweeps with them remove the difference. A lane gets new factors
    only when it needs them, and one sweep is then enough.
    """
    stale = ~_factors_serve(block)
    for sweep in range(_SWEEPS + 1):
        if sweep == _SWEEPS:
            stale = active
        if sweep in (0, _SWEEPS) and any_lane(active & stale):
            _factor_ports(block, active & stale)
        active = active & (_sweep(block, active) > 0.0)
        if not any_lane(active):
            break


@inlined
def _factors_serve(block: Block) -> Mask:
    """The lanes in which each port, taken alone, would cut its error quickly in a sweep."""
    serve = block.port_old_slope[0] > 0.0
    for port in range(block.devices):
        factored, response = block.port_old_slope[port], block.port_response[port]
        lag = abs(block.port_slope[port] - factored)
        serve = serve & (lag * response <= _SWEEP_CONTRACTION * (1.0 + factored * response))
    return serve


@inlined
def _sweep(block: Block, active: Mask) -> Vector:
    """Solve on lines of the factored slopes, which cross the tangents at the last solution.

    Returns the most that a force is off its tangent, past tolerance. `port_product` holds the
    change of velocity that the ports would have without any force.
    """
    slope, factored = block.port_slope, block.port_old_slope
    compliance, change = block.port_compliance, block.port_change
    force, line = block.port_force, block.port_direction
    solved = block.port_spare
    for port in range(block.devices):
        lag = slope[port] - factored[port]
        line[port] = block.port_intercept[port] + lag * change[port]
        solved[port] = block.port_product[port] + line[port] * compliance[port]
    solve_ports(block, solved, solved)
    worst = splat(0.0)
    for port in range(block.devices):
        moved = (solved[port] - line[port]) * compliance[port]
        error = (slope[port] - factored[port]) * (moved - change[port])
        carried = maximum(block.port_peak[port], abs(solved[port]))
        worst = maximum(worst, abs(error) - _TOLERANCE * carried)
        force[port] = where(active, solved[port], force[port])
        change[port] = where(active, moved, change[port])
    return worst - block.clock[at.NEGLIGIBLE_FORCE]


@inlined
def _form_port_matrix(block: Block, renewed: Mask) -> None:
    """Form B·S⁻¹·Bᵀ, from 1/S in `factors`. The `renewed` lanes lose their factors."""
    weights, inverse = numbers_of(block.weights), block.factors
    for i in range(block.devices):
        total = splat(0.0)
        for j in range(0 if block.factored else i, i + 1):
            one, other, total = i * block.dofs, j * block.dofs, splat(0.0)
            for dof in range(block.dofs):
                total += weights[one + dof] * weights[other + dof] * inverse[dof]
            if block.factored:
                block.port_matrix[i * block.devices + j] = total
        block.port_response[i] = total
        block.port_least_slope[i] = _LEAST_SLOPE / total
        # No port has this slope, so the next solve makes new factors.
        block.port_old_slope[i] = where(renewed, -1.0, block.port_old_slope[i])


@inlined
def _factor_ports(block: Block, lanes: Mask) -> None:
    """In these lanes, factor the ports' matrix or its diagonal, if a slope has changed."""
    compliance, factors = block.port_compliance, block.port_factors
    changed = splat(0.0)
    for port in range(block.devices):
        slope = where(lanes, block.port_slope[port], block.port_old_slope[port])
        changed += abs(slope - block.port_old_slope[port])
        block.port_old_slope[port], compliance[port] = slope, 1.0 / slope
        if not block.factored:
            factors[port] = slope / (1.0 + slope * block.port_response[port])
    if block.factored and any_lane(~(changed <= 0.0)):
        _factor(block.port_matrix, compliance, block.devices, factors, block.workspace)


@inlined
def _factor(matrix: Rows, diagonal: Rows, size: int, factors: Rows, scaled: Rows) -> None:
    """L·D·Lᵀ of the matrix plus the diagonal: L below the diagonal, and 1/D on it.

    `scaled` holds L·D for the rows of one tile, as [column, row].
    """
    for top in range(0, size, TILE):
        for j in range(min(top + TILE, size)):
            source, target = matrix + top * size + j, factors + top * size + j
            a, b, c, d = source[0], source[size], source[2 * size], source[3 * size]
            row, known = factors + j * size, scaled
            for k in range(j):
                entry = row[k]
                a -= known[0] * entry
                b -= known[1] * entry
                c -= known[2] * entry
                d -= known[3] * entry
                known = known + TILE
            known[0], known[1], known[2], known[3] = a, b, c, d
            inverse = row[j] if j < top else 1.0 / (known[j - top] + diagonal[j])
            target[0], target[size] = a * inverse, b * inverse
            target[2 * size], target[3 * size] = c * inverse, d * inverse
            row[j] = inverse


@inlined
def solve_ports(block: Block, load: Rows, solution: Rows) -> None:
    """Solve with the ports' matrix, or with its diagonal if it is not factored."""
    factors = block.port_factors
    if block.factored:
        _forward(factors, block.devices, load, solution)
        _backward(factors, block.devices, solution)
    else:
        for port in range(block.devices):
            solution[port] = load[port] * factors[port]


@inlined
def _forward(factors: Rows, size: int, load: Rows, x: Rows) -> None:
    """Solve with L: first the rows that do not fill a tile, which are short."""
    for i in range(size % TILE):
        x[i] = load[i] - dot(factors + i * size, x, 0, i)
    for top in range(size % TILE, size, TILE):
        a, b, c, d = load[top], load[top + 1], load[top + 2], load[top + 3]
        column = factors + top * size
        for k in range(top):
            a -= column[0] * x[k]
            b -= column[size] * x[k]
            c -= column[2 * size] * x[k]
            d -= column[3 * size] * x[k]
            column = column + 1
        b -= column[size] * a
        c = c - column[2 * size] * a - column[2 * size + 1] * b
        d = d - column[3 * size] * a - column[3 * size + 1] * b - column[3 * size + 2] * c
        x[top], x[top + 1], x[top + 2], x[top + 3] = a, b, c, d


@inlined
def _backward(factors: Rows, size: int, x: Rows) -> None:
    """Solve with D·Lᵀ."""
    for i in range(size):
        x[i] *= factors[i * size + i]
    for top in range(size - TILE, -1, -TILE):
        a, b, c, d = x[top], x[top + 1], x[top + 2], x[top + 3]
        for k in range(size - 1, top + TILE - 1, -1):
            row = factors + (k * size + top)
            a -= row[0] * x[k]
            b -= row[1] * x[k]
            c -= row[2] * x[k]
            d -= row[3] * x[k]
        tile = factors + (top * size + top)
        c -= tile[3 * size + 2] * d
        b = b - tile[3 * size + 1] * d - tile[2 * size + 1] * c
        a = a - tile[3 * size] * d - tile[2 * size] * c - tile[size] * b
        x[top], x[top + 1], x[top + 2], x[top + 3] = a, b, c, d
    for i in range(size % TILE - 1, -1, -1):
        for k in range(i + 1, size):
            x[i] -= factors[k * size + i] * x[k]
