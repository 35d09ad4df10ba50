"""The hinges' part of a modal step: their plastic amounts, with the frame held where it is.

A step is the minimum of a convex function. It is found by turns: the frame and its devices for the
plastic amounts, and then each hinge for all the rest (Gauss-Seidel). Where that is slow, as when
all hinges round a joint flow, the turns gain momentum (O'Donoghue and Candès 2015).

Only hinges that are awake take turns. A hinge wakes near its surface, and sleeps once it is at
rest. The lanes share the list of these hinges, but one that sleeps in a lane adds exact zeros to
it, and every sum keeps the order of the ports. So no lane depends on another.
"""

from dashpot._base.arrays import Array
from dashpot._solve.history import layout as at
from dashpot._solve.history.kernel.lanes import (
    Mask,
    Numbers,
    Rows,
    Vector,
    any_lane,
    called,
    inlined,
    maximum,
    minimum,
    numbers_of,
    rows_of,
    splat,
    sqrt,
    where,
    with_sign,
)
from dashpot._solve.history.kernel.matrices import apply, weighted_sum
from dashpot._solve.history.layout import HingeTables, RowStarts, Shape

# The turns end when no hinge has moved by this share of its yield force.
_TOLERANCE = 1e-4
_ROUNDOFF = 1e-13
# A hinge wakes within this share of its yield force from its surface.
_MARGIN = 0.01
# On a circle, a move of this share of the yield force is as good as straight.
_STRAIGHT = 3e-3
# Newton's iterations on a circle, before and after a bisection.
_CIRCLE_ITERATIONS = 10
# That halves a range of so many times the forces at hand, until rounding ends it.
_BRACKET, _HALVINGS = 1e4, 72
_ROUNDING = 1e-9
_FAR, _TINY = 1e100, 1e-100


@inlined
def _position(block: Rows, shape: Shape, rows: RowStarts) -> Rows:
    """The frame's displacement at the end of the step, as it stands."""
    position = block + rows.hinge_position
    for i in range(shape.dofs):
        mean = block[rows.v + i] + 0.5 * block[rows.change + i]
        position[i] = block[rows.u + i] + block[at.STEP] * mean
    return position


@inlined
def all_asleep(block: Rows, shape: Shape, rows: RowStarts, alive: Mask) -> bool:
    """Whether the frame has moved too little since `wake` for any hinge to be awake."""
    if any_lane(alive & (block[at.CLEARANCE] <= 0.0)):
        return False
    position, energy = _position(block, shape, rows), splat(0.0)
    for i in range(shape.dofs):
        moved = position[i] - block[rows.hinge_checked + i]
        energy += block[rows.stiffness + i] * moved * moved
    return not any_lane(alive & ~(energy < block[at.CLEARANCE] * block[at.CLEARANCE]))


@inlined
def wake(
    block: Rows, shape: Shape, rows: RowStarts, tables: HingeTables, alive: Mask
) -> tuple[Mask, int, int]:
    """Wake the hinges near their surfaces, and list those that are awake.

    Returns the lanes in which one has woken past its surface, and how many hinges and ports are
    listed. CLEARANCE becomes the least motion, by the root of its energy, that could wake another.
    """
    position, force = _position(block, shape, rows), block + rows.hinge_drive
    held, change = block + rows.held, block + rows.held_change
    apply((numbers_of(tables.panels), numbers_of(tables.weights)), 0, position, force)
    clearance, late, hinges, ports = splat(_FAR), splat(0.0), 0, 0
    for index in range(shape.hinges):
        hinge, port = block + rows.hinge + at.HINGE_ROWS * index, tables.hinges[index, at.PORT]
        x = force[port] - held[port] - change[port]
        if tables.hinges[index, at.PORTS] == 1:
            slack = minimum(x - hinge[at.LOW], hinge[at.HIGH] - x)
        else:
            x -= hinge[at.INNER_X]
            y = force[port + 1] - held[port + 1] - change[port + 1] - hinge[at.INNER_Y]
            slack = hinge[at.INNER_RADIUS] - sqrt(x * x + y * y)
        spare = slack - _MARGIN * tables.constants[index, at.STRENGTH]
        asleep = hinge[at.AWAKE] <= 0.0
        awake = alive & ~(asleep & (spare > 0.0))
        clearance = minimum(clearance, spare * tables.constants[index, at.MOTION_PER_FORCE])
        if any_lane(awake):
            late, clearance = (
                where(asleep, minimum(late, slack), late),
                where(awake, 0.0, clearance),
            )
            hinge[at.AWAKE] = where(awake, 1.0, 0.0)
            tables.awake[0, hinges] = index
            tables.awake[1, ports], tables.awake[1, ports + 1] = port, port + 1
            hinges, ports = hinges + 1, ports + tables.hinges[index, at.PORTS]
    # The list ends in a port that never flows, for `_combine`.
    for extra in range(3):
        tables.awake[1, ports + extra] = shape.hinge_ports
    for i in range(shape.dofs):
        block[rows.hinge_checked + i] = position[i]
    block[at.CLEARANCE] = clearance
    return alive & (late < 0.0), hinges, ports


