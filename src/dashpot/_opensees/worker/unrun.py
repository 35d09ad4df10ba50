"""Read the lines that a stopped script does not run, for masses and members that it would add."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from .programs import Place

_TEXT_OR_COMMENT = re.compile(r"""(?s:\"{3}.*?\"{3}|'{3}.*?'{3})|".*?"|'.*?'|#.*""")
_TCL_TEXT_OR_COMMENT = re.compile(r'".*?"|#.*')
# A call in Python, or a command in Tcl.
_ADDS = re.compile(r"\b(mass|element)\(|(^|[{;])\s*(mass|element\s+\S+)\s+[\d$\[]")
_DEFINITION = re.compile(r"\s*(?:def|class|proc)\s+(\w+)")
_OTHER_BRANCH = re.compile(r"[\s}]*(else|elif|elseif|except)\b")


class _Line(NamedTuple):
    """Its number from 1, its depth in blocks, and its code without texts and comments."""

    number: int
    depth: int
    code: str


def later_addition(places: list[Place]) -> tuple[str, int] | None:
    """The file and line that next add mass or a member, unless the model is wiped first.

    `places` say where the script is, from the outermost call to the innermost.
    """
    files = {place.file: [*_lines(place)] for place in places}
    wiping = "|".join(_wiping_names([*files.values()]))
    for place in reversed(places):
        for line in _still_to_run(files[place.file], place.line):
            if re.search(rf"\b({wiping})\b", line.code):
                return None
            if _ADDS.search(line.code):
                return place.file, line.number
    return None


def _lines(place: Place) -> Iterator[_Line]:
    """The lines of code in the file of a place. Tcl's blocks are in braces, however indented."""
    is_tcl, braces = place.file.lower().endswith(".tcl"), 0
    no_code = _TCL_TEXT_OR_COMMENT if is_tcl else _TEXT_OR_COMMENT
    text = no_code.sub(lambda found: "\n" * found[0].count("\n"), "\n".join(place.lines))
    for number, code in enumerate(text.split("\n"), 1):
        if start := code.lstrip():
            depth = braces - start.startswith("}") if is_tcl else len(code) - len(start)
            yield _Line(number, depth, code)
            braces += code.count("{") - code.count("}")


def _wiping_names(files: list[list[_Line]]) -> list[str]:
    """The command `wipe`, and the functions of these files that lead to it."""
    words: dict[str, set[str]] = {}
    for lines in files:
        name, depth = "", 0
        for line in lines:
            if defined := _DEFINITION.match(line.code):
                name, depth = defined[1], line.depth
            elif line.depth <= depth:
                name = ""
            if name:
                words.setdefault(name, set()).update(re.findall(r"\w+", line.code))
    names = ["wipe"]
    for wiping in names:
        names += [name for name in words if wiping in words[name] and name not in names]
    return names


def _still_to_run(lines: list[_Line], number: int) -> Iterator[_Line]:
    """The lines after this one in its function, without definitions and branches not taken."""
    before = [line for line in lines if line.number <= number]
    depth = outer = before[-1].depth if before else 0
    function_depth = -1
    for line in reversed(before):
        if line.depth < outer or line is before[-1]:
            outer = line.depth
            if _DEFINITION.match(line.code):
                function_depth = outer
                break
    skipped_depth = None
    for line in lines[len(before) :]:
        if line.depth <= function_depth:
            return
        if skipped_depth is not None and line.depth > skipped_depth:
            continue
        not_taken = line.depth < depth and _OTHER_BRANCH.match(line.code)
        skipped_depth = line.depth if not_taken or _DEFINITION.match(line.code) else None
        if skipped_depth is None:
            depth = min(depth, line.depth)
            yield line
