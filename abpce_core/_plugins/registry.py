"""Finding plugins, and building components from names and options."""

import inspect
import os
from collections.abc import Callable, Iterable, Mapping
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

    @property
    def options(self) -> dict[str, object]:
        """Each option with its default."""
        if isinstance(self.provided, Mapping):
            return dict(self.provided)
        return {
            name: None if parameter.default is parameter.empty else parameter.default
            for name, parameter in inspect.signature(self.provided).parameters.items()
        }


class Registry:
    """The components on offer: those of installed plugins, and any registered in code.

    An installed plugin that is faulty is left out and described in `problems`.

    Parameters
    ----------
    disable : iterable of str
        Entry-point names to switch off, besides the comma-separated ones in ABPCE_DISABLE_PLUGINS.
    """

    def __init__(self, disable: Iterable[str] = ()) -> None:
        self._entries: dict[tuple[str, str], Entry] = {}
        self._problems: list[str] = []
        off = {disable} if isinstance(disable, str) else set(disable)
        off |= {name.strip() for name in os.environ.get("ABPCE_DISABLE_PLUGINS", "").split(",")}
        # Built-in names come first, so that installing a plugin cannot change what they mean.
        points = sorted(
            metadata.entry_points(group="abpce"),
            key=lambda p: (getattr(p.dist, "name", "") != _BUILT_IN_DISTRIBUTION, p.name),
        )
        for point in (point for point in points if point.name not in off):
            try:
                self.register(point.load(), point.name)
            except PluginError as error:
                self._problems.append(str(error))
            except (Exception, SystemExit) as error:
                self._problems.append(f"Plugin {point.name!r} failed to import: {error!r}.")

    @property
    def entries(self) -> tuple[Entry, ...]:
        return tuple(self._entries.values())

    @property
    def problems(self) -> tuple[str, ...]:
        return tuple(self._problems)

    def register(self, plugin: object, name: str | None = None) -> None:
        """Add a module or object with hooks. A faulty one raises `PluginError` and adds nothing."""
        name = name or str(getattr(plugin, "__name__", type(plugin).__name__))
        try:
            entries = _announced_by(plugin, name)
        except Exception as error:
            raise PluginError(f"Plugin {name!r} is faulty: {error}") from error
        for entry in entries:
            if taken := self._entries.get((entry.kind, entry.name)):
                raise PluginError(
                    f"Plugin {name!r} announces the {entry.kind} {entry.name!r}, but that name is "
                    f"already used by plugin {taken.plugin!r}."
                )
        self._entries.update({(entry.kind, entry.name): entry for entry in entries})

    def create(self, kind: str, given: object) -> Any:
        """A component from a name, a mapping with `name` and options, or an instance."""
        if kind not in KINDS:
            raise InputError.unknown("kind of component", kind, KINDS)
        if isinstance(given, str | Mapping):
            options = dict(given) if isinstance(given, Mapping) else {"name": given}
            entry = self._find(kind, options.pop("name", None))
            given = _construct(entry, options)
        if isinstance(given, type) or not callable(getattr(given, KINDS[kind], None)):
            raise InputError(
                f"A {kind} must be a name, a mapping with 'name', or an instance with a "
                f"{KINDS[kind]}() method, not {given!r}."
            )
        return given

    def method(self, name: str, **overrides: object) -> Method:
        """A preset with some parts replaced. Options without a name adjust the preset's part."""
        presets = {entry.name: entry.provided for entry in self.entries if entry.kind == "method"}
        is_complete = all(overrides.get(part) is not None for part in PARTS)
        preset = {} if is_complete and not presets else self._find("method", name).provided
        parts = {}
        for part, kind in zip(PARTS, KINDS, strict=True):
            default, given = preset.get(part), overrides.get(part)
            if isinstance(given, Mapping) and "name" not in given:
                named = default if isinstance(default, Mapping) else {"name": default}
                given = {**named, **given}
            parts[part] = self.create(kind, default if given is None else given)
        usual_state = presets.get(_DEFAULT_METHOD, {}).get("state")
        return Method(**parts, state=preset.get("state", usual_state))

    def _find(self, kind: str, name: object) -> Entry:
        if isinstance(name, str) and (kind, name) in self._entries:
            return self._entries[kind, name]
        error = InputError.unknown(kind, name, (n for k, n in self._entries if k == kind))
        raise InputError(" ".join([str(error), *self._problems]))


def _announced_by(plugin: object, name: str) -> list[Entry]:
    # A manager of its own for each plugin keeps one plugin's faults from the others.
    manager = pluggy.PluginManager("abpce")
    manager.add_hookspecs(Hooks)
    manager.register(plugin, name)
    used = [caller.name for caller in manager.get_hookcallers(plugin) or []]
    for hook in sorted(set(used) - set(HOOKS.values())):
        raise InputError.unknown("hook", hook, HOOKS.values())
    if not used:
        raise InputError("it has no function marked with @hookimpl.")
    entries = []
    for kind, hook in HOOKS.items():
        for announced in getattr(manager.hook, hook)():
            if not isinstance(announced, Mapping):
                raise InputError(f"{hook}() must return a mapping of names, not {announced!r}.")
            entries += [_entry(kind, key, name, value) for key, value in announced.items()]
    return entries


def _entry(kind: str, name: str, plugin: str, provided: object) -> Entry:
    parts = set(provided) if isinstance(provided, Mapping) else set()
    if kind == "method" and parts - {"state"} != set(PARTS):
        raise InputError(f"the method {name!r} must map {', '.join(PARTS)}, and may map state.")
    if kind != "method" and not callable(provided):
        raise InputError(f"the {kind} {name!r} must be a class or factory, not {provided!r}.")
    return Entry(kind, name, plugin, provided)


def _construct(entry: Entry, options: dict[str, object]) -> object:
    factory: Callable[..., object] = entry.provided
    parameters = inspect.signature(factory).parameters
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()):
        for option in options:
            if option not in parameters:
                raise InputError.unknown(f"{entry.kind} {entry.name!r} option", option, parameters)
    try:
        return factory(**options)
    except (TypeError, ValueError) as error:
        cause = error.args[0] if error.args else error
        raise InputError(f"The {entry.kind} {entry.name!r} cannot be set up: {cause}") from error
