"""Degree-adaptive sparse polynomial chaos by hybrid LARS (section 2.1)."""

from collections.abc import Iterable, Iterator

import attrs
import numpy as np
from numpy.typing import NDArray

from abpce_core import Array, InputError, TrainingData
from abpce_core.polynomials import families
from abpce_methods._surrogates.polynomial.basis import Basis
from abpce_methods._surrogates.polynomial.lars import EXACT, lars_path
from abpce_methods._surrogates.polynomial.truncation import STRIDE, Terms, hyperbolic

_MAX_TERMS = 10_000
_PATIENCE = 20, 50  # terms that bring no better error, after which a path ends
_MAX_VALUES = 30_000_000  # of all terms at all runs: 240 MB
_NEEDLESS = 1e-8  # of the deviation of y: a term that adds less to an exact fit is rounding

Rows = NDArray[np.int64]
Candidates = tuple[Basis, Array]  # a basis, and its values (P, N) at the design


@attrs.frozen(eq=False)
class SparseFit:
    basis: Basis
    psi: Array  # (P, N)
    error: float  # corrected leave-one-out error, relative to the variance
    degrees_tried: int = 0

    @property
    def exact(self) -> bool:
        return self.error < EXACT


def select_terms(psi: Array, y: Array) -> tuple[Rows, float]:
    """The leading set on the LARS path with the least error, and that error."""
    order, errors = lars_path(psi, y, int(np.clip(len(y) // 4, *_PATIENCE)))
    chosen, error = order[: errors.argmin() + 1], float(errors.min())
    if error < EXACT and len(chosen) > 1:
        # An exact fit may have picked up terms on the way that it does not need.
        share = np.linalg.lstsq(psi[chosen].T, y, rcond=None)[0] * psi[chosen].std(axis=1)
        chosen = chosen[(np.abs(share) > _NEEDLESS * y.std()) | (chosen == 0)]
    return chosen, error


def candidate_sets(
    data: TrainingData, degree: tuple[int, int], q_norm: float | None, max_interaction: int | None
) -> Iterator[Candidates]:
    """The truncated basis of each degree in turn, until one would be too large to build."""
    dimension, polynomials = data.inputs.dimension, families(data.inputs)
    q_norm = q_norm or (1.0 if dimension <= 4 else 0.75)
    most = min(_MAX_TERMS, _MAX_VALUES // len(data.y))
    for p in range(degree[0], degree[1] + 1):
        terms = hyperbolic(dimension, p, q_norm, max_interaction or dimension, _MAX_TERMS)
        if terms is not None and len(terms) <= most:
            basis = Basis.of(polynomials, _determined(terms, data))
            yield basis, basis.evaluate(data.u)
        elif p > degree[0]:
            return
        else:
            raise InputError(
                f"A basis of degree {p} in {dimension} inputs has more than {most} terms. "
                f"Lower the first degree, q_norm or max_interaction."
            )


def _determined(terms: Terms, data: TrainingData) -> Terms:
    """At k values of a discrete input, a polynomial of degree k only mimics the lower ones."""
    for variable, name in enumerate(data.inputs.coordinates):
        atoms = getattr(data.inputs.stated.get(name or ""), "atoms", None)
        if atoms is not None:
            values = len(np.unique(data.u[:, variable].round(6)))
            too_high = (terms // STRIDE == variable) & (terms % STRIDE >= max(values, 2))
            terms = terms[~too_high.any(axis=1)]
    return terms


def _best_degree(sets: Iterable[Candidates], y: Array) -> tuple[float, Candidates, Rows, int]:
    """The degree is raised until two in a row are worse. The last number counts those tried."""
    fits: list[tuple[float, Candidates, Rows]] = []
    best = 0
    for candidates in sets:
        chosen, error = select_terms(candidates[1], y)
        fits.append((error, candidates, chosen))
        if error < fits[best][0] * (1 - 1e-9):
            best = len(fits) - 1
        if len(fits) - 1 - best == 2 or error < EXACT:
            break
    return *fits[best], len(fits)


def adaptive_fit(sets: Iterable[Candidates], y: Array) -> SparseFit:
    """The degree and terms with the least corrected left-out error (Blatman and Sudret 2011)."""
    error, (basis, psi), chosen, tried = _best_degree(sets, y)
    return SparseFit(basis.subset(chosen), psi[chosen], error, tried)


def least_error(sets: Iterable[Candidates], y: Array) -> float:
    """That of `adaptive_fit`."""
    return _best_degree(sets, y)[0]
