"""Stopping criteria (section 2.3.3)."""

import abc
from collections.abc import Sequence

import attrs
from scipy import special

from abpce_core import Array, Iteration, Search
from abpce_methods import _options
from abpce_methods._judging.interval import share_of_signs
from abpce_methods._probes import flanks_wanted, place_probes, probes_due
from abpce_methods._threads import one_blas_thread

_MORE_FOR_SIGNS = 2  # times the probes: a pass, unlike a value, gives no warning of a mode nearby


@attrs.frozen(kw_only=True)
class _Criterion(abc.ABC):
    consecutive: int = _options.count(2, 1, 100)
    probes: int = _options.count(0, 0, 1000)

    @one_blas_thread()
    def probe(self, search: Search) -> Array:
        wanted = round(self.probes * (1 + _MORE_FOR_SIGNS * share_of_signs(search.checks)))
        flanks = flanks_wanted(search) if wanted else 0
        return place_probes(search, probes_due(search.checks, wanted + flanks), flanks)

    @abc.abstractmethod
    def _holds(self, history: Sequence[Iteration]) -> bool:
        """Whether the last of these iterations, which has a Pf above 0, is good enough."""

    def is_met(self, history: Sequence[Iteration]) -> bool:
        ends = range(len(history) - self.consecutive + 1, len(history) + 1)
        return all(
            end > 0 and history[end - 1].pf > 0 and self._holds(history[:end]) for end in ends
        )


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

    tolerance: float = _options.positive(0.12, 10)
    probes: int = _options.count(6, 0, 1000)

    def _holds(self, history: Sequence[Iteration]) -> bool:
        low, high = history[-1].surrogate_interval
        return high - low <= self.tolerance * history[-1].pf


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
