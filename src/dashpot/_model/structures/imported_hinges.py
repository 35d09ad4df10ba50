"""The stored hinges of a reduced model, on the degrees of freedom of its System."""

import numpy as np

from dashpot._base.arrays import Array, frozen
from dashpot._model.hinges import Hinges
from dashpot._model.inherent import InherentDamping, Proportional, rayleigh_factors
from dashpot._model.structures.reduced import Integers, ReducedModel


def direct_motion(model: ReducedModel, nodes: Integers) -> Array:
    """[node, axis, column]: what each port adds to the motion, and then what stiffening adds."""
    if not (hinges := model.hinges):
        return model.motion(nodes)[..., :0]
    read = np.searchsorted(model.read, nodes)
    return np.concatenate([hinges.motion[read], hinges.stiffened_shapes[read]], axis=2)


def hinges_of(
    model: ReducedModel,
    damping: InherentDamping | None,
    scale: float,
    drift: Array,
    displacement: Array,
) -> Hinges:
    """`scale` is the root of each degree of freedom's mass. The rows are of `direct_motion`."""
    stored = model.hinges
    assert stored is not None
    ports, lag, stiffening = len(stored.hinge), None, None
    # A beam's own damping acts on all its deformation, in OpenSees too.
    if isinstance(damping, Proportional) and np.isin(stored.kind, ("bearing", "spring")).any():
        on_stiffness = rayleigh_factors(damping, model.omega[: model.modes])[1]
        lag = frozen(on_stiffness * model.damped_share)
    if stored.stiffening.any():
        added = stored.stiffening * scale, drift[:, ports:], displacement[:, ports:]
        stiffening = frozen(added[0] * scale), frozen(added[1] * scale), frozen(added[2] * scale)
    laws = ("hinge", "centre", "radius", "hardening", "recovers", "reach", "storey", "yield_force")
    return Hinges(
        loads=frozen(stored.loads * scale),
        stiffness=stored.stiffness,
        drift=frozen(drift[:, :ports]),
        displacement=frozen(displacement[:, :ports]),
        position=model.drawn(stored.position),
        kind=tuple(stored.kind.tolist()),
        lag=lag,
        stiffening=stiffening,
        **{name: getattr(stored, name) for name in laws},
    )
