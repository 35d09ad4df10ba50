"""Products and solves with the kernel's three kinds of matrix.

- A band matrix, from the tridiagonal to the full one, has its entries in each lane. Entry (i, j)
  is at row_start(i) + j. Factors are LU without pivoting: the mass dominates the matrices, and
  active control makes them unsymmetric.
- A table of rows holds the sparse rows of B or H, which all lanes share. It points into the
  block's `weights`.
- Panels hold the dense matrices of a modal system, which all lanes share.

Vectors have a zero before their first entry and after their last.
"""

from typing import TypeAlias

from dashpot._solve.history import layout as at
from dashpot._solve.history.kernel.lanes import (
    Block,
    Integers,
    Numbers,
    Rows,
    Vector,
    inlined,
    numbers_of,
    splat,
)
from dashpot._solve.history.layout import FROM_PORTS, PANEL

Panels: TypeAlias = tuple[Numbers, Numbers]
"""Four numbers for each matrix, and the weights of all of them.

The numbers are its count of rows, the first and the stop of its columns that are not zero, and
where its weights start. These are [panel, column, row of the panel].
"""


@inlined
def row_start(i: int, size: int, band: int) -> int:
    return band + i * min(2 * band, size)


@inlined
def copy(source: Rows, target: Rows, count: int) -> None:
    for i in range(count):
        target[i] = source[i]


@inlined
def clear(rows: Rows, count: int) -> None:
    for i in range(count):
        rows[i] = splat(0.0)


@inlined
def multiply(matrix: Rows, size: int, band: int, vector: Rows, product: Rows) -> None:
    if band == 0:
        for i in range(size):
            product[i] = matrix[i] * vector[i]
        return
    if band == 1 and size > 1:
        below, here = vector[-1], vector[0]
        for i in range(size):
            row, above = matrix + 3 * i, vector[i + 1]
            product[i] = row[0] * below + row[1] * here + row[2] * above
            below, here = here, above
        return
    for i in range(size):
        row = matrix + row_start(i, size, band)
        product[i] = dot(row, vector, max(i - band, 0), min(i + band + 1, size))


@inlined
def dot(first: Rows, second: Rows, start: int, stop: int) -> Rows:
    # Two sums, so that an addition need not wait for the one before it.
    even = odd = splat(0.0)
    j = start
    while j + 1 < stop:
        even += first[j] * second[j]
        odd += first[j + 1] * second[j + 1]
        j += 2
    if j < stop:
        even += first[j] * second[j]
    return even + odd


@inlined
def weighted_sum(
    vectors: Rows, stride: int, weights: Numbers, first: int, gap: int, count: int
) -> Vector:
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
def factor(matrix: Rows, size: int, band: int) -> None:
    """Overwrite with L below the diagonal, 1/pivot on it, and U/pivot above it."""
    if band == 1 and size > 1:
        inverse = upper = splat(0.0)
        for i in range(size):
            row = matrix + 3 * i
            lower = row[0]
            row[0] = lower * inverse
            inverse = 1.0 / (row[1] - lower * upper * inverse)
            upper = row[2]
            row[1] = inverse
            row[2] = upper * inverse
        return
    for k in range(size):
        pivot_row = matrix + row_start(k, size, band)
        inverse = 1.0 / pivot_row[k]
        pivot_row[k] = inverse
        stop = min(k + band + 1, size)
        for i in range(k + 1, stop):
            row = matrix + row_start(i, size, band)
            multiplier = row[k] * inverse
            row[k] = multiplier
            for j in range(k + 1, stop):
                row[j] -= multiplier * pivot_row[j]
        for j in range(k + 1, stop):
            pivot_row[j] *= inverse


@inlined
def solve(factors: Rows, size: int, band: int, load: Rows, solution: Rows) -> None:
    if band == 1 and size > 1:
        carry = splat(0.0)
        for i in range(size):
            carry = load[i] - factors[3 * i] * carry
            solution[i] = carry * factors[3 * i + 1]
        carry = splat(0.0)
        for i in range(size - 1, -1, -1):
            carry = solution[i] - factors[3 * i + 2] * carry
            solution[i] = carry
        return
    for i in range(size):
        row = factors + row_start(i, size, band)
        solution[i] = load[i] - dot(row, solution, max(i - band, 0), i)
    for i in range(size - 1, -1, -1):
        row = factors + row_start(i, size, band)
        solution[i] = solution[i] * row[i] - dot(row, solution, i + 1, min(i + band + 1, size))


@inlined
def invert(factors: Rows, size: int, band: int, inverse: Rows, spare: Rows) -> None:
    """Store the whole inverse, row after row."""
    for column in range(size):
        for i in range(size):
            spare[i] = splat(1.0 if i == column else 0.0)
        solve(factors, size, band, spare, spare)
        for i in range(size):
            inverse[i * size + column] = spare[i]


