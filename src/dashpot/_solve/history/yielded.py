"""What time histories show of a reduced frame's hinges: where they yield, and how far."""

from collections import Counter
from itertools import compress

import numpy as np

from dashpot._base.arrays import Array
from dashpot._base.cautions import Caution
from dashpot._base.words import listed, storeys_named
from dashpot._solve.history.response import Response, motion_names


def plastic_work(response: Response) -> Array:
    """Each hinge's yield force times its mean plastic amount past yield. Collapses are left out."""
    hinges, standing = response.building.bare_system.hinges, ~response.in_dashpot.collapsed
    assert hinges is not None
    beyond = response._by_hinge("past_yield")[standing]
    return np.asarray(hinges.yield_force * beyond.sum(axis=0) / max(len(beyond), 1))


def yielded_hinges(response: Response) -> str:
    """Such as "12 in beams and 3 in columns", or "none"."""
    hinges = response.building.bare_system.hinges
    assert hinges is not None
    kinds = Counter(compress(hinges.kind, plastic_work(response) > 0))
    return listed(f"{count} in {kind}s" for kind, count in kinds.most_common()) if kinds else "none"


def outside_cautions(response: Response) -> list[Caution]:
    """What is said of runs in Dashpot that take a hinge past its peak strength."""
    hinges, outside = response.building.bare_system.hinges, response.outside
    if not hinges or response.source == "opensees" or not outside.any():
        return []
    storeys = hinges.storey[(response.share_of_reach[outside] > 1).any(axis=0)].tolist()
    text = (
        f"Hinges in {storeys_named(storeys)} go past their peak strength under "
        f"{listed(compress(motion_names(response), outside), 3)}. The reduced model keeps that "
        "strength, so the frame may drift far more, or collapse. Only `dashpot verify` can tell."
    )
    return [Caution("outside-model", text)]
