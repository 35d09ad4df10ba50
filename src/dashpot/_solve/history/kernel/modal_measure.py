"""What is measured after each step of a modal system. `measure.py` has the shared parts."""

from dashpot._base.arrays import Array
from dashpot._solve.history import layout as at
from dashpot._solve.history.kernel import clusters as preconditioner
from dashpot._solve.history.kernel import measure
from dashpot._solve.history.kernel.lanes import Rows, Table, Vector, inlined, splat
from dashpot._solve.history.kernel.locked import acceleration_mismatch, locked_slope
from dashpot._solve.history.kernel.panels import Panels, apply, to_ports
from dashpot._solve.history.kernel.rows import Links
from dashpot._solve.history.layout import Layout, Shape


@inlined
def _note_all(block: Rows, rows: Layout, first: int, count: int) -> None:
    for row in range(count):
        measure.note(block, rows, first + row, block[rows.workspace + row])


@inlined
def _add_ground(block: Rows, rows: Layout, direct: Array, first: int, count: int) -> None:
    for row in range(count if len(direct) else 0):
        block[rows.workspace + row] += measure.direct_part(block, rows, direct, first + row)


@inlined
def motion(
    block: Rows, shape: Shape, rows: Layout, panels: Panels, drift_rows: Table, level: int
) -> None:
    u, v, values = block + rows.u, block + rows.v, block + rows.workspace
    apply(panels, at.DRIFTS, u, values)
    for row in range(shape.drifts):
        measure.note(block, rows, rows.drift + row, values[drift_rows[row]])
    if level >= at.MOTION:
        apply(panels, at.DRIFTS, v, values)
        for row in range(shape.drifts):
            measure.note(block, rows, rows.drift_velocity + row, values[drift_rows[row]])
        apply(panels, at.DISPLACEMENTS, u, values)
        _note_all(block, rows, rows.displacement, shape.displacements)


@inlined
def forces(
    block: Rows,
    shape: Shape,
    rows: Layout,
    panels: Panels,
    direct: Array,
    branches: Table,
    devices: Links,
    clusters: Table,
    stepped: bool,
) -> Vector:
    """Shears and absolute accelerations. Returns the strain energy of the frame."""
    u, v, resisting, work = block + rows.u, block + rows.v, block + rows.load, block + rows.product
    values, port_force = block + rows.workspace, block + rows.port_residual
    first_acceleration = shape.drifts + shape.displacements
    first_shear = first_acceleration + shape.accelerations
    strain = splat(0.0)
    for i in range(shape.dofs):
        resisting[i] = block[rows.frame_stiffness + i] * u[i]
        strain += 0.5 * resisting[i] * u[i]
    apply(panels, at.SHEARS, resisting, values)
    _add_ground(block, rows, direct, first_shear, shape.shears)
    _note_all(block, rows, rows.frame_shear, shape.shears)

    for port in range(shape.devices):
        port_force[port] = splat(0.0)
    measure.push_devices(block, shape, rows, devices, port_force)
    apply(panels, at.FROM_PORTS, port_force, work)
    for i in range(shape.dofs):
        resisting[i] += work[i] + block[rows.frame_damping + i] * v[i]
    if shape.rigid and stepped:
        _correct_forces(block, shape, rows, panels, branches, clusters, resisting)
    apply(panels, at.SHEARS, resisting, values)
    _add_ground(block, rows, direct, first_shear, shape.shears)
    _note_all(block, rows, rows.shear, shape.shears)

    for i in range(shape.dofs):
        work[i] = resisting[i] * block[rows.acceleration_per_force + i]
    apply(panels, at.ACCELERATIONS, work, values)
    _add_ground(block, rows, direct, first_acceleration, shape.accelerations)
    _note_all(block, rows, rows.acceleration, shape.accelerations)
    return strain


@inlined
def _correct_forces(
    block: Rows,
    shape: Shape,
    rows: Layout,
    panels: Panels,
    branches: Table,
    clusters: Table,
    forces: Rows,
) -> None:
    """As `locked.correct_forces`. Rigid branches are all in one cluster, so the solve is exact."""
    work, at_ports, load = block + rows.product, block + rows.workspace, block + rows.port_residual
    acceleration_mismatch(block, shape, rows, forces, work)
    to_ports(panels, work, at_ports)
    for port in range(shape.devices):
        load[port] = splat(0.0)
    for index in range(shape.branches):
        if branches[index, at.KIND] & at.RIGID:
            port = branches[index, at.HEAD]
            slope = locked_slope(block + rows.branch + at.BRANCH_ROWS * index)
            load[port] = slope * at_ports[port] * block[rows.port_compliance + port]
    preconditioner.solve(block, shape, rows, clusters, load, load)
    apply(panels, at.FROM_PORTS, load, work)
    for i in range(shape.dofs):
        forces[i] -= block[rows.mass + i] * block[rows.factors + i] * work[i]
