"""Degree-adaptive sparse polynomial chaos by hybrid LARS (section 2.1)."""

import attrs
import numpy as np
from numpy.typing import NDArray

from abpce_core import Array, Design, InputError
from abpce_core.polynomials import families
from abpce_methods._surrogates.basis import Basis
from abpce_methods._surrogates.lars import EXACT, lars_path
from abpce_methods._surrogates.truncation import hyperbolic

_MAX_TERMS = 10_000


@attrs.frozen(eq=False)
class SparseFit:
    candidates: Basis  # all terms of the best degree
    chosen: NDArray[np.int64]
    error: float  # corrected leave-one-out error, relative to the variance

    @property
    def basis(self) -> Basis:
        return self.candidates.subset(self.chosen)


def select_terms(psi: Array, y: Array) -> tuple[NDArray[np.int64], float]:
    """The leading set on the LARS path with the least error, and that error."""
    order, errors = lars_path(psi, y, max(20, len(y) // 4))
    chosen, error = order[: errors.argmin() + 1], float(errors.min())
    if error < EXACT and len(chosen) > 1:
        # An exact fit may have picked up terms on the way that it does not need.
        share = np.linalg.lstsq(psi[chosen].T, y, rcond=None)[0] * psi[chosen].std(axis=1)
        chosen = chosen[(np.abs(share) > 1e-8 * y.std()) | (chosen == 0)]
    return chosen, error


def adaptive_fit(
    design: Design,
    degree: tuple[int, int],
    q_norm: float | None,
    max_interaction: int | None,
    weights: Array | float = 1.0,
) -> SparseFit:
    """Raises the degree until two in a row are worse, or the basis is too large to build."""
    dimension, polynomials = design.inputs.dimension, families(design.inputs)
    q_norm = q_norm or (1.0 if dimension <= 4 else 0.75)
    most = min(_MAX_TERMS, 30_000_000 // len(design.y))
    best, worse = None, 0
    for p in range(degree[0], degree[1] + 1):
        terms = hyperbolic(dimension, p, q_norm, max_interaction or dimension, _MAX_TERMS)
        if terms is None or len(terms) > most:
            break
        candidates = Basis.of(polynomials, terms)
        psi = candidates.evaluate(design.u) * weights
        fit = SparseFit(candidates, *select_terms(psi, design.y * weights))
        if best is None or fit.error < best.error * (1 - 1e-9):
            best, worse = fit, 0
        else:
            worse += 1
        if worse == 2 or best.error < EXACT:
            break
    if best is None:
        raise InputError(
            f"A basis of degree {degree[0]} in {dimension} inputs has more than {most} terms. "
            f"Lower the first degree, q_norm or max_interaction."
        )
    return best
