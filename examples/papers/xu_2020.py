"""Xu et al. (2020): the damping that power-law dampers add, by the shaking's frequency."""

import numpy as np
from _page import Page, numbers, panels, table

import dashpot as dp
from dashpot import damping

page = Page(__doc__, "elcentro/elcentro_caltech_2688.dat", "g")
PGA = 5.0

frame = dp.Building([8e4] * 6, 4e7, 3.0, dp.Modal(0.05))
linear = damping.equivalent_oscillator(frame.with_dampers(dp.Viscous(1.5e6)))
mass, omega = linear.mass, linear.omega
added = damping.power_law_damping(6.08e5, 1.0, mass, omega, 0.05)
size = damping.power_law_size(added, 0.5, mass, omega, 0.05)
shape = np.abs(dp.modes(frame).shapes[0, :5])
table(
    "The case study",
    [
        ["T₁, s", "1.1656", numbers(2 * np.pi / omega, 5)],
        ["Mode 1 below the roof", "0.2411, 0.4681, 0.6680, 0.8290, 0.9419", numbers(shape, 4)],
        ["M, kg", "3.32e5", numbers(mass, 0)],
        ["K, N/m", "9.64e6", numbers(linear.stiffness, 0)],
        ["C from 1.5e6 in each storey, N·s/m", "6.08e5", numbers(linear.c, 0)],
        ["ξ from C = 6.08e5, %", "17.00", numbers(100 * added, 3)],
        ["c for that ξ at α = 0.5 and 0.05 m", "2.84e5", numbers(size, 0)],
    ],
)


def oscillator(alpha=0.5, c=size, omega=omega, inherent=0.05):
    return dp.Building(
        mass, mass * omega**2, 3.0, dp.Modal(inherent), dampers=[dp.Viscous(c, alpha)]
    )


def by_time_history(alpha, c, ratio, pga=PGA):
    """The energy ratio (ERM) at the peak under harmonic shaking, whose start is part of it."""
    period = 2 * np.pi / (ratio * omega)
    shaking = dp.harmonic_record(pga, period, 80.0, dt=period / 64)
    peak = dp.simulate(oscillator(alpha, c, inherent=0), shaking, outputs=["drift"]).peak_drift
    return damping.power_law_damping(c, alpha, mass, omega, peak.item(), ratio * omega)


def index_of(alpha, c, pga=PGA):
    return damping.equivalent_oscillator(oscillator(alpha, c)).index(pga)


# Figures 1, 3, 5 and 9: harmonic shaking. Every exponent is sized for 17% at 0.05 m.
ratios, amplitudes = np.linspace(0.5, 2, 16), np.linspace(1, 6, 6)
figure, axes = panels(2, 3)
for index in (0.05, 0.1, 0.2, 0.3):
    axes[0].plot(ratios, 100 * damping.harmonic_damping(index, 0.5, ratios), label=f"ε = {index}")
axes[0].set(title="Fig. 1: α = 0.5, with ε by eq. 10", xlabel="Ω/ω", ylabel="Added damping (%)")
for times in (1, 2, 3):
    c = times * size
    resonant = [100 * damping.harmonic_damping(index_of(0.5, c, a), 0.5) for a in amplitudes]
    (line,) = axes[1].plot(amplitudes, resonant, label=f"eq. 21, c = {c / 1e3:.0f} kN/√(m/s)")
    peaks = [100 * by_time_history(0.5, c, 1.0, a) for a in amplitudes]
    axes[1].plot(
        amplitudes, peaks, "o", color=line.get_color(), label="ERM" if times == 3 else None
    )
axes[1].set(title="Fig. 5c: resonance", xlabel="a₀ (m/s²)", ylabel="Added damping (%)")
for each, alpha in zip(axes[2:], (0.3, 0.5, 0.7, 0.9), strict=True):
    c = damping.power_law_size(added, alpha, mass, omega, 0.05)
    steady = damping.harmonic_damping(index_of(alpha, c), alpha, ratios)
    fitted = steady[ratios == 1] + damping.frequency_correction(alpha, ratios)
    simulated = np.array([by_time_history(alpha, c, ratio) for ratio in ratios])
    each.plot(ratios, 100 * np.transpose([steady, fitted]), label=["eq. 18", "eq. 22"])
    each.plot(ratios, 100 * simulated, "ko", label="ERM")
    each.set(title=f"Fig. 9: α = {alpha}", xlabel="Ω/ω", ylabel="Added damping (%)", ylim=(0, 17))
    if alpha == 0.5:
        at = np.transpose([ratios, steady, fitted, simulated])[::5]
        rows = [[f"{r:g}", *(numbers(100 * value, 2) for value in rest)] for r, *rest in at]
        table("Figure 9 at α = 0.5, in %", rows, ["Ω/ω", "Eq. 18", "Eq. 22", "Time history"])
