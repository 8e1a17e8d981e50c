"""The hooks. Each only announces names; behaviour lives in the classes it returns.

The component hooks map a name to a factory, usually a class, whose keyword arguments are
the component's options.
"""

from collections.abc import Callable, Mapping
from typing import Protocol

import pluggy

from abpce_core._plugins.components import (
    Estimator,
    LearningFunction,
    Sampler,
    StoppingCriterion,
    Surrogate,
)

hookimpl = pluggy.HookimplMarker("abpce")
_hookspec = pluggy.HookspecMarker("abpce")

HOOKS = {
    "sampler": "abpce_samplers",
    "surrogate": "abpce_surrogates",
    "estimator": "abpce_estimators",
    "learning": "abpce_learning_functions",
    "stopping": "abpce_stopping_criteria",
    "method": "abpce_methods",
}


class Hooks(Protocol):
    @_hookspec
    def abpce_samplers(self) -> Mapping[str, Callable[..., Sampler]]: ...

    @_hookspec
    def abpce_surrogates(self) -> Mapping[str, Callable[..., Surrogate]]: ...

    @_hookspec
    def abpce_estimators(self) -> Mapping[str, Callable[..., Estimator]]: ...

    @_hookspec
    def abpce_learning_functions(self) -> Mapping[str, Callable[..., LearningFunction]]: ...

    @_hookspec
    def abpce_stopping_criteria(self) -> Mapping[str, Callable[..., StoppingCriterion]]: ...

    @_hookspec
    def abpce_methods(self) -> Mapping[str, Mapping[str, object]]:
        """Presets: each gives the component arguments of `Study`."""
