"""An imported plane frame of twenty storeys, beside its full model in OpenSeesPy and xara."""

from benchmarks._imported import compare


def main(quick=False):
    compare("models/tower", quick)
