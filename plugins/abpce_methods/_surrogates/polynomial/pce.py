"""The paper's surrogate: bootstrap sparse polynomial chaos (sections 2.1 and 2.2)."""

import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING

import attrs
import numpy as np

from abpce_core import Array, Pool, Tally, TrainingData
from abpce_methods import _options
from abpce_methods._arrays import blocks, least_squares
from abpce_methods._fits.fit import Fit
from abpce_methods._threads import one_blas_thread

if TYPE_CHECKING:
    from abpce_methods._surrogates.polynomial.basis import Basis
    from abpce_methods._surrogates.polynomial.sparse_fit import Candidates, SparseFit

_ONE_THREAD = 250_000  # multiplications in one piece of a product
_WORTH_A_KERNEL = 20_000  # points; a search on smaller pools need not wait for it to be compiled
_TERM_VALUES = 2_000_000  # at a time, which bounds the memory


def _product(psi: Array, coefficients: Array) -> Array:
    """In pieces too small for OpenBLAS's threads, whose spinning would slow the next pool pass."""
    rows = max(_ONE_THREAD // coefficients.size, 16)
    values = np.empty(psi.shape[:1] + coefficients.shape[1:])
    for piece, out in zip(blocks(psi, rows), blocks(values, rows), strict=True):
        np.matmul(piece, coefficients, out=out)
    return values


@attrs.frozen(eq=False)
class PolynomialEnsemble(Fit):
    basis: "Basis"
    coefficients: Array  # (P,)
    replicate_coefficients: Array  # (P, B)

    @classmethod
    def without_doubt(cls, terms: "SparseFit", y: Array, replicates: int) -> Fit:
        """The least-squares fit of these terms, with replicates that all equal it."""
        best = least_squares(terms.psi, y)
        return cls(terms.basis, best, np.tile(best[:, None], replicates))

    def _expand(self, u: Array, coefficients: Array) -> Array:
        parts = blocks(u, max(_TERM_VALUES // len(coefficients), 1))
        return np.concatenate([_product(self.basis.evaluate(p).T, coefficients) for p in parts])

    def predict(self, u: Array) -> Array:
        return self._expand(u, self.coefficients)

    def replicates(self, u: Array) -> Array:
        return self._expand(u, self.replicate_coefficients)

    def screen(self, u: Array) -> tuple[Array, Array]:
        """By Cauchy-Schwarz, replicate b is within |c_b - c| |psi(u)| of the best value c' psi."""
        psi, best = self.basis.evaluate(u), self.coefficients
        radius = np.linalg.norm(self.replicate_coefficients - best[:, None], axis=0).max()
        radius += 1e-12 * np.linalg.norm(best)
        return best @ psi, radius * np.sqrt(np.einsum("ij,ij->j", psi, psi))

    def tally(self, pool: Pool, weights: Array | None) -> Tally:
        if len(pool) < _WORTH_A_KERNEL:
            return super().tally(pool, weights)
        from abpce_methods._surrogates.polynomial.pool_pass import tally

        return tally(self.basis, self.coefficients, self.replicate_coefficients, pool, weights)


@attrs.frozen(kw_only=True)
class BootstrapPCE:
    """Degree-adaptive sparse polynomial chaos, with bootstrap replicates."""

    degree: tuple[int, int] = _options.degrees((1, 10))
    q_norm: float | None = _options.positive(None, 1)  # None: 1 up to four inputs, else 0.75
    max_interaction: int | None = _options.count(None, 1, 20)
    replicates: int = _options.count(100, 2, 10_000)
    bootstrap: str = _options.choice("fast", "full")
    warp: bool = _options.choice(False, True)  # fit on a logarithmic scale, where that is simpler

    @one_blas_thread()
    def fit(self, data: TrainingData, rng: np.random.Generator) -> Fit:
        return self.bootstrapped(data, *self.scale_and_terms(data), rng)

    def scale_and_terms(self, data: TrainingData) -> tuple[float, "SparseFit"]:
        """The curvature of the output's scale, and the terms that predict best on it."""
        from abpce_methods._surrogates.polynomial.sparse_fit import adaptive_fit
        from abpce_methods._surrogates.shared.warp import warp

        curvature = self._curvature(data) if self.warp else 0.0
        return curvature, adaptive_fit(self._candidates(data), warp(data.y, curvature))

    def _candidates(self, data: TrainingData) -> Iterator["Candidates"]:
        from abpce_methods._surrogates.polynomial.sparse_fit import candidate_sets

        return candidate_sets(data, self.degree, self.q_norm, self.max_interaction)

    def _curvature(self, data: TrainingData) -> float:
        """Low degrees propose the scale, but a higher one may fit g itself better still."""
        from abpce_methods._surrogates.polynomial.curvature import choose_curvature, misfit

        lowest, plain, bent = itertools.tee(self._candidates(data), 3)
        curvature = choose_curvature(list(itertools.islice(lowest, 2)), data.y)
        is_better = curvature and misfit(bent, data.y, curvature) < misfit(plain, data.y, 0)
        return curvature if is_better else 0.0

    def bootstrapped(
        self, data: TrainingData, curvature: float, fit: "SparseFit", rng: np.random.Generator
    ) -> Fit:
        from abpce_methods._surrogates.polynomial import bootstrap
        from abpce_methods._surrogates.shared.warp import warp, warped

        y = warp(data.y, curvature)
        counts = bootstrap.resample_counts(len(y), self.replicates, rng)
        counts = np.vstack([np.ones(len(y)), counts])  # the first holds every run once
        if self.bootstrap == "fast":
            basis, coefficients = fit.basis, bootstrap.fast_bootstrap(fit.psi, y, counts)
        else:
            # Replicates choose among the degrees that the fit to all runs went through.
            reached = list(itertools.islice(self._candidates(data), fit.degrees_tried))
            basis, coefficients = bootstrap.full_bootstrap(reached, y, counts)
        ensemble = PolynomialEnsemble(basis, coefficients[0].copy(), coefficients[1:].T.copy())
        return warped(ensemble, curvature)
