"""What the project says about a storey table or an ETABS workbook."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal


@dataclass(frozen=True)
class Choices:
    """The keys of `table = { ... }`, and what else the project gives."""

    sheet: str | None = None
    order: str | None = None
    direction: str | None = None
    case: str | None = None
    # What the table describes: a plane building, a 3D building, or one frame of the latter.
    subject: Literal["plane", "3D", "frame"] = "plane"
    # False when the stiffness comes from a matrix, from modes, or from the frames.
    with_stiffness: bool = True
    # The storey lists in the project file, such as mass, in SI.
    given: Mapping[str, Any] = field(default_factory=dict)
    # The frame's damping ratios, where the project gives them as ratios.
    damping: tuple[float, ...] = ()
