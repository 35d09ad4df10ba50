"""The twenty-storey workloads, which differ only in their dampers."""

import dashpot as dp
from benchmarks import _cases, _peer
from benchmarks._timing import median_time


def compare(kind, quick):
    building, records, step = _cases.twenty(kind, quick)
    print(f"{_cases.summary(building, records)}, both programs at a step of {step:g} s")
    modal = dp.Building(
        building.mass, building.stiffness, building.height, dp.Modal(0.02), dampers=building.dampers
    )

    def ours(model, outputs, threads):
        return median_time(
            lambda: dp.simulate(model, records, step=step, outputs=outputs, threads=threads),
            1 if quick else 7,
        )

    rows = []

    def measure(title, model, outputs, setups, every_storey=False):
        response, seconds = ours(model, outputs, 1)
        setup, peer, found = _peer.fastest_that_agrees(
            setups, response, outputs is None, every_storey
        )
        print(f"  {title}: chose {setup}\n    {_peer.in_words(found)}")
        rows.append((title, seconds, peer))

    print("Rayleigh damping")
    setups = _peer.ranked_setups(building, records[0], step)
    measure("peak drifts", building, ["drift"], setups)
    measure("every storey", building, ["drift"], setups, every_storey=True)
    measure("all outputs", building, None, setups)
    print("Modal damping")
    measure("modal damping", modal, ["drift"], _peer.ranked_setups(modal, records[0], step))
    rows.append(("two threads", ours(building, ["drift"], 2)[1], rows[0][2]))

    print(f"\n{'':16}{'Dashpot (s)':>12}{'OpenSeesPy (s)':>16}{'Ratio':>8}")
    for title, seconds, peer in rows:
        print(f"{title:16}{seconds:12.4f}{peer:16.2f}{peer / seconds:8.0f}")
    print(
        "OpenSees agrees within 0.5% of the largest drift; in the second row, of each storey's.\n"
        "One core each, but for Dashpot in the last row. With all outputs, OpenSees records\n"
        "drift, displacement, acceleration, shear and damper force; Dashpot adds strokes,\n"
        "velocities, RMS values and energy. Reading files and compiling are not timed."
    )