@called
def _combine(
    weights: Numbers, width: int, listed: Numbers, count: int, flow: Rows, size: int, total: Rows
) -> None:
    """The sum of the listed rows of `weights` times their `flow`, in its first `size` columns."""
    for column in range(size):
        total[column] = splat(0.0)
    for n in range(0, count, 4):
        i, j, k, m = listed[n], listed[n + 1], listed[n + 2], listed[n + 3]
        a, b, c, d = flow[i], flow[j], flow[k], flow[m]
        i, j, k, m = i * width, j * width, k * width, m * width
        for column in range(size):
            part = total[column] + weights[i + column] * a + weights[j + column] * b
            total[column] = part + weights[k + column] * c + weights[m + column] * d


@inlined
def effects(
    block: Rows, rows: RowStarts, tables: HingeTables, ports: int, size: int, total: Rows
) -> None:
    """The first `size` of the effects that the step's flow has."""
    weights, listed = numbers_of(tables.effects), numbers_of(tables.awake[1])
    _combine(weights, tables.effects.shape[1], listed, ports, block + rows.flow, size, total)


@inlined
def take_turns(
    block: Rows,
    shape: Shape,
    rows: RowStarts,
    tables: HingeTables,
    listed: tuple[int, int],
    active: Mask,
    run: Vector,
) -> tuple[Mask, Vector]:
    """Put each hinge that is awake on its law. Returns the lanes that have not converged.

    `run` counts the turns since the momentum last pointed uphill, from 0, and is returned too.
    """
    (hinges, ports), dofs, width = listed, shape.dofs, tables.effects.shape[1]
    weights, awake = numbers_of(tables.effects), numbers_of(tables.awake[1])
    position, drive = _position(block, shape, rows), block + rows.hinge_drive
    flow, last_flow, change = block + rows.flow, block + rows.last_flow, block + rows.held_change
    for n in range(ports):
        port = awake[n]
        pushed = weighted_sum(position, 1, weights, port * width, 1, dofs)
        drive[port] = pushed - block[rows.held + port]

    worst = downhill = splat(0.0)
    for n in range(hinges):
        index = tables.awake[0, n]
        hinge, port = block + rows.hinge + at.HINGE_ROWS * index, tables.hinges[index, at.PORT]
        lanes, row = active & (hinge[at.AWAKE] > 0.0), port * width + dofs
        if not any_lane(lanes):
            continue
        parts, stiffness = block + rows.hinge_part, weights[row + port]
        # The force that it would have without any flow of its own.
        x = drive[port] - change[port] + stiffness * flow[port]
        if tables.hinges[index, at.PORTS] == 1:
            _onto_line(hinge, parts, tables, index, stiffness, x, lanes)
            move = where(lanes, hinge[at.FLOW_X] - flow[port], 0.0)
            size = stiffness * abs(move)
            for k in range(ports):
                change[awake[k]] += weights[row + awake[k]] * move
        else:
            other, both, second = row + width, weights[row + port + 1], port + 1
            x, matrix = x + both * flow[second], (stiffness, both, weights[other + second])
            y = drive[second] - change[second] + both * flow[port] + matrix[2] * flow[second]
            unsettled = _onto_circle(hinge, parts, tables, index, matrix, x, y, lanes)
            move = where(lanes, hinge[at.FLOW_X] - flow[port], 0.0)
            across = where(lanes, hinge[at.FLOW_Y] - flow[second], 0.0)
            size = where(unsettled, _FAR, maximum(stiffness * abs(move), matrix[2] * abs(across)))
            for k in range(ports):
                moved = change[awake[k]] + weights[row + awake[k]] * move
                change[awake[k]] = moved + weights[other + awake[k]] * across
            flow[second] = where(lanes, hinge[at.FLOW_Y], flow[second])
            downhill += matrix[2] * across * (flow[second] - last_flow[second])
        flow[port] = where(lanes, hinge[at.FLOW_X], flow[port])
        downhill += stiffness * move * (flow[port] - last_flow[port])
        allowed = _TOLERANCE * tables.constants[index, at.STRENGTH] + _ROUNDOFF * abs(x)
        worst = maximum(worst, where(lanes, size - allowed, 0.0))

    active, run = active & ~(worst <= 0.0), where(downhill > 0.0, run + 1.0, 1.0)
    if any_lane(active):
        momentum = where(active, maximum(0.0, (run - 2.0) / (run + 1.0)), 0.0)
        for n in range(ports):
            for now, last in ((flow, last_flow), (change, block + rows.last_held_change)):
                value = now[awake[n]]
                ahead = value + momentum * (value - last[awake[n]])
                now[awake[n]], last[awake[n]] = where(momentum > 0.0, ahead, value), value
    return active, run


