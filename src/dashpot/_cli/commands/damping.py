"""`dashpot damping`."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

from dashpot._base import units
from dashpot._base.errors import InputError, NotApplicableError
from dashpot._base.tables import Table
from dashpot._cli.messages import show_note, show_warnings
from dashpot._cli.options import Json, ProjectFile
from dashpot._cli.output import print_json, print_line, print_tables, progress
from dashpot._cli.plot_option import Plot, check_plot, save_plot

if TYPE_CHECKING:
    from dashpot._project.project import Project
    from dashpot.damping import Comparison, DampingSpectrum

Roof = Annotated[
    str | None,
    typer.Option(
        "--roof",
        metavar="LENGTH",
        help="The roof displacement at which nonlinear devices are made linear, such as '120 mm'. "
        "Default: the records' mean peak, else the target spectrum's, else a drift ratio of 1%.",
    ),
]


def command(
    project: ProjectFile,
    method: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Only this method. May be repeated."),
    ] = None,
    roof: Roof = None,
    details: Annotated[
        bool, typer.Option("--details", help="Also show each method by mode and by record.")
    ] = False,
    spectra: Annotated[
        bool,
        typer.Option(
            "--spectra",
            help="Also show each record's added-damping spectrum, for half, once and twice the "
            "building's damping index.",
        ),
    ] = False,
    plot: Plot = None,
    json: Json = False,
) -> None:
    """Added damping by every method, and which to trust."""
    from dashpot._base import checks
    from dashpot._project.assessment import warn_of_inputs
    from dashpot._project.file.load import load_project
    from dashpot.damping import compare
    from dashpot.damping._methods import METHODS

    names = [checks.choice("--method", name, METHODS) for name in method or ()]
    loaded = load_project(project)
    check_plot(plot, loaded.inputs)
    with progress("Added damping"):
        warn_of_inputs(loaded)
        curves = _spectra(loaded) if spectra else []
        comparison = compare(
            loaded.building,
            loaded.records,
            spectrum=loaded.spectrum,
            roof_displacement=roof_displacement(roof, loaded),
            step=loaded.step,
            methods=names,
            angles=loaded.angles,
        )
    save_plot(plot, lambda sheets: sheets.added_damping(comparison, curves))
    parts = comparison.directions
    if json:
        document = _document(comparison)
        if len(parts) > 1:
            document["directions"] = {name: _document(part) for name, part in parts.items()}
        print_json(document | ({"spectra": _listed(curves)} if spectra else {}))
        return
    tables: list[Table] = []
    closing = []
    for part in parts.values():
        own = part.tables()
        closing.append(own.pop("trust"))
        tables += own.values()
        for estimate in part.methods.values() if details else ():
            tables += estimate.tables().values()
    tables += [curve.tables()["spectrum"] for curve in curves]
    for part in parts.values():
        print_line(part.headline)
    print_line()
    print_tables(tables, loaded.units)
    # The verdict goes last, so that it stays on the screen.
    show_warnings()
    if loaded.design is not None and not loaded.building.dampers:
        show_note("To assess a design, run this on the file that `dashpot design --out` writes.")
    print_tables(closing, loaded.units)


def roof_displacement(text: str | None, project: "Project") -> float | None:
    """The value of --roof in m. A bare number is in the project's units."""
    from dashpot._read.quantities import quantity

    if text is None:
        return None
    roof = quantity("--roof", text, units.LENGTH, project.units, above=0)
    if roof > 0.2 * project.building.elevation[-1]:
        raise InputError(
            f"--roof is {roof:g} m, over a fifth of the building's height. "
            "Give its unit, as in '120 mm'."
        )
    return roof


def _spectra(project: "Project") -> list["DampingSpectrum"]:
    from dashpot._motion.motion import components
    from dashpot._project.project import required_records
    from dashpot.damping import added_damping_spectrum, equivalent_oscillator

    try:
        if not project.building.plane:
            raise NotApplicableError(
                "It draws one oscillator, and this structure has two directions. In Python, use "
                "equivalent_oscillator and added_damping_spectrum for each."
            )
        oscillator = equivalent_oscillator(project.building)
        if oscillator.alpha == 0:
            raise NotApplicableError("It has no form for friction devices.")
    except NotApplicableError as error:
        raise InputError(f"{project.path}: --spectra does not apply. {error}") from None
    return [
        added_damping_spectrum(
            record,
            [share * oscillator.index(record.pga) for share in (0.5, 1, 2)],
            oscillator.alpha,
            inherent=oscillator.inherent,
        )
        for entry in required_records(project)
        for record in components(entry)
    ]


def _listed(spectra: list["DampingSpectrum"]) -> list[dict[str, Any]]:
    keys = ("alpha", "inherent", "periods", "index", "amplification", "added")
    return [{"name": s.record.name, **{key: getattr(s, key) for key in keys}} for s in spectra]


def _document(comparison: "Comparison") -> dict[str, Any]:
    difference, reasons, errors = comparison.difference, comparison.reasons, comparison.errors
    methods = {
        name: {
            "added": estimate.added,
            "by_record": estimate.by_record,
            "difference": difference.get(name),
            "error": asdict(errors[name]) if name in errors else None,
            "reason": reasons[name],
            "warnings": estimate.warnings,
            "details": estimate.details,
        }
        for name, estimate in comparison.methods.items()
    }
    keys = ["direction", "modes", "added", "headline", "skipped", "trusted", "verdict"]
    keys += ["inherent", "coupling", "roof_displacement"]
    return {
        "methods": methods,
        "records": [record.name for record in comparison.records],
        **{key: getattr(comparison, key) for key in keys},
    }
