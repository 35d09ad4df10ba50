"""The transpose of the step, which takes the slopes of some peaks one step back in time.

Each lane has one peak, and all lanes share the motion: its tangents are plain numbers. In the
coordinates used, S is the identity. With T the branches' slopes and W their weights, a step
solves with I + Bᵀ·T·W·B, for the forces of the branches that act (Woodbury's identity).

The ports of the hinges that flow join those equations, with minus their flow as the force. A block
keeps the slopes by each part's amount. Those by the ports' amounts follow from two running sums.
"""

from collections.abc import Callable
from typing import NamedTuple

from dashpot._base.arrays import Array
from dashpot._solve.history import layout as at
from dashpot._solve.history.kernel.lanes import (
    Integers,
    Rows,
    Vector,
    compile_entry,
    inlined,
    numbers_of,
    rows_of,
    splat,
)
from dashpot._solve.history.kernel.matrices import Panels, apply, push_frame, weighted_sum
from dashpot._solve.history.layout import LANES

# The parts of a block, in its array [part, row, lane].
U, V, FORCE, BY_FLOW, BY_COMPLIANCE, BY_SPRING, BY_DASHPOT, ADDED = range(8)
# The velocity along the branches is a state of its own, which saves a product with B.
_FLOW, _BRANCH_V, _MULTIPLIER, _ALONG, _SPARE, ONES = range(8, 14)
# The peaks' own slopes by the ports' amounts, the running sums, and from `PARTS` on each part.
PLASTIC, _SUMS, _BY_FLOW, PARTS = range(14, 18)
# The matrices in the panels, after Bᵀ of the branches that act: B of those that only follow the
# frame, the linear devices' rows, h·K + 2·C, and 2·h·K.
_FOLLOWING, _LINEAR_ROWS, _RESISTANCE, _STIFFNESS = range(1, 5)
# The parts of the tape [step, part, branch], and then of the branches' constants [part, branch].
_TAPED_FORCE, _SLOPE, _GIVE, _WEIGHT = range(4)
_SPRING_RATE, _SLIDER, _LEAST_SLOPE = range(3)
# Columns of the table of flows.
_STEP, _PORT, _OFFSET = range(3)


class Flows(NamedTuple):
    """The hinges that flow in some steps, as `PackedHinges.tangents` gives them.

    `rows` has a row for each port: its loads, and minus its row of the hinges' stiffness.
    `lagged` has its loads with their lag. `coupling` is the matrix of the branches that act and
    then the ports, as `_factor` takes it. `rate` is two over the step.
    """

    table: Integers
    tangents: Array
    rows: Array
    lagged: Array
    coupling: Array
    rate: float


@inlined
def _gather(flows: Flows, first: int, count: int, acting: int, matrix: Array) -> None:
    """Put the equations of these flows after those of the branches."""
    for side in range(len(matrix)):
        for j in range(acting + count):
            entry = first + j - acting
            column = j if j < acting else acting + flows.table[entry, _PORT]
            source, target = flows.coupling[side, column, acting:], matrix[side, j, acting:]
            for i in range(max(j - acting, 0), count):
                target[i] = source[flows.table[first + i, _PORT]]
            if j >= acting:
                matrix[side, j, j] -= flows.rate * flows.tangents[entry, 0, 0]
                if flows.table[entry, _OFFSET] > 0:
                    matrix[side, j, j + 1] -= flows.rate * flows.tangents[entry, 0, 1]


@inlined
def _load_flows(
    block: Rows, rows: int, dofs: int, flows: Flows, first: int, count: int, load: Rows
) -> None:
    """The right-hand sides of their equations."""
    sums, width, parts = block + _SUMS * rows, flows.rows.shape[1], flows.tangents.shape[1] // 2
    weights, multiplier = numbers_of(flows.rows), block + _MULTIPLIER * rows
    for i in range(count):
        port, offset = flows.table[first + i, _PORT], flows.table[first + i, _OFFSET]
        by_parts = splat(0.0)
        for j in range(parts):
            part = block + (PARTS + j) * rows + port
            by_parts += flows.tangents[first + i, 1 + j, 0] * part[0]
            by_parts += flows.tangents[first + i, 1 + j, 1] * part[offset]
        block[_BY_FLOW * rows + i] = -by_parts
        later = weighted_sum(sums, 1, weights, port * width, 1, width)
        now = weighted_sum(multiplier, 1, numbers_of(flows.lagged), port * dofs, 1, dofs)
        load[i] = by_parts + block[PLASTIC * rows + port] + later + now


