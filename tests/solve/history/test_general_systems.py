"""The solver on Systems that no building gives: any directions, rows and ground components."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import dashpot as dp
from dashpot._model.assembly import assemble
from dashpot._model.devices.friction import FrictionLaw
from dashpot._model.devices.viscoelastic import ViscoelasticLaw
from dashpot._model.devices.viscous import ViscousLaw
from dashpot._model.outputs import Output, Outputs
from dashpot._model.place import Location
from dashpot._model.system import Link, System
from dashpot._motion.motion import Motion
from dashpot._solve.history import layout, refinement
from dashpot._solve.history.batch import Request
from dashpot._solve.history.packing import Packer
from tests.solve.history.random_models import shaking
from tests.solve.history.references import chain, integrate_ode, peak


def signed_rows(rng, count, dofs):
    """Dense, sparse, single and equal-and-opposite rows, of either sign."""
    rows = rng.normal(size=(count, dofs))
    for row in rows:
        kept = rng.permutation(dofs)[: rng.choice([1, 2, 2, 3, dofs])]
        row[np.setdiff1d(range(dofs), kept)] = 0
        if len(kept) == 2 and rng.random() < 0.5:
            row[kept[1]] = -row[kept[0]]
    return rows


def random_outputs(rng, dofs, components):
    def output(direct=False):
        rows = signed_rows(rng, rng.integers(1, 7), dofs)
        ground = rng.normal(size=(len(rows), components)) * direct if direct else None
        return Output(rows, (Location(1),) * len(rows), ground)

    drift, direct = output(), rng.random() < 0.5
    heights = np.full(len(drift.rows), 3.0)
    return Outputs(
        drift, output(), output(1 * direct), output(1e4 * direct), heights, (0,) * components
    )


def random_system(rng, components):
    dofs = int(rng.integers(2, 9))
    mass = 1e4 * rng.uniform(0.3, 3, dofs)
    mix = rng.normal(size=(dofs, dofs))
    stiffness = 2e6 * (mix @ mix.T / dofs + 0.3 * np.eye(dofs))
    if rng.random() < 0.4:
        stiffness = chain(1e7 * rng.uniform(0.5, 2, dofs))
    links = []
    for direction in signed_rows(rng, rng.integers(1, 6), dofs):
        c, brace = 2e4 * rng.uniform(0.2, 5), rng.choice([np.inf, 5e6 * rng.uniform(0.2, 5)])
        law = rng.choice([ViscousLaw(c, 1.0, brace), ViscoelasticLaw(c, 10 * c)])
        links.append(Link(law, direction, int(rng.integers(1, 4))))
    return System(
        mass,
        stiffness,
        0.3 * np.diag(mass) + 1e-3 * stiffness,
        rng.normal(size=(components, dofs)),
        random_outputs(rng, dofs, components),
        tuple(links),
    )


def exact(system, ground, time):
    """Every output by the matrix exponential. The state is u, v and each braced damper's force."""
    dofs, links, outputs = len(system.mass), system.links, system.outputs
    size = 2 * dofs + len(links)
    u, v, z = np.split(np.eye(size), [dofs, 2 * dofs])
    forces, rates = [], []
    for link, in_brace in zip(links, z, strict=True):
        law, motion, speed = link.law, link.direction @ u, link.direction @ v
        braced = law.brace_stiffness < np.inf
        forces.append(in_brace if braced else law.c * speed + getattr(law, "stiffness", 0) * motion)
        rates.append(law.brace_stiffness * (speed - in_brace / law.c) if braced else -in_brace)
    pushes = sum(np.outer(k.count * k.direction, f) for k, f in zip(links, forces, strict=True))
    resisting = system.stiffness @ u + system.damping @ v + pushes
    absolute = -resisting / system.mass[:, None]
    inputs = v.T @ -system.influence.T
    model = np.vstack([v, absolute, rates]), inputs, np.eye(size), 0 * inputs
    state = signal.lsim(model, ground, time)[1]

    def read(output, rows):
        direct = 0 if output.ground is None else ground @ output.ground.T
        return peak(state @ (output.rows @ rows).T + direct)

    return {
        "drift": read(outputs.drift, u),
        "drift_velocity": read(outputs.drift, v),
        "displacement": read(outputs.displacement, u),
        "acceleration": read(outputs.acceleration, absolute),
        "shear": read(outputs.shear, resisting),
        "frame_shear": read(outputs.shear, system.stiffness @ u),
        "force": peak(state @ np.transpose(forces)),
    }