@inlined
def _onto_line(
    hinge: Rows,
    parts: Rows,
    tables: HingeTables,
    index: int,
    stiffness: float,
    trial: Vector,
    lanes: Mask,
) -> None:
    """Walk along the law, from corner to corner, until force + stiffness·flow = trial."""
    first, stop = tables.hinges[index, at.FIRST_PART], tables.hinges[index, at.STOP_PART]
    for _corner in range(2 * (stop - first + 1)):
        force, compliance = hinge[at.FORCE_X], hinge[at.PLIANCY]
        move = where(lanes, (trial - force - stiffness * hinge[at.FLOW_X]) * hinge[at.GAIN], 0.0)
        up, down = move > hinge[at.HIGH] - force, move < hinge[at.LOW] - force
        lanes = up | down
        reached = minimum(hinge[at.HIGH], maximum(hinge[at.LOW], force + move))
        reached = where(up, hinge[at.HIGH], where(down, hinge[at.LOW], reached))
        hinge[at.FLOW_X] += compliance * where(lanes, reached - force, move)
        hinge[at.FORCE_X] = reached
        if not any_lane(lanes):
            break
        low, high, total = splat(-_FAR), splat(_FAR), splat(0.0)
        for j in range(first, stop):
            bottom, top = parts[at.PART_ROWS * j + at.BOTTOM], parts[at.PART_ROWS * j + at.TOP]
            # At a corner itself, the way of the move decides.
            above = (top < reached) | (up & (top <= reached))
            below = (reached < bottom) | (down & (reached <= bottom))
            low = maximum(low, where(above, top, where(below, -_FAR, bottom)))
            high = minimum(high, where(below, bottom, where(above, _FAR, top)))
            total += where(above | below, tables.parts[j, at.PART_COMPLIANCE], 0.0)
        hinge[at.LOW] = where(lanes, low, hinge[at.LOW])
        hinge[at.HIGH] = where(lanes, high, hinge[at.HIGH])
        hinge[at.PLIANCY] = where(lanes, total, compliance)
        hinge[at.GAIN] = where(lanes, 1.0 / (1.0 + stiffness * total), hinge[at.GAIN])


