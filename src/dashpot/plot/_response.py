"""Results of time histories: peaks up the building, and one record's loops and energy."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from dashpot._base import checks
from dashpot._base.arrays import Array, Values
from dashpot._base.errors import InputError, NotApplicableError
from dashpot._base.units import ACCELERATION, ENERGY, FORCE, LENGTH, PERCENT, SI, TIME, Units
from dashpot._model.structure import Structure
from dashpot._motion.motion import components
from dashpot._solve.history.history import History
from dashpot._solve.history.response import Response, output_of, source_of
from dashpot._solve.history.statistics import STATISTICS, envelope
from dashpot.design import Design
from dashpot.plot import _axes as axes
from dashpot.plot._axes import AMBER, BARE, BLUE, DAMPED, GRID, INK, LIMIT, PALE, SKY, draws

_BEFORE: dict[str, Any] = {"color": AMBER, "linestyle": (0, (5, 1.4, 1, 1.4)), "linewidth": 1.3}
_OTHER_LINE: dict[str, Any] = {"color": PALE, "zorder": 1, "label": "Other lines"}
_PROFILE_SIZE = (4.0, 5.0)
# More lines than this in one figure cannot be told apart, so the rest are drawn pale.
_MOST_LINES = 7

# Takes [condition, record, row] to [row].
_Combine = Callable[[Array], Array]
_QUANTITIES = {
    "drift_ratio": ("Peak drift ratio", PERCENT),
    "acceleration": ("Peak acceleration", ACCELERATION),
    "shear": ("Peak storey shear", FORCE),
}
_RESPONSE = "what simulate or a design method gives"
_HISTORY = "one history, such as simulate(..., histories=True).histories[0]"
_ENERGY_POINTS = 500
# A stroke below this share of the drift, or an energy below this share of the input, is rounding.
_LEAST_STROKE, _LEAST_ENERGY = 1e-4, 1e-9


class _Curve(NamedTuple):
    """A curve of a profile. It has one response, or one at each set of damper properties."""

    name: str
    responses: tuple[Response, ...]
    style: dict[str, Any]


@draws(_RESPONSE, Response, Design)
def drift(
    result: Response | Design,
    ax: Axes | None = None,
    *,
    bare: Response | None = None,
    limit: Values | None = None,
    line: str | None = None,
) -> Axes:
    """Draw the peak drift ratio of each storey.

    The curve is the mean of the records, at the worst line, angle and position of the masses. The
    band is the range of the records. A design brings its own statistic, its limit, and the response
    before its dampers were added. If the frame collapses there is no curve, and the legend says so.

    $parameters
    line : str, optional
        The name of one line, to draw its drift alone.
    """
    limits, line = _limits(result, limit, "drift_limit"), axes.chosen_line(result.building, line)
    ax = _draw_profile(ax, result, bare, "drift_ratio", limits, line)
    if line is not None:
        axes.title(ax, axes.line_name(line))
    return ax


@draws(_RESPONSE, Response, Design)
def drift_by_line(
    result: Response | Design, ax: Axes | None = None, *, limit: Values | None = None
) -> Axes:
    """Draw the peak drift ratio of every line, with the statistic that `drift` uses.

    The shaded area is each storey's largest drift, which may be at an edge of the plan. Of more
    than seven lines, those that drift least are drawn pale.

    $parameters
    """
    responses, building = _curves(result, None)[-1].responses, result.building
    if not building.lines:
        raise NotApplicableError("A plane building has no lines. Use plot.drift.")
    limits, statistic = _limits(result, limit, "drift_limit"), _statistic(result)
    ax = axes.prepared(ax, _PROFILE_SIZE)
    heading = f"{STATISTICS[statistic]} peak" if len(responses[0].records) > 1 else "peak"
    if building.estimated and source_of(responses) != "opensees":
        heading = f"estimated {heading}"
    unit = axes.label(ax.xaxis, f"{heading.capitalize()} drift ratio", PERCENT)
    axes.number_levels(ax, building)
    if collapse := _collapse("The frame", responses):
        axes.note(ax, f"{collapse}.")
    else:
        peaks, output = _row_drifts(result) / unit, building.bare_system.outputs.drift
        named = lines_with_drift(result)[:_MOST_LINES]
        for name, values in output.by_line(peaks).items():
            style = {**axes.line_style(building, name), "label": axes.line_name(name)}
            ax.plot(*axes.stepped(building, values), **(style if name in named else _OTHER_LINE))
        largest, heights = axes.stepped(building, output.by_storey(peaks))
        area = ax.fill_betweenx(heights, largest, color=GRID, linewidth=0, alpha=0.7, zorder=0.6)
        area.set_label("Largest in the storey")
    return _finish(ax, building, limits, unit)


@draws(_RESPONSE, Response, Design)
def acceleration(
    result: Response | Design,
    ax: Axes | None = None,
    *,
    bare: Response | None = None,
    limit: Values | None = None,
) -> Axes:
    """Draw the peak absolute acceleration of the ground and each floor, in g, as `drift` does.

    In 3D it is the largest along x or y, at the edges of the plan.

    $parameters
    limit : float or list of float, optional
        One acceleration in m/s², or one for each floor.
    """
    limits = _limits(result, limit, "acceleration_limit")
    return _draw_profile(ax, result, bare, "acceleration", limits)


@draws(_RESPONSE, Response, Design)
def shear(
    result: Response | Design,
    ax: Axes | None = None,
    *,
    bare: Response | None = None,
    units: Units = SI,
) -> Axes:
    """Draw the peak shear of each storey, with the dampers' share in it, as `drift` does.

    In 3D it is the larger of those along x and y.

    $parameters
    """
    if _curves(result, None)[-1].responses[0].supersedes_dashpot:
        raise NotApplicableError("OpenSees gives the shear at the base alone. Use peak_base_shear.")
    return _draw_profile(ax, result, bare, "shear", units=units)


def lines_with_drift(result: Response | Design) -> list[str]:
    """The lines on which drift is read, from the one that drifts most."""
    lines = result.building.bare_system.outputs.drift.by_line(_row_drifts(result))
    return sorted(lines, key=lambda name: -np.nanmax(lines[name]))


def _row_drifts(result: Response | Design) -> Array:
    peaks = [response.peaks("drift_ratio") for response in _curves(result, None)[-1].responses]
    storeys = result.building.bare_system.outputs.drift.storeys
    ratios = envelope(np.concatenate(peaks), _statistic(result))
    return result.building.without_bearings(ratios, storeys)


def _statistic(result: Response | Design) -> str:
    return result.problem.statistic if isinstance(result, Design) else "mean"


def _curves(result: Response | Design, bare: Response | None) -> list[_Curve]:
    curves = []
    if bare is not None:
        axes.expect("bare", bare, Response, "what simulate gives for building.bare()")
        if bare.building.storeys != result.building.storeys:
            raise InputError("bare has another number of storeys. Simulate building.bare().")
        if bare.building.lines != result.building.lines:
            raise InputError("bare has other lines. Simulate building.bare().")
        curves.append(_Curve("Bare", (bare,), BARE))
    added = isinstance(result, Design) and result.damper is not None
    if isinstance(result, Design) and added and not np.isnan(result.drift_ratio_before).all():
        if result.problem.building.devices:
            curves.append(_Curve("Existing dampers", (result.response_before,), _BEFORE))
        elif bare is None:
            curves.append(_Curve("Bare", (result.response_before,), BARE))
    responses = result.responses if isinstance(result, Design) else (result,)
    if not result.building.devices:
        return [*curves, _Curve("Bare", responses[:1], DAMPED)]
    if isinstance(result, Design) and len(responses) > 1:
        responses = (*responses, result.response)
    return [*curves, _Curve("Damped", responses, DAMPED)]


def _limits(result: Response | Design, given: Values | None, name: str) -> Array | None:
    if given is None and isinstance(result, Design) and name == "drift_limit":
        return result.building.of_frame(result.problem.drift_limit)
    if given is None:
        return getattr(result.problem, name) if isinstance(result, Design) else None
    limit = checks.numbers("limit", given, above=0)
    return checks.one_each("limit", limit, result.building.storeys)


def _profile(quantity: str, line: str | None, response: Response, combine: _Combine) -> Array:
    """The combined peak of each storey. Accelerations are those of the ground and each floor."""
    output, values = output_of(response.building, quantity), combine(response.peaks(quantity))
    assert output is not None
    if quantity == "drift_ratio":
        values = response.building.without_bearings(values, output.storeys)
    if quantity == "acceleration":
        return np.append(combine(_ground_peaks(response)).max(), output.by_storey(values))
    return output.by_storey(values) if line is None else output.by_line(values)[line]


def _ground_peaks(response: Response) -> Array:
    """The ground's peak accelerations: [condition, record, (x, y)]."""
    peaks = np.zeros((len(response.conditions), len(response.records), 2))
    for n, record in enumerate(response.records):
        ground = np.reshape(record.acceleration, (len(components(record)), -1))
        for condition, turn in enumerate(np.radians([c.angle for c in response.conditions])):
            turned = np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]])
            peaks[condition, n] = np.abs(turned[:, : len(ground)] @ ground).max(axis=1)
    # As with the floors, an analysis that collapses has no peak.
    return np.where(np.isinf(response.peaks("drift")).any(axis=-1, keepdims=True), np.inf, peaks)


