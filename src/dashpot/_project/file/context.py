"""What the reader of one table knows about the rest of the project."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from dashpot._base.arrays import Array
from dashpot._base.errors import InputError
from dashpot._base.units import PLAIN, SI, Dimension, Units
from dashpot._model.structure import Structure
from dashpot._motion.motion import Shaking
from dashpot._project.file.paths import typed_path
from dashpot._project.project import Stamp, stamp
from dashpot._read import quantities

if TYPE_CHECKING:
    from dashpot._motion.targets import TargetSpectrum


@dataclass
class Context:
    """The project as far as it has been read. [design] and [study] come last, and see all of it."""

    path: Path
    units: Units = SI
    building: Structure = field(init=False)
    records: tuple[Shaking, ...] = ()
    spectrum: "TargetSpectrum | None" = None
    step: Literal["auto"] | float = "auto"
    angles: tuple[float, ...] = (0.0,)
    eccentricity: float = 0.0
    inputs: dict[Path, Stamp] = field(default_factory=dict)

    @contextmanager
    def at(self, place: str) -> Iterator[None]:
        """Start input errors with the file and `place`, such as "[design.lqr]".

        Of nested places, the innermost is named.
        """
        try:
            yield
        except InputError as error:
            if error.file is None:
                error.file, error.place = self.path, place
            raise

    def quantities(self, name: str, raw: Any, dimension: Dimension = PLAIN, **bounds: Any) -> Array:
        """A value or lists of them, in SI; PLAIN reads "1%" and "1/100" too.

        `bounds` are those of `checks.numbers`.
        """
        return quantities.quantities(name, raw, dimension, self.units, **bounds)

    def quantity(self, name: str, raw: Any, dimension: Dimension = PLAIN, **bounds: Any) -> float:
        """One value in SI, read as by `quantities`."""
        return quantities.quantity(name, raw, dimension, self.units, **bounds)

    def file(self, name: str, raw: Any) -> Path:
        """The file that the key `name` points to, noted as one of the project's inputs."""
        path = self.path.parent / typed_path(name, raw)
        self.add_input(path)
        return path

    def add_input(self, path: Path) -> None:
        """Note a file that the project reads."""
        self.inputs.setdefault(path.absolute(), stamp(path))
