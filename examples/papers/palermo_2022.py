"""Palermo et al. (2022): generalised oscillators, and where they fail."""

from functools import partial

import numpy as np
from _page import Page, numbers, panels, table

import dashpot as dp
from dashpot.damping import generalised_oscillator, layout_dampers, uniform_frame_damping

page = Page(__doc__)
LAYOUTS = {
    "MPD": "mass-proportional",
    "SPD": "stiffness-proportional",
    "IS": "inter-storey",
    "FP": "fixed-point",
}


def storeys(count, damping=None):
    return dp.Building([1e5] * count, 1e8, 3.0, damping)


def damped(bare, name, total):
    """`name` is the paper's: MPD, SPD, IS-3, FP-5 and so on."""
    layout, _, place = name.partition("-")
    storey = int(place) if place else None
    return bare.with_dampers(layout_dampers(bare, total, LAYOUTS[layout], storey=storey))


frame = storeys(5)
first = dp.modes(frame).omega[0]
size = partial(dp.damping.uniform_frame_size, frame, omega=first)


def with_one_damper(name, target):
    """The frame with the damper to which Table 4 gives the ratio `target`, the paper's ξc."""
    return damped(frame, name, size(target, LAYOUTS[name[:2]], storey=int(name[3:])))


# Figures 7, 8, 10 and 13: the closed forms of Tables 1, 2 and 4 against the number of storeys.
counts = np.arange(1, 11)
frames = [storeys(count) for count in counts]
exact = np.array([dp.modes(bare).omega[0] for bare in frames])
base = np.array([uniform_frame_damping(bare, 1e5, LAYOUTS["MPD"]) for bare in frames])
figure, axes = panels(2, 3)
axes[0].plot(counts, exact / exact[0], "k", label="exact")
errors = {}
for kind, style in [("gro", "-"), ("gto", "--")]:
    omega = np.array([generalised_oscillator(bare, kind).omega for bare in frames])
    axes[0].plot(counts, omega / exact[0], style, label=kind)
    axes[1].plot(counts, 100 * (omega / exact - 1), style, label=kind)
    ratio_of = partial(uniform_frame_damping, total=1e5, kind=kind)
    for name in ("MPD", "SPD"):
        ratio = np.array([ratio_of(bare, layout=LAYOUTS[name]) for bare in frames])
        modal = [dp.modes(damped(bare, name, 1e5)).damping_ratio[0] for bare in frames]
        errors[name, kind] = 100 * (ratio / modal - 1)
        axes[2].plot(counts, errors[name, kind], style, label=f"{name}, {kind}")
        axes[3].plot(counts, ratio / base, style, label=f"{name}, {kind}")
    whole = np.array([ratio_of(bare, layout=LAYOUTS["MPD"]) for bare in frames])
    for name, places in [("IS-1 and FP-1", [1] * 10), ("FP-N", counts)]:
        pairs = zip(frames, places, strict=True)
        ratio = [ratio_of(bare, layout=LAYOUTS["FP"], storey=place) for bare, place in pairs]
        axes[4].plot(counts, ratio / whole, style, label=f"{name}, {kind}")
axes[0].set(title="Fig. 7: first frequency", xlabel="Storeys", ylabel="ω/√(k/m)")
axes[1].set(title="Fig. 8a: frequency", xlabel="Storeys", ylabel="Error (%)")
axes[2].set(title="Fig. 8b: damping ratio", xlabel="Storeys", ylabel="Error (%)")
axes[3].set(title="Fig. 10: equal total size", xlabel="Storeys", ylabel="ξ over MPD's by gro")
axes[4].set(title="Fig. 13: one damper", xlabel="Storeys", ylabel="ξ over MPD's")
axes[5].remove()
page.save(figure, "palermo-closed-forms")

omegas = [first, *(generalised_oscillator(frame, kind).omega for kind in ("gro", "gto"))]
worst = errors["MPD", "gto"][[3, 4, 9]]
table(
    "The text",
    [
        ["ω₁, ω_R and ω_T, rad/s", "9.00, 9.53, 8.17", numbers(omegas, 3)],
        ["Error of ξ_T for MPD at 4, 5 and 10 storeys, %", "below 10", numbers(worst, 1)],
    ],
)

