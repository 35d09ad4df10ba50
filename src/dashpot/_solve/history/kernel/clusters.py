"""The parts of B·S⁻¹·Bᵀ that join strongly coupled ports, and their factors.

A row of the table holds a cluster's first port, its size and where its matrix starts. The matrix
lies row after row, with rows of zeros up to a whole tile. Only its lower triangle is used.
"""

from dashpot._solve.history import layout as at
from dashpot._solve.history.kernel.band import dot
from dashpot._solve.history.kernel.lanes import Mask, Rows, Table, any_lane, inlined, splat, where
from dashpot._solve.history.kernel.rows import Links
from dashpot._solve.history.layout import TILE, Layout, Shape

# A port without slope, such as a slider that slides, gets this share of what the frame offers.
_LEAST_SLOPE = 1e-10


@inlined
def prepare(block: Rows, rows: Layout, clusters: Table, ports: Links, renewed: Mask) -> None:
    """Form the matrices, from 1/S in `factors`. The `renewed` lanes lose their factors."""
    (table, weights), inverse = ports, block + rows.factors
    for cluster in range(len(clusters)):
        first, size = clusters[cluster, 0], clusters[cluster, 1]
        matrix = block + rows.cluster_matrices + clusters[cluster, 2]
        for i in range(size):
            for j in range(i + 1):
                one, other = table[first + i, at.WEIGHTS], table[first + j, at.WEIGHTS]
                total = splat(0.0)
                for dof in range(table[first + i, at.STOP]):
                    total += weights[one + dof] * weights[other + dof] * inverse[dof]
                matrix[i * size + j] = total
            block[rows.port_least_slope + first + i] = _LEAST_SLOPE / matrix[i * size + i]
            block[rows.port_response + first + i] = matrix[i * size + i]
            # No port has this slope, so the next solve factors the cluster.
            factored = block + rows.port_factored + first + i
            factored[0] = where(renewed, -1.0, factored[0])


@inlined
def update(block: Rows, shape: Shape, rows: Layout, clusters: Table, lanes: Mask) -> None:
    """In these lanes, factor the clusters in which a port's slope has changed."""
    compliance = block + rows.port_compliance
    if len(clusters) == shape.devices:
        for port in range(shape.devices):
            slope = where(lanes, block[rows.port_slope + port], block[rows.port_factored + port])
            stiffer = 1.0 + slope * block[rows.cluster_matrices + TILE * port]
            # One division gives both 1/slope and slope/stiffer.
            inverse = 1.0 / (slope * stiffer)
            block[rows.port_factored + port], compliance[port] = slope, stiffer * inverse
            block[rows.cluster_factors + TILE * port] = slope * slope * inverse
        return
    for cluster in range(len(clusters)):
        first, size, start = clusters[cluster, 0], clusters[cluster, 1], clusters[cluster, 2]
        changed = splat(0.0)
        for port in range(first, first + size):
            factored = block + rows.port_factored + port
            slope = where(lanes, block[rows.port_slope + port], factored[0])
            changed += abs(slope - factored[0])
            factored[0], compliance[port] = slope, 1.0 / slope
        if any_lane(~(changed <= 0.0)):
            matrix, factors = block + rows.cluster_matrices, block + rows.cluster_factors
            _factor(
                matrix + start, compliance + first, size, factors + start, block + rows.workspace
            )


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
def solve(
    block: Rows, shape: Shape, rows: Layout, clusters: Table, load: Rows, solution: Rows
) -> None:
    """Solve each cluster as if the others were not there."""
    if len(clusters) == shape.devices:
        for port in range(shape.devices):
            solution[port] = load[port] * block[rows.cluster_factors + TILE * port]
        return
    for cluster in range(len(clusters)):
        first, size = clusters[cluster, 0], clusters[cluster, 1]
        factors = block + rows.cluster_factors + clusters[cluster, 2]
        _forward(factors, size, load + first, solution + first)
        _backward(factors, size, solution + first)


@inlined
def _forward(factors: Rows, size: int, load: Rows, own: Rows) -> None:
    """Solve with L: first the rows that do not fill a tile, which are short."""
    for i in range(size % TILE):
        own[i] = load[i] - dot(factors + i * size, own, 0, i)
    for top in range(size % TILE, size, TILE):
        a, b, c, d = load[top], load[top + 1], load[top + 2], load[top + 3]
        column = factors + top * size
        for k in range(top):
            a -= column[0] * own[k]
            b -= column[size] * own[k]
            c -= column[2 * size] * own[k]
            d -= column[3 * size] * own[k]
            column = column + 1
        b -= column[size] * a
        c = c - column[2 * size] * a - column[2 * size + 1] * b
        d = d - column[3 * size] * a - column[3 * size + 1] * b - column[3 * size + 2] * c
        own[top], own[top + 1], own[top + 2], own[top + 3] = a, b, c, d


@inlined
def _backward(factors: Rows, size: int, own: Rows) -> None:
    """Solve with D·Lᵀ."""
    for i in range(size):
        own[i] *= factors[i * size + i]
    for top in range(size - TILE, -1, -TILE):
        a, b, c, d = own[top], own[top + 1], own[top + 2], own[top + 3]
        for k in range(size - 1, top + TILE - 1, -1):
            row = factors + (k * size + top)
            a -= row[0] * own[k]
            b -= row[1] * own[k]
            c -= row[2] * own[k]
            d -= row[3] * own[k]
        tile = factors + (top * size + top)
        c -= tile[3 * size + 2] * d
        b = b - tile[3 * size + 1] * d - tile[2 * size + 1] * c
        a = a - tile[3 * size] * d - tile[2 * size] * c - tile[size] * b
        own[top], own[top + 1], own[top + 2], own[top + 3] = a, b, c, d
    for i in range(size % TILE - 1, -1, -1):
        for k in range(i + 1, size):
            own[i] -= factors[k * size + i] * own[k]
