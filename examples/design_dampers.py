"""Find the least dampers that hold a six-storey frame to a drift limit."""

import dashpot as dp

frame = dp.Building(mass=[5e5] * 6, stiffness=6e8, height=3.6, damping=dp.Rayleigh(0.02))

# For real records, use dp.read_records("records/*.AT2").
records = dp.artificial_records(dp.Asce7Spectrum(sds=9.8, sd1=5.9), 3, seed=1, duration=20.0)

# The damper sets the type, the brace and the count. Design chooses its size in each storey.
damper = dp.Viscous(c=1.0, alpha=0.35, brace_stiffness=1e9, angle=30, count=2)
problem = dp.design.Problem(frame, records, drift_limit=0.0075, statistic="mean", damper=damper)
best = dp.design.optimal(problem)

print(f"Mean peaks under {len(records)} artificial records:")
for row in best.schedule:
    print(
        f"Storey {row.storey}: {row.count} units of {row.size / 1e3:.0f} kN·(s/m)^{row.alpha}, "
        f"each at {row.force / 1e3:.0f} kN and {row.stroke * 1e3:.1f} mm"
    )
print(f"Drift ratio before: {best.drift_ratio_before.max():.3%}")
print(f"Drift ratio after: {best.drift_ratio.max():.3%}")
print(f"Saving over equal dampers: {1 - best.total / dp.design.uniform(problem).total:.0%}")
