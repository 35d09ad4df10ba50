"""[[building.frames]]: the frames and lines of a 3D building."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, ClassVar

import numpy as np

from dashpot._base import units
from dashpot._base.arrays import Array
from dashpot._base.cautions import gathering, warn
from dashpot._base.errors import InputError
from dashpot._model.structures import stiffness
from dashpot._model.structures.frame import Frame
from dashpot._model.structures.spatial import MAX_FRAMES
from dashpot._project.file import storey_values
from dashpot._project.file.context import Context
from dashpot._project.file.section import Value
from dashpot._read.buildings.storeys import Choices
from dashpot._read.quantities import ANGLE

# A direction with a fraction, and no larger than this, may have been meant in radians.
_RADIANS = 3.2
# Two lists of the same heights may differ by this share, through rounding.
_SAME_HEIGHT = 0.02
_OF_THE_BUILDING = (
    *("mass", "height", "damping", "p_delta", "gravity_load"),
    *("plan", "outline", "centre_of_mass", "rotational_mass"),
)


class _Frame(storey_values.Lateral):
    name: Value
    direction: Value
    through: Value

    hints: ClassVar[Mapping[str, str]] = {
        "name": 'Add, for example, name = "A".',
        "direction": 'Give "x", "y", or degrees anticlockwise from x.',
        "through": "Give any point on the frame's line, as in through = [0, 0].",
        "angle": 'Did you mean "direction"?',
        **dict.fromkeys(("position", "x", "y"), "Give a point on the line: through = [x, y]."),
        **dict.fromkeys(
            _OF_THE_BUILDING,
            "It belongs under [building], above the first [[building.frames]].",
        ),
    }


def read_frames(raw: Any, context: Context) -> tuple[list[Frame], dict[str, Array]]:
    """Every frame in the order of the file, and the heights in their tables, by their place."""
    if not isinstance(raw, list) or not all(isinstance(table, dict) for table in raw):
        raise InputError(
            "frames must be tables. Head each [[building.frames]], in double brackets."
        )
    if not 0 < len(raw) <= MAX_FRAMES:
        raise InputError(f"frames must list 1 to {MAX_FRAMES} frames, not {len(raw):,}.")
    frames, heights = [], {}
    for number, table in enumerate(raw, 1):
        name = table.get("name")
        label = f'"{name:.60}"' if isinstance(name, str) else f"no. {number}"
        place = f"[[building.frames]] {label}"
        with context.at(f"{place}:"), _warnings_at(f"{context.path}: {place}"):
            frame, height = _read_frame(table, place, context)
        frames.append(frame)
        if height is not None:
            heights[place] = height
    return frames, heights


def check_heights(heights: dict[str, Array], height: Array, context: Context) -> None:
    """Refuse a frame's table that is for other storeys than the building's."""
    for place, own in heights.items():
        if len(own) != len(height) or not np.allclose(own, height, rtol=_SAME_HEIGHT):
            with context.at(f"{place} table:"):
                raise InputError(
                    "its storey heights are not those of the building. Correct them, or remove "
                    "that column."
                )


@contextmanager
def _warnings_at(place: str) -> Iterator[None]:
    """Start each warning with the frame that it is about."""
    with gathering() as raised:
        yield
    for message in raised:
        warn(f"{place}: {message}")


def _read_frame(raw: dict[str, Any], place: str, context: Context) -> tuple[Frame, Array | None]:
    table = _Frame.read(raw)
    lists = storey_values.read_lists(table, raw, context, zero_stiffness=True)
    has_matrix = bool(table.given(*storey_values.MATRICES))
    if table.table is not None:
        choices = Choices(subject="frame", with_stiffness=not has_matrix, given=lists)
        lists = lists | storey_values.read_storey_file(table, place, choices, context)
    if has_matrix:
        table.one_of("stiffness", *storey_values.MATRICES)
        lists["stiffness_matrix"] = storey_values.read_stiffness_matrix(table, place, context)
    direction = table.direction
    if not isinstance(direction, str) or any(map(str.isdigit, direction)):
        direction = context.quantity("direction", direction, ANGLE)
    if isinstance(table.direction, float) and 0 < abs(direction) <= _RADIANS and direction % 1:
        warn(f'direction = {direction:g} is in degrees. For radians, write "{direction:g} rad".')
    frame = Frame(
        table.name,
        direction,
        context.quantities("through", table.through, units.LENGTH),
        lists.get("stiffness"),
        stiffness_matrix=lists.get("stiffness_matrix"),
        yield_force=lists.get("yield_force"),
        hardening=lists.get("hardening", 0.0),
    )
    if table.stiffness_matrix is not None:
        flexibility = np.linalg.inv(np.asarray(frame.stiffness_matrix)).astype(np.float64)
        stiffness.check_bottom_up("stiffness_matrix", flexibility)
    return frame, lists.get("height")
