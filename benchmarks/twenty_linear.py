"""Twenty storeys with linear dampers, under 44 records."""

from benchmarks._twenty import compare


def main(quick=False):
    compare("linear", quick)
