"""Memory against the number of steps, with and without histories."""

import sys
import tracemalloc

import dashpot as dp
from benchmarks import _cases


def peak_bytes(building, record, steps, histories):
    """The most that one analysis with all outputs allocates, in Python, NumPy and the kernels."""
    tracemalloc.start()
    try:
        dp.simulate(building, record, step=record.duration / steps, histories=histories, threads=1)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def main(quick=False):
    building, records, _ = _cases.twenty("maxwell", quick)
    record = records[0]
    print(f"{_cases.summary(building, [record])}, all outputs, at ever shorter steps")
    # Compiling is not the analysis's memory.
    dp.simulate(building, record, histories=True)
    counts = (1_000, 10_000) if quick else (10_000, 100_000, 1_000_000, 4_000_000)
    print(f"{'Steps':>12}{'Peaks only (MB)':>18}{'With histories (MB)':>22}")
    sizes = []
    for steps in counts:
        sizes.append(peak_bytes(building, record, steps, histories=False))
        kept = "-"
        if steps <= 100_000:
            kept = f"{peak_bytes(building, record, steps, histories=True) / 1e6:.1f}"
        print(f"{steps:12,}{sizes[-1] / 1e6:18.3f}{kept:>22}")
    growth = sizes[-1] / sizes[0]
    print(f"{counts[-1] // counts[0]} times the steps take {growth:.2f} times the memory.")
    if growth > 1.1:
        sys.exit("Memory grows with the number of steps, although no history was asked for.")
