"""A thesis on placement methods: its six worked examples, on the frame of Gluck et al. (1996)."""

from dataclasses import replace

import numpy as np
from _page import Page, numbers, panels, table

import dashpot as dp
from dashpot import design

page = Page(__doc__, "sac/LA02.txt", "m/s2")
INHERENT = [[264.99, -78.09, -16.08], [-78.09, 246.89, -92.15], [-16.08, -92.15, 162.02]]
frame = dp.Building([200.4, 200.4, 178.0], 119_466.0, 3.0, dp.DampingMatrix(INHERENT))
# The thesis's formula for the first size in each storey, which is meant to add 15%.
modes = dp.modes(frame)
squares = np.abs(modes.shapes[0]) ** 2
START = 2 * 0.15 * modes.omega[0] * (frame.mass @ squares) / squares.sum()

# Without LA02, an artificial record only checks the designs whose sizes need no record.
record = page.record or dp.artificial_records(dp.Asce7Spectrum(9.8, 5.9), 1, duration=10, dt=0.02)
problem = design.Problem(frame, record, drift_limit=0.01, step=0.02)


def spending(total):
    return replace(problem, total=total)


lqr = design.lqr(spending(12_513))
diagonal = design.lqr(spending(12_513), reduction="truncation").history[0].sizes
lyapunov = design.lyapunov(problem, q=1, start=START, rms_drift=0.012589)
soil = dp.KanaiTajimi(11, 1.4, intensity=2 * np.pi)  # a spectral density of 1
sequential = design.sequential(spending(12_513), noise=soil, increments=20)
white = design.sequential(spending(12_513), increments=20)
transfer = design.transfer_function(spending(12_512.9), increments=100)
designs = {
    "lqr": lqr,
    "lyapunov": lyapunov,
    "sequential": sequential,
    "transfer-function": transfer,
}

start = dp.damping.modal_strain_energy(frame.with_dampers(dp.Viscous(START))).added[0]
variances = 1e3 * 0.012589**2 * lyapunov.history[0].index
squared, amplitudes = sequential.history[0].index, transfer.history[0].index
table(
    "The examples that need no record",
    [
        ["LQR, single mode", "4933.3, 4667.4, 4605.8", numbers(lqr.history[0].sizes, 1)],
        ["LQR, diagonal of G_rel", "2736.48, 1802.50, 847.85", numbers(diagonal, 2)],
        ["Starting size", "633.6", numbers(START, 2)],
        ["Damping from the starting sizes, %", "15", numbers(100 * start, 2)],
        ["Lyapunov, first variances, 10⁻³ m²", "1.1258, 0.6951, 0.2002", numbers(variances, 4)],
        ["Lyapunov, step 1", "4500.4, 2778.9, 800.4", numbers(lyapunov.history[1].sizes, 1)],
        ["Lyapunov, step 2", "8413.9, 3308.1, 300.0", numbers(lyapunov.history[2].sizes, 1)],
        ["Lyapunov, step 3", "9464.4, 2949.9, 97.4", numbers(lyapunov.history[3].sizes, 1)],
        ["Lyapunov, end", "10240.0, 2296.0, 0", numbers(lyapunov.sizes, 1)],
        ["Sequential, first variances", "0.0098, 0.0061, 0.0018", numbers(squared, 4)],
        ["Sequential, Kanai-Tajimi", "10636, 1877, 0", numbers(sequential.sizes, 0)],
        ["Sequential, white noise", "10010, 2503, 0", numbers(white.sizes, 0)],
        ["Transfer function, first amplitudes", "0.1110, 0.0876, 0.0457", numbers(amplitudes, 5)],
        ["Transfer function, end", "9509.8, 3003.1, 0", numbers(transfer.sizes, 1)],
    ],
)

iterated = {"lyapunov": lyapunov}
if page.record is None:
    print("\nLeft out: the two examples by time history. Give LA02 with --record.")
else:
    stressed = design.fully_stressed(problem, q=2, start=START)
    simplified = design.simplified_sequential(spending(12_539.4), increments=10)
    designs |= {"fully-stressed": stressed, "simplified-sequential": simplified}
    iterated["fully-stressed"] = stressed
    steps, speeds = stressed.history, simplified.history[0].index
    first, last = 0.03 * steps[0].index, stressed.drift_ratio * frame.height
    table(
        "The examples under LA02",
        [
            ["Fully stressed, first drifts, m", "0.0732, 0.0571, 0.0295", numbers(first, 4)],
            ["Fully stressed, step 1", "989.8, 873.9, 627.8", numbers(steps[1].sizes, 1)],
            ["Fully stressed, step 2", "1504.2, 1172.2, 605.4", numbers(steps[2].sizes, 1)],
            ["Fully stressed, step 3", "2204.1, 1516.5, 563.5", numbers(steps[3].sizes, 1)],
            ["Fully stressed, end", "9765.7, 2777.7, 0", numbers(stressed.sizes, 0)],
            ["Fully stressed, last drifts, m", "0.0300, 0.0300, 0.0161", numbers(last, 4)],
            ["Simplified, first velocities, m/s", "1.0871, 0.8437, 0.5112", numbers(speeds, 4)],
            ["Simplified, end", "7523.6, 5015.8, 0", numbers(simplified.sizes, 1)],
        ],
    )

figure, (convergence, sizes, drifts) = panels(1, 3)
for name, result in iterated.items():
    totals = [step.total for step in result.history[:31]]
    convergence.plot(totals, color=f"C{list(designs).index(name)}", label=name)
storeys = np.arange(1, 4)
for row, (name, result) in enumerate(designs.items()):
    sizes.barh(storeys + 0.13 * (row - len(designs) / 2 + 0.5), result.sizes, 0.13, label=name)
    drifts.plot(100 * result.drift_ratio, storeys, ".-")
drifts.plot(100 * lqr.drift_ratio_before, storeys, "k.-", label="bare")
drifts.axvline(1, color="k", linestyle=":", label="limit")
convergence.set(title="Fig. 4-1: convergence", xlabel="Iteration", ylabel="Total (N·s/m)")
sizes.set(title="The designs", xlabel="c (N·s/m)", ylabel="Storey", yticks=storeys)
under = "LA02" if page.record else "an artificial record"
drifts.set(title=f"Under {under}", xlabel="Peak drift ratio (%)", yticks=storeys, xlim=0)
page.save(figure, "thesis-designs")
