"""Mixtures of Gaussians, fitted to failing points as an importance density.

Each part is round, but for the few directions in which a measurement has narrowed the inputs.
"""

import attrs
import numpy as np

from abpce_core import Array, nearest_distance
from abpce_methods._estimators.tempering import Narrow

_LEAST_VARIANCE = 0.6  # below 0.5 the likelihood ratio has no finite variance
FITTED_POINTS = 600  # at most, which bounds the time of a fit
_REPEATS = 6  # points of a Markov chain repeat each other: about this many count as one
_EVEN = 0.3  # of the shares is spread evenly, so that a thinly represented region is sampled well
_EM_STEPS = 5  # a rough density costs only samples, and brings no bias


def _log_sum(terms: Array) -> Array:
    top = terms.max(axis=0)
    return top + np.log(np.exp(terms - top).sum(axis=0))


@attrs.frozen(eq=False)
class Mixture:
    shares: Array  # (K,)
    means: Array  # (K, D)
    variances: Array  # (K,)
    narrow: Narrow | None = None
    roots: Array | None = None  # (K, r, r) of each part's covariance in the narrow directions

    @classmethod
    def blend(cls, parts: list[tuple[float, "Mixture"]]) -> "Mixture":
        shares = np.concatenate([share * part.shares for share, part in parts])
        means = np.vstack([part.means for _, part in parts])
        variances = np.concatenate([part.variances for _, part in parts])
        if (narrow := parts[0][1].narrow) is None:
            return cls(shares / shares.sum(), means, variances)
        roots = np.concatenate([part.roots_along(narrow) for _, part in parts])
        return cls(shares / shares.sum(), means, variances, narrow, roots)

    def roots_along(self, narrow: Narrow) -> Array:
        if self.roots is not None:
            return self.roots
        return np.sqrt(self.variances)[:, None, None] * np.eye(len(narrow.widths))

    @classmethod
    def centred(cls, dimension: int, *variances: float) -> "Mixture":
        count = len(variances)
        return cls(np.full(count, 1 / count), np.zeros((count, dimension)), np.array(variances))

    def log_terms(self, u: Array) -> Array:
        """log share - D / 2 log variance - |u - mean|^2 / (2 variance) of each part: (K, n)."""
        variances = self.variances[:, None]
        squares = np.einsum("ij,ij->i", u, u) - 2 * self.means @ u.T
        squares += (self.means**2).sum(axis=1)[:, None]
        height = np.log(self.shares[:, None]) - u.shape[1] / 2 * np.log(variances)
        terms = height - squares / (2 * variances)
        if self.narrow and self.roots is not None:  # there the roots take the variances' place
            along = u @ self.narrow.axes - (self.means @ self.narrow.axes)[:, None]
            white = along @ np.linalg.inv(self.roots).swapaxes(1, 2)
            terms += ((along**2).sum(axis=2) / variances - (white**2).sum(axis=2)) / 2
            terms += along.shape[2] / 2 * np.log(variances)
            terms -= np.linalg.slogdet(self.roots)[1][:, None]
        return terms

    def draw(self, n: int, rng: np.random.Generator) -> Array:
        part = rng.choice(len(self.shares), n, p=self.shares)
        noise = rng.standard_normal((n, self.means.shape[1]), dtype=np.float32)
        deviations = np.sqrt(self.variances)[part, None]
        u = self.means[part] + deviations * noise
        if self.narrow and self.roots is not None:
            along = noise @ self.narrow.axes
            narrowed = np.einsum("nij,nj->ni", self.roots[part], along)
            u += (narrowed - deviations * along) @ self.narrow.axes.T
        return u

    def likelihood_ratio(self, u: Array) -> Array:
        """The standard normal density over the mixture's."""
        return np.exp(-np.einsum("ij,ij->i", u, u) / 2 - _log_sum(self.log_terms(u)))


def fit_mixture(u: Array, rng: np.random.Generator, narrow: Narrow | None = None) -> Mixture:
    """Doubles the number of parts while that improves the criterion of Akaike (1974).

    New means are drawn far from the others, much as in k-means++ (Arthur and Vassilvitskii 2007).
    """
    u = u[rng.permutation(len(u))[:FITTED_POINTS]]
    means, stretched = u[:1], narrow.stretched if narrow else np.asarray
    best, best_score, misses = Mixture.centred(u.shape[1], 1.0), -np.inf, 0
    for count in (1, 2, 4, 8, 16):
        while len(means) < count:
            if not (distance := nearest_distance(stretched(u), stretched(means))).any():
                break
            means = np.vstack([means, u[rng.choice(len(u), p=distance**4 / (distance**4).sum())]])
        mixture, likelihood = _refine(u, means, narrow)
        score = likelihood / _REPEATS - mixture.means.size - 2 * len(mixture.shares)
        if score > best_score:
            best, best_score, misses = mixture, score, 0
        else:
            misses += 1
        if misses == 2:
            break
        means = mixture.means
    return attrs.evolve(best, shares=(1 - _EVEN) * best.shares + _EVEN / len(best.shares))


def _refine(u: Array, means: Array, narrow: Narrow | None) -> tuple[Mixture, float]:
    """Expectation-maximisation (Dempster et al. 1977): the mixture, and its log-likelihood."""
    mixture = Mixture(np.full(len(means), 1 / len(means)), means, np.ones(len(means)))
    if narrow:
        roots = np.tile(np.diag(narrow.widths), (len(means), 1, 1))
        mixture = attrs.evolve(mixture, narrow=narrow, roots=roots)
    squares = np.einsum("ij,ij->i", u, u)
    for _ in range(_EM_STEPS if len(means) > 1 else 1):
        terms = mixture.log_terms(u)
        belonging = np.exp(terms - _log_sum(terms))
        belonging = belonging[belonging.sum(axis=1) > 0.5]  # parts with half a point or more
        counts = belonging.sum(axis=1)
        means = belonging @ u / counts[:, None]
        variances = (belonging @ squares / counts - (means**2).sum(axis=1)) / u.shape[1]
        mixture = Mixture(counts / counts.sum(), means, np.maximum(variances, _LEAST_VARIANCE))
        if narrow:
            along = u @ narrow.axes - (means @ narrow.axes)[:, None]
            covariances = np.einsum("kn,kni,knj->kij", belonging / counts[:, None], along, along)
            roots = np.linalg.cholesky(covariances + np.diag(narrow.widths**2) / 2)
            mixture = Mixture(mixture.shares, means, np.ones(len(means)), narrow, roots)
    return mixture, float(_log_sum(mixture.log_terms(u)).sum())
