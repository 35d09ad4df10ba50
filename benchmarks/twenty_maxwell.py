"""Twenty storeys with power-law dampers on flexible braces, under 44 records."""

from benchmarks._twenty import compare


def main(quick=False):
    compare("maxwell", quick)
