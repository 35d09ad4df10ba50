"""Frames with hinges, and a plain integration of them that shares nothing with the solver."""

from dataclasses import replace
from itertools import product

import numpy as np
from scipy.linalg import block_diag

import dashpot as dp
from dashpot._model.hinges import Hinges

HEIGHT, SPAN, MASS = 3.5, 7.0, 1e5


def with_hinges(building, loads, stiffness, strength, law, *, paired=False, direct=0.0, **more):
    """`law` has (centre, radius, hardening, recovers) for each part, over each port's strength and
    its stiffness. With `paired`, each two ports yield on one circle."""
    system, ports = building.bare_system, len(loads)
    hinge = np.arange(ports) // (1 + paired)
    first, count = slice(None, None, 1 + paired), hinge[-1] + 1
    centre, radius, hardening, recovers = np.moveaxis(np.array(law, dtype=float), -1, 0)
    rng = np.random.default_rng(0)
    hinges = Hinges(
        loads=loads,
        stiffness=stiffness,
        drift=direct * rng.normal(size=(len(system.outputs.height), ports)),
        displacement=direct * rng.normal(size=(len(system.outputs.displacement.rows), ports)),
        hinge=hinge,
        centre=(strength[first, None] * centre)[hinge] / (1 + paired),
        radius=strength[first, None] * radius,
        hardening=stiffness.diagonal()[first, None] * hardening,
        recovers=np.broadcast_to(recovers > 0, (count, radius.shape[-1])),
        reach=np.tile([0.02, 0.04], (count, 1)),
        storey=np.ones(count, dtype=np.int64),
        position=np.zeros((count, 3)),
        kind=("beam",) * count,
        yield_force=strength[first],
        **more,
    )
    return building._changed(bare_system=replace(system, yielding=(), hinges=hinges))


def springs_as_hinges(building):
    """The same storey model, whose yielding springs are hinges."""
    springs = building.bare_system.yielding
    stiffness, strength, share = np.transpose(
        [(s.law.stiffness, s.law.yield_force, s.law.hardening) for s in springs]
    )
    loads = stiffness[:, None] * [spring.direction for spring in springs]
    law = [[(0, 1, each / (1 - each), False)] for each in share]
    return with_hinges(building, loads, np.diag(stiffness), strength, law)


def moment_frame(storeys, bays, law, rng=None, *, damping=dp.Rayleigh(0.02), **options):  # noqa: B008
    """A hinge at both ends of every member. The joints have no mass, and are condensed.

    Without `rng` all members are equally strong, so all the hinges round a joint flow together.
    """
    unit = np.eye(storeys * (bays + 2) + 1)[:, :-1]
    floor = [unit[-1], *unit[:storeys]]
    joint = [[unit[-1]] * (bays + 1), *unit[storeys:-1].reshape(storeys, bays + 1, -1)]
    ends, members = [], []
    for level, line in product(range(1, storeys + 1), range(bays + 1)):
        chord = (floor[level] - floor[level - 1]) / HEIGHT
        ends += [joint[level - 1][line] - chord, joint[level][line] - chord]
        members.append(1 / HEIGHT)
        if line:
            ends += [joint[level][line - 1], joint[level][line]]
            members.append(1.5 / SPAN)
    bending = 3e8 / (bays + 1)
    within = block_diag(*(bending * each * np.array([[4, 2], [2, 4]]) for each in members))
    loads, whole = within @ ends, np.transpose(ends) @ within @ ends
    relief = np.linalg.solve(
        whole[storeys:, storeys:], np.c_[whole[storeys:, :storeys], loads[:, storeys:].T]
    )
    lateral = whole[:storeys, :storeys] - whole[:storeys, storeys:] @ relief[:, :storeys]
    stiffness = within - loads[:, storeys:] @ relief[:, storeys:]
    loads = loads[:, :storeys] - loads[:, storeys:] @ relief[:, :storeys]
    strength = np.full(len(loads), 0.003 * bending)
    strength *= 1 if rng is None else rng.uniform(0.6, 1.6, len(loads))
    building = dp.Building(
        [MASS] * storeys, stiffness_matrix=(lateral + lateral.T) / 2, height=HEIGHT, damping=damping
    )
    return with_hinges(building, loads, (stiffness + stiffness.T) / 2, strength, law, **options)


def integrate(system, record):
    """Peaks by Newmark's rule at the record's step, with each part returned to its surface in turn.

    The dampers must be linear dashpots on rigid braces.
    """
    hinges, step, mass = system.hinges, record.dt, np.diag(system.mass)
    sizes = np.array([link.count * link.law.c for link in system.links])
    damping = system.damping + system.directions.T * sizes @ system.directions
    flexibility = np.linalg.inv(system.stiffness + 2 / step * damping + 4 / step**2 * mass)
    lag = hinges.loads.T * (0 if hinges.lag is None else hinges.lag[:, None])
    pushed = flexibility @ (hinges.loads.T + 2 / step * lag)
    coupling = hinges.stiffness - hinges.loads @ pushed
    bound = np.linalg.eigvalsh(coupling / np.sqrt(np.outer(*[coupling.diagonal()] * 2)))[-1]
    same = np.equal.outer(hinges.hinge, hinges.hinge)
    radius, hardening = hinges.radius[hinges.hinge], hinges.hardening[hinges.hinge]
    metric = bound * radius.shape[1] * (same * coupling.diagonal()).max(axis=1)[:, None]
    u = v = np.zeros(len(mass))
    a, parts = -system.influence[0] * record.acceleration[0], np.zeros_like(radius)
    found, plastic, rate = [], np.zeros(len(radius)), np.zeros(len(radius))
    for ground in record.acceleration[1:]:
        load = mass @ (4 / step**2 * u + 4 / step * v + a - system.influence[0] * ground)
        free = flexibility @ (
            load + damping @ (2 / step * u + v) - lag @ (2 / step * plastic + rate)
        )
        rest, ahead, count = parts * ~hinges.recovers[hinges.hinge], parts, 0
        while True:
            force = hinges.loads @ free - coupling @ ahead.sum(axis=1)
            trial = force[:, None] - hinges.centre - hardening * rest + metric * (ahead - rest)
            length = np.sqrt(same @ trial**2) + 1e-30
            new = rest + np.maximum(1 - radius / length, 0) * trial / (metric + hardening)
            if np.all(np.abs(new - ahead) * metric < 1e-6 * hinges.yield_force.min()):
                break
            count = 0 if np.sum(metric * (new - ahead) * (new - parts)) < 0 else count + 1
            ahead, parts = new + count / (count + 3) * (new - parts), new
        rate = 2 / step * (new.sum(axis=1) - plastic) - rate
        parts, plastic = new, new.sum(axis=1)
        moved = free + pushed @ plastic - u
        u, v, a = u + moved, 2 / step * moved - v, 4 / step**2 * moved - 4 / step * v - a
        absolute = a + system.influence[0] * ground
        found.append(
            {
                "drift": system.outputs.drift.rows @ u + hinges.drift @ plastic,
                "displacement": u + hinges.displacement @ plastic,
                "acceleration": absolute,
                "shear": np.cumsum((system.mass * absolute)[::-1])[::-1],
                "plastic": np.sqrt(same @ plastic**2)[hinges.first_ports],
            }
        )
    return {name: np.abs([each[name] for each in found]).max(axis=0) for name in found[0]}
