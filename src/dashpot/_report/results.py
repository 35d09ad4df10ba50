"""The sections on records, modes, response, methods and the study."""

from dataclasses import fields, replace

from dashpot._base import units
from dashpot._base.tables import Cell, Column, Table
from dashpot._base.words import counted
from dashpot._motion.intensity import intensity
from dashpot._motion.motion import components
from dashpot._motion.targets import TargetSpectrum
from dashpot._project.record_checks import target_fit
from dashpot._report.blocks import Block, Pair, Picture, Section
from dashpot._report.calculation import Calculation
from dashpot._study.result import scope
from dashpot.design import Comparison, Design
from dashpot.design._ranking import cost, is_ranked
from dashpot.plot import _sheets as sheets
from dashpot.plot._motions import record_name

_MODES_SHOWN = 10
# Costs nearer than this are equal, to the accuracy of the searches.
_CLEARLY_BETTER = 0.995
_MOST_TRACES = 11
_TARGET_VALUES = {
    **{"sds": ("SDS", "g"), "sd1": ("SD1", "g"), "tl": ("TL", "s"), "ag": ("ag", "g")},
    **{"soil_factor": ("S", ""), "tb": ("TB", "s"), "tc": ("TC", "s"), "td": ("TD", "s")},
}


def records(calculation: Calculation) -> Section | None:
    project, response, spectra = calculation.project, calculation.response, calculation.spectra
    if response is None or spectra is None:
        return None
    suite, target = project.records, project.spectrum
    singles = [one for record in suite for one in components(record)]
    measures = intensity(singles).tables()["measures"]
    shortest = response.step.reshape(len(suite), -1).min(axis=1).tolist()
    steps = [step for record, step in zip(suite, shortest, strict=True) for _ in components(record)]
    columns = [Column("Step", units.TIME, 2), Column("Analysis step", units.TIME, 2)]
    rows = [
        [record_name(record), *row[1:], record.dt, step]
        for record, row, step in zip(singles, measures.rows, steps, strict=True)
    ]
    period = float(calculation.bare_modes.period[0])
    against = "No target spectrum was given."
    if target is not None:
        fit = target_fit(project.building, suite, target)
        against = f"The target is {_described(target)}. {fit or ''}".rstrip()
    blocks: list[Block] = [
        Picture(
            lambda: sheets.spectra(spectra, target, period, project.units),
            f"Elastic spectra of the scaled records. {against}",
        ),
        Table("The records, as scaled", [*measures.columns, *columns], rows, measures.notes),
    ]
    if len(singles) <= _MOST_TRACES:
        caption = "Ground acceleration" + ", at one scale, with each peak" * (len(singles) > 1)
        blocks.append(Picture(lambda: sheets.records(singles), f"{caption}."))
    return Section("records", "Records", blocks)


def _described(target: TargetSpectrum) -> str:
    values = []
    for field in fields(target):  # type: ignore[arg-type]
        if field.name in _TARGET_VALUES and (value := getattr(target, field.name)) is not None:
            symbol, unit = _TARGET_VALUES[field.name]
            values.append(f"{symbol} = {value / (units.GRAVITY if unit == 'g' else 1):.4g} {unit}")
    return f"{target.title}, with {', '.join(map(str.strip, values))}" if values else "tabulated"


def modes(calculation: Calculation) -> Section:
    bare, damped = calculation.bare_modes, calculation.damped_modes
    table = bare.tables()["modes"]
    first = _first_modes(table)
    blocks: list[Block] = [Pair(first, _first_modes(damped.tables()["modes"])) if damped else first]
    blocks += _missing(calculation, "modes")
    caption = "The first mode shapes, with their periods and damping ratios."
    if damped:
        caption += " A damped shape is complex: this is its part in phase with the largest motion."
    blocks.append(Picture(lambda: sheets.modes(bare, damped), caption))
    return Section("modes", "Modes", blocks)


def _first_modes(table: Table) -> Table:
    if len(table.rows) <= _MODES_SHOWN:
        return table
    title = f"{table.title}: the first {_MODES_SHOWN} of {len(table.rows)}"
    return replace(table, title=title, rows=table.rows[:_MODES_SHOWN])


