"""The parts of a report that only a full finite-element model gives."""

from dashpot._model.structures.imported import ImportedModel
from dashpot._project.project import stored_verification
from dashpot._report.blocks import Block, Section
from dashpot._report.calculation import Calculation


def verification(calculation: Calculation) -> Section | None:
    """The stored verification if it is current. A report never runs OpenSees."""
    found = calculation.assessment.verification
    blocks: list[Block]
    if found is not None:
        blocks = [found.summary, *found.tables().values()]
    elif stored_verification(calculation.project) is not None:
        blocks = [
            "The stored verification is left out, since it is of another model, other dampers or "
            "other records. Run `dashpot verify` again."
        ]
    elif isinstance(calculation.building, ImportedModel) and calculation.project.records:
        blocks = ["These results have not been checked in the full model. Run `dashpot verify`."]
    else:
        return None
    return Section("verification", "Verification in OpenSees", blocks)


def columns(calculation: Calculation) -> Section | None:
    """What the dampers add to the columns of their bays."""
    table = calculation.column_forces or calculation.missing.get("columns")
    return Section("columns", "Forces in the columns", [table]) if table else None
