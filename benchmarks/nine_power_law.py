"""A whole design with power-law dampers, against one OpenSeesPy analysis of its 44 records."""

import sys
from dataclasses import replace

import numpy as np

import dashpot as dp
from benchmarks import _cases, _peer
from benchmarks._timing import median_time, timed

AGREEMENT = 0.005


def main(quick=False):
    problem_of = _cases.nine_power_law(quick)
    repeats = 1 if quick else 3
    design, all_cores = median_time(lambda: dp.design.optimal(problem_of()), repeats)
    _, one_core = timed(lambda: dp.design.optimal(replace(problem_of(), threads=1)))
    building, problem = design.building, design.problem
    records = problem.records
    print(_cases.summary(building, records))
    print(f"Total size {design.total:.5g}; by storey {' '.join(f'{c:.4g}' for c in design.sizes)}")

    def analysed(steps, setup):
        """OpenSees' mean drift ratios, and the seconds that they took."""
        theirs, seconds = timed(lambda: _peer.peaks(building, records, steps, setup))
        return theirs["drift"].mean(axis=0) / building.height, seconds

    ratio, converged = analysed(design.response.step, _peer.ITERATED)
    used = float((ratio / problem.drift_limit).max())
    print(f"OpenSees, converged ({_peer.ITERATED}), in {converged:.1f} s:")
    print(f"  the largest mean drift is {used:.4f} times the limit")
    if not (design.feasible and abs(used - 1) <= AGREEMENT):
        sys.exit("OpenSees does not confirm the limit within 0.5%.")

    print("OpenSees, as fast as it gives the mean drifts within 0.5%:")
    setups = _peer.ranked_setups(building, records[0], min(records[0].dt, 0.01))
    fastest, choice = converged, "the converged analysis"
    for longest in (0.02, 0.01, 0.005):
        steps = np.minimum([record.dt for record in records], longest)
        title = f"{setups[0]}, at the records' own steps up to {longest:g} s"
        ratio, seconds = analysed(steps, setups[0])
        found = _peer.difference(ratio, design.drift_ratio).of_own
        print(f"  {title}: {seconds:.2f} s, within {100 * found:.3f}%")
        if found <= AGREEMENT:
            fastest, choice = min((fastest, choice), (seconds, title))
            break
    print(f"  chose {choice}")

    print(f"\n{'':20}{'Dashpot designs (s)':>20}{'OpenSeesPy analyses once (s)':>30}{'Ratio':>8}")
    for title, seconds in (("one core each", one_core), ("Dashpot on all cores", all_cores)):
        print(f"{title:20}{seconds:20.2f}{fastest:30.2f}{fastest / seconds:8.2f}")
    print("The design's time includes reading its files and its final check, but not compiling.")
