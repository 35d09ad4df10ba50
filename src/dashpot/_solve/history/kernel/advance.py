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
    Block,
    Integers,
    Mask,
    Vector,
    any_lane,
    block_of,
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
from dashpot._solve.history.kernel.matrices import clear
from dashpot._solve.history.layout import HingeTables, RowStarts, Shape, Tables

# In samples: a step that ends this close to the last sample ends on it, but for rounding.
_SAME_TIME = 1e-7


@inlined
def _sample(samples: Array, index: Vector, fraction: Vector, ended: Mask) -> Vector:
    before = gather(samples, index)
    return where(ended, 0.0, before + fraction * (gather(samples, index + 1.0) - before))


@inlined
def _move_ground(block: Block, samples: Array) -> None:
    """Take the ground to the end of the step: linear between samples, and still after the last."""
    clock, now = block.clock, block.now
    clock[at.STEPS_DONE] += 1.0
    place, last = clock[at.STEPS_DONE] * clock[at.SAMPLES_PER_STEP], clock[at.LAST_SAMPLE]
    whole, ended = minimum(floor(place), last - 1.0), place > last + _SAME_TIME
    index = clock[at.FIRST_SAMPLE] + whole
    x = first = _sample(samples, index, place - whole, ended)
    if block.components > 1:
        second = _sample(samples, index + clock[at.SECOND_OFFSET], place - whole, ended)
        x = clock[at.FIRST_IN_X] * first + clock[at.SECOND_IN_X] * second
        y = clock[at.FIRST_IN_Y] * first + clock[at.SECOND_IN_Y] * second
        clock[at.GROUND_SUM_Y], now[at.GROUND_Y] = now[at.GROUND_Y] + y, y
    clock[at.GROUND_SUM_X], now[at.GROUND_X] = now[at.GROUND_X] + x, x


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
        block = block_of(rows_of(array), rows, shape, tables, hinges)
        panels = numbers_of(block.panels), numbers_of(block.weights)
        # The lanes that have a new analysis or a new step since the last call.
        renewed = abs(block.clock[at.STEP] - block.clock[at.PREPARED_STEP]) > 0.0
        block.clock[at.PREPARED_STEP] = block.clock[at.STEP]
        if any_lane(renewed):
            if is_modal:
                modal.prepare(block, renewed)
            else:
                banded.prepare(block)
        if is_modal:
            # The last step of the last call was measured in full, and these did not follow it.
            clear(block.panel_due, block.drifts)
        fused, dashpots = block.chain_outputs and level >= at.FORCES, block.dashpots_only > 0
        length, first = block.clock[at.STEP] if steps else splat(0.0), 0
        if not is_modal and fused and dashpots:
            chain.sum_dashpots(block)
            # Steps that keep only their peaks get a loop without tests, which runs faster.
            first = 0 if tail or len(history) else max(steps - 1, 0)
            for _step in range(first):
                _move_ground(block, samples)
                chain.linear_step(block)
                chain.measure_all(block, length, False, True)
        for step in range(first, max(steps, 1)):
            if steps:
                _move_ground(block, samples)
                if is_modal:
                    modal.step(block, panels, hinges, iterations)
                else:
                    banded.step(block, iterations)
            keep = tail or len(history) > 0 or step >= steps - 1
            if is_modal:
                if level == at.DRIFT and not keep:
                    measure.drift_peaks(block, panels)
                else:
                    measure.up_to(level, block, panels, length)
            elif block.chain and level == at.DRIFT:
                chain.measure_drifts(block, keep)
            elif fused and dashpots:
                # A constant, as in the loop above, so that both round alike.
                chain.measure_all(block, length, keep, True)
            elif fused:
                chain.measure_all(block, length, keep, False)
            else:
                measure.up_to(level, block, None, length)
            if rms and not fused:
                measure.squares(block)
            if tail:
                measure.tail_mean(block)
            if len(history):
                entry = rows_of(history) + step * history.shape[1]
                for row in range(len(kept)):
                    entry[row] = block.clock[kept[row]]

    # Numba names its cache files after the function, and they may be compiled at the same time.
    advance.__qualname__ = f"advance_{name}"
    return advance


ADVANCE = {name: compile_entry(partial(_entry, name)) for name in ("banded", "modal", "hinged")}
