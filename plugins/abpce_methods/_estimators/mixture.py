"""Mixtures of round Gaussians, fitted to failing points as an importance density."""

import attrs
import numpy as np

from abpce_core import Array, nearest_distance

_LEAST_VARIANCE = 0.6  # below 0.5 the likelihood ratio has no finite variance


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

    def log_terms(self, u: Array) -> Array:
        """Each part's log density, up to a common constant, shape (K, n)."""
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
        return np.asarray(np.exp(-np.einsum("ij,ij->i", u, u) / 2 - _log_sum(self.log_terms(u))))


def fit_mixture(u: Array, rng: np.random.Generator) -> Mixture:
    """Doubles the number of parts, by expectation-maximisation, while the gain outweighs noise."""
    u = u[rng.permutation(len(u))[:600]]
    means = u[:1]
    best, best_score, misses = Mixture.centred(u.shape[1], 1.0), -np.inf, 0
    for count in (1, 2, 4, 8, 16):
        while len(means) < count and (distance := nearest_distance(u, means)).max() > 0:
            means = np.vstack([means, u[rng.choice(len(u), p=distance**4 / (distance**4).sum())]])
        mixture, likelihood = _refine(u, means)
        # Points of a Markov chain repeat each other: count about six as one.
        score = likelihood / 6 - mixture.means.size - 2 * len(mixture.shares)
        best, best_score, misses = (
            (mixture, score, 0) if score > best_score else (best, best_score, misses + 1)
        )
        if misses == 2:
            break
        means = mixture.means
    # A region that happens to be thinly represented is still sampled well.
    return attrs.evolve(best, shares=0.7 * best.shares + 0.3 / len(best.shares))


def _refine(u: Array, means: Array) -> tuple[Mixture, float]:
    mixture = Mixture(np.full(len(means), 1 / len(means)), means, np.ones(len(means)))
    squares = np.einsum("ij,ij->i", u, u)
    for _ in range(5 if len(means) > 1 else 1):
        terms = mixture.log_terms(u)
        belonging = np.exp(terms - _log_sum(terms))
        belonging = belonging[belonging.sum(axis=1) > 0.5]
        counts = belonging.sum(axis=1)
        means = belonging @ u / counts[:, None]
        variances = (belonging @ squares / counts - (means**2).sum(axis=1)) / u.shape[1]
        mixture = Mixture(counts / counts.sum(), means, np.maximum(variances, _LEAST_VARIANCE))
    return mixture, float(_log_sum(mixture.log_terms(u)).sum())