@inlined
def _undo_flows(
    block: Rows, rows: int, dofs: int, flows: Flows, first: int, count: int, solved: Rows
) -> None:
    """`solved` is the solution of their equations, and is overwritten."""
    by_flow, parts = block + _BY_FLOW * rows, flows.tangents.shape[1] // 2
    for i in range(count):
        port, offset = flows.table[first + i, _PORT], flows.table[first + i, _OFFSET]
        force, tangent = solved[i], flows.tangents[first + i, 0]
        by_flow[i] -= flows.rate * (tangent[0] * force + tangent[1] * solved[i + offset])
        block[_SUMS * rows + dofs + port] -= flows.rate * force
        for dof in range(dofs):
            pushed = flows.rows[port, dof] * force
            block[_MULTIPLIER * rows + dof] -= pushed
            block[U * rows + dof] -= 2.0 * pushed
    for j in range(parts):
        part = block + (PARTS + j) * rows
        for i in range(count):
            solved[i] = part[flows.table[first + i, _PORT]] + by_flow[i]
        for i in range(count):
            port, offset = flows.table[first + i, _PORT], flows.table[first + i, _OFFSET]
            forgotten = flows.tangents[first + i, 1 + parts + j]
            part[port] -= forgotten[0] * solved[i] + forgotten[1] * solved[i + offset]


