"""From the told runs to the limit state (sections 2.1 and 2.2)."""

from collections.abc import Callable, Sequence

import attrs
import numpy as np

from abpce_core import Array, Inputs, Run, Surrogate, System, search
from abpce_methods._censoring.surrogate import CensoredRegression
from abpce_methods._fits.fit import Fit
from abpce_methods._fits.limit_state import LimitState
from abpce_methods._fits.on_lattice import OnLattice
from abpce_methods._responses.surrogate import ThroughFormula


def fit_runs(
    surrogate: Surrogate,
    inputs: Inputs,
    told: Sequence[Run],
    rng_of: Callable[[int], np.random.Generator],
    system: object = None,
    deviations: Array | float = 1.0,
) -> LimitState:
    """`rng_of` gives the random stream for a column. Any surrogate is made to take collapses."""
    rule, lattice = System.of(system), search.lattice_of(inputs)
    datasets = search.training_data(inputs, told, rule)
    datasets = [attrs.evolve(data, deviations=deviations) for data in datasets]
    u, outputs = datasets[0].u.copy(), np.array([data.y for data in datasets])
    if not isinstance(surrogate, CensoredRegression | ThroughFormula):
        surrogate = CensoredRegression(surrogate)
    fits = None
    if isinstance(surrogate, CensoredRegression) and rule.is_series:
        fits = surrogate.fit_series(datasets, rng_of(0))
    fits = fits or [surrogate.fit(data, rng_of(n)) for n, data in enumerate(datasets)]
    if lattice:
        fits = [OnLattice.around(fit, lattice, u, y) for fit, y in zip(fits, outputs, strict=True)]
    scales = np.ones(1)
    if len(fits) > 1:
        scales = np.array([_scale(fit, u, y) for fit, y in zip(fits, outputs, strict=True)])
    return LimitState(fits, inputs.dimension, scales, rule, lattice, (u, outputs))


def _scale(fit: Fit, u: Array, y: Array) -> float:
    """The unit in which an output is compared with the others."""
    return float((fit.predict(u) if fit.is_censored else y).std()) or 1.0
