"""Lee et al. (2004): equivalent damping ratios from a Lyapunov function, under white noise."""

import numpy as np
from _page import Page, numbers, panels, table

import dashpot as dp
from dashpot import damping

page = Page(__doc__)
three = dp.Building([5e4] * 3, 1.5e7, 3.0, dp.Modal(0.02))
ten = dp.Building([1e5] * 10, [1.5e7] * 4 + [1.05e7] * 3 + [7.35e6] * 3, 3.0, dp.Modal(0.02))
# The paper's text gives neither its noise nor its devices' sizes, so these are chosen here.
noise = dp.noise_record(dp.WhiteNoise(0.02), 200.0, dt=0.01, seed=1)

modes = dp.modes(three)
shapes = modes.shapes.real * np.sign(modes.shapes.real[:, :1])
shapes /= np.sqrt(shapes**2 @ three.mass)[:, None]
PRINTED = ["0.0015, 0.0026, 0.0033", "0.0033, 0.0015, -0.0026", "0.0026, -0.0033, 0.0015"]
rows = [[f"Shape {n + 1}", PRINTED[n], numbers(shapes[n], 5)] for n in range(3)]
table("Table 1", [["Frequencies, Hz", "1.23, 3.44, 4.97", numbers(1 / modes.period, 3)], *rows])


def rerun(building, added):
    """The bare frame's response when each mode has the added ratio too (eq. 24)."""
    bare = dp.modes(building.bare())
    shapes = bare.shapes.real.T
    momenta = building.mass[:, None] * shapes / np.sqrt(building.mass @ shapes**2)
    # A matrix takes the higher modes' ratios even where they pass 1.
    rates = 2 * np.maximum(0.02 + added, 0) * bare.omega
    matrix = dp.DampingMatrix(momenta * rates @ momenta.T)
    return response(dp.Building(building.mass, building.stiffness, 3.0, matrix))


def response(building):
    """RMS and peak displacement, then RMS and peak acceleration, at the roof."""
    run = dp.simulate(building, noise, step=0.005, outputs=["displacement", "acceleration", "rms"])
    measures = run.rms_displacement, run.peak_displacement
    return np.array([*measures, run.rms_acceleration, run.peak_acceleration])[:, 0, -1]


figure, axes = panels(2, 3)
omega = np.sqrt(770 / 15)
release = dp.free_vibration(dp.Building(15, 770, 1.0, dp.Modal(0.1)), 3.0, displacement=1.0)
motion, rate = release.displacement[:, 0], release.velocity[:, 0] / omega
axes[0].plot(release.time, motion**2 + rate**2, label="strain and kinetic")
axes[0].plot(release.time, motion**2 + rate**2 + 2 * 0.1 * motion * rate, label="modified, eq. 19")
axes[0].set(title="Fig. 1: free vibration", xlabel="Time (s)", ylabel="Energy over the first")

# Figures 3 and 5: linear devices, by eigenvalues and by the estimate.
rows, MODES = [], ["mode 1", "mode 2", "mode 3"]
sizes, weights = np.linspace(5e4, 2.5e5, 5), np.geomspace(1e-6, 1e-4, 5)
for each, values, dampers, listed, name in [
    (axes[1], sizes / 1e3, [dp.Viscous(c) for c in sizes], 1, "Viscous, 100 kN·s/m"),
    (axes[2], weights, [dp.Active(r, storeys=3) for r in weights], 2, "Active, R = 1e-5"),
]:
    buildings = [three.with_dampers(damper) for damper in dampers]
    exact = 100 * np.array([damping.complex_modes(building).added for building in buildings])
    found = 100 * np.array([damping.lyapunov(b, noise, step=0.005).added for b in buildings])
    each.plot(values, exact, label=[f"{mode}, eigenvalues" for mode in MODES])
    each.plot(values, found, "k.", label=["eq. 23", None, None])
    stationary = 100 * damping.lyapunov(buildings[listed]).added
    rows.append(
        [name, numbers(exact[listed], 3), numbers(stationary, 3), numbers(found[listed], 1)]
    )
