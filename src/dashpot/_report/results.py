"""The sections of results: records, modes, response, damping, methods, study and warnings."""

from collections.abc import Iterator
from dataclasses import fields, replace
from functools import partial

from dashpot._base import units
from dashpot._base.tables import Cell, Column, ColumnCells, Table, peak_cell, table_of
from dashpot._base.words import counted
from dashpot._motion.intensity import intensity
from dashpot._motion.motion import components
from dashpot._motion.targets import TargetSpectrum
from dashpot._project.record_checks import target_fit
from dashpot._report.blocks import Content, Facts, PageSection, Picture, TablePair
from dashpot._report.calculation import Calculation
from dashpot._report.sentences import apart
from dashpot._solve.history.response import source_notes
from dashpot._solve.modes import Modes
from dashpot._study.result import scope
from dashpot.damping import Comparison
from dashpot.design import Design, Problem
from dashpot.design._compare import cost, is_ranked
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


def records(calculation: Calculation) -> PageSection | None:
    project, response, spectra = calculation.project, calculation.response, calculation.spectra
    if response is None or spectra is None:
        return None
    suite, target = project.records, project.spectrum
    singles = [one for record in suite for one in components(record)]
    measures = intensity(singles).tables()["measures"]
    shortest = response.shown_steps
    steps = [step for record, step in zip(suite, shortest, strict=True) for _ in components(record)]
    columns = [Column("Step", units.TIME, 2), Column("Analysis step", units.TIME, 2)]
    rows = [
        [record_name(record), *row[1:], record.dt, step]
        for record, row, step in zip(singles, measures.rows, steps, strict=True)
    ]
    if response.source == "opensees":
        columns, rows = columns[:-1], [row[:-1] for row in rows]
    period = float(calculation.bare_modes.period[0])
    against = "No target spectrum was given."
    if target is not None:
        fit = target_fit(project.building, suite, target)
        against = f"The target is {_described(target)}. {fit or ''}".rstrip()
    blocks: list[Content] = [
        Picture(
            lambda: sheets.spectra(spectra, target, period, project.units),
            f"Elastic spectra of the scaled records. {against}",
        ),
        Table("The records, as scaled", [*measures.columns, *columns], rows, measures.notes),
    ]
    if len(singles) <= _MOST_TRACES:
        caption = "Ground acceleration"
        caption += ", at one scale, with each peak." if len(singles) > 1 else "."
        blocks.append(Picture(lambda: sheets.records(singles), caption))
    return PageSection("records", "Records", blocks)


def _described(target: TargetSpectrum) -> str:
    values = []
    for field in fields(target):  # type: ignore[arg-type]
        if field.name in _TARGET_VALUES and (value := getattr(target, field.name)) is not None:
            symbol, unit = _TARGET_VALUES[field.name]
            values.append(f"{symbol} = {value / (units.GRAVITY if unit == 'g' else 1):.4g} {unit}")
    return f"{target.title}, with {', '.join(map(str.strip, values))}" if values else "tabulated"


def modes(calculation: Calculation) -> PageSection:
    bare, damped = calculation.bare_modes, calculation.damped_modes
    table = TablePair(_first_modes(bare), _first_modes(damped)) if damped else _first_modes(bare)
    caption = "The first mode shapes, with their periods and damping ratios."
    if damped:
        caption += " A damped shape is complex: this is its part in phase with the largest motion."
    picture = Picture(lambda: sheets.modes(bare, damped), caption)
    return PageSection("modes", "Modes", [table, *_missing(calculation, "modes"), picture])


def _first_modes(found: Modes) -> Table:
    table = found.tables()["modes"]
    if len(table.rows) <= _MODES_SHOWN:
        return table
    title = f"{table.title}: the first {_MODES_SHOWN} of {len(table.rows)}"
    return replace(table, title=title, rows=table.rows[:_MODES_SHOWN])