@inlined
def _onto_circle(
    hinge: Rows,
    parts: Rows,
    tables: HingeTables,
    index: int,
    stiffness: tuple[float, float, float],
    trial_x: Vector,
    trial_y: Vector,
    lanes: Mask,
) -> Mask:
    """The same for two ports, by Newton's method. Returns the lanes that have not settled.

    A part's flow is an unknown of its own, since with little hardening the force cannot tell it.
    """
    first, stop = tables.hinges[index, at.FIRST_PART], tables.hinges[index, at.STOP_PART]
    (kxx, kxy, kyy), strength = stiffness, tables.constants[index, at.STRENGTH]
    for iteration in range(2 * _CIRCLE_ITERATIONS):
        if iteration == _CIRCLE_ITERATIONS:
            first_part, reach = parts + at.PART_ROWS * first, abs(trial_x) + abs(trial_y) + strength
            trial = trial_x, trial_y, _BRACKET * reach
            _bisect(hinge, first_part, tables.parts[first:stop], stiffness, trial, lanes)
        x, y = hinge[at.FORCE_X], hinge[at.FORCE_Y]
        flow_x, flow_y = hinge[at.RECOVERED_X], hinge[at.RECOVERED_Y]
        cxx = cxy = cyy = splat(0.0)
        for j in range(first, stop):
            part, compliance = parts + at.PART_ROWS * j, tables.parts[j, at.PART_COMPLIANCE]
            nx, ny, radius = (
                x - part[at.CENTRE_X],
                y - part[at.CENTRE_Y],
                tables.parts[j, at.RADIUS],
            )
            length = sqrt(nx * nx + ny * ny + _TINY)
            part[at.EXCESS] = excess = length - radius
            flows = (excess > 0.0) | (part[at.AMOUNT] > 0.0)
            if any_lane(lanes & flows):
                inverse = 1.0 / length
                nx, ny, along = nx * inverse, ny * inverse, where(flows, compliance, 0.0)
                part[at.NORMAL_X] = where(lanes & flows, nx, part[at.NORMAL_X])
                part[at.NORMAL_Y] = where(lanes & flows, ny, part[at.NORMAL_Y])
                across = (
                    compliance * part[at.AMOUNT] / (compliance * radius + part[at.AMOUNT] + _TINY)
                )
                flow_x, flow_y = flow_x + along * excess * nx, flow_y + along * excess * ny
                cxx += across + (along - across) * nx * nx
                cxy += (along - across) * nx * ny
                cyy += across + (along - across) * ny * ny
        a, b = 1.0 + kxx * cxx + kxy * cxy, kxx * cxy + kxy * cyy
        c, d = kxy * cxx + kyy * cxy, 1.0 + kxy * cxy + kyy * cyy
        left_x = trial_x - x - kxx * flow_x - kxy * flow_y
        left_y = trial_y - y - kxy * flow_x - kyy * flow_y
        share = 1.0 / (a * d - b * c)
        dx, dy = share * (d * left_x - b * left_y), share * (a * left_y - c * left_x)
        hinge[at.FORCE_X], hinge[at.FORCE_Y] = where(lanes, x + dx, x), where(lanes, y + dy, y)
        hinge[at.FLOW_X] = where(lanes, flow_x + cxx * dx + cxy * dy, hinge[at.FLOW_X])
        hinge[at.FLOW_Y] = where(lanes, flow_y + cxy * dx + cyy * dy, hinge[at.FLOW_Y])

        moved, error = abs(dx) + abs(dy), splat(0.0)
        for j in range(first, stop):
            part, compliance = parts + at.PART_ROWS * j, tables.parts[j, at.PART_COMPLIANCE]
            excess, old = part[at.EXCESS], part[at.AMOUNT]
            flows = lanes & ((excess > 0.0) | (old > 0.0))
            error = maximum(error, where(flows, 0.0, excess + moved))
            if any_lane(flows):
                nx, ny = part[at.NORMAL_X], part[at.NORMAL_Y]
                amount = compliance * (excess + nx * dx + ny * dy)
                turn = (nx * dy - ny * dx) / (excess + tables.parts[j, at.RADIUS])
                part[at.NORMAL_X] = where(flows, nx - turn * ny, nx)
                part[at.NORMAL_Y] = where(flows, ny + turn * nx, ny)
                part[at.AMOUNT] = where(flows, maximum(0.0, amount), old)
                wrong = maximum(-(kxx + kyy) * amount, (_TOLERANCE / _STRAIGHT) * moved)
                error = maximum(error, where(flows, wrong, 0.0))
        lanes = lanes & ~(error <= _TOLERANCE * strength)
        if not any_lane(lanes):
            break
    return lanes


