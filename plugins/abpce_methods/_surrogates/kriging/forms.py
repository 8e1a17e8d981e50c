"""Choosing the form of a fit, and keeping it for a few runs.

Trying every form is most of an ask's time, and one more run seldom changes the choice. So it is
made on the first so many runs, and only tuned to the rest. That depends on nothing but the runs, so
a resumed study makes the same choice again, and a cache merely saves the time.
"""

import functools
import zlib
from collections.abc import Hashable

import attrs
import numpy as np

from abpce_core import TrainingData
from abpce_methods._fits.fit import Fit
from abpce_methods._slope import secant_slope
from abpce_methods._surrogates.kriging import trends, trials
from abpce_methods._surrogates.kriging.surrogates import PolynomialChaosKriging
from abpce_methods._surrogates.kriging.trials import Trial
from abpce_methods._surrogates.pieces.ensemble import PiecewiseEnsemble
from abpce_methods._surrogates.pieces.search import FEW_INPUTS, FittedPieces, find_pieces
from abpce_methods._surrogates.pieces.siblings import unseen_siblings
from abpce_methods._surrogates.polynomial.pce import PolynomialEnsemble
from abpce_methods._surrogates.polynomial.sparse_fit import adaptive_fit, candidate_sets

_MOST_INPUTS, _MOST_RUNS = 30, 1000  # beyond these, the search for pieces keeps the user waiting
_SPARE_RUNS = 12  # beyond the number of inputs, before which any runs would look kinked
_SMOOTH_ENOUGH = 0.01  # standard deviations of error
_BETTER = 0.8  # of the smooth fit's error
_AMONG_NOISE = 0.5  # times the error to beat, since pieces can make any noise look like kinks
_CREDIBLE = 1.5  # times that: such pieces are not used, but their hints are followed
_FEWEST_KEPT, _KEPT_SHARE = 4, 16  # a form is kept for so many runs, or for one in so many
_OUTDATED = 1.3  # times its error when it was chosen: then the new runs have shown something new


@attrs.frozen(eq=False)
class _Form:
    """The best smooth fit, and pieces if they come near it."""

    smooth: Trial
    pieces: FittedPieces | None
    is_kinked: bool

    @property
    def error(self) -> float:
        return self.pieces.error if self.pieces and self.is_kinked else self.smooth.error

    def tuned_to(self, data: TrainingData) -> "_Form | None":
        """None if it does not suit these runs."""
        tuned = None
        if self.pieces and self.is_kinked:
            if pieces := self.pieces.tuned_to(data):
                tuned = attrs.evolve(self, pieces=pieces)
        else:
            tuned = attrs.evolve(self, smooth=self.smooth.tuned(data))
        return tuned if tuned and tuned.error <= _OUTDATED * self.error else None

    def ensemble(self, replicates: int, rng: np.random.Generator) -> Fit:
        if (found := self.pieces) is None:
            return self.smooth.ensemble(replicates, rng)
        siblings = unseen_siblings(found.pieces)
        if found.unit < 0 or found.pieces.runs.terms.dimension <= FEW_INPUTS:
            siblings = siblings[:0]  # no series system, or probes see all directions
        suspects = found.pieces.runs.terms.variables.downhill(siblings)
        if not self.is_kinked:
            return attrs.evolve(self.smooth.ensemble(replicates, rng), suspects=suspects)
        kind, count = "least" if found.unit > 0 else "greatest", len(found.pieces)
        remark = f"The runs show kinks, so g was fitted as the {kind} of {count} smooth pieces."
        ensemble = PiecewiseEnsemble.drawn(found, replicates, rng)
        return attrs.evolve(ensemble, remark=remark, suspects=suspects)


def fit(data: TrainingData, options: PolynomialChaosKriging, rng: np.random.Generator) -> Fit:
    runs, inputs = data.u.shape
    chosen_on = inputs + _SPARE_RUNS
    while (following := chosen_on + max(_FEWEST_KEPT, chosen_on // _KEPT_SHARE)) <= runs:
        chosen_on = following
    form: _Form | Fit | None = None
    if chosen_on < runs <= _MOST_RUNS:
        earlier = _form_of(_first(data, chosen_on), options)
        form = earlier.tuned_to(data) if isinstance(earlier, _Form) else None
    form = form or _form_of(_first(data, runs), options)
    return form.ensemble(options.replicates, rng) if isinstance(form, _Form) else form


def _content(data: TrainingData) -> Hashable:
    return data.inputs, data.u.tobytes(), data.y.tobytes(), data.noisy, data.step


@attrs.frozen
class _Key:
    """Training data that a cache can look up."""

    data: TrainingData = attrs.field(eq=_content)


def _first(data: TrainingData, count: int) -> _Key:
    u, y = (each[:count].astype(np.float64, order="C") for each in (data.u, data.y))
    return _Key(attrs.evolve(data, u=u, y=y, runs=()))


@functools.lru_cache(maxsize=24)  # enough for a system whose outputs are fitted one by one
def _form_of(key: _Key, options: PolynomialChaosKriging) -> _Form | Fit:
    """A polynomial that is exact needs no form."""
    data = key.data
    if not isinstance(smooth := _best_smooth(data, options), Trial):
        return smooth
    count, inputs = data.u.shape
    is_worth_a_try = (
        inputs <= _MOST_INPUTS
        and inputs + _SPARE_RUNS <= count <= _MOST_RUNS
        and smooth.error > _SMOOTH_ENOUGH * secant_slope(data.u, data.y) > 0
    )
    to_beat = smooth.error * (_AMONG_NOISE if data.noisy else 1.0)
    rng = np.random.default_rng(zlib.crc32(data.u.astype(np.float32).tobytes()))
    found = find_pieces(data, to_beat, rng) if is_worth_a_try else None
    if found is None or not found.error < _CREDIBLE * to_beat:
        return _Form(smooth, None, False)
    return _Form(smooth, found, found.error <= _BETTER * to_beat)


def _best_smooth(data: TrainingData, options: PolynomialChaosKriging) -> Trial | Fit:
    gaussian = options.is_gaussian
    if data.noisy:  # among noise, picking terms drops small ones and claims them to be 0
        return trials.around_power_law(data, gaussian, options.warp).tuned()
    sets = candidate_sets(data, options.degree, options.q_norm, options.max_interaction)
    sparse, constant = adaptive_fit(sets, data.y), trials.constant_fit(data)
    for exact in (each for each in (constant, sparse) if each.exact):
        return PolynomialEnsemble.without_doubt(exact, data.y, options.replicates)
    bases = [constant.basis, sparse.basis] if len(sparse.psi) > 1 else [constant.basis]
    tried = [trials.around(data, trends.polynomial(basis), gaussian) for basis in bases]
    tried.append(trials.around_power_law(data, gaussian, options.warp))
    return trials.or_along_few_directions(data, trials.best_of(tried), gaussian)