def _collapse(subject: str, responses: tuple[Response, ...]) -> str | None:
    """Words for the records under which the frame collapses, if there are any."""
    fallen = np.any([np.isinf(r.peaks("drift")).any(axis=(0, 2)) for r in responses], axis=0)
    under = f" under {fallen.sum()} of {fallen.size} records" if fallen.size > 1 else ""
    return f"{subject} collapses{under}" if fallen.any() else None


def _least(peaks: Array) -> Array:
    """Each row's least over the records, in the condition where that is largest."""
    least = peaks.min(axis=1)
    return np.asarray(np.where(np.isinf(least), 0, least).max(axis=0))


def _most(peaks: Array) -> Array:
    """Each row's largest, among the analyses that do not collapse."""
    return np.asarray(np.where(np.isinf(peaks), 0, peaks).max(axis=(0, 1)))


def _draw_profile(
    ax: Axes | None,
    result: Response | Design,
    bare: Response | None,
    quantity: str,
    limits: Array | None = None,
    line: str | None = None,
    units: Units = SI,
) -> Axes:
    building, statistic, curves = result.building, _statistic(result), _curves(result, bare)
    ax = axes.prepared(ax, _PROFILE_SIZE)
    unit = axes.label(ax.xaxis, *_QUANTITIES[quantity], units)
    axes.number_levels(ax, building, floors=quantity == "acceleration")
    fallen = any(_collapse(name, responses) for name, responses, _ in curves)
    band = "Range of the records without collapse" if fallen else "Range of the records"
    for name, responses, style in curves:
        least, central, most = (
            np.array([_profile(quantity, line, response, combine) for response in responses]) / unit
            for combine in (_least, partial(envelope, statistic=statistic), _most)
        )
        several = len(responses[0].records) > 1
        if collapse := _collapse(f"{name}:", responses):
            ax.plot([], [], "x", color=style["color"], label=collapse)
        else:
            name += f", {STATISTICS[statistic]}" if several else ""
            name += ", worse bound" if len(responses) > 1 else ""
            if building.estimated and source_of(responses) != "opensees":
                name += ", estimate"
            ax.plot(*_path(building, central.max(axis=0)), label=name, **style)
            if quantity == "drift_ratio":
                _name_travel(ax, name, responses, statistic)
        if (several or len(responses) > 1) and not all(r.collapsed.all() for r in responses):
            low, heights = _path(building, least.min(axis=0))
            shade = {"color": style["color"], "alpha": 0.2 if style is DAMPED else 0.12}
            high = _path(building, most.max(axis=0))[0]
            ax.fill_betweenx(heights, low, high, linewidth=0, label=band, **shade)
    if collapse := _collapse("The frame", curves[-1].responses):
        axes.note(ax, collapse.replace(" under", "\nunder") + ".")
    return _finish(ax, building, limits, unit)


