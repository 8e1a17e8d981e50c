"""The list of forms that a fit may take. The one that best predicts left-out runs is chosen.

Trying every form is most of an ask's time, and one more run seldom changes the choice. So it is
made on the first so many runs, and only tuned to the rest. That depends on nothing but the runs, so
a resumed study makes the same choice again, and a cache merely saves the time.
"""

import functools
import math
import zlib
from collections.abc import Hashable, Iterator
from typing import Protocol

import attrs
import numpy as np

from abpce_core import TrainingData
from abpce_methods._fits.fit import Fit
from abpce_methods._surrogates.kriging import ridge, trends, trials
from abpce_methods._surrogates.kriging.surrogates import PolynomialChaosKriging as Options
from abpce_methods._surrogates.pieces import search
from abpce_methods._surrogates.pieces.ensemble import PiecewiseEnsemble
from abpce_methods._surrogates.polynomial.pce import PolynomialEnsemble
from abpce_methods._surrogates.polynomial.sparse_fit import SparseFit, adaptive_fit, candidate_sets
from abpce_methods._surrogates.shared.left_out import is_good_enough
from abpce_methods._surrogates.shared.variables import distinct_scales

_MANY_INPUTS = 13  # with fewer, the residual finds oblique directions by itself
_AMONG_NOISE = 2.0  # times the error of pieces, which can make any noise look like kinks
_FEWEST_KEPT, _KEPT_SHARE = 4, 16  # a form is kept for so many runs, or for one in so many
_OUTDATED = 1.3  # times its error when it was chosen: then the new runs have shown something new


class Form(Protocol):
    @property
    def error(self) -> float:
        """Of left-out runs near the limit state, raised for what was picked from the same runs."""

    def tuned_to(self, data: TrainingData) -> "Form | None":
        """The same form for more runs; None if it does not suit them."""

    def ensemble(self, replicates: int, rng: np.random.Generator) -> Fit: ...


@attrs.frozen(eq=False)
class _Exact:
    terms: SparseFit
    data: TrainingData
    error: float = 0.0

    def tuned_to(self, data: TrainingData) -> None:
        return None

    def ensemble(self, replicates: int, rng: np.random.Generator) -> Fit:
        return PolynomialEnsemble.without_doubt(self.terms, self.data.y, replicates)


@attrs.frozen(eq=False)
class _Kinked:
    found: search.FittedPieces
    handicap: float

    @property
    def error(self) -> float:
        return self.handicap * self.found.error

    def tuned_to(self, data: TrainingData) -> "_Kinked | None":
        found = self.found.tuned_to(data)
        return _Kinked(found, self.handicap) if found else None

    def ensemble(self, replicates: int, rng: np.random.Generator) -> Fit:
        kind, count = "least" if self.found.unit > 0 else "greatest", len(self.found.pieces)
        remark = f"The runs show kinks, so g was fitted as the {kind} of {count} smooth pieces."
        return attrs.evolve(PiecewiseEnsemble.drawn(self.found, replicates, rng), remark=remark)


# Each family gives its forms for the runs. It may spare those that cannot beat an error.


def _trends(data: TrainingData, options: Options, to_beat: float) -> Iterator[Form]:
    """A power law and a sparse polynomial, each with a Kriging residual."""
    kernels = (True, False) if options.kernel == "either" else (options.is_gaussian,)
    tried = []
    if not data.noisy:  # among noise, picking terms drops small ones and claims them to be 0
        sets = candidate_sets(data, options.degree, options.q_norm, options.max_interaction)
        if (sparse := adaptive_fit(sets, data.y)).exact:
            yield _Exact(sparse, data)
        tried.append(trials.around(data, trends.polynomial(sparse.basis), options.is_gaussian))
    tried += [trials.around_power_law(data, gaussian, options.warp) for gaussian in kernels]
    yield min((trial.tuned_to(data) for trial in tried), key=lambda trial: trial.error)


def _ridges(data: TrainingData, options: Options, to_beat: float) -> Iterator[Form]:
    if data.u.shape[1] >= _MANY_INPUTS and not data.noisy:
        for trend in ridge.ridges(distinct_scales(data.inputs)[0], data.u, data.y):
            yield trials.around(data, trend, options.is_gaussian).tuned_to(data)


def _pieces(data: TrainingData, options: Options, to_beat: float) -> Iterator[Form]:
    handicap = _AMONG_NOISE if data.noisy else 1.0
    rng = np.random.default_rng(zlib.crc32(data.u.astype(np.float32).tobytes()))
    if found := search.find_pieces(data, to_beat / handicap, rng):
        yield _Kinked(found, handicap)


_FAMILIES = _trends, _ridges, _pieces  # the quickest first


def fit(data: TrainingData, options: Options, rng: np.random.Generator) -> Fit:
    runs, inputs = data.u.shape
    chosen_on = inputs + search.SPARE_RUNS
    while (following := chosen_on + max(_FEWEST_KEPT, chosen_on // _KEPT_SHARE)) <= runs:
        chosen_on = following
    if chosen_on < runs <= search.MOST_RUNS:
        earlier = _form_of(_first(data, chosen_on), options)
        if (tuned := earlier.tuned_to(data)) and tuned.error <= _OUTDATED * earlier.error:
            return tuned.ensemble(options.replicates, rng)
    return _form_of(_first(data, runs), options).ensemble(options.replicates, rng)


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
def _form_of(key: _Key, options: Options) -> Form:
    """The first that is good enough, or else the best."""
    tried: list[Form] = []
    for family in _FAMILIES:
        for form in family(key.data, options, min((f.error for f in tried), default=math.inf)):
            if is_good_enough(key.data, form.error):
                return form
            tried.append(form)
    return min(tried, key=lambda form: form.error)