def response(calculation: Calculation) -> PageSection | None:
    checked, nominal = calculation.design, calculation.response
    if nominal is None:
        return None
    caption = "Peak response up the building. Acceleration is absolute."
    if calculation.has_devices and not calculation.superseded:
        caption += " Shear includes what the dampers carry."
    caption = " ".join([caption, *source_notes(nominal.building, (checked or nominal).source)])
    draw = partial(sheets.profiles, checked or nominal, calculation.bare, calculation.project.units)
    blocks: list[Content] = [Picture(draw, caption)]
    if nominal.building.bare_system.hinges:
        caption = (
            "Where the reduced model yields under any record. A circle's area shows the yield "
            "force times the mean of the peak plastic deformations."
        )
        blocks.append(Picture(partial(sheets.hinges, nominal, calculation.bare), caption))
    tables = nominal.tables()
    if checked is not None:
        of_design = checked.tables()
        blocks.append(replace(of_design["storeys"], title="Storeys against their limits"))
        blocks += [of_design[key] for key in ("lines", "limits") if key in of_design]
        if "lines" in of_design:
            del tables["lines"]
        if checked.problem.property_bounds:
            for key, table in tables.items():
                tables[key] = replace(table, title=f"{table.title}, at nominal properties")
    return PageSection("response", "Response", [*blocks, *tables.values()])


def histories(calculation: Calculation) -> PageSection | None:
    if calculation.response is None:
        return None
    project, found, building = calculation.project, calculation.histories, calculation.building
    record, angle = calculation.worst_motion
    under = f"under {record_name(record)}"
    if len(project.angles) > 1:
        under += f" at {angle:g}°"
    if len(project.records) > 1:
        under += ", the worst record"
    if calculation.design is not None and calculation.design.problem.property_bounds is not None:
        under += ", at nominal properties"
    blocks = _missing(calculation, "histories")
    if found and building.estimated:
        under += ", in the reduced model"
    elif found and calculation.response.source != "dashpot":
        under += ", in Dashpot"
    if damped := found.get("Damped"):
        shown = len(sheets.looped_devices(building, damped))
        sized = sum(device.law.size > 0 for device in building.devices)
        caption = f"Force against stroke in one damper, {under}."
        if shown < sized:
            caption += f" These are {shown} of the schedule's {sized} rows."
        blocks.append(Picture(lambda: sheets.loops(building, damped, project.units), caption))
    if found:
        caption = f"Energy in motion relative to the ground, {under}."
        if damped and damped.energy.input[-1] > 0:
            share = damped.energy.dampers[-1] / damped.energy.input[-1]
            caption += f" By its end the dampers have taken {share:.0%} of the input."
        blocks.append(Picture(lambda: sheets.energy(found, project.units), caption))
    title = "Loops and energy" if calculation.has_devices else "Energy"
    return PageSection("energy", title, blocks)


def methods(calculation: Calculation) -> PageSection | None:
    if calculation.design is None:
        return None
    blocks = _missing(calculation, "compare")
    if (found := calculation.comparison) is not None:
        text = "Every method was given the same problem, and checked by the same time histories."
        if not calculation.assessment.unreachable:
            text += _standing(calculation.design, found.best, found.problem)
        shown_in = calculation.project.units
        caption = "The methods side by side, and the layouts of the best."
        blocks += [text, Picture(lambda: sheets.methods(found, shown_in), caption)]
        blocks += list(found.tables().values())
    return PageSection("methods", "Design methods compared", blocks)


def _standing(design: Design, best: Design | None, problem: Problem) -> str:
    text = f" The schedule is that of the {design.method} method."
    if best and is_ranked(design, problem) and cost(best) < _CLEARLY_BETTER * cost(design):
        how = ", started from another method's design," if best.method == design.method else ""
        text += f" The {best.method} method{how} does {1 - cost(best) / cost(design):.1%} better."
    return text


def study(calculation: Calculation) -> PageSection | None:
    if calculation.project.study is None:
        return None
    blocks = _missing(calculation, "study")
    if (found := calculation.study) is not None:
        caption = f"Drift at {counted(len(found.levels), 'level')} of intensity"
        if len(found.drift_limits):
            caption += ", and the probability of exceeding each drift limit"
        if len(found.drift_limits) > sheets.MOST_FRAGILITIES:
            caption += f" (the first {sheets.MOST_FRAGILITIES})"
        blocks += [Picture(lambda: sheets.study(found), f"{caption}. {scope(found)}")]
        blocks += list(found.tables().values())
        if found.removal:
            caption = "The rise in drift when a device is lost, over all levels and records."
            blocks.append(Picture(lambda: sheets.removal(found), caption))
    return PageSection("study", "Study of intensity and scatter", blocks)


