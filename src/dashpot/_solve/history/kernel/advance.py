"""The kernels' entries, which advance every lane of a block by some steps.

With no steps, they measure the state as it is. `direct` is the ground's direct part in each
output, or empty. `history` is [step, row, lane], or empty: it gets the block's rows in `kept`.
Each entry is compiled when it is first called.
"""

from collections.abc import Callable

from dashpot._base.arrays import Array
from dashpot._solve.history import layout as at
from dashpot._solve.history.kernel import (
    chain,
    chain_measure,
    measure,
    modal,
    modal_measure,
)
from dashpot._solve.history.kernel.cache import compile_entry
from dashpot._solve.history.kernel.lanes import (
    Mask,
    Rows,
    Table,
    Vector,
    any_lane,
    floor,
    gather,
    inlined,
    minimum,
    numbers_of,
    rows_of,
    splat,
    where,
)
from dashpot._solve.history.kernel.panels import to_ports
from dashpot._solve.history.kernel.step import linear_step, nonlinear_step, prepare
from dashpot._solve.history.layout import Layout, Shape

# In samples: a step that ends this close to the last sample ends on it, but for rounding.
_SAME_TIME = 1e-7


@inlined
def _sample(samples: Array, index: Vector, fraction: Vector, ended: Mask) -> Vector:
    before = gather(samples, index)
    return where(ended, 0.0, before + fraction * (gather(samples, index + 1.0) - before))


@inlined
def _move_ground(block: Rows, shape: Shape, rows: Layout, samples: Array) -> None:
    """Take the ground to the end of the step: linear between samples, and still after the last."""
    block[at.STEPS_DONE] += 1.0
    now = block + rows.now
    place, last = block[at.STEPS_DONE] * block[at.SAMPLES_PER_STEP], block[at.LAST_SAMPLE]
    whole, ended = minimum(floor(place), last - 1.0), place > last + _SAME_TIME
    index = block[at.FIRST_SAMPLE] + whole
    x = first = _sample(samples, index, place - whole, ended)
    if shape.components > 1:
        second = _sample(samples, index + block[at.SECOND_OFFSET], place - whole, ended)
        x = block[at.FIRST_IN_X] * first + block[at.SECOND_IN_X] * second
        y = block[at.FIRST_IN_Y] * first + block[at.SECOND_IN_Y] * second
        block[at.GROUND_SUM_Y], now[at.GROUND_Y] = now[at.GROUND_Y] + y, y
    block[at.GROUND_SUM_X], now[at.GROUND_X] = now[at.GROUND_X] + x, x


@inlined
def _renewed(block: Rows) -> Mask:
    """The lanes that are new, or have a new step, since this was last asked."""
    before, block[at.PREPARED_STEP] = block[at.PREPARED_STEP], block[at.STEP]
    return abs(block[at.STEP] - before) > 0.0


@inlined
def _keep(
    block: Rows, shape: Shape, rows: Layout, kept: Table, history: Array, step: int, tail: bool
) -> None:
    """Add what has been measured to the mean of the tail, and to the history."""
    if tail:
        measure.tail_mean(block, shape, rows)
    if len(history):
        entry = rows_of(history) + step * history.shape[1]
        for row in range(len(kept)):
            entry[row] = block[kept[row]]


