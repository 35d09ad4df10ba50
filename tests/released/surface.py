"""Lists what programs can rely on, as one line for each fact.

At a release, run `python -m tests.released.surface` from the top folder. It adds the facts that the
manual shows to promises.txt, and removes none. `tests/test_released.py` checks that all still hold.
"""

import contextlib
import functools
import importlib
import inspect
import io
import json
import pkgutil
import re
import sys
import tempfile
import typing
from pathlib import Path

import dashpot
from dashpot._cli.app import main
from tests.released.runs import RUNS, write_inputs

PROMISES = Path(__file__).with_name("promises.txt")
PACKAGES = (dashpot, dashpot.damping, dashpot.design, dashpot.plot)

# Only Dashpot builds these, so their attributes are promised and their constructors are not.
RESULTS = {"Comparison", "DampingSpectrum", "Design", "Estimate", "History", "Identification"}
RESULTS |= {"Modes", "Project", "Response", "Study", "Sweep", "TradeOff", "TradeOffPoint"}
PROTOCOLS = ("__call__", "__contains__", "__getitem__", "__iter__", "__len__", "__float__")
# The keys of these objects depend on the project, not on the release.
KEYED_BY_DATA = {"skipped"}


def promised(file=PROMISES):
    return set(file.read_text("utf-8").splitlines())


def add(facts, file=PROMISES):
    """Add the facts to the file, keeping all that it holds."""
    file.write_text("\n".join(sorted(promised(file) | set(facts))) + "\n", "utf-8", newline="\n")


def public():
    """Every public object, by its full name."""
    return {f"{p.__name__}.{name}": getattr(p, name) for p in PACKAGES for name in p.__all__}


def python_facts(objects):
    facts = set()
    for path, thing in objects.items():
        facts.add(f"{path} exists")
        if inspect.isclass(thing):
            facts.update(_class_facts(path, thing, objects))
            if thing.__name__ not in RESULTS and not issubclass(thing, Exception):
                facts.update(_signature_facts(path, inspect.signature(thing).parameters.values()))
        elif callable(thing):
            facts.update(_signature_facts(path, inspect.signature(thing).parameters.values()))
            facts.update(_result_facts(f"{path}()", _returned(thing), objects))
    return facts


def broken(promises, facts):
    """The promises that the facts do not keep. A parameter may become optional, but not needed."""
    lost = {line for line in promises - facts if not line.endswith(" is required")}
    released = {line.removesuffix(" is callable") for line in promises}
    newly_needed = {
        f"{line}, and was not"
        for line in facts - promises
        if line.endswith(" is required") and line.rpartition("(")[0] in released
    }
    return sorted(lost | newly_needed)


def _signature_facts(path, parameters):
    yield f"{path} is callable"
    for position, parameter in enumerate(parameters):
        name, kind = f"{path}({parameter.name})", parameter.kind
        if kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            yield f"{path} takes {kind.description} arguments"
            continue
        if parameter.name.startswith("_") and parameter.default is not parameter.empty:
            continue
        if kind != parameter.KEYWORD_ONLY:
            yield f"{name} is at position {position}"
        if kind != parameter.POSITIONAL_ONLY:
            yield f"{name} is a keyword"
        if parameter.default is parameter.empty:
            yield f"{name} is required"
        else:
            yield f"{name} defaults to {_shown(parameter.default)}"


def _shown(default):
    return default.__name__ if inspect.isfunction(default) else repr(default)


def _class_facts(path, cls, objects, within=()):
    for base in cls.__mro__[1:-1]:
        if base.__module__ == "builtins" or any(base is thing for thing in objects.values()):
            yield f"{path} is a kind of {base.__name__}"
    for name, (member, annotation) in members(cls).items():
        yield f"{path}.{name} exists"
        if inspect.isroutine(member):
            parameters = list(inspect.signature(member).parameters.values())
            if parameters and parameters[0].name == "self":
                del parameters[0]
            if name == "__call__" or name not in PROTOCOLS:
                yield from _signature_facts(f"{path}.{name}", parameters)
            name += "()"
        else:
            yield f"{path}.{name} is a value"
        yield from _result_facts(f"{path}.{name}", annotation, objects, (*within, cls))


def members(cls):
    """The public members that Dashpot gives a class: each with its value's annotation."""
    found = {}
    for base in reversed(cls.__mro__):
        if not _is_ours(base):
            continue
        for name, member in vars(base).items():
            if isinstance(member, property):
                found[name] = (None, _returned(member.fget))
            elif isinstance(member, functools.cached_property):
                found[name] = (None, _returned(member.func))
            elif inspect.isroutine(member):
                found[name] = (getattr(cls, name), _returned(getattr(cls, name)))
            else:
                found[name] = (None, None)
        for name, annotation in inspect.get_annotations(base).items():
            found[name] = (None, _evaluated(annotation, base))
    shown = (name for name in found if name[0] != "_" or name in PROTOCOLS)
    return {name: found[name] for name in shown if not is_internal(cls, name)}


def is_internal(cls, name):
    """Whether a member serves Dashpot's other packages, and is no part of the manual."""
    member = getattr(cls, name, None)
    return name == "bare_system" or (inspect.getdoc(member) or "").startswith("Internal:")