def _name_travel(ax: Axes, name: str, responses: tuple[Response, ...], statistic: str) -> None:
    """The ratio of bearings would hide that of the frame, so the legend gives their travel."""
    drifts = np.max([response.envelope("drift", statistic) for response in responses], axis=0)
    for storey in responses[0].building.isolation_storeys:
        ax.plot([], [], " ", label=f"{name}: storey {storey} travels {drifts[storey - 1]:.3g} m")


def _finish(ax: Axes, building: Structure, limits: Array | None, unit: float) -> Axes:
    if limits is not None:
        ax.plot(*axes.stepped(building, limits / unit), label="Limit", **LIMIT)
    ax.set_xlim(0, 1.06 * max(ax.dataLim.x1, 0) or 1)
    return axes.legend(ax)


def _path(building: Structure, values: Array) -> tuple[Array, Array]:
    """Values of storeys make steps. Those of the ground and the floors are joined."""
    if len(values) == building.storeys:
        return axes.stepped(building, values)
    return values, axes.floor_heights(building)


@draws(_HISTORY, History)
def loop(result: History, ax: Axes | None = None, *, device: int = 1, units: Units = SI) -> Axes:
    """Draw force against stroke, per damper. After a collapse, the loop ends there.

    $parameters
    device : int, optional
        The device, from 1, in the order of `building.devices`.
    """
    if not (count := result.force.shape[1]):
        raise InputError("result has no devices, so it has no loops. Add dampers to the building.")
    index = checks.whole_number("device", device, least=1, most=count) - 1
    ax = axes.prepared(ax, (4.5, 4.0))
    steps = _until_collapse(ax, result)
    stroke = result.stroke[:steps, index] / axes.label(ax.xaxis, "Stroke", LENGTH, units)
    force = result.force[:steps, index] / axes.label(ax.yaxis, "Force", FORCE, units)
    ax.plot(stroke, force, color=BLUE, linewidth=0.55)
    # A device that never slips has a stroke of rounding noise, which must not fill the axes.
    least = _LEAST_STROKE * float(np.abs(result.drift[:steps]).max()) / units.size(LENGTH)
    reach = 1.1 * max(float(np.abs(stroke).max()), least) or 1.0
    peak = 1.1 * float(np.abs(force).max()) or 1.0
    ax.set(xlim=(-reach, reach), ylim=(-peak, peak))
    return ax


