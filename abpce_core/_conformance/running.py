"""Running the checks: all at once, or as a pytest parametrisation."""

import functools
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from abpce_core._conformance import estimators, learning, samplers, stopping, surrogates
from abpce_core._errors import PluginError
from abpce_core._plugins import Registry


def _run(check: Callable[[Any], None], component: object) -> None:
    try:
        check(component)
    except Exception as error:
        raise PluginError(f"{type(component).__name__} fails {check.__name__}: {error}") from error


def checks_of(kind: str, given: object) -> Iterator[tuple[str, Callable[[], None]]]:
    """A check is a function whose name starts with the kind that it is for."""
    component = Registry().create(kind, given)
    for module in samplers, surrogates, estimators, learning, stopping:
        for name, check in vars(module).items():
            if name.startswith(f"{kind}_"):
                label = f"{type(component).__name__}-{name}"
                yield label, functools.partial(_run, check, component)


def check_component(kind: str, component: object) -> None:
    """Run every check, and raise a `PluginError` that names all those that fail.

    Parameters
    ----------
    kind : str
        sampler, surrogate, estimator, learning or stopping
    component : name, mapping or instance
    """
    failures = []
    for _, check in checks_of(kind, component):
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

    cases = [pytest.param(run, id=name) for each in components for name, run in checks_of(*each)]
    return pytest.mark.parametrize("check", cases)
