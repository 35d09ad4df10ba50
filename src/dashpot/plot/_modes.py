"""Mode shapes, up the height and in plan."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from dashpot._base import checks
from dashpot._base.arrays import Array
from dashpot._model.geometry import Geometry
from dashpot._solve.modes import Modes
from dashpot.plot import _axes as axes
from dashpot.plot._axes import BLUE, GREY, PALE, SKY, SLAB, draws
from dashpot.plot._geometry import distinct_outlines, geometry_in_plan, to_scale

_SOURCE = "what modes gives"
_PARTS = ("along x", "along y", "twist")
# In plan, the corner that moves most does so by this share of the plan's size.
_MOTION_IN_PLAN = 0.16


@draws(_SOURCE, Modes)
def modes(
    result: Modes, ax: Axes | None = None, *, count: int = 3, mode: int | None = None
) -> Axes:
    """Draw mode shapes up the height, each with a largest value of 1.

    A complex shape is drawn by its part in phase with its largest motion. In 3D a floor moves along
    x and y and twists. Its twist is drawn as the motion that it gives at the floor's corners.

    $parameters
    count : int, optional
        How many modes to draw, from the first. In 3D, each is drawn by its largest part.
    mode : int, optional
        One mode to draw in their place, from 1. In 3D, all its three parts are drawn.
    """
    count = min(checks.whole_number("count", count, least=1), len(result.omega))
    chosen = range(count) if mode is None else [_mode_index(result, mode)]
    curves = {}
    for index in chosen:
        if result.building.plane:
            curves[_mode_name(result, index)] = result.shapes[index].real
            continue
        parts = _floor_motions(result, index).T
        if mode is None:
            largest = int(np.sum(parts**2, axis=1).argmax())
            name = f"{_mode_name(result, index)}, {_PARTS[largest]}"
            curves[name] = parts[largest] / (np.abs(parts[largest]).max() or 1)
        else:
            parts /= np.abs(parts).max() or 1
            curves = dict(zip(map(str.capitalize, _PARTS), parts, strict=True))
    ax = axes.prepared(ax, (4.0, 5.0))
    state = "Damped" if result.building.devices else "Bare"
    axes.label(ax.xaxis, f"{state} mode shape")
    axes.number_levels(ax, result.building, floors=True)
    ax.axvline(0, color=PALE, linewidth=0.8)
    heights = axes.floor_heights(result.building)
    shapes = [(name, np.r_[0, shape], heights) for name, shape in curves.items()]
    axes.series(ax, shapes, **axes.dots(heights))
    if mode is not None and len(curves) > 1:
        axes.title(ax, _mode_name(result, chosen[0]))
    ax.set_xlim(-1.1, 1.1)
    return axes.legend(ax)


@draws(_SOURCE, Modes)
def mode_in_plan(result: Modes, ax: Axes | None = None, *, mode: int = 1) -> Axes:
    """Draw how the floors move and twist in one mode, seen from above, in m.

    $parameters
    mode : int, optional
        The mode, from 1.
    """
    geometry, index = geometry_in_plan(result.building), _mode_index(result, mode)
    motions = []
    for floor, (x, y, twist) in enumerate(_floor_motions(result, index)):
        corners, (centre, radius) = geometry.outlines[floor], _centre_and_radius(geometry, floor)
        motions.append([x, y] + twist / radius * (corners - centre) @ [[0, 1], [-1, 0]])
    reach = np.array([np.hypot(*motion.T).max() for motion in motions])
    size = np.ptp(np.concatenate(geometry.outlines), axis=0).max()
    scale, most = _MOTION_IN_PLAN * size / (reach.max() or 1), int(reach.argmax())
    moved = [c + scale * motion for c, motion in zip(geometry.outlines, motions, strict=True)]
    ax = axes.prepared(ax, (5.0, 4.5))
    ax.set_axis_off()
    at_rest = distinct_outlines(geometry, list(range(len(moved))))
    ax.add_collection(PolyCollection(at_rest, fc=SLAB, ec=GREY, linewidths=0.6, label="At rest"))
    name = "The floor that moves most"
    ax.fill(*moved[most].T, fill=False, edgecolor=BLUE, linewidth=1.6, zorder=3, label=name)
    if len(moved) > 1:
        ax.add_collection(PolyCollection(moved, fc="none", ec=SKY, lw=0.5, label="Other floors"))
    paths = np.stack([geometry.outlines[most], moved[most]], axis=1)
    axes.segments(ax, paths, BLUE, 0.6, linestyles=":")
    to_scale(ax)
    axes.title(ax, _mode_name(result, index))
    return axes.legend(ax)


def _mode_index(result: Modes, mode: int) -> int:
    return checks.whole_number("mode", mode, least=1, most=len(result.omega)) - 1


def _mode_name(result: Modes, index: int) -> str:
    ratio = round(100 * result.damping_ratio[index], 4) + 0.0
    damping = "overdamped" if result.overdamped[index] else f"{ratio:.3g}%"
    return f"Mode {index + 1}: {result.period[index]:#.3g} s, {damping}"


def _centre_and_radius(geometry: Geometry, floor: int) -> tuple[Array, float]:
    """A floor's centre of mass or else its middle, and the typical distance to its corners."""
    corners, centres = geometry.outlines[floor], geometry.centre_of_mass
    centre = corners.mean(axis=0) if centres is None else centres[floor]
    return centre, float(np.sqrt(np.mean(np.sum((corners - centre) ** 2, axis=1)))) or 1.0


def _floor_motions(result: Modes, index: int) -> Array:
    """[floor, (x, y, twist)] of the rigid motion that fits each floor best."""
    geometry, shape, motions = result.building.geometry, result.shapes[index].real, []
    floor_of_row = result.building.bare_system.outputs.displacement.storeys
    for floor in range(result.building.storeys):
        centre, radius = _centre_and_radius(geometry, floor)
        motions.append(geometry.rigid_motion(floor_of_row == floor, shape, centre) * [1, 1, radius])
    return np.array(motions)
