"""The sections of results. Each yields its blocks, and one without any is left out."""

from collections.abc import Iterator
from dataclasses import fields, replace
from functools import partial

import numpy as np

from dashpot._base import units
from dashpot._base.arrays import Array
from dashpot._base.tables import Column, Table, table_of
from dashpot._base.words import counted
from dashpot._model.structures.imported import ImportedModel
from dashpot._motion.intensity import intensity
from dashpot._motion.motion import Motion, components
from dashpot._motion.spectrum import DEFAULT_PERIODS, response_spectrum
from dashpot._motion.targets import TargetSpectrum
from dashpot._project.record_checks import target_fit
from dashpot._project.steps import full_history, other_methods
from dashpot._project.study import stored_in_opensees
from dashpot._report.blocks import Content, Picture, TablePair, columns_of
from dashpot._report.calculation import Calculation
from dashpot._report.inputs import device_tables
from dashpot._solve.history.history import History
from dashpot._solve.history.response import source_notes
from dashpot._solve.history.statistics import envelope
from dashpot._solve.modes import Modes, modes
from dashpot._study.cluster import choose
from dashpot._study.result import Study, scope
from dashpot._study.run import run_study
from dashpot.damping._oversize import warn_if_oversized
from dashpot.design._compare import cost, is_ranked
from dashpot.design._schedule import schedule_table
from dashpot.plot import _sheets as sheets
from dashpot.plot._motions import record_name

_MODES_SHOWN = 10
# Costs nearer than this are equal, to the accuracy of the searches.
_CLEARLY_BETTER = 0.995
_MOST_TRACES = 11
# The roof counts as still below this displacement in m, or below this share of its mode's drift.
_STILL, _STILL_SHARE = 1e-9, 1e-6
_TARGET_VALUES = {
    **{"sds": ("SDS", "g"), "sd1": ("SD1", "g"), "tl": ("TL", "s"), "ag": ("ag", "g")},
    **{"soil_factor": ("S", ""), "tb": ("TB", "s"), "tc": ("TC", "s"), "td": ("TD", "s")},
}


def schedule(calculation: Calculation) -> Iterator[Content]:
    design = calculation.design
    as_listed = (
        "Force, stroke and velocity are along the damper. The results hold only with the braces "
        "and other properties that are listed with the inputs."
    )
    if not calculation.has_devices:
        yield "The building has no dampers."
    elif design is not None:
        yield schedule_table(design.schedule, [f"{design.basis} {design.rating_basis} {as_listed}"])
        if design.to_buy:
            yield replace(design.tables()["summary"], notes=design.notes)
    elif calculation.response is not None:
        note = f"Peaks are the largest in any record, without factors of safety. {as_listed}"
        yield schedule_table(calculation.assessment.schedule, [note])
    else:
        yield from device_tables(calculation.building)
    yield from _drawings(calculation)


def _drawings(calculation: Calculation) -> Iterator[Picture]:
    building, shown_in = calculation.building, calculation.project.units
    shown = calculation.design or calculation.response or building
    bays = " The bays are schematic." if building.geometry.schematic else ""
    caption = "The building in elevation" if building.plane else "The building"
    if shown is not building:
        caption += ", and its peak drifts" if building.plane else ", and its peak drifts by line"
    yield Picture(partial(sheets.overview, shown, calculation.bare, shown_in), f"{caption}.{bays}")
    if building.plane:
        return
    if shown is not building:
        yield Picture(partial(sheets.plan, shown, shown_in), "The building in plan.")
    for lines in sheets.damped_lines_by_page(building):
        draw = partial(sheets.elevations, shown, lines, shown_in)
        yield Picture(draw, f"The lines with dampers, in elevation.{bays}")


def verification(calculation: Calculation) -> Iterator[Content]:
    """The stored verification if it is current. A report never runs OpenSees."""
    if found := calculation.assessment.verification:
        yield found.agreement
        yield from found.comparison().values()
    elif calculation.response and (calculation.design or calculation.response).source != "dashpot":
        yield "OpenSees has run only some of the analyses. `dashpot verify` runs the others."
    elif any(caution.code == "not-converged" for caution in calculation.assessment.cautions):
        yield "OpenSees did not converge. The verdict's caution says where."
    elif calculation.project.has_stored_analyses:
        yield (
            "The stored analyses are of another model, other dampers or other records. "
            "Run `dashpot verify` again."
        )
    elif isinstance(calculation.building, ImportedModel) and calculation.project.records:
        yield "These results have not been checked in the full model. Run `dashpot verify`."


