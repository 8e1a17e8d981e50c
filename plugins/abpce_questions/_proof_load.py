"""A proof load that is only planned: what it risks, and what surviving it would show."""

from collections.abc import Mapping, Sequence

import attrs

from abpce_core import Run, Status, as_json
from abpce_methods.api import LimitState, Mapped, Probability
from abpce_questions._events.event import Event
from abpce_questions._events.observations import Survived
from abpce_questions._events.search import EventSearch
from abpce_questions._events.spaces import Translation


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

    def __init__(self, whole: EventSearch, event: Event, at: Mapping[str, float]) -> None:
        super().__init__(whole.fits, event, whole.fits.state.forecast_runs)
        self._whole, self._at = whole, at

    def find_status(self) -> Status:
        return self._whole.status

    def fit(self, runs: Sequence[Run]) -> LimitState:
        if not self._at:
            return super().fit(runs)
        shared, inputs = self.fits.reading(runs), self.goal.inputs
        state = shared.of(self.event.limit_states)
        held = Translation.at(inputs, shared.state.goal.inputs, self._at)
        fits = [Mapped(fit, held, noise=fit.noise) for fit in state.fits]
        return LimitState(fits, inputs.dimension, state.scales, state.system)


def planned(test: Survived, whole: EventSearch) -> ProofLoad:
    whole.fits.reading(whole.runs).of(test.limit_states)  # which refuses an unknown name
    breaks = attrs.evolve(whole.event, limit_states=test.limit_states, required_beta=None)
    survived = attrs.evolve(breaks, given=(*breaks.given, test))
    return ProofLoad(
        _Planned(whole, breaks, test.at).probability_of(breaks),
        _Planned(whole, survived, {}).probability_of(survived),
    )