def response(calculation: Calculation) -> Section | None:
    checked, nominal = calculation.design, calculation.response
    if nominal is None:
        return None
    caption = "Peak response up the building. Acceleration is absolute."
    if calculation.has_devices:
        caption += " Shear includes what the dampers carry."
    shown_in = calculation.project.units
    blocks: list[Block] = [
        Picture(lambda: sheets.profiles(checked or nominal, calculation.bare, shown_in), caption),
    ]
    tables = nominal.tables()
    if checked is not None:
        own = checked.tables()
        blocks.append(replace(own["storeys"], title="Storeys against their limits"))
        blocks += [own[key] for key in ("lines", "limits") if key in own]
        if "lines" in own:
            del tables["lines"]
        if checked.problem.property_bounds:
            tables = {
                key: replace(t, title=f"{t.title}, at nominal properties")
                for key, t in tables.items()
            }
    return Section("response", "Response", [*blocks, *tables.values()])


def histories(calculation: Calculation) -> Section | None:
    if calculation.response is None:
        return None
    project, found, building = calculation.project, calculation.histories, calculation.building
    record, angle = calculation.worst_motion
    name = record_name(record) + f" at {angle:g}°" * (len(project.angles) > 1)
    nominal = (
        calculation.design is not None and calculation.design.problem.property_bounds is not None
    )
    under = f"under {name}" + ", the worst record" * (len(project.records) > 1)
    under += ", at nominal properties" * nominal
    blocks = _missing(calculation, "histories")
    if damped := found.get("Damped"):
        shown = len(sheets.looped_devices(building, damped))
        sized = sum(device.law.size > 0 for device in building.devices)
        caption = f"Force against stroke in one damper, {under}."
        caption += f" These are {shown} of the schedule's {sized} rows." * (shown < sized)
        blocks.append(Picture(lambda: sheets.loops(building, damped, project.units), caption))
    if found:
        caption = f"Energy in motion relative to the ground, {under}."
        if damped and damped.energy.input[-1] > 0:
            share = damped.energy.dampers[-1] / damped.energy.input[-1]
            caption += f" By its end the dampers have taken {share:.0%} of the input."
        blocks.append(Picture(lambda: sheets.energy(found, project.units), caption))
    return Section("energy", "Loops and energy" if calculation.has_devices else "Energy", blocks)


def methods(calculation: Calculation) -> Section | None:
    if calculation.design is None:
        return None
    blocks = _missing(calculation, "compare")
    if (found := calculation.comparison) is not None:
        text = "Every method was given the same problem, and checked by the same time histories."
        if not calculation.assessment.unreachable:
            text += _standing(calculation.design, found)
        shown_in = calculation.project.units
        caption = "The methods side by side, and the layouts of the best."
        blocks += [text, Picture(lambda: sheets.methods(found, shown_in), caption)]
        blocks += list(found.tables().values())
    return Section("methods", "Design methods compared", blocks)


def _standing(own: Design, comparison: Comparison) -> str:
    text = f" The schedule is that of the {own.method} method."
    best = comparison.best
    if best and is_ranked(own, comparison.problem) and cost(best) < _CLEARLY_BETTER * cost(own):
        how = ", started from another method's design," * (best.method == own.method)
        text += f" The {best.method} method{how} does {1 - cost(best) / cost(own):.1%} better."
    return text


def study(calculation: Calculation) -> Section | None:
    if calculation.project.study is None:
        return None
    blocks = _missing(calculation, "study")
    if (found := calculation.study) is not None:
        caption = f"Drift at {counted(len(found.levels), 'level')} of intensity"
        if limits := len(found.drift_limits):
            caption += ", and the probability of exceeding each drift limit"
            caption += f" (the first {sheets.MOST_FRAGILITIES})" * (
                limits > sheets.MOST_FRAGILITIES
            )
        blocks += [Picture(lambda: sheets.study(found), f"{caption}. {scope(found)}")]
        blocks += list(found.tables().values())
        if found.removal:
            caption = "The rise in drift when a device is lost, over all levels and records."
            blocks.append(Picture(lambda: sheets.removal(found), caption))
    return Section("study", "Study of intensity and scatter", blocks)


def warnings(calculation: Calculation) -> Section:
    project = calculation.project
    rows: list[list[Cell]] = [
        [part, message.removeprefix(f"{project.path}: ")]
        for message, part in calculation.warnings.items()
    ]
    table = Table("Every warning of this calculation", [Column("Part"), Column("Warning")], rows)
    return Section("warnings", "Warnings", [table if rows else "There were no warnings."])


def _missing(calculation: Calculation, part: str) -> list[Block]:
    return [calculation.missing[part]] if part in calculation.missing else []
