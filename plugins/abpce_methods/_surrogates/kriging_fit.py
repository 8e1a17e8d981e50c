"""Choosing a trend for a Kriging residual."""

import math

import attrs
import numpy as np

from abpce_core import Array, Design, Ensemble, InputError
from abpce_methods._surrogates.basis import Basis
from abpce_methods._surrogates.likelihood import Factorised, fit_correlation
from abpce_methods._surrogates.pce import PolynomialEnsemble
from abpce_methods._surrogates.posterior import KrigingEnsemble, own_scale
from abpce_methods._surrogates.sparse_fit import Candidates, SparseFit, candidate_sets

_MAX_RUNS = 3000


@attrs.frozen(eq=False)
class _Trial:
    basis: Basis
    model: Factorised
    deviation: float
    error: float  # leave-one-out, comparable between trends


def _try(kernel: str, trend: SparseFit, t: Array, y: Array) -> _Trial:
    model = fit_correlation(kernel, t, trend.psi.T, y - y.mean())
    projector = model.projector()
    weights, precision = projector @ (y - y.mean()), np.maximum(np.diag(projector), 1e-300)
    n, size = len(y), len(trend.psi)
    # Terms that were picked for fitting these very runs flatter every estimate of the error.
    optimism = n / (n - size) if size > 1 else 1.0
    variance = optimism * float((y - y.mean()) @ weights) / (n - size)
    # Errors count most where the runs lie near the limit state.
    nearness = 1 / (1 + (y / (np.median(np.abs(y)) + 1e-3 * y.std())) ** 2)
    error = optimism * float(nearness @ np.abs(weights / precision))
    return _Trial(trend.basis, model, math.sqrt(max(variance, 0)), error)


def _linear_terms(design: Design) -> Candidates:
    return next(candidate_sets(design, (1, 1), None, None))


def whole_plane(design: Design) -> list[SparseFit]:
    """The trend with every linear term, if the runs determine it. It suits many weak inputs."""
    basis, psi = _linear_terms(design)
    determined = len(design.y) > len(psi) + 4 and np.linalg.cond(psi) < 1e6
    return [SparseFit(basis, psi, math.inf)] if determined else []


def fit_kriging(
    design: Design, trends: list[SparseFit], kernel: str, replicates: int, rng: np.random.Generator
) -> Ensemble:
    """Kriging around a constant or one of `trends`, whichever predicts left-out runs best."""
    y, (linear, psi) = design.y, _linear_terms(design)
    if len(y) > _MAX_RUNS:
        raise InputError(f"Kriging takes at most {_MAX_RUNS} runs, not {len(y)}: use 'pce'.")
    flat = np.ptp(y) <= 1e-13 * np.abs(y).max()
    constant = SparseFit(linear.subset(np.zeros(1, dtype=np.int64)), psi[:1], float(not flat))
    trends = [constant, *(trend for trend in trends if len(trend.psi) > 1)]
    for fit in (trend for trend in trends if trend.exact):  # no residual is left
        solution = np.asarray(np.linalg.lstsq(fit.psi.T, y, rcond=None)[0], dtype=np.float64)
        return PolynomialEnsemble(fit.basis, solution, np.tile(solution[:, None], replicates))
    t, unit = own_scale(linear, design.u), float(y.std())
    best = min((_try(kernel, fit, t, y / unit) for fit in trends), key=lambda fit: fit.error)
    deviation = unit * best.deviation
    return KrigingEnsemble.of(kernel, best.basis, best.model, deviation, t, y, replicates, rng)