@inlined
def _factor(coupling: Array, size: int, factors: Array, pivots: Array) -> None:
    """L·D·U of `coupling` plus the diagonal in pivots[0], which becomes D.

    The matrices are [side, column, row]: the lower triangle and, unless it is the same, the upper
    one transposed. Here the lanes hold neighbouring rows.
    """
    sides, height = len(factors), factors.shape[2] // LANES
    for j in range(size):
        for side in range(sides):
            source, target = rows_of(coupling[side]), rows_of(factors[side])
            pivot = pivots[0, j] + coupling[0, j, j]
            for k in range(j):
                pivots[1, k] = factors[sides - 1 - side, k, j] * pivots[0, k]
                pivot -= pivots[1, k] * factors[side, k, j]
            inverse, weights = 1.0 / pivot, numbers_of(pivots[1])
            for rows in range(j // LANES, (size + LANES - 1) // LANES):
                known = weighted_sum(target + rows, height, weights, 0, 1, j)
                target[j * height + rows] = (source[j * height + rows] - known) * inverse
        pivots[0, j] = pivot


@inlined
def _solve(size: int, factors: Array, pivots: Array, load: Rows) -> None:
    width, lower, upper = factors.shape[2], numbers_of(factors[0]), numbers_of(factors[-1])
    for i in range(size):
        load[i] -= weighted_sum(load, 1, lower, i, width, i)
    for i in range(size - 1, -1, -1):
        later = weighted_sum(load + (i + 1), 1, upper, i * width + i + 1, 1, size - 1 - i)
        load[i] = load[i] * (1.0 / pivots[0, i]) - later


@inlined
def _set_multiplier(
    block: Rows,
    rows: int,
    tape: Array,
    panels: Panels,
    solver: tuple[Array, Array],
    flowing: tuple[Flows, int, int],
) -> None:
    """The multiplier of the equation of motion, and its motion along the branches."""
    force, flow, branch_v = block + FORCE * rows, block + _FLOW * rows, block + _BRANCH_V * rows
    multiplier, along = block + _MULTIPLIER * rows, block + _ALONG * rows
    load, ones, (flows, first, count) = block + _SPARE * rows, block + ONES * rows, flowing
    dofs, acting = panels[0][4 * at.FROM_PORTS], panels[0][4 * at.FROM_PORTS + 2]
    for i in range(dofs):
        multiplier[i] = block[V * rows + i] + 0.5 * block[U * rows + i]
    for i in range(acting):
        force[i] -= tape[_GIVE, i] * flow[i]
        load[i] = -(flow[i] + branch_v[i] + tape[_SLOPE, i] * force[i])
    push_frame(panels, load, ones, multiplier, along)
    for i in range(acting):
        load[i] = along[i]
    _load_flows(block, rows, dofs, flows, first, count, load + acting)
    _solve(acting + count, solver[0], solver[1], load)
    _undo_flows(block, rows, dofs, flows, first, count, load + acting)
    push_frame(panels, load, ones, multiplier, along)
    apply(panels, _FOLLOWING, multiplier, along + acting)
    for i in range(dofs if len(flows.rows) else 0):
        block[_SUMS * rows + i] += 2.0 * multiplier[i]


@inlined
def _undo_branches(block: Rows, rows: int, tape: Array, before: Array, constants: Array) -> Vector:
    force, flow, branch_v = block + FORCE * rows, block + _FLOW * rows, block + _BRANCH_V * rows
    added = splat(0.0)
    for i in range(tape.shape[1]):
        now, slope, give = tape[_TAPED_FORCE, i], tape[_SLOPE, i], tape[_GIVE, i]
        along = block[_ALONG * rows + i]
        on_force = force[i] - tape[_WEIGHT, i] * along
        lead, by_flow = flow[i] + slope * on_force, on_force * ((1.0 - slope * give) * now)
        block[BY_FLOW * rows + i] += by_flow
        block[BY_COMPLIANCE * rows + i] -= lead * (give * (now - before[_TAPED_FORCE, i]))
        added += abs(by_flow)
        on_velocity = give / constants[_SPRING_RATE, i] if give > 0.0 else 1.0
        branch_v[i] += on_velocity * lead
        flow[i] = (1.0 - constants[_SLIDER, i]) * (1.0 - on_velocity) * lead
        force[i] = give * lead - (2.0 - tape[_WEIGHT, i]) * along
    return added


@inlined
def _undo_frame(block: Rows, rows: int, forces: Array, panels: Panels, diagonals: Array) -> Vector:
    """`forces` is [(spring, dashpot), linear device], summed over the two ends of the step."""
    multiplier, along = block + _MULTIPLIER * rows, block + _ALONG * rows
    spare = block + _SPARE * rows
    added = splat(0.0)
    apply(panels, _LINEAR_ROWS, multiplier, along)
    for i in range(forces.shape[1]):
        block[BY_SPRING * rows + i] -= along[i] * forces[0, i]
        block[BY_DASHPOT * rows + i] -= along[i] * forces[1, i]
        added += abs(along[i]) * (abs(forces[0, i]) + abs(forces[1, i]))
    # Either the diagonals or the full matrices are empty.
    apply(panels, _RESISTANCE, multiplier, along)
    apply(panels, _STIFFNESS, multiplier, spare)
    for i in range(diagonals.shape[1]):
        along[i], spare[i] = diagonals[0, i] * multiplier[i], diagonals[1, i] * multiplier[i]
    for i in range(panels[0][4 * at.FROM_PORTS]):
        block[V * rows + i] += block[U * rows + i] - along[i]
        block[U * rows + i] -= spare[i]
    return added


def _entry(sources: str) -> Callable[..., None]:
    def go_back(
        blocks: Array,
        tape: Array,
        linear_forces: Array,
        constants: Array,
        panel_table: Integers,
        weights: Array,
        diagonals: Array,
        coupling: Array,
        factors: Array,
        pivots: Array,
        flows: Flows,
        first: int,
        stop: int,
    ) -> None:
        """Undo the steps from `first` down to the one after `stop`. U holds the step times ū."""
        _ = sources
        panels, rows = (numbers_of(panel_table), numbers_of(weights)), blocks.shape[2]
        acting, entry = panel_table[at.FROM_PORTS, 2], len(flows.table)
        for step in range(first, stop, -1):
            now, count = tape[step], 0
            while entry and flows.table[entry - 1, _STEP] == step:
                entry, count = entry - 1, count + 1
                pivots[0, acting + count - 1] = 0.0
            for i in range(acting):
                pivots[0, i] = 1.0 / (now[_SLOPE, i] * now[_WEIGHT, i] + constants[_LEAST_SLOPE, i])
            _gather(flows, entry, count, acting, coupling)
            _factor(coupling, acting + count, factors, pivots)
            for index in range(len(blocks)):
                block = rows_of(blocks) + index * blocks.shape[1] * rows
                _set_multiplier(block, rows, now, panels, (factors, pivots), (flows, entry, count))
                added = _undo_branches(block, rows, now, tape[step - 1], constants)
                added += _undo_frame(block, rows, linear_forces[step], panels, diagonals)
                block[ADDED * rows] += added

    return go_back


go_back = compile_entry(_entry)
