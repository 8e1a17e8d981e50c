"""Degree-adaptive sparse polynomial chaos by hybrid LARS (section 2.1)."""

import functools
from collections.abc import Iterable, Iterator

import attrs
import numpy as np

from abpce_core import Array, InputError, TrainingData
from abpce_core.polynomials import families
from abpce_methods._arrays import Integers, least_squares
from abpce_methods._surrogates.polynomial.basis import Basis
from abpce_methods._surrogates.polynomial.lars import EXACT, lars_path
from abpce_methods._surrogates.polynomial.truncation import STRIDE, Terms, hyperbolic

_MAX_TERMS = 10_000
_PATIENCE = 20, 50  # terms that bring no better error, after which a path ends
_MAX_VALUES = 30_000_000  # of all terms at all runs: 240 MB
_NEEDLESS = 1e-8  # of the deviation of y: a term that adds less to an exact fit is rounding

Candidates = tuple[Basis, Array]  # a basis, and its values (P, N) at the runs


@attrs.frozen(eq=False)
class SparseFit:
    """The terms that were chosen among some candidates."""

    _candidates: Candidates
    _chosen: Integers
    error: float  # corrected leave-one-out error, relative to the variance
    degrees_tried: int = 0

    @functools.cached_property
    def basis(self) -> Basis:
        whole = self._candidates[0]
        return Basis(whole.families, whole.terms[self._chosen])

    @property
    def psi(self) -> Array:
        """The terms at the runs, shape (P, N)."""
        return self._candidates[1][self._chosen]

    @property
    def exact(self) -> bool:
        return self.error < EXACT


def select_terms(psi: Array, y: Array) -> tuple[Integers, float]:
    """The leading set on the LARS path with the least error, and that error."""
    order, errors = lars_path(psi, y, int(np.clip(len(y) // 4, *_PATIENCE)))
    chosen, error = order[: errors.argmin() + 1], float(errors.min())
    if error < EXACT and len(chosen) > 1:
        # An exact fit may have picked up terms on the way that it does not need.
        share = least_squares(psi[chosen], y) * psi[chosen].std(axis=1)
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
            basis = Basis(polynomials, _determined(terms, data))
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


def adaptive_fit(sets: Iterable[Candidates], y: Array) -> SparseFit:
    """The degree and terms with the least corrected left-out error (Blatman and Sudret 2011).

    The degree is raised until two in a row are worse.
    """
    fits, best = list[SparseFit](), 0
    for last, candidates in enumerate(sets):
        fits.append(SparseFit(candidates, *select_terms(candidates[1], y)))
        if fits[last].error < fits[best].error * (1 - 1e-9):
            best = last
        if last - best == 2 or fits[last].exact:
            break
    return attrs.evolve(fits[best], degrees_tried=len(fits))