axes[1].set(title="Fig. 3: viscous", xlabel="c (kN·s/m)", ylabel="Added damping (%)")
axes[2].set(title="Fig. 5: active", xlabel="R", ylabel="Added damping (%)", xscale="log")
table("Figures 3 and 5, in %", rows, ["", "Eigenvalues", "Eq. 23, stationary", "Eq. 23, 200 s"])

# Figures 7 and 8: friction.
forces = np.linspace(5, 25, 5)
buildings = [three.with_dampers(dp.Friction(1e3 * force)) for force in forces]
added = np.array([damping.lyapunov(building, noise, step=0.005).added for building in buildings])
shares = np.array(list(map(rerun, buildings, added))) / list(map(response, buildings))
axes[3].plot(forces, 100 * added, label=MODES)
axes[3].set(title="Fig. 7: friction", xlabel="Slip force (kN)", ylabel="Added damping (%)")
rows = []
for each, name, share in [
    (axes[4], "displacement", shares[:, :2]),
    (axes[5], "acceleration", shares[:, 2:]),
]:
    rows.append([f"Roof {name}", *(numbers(value, 2) for value in share[-1])])
    each.plot(forces, share, label=["RMS", "peak"])
    each.set(title=f"Fig. 8: roof {name}", xlabel="Slip force (kN)", ylim=(0, 1.2))
    each.set(ylabel="By eq. 24, over the exact value")
page.save(figure, "lee-three-storeys")
table("Figure 8 at 25 kN: the response by eq. 24, over the exact one", rows, ["", "RMS", "Peak"])

# Figures 9 to 14: ten storeys, and their equivalent oscillator.
figure, axes = panels(2, 3)
bare, rows = response(ten), []
CASES = [
    ("Viscous", "10", "9b", "c (kN·s/m)", [250, 500, 1000, 2000], lambda c: dp.Viscous(1e3 * c)),
    ("Active", "12", "11b", "R", [1e-5, 3e-5, 1e-4, 1e-3], lambda r: dp.Active(r, storeys=10)),
    ("Friction", "14", "13b", "Slip force (kN)", [10, 25, 50, 75], lambda f: dp.Friction(1e3 * f)),
]
for column, (name, upper, lower, label, values, device) in enumerate(CASES):
    ratios, rms = [], []
    for value in values:
        building = ten.with_dampers(device(value))
        modal = damping.lyapunov(building, noise, step=0.005).added
        reduced = damping.lyapunov_sdof(building, noise, step=0.005).added[0]
        closed = damping.lee_closed_form(building, bare_rms=bare[0])
        ratios.append(100 * np.array([modal[0], reduced, closed.added[0]]))
        one = {key: value.item() for key, value in closed.details.items()}
        total = dp.Modal(one["inherent"] + closed.added[0])
        oscillator = dp.Building(1.0, one["omega"] ** 2, 1.0, total)
        simple = one["participation"] * response(oscillator)[0]
        rms.append([response(building)[0], rerun(building, modal)[0], simple])
    rows.append([f"{name}, {label} = {values[2]:g}", *(numbers(r, 2) for r in ratios[2])])
    above, below = axes[column], axes[column + 3]
    above.plot(values, ratios, ".-", label=["eq. 23", "one oscillator, eq. 28", "closed form"])
    above.set(title=f"Fig. {upper}: {name.lower()}", ylabel="Added damping in mode 1 (%)")
    below.plot(values, rms / bare[0], ".-", label=["exact", "bare frame, eq. 23", "closed form"])
    below.set(title=f"Fig. {lower}: {name.lower()}", ylabel="RMS roof displacement over bare")
    for each in (above, below):
        each.set(xlabel=label, xscale="log" if name == "Active" else "linear", ylim=0)
page.save(figure, "lee-ten-storeys")
table("Figures 10, 12 and 14, in %", rows, ["", "Eq. 23", "Eq. 28", "Closed form"])
