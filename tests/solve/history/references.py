"""Solutions that share no code with the solver."""

import numpy as np
from scipy import integrate, signal


def chain(values):
    """The matrix of springs or dashpots between neighbouring floors."""
    drift = np.eye(len(values)) - np.eye(len(values), k=-1)
    return drift.T @ np.diag(values) @ drift


def exact_linear(mass, damping, stiffness, record, substeps=20):
    """Displacement, velocity and absolute acceleration [time, dof], by matrix exponential."""
    n = len(mass)
    lower = -np.hstack([stiffness, damping]) / np.asarray(mass)[:, None]
    plant = np.vstack([np.eye(n, 2 * n, k=n), lower])
    ground = np.r_[np.zeros(n), -np.ones(n)][:, None]
    time = np.linspace(0, record.duration, (record.npts - 1) * substeps + 1)
    system = plant, ground, np.eye(2 * n), np.zeros((2 * n, 1))
    state = signal.lsim(system, np.interp(time, record.time, record.acceleration), time)[1]
    return state[:, :n], state[:, n:], state @ lower.T


def newmark(mass, damping, stiffness, ground, step):
    """The textbook average-acceleration recurrence: displacement and absolute acceleration."""
    mass = np.diag(mass)
    u = v = np.zeros(len(mass))
    a = -ground[0] * np.ones(len(mass))
    effective = stiffness + 2 / step * damping + 4 / step**2 * mass
    rows = [(u, a + ground[0])]
    for now in ground[1:]:
        load = mass @ (4 / step**2 * u + 4 / step * v + a - now) + damping @ (2 / step * u + v)
        change = np.linalg.solve(effective, load) - u
        u, v, a = u + change, 2 / step * change - v, 4 / step**2 * change - 4 / step * v - a
        rows.append((u, a + now))
    return np.array(rows).transpose(1, 0, 2)


def integrate_ode(rates, size, record):
    """States [state, time] of rates(state, ground acceleration), by an adaptive method."""
    times, samples = record.time, record.acceleration
    return integrate.solve_ivp(
        lambda t, state: rates(state, np.interp(t, times, samples)),
        (0, record.duration),
        np.zeros(size),
        "LSODA",
        t_eval=np.linspace(0, record.duration, 20 * record.npts),
        rtol=1e-8,
        atol=1e-11,
        max_step=record.dt / 2,
    ).y


def peak(history):
    return np.abs(history).max(axis=0)
