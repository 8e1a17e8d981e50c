"""A weighted sample around the failure regions, for what is asked of them besides Pf."""

import collections

import attrs

from abpce_core import Array
from abpce_methods._analysis.analysis import Analysis
from abpce_methods._estimators.importance import density_on
from abpce_methods._fits.limit_state import LimitState

_SIZE, _PROVISIONAL_SIZE = 100_000, 10_000  # shares to about 0.5 %, and to 2 %


@attrs.frozen(eq=False)
class FailureSample:
    limit_state: LimitState
    u: Array
    weights: Array  # the probability that each point stands for
    values: Array  # the best prediction

    @classmethod
    def of(cls, analysis: Analysis) -> "FailureSample":
        assert analysis.estimate.failures is not None
        rng, size = analysis.rng("shares"), _SIZE if analysis.confirmed else _PROVISIONAL_SIZE
        density = density_on([analysis.estimate.failures], rng)
        u = density.draw(size, rng)
        values = analysis.limit_state.predict(u)
        return cls(analysis.limit_state, u, density.likelihood_ratio(u) / size, values)

    @property
    def pf(self) -> float:
        return float(self.weights[self.values <= 0].sum())

    def mode_shares(self) -> dict[tuple[int, ...], float]:
        """Where several cut sets fail, the point counts for the one furthest into failure."""
        state, failing, pf = self.limit_state, self.values <= 0, self.pf
        if (len(state.fits) == 1 and not state.fits[0].members) or pf == 0:
            return {}
        shares: dict[tuple[int, ...], float] = collections.defaultdict(float)
        for mode, weight in zip(state.modes(self.u[failing]), self.weights[failing], strict=True):
            shares[mode] += float(weight) / pf
        return dict(sorted(shares.items(), key=lambda item: -item[1]))

    def member_shares(self) -> dict[str, float]:
        """The same by name, for a fit whose g is the outcome of several checks."""
        members, failing = self.limit_state.fits[0].members, self.values <= 0
        if members is None or not failing.any():
            return {}
        names = dict(members(self.u[failing]))
        return {names[mode]: share for mode, share in self.mode_shares().items()}