def damping(calculation: Calculation) -> PageSection | None:
    if not calculation.has_devices:
        return None
    if not (parts := calculation.damping):
        return PageSection("damping", "Added damping", _missing(calculation, "damping"))
    table = _damping_to_use(parts)
    blocks: list[Content] = [table] if table.rows else []
    advice, shared = apart([part.advice for part in parts])
    if len(parts) > 1:
        titles = ["Both directions", *(f"Along {part.direction}" for part in parts)]
        blocks.append(Facts("", [*zip(titles, [shared, *advice], strict=True)]))
    else:
        blocks.append(shared)
    if calculation.building.estimated:
        blocks.append("These ratios are those of the reduced model, and not of OpenSees.")
    blocks.append(
        "The time histories of this report model each device, and use none of these ratios. "
        "`dashpot damping --details` says what each published method assumes, and why it differs."
    )
    return PageSection("damping", "Added damping", blocks)


def damping_appendix(calculation: Calculation) -> Iterator[PageSection]:
    """A page for each direction. A warning's code is explained where it is first used."""
    explained: set[str] = set()
    # The methods quote the drifts of the elastic frame.
    for part in [] if calculation.superseded else calculation.damping:
        if not part.methods:
            continue
        along = "" if part.building.plane else f", along {part.direction}"
        picture = Picture(partial(sheets.added_damping, part), f"The methods side by side{along}.")
        explained.update(part.methods[part.trusted].warnings if part.trusted else ())
        warned = [each for found in part.methods.values() for each in found.warnings]
        codes = {each.code: each for each in warned if each not in explained}
        explained.update(warned)
        blocks: list[Content] = [part.verdict, picture, _methods_table(part)]
        blocks.append(Facts("", [*codes.items()]))
        title = f"Appendix: added damping by every method{along}"
        yield PageSection(f"appendix-{part.direction}", title, blocks)


def _methods_table(part: Comparison) -> Table:
    """Each method's ratios, and its error in the roof's peaks."""
    table = part.tables()["summary"]
    notes = [*table.notes]
    if part.skipped:
        notes.append(f"These methods do not apply: {', '.join(part.skipped)}.")
    *columns, codes = [(c, [row[n] for row in table.rows]) for n, c in enumerate(table.columns)]
    if part.errors:
        notes.append(
            "An error is that of the roof's peak, when the bare frame is rerun with the method's "
            "damping. Below zero, the method overstates what the devices do."
        )
    for name in ("displacement", "acceleration"):
        errors = [getattr(part.errors.get(m), f"peak_{name}", None) for m in part.methods]
        cells: list[Cell] = [peak_cell(error and round(error, 3)) for error in errors]
        columns.append((Column(f"Error in {name}", units.PERCENT, 2), cells))
    return table_of(table.title, [*columns, codes], [" ".join(notes)])


def _damping_to_use(parts: list[Comparison]) -> Table:
    known = [part for part in parts if part.added is not None]
    added = [part.added for part in known if part.added is not None]
    inherent = [float(part.inherent[0]) for part in known]
    columns: list[ColumnCells] = [
        (Column("Along"), [None if part.building.plane else part.direction for part in known]),
        (Column("Mode"), [part.modes[0] for part in known]),
        (Column("Method"), [part.trusted for part in known]),
        (Column("Added", units.PERCENT, 3), [*added]),
        (Column("Inherent", units.PERCENT, 3), [*inherent]),
        (Column("Total", units.PERCENT, 3), [a + b for a, b in zip(added, inherent, strict=True)]),
    ]
    return table_of("The damping to use", columns)


def warnings(calculation: Calculation) -> PageSection:
    prefix, cautions = f"{calculation.project.path}: ", calculation.verdict.cautions
    rows = [(part, text.removeprefix(prefix)) for text, part in calculation.warnings.items()]
    rows = [row for row in rows if row[1] not in cautions]
    beside = " but the cautions of the verdict" if cautions else ""
    table = Table(f"Every warning{beside}", [Column("Part"), Column("Warning")], rows)
    return PageSection(
        "warnings", "Warnings", [table if rows else f"There were no warnings{beside}."]
    )


def _missing(calculation: Calculation, part: str) -> list[Content]:
    return [calculation.missing[part]] if part in calculation.missing else []
