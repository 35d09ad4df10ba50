"""Time against the number of storeys, from 20 to 200, on the chain path."""

import sys

import numpy as np

import dashpot as dp
from benchmarks import _cases, _peer
from benchmarks._timing import median_time


def main(quick=False):
    _, records, step = _cases.twenty("linear", quick)
    heights = (20, 30) if quick else (20, 50, 100, 200)
    steps = sum(int(record.duration / step) for record in records)
    print(f"{len(records)} records, {steps:,} steps of {step:g} s, peak drifts, one core")
    for kind in _cases.DAMPERS:
        print(f"\n{kind:8}{'Storeys':>8}{'Time (s)':>10}{'ns a storey-step':>18}   OpenSees")
        times = []
        for storeys in heights:
            building = _cases.tower(storeys, kind)
            response, seconds = median_time(
                lambda b=building: dp.simulate(b, records, step=step, outputs=["drift"], threads=1),
                1 if quick else 5,
            )
            theirs = _peer.peaks(building, records[:1], step, _peer.ITERATED)
            found = {"drift": _peer.difference(theirs["drift"], response.peak_drift[:1])}
            each = 1e9 * seconds / (steps * storeys)
            print(f"{storeys:16}{seconds:10.4f}{each:18.2f}   {_peer.in_words(found)}")
            if not _peer.agree(found):
                sys.exit("OpenSees and Dashpot disagree.")
            times.append(seconds)
        power = np.polyfit(np.log(heights), np.log(times), 1)[0]
        print(f"Time grows as storeys to the power {power:.2f}.")
    print("OpenSees checks the first record.")
