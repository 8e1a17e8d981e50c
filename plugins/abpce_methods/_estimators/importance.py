"""Importance sampling on the surrogate, around every failure region that is found."""

import attrs
import numpy as np

from abpce_core import Array, Draws, Estimate, LimitState, Pool
from abpce_methods._estimators.mixture import FITTED_POINTS, Mixture, fit_mixture
from abpce_methods._estimators.precision import ToTarget
from abpce_methods._estimators.regions import conclude, failure_regions, nothing_found
from abpce_methods._estimators.sample import Sample
from abpce_methods._estimators.tempering import Narrow
from abpce_methods._estimators.weighted import Weighted
from abpce_methods._threads import one_blas_thread

_PILOT, _FINAL_PILOT, _LARGEST_BLOCK = 3000, 20_000, 50_000  # points
_WALK, _FINAL_WALK = 1000, 10_000  # points at each level of subset simulation
_WIDE_SHARE = 0.15  # of the density; it bounds the likelihood ratio
_WIDER, _WIDER_SHARE = 2.5, 0.25

Sampled = tuple[Sample, Mixture]  # a sample, and the density that it came from


def density_on(
    regions: list[Array], rng: np.random.Generator, narrow: Narrow | None = None
) -> Mixture:
    """A mixture on each set of failing points, and a wide part for what they may have missed.

    That is the defensive mixture of Hesterberg (1995).
    """
    dimension = regions[0].shape[1]
    reach = max(float((regions[-1] ** 2).mean()), 1.0)
    parts = [
        ((1 - _WIDE_SHARE) / len(regions), fit_mixture(points, rng, narrow)) for points in regions
    ]
    if narrow:  # the wide part would seldom meet a narrow peak's tails
        wider = [attrs.evolve(p, roots=_WIDER * p.roots_along(narrow)) for _, p in parts]
        parts += [(_WIDER_SHARE / len(regions), part) for part in wider]
    wide = Mixture.centred(dimension, 1.0, reach, 1.5 * reach)
    return Mixture.blend([*parts, (_WIDE_SHARE, wide)])


@attrs.frozen(kw_only=True)
class ImportanceSampling(ToTarget):
    """Subset simulation finds the failure regions, and a Gaussian mixture covers them."""

    @one_blas_thread()
    def estimate(self, limit_state: LimitState, draws: Draws) -> Estimate:
        if not (found := self.sample(limit_state, draws)):
            return nothing_found(limit_state, draws.rng)
        return conclude(found[0], limit_state, draws.rng)

    @one_blas_thread()
    def sample(
        self, limit_state: LimitState, draws: Draws, density: Mixture | None = None
    ) -> Sampled | None:
        """None if no failure is found. A `density` that is given must cover all failures."""
        (target, most), rng = self.goal(draws), draws.rng
        if density:
            sample = _pilot(limit_state, density, draws)
        elif start := _started(limit_state, draws):
            sample, density = start
        else:
            return None
        # A precise Pf is of no use during the search while the replicates disagree widely.
        while sample.pf > 0 and sample.size < most:
            enough = target if draws.final else max(target, sample.disagreement / 10)
            if sample.cov <= enough:
                break
            missing = sample.size * ((sample.cov / enough) ** 2 - 1)  # CoV^2 falls as 1 / size
            largest = min(3 * sample.size, _LARGEST_BLOCK)
            _add(sample, density, int(np.clip(missing, _PILOT, largest)), rng)
        return sample, density


def _add(sample: Sample, density: Mixture, size: int, rng: np.random.Generator) -> None:
    pool = Pool(density.draw(size, rng).T)
    sample.add(pool, density.likelihood_ratio(pool.points()))


def _pilot(limit_state: LimitState, density: Mixture, draws: Draws) -> Sample:
    sample = Sample(limit_state, draws.rng)
    _add(sample, density, _FINAL_PILOT if draws.final else _PILOT, draws.rng)
    return sample


def _started(limit_state: LimitState, draws: Draws) -> Sampled | None:
    size, whole = _FINAL_WALK if draws.final else _WALK, limit_state.whole
    if isinstance(whole, Weighted):
        regions, narrow = whole.regions(size // 2, draws)
    else:
        regions, narrow = failure_regions(limit_state, size, draws.rng), None
    if not regions:
        return None
    density = density_on(regions, draws.rng, narrow)
    sample = _pilot(limit_state, density, draws)
    if sample.pf > 0 and draws.final:
        # The pilot shows what the walks missed. It is not counted, having shaped the density.
        density = density_on([*regions, sample.failures(FITTED_POINTS)], draws.rng, narrow)
        sample = _pilot(limit_state, density, draws)
    return sample, density
