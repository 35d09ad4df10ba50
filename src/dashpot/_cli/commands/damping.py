"""`dashpot damping` and `dashpot sweep`."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

import dashpot
from dashpot._base import checks, units
from dashpot._base.errors import InputError, NotApplicableError
from dashpot._cli import output
from dashpot._cli.messages import print_line, show_note
from dashpot._cli.output import attributes
from dashpot._cli.progress import progress
from dashpot._motion.motion import components
from dashpot._project.load import load_project
from dashpot._project.project import Project
from dashpot._project.steps import compare_damping, warn_of_inputs
from dashpot._read.quantities import quantity
from dashpot._report.sentences import apart
from dashpot.damping import Comparison, DampingSpectrum, Sweep
from dashpot.damping._compare import METHODS


def damping(
    path: Path,
    methods: list[str],
    roof: str | None,
    details: bool,
    spectra: bool,
    plot: Path | None,
    json: bool,
) -> None:
    names = [checks.choice("--method", name, METHODS) for name in methods]
    project = load_project(path)
    output.check_plot(plot, project.inputs)
    with progress("Added damping"):
        warn_of_inputs(project)
        curves = _spectra(project) if spectra else []
        comparison = compare_damping(
            project,
            project.building,
            every_warning=bool(json or details or names),
            roof_displacement=_roof_displacement(roof, project),
            methods=names,
        )
    output.save_plot(plot, lambda sheets: sheets.added_damping(comparison, curves))
    parts = comparison.directions
    if json:
        document = _comparison_json(comparison)
        if len(parts) > 1:
            document["directions"] = {name: _comparison_json(part) for name, part in parts.items()}
        if spectra:
            keys = ("alpha", "inherent", "periods", "index", "amplification", "added")
            document["spectra"] = [{"name": c.record.name, **attributes(c, *keys)} for c in curves]
        output.print_json(document)
        return
    texts, shared = apart([f"{part.headline} {part.advice}".strip() for part in parts.values()])
    for text in filter(None, (*texts, shared)):
        print_line(text)
        print_line()
    for part in parts.values():
        wanted = ("summary", "skipped") if names else ("summary",)
        tables = [table for key, table in part.tables().items() if details or key in wanted]
        for estimate in part.methods.values() if details else ():
            tables += estimate.tables().values()
        output.print_tables(tables, project.units)
    output.print_tables([curve.tables()["spectrum"] for curve in curves], project.units)
    if project.design is not None and not project.building.dampers:
        show_note("To assess a design, run this on the file that `dashpot design --out` writes.")
    elif comparison.methods and not details:
        print_line("--details shows each method's warnings, its errors, and why it differs.")


def _roof_displacement(text: str | None, project: Project) -> float | None:
    """The value of --roof in m. A bare number is in the project's units."""
    if text is None:
        return None
    roof = quantity("--roof", text, units.LENGTH, project.units, above=0)
    if roof > 0.2 * project.building.elevation[-1]:
        raise InputError(
            f"--roof is {roof:g} m, over a fifth of the building's height. "
            "Give its unit, as in '120 mm'."
        )
    return roof


def _spectra(project: Project) -> list[DampingSpectrum]:
    try:
        if not project.building.plane:
            raise NotApplicableError(
                "It draws one oscillator, and this structure has two directions. In Python, use "
                "equivalent_oscillator and added_damping_spectrum for each."
            )
        oscillator = dashpot.damping.equivalent_oscillator(project.building)
        if oscillator.alpha == 0:
            raise NotApplicableError("It has no form for friction devices.")
    except NotApplicableError as error:
        raise InputError(f"{project.path}: --spectra does not apply. {error}") from None
    return [
        dashpot.damping.added_damping_spectrum(
            record,
            [share * oscillator.index(record.pga) for share in (0.5, 1, 2)],
            oscillator.alpha,
            inherent=oscillator.inherent,
        )
        for entry in project.required_records()
        for record in components(entry)
    ]


def _comparison_json(comparison: Comparison) -> dict[str, Any]:
    difference, reasons, errors = comparison.difference, comparison.reasons, comparison.errors
    methods = {
        name: {
            **attributes(estimate, "added", "by_record"),
            "difference": difference.get(name),
            "error": asdict(errors[name]) if name in errors else None,
            "reason": reasons[name],
            **attributes(estimate, "warnings", "details"),
        }
        for name, estimate in comparison.methods.items()
    }
    return {
        "methods": methods,
        "records": [record.name for record in comparison.records],
        **attributes(comparison, "direction", "modes", "added", "headline", "skipped", "trusted"),
        **attributes(comparison, "verdict", "inherent", "coupling", "roof_displacement"),
    }


def sweep(path: Path, factors: str | None, roof: str | None, plot: Path | None, json: bool) -> None:
    asked = output.listed_numbers("--factors", factors, units.PLAIN, "0,0.5,1,2")
    project = load_project(path)
    output.check_plot(plot, project.inputs)
    try:
        with progress("Sweep"):
            warn_of_inputs(project)
            result = dashpot.damping.sweep(
                project.building,
                project.records,
                factors=asked,
                spectrum=project.spectrum,
                roof_displacement=_roof_displacement(roof, project),
                **project.analysis,
            )
    except NotApplicableError as error:
        raise InputError(f"{project.path}: {error}") from None
    output.save_plot(plot, lambda sheets: sheets.sweep(result))
    if json:
        output.print_json(_sweep_json(result))
    else:
        output.print_tables(result.tables().values(), project.units)


def _sweep_json(result: Sweep) -> dict[str, Any]:
    modes = [
        {
            "bare_mode": mode + 1,
            **attributes(result, "period", "omega", "damping_ratio", index=(..., mode)),
            **attributes(result, "peak_factor", "peak_damping_ratio", "peak_kind", index=mode),
        }
        for mode in range(len(result.peak_kind))
    ]
    records = [
        {
            "name": record.name,
            "angle": angle,
            "collapsed": result.peak_drift[:, index, 0] == math.inf,
            "drift": result.peak_drift[:, index],
            "drift_ratio": result.building.with_height(
                result.peak_drift[:, index] / result.building.drift_height
            ),
            "base_shear_ratio": result.base_shear_ratio[:, index],
        }
        for index, (record, angle) in enumerate(result.motions)
        if result.peak_drift is not None and result.base_shear_ratio is not None
    ]
    return {
        **attributes(result, "factors", "total"),
        "modes": modes,
        "governing_mode": result.governing_mode,
        "records": records,
        "roof_displacement": result.roof_displacement,
    }
