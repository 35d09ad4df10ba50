"""The twenty-storey workloads, which differ only in their dampers."""

from functools import partial

import dashpot as dp
from benchmarks import _cases, _peer
from benchmarks._timing import median_times


def compare(kind, quick):
    building, records, step = _cases.twenty(kind, quick)
    print(f"{_cases.summary(building, records)}, both programs at a step of {step:g} s")
    modal = dp.Building(
        building.mass, building.stiffness, building.height, dp.Modal(0.02), dampers=building.dampers
    )

    runs = {
        "peak drifts": (building, ["drift"], 1),
        "all outputs": (building, None, 1),
        "modal damping": (modal, ["drift"], 1),
        "two threads": (building, ["drift"], 2),
    }
    works = {
        title: partial(dp.simulate, model, records, step=step, outputs=outputs, threads=threads)
        for title, (model, outputs, threads) in runs.items()
    }
    ours, rows = median_times(works, 1 if quick else 21), []

    def measure(run, setups, every_storey=False):
        title, (response, seconds) = "every storey" if every_storey else run, ours[run]
        setup, peer, found = _peer.fastest_that_agrees(
            setups, response, run == "all outputs", every_storey
        )
        print(f"  {title}: chose {setup}\n    {_peer.in_words(found)}")
        rows.append((title, seconds, peer))

    print("Rayleigh damping")
    setups = _peer.ranked_setups(building, records[0], step)
    measure("peak drifts", setups)
    measure("peak drifts", setups, every_storey=True)
    measure("all outputs", setups)
    print("Modal damping")
    measure("modal damping", _peer.ranked_setups(modal, records[0], step))
    rows.append(("two threads", ours["two threads"][1], rows[0][2]))

    print(f"\n{'':16}{'Dashpot (s)':>12}{'Over drifts':>13}{'OpenSeesPy (s)':>16}{'Ratio':>8}")
    for title, seconds, peer in rows:
        cost = seconds / rows[0][1]
        print(f"{title:16}{seconds:12.4f}{cost:13.1f}{peer:16.2f}{peer / seconds:8.0f}")
    print(
        "OpenSees agrees within 0.5% of the largest drift; in the second row, of each storey's.\n"
        "One core each, but for Dashpot in the last row. With all outputs, OpenSees records\n"
        "drift, displacement, acceleration, shear and damper force; Dashpot adds strokes,\n"
        "velocities, RMS values and energy. Reading files and compiling are not timed."
    )
