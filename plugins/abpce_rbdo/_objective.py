"""The cost and the side constraints."""

import functools
from collections.abc import Callable

import attrs
import numpy as np

from abpce_core import Array, InputError
from abpce_rbdo._space import Design, Space


@attrs.frozen(eq=False)
class Objective:
    """The user's cheap functions, over the unit cube."""

    space: Space
    _cost: Callable[[Design], float]

    def cost(self, design: Array) -> float:
        named = self.space.design(design)
        if not np.isfinite(value := float(self._cost(named))):
            raise InputError(f"The cost is {value} at {named}.")
        return value

    @functools.cached_property
    def star_costs(self) -> Array:
        return np.array([self.cost(design) for design in self.space.stars[0]])

    @functools.cached_property
    def _slack_scales(self) -> Array:
        return np.abs([self.space.slack(d) for d in self.space.survey]).max(axis=0) + 1e-300

    def slack(self, design: Array) -> Array:
        return self.space.slack(design) / self._slack_scales

    def breach(self, design: Array) -> float:
        """By how much the side constraints are broken, relative to their range; 0 if they hold."""
        worst = -float(self.slack(design).min(initial=0))
        return worst if worst > 1e-6 else 0.0


def slopes_of(function: Callable[[Array], Array | float], design: Array) -> Array:
    """Shape (values, design variables). The steps stay within the unit cube."""
    steps = np.where(design > 0.5, -1e-7, 1e-7)
    moved = np.array([np.atleast_1d(function(each)) for each in design + np.diag(steps)])
    return (moved - function(design)).T / steps
