"""Where the fit is asked: for the structure itself, and for each observation of it.

A history is a standard normal point. Its first columns are those of the limit state. The others are
what was drawn anew for an observation: the renewed inputs, and a run's own error.
"""

from collections.abc import Callable

import numpy as np

from abpce_core import Array, Inputs, Pool
from abpce_methods.api import LimitState, failing
from abpce_questions._events.event import Event, Names
from abpce_questions._events.observations import Survived
from abpce_questions._events.spaces import Translation, renewed_columns, score_of


class Histories:
    """`limit_state` is in the event's space. `fit_of` gives fits in that of the inputs `space`."""

    def __init__(
        self,
        event: Event,
        limit_state: LimitState,
        space: Inputs,
        fit_of: Callable[[Names], LimitState],
    ) -> None:
        self.event, self.limit_state, self.space = event, limit_state, space
        self._fits = [fit_of(getattr(each, "limit_states", ())) for each in event.given]
        self.observed = [fit.as_told() for fit in self._fits]
        self._to_fit = [Translation.at(event.inputs, space, each.at) for each in event.given]
        self._renewed = renewed_columns(event.inputs, event.renewed)
        self.anew = [*self._renewed, *range(event.inputs.dimension, limit_state.dimension)]
        sizes = [len(self._renewed) + fit.dimension - space.dimension for fit in self.observed]
        self._starts = np.cumsum([limit_state.dimension, *sizes])
        self.dimension = int(self._starts[-1])
        self.survivals = [n for n, each in enumerate(event.given) if isinstance(each, Survived)]
        self.measurements = [n for n in range(len(event.given)) if n not in self.survivals]

    def point(self, z: Array, levels: Array | None = None) -> Array:
        """That of the structure itself, at these scores of the level."""
        u = z[:, : self.limit_state.dimension].copy()
        if levels is not None:
            u[:, self.event.level_column] = levels
        return u

    def _as_observed(self, z: Array, number: int) -> Array:
        """The structure with what was drawn anew for this observation, the errors last."""
        event, at = self.event, self.event.given[number].at
        drawn = z[:, self._starts[number] : self._starts[number + 1]]
        renewed, errors = np.hsplit(drawn, [len(self._renewed)])
        u = np.hstack([z[:, : event.inputs.dimension], errors])
        u[:, self._renewed] = renewed
        if event.over and event.over in at:  # which other inputs may be conditional on
            u[:, event.level_column] = score_of(self.space, event.over, at[event.over])
        return u

    def observed_point(self, z: Array, number: int) -> Array:
        """In the space of the fit."""
        return self._to_fit[number](self._as_observed(z, number))

    def shortfall(self, number: int, z: Array) -> Array:
        """At most 0 where the best prediction has survived this observation."""
        return -self.observed[number].predict(self.observed_point(z, number))

    def log_likelihood(self, z: Array) -> Array:
        """Of all but survivals, by the best prediction."""
        logs = [self.log_weights(z, n, with_replicates=False)[:, 0] for n in self.measurements]
        return np.sum(logs, axis=0)

    def log_weights(self, z: Array, number: int, with_replicates: bool = True) -> Array:
        """Of one observation: shape (n, 1), or (n, 1 + B) if it needs the model."""
        observation = self.event.given[number]
        if isinstance(observation, Survived):
            g, pool = self.observed[number], Pool(self.observed_point(z, number).T)
            return np.where(failing(g, pool, g.tally(pool), np.arange(len(z))), -np.inf, 0.0)
        named: dict[str, Array] = {}
        if responses := self.event.responses_of(observation):
            if (learned := self._fits[number].fits[0].responses) is None:
                return np.zeros((len(z), 1))  # the fit rests on signs so far
            u = np.ascontiguousarray(self.observed_point(z, number)[:, : self.space.dimension])
            named = {n: v for n, v in learned(u, with_replicates).items() if n in responses}
        count = max((values.shape[-1] for values in named.values()), default=1)
        x = self._to_fit[number].physical(self._as_observed(z, number)).T
        flat = {
            name: named[name].reshape(*named[name].shape[:-2], -1)
            if name in named
            else np.repeat(x[self.space.columns[name]], count, axis=-1)
            for name in observation.names
        }
        return observation.log_likelihood(flat).reshape(len(z), count)