rows = []
for name, target, total, printed in [
    ("MPD", 0.1, 900, "0.09, 0.11, 0.11"),
    ("SPD", 0.1, 9905, "0.09, 0.08, 0.10"),
    ("MPD", 0.2, 1810, "0.19, 0.22, 0.21"),
    ("SPD", 0.2, 19811, "0.19, 0.16, 0.19"),
]:
    building = damped(storeys(5, dp.Modal(0.01)), name, 1e3 * total)
    ratios = [method(building).added[0] for method in (dp.damping.gro, dp.damping.gto)]
    ratios.append(dp.damping.snap_back(building).details["floors"][-1])
    needed = numbers(size(target, LAYOUTS[name]) / 1e3, 1)
    rows.append([f"{name}, {target:.0%}", str(total), needed, printed, numbers(ratios, 4)])
table("Table 3", rows, ["", "c printed", "c computed", "ξ printed", "ξ computed"])

# Figures 15 to 20: one damper, with each mode followed as the damper grows.
PEAKS = {
    "IS-1": ["", "0.12 at 0.04"],
    "IS-3": ["", ""],
    "IS-4": ["", ""],
    "FP-2": ["0.33 at 0.26", "1 near 0.3"],
    "FP-3": ["1 at 0.57", "near 0.3"],
    "FP-5": ["1 near 1.0", "near 0.2 at 1.0"],
}
targets, rows = np.arange(106) / 100, []
(ratios, above), (frequencies, below) = panels(2, 3), panels(2, 3)
for index, (name, printed) in enumerate(PEAKS.items()):
    swept = dp.damping.sweep(with_one_damper(name, 1.0), factors=targets)
    peaks = zip(swept.peak_damping_ratio, swept.peak_factor, strict=True)
    found = [f"{ratio:.4f} at {target:.3f}" for ratio, target in peaks]
    rows.append([name, printed[0], found[0], printed[1], found[1]])
    above[index].plot(targets, swept.damping_ratio[:, :2], label=["mode 1", "mode 2"])
    above[index].plot(targets, targets, "k:", label="gro")
    above[index].set(title=f"Fig. {15 + index}a: {name}", xlabel="ξc", ylabel="ξ")
    above[index].set_ylim(0, 0.2 if name.startswith("IS") else 1.05)
    below[index].plot(targets, swept.omega[:, :2], label=["mode 1", "mode 2"])
    below[index].set(title=f"Fig. {15 + index}b: {name}", xlabel="ξc", ylabel="ω (rad/s)", ylim=0)
page.save(ratios, "palermo-one-damper-ratios")
page.save(frequencies, "palermo-one-damper-frequencies")
headings = ["", "Mode 1 printed", "Mode 1 computed", "Mode 2 printed", "Mode 2 computed"]
table("Figures 15 to 20: the largest ξ, and its ξc", rows, headings)

# Table 5, and figures 21 and 22: release from the bare first mode.
shape, rows = dp.modes(frame).shapes[0].real, []
figure, axes = panels(3, 2)
for each, (name, target, floors, mode) in zip(
    axes,
    [
        ("IS-3", 0.1, "5, 5, 7, 7, 6", "6"),
        ("IS-3", 0.3, "3, 3, 7, 7, 6", "4"),
        ("FP-3", 0.1, "12, 13, 13, 13, 13", "12"),
        ("FP-3", 0.3, "38, 38, 39, 40, 40", "40"),
        ("FP-5", 0.1, "8, 8, 8, 8, 8", "8"),
        ("FP-5", 0.3, "24, 24, 24, 24, 24", "24"),
    ],
    strict=True,
):
    building, case = with_one_damper(name, target), f"{name}, ξc = {target:.0%}"
    decays = numbers(100 * dp.damping.snap_back(building).details["floors"], 1)
    rows.append([case, floors, decays, mode, numbers(100 * dp.modes(building).damping_ratio[0], 2)])
    release = dp.free_vibration(building, 4.0, displacement=0.01 * shape / shape[-1], step=0.002)
    labels = ["floor 1", "floor 3", "floor 5"]
    each.plot(release.time, release.displacement[:, ::2] / 0.01, label=labels)
    each.set(title=f"Snap-back: {case}", xlabel="Time (s)", ylabel="Displacement over roof's")
page.save(figure, "palermo-snap-back")
table("Table 5, in %", rows, ["", "Floors printed", "Floors computed", "ξ₁ printed", "ξ₁ computed"])
