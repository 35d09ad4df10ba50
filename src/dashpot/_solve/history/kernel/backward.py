"""The transpose of the step, which takes the slopes of some peaks one step back in time.

Each lane has one peak, and all lanes share the motion: its tangents are plain numbers. In the
coordinates used, S is the identity. With T the branches' slopes and W their weights, a step
solves with I + Bᵀ·T·W·B, for the forces of the branches that act (Woodbury's identity).
"""

from collections.abc import Callable

from dashpot._base.arrays import Array
from dashpot._solve.history import layout as at
from dashpot._solve.history.kernel.lanes import (
    Integers,
    Numbers,
    Rows,
    Vector,
    called,
    compile_entry,
    inlined,
    numbers_of,
    rows_of,
    splat,
)
from dashpot._solve.history.kernel.matrices import Panels, apply, push_frame
from dashpot._solve.history.layout import LANES

# The parts of a block, in its array [part, row, lane].
U, V, FORCE, BY_FLOW, BY_COMPLIANCE, BY_SPRING, BY_DASHPOT, ADDED = range(8)
# The velocity along the branches is a state of its own, which saves a product with B.
_FLOW, _BRANCH_V, _MULTIPLIER, _ALONG, _SPARE, ONES, PARTS = range(8, 15)
# The matrices in the panels, after Bᵀ of the branches that act: B of those that only follow the
# frame, the linear devices' rows, h·K + 2·C, and 2·h·K.
_FOLLOWING, _LINEAR_ROWS, _RESISTANCE, _STIFFNESS = range(1, 5)
# The parts of the tape [step, part, branch], and then of the branches' constants [part, branch].
_TAPED_FORCE, _SLOPE, _GIVE, _WEIGHT = range(4)
_SPRING_RATE, _SLIDER, _LEAST_SLOPE = range(3)


@called
def _sum(vectors: Rows, stride: int, weights: Numbers, first: int, gap: int, count: int) -> Vector:
    """Σ vectors[k·stride]·weights[first + k·gap]. Four sums hide the delay of each addition."""
    a = b = c = d = splat(0.0)
    for _ in range(count // 4):
        a += vectors[0] * weights[first]
        b += vectors[stride] * weights[first + gap]
        c += vectors[2 * stride] * weights[first + 2 * gap]
        d += vectors[3 * stride] * weights[first + 3 * gap]
        vectors, first = vectors + 4 * stride, first + 4 * gap
    for k in range(count % 4):
        a += vectors[k * stride] * weights[first + k * gap]
    return (a + b) + (c + d)


@inlined
def _factor(coupling: Array, factors: Array, pivots: Array) -> None:
    """L·D·Lᵀ of `coupling` plus the diagonal in pivots[0], which becomes D.

    The matrices are [column, row], and here the lanes hold neighbouring rows.
    """
    size, width = factors.shape
    source, target, height = rows_of(coupling), rows_of(factors), width // LANES
    for j in range(size):
        pivot = pivots[0, j] + coupling[j, j]
        for k in range(j):
            pivots[1, k] = factors[k, j] * pivots[0, k]
            pivot -= pivots[1, k] * factors[k, j]
        pivots[0, j], inverse = pivot, 1.0 / pivot
        for rows in range(j // LANES, height):
            known = _sum(target + rows, height, numbers_of(pivots), pivots.shape[1], 1, j)
            target[j * height + rows] = (source[j * height + rows] - known) * inverse


@inlined
def _solve(factors: Array, pivots: Array, load: Rows) -> None:
    (size, width), entries = factors.shape, numbers_of(factors)
    for i in range(size):
        load[i] -= _sum(load, 1, entries, i, width, i)
    for i in range(size - 1, -1, -1):
        later = _sum(load + (i + 1), 1, entries, i * width + i + 1, 1, size - 1 - i)
        load[i] = load[i] * (1.0 / pivots[0, i]) - later


@inlined
def _set_multiplier(
    block: Rows, rows: int, dofs: int, tape: Array, panels: Panels, solver: tuple[Array, Array]
) -> None:
    """The multiplier of the equation of motion, and its motion along the branches."""
    force, flow, branch_v = block + FORCE * rows, block + _FLOW * rows, block + _BRANCH_V * rows
    multiplier, along = block + _MULTIPLIER * rows, block + _ALONG * rows
    load, ones, acting = block + _SPARE * rows, block + ONES * rows, len(solver[0])
    for i in range(dofs):
        multiplier[i] = block[V * rows + i] + 0.5 * block[U * rows + i]
    for i in range(acting):
        force[i] -= tape[_GIVE, i] * flow[i]
        load[i] = -(flow[i] + branch_v[i] + tape[_SLOPE, i] * force[i])
    push_frame(panels, load, ones, multiplier, along)
    for i in range(acting):
        load[i] = along[i]
    _solve(solver[0], solver[1], load)
    push_frame(panels, load, ones, multiplier, along)
    apply(panels, _FOLLOWING, multiplier, along + acting)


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
        first: int,
        stop: int,
    ) -> None:
        """Undo the steps from `first` down to the one after `stop`. U holds the step times ū."""
        _ = sources
        panels, rows = (numbers_of(panel_table), numbers_of(weights)), blocks.shape[2]
        for step in range(first, stop, -1):
            now = tape[step]
            for i in range(len(factors)):
                pivots[0, i] = 1.0 / (now[_SLOPE, i] * now[_WEIGHT, i] + constants[_LEAST_SLOPE, i])
            _factor(coupling, factors, pivots)
            for index in range(len(blocks)):
                block = rows_of(blocks) + index * PARTS * rows
                dofs = panel_table[at.FROM_PORTS, 0]
                _set_multiplier(block, rows, dofs, now, panels, (factors, pivots))
                added = _undo_branches(block, rows, now, tape[step - 1], constants)
                added += _undo_frame(block, rows, linear_forces[step], panels, diagonals)
                block[ADDED * rows] += added

    return go_back


go_back = compile_entry(_entry)
