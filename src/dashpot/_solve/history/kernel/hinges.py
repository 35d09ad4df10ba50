"""The hinges' part of a modal step: their plastic amounts, with the frame held where it is.

A step is the minimum of a convex function. It is found by turns: the frame and its devices for the
plastic amounts, and then each hinge for all the rest (Gauss-Seidel). Where that is slow, as when
all hinges round a joint flow, the turns gain momentum (O'Donoghue and Candès 2015).

Only hinges that are awake take turns. A hinge wakes near its surface, and sleeps once it is at
rest. The lanes share the list of these hinges, but one that sleeps in a lane adds exact zeros to
it, and every sum keeps the order of the ports. So no lane depends on another.
"""

from typing import TypeAlias

from dashpot._solve.history import layout as at
from dashpot._solve.history.kernel.lanes import (
    Block,
    Mask,
    Numbers,
    Rows,
    Vector,
    any_lane,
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
from dashpot._solve.history.kernel.matrices import apply_panel, clear, weighted_sum

# The turns end when no hinge has moved by this share of its yield force.
_TOLERANCE = 1e-4
_ROUNDOFF = 1e-13
# Before the turns, a hinge wakes within this share of its yield force from its surface.
MARGIN = 0.01
# On a circle, a move of this share of the yield force is as good as straight.
_STRAIGHT = 3e-3
# Newton's iterations on a circle, before and after a bisection.
_CIRCLE_ITERATIONS = 10
# That halves a range of so many times the forces at hand, until rounding ends it.
_BRACKET, _HALVINGS = 1e4, 72
_ROUNDING = 1e-9
_FAR, _TINY = 1e100, 1e-100

# On a circle: the stiffness in xx, xy and yy, and a force in x and y.
_Stiffness: TypeAlias = tuple[float, float, float]
_Pair: TypeAlias = tuple[Vector, Vector]


@inlined
def _follow_frame(block: Block) -> None:
    """Move `position` to the end of the step as it stands, and add that move to TRAVEL."""
    energy = splat(0.0)
    for i in range(block.dofs):
        new = block.u[i] + block.clock[at.STEP] * (block.v[i] + 0.5 * block.change[i])
        moved, block.position[i] = new - block.position[i], new
        energy += block.stiffness[i] * moved * moved
    block.clock[at.TRAVEL] += sqrt(energy)


@inlined
def _follow_flow(block: Block) -> None:
    """The same for the plastic amounts, which also change the force at every port."""
    energy = splat(0.0)
    for port in block.awake[1, : block.listed[1]]:
        new = block.plastic[port] + block.flow[port]
        moved, block.plastic_position[port] = new - block.plastic_position[port], new
        energy += block.flow_weights[port] * moved * moved
    block.clock[at.TRAVEL] += sqrt(energy)


@inlined
def _slack(block: Block, index: int) -> Vector:
    """How far a hinge is within its surface, once `hinge_drive` is set."""
    hinge, port = block.hinge + at.HINGE_ROWS * index, block.hinge_table[index, at.PORT]
    drive, held, change = block.hinge_drive, block.held, block.held_change
    x = drive[port] - held[port] - change[port]
    if block.hinge_table[index, at.PORTS] == 1:
        return minimum(x - hinge[at.LOW], hinge[at.HIGH] - x)
    x -= hinge[at.INNER_X]
    y = drive[port + 1] - held[port + 1] - change[port + 1] - hinge[at.INNER_Y]
    return hinge[at.INNER_RADIUS] - sqrt(x * x + y * y)


@inlined
def wake(block: Block, alive: Mask, margin: float) -> Mask:
    """Wake the hinges within a margin of their surfaces. Returns the lanes where any has woken.

    A group is read again only when the frame has travelled far enough to wake one of its hinges.
    Reading it sooner, for another lane, wakes none.
    """
    _follow_frame(block)
    if block.listed[1]:
        _follow_flow(block)
    travel, woken = block.clock[at.TRAVEL], splat(0.0) > 0.0
    panels = numbers_of(block.force_panels), numbers_of(block.force_weights)
    for group in range(len(block.groups) - 1):
        if not any_lane(alive & ~(travel < block.group_due[group])):
            continue
        first, reach = block.groups[group], splat(_FAR)
        forces = block.hinge_drive + block.hinge_table[first, at.PORT]
        apply_panel(panels, 0, at.PANEL * group, block.position, forces)
        for index in range(first, block.groups[group + 1]):
            hinge, constants = block.hinge + at.HINGE_ROWS * index, block.hinge_constants[index]
            slack = _slack(block, index)
            wakes = alive & (hinge[at.AWAKE] <= 0.0) & (slack < margin * constants[at.STRENGTH])
            hinge[at.AWAKE], woken = where(wakes, 1.0, hinge[at.AWAKE]), woken | wakes
            spare = (slack - MARGIN * constants[at.STRENGTH]) * constants[at.TRAVEL_PER_FORCE]
            reach = minimum(reach, where(hinge[at.AWAKE] > 0.0, _FAR, spare))
        block.group_due[group] = travel + reach
    return woken


@inlined
def list_awake(block: Block, alive: Mask) -> None:
    """List the hinges that are awake in any of these lanes, and their ports."""
    hinges = ports = 0
    for index in range(block.hinges):
        # Each is written, and counted or not, since a test would often be mispredicted.
        port = block.hinge_table[index, at.PORT]
        block.awake[0, hinges] = index
        block.awake[1, ports], block.awake[1, ports + 1] = port, port + 1
        awake = any_lane(alive & (block.hinge[at.HINGE_ROWS * index + at.AWAKE] > 0.0))
        hinges, ports = hinges + awake, ports + awake * block.hinge_table[index, at.PORTS]
    # The list ends in a port that never flows, for `_add_effects`.
    for extra in range(3):
        block.awake[1, ports + extra] = block.hinge_ports
    block.listed[0], block.listed[1] = hinges, ports


@inlined
def _add_effects(
    block: Block, n: int, amounts: Rows, total: Rows, size: int, ports: Numbers | None
) -> None:
    """Add the effects of the amounts at four listed ports, from the nth on.

    These are the first `size` effects, or else those on the forces of the first `size` of `ports`.
    """
    weights, width = numbers_of(block.effects), block.effects.shape[1]
    awake = numbers_of(block.awake[1])
    i, j, k, m = awake[n], awake[n + 1], awake[n + 2], awake[n + 3]
    a, b, c, d = amounts[i], amounts[j], amounts[k], amounts[m]
    if any_lane(abs(a) + abs(b) + abs(c) + abs(d) > 0.0):
        i, j, k, m = i * width, j * width, k * width, m * width
        for each in range(size):
            column = each if ports is None else block.dofs + ports[each]
            part = total[column] + weights[i + column] * a + weights[j + column] * b
            total[column] = part + weights[k + column] * c + weights[m + column] * d


@inlined
def effects(block: Block, size: int, total: Rows) -> None:
    """The first `size` of the effects that the step's flow has."""
    clear(total, size)
    for n in range(0, block.listed[1], 4):
        _add_effects(block, n, block.flow, total, size, None)


@inlined
def _force(block: Block, port: int, first: int, stop: int) -> Vector:
    """The force at a port, with the moves of these listed ports, which are not yet in effect."""
    weights, width = numbers_of(block.effects), block.effects.shape[1]
    held_change = block.held_change[port]
    for other in block.awake[1, first:stop]:
        held_change += weights[other * width + block.dofs + port] * block.flow_move[other]
    drive = weighted_sum(block.position, 1, weights, port * width, 1, block.dofs)
    return drive - block.held[port] - held_change


@inlined
def take_turns(block: Block, active: Mask, run: Vector) -> tuple[Mask, Vector]:
    """Put each hinge that is awake on its law. Returns the lanes that have not converged.

    `run` counts the turns since the momentum last pointed uphill, from 0, and is returned too.
    """
    flow, move, last_flow = block.flow, block.flow_move, block.last_flow
    awake, ports = numbers_of(block.awake[1]), block.listed[1]
    _follow_frame(block)
    worst = downhill = splat(0.0)
    # The listed ports whose moves are in effect, and those that have moved. Four act in one pass.
    acted = moved = 0
    for index in block.awake[0, : block.listed[0]]:
        hinge, first = block.hinge + at.HINGE_ROWS * index, block.hinge_table[index, at.PORT]
        lanes, stop = active & (hinge[at.AWAKE] > 0.0), first + block.hinge_table[index, at.PORTS]
        move[first] = move[stop - 1] = splat(0.0)
        if any_lane(lanes):
            # The force that it would have without any flow of its own.
            stiffness = block.effects[first, block.dofs + first]
            x = _force(block, first, acted, moved) + stiffness * flow[first]
            if stop == first + 1:
                _onto_line(block, index, stiffness, x, lanes)
            else:
                second, column = first + 1, block.dofs + first + 1
                both, other = block.effects[first, column], block.effects[second, column]
                x += both * flow[second]
                y = _force(block, second, acted, moved) + both * flow[first] + other * flow[second]
                unsettled = _onto_circle(block, index, (stiffness, both, other), (x, y), lanes)
                worst = where(unsettled, _FAR, worst)
            allowed = _TOLERANCE * block.hinge_constants[index, at.STRENGTH] + _ROUNDOFF * abs(x)
            for port in range(first, stop):
                new = where(lanes, hinge[at.FLOW_X + port - first], flow[port])
                move[port], flow[port] = new - flow[port], new
                force = block.effects[port, block.dofs + port] * move[port]
                downhill += force * (new - last_flow[port])
                worst = maximum(worst, abs(force) - allowed)
        moved += stop - first
        if moved >= acted + 4:
            _add_effects(block, acted, move, block.hinge_load_change, ports, awake)
            acted += 4

    active, run = active & ~(worst <= 0.0), where(downhill > 0.0, run + 1.0, 1.0)
    if any_lane(active):
        if moved > acted:
            _add_effects(block, acted, move, block.hinge_load_change, ports, awake)
        momentum = where(active, maximum(0.0, (run - 2.0) / (run + 1.0)), 0.0)
        for port in block.awake[1, :ports]:
            for now, last in ((flow, last_flow), (block.held_change, block.last_held_change)):
                value = now[port]
                ahead = value + momentum * (value - last[port])
                now[port], last[port] = where(momentum > 0.0, ahead, value), value
    return active, run


@inlined
def _rows_of_hinge(block: Block, index: int) -> tuple[Rows, Rows, int, int]:
    """A hinge's rows, those of all parts, and the first and the stop of its own parts."""
    first, stop = block.hinge_table[index, at.FIRST_PART], block.hinge_table[index, at.STOP_PART]
    return block.hinge + at.HINGE_ROWS * index, block.hinge_part, first, stop


@inlined
def _onto_line(block: Block, index: int, stiffness: float, trial: Vector, lanes: Mask) -> None:
    """Walk along the law, from corner to corner, until force + stiffness·flow = trial."""
    hinge, parts, first, stop = _rows_of_hinge(block, index)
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
            total += where(above | below, block.part_laws[j, at.PART_COMPLIANCE], 0.0)
        hinge[at.LOW] = where(lanes, low, hinge[at.LOW])
        hinge[at.HIGH] = where(lanes, high, hinge[at.HIGH])
        hinge[at.PLIANCY] = where(lanes, total, compliance)
        hinge[at.GAIN] = where(lanes, 1.0 / (1.0 + stiffness * total), hinge[at.GAIN])


@inlined
def _onto_circle(
    block: Block, index: int, stiffness: _Stiffness, trial: _Pair, lanes: Mask
) -> Mask:
    """The same for two ports, by Newton's method. Returns the lanes that have not settled.

    A part's flow is an unknown of its own, since with little hardening the force cannot tell it.
    """
    hinge, parts, first, stop = _rows_of_hinge(block, index)
    (kxx, kxy, kyy), strength = stiffness, block.hinge_constants[index, at.STRENGTH]
    for iteration in range(2 * _CIRCLE_ITERATIONS):
        if iteration == _CIRCLE_ITERATIONS:
            _bisect(block, index, stiffness, trial, lanes)
        x, y = hinge[at.FORCE_X], hinge[at.FORCE_Y]
        flow_x, flow_y = hinge[at.RECOVERED_X], hinge[at.RECOVERED_Y]
        cxx = cxy = cyy = splat(0.0)
        for j in range(first, stop):
            part, compliance = parts + at.PART_ROWS * j, block.part_laws[j, at.PART_COMPLIANCE]
            nx, ny = x - part[at.CENTRE_X], y - part[at.CENTRE_Y]
            radius = block.part_laws[j, at.RADIUS]
            length = sqrt(nx * nx + ny * ny + _TINY)
            part[at.EXCESS] = excess = length - radius
            flows = (excess > 0.0) | (part[at.AMOUNT] > 0.0)
            if any_lane(lanes & flows):
                inverse = 1.0 / length
                nx, ny, along = nx * inverse, ny * inverse, where(flows, compliance, 0.0)
                part[at.NORMAL_X] = where(lanes & flows, nx, part[at.NORMAL_X])
                part[at.NORMAL_Y] = where(lanes & flows, ny, part[at.NORMAL_Y])
                amount = part[at.AMOUNT]
                across = compliance * amount / (compliance * radius + amount + _TINY)
                flow_x, flow_y = flow_x + along * excess * nx, flow_y + along * excess * ny
                cxx += across + (along - across) * nx * nx
                cxy += (along - across) * nx * ny
                cyy += across + (along - across) * ny * ny
        a, b = 1.0 + kxx * cxx + kxy * cxy, kxx * cxy + kxy * cyy
        c, d = kxy * cxx + kyy * cxy, 1.0 + kxy * cxy + kyy * cyy
        left_x = trial[0] - x - kxx * flow_x - kxy * flow_y
        left_y = trial[1] - y - kxy * flow_x - kyy * flow_y
        share = 1.0 / (a * d - b * c)
        dx, dy = share * (d * left_x - b * left_y), share * (a * left_y - c * left_x)
        hinge[at.FORCE_X], hinge[at.FORCE_Y] = where(lanes, x + dx, x), where(lanes, y + dy, y)
        hinge[at.FLOW_X] = where(lanes, flow_x + cxx * dx + cxy * dy, hinge[at.FLOW_X])
        hinge[at.FLOW_Y] = where(lanes, flow_y + cxy * dx + cyy * dy, hinge[at.FLOW_Y])

        moved, error = abs(dx) + abs(dy), splat(0.0)
        for j in range(first, stop):
            part, compliance = parts + at.PART_ROWS * j, block.part_laws[j, at.PART_COMPLIANCE]
            excess, old = part[at.EXCESS], part[at.AMOUNT]
            flows = lanes & ((excess > 0.0) | (old > 0.0))
            error = maximum(error, where(flows, 0.0, excess + moved))
            if any_lane(flows):
                nx, ny = part[at.NORMAL_X], part[at.NORMAL_Y]
                amount = compliance * (excess + nx * dx + ny * dy)
                turn = (nx * dy - ny * dx) / (excess + block.part_laws[j, at.RADIUS])
                part[at.NORMAL_X] = where(flows, nx - turn * ny, nx)
                part[at.NORMAL_Y] = where(flows, ny + turn * nx, ny)
                part[at.AMOUNT] = where(flows, maximum(0.0, amount), old)
                wrong = maximum(-(kxx + kyy) * amount, (_TOLERANCE / _STRAIGHT) * moved)
                error = maximum(error, where(flows, wrong, 0.0))
        lanes = lanes & ~(error <= _TOLERANCE * strength)
        if not any_lane(lanes):
            break
    return lanes


@inlined
def _bisect(block: Block, index: int, stiffness: _Stiffness, trial: _Pair, lanes: Mask) -> None:
    """Find the force where Newton's method cycles, as it can between parts without hardening.

    The unbalanced flow is the slope of a convex function, so its root can be bisected along y,
    with the root along x bisected at each y.
    """
    hinge, parts, first, stop = _rows_of_hinge(block, index)
    bound = _BRACKET * (abs(trial[0]) + abs(trial[1]) + block.hinge_constants[index, at.STRENGTH])
    least = _ROUNDING * (stiffness[0] + stiffness[2])
    kxx, kxy, kyy = stiffness[0] + least, stiffness[1], stiffness[2] + least
    x = y = left_y = splat(0.0)
    move_y = bound
    for _ in range(_HALVINGS):
        x, move_x, move_y = splat(0.0), bound, 0.5 * move_y
        for _ in range(_HALVINGS):
            dx, dy = (x - trial[0]) / (kxx * kyy - kxy**2), (y - trial[1]) / (kxx * kyy - kxy**2)
            left_x = hinge[at.RECOVERED_X] + kyy * dx - kxy * dy
            left_y = hinge[at.RECOVERED_Y] + kxx * dy - kxy * dx
            for j in range(first, stop):
                part, laws = parts + at.PART_ROWS * j, block.part_laws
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
def end_step(block: Block) -> None:
    """Keep the step's flow, which is also the guess for the next step."""
    held, change, flow = block.held, block.held_change, block.flow
    strain = busy = splat(0.0)
    for index in block.awake[0, : block.listed[0]]:
        hinge, first = block.hinge + at.HINGE_ROWS * index, block.hinge_table[index, at.PORT]
        lanes, moved = hinge[at.AWAKE] > 0.0, splat(0.0)
        for port in range(first, first + block.hinge_table[index, at.PORTS]):
            block.plastic[port] += flow[port]
            strain += flow[port] * (held[port] + 0.5 * change[port])
            moved += abs(flow[port])
        x = block.plastic[first]
        if block.hinge_table[index, at.PORTS] == 1:
            _keep_on_line(block, index, lanes)
        else:
            _keep_on_circle(block, index, lanes)
            y = block.plastic[first + 1]
            x = sqrt(x * x + y * y)
        hinge[at.MOST_NEGATIVE] = maximum(hinge[at.MOST_NEGATIVE], -x)
        hinge[at.MOST_POSITIVE] = maximum(hinge[at.MOST_POSITIVE], x)
        hinge[at.FLOW_X] = hinge[at.FLOW_Y] = splat(0.0)
        stored, amounts = _in_parts(block, index)
        strain, hinge[at.IN_PARTS] = strain + (stored - hinge[at.IN_PARTS]), stored
        flows = lanes & (moved + amounts > 0.0)
        hinge[at.AWAKE], busy = where(flows, 1.0, 0.0), where(flows, 1.0, busy)
        due = block.group_due + block.hinge_table[index, at.GROUP]
        due[0] = where(lanes & ~flows, 0.0, due[0])
        if len(block.log) and any_lane(flows):
            _log(block, index, where(flows, block.clock[at.STEPS_DONE], 0.0))
    block.clock[at.BUSY], block.clock[at.HINGE_STRAIN_CHANGE] = busy, strain
    block.clock[at.HINGE_STRAIN] += strain
    if not any_lane(busy > 0.0):
        block.listed[0] = block.listed[1] = 0
    for row in range(block.effects.shape[1]):
        block.hinge_load[row] += block.hinge_load_change[row]


@inlined
def _keep_on_line(block: Block, index: int, lanes: Mask) -> None:
    """Sliders that have slid follow the force, and will stick if it turns back."""
    hinge, parts, first, stop = _rows_of_hinge(block, index)
    force, low, high = hinge[at.FORCE_X], hinge[at.LOW], hinge[at.HIGH]
    for j in range(first, stop):
        part = parts + at.PART_ROWS * j
        bottom, top = part[at.BOTTOM], part[at.TOP]
        above, below = lanes & (force > top), lanes & (force < bottom)
        excess = where(above, force - top, where(below, force - bottom, 0.0))
        part[at.AMOUNT] = block.part_laws[j, at.PART_COMPLIANCE] * abs(excess)
        part[at.NORMAL_X] = with_sign(splat(1.0), excess)
        if not block.part_laws[j, at.RECOVERS]:
            part[at.TOP] = where(above, force, where(below, top + excess, top))
            part[at.BOTTOM] = where(below, force, where(above, bottom + excess, bottom))
            low, high = where(above, force, low), where(below, force, high)
    hinge[at.LOW], hinge[at.HIGH] = low, high


@inlined
def _keep_on_circle(block: Block, index: int, lanes: Mask) -> None:
    """Move the sliders' centres, and find a circle about the first that lies within all."""
    hinge, parts, first, stop = _rows_of_hinge(block, index)
    x, y = hinge[at.RECOVERED_X] - hinge[at.FLOW_X], hinge[at.RECOVERED_Y] - hinge[at.FLOW_Y]
    inner, flowing, radius = parts + at.PART_ROWS * first, splat(0.0), splat(_FAR)
    for j in range(first, stop):
        part = parts + at.PART_ROWS * j
        amount = where(lanes, part[at.AMOUNT], 0.0)
        flowing += amount
        if not block.part_laws[j, at.RECOVERS]:
            slip_x, slip_y = amount * part[at.NORMAL_X], amount * part[at.NORMAL_Y]
            hardening, x, y = block.part_laws[j, at.HARDENING], x + slip_x, y + slip_y
            part[at.CENTRE_X] += hardening * slip_x
            part[at.CENTRE_Y] += hardening * slip_y
        dx, dy = part[at.CENTRE_X] - inner[at.CENTRE_X], part[at.CENTRE_Y] - inner[at.CENTRE_Y]
        radius = minimum(radius, block.part_laws[j, at.RADIUS] - sqrt(dx * dx + dy * dy))
    hinge[at.RECOVERED_X] = where(flowing > 0.0, x, 0.0)
    hinge[at.RECOVERED_Y] = where(flowing > 0.0, y, 0.0)
    hinge[at.INNER_X] = where(lanes, inner[at.CENTRE_X], hinge[at.INNER_X])
    hinge[at.INNER_Y] = where(lanes, inner[at.CENTRE_Y], hinge[at.INNER_Y])
    hinge[at.INNER_RADIUS] = where(lanes, radius, hinge[at.INNER_RADIUS])


@inlined
def _in_parts(block: Block, index: int) -> tuple[Vector, Vector]:
    """The energy that a hinge's parts hold, and the sum of their flows."""
    hinge, parts, first, stop = _rows_of_hinge(block, index)
    stored = amounts = splat(0.0)
    for j in range(first, stop):
        part = parts + at.PART_ROWS * j
        amount = part[at.AMOUNT]
        amounts += amount
        if block.part_laws[j, at.RECOVERS]:
            force = hinge[at.FORCE_X] * part[at.NORMAL_X] + hinge[at.FORCE_Y] * part[at.NORMAL_Y]
            stored += amount * (force - 0.5 * block.part_laws[j, at.HARDENING] * amount)
        else:
            # With one port, both are the shift of the centre.
            x = part[at.CENTRE_X] - block.part_laws[j, at.FIRST_X]
            y = part[at.CENTRE_Y] - block.part_laws[j, at.FIRST_Y]
            share = 0.25 * block.hinge_table[index, at.PORTS]
            stored += share * block.part_laws[j, at.PART_COMPLIANCE] * (x * x + y * y)
    return stored, amounts


@inlined
def _log(block: Block, index: int, step: Vector) -> None:
    _, parts, first, stop = _rows_of_hinge(block, index)
    entry = rows_of(block.log) + block.logged[0] * block.log.shape[1]
    entry[0], entry[1] = step, splat(index)
    for j in range(first, stop):
        entry, part = entry + 2, parts + at.PART_ROWS * j
        entry[0] = part[at.AMOUNT] * part[at.NORMAL_X]
        entry[1] = part[at.AMOUNT] * part[at.NORMAL_Y]
    block.logged[0] += 1
