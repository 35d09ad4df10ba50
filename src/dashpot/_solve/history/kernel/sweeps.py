"""The ports' forces when one cluster holds all of B·S⁻¹·Bᵀ, without a product with the frame.

Slopes change at every step, but a brace's spring keeps them within bounds. So the factors of
earlier slopes serve, and a few sweeps with them remove the difference. New factors need only one.
"""

from dashpot._solve.history import layout as at
from dashpot._solve.history.kernel import branch as law
from dashpot._solve.history.kernel import clusters as preconditioner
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
from dashpot._solve.history.layout import Layout, Shape

# A port's P is the sum of two forces, and each has the laws' tolerance.
TOLERANCE = law.TOLERANCE / 2
# Old factors are kept while a sweep leaves this share of a lone port's error, and this many sweeps
# are enough. A sweep costs about a sixth of new factors.
_SWEEP_CONTRACTION, _SWEEPS = 0.07, 4


@inlined
def solve(block: Rows, shape: Shape, rows: Layout, clusters: Table, active: Mask) -> None:
    """Put the ports' forces on their tangents. A lane gets new factors only when it needs them."""
    stale = ~_factors_serve(block, shape, rows)
    for sweep in range(_SWEEPS + 1):
        if sweep == _SWEEPS:
            stale = active
        if sweep in (0, _SWEEPS) and any_lane(active & stale):
            preconditioner.update(block, shape, rows, clusters, active & stale)
        active = active & (_sweep(block, shape, rows, clusters, active) > 0.0)
        if not any_lane(active):
            break


@inlined
def _factors_serve(block: Rows, shape: Shape, rows: Layout) -> Mask:
    """The lanes in which each port, taken alone, would cut its error quickly in a sweep."""
    serve = block[rows.port_factored] > 0.0
    for port in range(shape.devices):
        factored, response = block[rows.port_factored + port], block[rows.port_response + port]
        lag = abs(block[rows.port_slope + port] - factored)
        serve = serve & (lag * response <= _SWEEP_CONTRACTION * (1.0 + factored * response))
    return serve


@inlined
def _sweep(block: Rows, shape: Shape, rows: Layout, clusters: Table, active: Mask) -> Vector:
    """Solve on lines of the factored slopes, which cross the tangents at the last answer.

    Returns the most that a force is off its tangent, past tolerance. `port_product` holds the
    change of velocity that the ports would have without any force.
    """
    slope, factored = block + rows.port_slope, block + rows.port_factored
    compliance, change = block + rows.port_compliance, block + rows.port_change
    force, line, solved = (
        block + rows.port_force,
        block + rows.port_direction,
        block + rows.port_spare,
    )
    for port in range(shape.devices):
        lag = slope[port] - factored[port]
        line[port] = block[rows.port_intercept + port] + lag * change[port]
        solved[port] = block[rows.port_product + port] + line[port] * compliance[port]
    preconditioner.solve(block, shape, rows, clusters, solved, solved)
    worst = splat(0.0)
    for port in range(shape.devices):
        moved = (solved[port] - line[port]) * compliance[port]
        error = (slope[port] - factored[port]) * (moved - change[port])
        carried = maximum(block[rows.port_peak + port], abs(solved[port]))
        worst = maximum(worst, abs(error) - TOLERANCE * carried)
        force[port] = where(active, solved[port], force[port])
        change[port] = where(active, moved, change[port])
    return worst - block[at.NEGLIGIBLE_FORCE]
