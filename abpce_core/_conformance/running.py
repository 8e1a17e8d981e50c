"""Running the checks: all at once, or as a pytest parametrisation."""

import functools
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from abpce_core._conformance import (
    estimators,
    learning,
    samplers,
    stopping,
    surrogates,
)
from abpce_core._errors import PluginError
from abpce_core._plugins import Registry

_MODULES = {
    "sampler": samplers,
    "surrogate": surrogates,
    "estimator": estimators,
    "learning": learning,
    "stopping": stopping,
}

# A check is a function whose name starts with the kind that it is for.
CHECKS: dict[str, list[Callable[[Any], None]]] = {
    kind: [check for name, check in vars(module).items() if name.startswith(f"{kind}_")]
    for kind, module in _MODULES.items()
}


def _run(check: Callable[[Any], None], component: object) -> None:
    try:
        check(component)
    except Exception as error:
        raise PluginError(f"{type(component).__name__} fails {check.__name__}: {error}") from error


def _checks_of(kind: str, given: object) -> Iterator[tuple[str, Callable[[], None]]]:
    component = Registry().create(kind, given)
    for check in CHECKS[kind]:
        yield (
            f"{type(component).__name__}-{check.__name__}",
            functools.partial(_run, check, component),
        )


def check_component(kind: str, component: object) -> None:
    """Run every check, and raise a `PluginError` that names all those that fail.

    Parameters
    ----------
    kind : str
        sampler, surrogate, estimator, learning or stopping
    component : name, mapping or instance
    """
    failures = []
    for _, check in _checks_of(kind, component):
        try:
            check()
        except PluginError as error:
            failures.append(str(error))
    if failures:
        raise PluginError("\n".join(failures))


def parametrize_with_checks(components: Iterable[tuple[str, object]]) -> Any:
    """A pytest mark that gives a test each check of each (kind, component), as `check`::

    @parametrize_with_checks([("surrogate", MySurrogate())])
    def test_conformance(check):
        check()
    """
    import pytest

    named = [pair for kind, component in components for pair in _checks_of(kind, component)]
    return pytest.mark.parametrize("check", [pytest.param(run, id=name) for name, run in named])
