"""The proof of a translation: its periods and floor masses beside those of the program."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from dashpot._base import units as dimensions
from dashpot._base.cautions import note_caution
from dashpot._base.errors import InputError
from dashpot._base.tables import Cell, Column, Table
from dashpot._base.units import GRAVITY
from dashpot._base.words import counted, listed
from dashpot._csi.model import Model
from dashpot._csi.results import beside, read_floor_masses, read_log
from dashpot._csi.translate import Translation
from dashpot._model.structures.reduced import ReducedModel

# So many periods must agree to this share. Up to the other number are shown, and get a caution.
_PROVED, _SAME_PERIOD, _SHOWN = 3, 0.03, 6
# A shorter period than this, in s, is that of no mode that earthquakes excite.
_RIGID = 0.02
# A floor's mass must agree to this share, and its centre to this share of the model's width.
_SAME_MASS, _SAME_CENTRE = 0.02, 0.01
# The units that a .OUT can have without saying so, in N and in m.
_FORCES = (1.0, 1e3, GRAVITY, 1e3 * GRAVITY, 4.4482216, 4448.2216)
_LENGTHS = (1.0, 1e-2, 1e-3, 0.0254, 0.3048)


def program_periods(model: Model, typed: Sequence[float]) -> list[float]:
    """The periods that were typed, or else those in the .LOG beside the model."""
    if typed:
        return sorted(typed, reverse=True)
    remedy = (
        f"Run the modal analysis in {model.program}, and give its first three periods, as in "
        "--periods 1.43,1.20,0.93, or with periods = [...] in [model]."
    )
    path = beside(model.file, ".LOG")
    periods, frames = read_log(path) if path else ([], 0)
    if not periods:
        lack = f"{path.name} lists none" if path else f"no {model.file.stem}.LOG lies beside it"
        raise InputError(
            f"{model.file}: the translation is proved against the periods of {model.program}, but "
            f"{lack}. {remedy}"
        )
    # Meshing only adds elements.
    if frames < (members := sum(bool(member.section) for member in model.members)):
        raise InputError(
            f"{path} is the log of another model, or of an earlier state of this one: it has "
            f"{counted(frames, 'frame element')}, and the model has {members}. {remedy}"
        )
    return periods


def prove(
    model: Model, translation: Translation, periods: list[float], reduced: ReducedModel
) -> dict[str, Table]:
    """The tables "program_periods" and, with a .OUT, "program_masses". Or else a refusal."""
    ours = (2 * math.pi / reduced.omega[: reduced.modes]).tolist()
    # One period is easily met by chance. A plane model has half as many modes of the same order.
    needed = min(_PROVED if reduced.components > 1 else 2, sum(period > _RIGID for period in ours))
    if len(periods) < needed:
        raise InputError(
            f"{model.file}: the proof needs the first {needed} periods of {model.program}, and has "
            f"only {listed(periods)} s. Let the program find more modes, and give their periods."
        )
    pairs = zip(periods[:_SHOWN], itertools.chain(ours, itertools.repeat(0.0)), strict=False)
    shares = reduced.participation**2 / np.maximum(reduced.total_mass, 1e-300)[:, None]
    rows: list[list[Cell]] = []
    missed = []
    for n, (theirs, period) in enumerate(pairs):
        if n < max(needed, 1) or (max(theirs, period) > _RIGID and (period or n < _PROVED)):
            motion = ("x", "y", "twist")[shares[:, n].argmax()] if period else None
            rows.append([n + 1, motion, theirs, period, period / theirs - 1])
            missed += [n + 1] if abs(period / theirs - 1) > _SAME_PERIOD else []
    columns = [Column("Mode"), Column("Mainly"), *_both(model, dimensions.TIME)]
    note = f"Check that each mode moves the same way in {model.program}. Dampers are left out."
    tables = {"program_periods": Table(f"Periods beside {model.program}", columns, rows, [note])}
    if floors := [*_floors(model, translation)]:
        columns = [Column("Diaphragm"), *_both(model, dimensions.MASS)]
        columns.append(Column("Centres apart", dimensions.LENGTH, 2))
        title = f"Floor masses beside {model.program}"
        note = f"{model.program} may also count the joints of a floor that are not tied to it."
        tables["program_masses"] = Table(title, columns, [row for row, _ in floors], [note])
    if min(missed, default=math.inf) <= _PROVED or not all(agrees for _, agrees in floors):
        raise InputError(_refusal(model, rows[:_PROVED], floors))
    if missed:
        note_caution(
            "imported-model",
            f"The first periods agree with {model.program}, but mode {listed(missed)} differs by "
            f"over {_SAME_PERIOD:.0%}. Compare the higher modes in both programs.",
        )
    return tables


def _both(model: Model, dimension: dimensions.Dimension) -> list[Column]:
    values = [Column(program, dimension) for program in (model.program, "Dashpot")]
    return [*values, Column("Difference", dimensions.PERCENT, 2)]


def _floors(model: Model, translation: Translation) -> Iterator[tuple[list[Cell], bool]]:
    """A row in SI for each diaphragm of the .OUT, and whether it agrees.

    The program may count joints of a floor that are not tied to it, so their mass is allowed for.
    """
    path, units = beside(model.file, ".OUT"), model.units
    theirs = [(mass, centre) for mass, centre in read_floor_masses(path) if mass] if path else []
    if not theirs or not translation.floors:
        return
    centres = np.array([floor.centre for floor in translation.floors]) * units.metres
    masses, given = map(np.array, zip(*theirs, strict=True))
    gaps = {size: np.linalg.norm(given[:, None] * size - centres, axis=2) for size in _LENGTHS}
    metres = min(gaps, key=lambda size: gaps[size].min(axis=1).sum())
    ours = [translation.floors[n] for n in gaps[metres].argmin(axis=1)]
    ratio = sum(floor.mass for floor in ours) / masses.sum()
    ratio *= units.kilograms * metres
    kilograms = min(_FORCES, key=lambda newtons: abs(math.log((ratio or 1) / newtons))) / metres
    width = np.ptp([joint.at[:2] for joint in model.joints.values()], axis=0).max() * units.metres
    for stated, twin, gap in zip(masses, ours, gaps[metres].min(axis=1).tolist(), strict=True):
        mass, tied = float(stated * kilograms), twin.mass * units.kilograms
        untied = twin.untied * units.kilograms / mass
        agrees = -_SAME_MASS - untied <= tied / mass - 1 <= _SAME_MASS
        agrees &= gap <= (_SAME_CENTRE + min(untied, abs(tied / mass - 1))) * width
        yield [twin.name, mass, tied, tied / mass - 1, gap], agrees


def _refusal(model: Model, periods: list[list[Cell]], floors: list[tuple[list[Cell], bool]]) -> str:
    """With both sets of figures."""
    units, program = model.units, model.program
    theirs, ours = (listed(Column("").text(row[n], units) for row in periods) for n in (2, 3))
    mass, length = Column("", dimensions.MASS), Column("", dimensions.LENGTH, 2)
    wrong = [
        f"{name} has {mass.text(given, units)} {units.mass} in {program} and "
        f"{mass.text(found, units)} in Dashpot, with centres {length.text(gap, units)} "
        f"{units.length} apart"
        for (name, given, found, _, gap), agrees in floors
        if not agrees
    ]
    masses = f" {listed(wrong, 4)}." if wrong else " The floor masses agree." if floors else ""
    causes = enumerate(_causes(model, masses_agree=bool(floors) and not wrong), 1)
    return (
        f"{model.file}: the translation does not agree with {program}. The first periods are "
        f"{theirs} s in {program}, and {ours} s in Dashpot. They may differ by {_SAME_PERIOD:.0%}."
        f"{masses} Likely causes: {' '.join(f'({n}) {cause}' for n, cause in causes)}"
    )


def _causes(model: Model, *, masses_agree: bool) -> Iterator[str]:
    yield (
        "The figures are of another model, or of an earlier state. Run the analysis again, and "
        "keep its .LOG and .OUT beside the model, or give its periods."
    )
    yield "The modal case uses Ritz vectors, or starts from another state than the preset P-delta."
    if not masses_agree:
        yield "The modal case has another mass source than the default one."
    top = max(model.storeys.values(), default=math.inf)
    highest = max(joint.at[2] for joint in model.joints.values())
    if model.mass_source.at_storeys and round(highest, 6) > round(top, 6):
        yield "ETABS lumps mass at storeys, and joints lie above the top one. Give them a storey."
    if stiff := [damper.name for damper in model.dampers if damper.effective_stiffness]:
        yield f"The damper links {listed(stiff)} have an effective stiffness. Set it to zero."
    if any(panel.plate and panel.plate.bending_thickness for panel in model.panels):
        yield "Walls or slabs have a coarse mesh, which is too stiff. Mesh them at about 1 m."
    if any(member.offsets is None and member.rigid_zone for member in model.members):
        yield "The automatic end offsets differ. Assign their lengths."
