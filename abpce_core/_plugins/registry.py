"""Finding plugins, and building components from names and options."""

import inspect
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from importlib import metadata
from typing import Any

import attrs
import pluggy

from abpce_core._errors import InputError, PluginError
from abpce_core._plugins.components import KINDS, PARTS, Method
from abpce_core._plugins.hooks import HOOKS, Hooks

_BUILT_IN_DISTRIBUTION = "abpce"
_DEFAULT_METHOD = "abpce"  # which lends its `state` to a preset that names none


@attrs.frozen
class Entry:
    """A named component or preset, and the plugin that announced it."""

    kind: str
    name: str
    plugin: str
    provided: Any  # the factory, or a preset's mapping


class Registry:
    """The components on offer: those of installed plugins, and any registered in code.

    An installed plugin that is faulty is left out and described in `problems`.

    Parameters
    ----------
    disable : iterable of str
        Entry-point names to switch off, besides the comma-separated ones in ABPCE_DISABLE_PLUGINS.
    """

    def __init__(self, disable: Iterable[str] = ()) -> None:
        self.entries: tuple[Entry, ...] = ()
        self.problems: tuple[str, ...] = ()
        off = {disable} if isinstance(disable, str) else set(disable)
        off |= {name.strip() for name in os.environ.get("ABPCE_DISABLE_PLUGINS", "").split(",")}
        # Built-in names come first, so that installing a plugin cannot change what they mean.
        points = sorted(
            metadata.entry_points(group="abpce"),
            key=lambda p: (getattr(p.dist, "name", "") != _BUILT_IN_DISTRIBUTION, p.name),
        )
        for point in points:
            try:
                if point.name not in off:
                    self.register(point.load(), point.name)
            except PluginError as error:
                self.problems += (str(error),)
            except (Exception, SystemExit) as error:
                self.problems += (f"Plugin {point.name!r} failed to import: {error!r}.",)

    def register(self, plugin: object, name: str | None = None) -> None:
        """Add a module or object with hooks. A faulty one raises `PluginError` and adds nothing."""
        name = name or str(getattr(plugin, "__name__", type(plugin).__name__))
        try:
            entries = tuple(_announced_by(plugin, name))
        except Exception as error:
            raise PluginError(f"Plugin {name!r} is faulty: {error}") from error
        for entry in entries:
            if taken := self._of(entry.kind).get(entry.name):
                raise PluginError(
                    f"Plugin {name!r} announces the {entry.kind} {entry.name!r}, but that name is "
                    f"already used by plugin {taken.plugin!r}."
                )
        self.entries += entries

    def create(self, kind: str, given: object) -> Any:
        """A component from a name, a mapping with `name` and options, or an instance."""
        if kind not in KINDS:
            raise InputError.unknown("kind of component", kind, KINDS)
        if isinstance(given, str | Mapping):
            options = dict(given) if isinstance(given, Mapping) else {"name": given}
            name = options.pop("name", None)
            given = _construct(self._find(kind, name), options, f"{kind} {name!r}")
        if isinstance(given, type) or not callable(getattr(given, KINDS[kind], None)):
            raise InputError(
                f"A {kind} must be a name, a mapping with 'name', or an instance with a "
                f"{KINDS[kind]}() method, not {given!r}."
            )
        return given

    def method(self, name: str, **overrides: object) -> Method:
        """A preset with some parts replaced. Options without a name adjust the preset's part."""
        presets = self._of("method")
        is_complete = all(overrides.get(part) is not None for part in PARTS)
        preset = {} if is_complete and not presets else self._find("method", name)
        parts = {}
        for part, kind in zip(PARTS, KINDS, strict=True):
            default, given = preset.get(part), overrides.get(part)
            if isinstance(given, Mapping) and "name" not in given:
                named = default if isinstance(default, Mapping) else {"name": default}
                given = {**named, **given}
            parts[part] = self.create(kind, default if given is None else given)
        usual = presets[_DEFAULT_METHOD].provided if _DEFAULT_METHOD in presets else {}
        return Method(**parts, state=preset.get("state", usual.get("state")))

    def _of(self, kind: str) -> dict[str, Entry]:
        return {entry.name: entry for entry in self.entries if entry.kind == kind}

    def _find(self, kind: str, name: object) -> Any:
        known = self._of(kind)
        if isinstance(name, str) and name in known:
            return known[name].provided
        raise InputError(" ".join([str(InputError.unknown(kind, name, known)), *self.problems]))


def _announced_by(plugin: object, name: str) -> Iterator[Entry]:
    # A manager of its own for each plugin keeps one plugin's faults from the others.
    manager = pluggy.PluginManager("abpce")
    manager.add_hookspecs(Hooks)
    manager.register(plugin, name)
    if not (used := manager.get_hookcallers(plugin)):
        raise InputError("it has no function marked with @hookimpl.")
    for caller in used:
        if not caller.has_spec():
            raise InputError.unknown("hook", caller.name, HOOKS.values())
    for kind, hook in HOOKS.items():
        for announced in getattr(manager.hook, hook)():
            if not isinstance(announced, Mapping):
                raise InputError(f"{hook}() must return a mapping of names, not {announced!r}.")
            for key, provided in announced.items():
                _check(kind, key, provided)
                yield Entry(kind, key, name, provided)


def _check(kind: str, name: str, provided: object) -> None:
    if kind != "method":
        if not callable(provided):
            raise InputError(f"the {kind} {name!r} must be a class or factory, not {provided!r}.")
    elif not isinstance(provided, Mapping) or provided.keys() - {"state"} != set(PARTS):
        raise InputError(f"the method {name!r} must map {', '.join(PARTS)}, and may map state.")


def _construct(factory: Callable[..., object], options: dict[str, object], what: str) -> object:
    known = inspect.signature(factory).parameters
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in known.values())
    for option in options:
        if not (takes_any or option in known):
            raise InputError.unknown(f"{what} option", option, known)
    try:
        return factory(**options)
    except (TypeError, ValueError) as error:
        cause = error.args[0] if error.args else error
        raise InputError(f"The {what} cannot be set up: {cause}") from error
