"""Four imported frames that yield, beside their full models in OpenSeesPy."""

from benchmarks._imported import compare


def main(quick=False):
    for name in ("hinged", "fibre", "concrete", "corner")[: 1 if quick else None]:
        print(f"\n{name}: ", end="")
        compare(f"yielding/{name}", quick, every_build=False)
