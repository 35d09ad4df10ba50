"""Run a six-storey frame through earthquakes, with and without dampers."""

import dashpot as dp

frame = dp.Building(mass=[5e5] * 6, stiffness=6e8, height=3.6, damping=dp.Rayleigh(0.02))
dampers = dp.Viscous(c=2e6, alpha=0.35, brace_stiffness=1e9, angle=30, count=2)

# For real records, use dp.read_records("records/*.AT2").
records = dp.artificial_records(dp.Asce7Spectrum(sds=9.8, sd1=5.9), 3, seed=1, duration=20.0)

before = dp.simulate(frame, records)
after = dp.simulate(frame.with_dampers(dampers), records)

print(f"First period: {dp.modes(frame).period[0]:.3f} s")
print(f"Mean peaks under {len(records)} artificial records:")
for name, response in [("Bare", before), ("Damped", after)]:
    drift = response.peak_drift_ratio.mean(axis=0).max()
    shear = response.peak_base_shear.mean()
    print(f"{name} drift ratio: {drift:.2%}")
    print(f"{name} base shear: {shear / 1e3:.0f} kN")
print(f"Largest damper force: {after.peak_force.mean(axis=0).max() / 1e3:.0f} kN")
print(f"Largest damper stroke: {after.peak_stroke.mean(axis=0).max() * 1e3:.1f} mm")
print(f"Energy taken by the dampers: {(after.energy.dampers / after.energy.input).mean():.0%}")