def general_form(packer):
    """The banded form, with neither the chain's fused loops nor predicted forces."""
    pattern = packer.banded.pattern
    shape = pattern.shape._replace(predicted=0, chain=0, chain_outputs=0, dashpots_only=0)
    return replace(packer.banded, pattern=replace(pattern, shape=shape))


def solved(system, motion, tolerance=0.005):
    case = refinement.LoadCase(Packer(system, exact_rule=False), motion)
    return refinement.converged([case], Request(layout.ENERGY), 1, tolerance)[0]


@pytest.mark.parametrize("seed", range(40))
def test_random_systems_match_the_matrix_exponential(seed):
    rng = np.random.default_rng([11, seed])
    components = 1 if seed % 4 == 0 else 2
    system = random_system(rng, components)
    first, second = shaking(rng, 3, 3.0), shaking(rng, 2, 2.0)
    second = dp.Record(np.append(second.acceleration, 0), second.dt)
    paired, angle = seed % 4 > 1, rng.uniform(-180, 180) * (components - 1)
    time = np.linspace(0, first.duration, 20 * (first.npts - 1) + 1)
    along = [np.interp(time, r.time, r.acceleration, right=0) for r in (first, second)]
    turned = (along[0] + 1j * paired * along[1]) * np.exp(1j * np.radians(angle))
    expected = exact(system, np.column_stack([turned.real, turned.imag])[:, :components], time)

    found = solved(
        system, Motion(dp.RecordPair(first, second) if paired else first, angle), 0.00125
    )
    for name, values in expected.items():
        assert_allclose(found.peaks[found.spans[name]], values, rtol=0.005, err_msg=name)
    assert found.energy[-1] < 1e-3


@pytest.mark.parametrize("seed", range(4))
def test_power_laws_along_signed_directions_match_an_adaptive_integration(seed):
    rng = np.random.default_rng([12, seed])
    linear, record = random_system(rng, 1), shaking(rng, 3, 2.0)
    laws = [ViscousLaw(5e3 * rng.uniform(0.5, 2), 0.4, 2e6) for _ in linear.links]
    links = tuple(
        Link(law, k.direction, k.count) for law, k in zip(laws, linear.links, strict=True)
    )
    system = System(
        linear.mass, linear.stiffness, linear.damping, linear.influence, linear.outputs, links
    )
    dofs, c = len(system.mass), np.array([law.c for law in laws])

    def rates(state, ground):
        u, v, force = np.split(state, [dofs, 2 * dofs])
        resisting = system.stiffness @ u + system.damping @ v
        resisting += (system.counts * force * c) @ system.directions
        flow = np.sign(force) * np.abs(force) ** 2.5
        stretching = 2e6 / c * (system.directions @ v - flow)
        return np.r_[v, -resisting / system.mass - system.influence[0] * ground, stretching]

    state, found = integrate_ode(rates, 2 * dofs + len(c), record).T, solved(system, Motion(record))
    drift = peak(state[:, :dofs] @ system.outputs.drift.rows.T)
    assert_allclose(found.peaks[found.spans["drift"]], drift, rtol=0.005)
    assert_allclose(found.peaks[found.spans["force"]], c * peak(state[:, 2 * dofs :]), rtol=0.02)


def test_only_a_true_chain_reaches_the_chain_kernel():
    plain = assemble(dp.Building([1e4] * 3, 1e7, 3.0, dampers=[dp.Viscous(1e4, 0.4, 1e7)]))
    rows = replace(plain.outputs.drift, rows=-plain.outputs.drift.rows)
    lever = Link(plain.links[0].law, np.array([0, -0.5, 1]))
    others = [
        replace(plain, links=(lever,)),
        replace(plain, links=(Link(FrictionLaw(1e3), plain.links[0].direction),)),
        replace(plain, influence=np.ones((2, 3))),
        replace(plain, outputs=replace(plain.outputs, drift=rows)),
    ]
    chosen = [Packer(s, exact_rule=True).fastest.pattern.shape.chain for s in (plain, *others)]
    assert chosen == [1, 0, 0, 0, 0]