def _result_facts(path, annotation, objects, within=()):
    """A class without a public name is known by the way to it, so it may be moved and renamed."""
    for cls in classes_in(annotation):
        # A base of public classes, such as Structure, is promised through those.
        named = any(cls in getattr(thing, "__mro__", ()) for thing in objects.values())
        if cls not in within and not named:
            yield from _class_facts(path, cls, objects, within)


def classes_in(annotation):
    """Dashpot's classes in an annotation such as `tuple[Peaks, ...] | None`."""
    origin = typing.get_origin(annotation) or annotation
    if inspect.isclass(origin) and _is_ours(origin):
        yield origin
    for argument in typing.get_args(annotation):
        yield from classes_in(argument)


def unnamed_results():
    """The classes without a public name that public functions and attributes give."""
    named = list(public().values())
    found, waiting = [], list(named)
    while waiting:
        thing = waiting.pop()
        if inspect.isclass(thing):
            annotations = [annotation for _, annotation in members(thing).values()]
        else:
            annotations = [_returned(thing)]
        for cls in (cls for annotation in annotations for cls in classes_in(annotation)):
            if cls not in named and cls not in found:
                found.append(cls)
                waiting.append(cls)
    return sorted(found, key=lambda cls: cls.__name__)


def _is_ours(cls):
    return cls.__module__.partition(".")[0] == "dashpot"


def _returned(function):
    function = inspect.unwrap(function)
    return _evaluated(getattr(function, "__annotations__", {}).get("return"), function)


def _evaluated(annotation, owner):
    """An annotation in quotes may name a class that its module imports only for type checks."""
    if not isinstance(annotation, str):
        return annotation
    return eval(annotation, _all_names() | vars(sys.modules[owner.__module__]))


@functools.cache
def _all_names():
    names = {}
    for module in pkgutil.walk_packages(dashpot.__path__, "dashpot."):
        if module.name != "dashpot.__main__":
            with contextlib.suppress(ImportError):  # an optional extra
                names.update(vars(importlib.import_module(module.name)))
    return names


def manual_names():
    """The names that the manual writes as code, and those described under a public name."""
    top = Path(__file__).parents[2]
    files = {top / "README.md", *top.glob("docs/*.md")} - {top / "docs" / "architecture.md"}
    pages = [file.read_text("utf-8") for file in files]
    code = re.findall(r"```.*?```|`.*?`", "\n".join(pages), re.S)
    names = {"dashpot", *PROTOCOLS}
    for path, thing in public().items():
        names.update(path.split("."))
        described = members(thing) if inspect.isclass(thing) else ()
        names.update(name for name in described if inspect.getdoc(getattr(thing, name, None)))
        code += re.findall(r"`.*?`|>>> .*|^[\w, ]+ : ", inspect.getdoc(thing) or "", re.M)
    return names.union(re.findall(r"[\w-]+", " ".join(code)))


def shown_in_manual(facts):
    """The facts whose every name is in the manual. All of --help counts as the manual."""
    names = manual_names()
    # The manual lists some keys as "force, each also with _dashpot".
    affixes = [name for name in names if name.startswith("_") or name.endswith("_")]

    def shown(fact):
        if fact.startswith("flag: "):
            return True
        path = fact.split()[3] if fact.startswith("json: ") else fact.split()[0]
        return all(
            any(name.removeprefix(affix).removesuffix(affix) in names for affix in affixes)
            for name in re.findall(r"[\w-]+", re.sub(r"\(\w+\)", "", path))
        )

    return set(filter(shown, facts))


def run(words):
    """What a command prints."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            main(words)
        except SystemExit as done:
            status = done.code
    assert not status, f"dashpot {' '.join(words)}: {err.getvalue()}"
    return out.getvalue()


def flag_facts():
    commands = re.findall(r"^  (\S+)", run(["--help"]).partition("Commands:")[2], re.M)
    facts = set()
    for words in [[], *([command] for command in commands)]:
        facts.update(flags_in(" ".join(["flag: dashpot", *words]), run([*words, "--help"])))
    return facts


def flags_in(path, help_text):
    options = help_text.partition("Options:")[2].partition("Commands:")[0]
    for entry in re.split(r"\n  (?=-)", options)[1:]:
        usage = re.split(r"  |\n", entry)[0]
        for flag in re.findall(r"(?<!\S)--?[\w-]+", usage):
            yield f"{path} {flag} {'is a switch' if usage.split()[-1][0] == '-' else 'has a value'}"
            for default in re.findall(r"\[default:\s+([^]]*)]", entry):
                yield f"{path} {flag} defaults to {''.join(default.split())}"


def json_facts(command):
    """The keys that a command prints, over its runs in the current folder."""
    write_inputs()
    facts = set()
    for arguments in RUNS[command]:
        document = json.loads(run([command, *arguments.split(), "--json"]))
        facts.update(keys_in(f"json: dashpot {command} ", document))
    return facts


def keys_in(path, value):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path}.{key}"
            if key not in KEYED_BY_DATA or not isinstance(inner, dict):
                yield from keys_in(f"{path}.{key}", inner)
    elif isinstance(value, list):
        for inner in value:
            yield from keys_in(f"{path}[]", inner)


if __name__ == "__main__":
    before = len(promised())
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        facts = python_facts(public()).union(flag_facts(), *map(json_facts, RUNS))
    add(shown_in_manual(facts))
    print(f"Added {len(promised()) - before} lines to {PROMISES.name}.")
