"""A proof load that is only planned: what it risks, and what surviving it would show."""

import functools
from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from abpce_core import Array, Inputs, Run, Status, as_json
from abpce_methods.api import GuardedSearch, LimitState, Mapped, Probability
from abpce_questions._events.event import score_of
from abpce_questions._events.observations import Survived
from abpce_questions._events.search import EventSearch, event_search


@attrs.frozen
class ProofLoad:
    """Each part has `pf`, `beta` and `interval`, for the limit states that the test names.

    Attributes
    ----------
    breaks : Probability
        That the structure fails in the test.
    survived : Probability
        That it fails in service, if it has survived the test.
    """

    breaks: Probability
    survived: Probability

    def to_dict(self) -> dict[str, object]:
        """The fields as plain data for JSON, with None for NaN and infinity."""
        return dict(as_json(self))

    def __str__(self) -> str:
        (low, high), after = self.breaks.interval, self.survived
        return (
            f"The test fails with a chance of {100 * self.breaks.pf:.3g} % ({100 * low:.3g} to "
            f"{100 * high:.3g} %). Surviving it would give beta {after.beta:.3f}, and Pf {after}."
        )


class _Planned(EventSearch):
    """An event that asks for no run, with some inputs held `at` values."""

    def __init__(self, whole: EventSearch, test: Survived, is_survived: bool) -> None:
        given = (*whole.event.given, test) if is_survived else whole.event.given
        event = attrs.evolve(
            whole.event, given=given, limit_states=test.limit_states, required_beta=None
        )
        super().__init__(whole.fits, event, whole.fits.state.forecast_runs)
        self._whole, self._at = whole, {} if is_survived else test.at

    def find_status(self) -> Status:
        return self._whole.status

    def fit(self, runs: Sequence[Run]) -> LimitState:
        if not self._at:
            return super().fit(runs)
        shared = self.fits.observed(runs)
        state, space = shared.of(self.event.limit_states), shared.state.goal.inputs
        held = functools.partial(_held, self.goal.inputs, space, self._at)
        fits = [Mapped(fit, held, noise=fit.noise) for fit in state.fits]
        return LimitState(fits, self.goal.inputs.dimension, state.scales, state.system)

    @property
    def probability(self) -> Probability:
        return self.probability_of(self.event)


def _held(inputs: Inputs, space: Inputs, at: Mapping[str, float], u: Array) -> Array:
    """Points of the `inputs` in the `space` of the fit. A further column is that of the noise."""
    own, noise = np.hsplit(u, [inputs.dimension])
    x = inputs.to_physical(own)
    for name, value in at.items():
        score = np.array([score_of(space, name, value)])
        x[:, inputs.names.index(name)] = space.marginals[name].from_score(score)
    return np.hstack([space.to_standard(x, nearest=True), noise])


def planned(test: Survived, state: GuardedSearch) -> ProofLoad:
    whole = event_search(state)
    return ProofLoad(*(_Planned(whole, test, after).probability for after in (False, True)))
