"""What to tell the user when a script cannot be run, from the worker's answer."""

from pathlib import Path

from dashpot._base.words import listed
from dashpot._opensees.worker.dampers import Data

_OTHER_FOLDER = "If it runs from another folder, name that with --folder, or `folder` in [model]."
# The remedy for each kind of error in a script.
_REMEDIES = {
    "FileNotFoundError": _OTHER_FOLDER,
    "ModuleNotFoundError": "Install the module, or name a Python that has it with --python. "
    + _OTHER_FOLDER,
    "unknown command": "Neither Tcl nor OpenSeesPy has this command. Check its spelling, or "
    "source the file that defines it.",
    "unknown variable": "If another script sets it, give it with --arguments '{\"name\": 1.0}'.",
    "unknown package": "Install it for Python's Tcl. Most are in tcllib: `apt install tcllib`, or "
    "put its folder in the environment variable TCLLIBPATH.",
}


def failed_script(path: Path, answer: Data) -> str:
    """The file, the line or cell, the error and the remedy."""
    file = Path(answer.get("file", path))
    place = f", {answer['place']}" if "place" in answer else ""
    remedy = "The script must run by itself up to the end of its gravity analysis."
    if answer["unfinished"]:
        remedy = "The script goes on to change its model, so it must run past this line."
    return (
        f"{path if file == path.resolve() else file}{place}: {answer['error']}: "
        f"{answer['reason'].rstrip('.'):.600}. {_REMEDIES.get(answer['error'], remedy)}"
    )


def refusal(path: Path, function: str | None, python: str, answer: Data) -> str | None:
    """Why the worker could not use the script, if its answer has details."""
    match answer["failed"]:
        case "function":
            names = f"It defines {listed(answer['functions'])}." if answer["functions"] else ""
            return f'{path} has no function "{function}". {names or "Check --function."}'
        case "arguments":
            return (
                f"{path}, {answer['place']}: the arguments do not fit "
                f"{function}({', '.join(answer['takes'])}): {answer['reason']}. Give them as a "
                "list, as in --arguments '[40.0]', or by name, as in '{\"mass\": 40.0}'."
            )
        case "notebook":
            return (
                f"{answer['file']} is no Python notebook: {answer['reason']}. Open it in Jupyter "
                "and save it again, or export its code as a .py file."
            )
        case "tcl":
            return (
                f"{path} needs Tcl, which {python} cannot load ({answer['reason']}). Install "
                'tkinter: `apt install python3-tk`, `brew install python-tk`, or "tcl/tk" in '
                "Python's installer on Windows. Or name another Python with --python."
            )
        case "overwritten":
            name = answer["variable"]
            return (
                f"{path}: the script sets {name} itself, so the value in the arguments would have "
                "no effect. Change the value in the script, or write "
                f"`if {{![info exists {name}]}} {{set {name} ...}}`."
            )
        case "late":
            return (
                f"{answer['file']}, {answer['place']}: the script adds mass or members after "
                f"Dashpot has stopped it {answer['stopped']}. Move such lines before that "
                "place, or remove them if they are no part of the building."
            )
        case "sideways":
            return (
                f"{path}: horizontal loads of {answer['share']:.1%} of the weight act after its "
                "gravity analysis, and cannot be taken off. Analyse the gravity loads alone first."
            )
    return None


def without_opensees(python: str, answer: Data) -> str:
    """What to install, on the system and the Python where OpenSeesPy did not load."""
    reason, machine = answer["reason"], answer["machine"].lower()
    remedy = 'Install it with `pip install "dashpot[opensees]"`'
    if answer["platform"] == "win32" and answer["version"] != [3, 12]:
        remedy = "Its Windows wheels need Python 3.12. Install that, with `pip install openseespy`"
    elif answer["platform"] == "linux" and machine != "x86_64":
        remedy = f"It has no Linux wheel for {machine}. Build OpenSeesPy from its source"
    elif answer["platform"] == "darwin" and machine != "arm64":
        remedy = 'Version 3.8 has no wheel for Intel Macs. Try `pip install "openseespy<3.8"`'
    elif "blas" in reason or "lapack" in reason:
        remedy = "Install BLAS and LAPACK, as with `apt install libblas3 liblapack3`"
    return (
        f"OpenSeesPy cannot be imported by {python} ({reason}). {remedy}, or name a Python that "
        "has it with --python."
    )
