"""Mixtures of round Gaussians, fitted to failing points as an importance density."""

import attrs
import numpy as np

from abpce_core import Array, nearest_distance

_LEAST_VARIANCE = 0.6  # below 0.5 the likelihood ratio has no finite variance
FITTED_POINTS = 600  # at most, which bounds the time of a fit
_REPEATS = 6  # points of a Markov chain repeat each other: about this many count as one
_EVEN = 0.3  # of the shares is spread evenly, so that a thinly represented region is sampled well
_EM_STEPS = 5  # a rough density costs only samples, and brings no bias


def _log_sum(terms: Array) -> Array:
    top = terms.max(axis=0)
    return np.asarray(top + np.log(np.exp(terms - top).sum(axis=0)))


@attrs.frozen(eq=False)
class Mixture:
    shares: Array  # (K,)
    means: Array  # (K, D)
    variances: Array  # (K,)

    @classmethod
    def blend(cls, parts: list[tuple[float, "Mixture"]]) -> "Mixture":
        shares = np.concatenate([share * part.shares for share, part in parts])
        means = np.vstack([part.means for _, part in parts])
        return cls(shares / shares.sum(), means, np.concatenate([p.variances for _, p in parts]))

    @classmethod
    def centred(cls, dimension: int, *variances: float) -> "Mixture":
        count = len(variances)
        return cls(np.full(count, 1 / count), np.zeros((count, dimension)), np.array(variances))

    @classmethod
    def from_table(cls, table: Array) -> "Mixture":
        return cls(table[:, 0] / table[:, 0].sum(), table[:, 2:], table[:, 1])

    @property
    def table(self) -> Array:
        """A row for each part, rounded so that it is short to store."""
        return np.column_stack([self.shares.round(5), self.variances.round(2), self.means.round(2)])

    def log_terms(self, u: Array) -> Array:
        """log share - D / 2 log variance - |u - mean|^2 / (2 variance) of each part: (K, n)."""
        variances = self.variances[:, None]
        squares = np.einsum("ij,ij->i", u, u) - 2 * self.means @ u.T
        squares += (self.means**2).sum(axis=1)[:, None]
        height = np.log(self.shares[:, None]) - u.shape[1] / 2 * np.log(variances)
        return np.asarray(height - squares / (2 * variances))

    def draw(self, n: int, rng: np.random.Generator) -> Array:
        part = rng.choice(len(self.shares), n, p=self.shares)
        noise = rng.standard_normal((n, self.means.shape[1]), dtype=np.float32)
        return np.asarray(self.means[part] + np.sqrt(self.variances)[part, None] * noise)

    def likelihood_ratio(self, u: Array) -> Array:
        """The standard normal density over the mixture's."""
        return np.asarray(np.exp(-np.einsum("ij,ij->i", u, u) / 2 - _log_sum(self.log_terms(u))))


def fit_mixture(u: Array, rng: np.random.Generator) -> Mixture:
    """Doubles the number of parts while that improves the criterion of Akaike (1974).

    New means are drawn far from the others, much as in k-means++ (Arthur and Vassilvitskii 2007).
    """
    u = u[rng.permutation(len(u))[:FITTED_POINTS]]
    means = u[:1]
    best, best_score, misses = Mixture.centred(u.shape[1], 1.0), -np.inf, 0
    for count in (1, 2, 4, 8, 16):
        while len(means) < count and (distance := nearest_distance(u, means)).max() > 0:
            means = np.vstack([means, u[rng.choice(len(u), p=distance**4 / (distance**4).sum())]])
        mixture, likelihood = _refine(u, means)
        score = likelihood / _REPEATS - mixture.means.size - 2 * len(mixture.shares)
        if score > best_score:
            best, best_score, misses = mixture, score, 0
        else:
            misses += 1
        if misses == 2:
            break
        means = mixture.means
    return attrs.evolve(best, shares=(1 - _EVEN) * best.shares + _EVEN / len(best.shares))


def _refine(u: Array, means: Array) -> tuple[Mixture, float]:
    """Expectation-maximisation (Dempster et al. 1977): the mixture, and its log-likelihood."""
    mixture = Mixture(np.full(len(means), 1 / len(means)), means, np.ones(len(means)))
    squares = np.einsum("ij,ij->i", u, u)
    for _ in range(_EM_STEPS if len(means) > 1 else 1):
        terms = mixture.log_terms(u)
        belonging = np.exp(terms - _log_sum(terms))
        belonging = belonging[belonging.sum(axis=1) > 0.5]  # parts with half a point or more
        counts = belonging.sum(axis=1)
        means = belonging @ u / counts[:, None]
        variances = (belonging @ squares / counts - (means**2).sum(axis=1)) / u.shape[1]
        mixture = Mixture(counts / counts.sum(), means, np.maximum(variances, _LEAST_VARIANCE))
    return mixture, float(_log_sum(mixture.log_terms(u)).sum())
