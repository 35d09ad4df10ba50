"""Dense matrices that all lanes share, times a vector."""

from typing import TypeAlias

from dashpot._solve.history.kernel.lanes import Numbers, Rows, Vector, called, inlined, splat
from dashpot._solve.history.layout import FROM_PORTS, PANEL

Panels: TypeAlias = tuple[Numbers, Numbers]
"""Four numbers for each matrix, and the weights of all of them.

The numbers are its count of rows, the first and the stop of its columns that are not zero, and
where its weights start. These are [panel, column, row of the panel].
"""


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


@called
def apply(panels: Panels, matrix: int, vector: Rows, product: Rows) -> None:
    """The last panel is written whole, with zeros past the matrix's rows."""
    table, weights = panels
    count, first, stop = table[4 * matrix], table[4 * matrix + 1], table[4 * matrix + 2]
    for row in range(0, count, PANEL):
        k, sums = table[4 * matrix + 3] + row * (stop - first), product + row
        sums[0], sums[1], sums[2], sums[3], sums[4], sums[5] = _sums(
            weights, k, vector, first, stop
        )


@called
def push_frame(panels: Panels, force: Rows, inverse: Rows, change: Rows, at_ports: Rows) -> None:
    """Subtract S⁻¹·Bᵀ·force from `change`, and set `at_ports` to B·change. `inverse` is 1/S.

    Each panel of Bᵀ serves both products while it is in the cache. Whole panels are written.
    """
    table, weights = panels
    ports, k = table[4 * FROM_PORTS + 2], table[4 * FROM_PORTS + 3]
    for port in range(ports):
        at_ports[port] = splat(0.0)
    for row in range(0, table[4 * FROM_PORTS], PANEL):
        a, b, c, d, e, f = _sums(weights, k, force, 0, ports)
        own, by = change + row, inverse + row
        own[0], own[1], own[2] = own[0] - a * by[0], own[1] - b * by[1], own[2] - c * by[2]
        own[3], own[4], own[5] = own[3] - d * by[3], own[4] - e * by[4], own[5] - f * by[5]
        _add_transposed(weights, k, own, at_ports, ports)
        k += PANEL * ports


@called
def to_ports(panels: Panels, vector: Rows, at_ports: Rows) -> None:
    """B times a vector, which must be finite to the end of its last panel."""
    table, weights = panels
    ports, k = table[4 * FROM_PORTS + 2], table[4 * FROM_PORTS + 3]
    for port in range(ports):
        at_ports[port] = splat(0.0)
    for row in range(0, table[4 * FROM_PORTS], PANEL):
        _add_transposed(weights, k + row * ports, vector + row, at_ports, ports)
