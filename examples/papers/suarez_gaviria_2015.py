"""Suarez and Gaviria (2015): two equal storeys, with one damper in the first."""

import numpy as np
from _page import Page, numbers, panels, table

import dashpot as dp

page = Page(__doc__)
MASS, STIFFNESS = 19_600, 18e6
OMEGA, UNIT = np.sqrt(STIFFNESS / MASS), np.sqrt(STIFFNESS * MASS)  # UNIT is c at x = 1
frame = dp.Building([MASS] * 2, STIFFNESS, 3.0)

# Figures 3 to 6: the modes against the damper's size x = c/√(km).
x = np.linspace(0, 4, 81)
single = dp.damping.sweep(frame.with_dampers(dp.Viscous(UNIT, storeys=1)), factors=x)
shared = dp.damping.sweep(frame.with_dampers(dp.Viscous(UNIT / 2)), factors=x)
omega, ratio = dp.damping.two_storey_modes(x)
figure, axes = panels(2, 2)
for column, swept in enumerate([single, shared]):
    axes[column].plot(x, swept.omega / OMEGA, label=["mode 1", "mode 2"])
    axes[column + 2].plot(x, swept.damping_ratio, label=["mode 1", "mode 2"])
axes[0].plot(x[::4], omega[::4], "k.", label=["eq. 17, 21 and 27", None])
axes[2].plot(x[::4], ratio[::4], "k.", label=["closed form", None])
axes[2].plot(x[:41], 0.2236 * x[:41] + 0.0045 * x[:41] ** 3, "k:", label="eq. 24")
axes[0].set(title="Fig. 6: one damper", xlabel="x", ylabel="ω/Ω")
axes[1].set(title="Fig. 3a: c/2 in each storey", xlabel="x", ylabel="ω/Ω")
axes[2].set(title="Fig. 4 and 5a: one damper", xlabel="x", ylabel="Damping ratio")
axes[3].set(title="Fig. 5b: c/2 in each storey", xlabel="x", ylabel="Damping ratio")
page.save(figure, "suarez-modes")

# Table 1 and figure 7. The paper gives no initial conditions, so the first floor is displaced.
PRINTED = {
    1.0: ["0.65, 1.54", "0.228, 0.228", "0.66, 1.55", "0.223, 0.235"],
    2.0: ["1.00, 1.00", "0.500, 0.500", "1.00, 1.00", "none"],
    2.25: ["1.00, 1.00", "0.820, 0.305", "0.99 (mode 2)", "0.310 (mode 2)"],
    3.0: ["1.00, 1.00", "1.309, 0.191", "0.99 (mode 2)", "0.189 (mode 2)"],
}
exact, identified = [], []
figure, (motion, spectrum) = panels(1, 2)
for size, printed in PRINTED.items():
    omega, ratio = dp.damping.two_storey_modes(size)
    exact.append([f"{size:g}", printed[0], numbers(omega, 4), printed[1], numbers(ratio, 4)])
    building = frame.with_dampers(dp.Viscous(size * UNIT, storeys=1))
    release = dp.free_vibration(building, 2.0, displacement=[0.01, 0], step=0.0005)
    time, acceleration = release.time[::4], release.acceleration[::4]  # sampled at 500 Hz
    found = dp.damping.identify(acceleration, 0.002, start=0)
    order = np.lexsort([-found.damping_ratio, np.round(found.omega / OMEGA, 1)])
    omega, ratio = found.omega[order] / OMEGA, found.damping_ratio[order]
    identified.append([f"{size:g}", printed[2], numbers(omega, 2), printed[3], numbers(ratio, 3)])
    motion.plot(time, acceleration[:, 0], label=f"x = {size:g}")
    amplitude = np.abs(np.fft.rfft(acceleration[:, 1], 8192)) * 0.002
    spectrum.plot(2 * np.pi * np.fft.rfftfreq(8192, 0.002) / OMEGA, amplitude)
motion.set(title="Fig. 7a: floor 1", xlabel="Time (s)", ylabel="Acceleration (m/s²)", xlim=(0, 0.5))
spectrum.set(title="Fig. 7b: floor 2", xlabel="ω/Ω", ylabel="Fourier amplitude (m/s)", xlim=(0, 3))
page.save(figure, "suarez-free-vibration")
headings = ["x", "ω/Ω printed", "ω/Ω computed", "ξ printed", "ξ computed"]
table("Table 1, by the equations", exact, headings)
table("Table 1, identified from the accelerations", identified, headings)

# Figure 8. Section 8 takes the building of 1000 kip/in and 0.4 kip·s²/in.
KIP_PER_INCH = 175_126.8
heavy = dp.Building([0.4 * KIP_PER_INCH] * 2, 1000 * KIP_PER_INCH, 3.0, dp.Modal(0.02))
fusing = dp.damping.two_storey_size(0.5) * np.sqrt(heavy.mass[0] * heavy.stiffness[0])
records = dp.artificial_records(dp.Asce7Spectrum(sds=7.4, sd1=3.0), 5, duration=10.0)
records = dp.scale_to_pga(records, 0.3 * 9.80665)
factors = np.linspace(0, 2, 21)
layouts = {"one damper": dp.Viscous(fusing, storeys=1), "two dampers": dp.Viscous(fusing / 2)}
figure, axes = panels(2, 2)
for column, (name, damper) in enumerate(layouts.items()):
    swept = dp.damping.sweep(heavy.with_dampers(damper), records, factors=factors)
    drift, shear = axes[column], axes[column + 2]
    drift.plot(swept.total / 1e6, 1e3 * swept.peak_drift[:, 0], label=["storey 1", "storey 2"])
    drift.set(title=f"Fig. 8: {name}, artificial record", ylabel="Peak drift (mm)")
    shear.plot(swept.total / 1e6, swept.base_shear_ratio)
    shear.set(title=f"Fig. 8: {name}, artificial records", ylabel="V/W")
    for each in (drift, shear):
        each.axvline(fusing / 1e6, color="k", linestyle=":", label="x = 2")
        each.set(xlabel="Total c (MN·s/m)", ylim=0)
page.save(figure, "suarez-earthquakes")

overdamping = dp.damping.sweep(frame.with_dampers(dp.Viscous(UNIT / 2))).peak_factor[0]
table(
    "The text",
    [
        ["x at which the modes fuse", "2", numbers(single.peak_factor[1], 2)],
        ["x at which mode 1 is overdamped", "2.5", numbers(single.peak_factor[0], 2)],
        ["The same with c/2 in each storey", "never", numbers(overdamping, 2)],
        ["c at x = 2 in section 6, kN·s/m", "1188", numbers(2 * UNIT / 1e3, 0)],
        ["c at x = 2 in section 8, kN·s/m", "7005", numbers(fusing / 1e3, 0)],
    ],
)
print("\nFigure 8 is drawn on artificial records, in place of the paper's five real ones.")
