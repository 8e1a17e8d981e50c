"""Pieces with draws from their posterior."""

import attrs
import numpy as np

from abpce_core import Array
from abpce_core.kernels import kernel
from abpce_methods._arrays import Integers, Singles, blocks, norms
from abpce_methods._fits.fit import Fit
from abpce_methods._probit import Signs
from abpce_methods._surrogates.pieces.newton import evaluate
from abpce_methods._surrogates.pieces.pieces import Pieces
from abpce_methods._surrogates.pieces.search import FittedPieces
from abpce_methods._surrogates.pieces.terms import Terms
from abpce_methods._surrogates.shared.warp import warped
from abpce_methods._threads import one_blas_thread

_ROWS = 256  # points at a time; the pieces have many terms
_BOUNDS = 40  # the runs of other pieces that bind a piece most; the rest are left out
_DOUBT = 1.0  # of its usual variance, added to a learnt one, which few runs underestimate


@attrs.frozen(eq=False)
class PiecewiseEnsemble(Fit):
    _terms: Terms
    _unit: float
    _chosen: Integers  # (K, F)
    _best: Array  # (K, F)
    _changes: Singles  # (K, F, B) of each replicate; being small, they need few digits

    @classmethod
    def drawn(cls, found: FittedPieces, replicates: int, rng: np.random.Generator) -> Fit:
        pieces, error = found.pieces, found.error / abs(found.unit)
        noise = max(pieces.noise, error / 2) * pieces.runs.looseness
        best, changes = zip(
            *(_draw(pieces, k, noise, replicates, rng) for k in range(len(pieces))), strict=True
        )
        terms, chosen = pieces.runs.terms.only(pieces.chosen)
        fitted = cls(terms, found.unit, chosen, np.array(best), np.array(changes, np.float32))
        return warped(fitted, pieces.runs.curvature / found.unit)

    def predict(self, u: Array) -> Array:
        values = (evaluate(self._terms.at(b), self._chosen, self._best) for b in blocks(u))
        return np.concatenate([self._unit * each.min(axis=0) for each in values])

    def replicates(self, u: Array) -> Array:
        return self.sketch(u)[:, 1:]

    @one_blas_thread()
    def sketch(self, u: Array) -> Array:
        least = np.full((len(u), 1 + self._changes.shape[2]), np.inf)
        for points, own in zip(blocks(u, _ROWS), blocks(least, _ROWS), strict=True):
            terms = self._terms.at(points)
            best, coarse = evaluate(terms, self._chosen, self._best), terms.astype(np.float32)
            _lower_to(own, best, coarse[self._chosen].transpose(0, 2, 1) @ self._changes)
        least *= self._unit
        return least

    tally = Fit.tally_of_sketches


@kernel
def _lower_to(least: Array, best: Array, changes: Singles) -> None:
    """To each of the pieces (K, n), and then to the same with each of their changes (K, n, B)."""
    for i in range(len(least)):
        replicates = least[i, 1:]
        for k in range(len(best)):
            least[i, 0] = min(least[i, 0], best[k, i])
            for b in range(len(replicates)):
                replicates[b] = min(replicates[b], best[k, i] + changes[k, i, b])


def _draw(
    pieces: Pieces, k: int, noise: Array, replicates: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """One piece's best weights and their changes. It meets its runs, and stays above the rest.

    Its own runs give a Bayesian linear regression, with the covariance root root'. `Signs` then
    conditions that on the piece lying above the other runs.
    """
    runs, means = pieces.runs, pieces.means()
    terms = runs.values[pieces.chosen[k]].T
    own = pieces.shares.argmax(axis=0) == k
    prior = np.sqrt(pieces.variances[k] + _DOUBT * pieces.usual[k] / np.sqrt(1 + own.sum()))
    rows = terms[own] * prior / noise[own, None]
    upper = np.linalg.qr(np.vstack([rows, np.eye(len(prior))]), mode="r")
    whitened = np.linalg.inv(upper)
    root = prior[:, None] * whitened
    misses = (runs.y - terms @ means) / noise
    best = means + root @ (whitened.T @ (rows.T @ misses[own]))
    draws, centre = rng.standard_normal((len(prior), replicates)), np.zeros(len(prior))
    if not own.all():
        spreads, room = terms[~own] @ root, (terms @ best - runs.y)[~own]
        deviations = np.hypot(norms(spreads), noise[~own])
        binding = np.argsort(room / deviations)[:_BOUNDS]
        signs = Signs(spreads[binding], room[binding], noise[~own][binding])
        draws, centre = signs.update(draws, rng), signs.mean()
    return best + root @ centre, root @ (draws - centre[:, None])
