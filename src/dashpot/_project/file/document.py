"""The project file as TOML, with syntax errors explained."""

import re
import sys
import tomllib
from pathlib import Path
from typing import Any

from dashpot._base.errors import InputError
from dashpot._read.text import read_text

MAX_PROJECT_BYTES = 1_000_000
# The parser's time grows with the square of the number of parts in a dotted key.
_DEEP_KEY = re.compile(r"^[ \t\[]*(?:[\w\"' -]{1,80}\.){20}", re.MULTILINE)

# What the faulty line looks like, and the remedy.
_SLIPS = (
    (r"^```", "Remove this line, and the one like it at the end."),
    (r"[“”‘’„]", 'Use straight quotes (") in place of curly ones.'),
    (r"[\u00a0\u200b\u202f\u3000]", "The line holds a special space. Type it again."),
    (r"[−–]\s*\d", "Use a plain hyphen as the minus sign."),
    (r'"[^"]*\\', "Write a path with / or in 'single quotes'."),
    (r"=\s*[-+]?\d+,\d", "Use a decimal point, no thousands separator, and [ ] around a list."),
    (r"\d\s*;\s*\d", "Separate values with commas, and use a decimal point."),
    (r"[=\[,]\s*[-+]?(\.\d|\d+\.(?!\d))", "Write a digit on both sides of the point, as in 0.5."),
    (
        r"[=\[,]\s*[-+]?[\d.]+(?:[eE][-+]?\d+)?\s*(?![eE][-+]?\d)[%/a-zA-Z]",
        'Put a ratio, or a value with a unit, in quotes: "2%", "380 kN/mm".',
    ),
    (r"=\s*(True|TRUE|False|FALSE)\b", "Write true and false in lower case."),
    (r"=\s*[^\W\d]", "Put text in quotes."),
    (r"^\s*\w+\s*:", "Write key = value, with an equals sign."),
)


def read_document(path: Path) -> dict[str, Any]:
    """The tables of a project file."""
    text = read_text(path, MAX_PROJECT_BYTES)
    try:
        if _DEEP_KEY.search(text):
            raise RecursionError
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(_explained(str(error), text, path)) from None
    except RecursionError:
        raise InputError(f"{path}: lists or keys are nested too deeply. Flatten them.") from None
    except ValueError:
        digits = sys.get_int_max_str_digits()
        raise InputError(f"{path}: a number has over {digits} digits. Shorten it.") from None


def _explained(fault: str, text: str, path: Path) -> str:
    reason, _, place = fault.rpartition(" (at ")
    lines = text.split("\n")
    position = re.match(r"line (\d+)", place)
    number = int(position[1]) if position else len(text.rstrip().split("\n"))
    line = lines[number - 1].strip()
    code = line[:500].partition("#")[0]
    if text.startswith("{\\rtf"):
        remedy = "This is rich text. Save the file as plain text."
    elif reason.startswith(("Cannot declare", "Cannot overwrite", "Cannot mutate", "Duplicate")):
        remedy = "Give each key and table once; only [[dampers]] and [[records]] repeat."
    else:
        fallback = "Check the quotes, commas and brackets on this line and the one above."
        remedy = next((advice for form, advice in _SLIPS if re.search(form, code)), fallback)
    return f"{path}, line {number}: not valid TOML ({reason:.80}): {line:.70} ... {remedy}"
