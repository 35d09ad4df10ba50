"""The kernel's entries, which advance every lane of a block by some steps.

With no steps, they measure the state as it is. `history` is [step, row, lane], or empty: it gets
the block's rows in `kept`. Each entry is compiled when it is first called.
"""

from collections.abc import Callable
from functools import partial

from dashpot._base.arrays import Array
from dashpot._solve.history import layout as at
from dashpot._solve.history.kernel import banded, chain, measure, modal
from dashpot._solve.history.kernel.lanes import (
    Integers,
    Mask,
    Rows,
    Vector,
    any_lane,
    compile_entry,
    floor,
    gather,
    inlined,
    minimum,
    numbers_of,
    rows_of,
    splat,
    where,
)
from dashpot._solve.history.layout import HingeTables, RowStarts, Shape, Tables

# In samples: a step that ends this close to the last sample ends on it, but for rounding.
_SAME_TIME = 1e-7


@inlined
def _sample(samples: Array, index: Vector, fraction: Vector, ended: Mask) -> Vector:
    before = gather(samples, index)
    return where(ended, 0.0, before + fraction * (gather(samples, index + 1.0) - before))


@inlined
def _move_ground(block: Rows, shape: Shape, rows: RowStarts, samples: Array) -> None:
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


def _entry(name: str, sources: str) -> Callable[..., None]:
    """Numba takes `is_modal` as a constant, and compiles only the code of that form.

    It also leaves out the code for hinges where there are none.
    """
    is_modal = name != "banded"

    def advance(
        array: Array,
        shape: Shape,
        rows: RowStarts,
        tables: Tables,
        hinges: HingeTables | None,
        samples: Array,
        kept: Integers,
        history: Array,
        level: int,
        rms: bool,
        tail: bool,
        iterations: int,
        steps: int,
    ) -> None:
        _ = sources
        block, weights = rows_of(array), numbers_of(tables.weights)
        branches, panels = (tables.branches, weights), (numbers_of(tables.panels), weights)
        # The lanes that have a new analysis or a new step since the last call.
        renewed = abs(block[at.STEP] - block[at.PREPARED_STEP]) > 0.0
        block[at.PREPARED_STEP] = block[at.STEP]
        if any_lane(renewed):
            if is_modal:
                modal.prepare(block, shape, rows, tables, renewed)
            else:
                banded.prepare(block, shape, rows, branches)
        fused = shape.chain_outputs and level >= at.FORCES
        devices, dashpots = tables.devices, shape.dashpots_only > 0
        length, first = block[at.STEP] if steps else splat(0.0), 0
        if not is_modal and fused and dashpots:
            chain.sum_dashpots(block, shape, rows, devices)
            # Steps that keep only their peaks get a loop without tests, which runs faster.
            first = 0 if tail or len(history) else max(steps - 1, 0)
            for _step in range(first):
                _move_ground(block, shape, rows, samples)
                chain.linear_step(block, shape, rows, block[at.GROUND_SUM_X])
                chain.measure_all(block, shape, rows, branches, devices, length, False, True)
        for step in range(first, max(steps, 1)):
            if steps:
                _move_ground(block, shape, rows, samples)
                if is_modal:
                    modal.step(block, shape, rows, tables, panels, hinges, iterations)
                else:
                    banded.step(block, shape, rows, branches, iterations)
            keep = tail or len(history) > 0 or step >= steps - 1
            if is_modal:
                measure.up_to(level, block, shape, rows, tables, panels, length)
            elif shape.chain and level == at.DRIFT:
                chain.measure_drifts(block, shape, rows, keep)
            elif fused and dashpots:
                # A constant, as in the loop above, so that both round alike.
                chain.measure_all(block, shape, rows, branches, devices, length, keep, True)
            elif fused:
                chain.measure_all(block, shape, rows, branches, devices, length, keep, False)
            else:
                measure.up_to(level, block, shape, rows, tables, None, length)
            if rms and not fused:
                measure.squares(block, rows)
            if tail:
                measure.tail_mean(block, shape, rows)
            if len(history):
                entry = rows_of(history) + step * history.shape[1]
                for row in range(len(kept)):
                    entry[row] = block[kept[row]]

    # Numba names its cache files after the function, and they may be compiled at the same time.
    advance.__qualname__ = f"advance_{name}"
    return advance


ADVANCE = {name: compile_entry(partial(_entry, name)) for name in ("banded", "modal", "hinged")}