page.save(figure, "xu-harmonic")

# Tables 1 and 3 as printed. Table 3's values are of the rows ELCE and KEHO.
CUBICS = {
    2: "0.23, -0.42, 0.30, 0.01",
    4: "0.34, -0.86, 0.80, 0.01",
    5.39: "0.40, -0.89, 0.84, 0.04",
    8: "1.11, -2.39, 1.81, 0.04",
    10: "1.76, -3.70, 2.66, 0.07",
    12: "1.84, -3.99, 3.04, 0.08",
    14: "1.19, -3.13, 3.02, 0.02",
    16: "0.50, -2.00, 2.73, 0.00",
    18: "0.14, -1.28, 2.44, 0.01",
    20: "-0.05, -0.86, 2.27, 0.03",
}
METHODS = {
    "energy-ratio": ["ERM", "9.68", "12.27"],
    "xu-resonant": ["Eq. 29", "9.74", "12.92"],
    "dissipated-energy": ["NMA", "13.53", "15.59"],
    "gb50011": ["Code", "12.59", "14.16"],
    "xu": ["Eq. 30", "10.00", "13.97"],
}


def under_el_centro(record):
    figure, axes = panels(2, 2)

    spectrum = damping.added_damping_spectrum(
        record, [0.05, 0.1, 0.2], 0.5, np.arange(2, 31, 2) / 10
    )
    for index, curve in zip(spectrum.index[:, 0], spectrum.added, strict=True):
        axes[0].plot(spectrum.periods, 100 * curve, label=f"ε = {index}")
    axes[0].set(title="Fig. 2: α = 0.5", xlabel="Period (s)", ylabel="Added damping (%)")

    rows, fractions = [], np.linspace(0, 1, 51)
    for frequency, printed in CUBICS.items():
        cubic = damping.xu_resonant(oscillator(omega=frequency), record).details["cubic"][0]
        rows.append([f"{frequency:g}", printed, numbers(cubic, 2)])
        axes[1].plot(fractions, np.polyval(cubic, fractions), label=f"ω = {frequency:g}")
    axes[1].set(title="Fig. 10: the fitted cubics", xlabel="Added damping ratio", ylabel="f₁")
    table("Table 1: b₁ to b₄", rows, ["ω, rad/s", "Printed", "Computed"])

    scaled = [record.scaled(pga / PGA) for pga in amplitudes]
    for method in (damping.energy_ratio, damping.xu_resonant, damping.xu):
        estimate = method(oscillator(), scaled)
        axes[2].plot(amplitudes, 100 * estimate.by_record[:, 0], label=estimate.method)
    axes[2].set(title="Fig. 12: the case study", xlabel="PGA (m/s²)", ylabel="Added damping (%)")

    found = damping.compare(oscillator(), record, methods=METHODS).methods
    rows = [
        [f"{label} (`{name}`)", *printed, numbers(100 * found[name].added, 2)]
        for name, (label, *printed) in METHODS.items()
    ]
    rows.append(
        ["Ω_m of Table 2, rad/s", "11.20", "8.34", numbers(found["xu"].details["mean_omega"], 2)]
    )
    table(
        "Table 3, in %", rows, ["", "Printed for ELCE", "Printed for KEHO", "Computed, El Centro"]
    )

    for name in ("energy-ratio", "xu", "gb50011"):
        bare = dp.Building(frame.mass, frame.stiffness, 3.0, dp.Modal(0.05 + found[name].added[0]))
        (history,) = dp.simulate(bare, record, histories=True).histories
        axes[3].plot(history.time, history.displacement[:, -1], label=name, linewidth=1)
    axes[3].set(
        title="Fig. 16: the roof", xlabel="Time (s)", ylabel="Displacement (m)", xlim=(0, 15)
    )
    page.save(figure, "xu-el-centro")


if page.record is None:
    print("\nLeft out: Tables 1 and 3, and figures 2, 10, 12 and 16. Give El Centro with --record.")
else:
    under_el_centro(*dp.scale_to_pga(page.record, PGA))