def _banded(sources: str) -> Callable[..., None]:
    def advance_banded(
        array: Array,
        shape: Shape,
        rows: Layout,
        branch_table: Table,
        device_table: Table,
        weight_array: Array,
        direct: Array,
        output_table: Table,
        samples: Array,
        kept: Table,
        history: Array,
        level: int,
        rms: bool,
        tail: bool,
        iterations: int,
        steps: int,
    ) -> None:
        _ = sources
        block, weights = rows_of(array), numbers_of(weight_array)
        u, v = block + rows.u, block + rows.v
        branches, devices = (branch_table, weights), (device_table, weights)
        outputs = (output_table, weights)
        if any_lane(_renewed(block)):
            prepare(block, shape, rows, branches)
        fused = shape.chain_outputs and level >= at.FORCES
        if fused and shape.dashpots_only:
            chain_measure.sum_dashpots(block, shape, rows, device_table)
        length = block[at.STEP] if steps else splat(0.0)
        for step in range(max(steps, 1)):
            if steps:
                _move_ground(block, shape, rows, samples)
                if shape.branches:
                    nonlinear_step(block, shape, rows, branches, iterations)
                elif shape.chain:
                    chain.linear_step(block, shape, rows, block[at.GROUND_SUM_X])
                else:
                    linear_step(block, shape, rows)
            keep = tail or len(history) > 0 or step >= steps - 1
            if shape.chain and level == at.DRIFT:
                chain_measure.drifts(block, shape, rows, keep)
            elif fused and shape.dashpots_only and not (shape.branches or keep):
                # The same call, but compiled without the tests that these conditions decide.
                chain_measure.everything(block, shape, rows, branches, device_table, length, False)
            elif fused:
                chain_measure.everything(block, shape, rows, branches, device_table, length, keep)
            else:
                measure.motion(block, shape, rows, outputs, level)
                if level >= at.DEVICES:
                    measure.device_results(block, shape, rows, devices, u, v)
                if level >= at.FORCES:
                    strain = measure.forces(
                        block, shape, rows, outputs, direct, branches, devices, steps > 0
                    )
                    if level >= at.ENERGY:
                        mean_v = block + rows.spare
                        measure.energy(
                            block, shape, rows, branches, devices, u, mean_v, strain, length
                        )
                if rms:
                    measure.squares(block, rows)
            _keep(block, shape, rows, kept, history, step, tail)

    return advance_banded


def _modal(sources: str) -> Callable[..., None]:
    def advance_modal(
        array: Array,
        shape: Shape,
        rows: Layout,
        branch_table: Table,
        device_table: Table,
        weight_array: Array,
        direct: Array,
        port_table: Table,
        panel_table: Table,
        clusters: Table,
        drift_rows: Table,
        samples: Array,
        kept: Table,
        history: Array,
        level: int,
        rms: bool,
        tail: bool,
        iterations: int,
        steps: int,
    ) -> None:
        _ = sources
        block, weights = rows_of(array), numbers_of(weight_array)
        branches, devices = (branch_table, weights), (device_table, weights)
        panels = (numbers_of(panel_table), weights)
        port_u, port_v = block + rows.port_spare, block + rows.port_product
        renewed = _renewed(block)
        if any_lane(renewed):
            ports = (port_table, weights)
            modal.prepare(block, shape, rows, branch_table, ports, clusters, renewed)
        length = block[at.STEP] if steps else splat(0.0)
        for step in range(max(steps, 1)):
            if steps:
                _move_ground(block, shape, rows, samples)
                modal.step(block, shape, rows, branches, panels, clusters, iterations)
            modal_measure.motion(block, shape, rows, panels, drift_rows, level)
            if level >= at.DEVICES:
                # Afresh, and not from the step's running sums, so that the energy checks those.
                to_ports(panels, block + rows.u, port_u)
                to_ports(panels, block + rows.v, port_v)
                measure.device_results(block, shape, rows, devices, port_u, port_v)
            if level >= at.FORCES:
                strain = modal_measure.forces(
                    block, shape, rows, panels, direct, branch_table, devices, clusters, steps > 0
                )
                if level >= at.ENERGY:
                    for port in range(shape.devices):
                        port_v[port] -= 0.5 * block[rows.port_change + port]
                    measure.energy(
                        block, shape, rows, branches, devices, port_u, port_v, strain, length
                    )
            if rms:
                measure.squares(block, rows)
            _keep(block, shape, rows, kept, history, step, tail)

    return advance_modal


advance_banded, advance_modal = compile_entry(_banded), compile_entry(_modal)