def records(calculation: Calculation) -> Iterator[Content]:
    project, response = calculation.project, calculation.response
    if response is None:
        return
    suite, target = project.records, project.spectrum
    period = 2 * np.pi / calculation.building.lowest_frequency
    with calculation.part("Spectra"):
        longest = max(2.0, 2.5 * period)
        periods = DEFAULT_PERIODS[(DEFAULT_PERIODS >= 0.04) & (longest > DEFAULT_PERIODS)]
        spectra = response_spectrum(suite, np.union1d(periods, np.linspace(0, longest, 26)))
    against = "No target spectrum was given."
    if target is not None:
        fit = target_fit(project.building, suite, target)
        against = f"The target is {_described(target)}. {fit or ''}".rstrip()
    draw = partial(sheets.spectra, spectra, target, period, project.units)
    yield Picture(draw, f"Elastic spectra of the scaled records. {against}")

    singles = [one for record in suite for one in components(record)]
    measures = intensity(singles).tables()["measures"]
    columns = columns_of(measures)
    columns[0] = measures.columns[0], [*map(record_name, singles)]
    columns.append((Column("Step", units.TIME, 2), [record.dt for record in singles]))
    if response.source != "opensees":
        pairs = zip(suite, response.shown_steps, strict=True)
        steps = [step for record, step in pairs for _ in components(record)]
        columns.append((Column("Analysis step", units.TIME, 2), steps))
    yield table_of("The records, as scaled", columns, [*measures.notes])
    if len(singles) <= _MOST_TRACES:
        scale = ", at one scale, with each peak" if len(singles) > 1 else ""
        yield Picture(partial(sheets.records, singles), f"Ground acceleration{scale}.")


def _described(target: TargetSpectrum) -> str:
    values = []
    for field in fields(target):  # type: ignore[arg-type]
        if field.name in _TARGET_VALUES and (value := getattr(target, field.name)) is not None:
            symbol, unit = _TARGET_VALUES[field.name]
            values.append(f"{symbol} = {value / (units.GRAVITY if unit == 'g' else 1):.4g} {unit}")
    return f"{target.title}, with {', '.join(map(str.strip, values))}" if values else "tabulated"


def mode_shapes(calculation: Calculation) -> Iterator[Content]:
    with calculation.part("Modes"):
        bare, damped = modes(calculation.building.bare()), None
    caption = "The first mode shapes, with their periods and damping ratios."
    compute = partial(_damped_modes, calculation)
    if not calculation.has_devices:
        yield _first_modes(bare)
    elif isinstance(found := calculation.optional("Damped modes", compute), str):
        yield from (_first_modes(bare), found)
    else:
        yield TablePair(_first_modes(bare), _first_modes(damped := found))
        caption += " A damped shape is complex: this is its part in phase with the largest motion."
    yield Picture(partial(sheets.modes, bare, damped), caption)


def _damped_modes(calculation: Calculation) -> Modes:
    found = modes(calculation.building, _first_mode_drifts(calculation))
    # Tracking runs on first use, and may warn or fail.
    _ = found.bare_mode
    # At the drifts of OpenSees it would repeat a warning of the added damping, in other figures.
    if not calculation.superseded or isinstance(calculation.damping, str):
        warn_if_oversized(found)
    return found


def _first_mode_drifts(calculation: Calculation) -> Array | None:
    """At the mean peak roof displacement, as in the damping table, so that the two agree."""
    building, response = calculation.building, calculation.response
    if response is None:
        return None
    if calculation.superseded and not response.collapsed.any():
        return response.envelope("drift", "mean")
    mode, drift = building.reference_mode(), building.bare_system.outputs.drift
    roof = float(envelope(response.in_dashpot.peaks("displacement"), "mean")[mode.roof])
    drifts = drift.by_storey(np.abs(drift.rows @ mode.shape))
    if not _STILL < roof < np.inf or abs(mode.roof_motion) < _STILL_SHARE * drifts.max():
        return None
    return drifts * roof / abs(mode.roof_motion)


def _first_modes(found: Modes) -> Table:
    table = found.tables()["modes"]
    if len(table.rows) <= _MODES_SHOWN:
        return table
    title = f"{table.title}: the first {_MODES_SHOWN} of {len(table.rows)}"
    return replace(table, title=title, rows=table.rows[:_MODES_SHOWN])


def peak_response(calculation: Calculation) -> Iterator[Content]:
    design, nominal, bare = calculation.design, calculation.response, calculation.bare
    if nominal is None:
        return
    caption = "Peak response up the building. Acceleration is absolute."
    if calculation.has_devices and not calculation.superseded:
        caption += " Shear includes what the dampers carry."
    caption = " ".join([caption, *source_notes(nominal.building, (design or nominal).source)])
    draw = partial(sheets.profiles, design or nominal, bare, calculation.project.units)
    yield Picture(draw, caption)
    if nominal.building.bare_system.hinges:
        caption = (
            "Where the reduced model yields under any record. A circle's area shows the yield "
            "force times the mean of the peak plastic deformations."
        )
        yield Picture(partial(sheets.hinges, nominal, bare), caption)
    of_design = design.tables() if design else {}
    if design is not None:
        yield replace(of_design["storeys"], title="Storeys against their limits")
        yield from (of_design[key] for key in ("lines", "limits") if key in of_design)
    properties = ", at nominal properties" if design and design.problem.property_bounds else ""
    for key, table in nominal.tables().items():
        if key != "lines" or key not in of_design:
            yield replace(table, title=table.title + properties)


