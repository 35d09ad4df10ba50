"""Import an ETABS model of 20 storeys, with a core of walls, shell slabs and P-delta."""

import tempfile
from itertools import pairwise, product
from pathlib import Path

import dashpot as dp

ONLY_WHEN_NAMED = True
# Dashpot's own, since the model has never been in ETABS. They only let the import finish.
PERIODS = (1.775, 1.361, 0.893)
_START = """\
PROGRAM "ETABS" VERSION "19.1.0"
UNITS "KN" "M" "C"
DIAPHRAGM "D1" TYPE RIGID
MATERIAL "C35" TYPE "Concrete" WEIGHTPERVOLUME 25
MATERIAL "C35" SYMTYPE "Isotropic" E 3E+07 U 0.2
FRAMESECTION "Column" MATERIAL "C35" SHAPE "Concrete Rectangular" D 0.8 B 0.8
FRAMESECTION "Beam" MATERIAL "C35" SHAPE "Concrete Rectangular" D 0.6 B 0.4
SHELLPROP "Slab" PROPTYPE "Slab" MATERIAL "C35" MODELINGTYPE "ShellThin" SLABTHICKNESS 0.2
SHELLPROP "Slab" M11MOD 0.25 M22MOD 0.25 M12MOD 0.25
SHELLPROP "Wall" PROPTYPE "Wall" MATERIAL "C35" MODELINGTYPE "ShellThin" WALLTHICKNESS 0.4
SHELLPROP "Wall" F22MOD 0.7
LOADPATTERN "Dead" TYPE "Dead" SELFWEIGHT 1
PDELTA METHOD "ITERATIVE"
PDELTA LOAD "Dead" FACTOR 1
AUTOMESHOPTIONS FLOORMESHMAXSIZE 1.25 WALLMESHMAXSIZE 1.25
MASSSOURCE "M" INCLUDEELEMENTS "No" INCLUDELOADS "Yes" INCLUDELATERALMASS "Yes" ISDEFAULT "Yes"
MASSSOURCE "M" INCLUDEVERTICALMASS "No" LUMPATSTORIES "Yes"
MASSSOURCELOAD "M" "Dead" 1
"""


def model_text(storeys: int) -> str:
    """Five by four bays of 6 m. The core is one by two bays, with an opening in the slab."""
    names = [f"L{n}" for n in range(storeys, 0, -1)]
    lines = [f'STORY "{name}" HEIGHT 3.5' for name in names] + ['STORY "Base" ELEV 0']
    for axis, labels in ("X", "ABCDEF"), ("Y", "12345"):
        lines += [f'GRID "G" LABEL "{x}" DIR "{axis}" COORD {6 * n}' for n, x in enumerate(labels)]

    def add(kind: str, name: str, shape: str, assigned: str) -> None:
        lines.append(f'{kind} "{name}" {shape}')
        lines.extend(f'{kind}ASSIGN "{name}" "{storey}" {assigned}' for storey in names)

    core = list(pairwise(["21", "31", "32", "33", "23", "22", "21"]))
    for i, j in product(range(6), range(5)):
        here = f"{i}{j}"
        lines.append(f'POINT "{here}" {6 * i} {6 * j}')
        lines.append(f'POINTASSIGN "{here}" "Base" RESTRAINT "UX UY UZ RX RY RZ"')
        if not any(here in wall for wall in core):
            add("LINE", f"C{here}", f'COLUMN "{here}" "{here}" 1', 'SECTION "Column"')
        for there in [f"{i + 1}{j}"][: i < 5] + [f"{i}{j + 1}"][: j < 4]:
            if (here, there) not in core and (there, here) not in core:
                add("LINE", f"B{here}{there}", f'BEAM "{here}" "{there}" 0', 'SECTION "Beam"')
    for a, b in core:
        add("AREA", f"W{a}", f'PANEL 4 "{a}" "{b}" "{b}" "{a}" 1 1 0 0', 'SECTION "Wall"')
    add("AREA", "F", 'FLOOR 4 "00" "50" "54" "04" 0 0 0 0', 'SECTION "Slab" DIAPH "D1"')
    add("AREA", "A", 'AREA 4 "21" "31" "32" "22" 0 0 0 0', 'OPENING "Yes"')
    lines += [f'AREALOAD "F" "{name}" TYPE "UNIFF" DIR "GRAV" LC "Dead" FVAL 2' for name in names]
    return _START + "\n".join([*lines, "END", ""])


def main():
    import resource  # not on Windows, where the tests still use the model

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "core.e2k")
        path.write_text(model_text(20))
        building = dp.import_model(path, periods=PERIODS).building
    used = [resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
    seconds = sum(each.ru_utime + each.ru_stime for each in used)
    print(f"{len(building.reduced.tags):,} nodes and {len(building.places)} places")
    print(f"{seconds:.0f} s of processor time, {sum(each.ru_maxrss for each in used) / 1e6:.1f} GB")
