"""`dashpot import`."""

from pathlib import Path
from typing import Any

from dashpot._base.files import write_atomically
from dashpot._base.words import listed
from dashpot._cli import output
from dashpot._cli.messages import print_line
from dashpot._cli.progress import progress
from dashpot._project.importing import import_model
from dashpot._solve.modes import modes
from dashpot.plot import _sheets as sheets


def import_(source: Path, json: bool, **options: Any) -> None:
    """The `options` are those of `import_model`."""
    with progress("Import") as bar:
        imported = import_model(source, progress=bar.describe, **options)
    building, model = imported.building, imported.building.reduced
    files = {"project": imported.project, "reduced": imported.reduced}
    if imported.program_periods and building.script:
        files["script"] = imported.reduced.with_name(building.script.name)
    # A renewed model gets a new picture too, so that the picture always shows the project's bays.
    files["picture"] = imported.project.with_name(f"{imported.project.stem}.model.png")
    write_atomically(files["picture"], sheets.rendered(lambda: sheets.places(building), "png"))
    if json:
        found: dict[str, Any] = {"periods": modes(building).period, "floors": model.levels[1:]}
        found |= {"base": model.levels[0], "bays": building.lines, "modes": model.modes}
        found["unchecked_parts"] = building.unchecked_parts
        found |= {"hinges": len(building.bare_system.hinges or ()), "untested": model.untested}
        found["program_periods"] = imported.program_periods
        output.print_json({**found, "stopped": model.stopped, "accuracy": model.errors, **files})
        return
    output.print_tables(imported.tables().values(), building.units)
    written = [file for file in files.values() if file != source]
    print_line(f"Wrote {listed(written)}.")