def histories(calculation: Calculation) -> Iterator[Content]:
    """Loops and energy under the worst record."""
    project, building, response = calculation.project, calculation.building, calculation.response
    if response is None or (worst := calculation.verdict.worst_record) is None:
        return
    motion = Motion(project.records[worst.index], worst.angle)
    row = response.motions.index(motion)
    runs = {"Bare": calculation.bare, "Damped" if calculation.has_devices else "Bare": response}

    def compute() -> dict[str, History]:
        standing = {name: run for name, run in runs.items() if run and not run.collapsed[row]}
        return {name: full_history(project, run.building, motion) for name, run in standing.items()}

    found = calculation.optional("The full history", compute, "histories")
    if response.collapsed[row]:
        yield "The frame collapses, so there is no history to show."
    elif isinstance(found, str):
        yield found
    if isinstance(found, str) or not found:
        return
    under = f"under {record_name(motion.record)}"
    if len(project.angles) > 1:
        under += f" at {motion.angle:g}°"
    if len(project.records) > 1:
        under += ", the worst record"
    if calculation.design and calculation.design.problem.property_bounds:
        under += ", at nominal properties"
    if building.estimated:
        under += ", in the reduced model"
    elif response.source != "dashpot":
        under += ", in Dashpot"
    if damped := found.get("Damped"):
        shown = len(sheets.looped_devices(building, damped))
        sized = sum(device.law.size > 0 for device in building.devices)
        caption = f"Force against stroke in one damper, {under}."
        if shown < sized:
            caption += f" These are {shown} of the schedule's {sized} rows."
        yield Picture(partial(sheets.loops, building, damped, project.units), caption)
    caption = f"Energy in motion relative to the ground, {under}."
    if damped and damped.energy.input[-1] > 0:
        share = damped.energy.dampers[-1] / damped.energy.input[-1]
        caption += f" By its end the dampers have taken {share:.0%} of the input."
    yield Picture(partial(sheets.energy, found, project.units), caption)


def methods(calculation: Calculation) -> Iterator[Content]:
    if (design := calculation.design) is None:
        return

    def progress(done: int, total: int, method: str) -> None:
        calculation.progress(f"Comparison: {method}")

    compare = partial(other_methods, calculation.assessment, progress)
    if isinstance(found := calculation.optional("Comparison", compare, "compare"), str):
        yield found
        return
    text = "Every method was given the same problem, and checked by the same time histories."
    if not calculation.assessment.unreachable:
        text += f" The schedule is that of the {design.method} method."
        best = found.best if is_ranked(design, found.problem) else None
        if best and cost(best) < _CLEARLY_BETTER * cost(design):
            how = ", started from another method's design," if best.method == design.method else ""
            text += (
                f" The {best.method} method{how} does {1 - cost(best) / cost(design):.1%} better."
            )
    draw = partial(sheets.methods, found, calculation.project.units)
    yield from (text, Picture(draw, "The methods side by side, and the layouts of the best."))
    yield from found.tables().values()


def study(calculation: Calculation) -> Iterator[Content]:
    request, folder = calculation.project.study, calculation.study_folder
    if request is None:
        return

    def progress(done: int, total: int) -> None:
        calculation.progress(f"Study: {done:,} of {total:,} analyses")

    def run() -> Study:
        program = stored_in_opensees(folder) or partial(run_study, executor=choose())
        return request.run_on(calculation.building, program, folder, progress)

    # A folder that holds another study is bad input.
    found = calculation.optional("Study", run, "study", must_succeed=folder is not None)
    if isinstance(found, str):
        yield found
        return
    caption = f"Drift at {counted(len(found.levels), 'level')} of intensity"
    if len(found.drift_limits):
        caption += ", and the probability of exceeding each drift limit"
    if len(found.drift_limits) > sheets.MOST_FRAGILITIES:
        caption += f" (the first {sheets.MOST_FRAGILITIES})"
    yield Picture(partial(sheets.study, found), f"{caption}. {scope(found)}")
    yield from found.tables().values()
    if found.removal:
        caption = "The rise in drift when a device is lost, over all levels and records."
        yield Picture(partial(sheets.removal, found), caption)


def warnings(calculation: Calculation) -> Iterator[Content]:
    prefix, cautions = f"{calculation.project.path}: ", calculation.verdict.cautions
    rows = [(part, text.removeprefix(prefix)) for text, part in calculation.warnings.items()]
    rows = [row for row in rows if row[1] not in cautions]
    beside = " but the cautions of the verdict" if cautions else ""
    table = Table(f"Every warning{beside}", [Column("Part"), Column("Warning")], rows)
    yield table if rows else f"There were no warnings{beside}."