@called
def _bisect(
    hinge: Rows,
    parts: Rows,
    laws: Array,
    stiffness: tuple[float, float, float],
    trial: tuple[Vector, Vector, Vector],
    lanes: Mask,
) -> None:
    """Find the force where Newton's method cycles, as it can between parts without hardening.

    `trial` ends with a bound on the force. The unbalanced flow is the slope of a convex function,
    so its root can be bisected along y, with the root along x bisected at each y.
    """
    least = _ROUNDING * (stiffness[0] + stiffness[2])
    kxx, kxy, kyy = stiffness[0] + least, stiffness[1], stiffness[2] + least
    x = y = left_y = splat(0.0)
    move_y = trial[2]
    for _ in range(_HALVINGS):
        x, move_x, move_y = splat(0.0), trial[2], 0.5 * move_y
        for _ in range(_HALVINGS):
            dx, dy = (x - trial[0]) / (kxx * kyy - kxy**2), (y - trial[1]) / (kxx * kyy - kxy**2)
            left_x = hinge[at.RECOVERED_X] + kyy * dx - kxy * dy
            left_y = hinge[at.RECOVERED_Y] + kxx * dy - kxy * dx
            for j in range(len(laws)):
                part = parts + at.PART_ROWS * j
                nx, ny = x - part[at.CENTRE_X], y - part[at.CENTRE_Y]
                length = sqrt(nx * nx + ny * ny + _TINY)
                amount = laws[j, at.PART_COMPLIANCE] * maximum(0.0, length - laws[j, at.RADIUS])
                part[at.AMOUNT] = where(lanes, amount, part[at.AMOUNT])
                left_x, left_y = left_x + amount * nx / length, left_y + amount * ny / length
            move_x *= 0.5
            x -= with_sign(move_x, left_x)
        y -= with_sign(move_y, left_y)
    hinge[at.FORCE_X] = where(lanes, x, hinge[at.FORCE_X])
    hinge[at.FORCE_Y] = where(lanes, y, hinge[at.FORCE_Y])


@inlined
def end_step(block: Rows, shape: Shape, rows: RowStarts, tables: HingeTables, hinges: int) -> None:
    """Keep the step's flow, which is also the guess for the next step."""
    held, change, flow = block + rows.held, block + rows.held_change, block + rows.flow
    strain = splat(0.0)
    for n in range(hinges):
        index = tables.awake[0, n]
        hinge, first = block + rows.hinge + at.HINGE_ROWS * index, tables.hinges[index, at.PORT]
        lanes, moved = hinge[at.AWAKE] > 0.0, splat(0.0)
        for port in range(first, first + tables.hinges[index, at.PORTS]):
            block[rows.plastic + port] += flow[port]
            strain += flow[port] * (held[port] + 0.5 * change[port])
            moved += abs(flow[port])
        parts, x = block + rows.hinge_part, block[rows.plastic + first]
        if tables.hinges[index, at.PORTS] == 1:
            _keep_on_line(hinge, parts, tables, index, lanes)
        else:
            _keep_on_circle(hinge, parts, tables, index, lanes)
            y = block[rows.plastic + first + 1]
            x = sqrt(x * x + y * y)
        hinge[at.MOST_NEGATIVE] = maximum(hinge[at.MOST_NEGATIVE], -x)
        hinge[at.MOST_POSITIVE] = maximum(hinge[at.MOST_POSITIVE], x)
        hinge[at.FLOW_X] = hinge[at.FLOW_Y] = splat(0.0)
        stored, amounts = _in_parts(hinge, parts, tables, index)
        strain, hinge[at.IN_PARTS] = strain + (stored - hinge[at.IN_PARTS]), stored
        flows = lanes & (moved + amounts > 0.0)
        hinge[at.AWAKE] = where(flows, 1.0, 0.0)
        if len(tables.log) and any_lane(flows):
            _log(parts, tables, index, where(flows, block[at.STEPS_DONE], 0.0))
    block[at.HINGE_STRAIN_CHANGE] = strain
    block[at.HINGE_STRAIN] += strain
    for row in range(tables.effects.shape[1]):
        block[rows.hinge_load + row] += block[rows.hinge_load_change + row]


@inlined
def _keep_on_line(hinge: Rows, parts: Rows, tables: HingeTables, index: int, lanes: Mask) -> None:
    """Sliders that have slid follow the force, and will stick if it turns back."""
    force, low, high = hinge[at.FORCE_X], hinge[at.LOW], hinge[at.HIGH]
    for j in range(tables.hinges[index, at.FIRST_PART], tables.hinges[index, at.STOP_PART]):
        part = parts + at.PART_ROWS * j
        bottom, top = part[at.BOTTOM], part[at.TOP]
        above, below = lanes & (force > top), lanes & (force < bottom)
        excess = where(above, force - top, where(below, force - bottom, 0.0))
        part[at.AMOUNT] = tables.parts[j, at.PART_COMPLIANCE] * abs(excess)
        part[at.NORMAL_X] = with_sign(splat(1.0), excess)
        if not tables.parts[j, at.RECOVERS]:
            part[at.TOP] = where(above, force, where(below, top + excess, top))
            part[at.BOTTOM] = where(below, force, where(above, bottom + excess, bottom))
            low, high = where(above, force, low), where(below, force, high)
    hinge[at.LOW], hinge[at.HIGH] = low, high


