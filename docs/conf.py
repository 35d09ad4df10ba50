"""Sphinx settings. `make docs` builds the manual and the API reference, without a network."""

import inspect
import re
import sys
from pathlib import Path

from pygments.lexers import TextLexer
from sphinx.addnodes import desc_addname

import dashpot

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.released.surface import unnamed_results

project = "Dashpot"
release = dashpot.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

html_theme = "furo"
html_title = f"Dashpot {release}"
html_show_copyright = False
smartquotes = False  # Flags such as --json must keep both hyphens.
myst_heading_anchors = 4

default_role = "literal"
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_rtype = False
autodoc_member_order = "groupwise"
autodoc_typehints = "none"  # The docstrings give each type, with its unit.
autodoc_preserve_defaults = True
autodoc_default_options = {
    "members": True,
    "inherited-members": "BaseException, tuple, ABC",
}
toc_object_entries_show_parents = "hide"


def _list_results(app, page, source):
    if page == "api/results":
        for cls in unnamed_results():
            source[0] += f"\n.. autoclass:: {cls.__module__}.{cls.__qualname__}()\n"


def _hide_private_modules(app, tree):
    for prefix in list(tree.findall(desc_addname)):
        if "._" in prefix.astext():
            prefix.parent.remove(prefix)


def _keep_bars(app, kind, name, thing, options, lines):
    """Formulas write |v| for a magnitude, which reStructuredText would take for a substitution."""
    in_example = False
    for number, line in enumerate(lines):
        in_example = line.lstrip().startswith(">>>") or (in_example and bool(line.strip()))
        if not in_example:
            lines[number] = re.sub(r"(`+[^`]*`+)|(?<!\\)\|", lambda code: code[1] or r"\|", line)


def _join_names(app, kind, name, thing, options, lines):
    """In an attribute entry such as "size, alpha", Sphinx would take the first name for a type."""
    for number, line in enumerate(lines):
        if field := re.match(r"(:(?:ivar|vartype) )([^:]+)(:.*)", line):
            lines[number] = field[1] + field[2].replace(", ", ",") + field[3]


def _skip_internal(app, kind, name, thing, skip, options):
    return name == "bare_system" or (inspect.getdoc(thing) or "").startswith("Internal:") or None


def setup(app):
    app.connect("autodoc-skip-member", _skip_internal)
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", _list_results)
    app.connect("doctree-read", _hide_private_modules)
    app.connect("autodoc-process-docstring", _keep_bars)
    app.connect("autodoc-process-docstring", _join_names)
