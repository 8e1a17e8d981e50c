"""Stopping criteria (section 2.3.3)."""

import abc
import math
import statistics
from collections.abc import Sequence

import attrs
from scipy import special

from abpce_core import Array, Iteration, Search
from abpce_methods import _options
from abpce_methods._threads import one_blas_thread

# Of meeting an unseen mode in a direction that is drawn at random. Real modes hang on few inputs,
# which makes them easier to meet.
USUAL_DETECTION = 0.9
FEWEST_FORECASTS = 4  # at the limit state: with fewer, the interval is only the fit's own claim
_WORTH_A_RUN = 0.0018  # of Pf: a run that narrows the interval by less than this is not made
_STEADY = 10  # runs; with noise the width jitters, and a stop must not pick a lucky one
WIDEST = 0.3  # of Pf: an answer that may be over 15 % off has not converged, whatever runs cost
_NARROWING = 3.5  # the power of the runs by which the interval narrows on the drawn problems
USUAL_TOLERANCE = 0.12  # who asks for a narrower interval gets it, whatever noise makes it cost


@attrs.frozen(kw_only=True)
class _Criterion(abc.ABC):
    consecutive: int = _options.count(2, 1, 100)
    probes: int | None = _options.count(None, 0, 1000)
    detection: float | None = _options.positive(None, 0.999)
    until: str = _options.choice("tolerance", "verdict")

    @property
    def _wanted(self) -> float:
        return self.detection or 0.0

    @property
    def has_safeguards(self) -> bool:
        return bool(self.probes or self._wanted)

    @one_blas_thread()
    def probe(self, search: Search) -> Array:
        """Runs on a mode that a probe has met, if it may matter; else probes for further ones."""
        if not self.has_safeguards or search.pf == 0:
            return search.pending[:0]
        from abpce_methods._probing.choice import next_probes

        return next_probes(search, self._wanted, self.probes)

    @abc.abstractmethod
    def _holds(self, history: Sequence[Iteration]) -> bool:
        """Whether the last of these iterations, which has a Pf above 0, is good enough."""

    def is_met(self, history: Sequence[Iteration]) -> bool:
        ends = range(len(history) - self.consecutive + 1, len(history) + 1)
        return all(
            end > 0 and history[end - 1].pf > 0 and self._holds(history[:end]) for end in ends
        )


def looks_for_noise(stopping: object) -> bool:
    """That is a safeguard as probes are, and the paper's rule has none."""
    return isinstance(stopping, _Criterion) and stopping.has_safeguards


@attrs.frozen(kw_only=True)
class PfBounds(_Criterion):
    """The paper's rule: (largest - smallest replicate Pf) / Pf is within the tolerance."""

    tolerance: float = _options.positive(0.1, 10)

    def _holds(self, history: Sequence[Iteration]) -> bool:
        low, high = history[-1].bounds
        return high - low <= self.tolerance * history[-1].pf


@attrs.frozen(kw_only=True)
class BetaBounds(_Criterion):
    """(Largest - smallest replicate beta) / |beta| is within the tolerance."""

    tolerance: float = _options.positive(0.01, 10)

    def _holds(self, history: Sequence[Iteration]) -> bool:
        low, high = (float(special.ndtri(pf)) for pf in history[-1].bounds)
        return low == high or high - low <= self.tolerance * min(abs(history[-1].beta), 40)


@attrs.frozen(kw_only=True)
class IntervalWidth(_Criterion):
    """The surrogate's part of the 95 % interval, relative to Pf, is within the tolerance.

    Unlike the bounds, that interval widens when told values miss their forecasts.
    """

    tolerance: float = _options.positive(USUAL_TOLERANCE, 10)
    consecutive: int = _options.count(1, 1, 100)

    @property
    def _wanted(self) -> float:
        """A number of probes, if given, takes the place of the usual chance."""
        return self.detection or (USUAL_DETECTION if self.probes is None else 0.0)

    def _holds(self, history: Sequence[Iteration]) -> bool:
        now = history[-1]
        if self.tolerance < USUAL_TOLERANCE or not now.notes.get("at_the_floor"):
            return _width(now) <= self.tolerance
        # There the width falls with the root of the runs, so the next takes off width / 2 n.
        allowed = min(2 * now.notes["forecasts"] * _WORTH_A_RUN, WIDEST)
        latest = [step for step in history if now.n_evaluations - step.n_evaluations < _STEADY]
        usual_width = statistics.median_high(map(_width, latest))
        return bool(_width(now) <= self.tolerance or max(_width(now), usual_width) <= allowed)

    def is_met(self, history: Sequence[Iteration]) -> bool:
        return super().is_met(history) and not is_untested(history)


def is_too_coarse(stopping: object, reported: Iteration) -> bool:
    """Whether sampling error alone may move Pf by more than a tolerance on Pf."""
    return isinstance(stopping, IntervalWidth | PfBounds) and 2 * reported.cov > stopping.tolerance


def runs_to_narrow(stopping: object, step: Iteration) -> float:
    """A guess at the runs until the tolerance is met; infinite for other kinds of rule."""
    if step.pf == 0 or not isinstance(stopping, PfBounds | IntervalWidth):
        return math.inf
    low, high = step.bounds if isinstance(stopping, PfBounds) else step.surrogate_interval
    excess = max((high - low) / step.pf / stopping.tolerance, 1.0)
    return float(step.n_evaluations * (excess ** (1 / _NARROWING) - 1))


def _width(step: Iteration) -> float:
    low, high = step.surrogate_interval
    return (high - low) / step.pf if step.pf else math.inf


def is_untested(history: Sequence[Iteration]) -> bool:
    """Whether few runs, of the search or of a table, have tested the fit. If exact, one will do."""
    first, now = history[0], history[-1]
    forecasts = max(now.n_evaluations - first.n_evaluations, now.notes.get("forecasts", 0))
    is_exact = all(math.isclose(*step.bounds, rel_tol=1e-6) for step in history)
    return bool(forecasts < (1 if is_exact else FEWEST_FORECASTS))


@attrs.frozen(kw_only=True)
class BetaStability(_Criterion):
    """beta changes by no more than the tolerance, relatively, from one iteration to the next."""

    tolerance: float = _options.positive(0.005, 10)
    consecutive: int = _options.count(3, 1, 100)

    def _holds(self, history: Sequence[Iteration]) -> bool:
        if len(history) < 2:
            return False
        before, now = history[-2].beta, history[-1].beta
        return before == now or abs(now - before) <= self.tolerance * min(abs(now), 40)
