"""Where an imported frame yields."""

import numpy as np
from matplotlib.axes import Axes

from dashpot._base.errors import NotApplicableError
from dashpot._solve.history.response import Response
from dashpot._solve.history.yielded import plastic_work
from dashpot.design import Design
from dashpot.plot import _axes as axes
from dashpot.plot._axes import AMBER, GREY, INK, RED, draws
from dashpot.plot._elevation import best_view

# In points: the diameters of the smallest and the largest circle.
_DIAMETERS = 2.5, 11.0


@draws("a response or a design of an imported model that yields", Response, Design)
def hinges(
    result: Response | Design, ax: Axes | None = None, *, beside: Response | None = None
) -> Axes:
    """Draw the frame with a circle at each hinge that yields under any record.

    Its area shows the hinge's yield force times its peak plastic deformation, as a mean over the
    records. It is red if a record takes it past its peak strength. Collapses are left out.

    $parameters
    beside : Response, optional
        Another response of the same frame, whose circles have the same scale.
    """
    response = result.response if isinstance(result, Design) else result
    building, found = response.building, response.building.bare_system.hinges
    if not found:
        raise NotApplicableError("Only an imported model that yields has hinges to draw.")
    work = plastic_work(response)
    view = np.eye(3)[:, ::2] if building.plane else best_view(building, [])
    ax = axes.prepared(ax, (5.0, 5.0))
    ax.set_axis_off()
    ax.set_aspect("equal", adjustable="datalim")
    axes.segments(ax, building.geometry.members @ view, GREY, 0.6)
    largest = max(work.max(), plastic_work(beside).max() if beside else 0) or 1.0
    areas = np.maximum(_DIAMETERS[1] ** 2 * work / largest, _DIAMETERS[0] ** 2)
    past = (response.share_of_reach[~response.in_dashpot.collapsed] > 1).any(axis=0)
    for chosen, colour, name in (
        ((work > 0) & ~past, AMBER, "Hinge that yields"),
        (past, RED, "Hinge past its peak strength"),
    ):
        if chosen.any():
            x, y = (found.position[chosen] @ view).T
            ax.scatter(x, y, areas[chosen], colour, edgecolors=INK, linewidths=0.3, zorder=3)
            ax.plot([], [], "o", color=colour, label=name)
    if not (work.any() or past.any()):
        axes.note(ax, "It collapses." if response.in_dashpot.collapsed.all() else "None yields.")
    ax.autoscale_view()
    return axes.legend(ax)