@draws(_HISTORY, History)
def energy(result: History, ax: Axes | None = None, *, units: Units = SI) -> Axes:
    """Draw the input energy over time, and where it went. After a collapse, it ends there.

    $parameters
    """
    ax = axes.prepared(ax)
    axes.label(ax.xaxis, "Time", TIME)
    unit = axes.label(ax.yaxis, "Energy", ENERGY, units)
    kept = np.unique(np.linspace(0, _until_collapse(ax, result) - 1, _ENERGY_POINTS).astype(int))
    time, balance = result.time[kept], result.energy
    parts = [
        ("Dampers", balance.dampers, BLUE),
        ("Frame yielding", balance.hysteretic, AMBER),
        ("Inherent damping", balance.inherent, SKY),
        ("Kinetic and elastic", balance.stored, GRID),
    ]
    below, noise = np.zeros(len(kept)), _LEAST_ENERGY * np.abs(balance.input[kept]).max()
    for name, values, colour in parts:
        if np.abs(values[kept]).max() > noise:
            above = below + values[kept] / unit
            ax.fill_between(time, below, above, facecolor=colour, linewidth=0, label=name)
            below = above
    ax.plot(time, balance.input[kept] / unit, color=INK, linewidth=0.8, label="Input")
    ax.set_xlim(0, time[-1] or 1)
    ax.set_ylim(bottom=min(0.0, ax.dataLim.y0))
    return axes.legend(ax)


def _until_collapse(ax: Axes, history: History) -> int:
    """The number of steps that have values. If a collapse ends them, the figure says so."""
    steps = int(np.isfinite(history.drift).all(axis=1).sum())
    if steps < len(history.time):
        axes.note(ax, f"The frame collapses at {history.time[steps]:.3g} s.")
    return max(steps, 1)