@inlined
def _keep_on_circle(hinge: Rows, parts: Rows, tables: HingeTables, index: int, lanes: Mask) -> None:
    """Move the sliders' centres, and find a circle about the first that lies within all."""
    first, stop = tables.hinges[index, at.FIRST_PART], tables.hinges[index, at.STOP_PART]
    x, y = hinge[at.RECOVERED_X] - hinge[at.FLOW_X], hinge[at.RECOVERED_Y] - hinge[at.FLOW_Y]
    inner, flowing, radius = parts + at.PART_ROWS * first, splat(0.0), splat(_FAR)
    for j in range(first, stop):
        part = parts + at.PART_ROWS * j
        amount = where(lanes, part[at.AMOUNT], 0.0)
        flowing += amount
        if not tables.parts[j, at.RECOVERS]:
            slip_x, slip_y = amount * part[at.NORMAL_X], amount * part[at.NORMAL_Y]
            hardening, x, y = tables.parts[j, at.HARDENING], x + slip_x, y + slip_y
            part[at.CENTRE_X] += hardening * slip_x
            part[at.CENTRE_Y] += hardening * slip_y
        dx, dy = part[at.CENTRE_X] - inner[at.CENTRE_X], part[at.CENTRE_Y] - inner[at.CENTRE_Y]
        radius = minimum(radius, tables.parts[j, at.RADIUS] - sqrt(dx * dx + dy * dy))
    hinge[at.RECOVERED_X] = where(flowing > 0.0, x, 0.0)
    hinge[at.RECOVERED_Y] = where(flowing > 0.0, y, 0.0)
    hinge[at.INNER_X] = where(lanes, inner[at.CENTRE_X], hinge[at.INNER_X])
    hinge[at.INNER_Y] = where(lanes, inner[at.CENTRE_Y], hinge[at.INNER_Y])
    hinge[at.INNER_RADIUS] = where(lanes, radius, hinge[at.INNER_RADIUS])


@inlined
def _in_parts(hinge: Rows, parts: Rows, tables: HingeTables, index: int) -> tuple[Vector, Vector]:
    """The energy that a hinge's parts hold, and the sum of their flows."""
    stored = amounts = splat(0.0)
    for j in range(tables.hinges[index, at.FIRST_PART], tables.hinges[index, at.STOP_PART]):
        part = parts + at.PART_ROWS * j
        amount = part[at.AMOUNT]
        amounts += amount
        if tables.parts[j, at.RECOVERS]:
            force = hinge[at.FORCE_X] * part[at.NORMAL_X] + hinge[at.FORCE_Y] * part[at.NORMAL_Y]
            stored += amount * (force - 0.5 * tables.parts[j, at.HARDENING] * amount)
        else:
            # With one port, both are the shift of the centre.
            x = part[at.CENTRE_X] - tables.parts[j, at.FIRST_X]
            y = part[at.CENTRE_Y] - tables.parts[j, at.FIRST_Y]
            share = 0.25 * tables.hinges[index, at.PORTS]
            stored += share * tables.parts[j, at.PART_COMPLIANCE] * (x * x + y * y)
    return stored, amounts


@inlined
def _log(parts: Rows, tables: HingeTables, index: int, step: Vector) -> None:
    entry = rows_of(tables.log) + tables.logged[0] * tables.log.shape[1]
    entry[0], entry[1] = step, splat(index)
    for j in range(tables.hinges[index, at.FIRST_PART], tables.hinges[index, at.STOP_PART]):
        entry, part = entry + 2, parts + at.PART_ROWS * j
        entry[0] = part[at.AMOUNT] * part[at.NORMAL_X]
        entry[1] = part[at.AMOUNT] * part[at.NORMAL_Y]
    tables.logged[0] += 1
