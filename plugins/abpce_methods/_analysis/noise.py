"""When to look for noise, and what a result says of it."""

from collections.abc import Iterator

import attrs
import numpy as np
from scipy import special

from abpce_core import Array, Draws, Status, nearest_distance
from abpce_methods._analysis.analysis import Analysis
from abpce_methods._estimators.auto import Automatic
from abpce_methods._noise.record import Noise
from abpce_methods._probing.coverage import SAME_PLACE
from abpce_methods._slope import typical_slope

_LATEST = 8  # forecasts; noise is looked for once so many have failed to come true, or at a stop
_HARMLESS = 0.008  # standard deviations of the inputs: noise within such misses moves no Pf
_UNSHOWN = 0.05  # of Pf: if more hangs on errors larger than any run has had, the message says so
_CAUSES = {True: ", drawn anew in each run", False: ", the same for the same inputs", None: ""}
_REMEDIES = {
    True: "make what the model draws an input",
    False: "refine the mesh",
    None: "refine the mesh or, if the model draws at random, to make that an input",
}


def repeats(analysis: Analysis, pending: Array, before_a_stop: bool) -> Array:
    """The points that the fits want, while their forecasts miss enough for noise to matter."""
    state = analysis.limit_state
    wanted = [fit for fit in state.fits if len(fit.repeats)]
    residuals = [c for c in analysis.residuals if not c.probe and np.isfinite(c.observed)][
        -_LATEST:
    ]
    is_due = any(run.key for run in analysis.runs) if before_a_stop else len(residuals) == _LATEST
    if not (wanted and residuals and is_due):
        return pending[:0]
    misses = np.sqrt(
        np.mean([(residual.observed - residual.predicted) ** 2 for residual in residuals])
    )
    slope = min(typical_slope(fit, analysis.estimate.candidates) for fit in wanted)
    u = np.asarray(wanted[0].repeats)
    u = state.lattice.snap(u) if state.lattice else u
    in_vain = analysis.told[[run.failed for run in analysis.runs]]
    is_new = nearest_distance(u, np.vstack([pending, in_vain])) > SAME_PLACE
    # The last run was this very point, and it told nothing: a collapse, say.
    is_new &= (np.linalg.norm(analysis.told - u, axis=1) < 1e-9).sum() < 2
    return u[is_new & (misses > _HARMLESS * slope)]


def largest(analysis: Analysis) -> Noise | None:
    """That of the output whose noise is largest beside its values."""
    pairs = zip(analysis.limit_state.fits, analysis.limit_state.scales, strict=True)
    sized = [(fit.noise.size / scale, fit.noise) for fit, scale in pairs if fit.noise]
    return max(sized, key=lambda pair: pair[0])[1] if sized else None


def over_spread(analysis: Analysis) -> float:
    """The size of the noise, over the replicates' spread at the limit state."""
    state, u = analysis.limit_state, analysis.estimate.candidates[:200]
    pairs = zip(state.fits, state.scales, strict=True)
    size = max((fit.noise.size / scale for fit, scale in pairs if fit.noise), default=0.0)
    return size and size / max(float(np.median(state.replicates(u).std(axis=1))), 1e-3 * size)


def is_at_the_floor(analysis: Analysis) -> bool:
    """Whether the fit is surer at the limit state than a single run is."""
    return bool(over_spread(analysis) > 1)


def noise_of(analysis: Analysis) -> Noise | None:
    if (noise := largest(analysis)) is None:
        return None
    if analysis.estimate.is_weighted:
        return noise
    state = analysis.limit_state
    draws = Draws(state.dimension, analysis.rng("without noise"), analysis.confirmed)
    return attrs.evolve(noise, pf_without=Automatic().estimate(state, draws).pf)


def remarks(analysis: Analysis, status: Status) -> Iterator[str]:
    if (noise := largest(analysis)) is None:
        return
    if noise.step:
        yield f"The values come in steps of {noise.step:.3g}, and each stands for its step."
    if noise.std:
        yield (
            f"The values have noise{_CAUSES[noise.is_random]}: a standard deviation of "
            f"{noise.std:.2g} near the limit state. Pf includes it."
        )
        if _hangs_on_the_tail(analysis):
            yield (
                "Beware: Pf depends on the tail of that noise, beyond what the runs have shown. "
                "The interval allows for a skewed or heavy tail."
            )
    if status is not Status.RUNNING and is_at_the_floor(analysis):
        is_rounding = noise.step / 2 > noise.std and not noise.is_random
        remedy = "print more digits" if is_rounding else _REMEDIES[noise.is_random]
        more = 3 * sum(not run.probe for run in analysis.runs)  # the width falls with the root
        yield (
            f"The noise sets a floor: an interval half as wide costs about {more} more runs. "
            f"The better remedy is to {remedy}."
        )


def _hangs_on_the_tail(analysis: Analysis) -> bool:
    """Whether failures need errors that are rarer than one in all the runs."""
    state, failures = analysis.limit_state, analysis.estimate.failures
    if failures is None or len(failures) == 0:
        return False
    furthest = -special.ndtri(1 / (len(analysis.runs) + 1))
    told = state.as_told()
    scores = np.full((len(failures), told.dimension - state.dimension), -furthest)
    return bool((told.predict(np.hstack([failures, scores])) > 0).mean() > _UNSHOWN)
