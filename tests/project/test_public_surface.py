"""Every line of fixtures/public_surface.txt is a promise. Lines may be added, and a signature may
gain optional arguments. Nothing else may change, which fixtures/released_surface.txt holds us to.

Run this file to print the surface as it is now.
"""

import importlib
import inspect
import re

import attrs
import typer.main
from helpers import REGISTRY, ROOT

import abpce
from abpce_cli import _app
from abpce_cli._study_file import design, input_entries, loading, models
from abpce_core import _fits, _plugins
from abpce_core._plugins import hooks, registry
from abpce_problems import PROBLEMS
from abpce_questions._curves import fragility
from abpce_rbdo._loop import SpanLoop

PACKAGES = [ROOT / "abpce_core", *sorted((ROOT / "plugins").glob("abpce_*"))]
# Not imported by name, but handed to users.
RETURNED = [
    fragility.LognormalFit,
    _plugins.Method,
    _fits.FittedSurrogate,
    registry.Entry,
    _plugins.ComponentResult,
]


def public_modules():
    for package in PACKAGES:
        yield package.name
        yield from (f"{package.name}.{path.stem}" for path in sorted(package.glob("[!_]*.py")))


def arguments(function):
    signature = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
    text = str(inspect.Signature([p for p in bare if p.name != "self"]))
    return re.sub(r"\w+Path\('\.'\)", "'.'", text)


def describe(label, thing):
    if inspect.isfunction(thing):
        yield label + arguments(thing)
    elif inspect.isclass(thing) and thing.__module__.startswith("abpce"):
        ours = [base for base in thing.__mro__ if base.__module__.startswith("abpce")]
        built = not getattr(thing, "_is_protocol", False) and not issubclass(thing, str | Exception)
        yield label + (arguments(thing) if built and thing not in RETURNED else "")
        names = {name for base in ours for name in vars(base)}
        names |= set(attrs.fields_dict(thing) if attrs.has(thing) else ())
        for name in sorted(n for n in names if n[0] != "_" and not n.endswith("_request")):
            yield from describe(f"{label}.{name}", getattr(thing, name, None))
    else:
        yield label


def surface():
    yield from (f"abpce.{name}" for name in abpce.__all__)
    yield from (f"abpce.plots.{name}" for name in abpce.plots.__all__)
    for module in map(importlib.import_module, public_modules()):
        if not hasattr(module, "__path__"):
            assert module.__all__
        for name in getattr(module, "__all__", []):
            yield from describe(f"{module.__name__}.{name}", getattr(module, name))
    for returned in RETURNED:
        yield from describe(f"returned {returned.__name__}", returned)
    for option in list(inspect.signature(SpanLoop).parameters.values())[1:-1]:
        yield f"design option {option.name}={option.default!r}"
    yield from (f"hook {name}" for name in hooks.HOOKS.values())
    for entry in (entry for entry in REGISTRY.entries if entry.plugin in ("methods", "questions")):
        yield f"{entry.kind} {entry.name}"
        yield from (f"{entry.kind} {entry.name} {option}" for option in entry.options)
    for name, command in typer.main.get_command(_app.app).commands.items():
        yield f"abpce {name}"
        yield from (f"abpce {name} {' '.join(parameter.opts)}" for parameter in command.params)
    yield from (f"[study] {key}" for key in sorted(loading._STUDY_KEYS))
    yield from (f"[model] {key}" for key in sorted(models.MODEL_KEYS))
    yield from (f"[design] {key}" for key in design.DESIGN_KEYS)
    yield from (f"[{table}]" for table in loading._TABLES)
    yield from (f"[inputs] {name}" for name in input_entries.DISTRIBUTIONS)
    yield from (f"problem {name}" for name in PROBLEMS)


def test_the_public_surface_is_the_pinned_one():
    pinned = (ROOT / "tests" / "fixtures" / "public_surface.txt").read_text().splitlines()
    assert list(surface()) == pinned


def parameters(line):
    name, _, listed = line.partition("(")
    return name, re.findall(r"(?:[^,(]|\([^)]*\))+", listed[:-1].replace(", ", ","))


def still_takes(now, released):
    """Whether every call that fitted the released parameters fits these, and means the same."""
    kept = [parameter for parameter in now if parameter in released]
    new = [parameter for parameter in now if parameter not in released]
    by_position = released[: released.index("*")] if "*" in released else released
    by_position = [parameter for parameter in by_position if not parameter.startswith("**")]
    optional = all("=" in parameter or parameter.startswith("*") for parameter in new)
    return kept == released and optional and now[: len(by_position)] == by_position


def test_everything_that_was_released_is_still_there():
    now = dict(map(parameters, surface()))
    lines = (ROOT / "tests" / "fixtures" / "released_surface.txt").read_text().splitlines()
    released = dict(map(parameters, lines))
    assert [n for n in released if n not in now or not still_takes(now[n], released[n])] == []
    assert not still_takes(["b=1", "a"], ["a"])
    assert not still_takes(["a", "b"], ["a"])


if __name__ == "__main__":
    print(*surface(), sep="\n")