@inlined
def times_inverse(inverse: Rows, size: int, load: Rows, solution: Rows) -> None:
    """Four rows at a time, which share each entry of the load. There must be four or more."""
    for first in range(0, size, 4):
        i = min(first, size - 4)
        row = inverse + i * size
        a = b = c = d = splat(0.0)
        for j in range(size):
            entry = load[j]
            a += row[j] * entry
            b += row[size + j] * entry
            c += row[2 * size + j] * entry
            d += row[3 * size + j] * entry
        solution[i], solution[i + 1], solution[i + 2], solution[i + 3] = a, b, c, d


@inlined
def along(block: Block, table: Integers, index: int, vector: Rows) -> Vector:
    """One row of the table times the vector."""
    first, stop, weights = table[index, at.FIRST], table[index, at.STOP], numbers_of(block.weights)
    if first == stop:
        return vector[table[index, at.HEAD]] - vector[table[index, at.FOOT]]
    start, total = table[index, at.WEIGHTS], splat(0.0)
    for dof in range(first, stop):
        total += weights[start + dof] * vector[dof]
    return total


@inlined
def push(block: Block, table: Integers, index: int, forces: Rows, force: Vector) -> None:
    """Add a force that acts along one row of the table."""
    first, stop, weights = table[index, at.FIRST], table[index, at.STOP], numbers_of(block.weights)
    if first == stop:
        forces[table[index, at.HEAD]] += force
        if table[index, at.FOOT] >= 0:
            forces[table[index, at.FOOT]] -= force
    start = table[index, at.WEIGHTS]
    for dof in range(first, stop):
        forces[dof] += weights[start + dof] * force


@inlined
def ground_force(block: Block, dof: int, x: Vector, y: Vector) -> Vector:
    """The load on one degree of freedom from these accelerations of the ground."""
    force = block.ground_load[dof] * x
    if block.components > 1:
        force += block.ground_load[block.dofs + dof] * y
    return force


@inlined
def _sums(weights: Numbers, k: int, vector: Rows, first: int, stop: int) -> tuple[Vector, ...]:
    """The panel whose weights start at `k`, times the vector."""
    a = b = c = d = e = f = splat(0.0)
    for column in range(first, stop):
        entry = vector[column]
        a += weights[k] * entry
        b += weights[k + 1] * entry
        c += weights[k + 2] * entry
        d += weights[k + 3] * entry
        e += weights[k + 4] * entry
        f += weights[k + 5] * entry
        k += PANEL
    return a, b, c, d, e, f


@inlined
def _add_transposed(weights: Numbers, k: int, vector: Rows, product: Rows, columns: int) -> None:
    a, b, c, d, e, f = vector[0], vector[1], vector[2], vector[3], vector[4], vector[5]
    for column in range(columns):
        total = product[column] + weights[k] * a + weights[k + 1] * b + weights[k + 2] * c
        product[column] = total + weights[k + 3] * d + weights[k + 4] * e + weights[k + 5] * f
        k += PANEL


@inlined
def apply_panel(panels: Panels, matrix: int, row: int, vector: Rows, sums: Rows) -> None:
    """The panel that starts at this row, times the vector. Rows past the matrix give zeros."""
    table, weights = panels
    first, stop = table[4 * matrix + 1], table[4 * matrix + 2]
    k = table[4 * matrix + 3] + row * (stop - first)
    sums[0], sums[1], sums[2], sums[3], sums[4], sums[5] = _sums(weights, k, vector, first, stop)


@inlined
def apply(panels: Panels, matrix: int, vector: Rows, product: Rows) -> None:
    """The last panel is written whole."""
    for row in range(0, panels[0][4 * matrix], PANEL):
        apply_panel(panels, matrix, row, vector, product + row)


@inlined
def push_frame(panels: Panels, force: Rows, inverse: Rows, change: Rows, at_ports: Rows) -> None:
    """Subtract S⁻¹·Bᵀ·force from `change`, and set `at_ports` to B·change. `inverse` is 1/S.

    Each panel of Bᵀ serves both products while it is in the cache. Whole panels are written.
    """
    table, weights = panels
    ports, k = table[4 * FROM_PORTS + 2], table[4 * FROM_PORTS + 3]
    clear(at_ports, ports)
    for row in range(0, table[4 * FROM_PORTS], PANEL):
        a, b, c, d, e, f = _sums(weights, k, force, 0, ports)
        x, by = change + row, inverse + row
        x[0], x[1], x[2] = x[0] - a * by[0], x[1] - b * by[1], x[2] - c * by[2]
        x[3], x[4], x[5] = x[3] - d * by[3], x[4] - e * by[4], x[5] - f * by[5]
        _add_transposed(weights, k, x, at_ports, ports)
        k += PANEL * ports


@inlined
def to_ports(panels: Panels, vector: Rows, at_ports: Rows) -> None:
    """B times a vector, which must be finite to the end of its last panel."""
    table, weights = panels
    ports, k = table[4 * FROM_PORTS + 2], table[4 * FROM_PORTS + 3]
    clear(at_ports, ports)
    for row in range(0, table[4 * FROM_PORTS], PANEL):
        _add_transposed(weights, k + row * ports, vector + row, at_ports, ports)
