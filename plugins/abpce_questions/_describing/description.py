"""What is known of a response, as its user reads it."""

from collections.abc import Mapping

import attrs
import numpy as np
from scipy import special

from abpce_core import Array, InputError, Printable
from abpce_questions._arguments import between
from abpce_questions._describing.statistics import SCORES

_RAREST = 0.001  # beyond this the sample is thin, and no run was aimed there
_SHOWN = 0.05, 0.5, 0.95
_CONFIDENCE = 0.95
_WIDE = (
    "The runs leave these figures in doubt, so rely on the intervals. To narrow them, go on with "
    "describe = [{!r}]."
)


def half_width(errors: Array) -> Array:
    """Of the interval, from draws of the error along the last axis."""
    return np.quantile(np.abs(errors), _CONFIDENCE, axis=-1)


@attrs.frozen
class Statistic:
    """A figure with the doubt that the runs leave.

    Attributes
    ----------
    value : float
    interval : (float, float)
        It holds the true figure with a chance of 95 %.
    """

    value: float
    interval: tuple[float, float]

    @classmethod
    def of(
        cls, value: float, errors: Array, low: float = -np.inf, high: float = np.inf
    ) -> "Statistic":
        """From draws of its error, and the bounds that it cannot pass."""
        width = float(half_width(errors))
        value, lowest, highest = np.clip([value, value - width, value + width], low, high).tolist()
        return cls(value, (lowest, highest))

    def __float__(self) -> float:
        return self.value

    @property
    def digits(self) -> int:
        """Enough to tell the ends of the interval apart."""
        low, high = self.interval
        ratio = abs(self.value) / (high - low) if high > low else 1.0
        return int(np.clip(np.log10(ratio + 1).round() + 2, 4, 8))

    def __format__(self, spec: str) -> str:
        (low, high), spec = self.interval, spec or f".{self.digits}g"
        return f"{self.value:{spec}} ({low:{spec}} to {high:{spec}})"

    def __str__(self) -> str:
        return format(self)


@attrs.frozen
class SobolIndices:
    """An input's shares in the variance of a response, from 0 to 1.

    Attributes
    ----------
    first, total : Statistic
        The share that it causes alone, and that with all its interactions.
    group : tuple of str
        The inputs whose shares these are. Dependent inputs have theirs in common.
    """

    first: Statistic
    total: Statistic
    group: tuple[str, ...]


@attrs.frozen(eq=False)
class Description(Printable):
    """The distribution of a response under the inputs. All figures are in its own units.

    Attributes
    ----------
    name : str
    mean, std : Statistic
    sobol : mapping
        `SobolIndices` by the name of each input.
    is_narrow : bool
        Whether the intervals are as narrow as a study with `describe` makes them.
    remarks : tuple of str
        What to bear in mind.
    """

    name: str
    mean: Statistic
    std: Statistic
    sobol: Mapping[str, SobolIndices]
    is_narrow: bool
    remarks: tuple[str, ...]
    _quantiles: Array = attrs.field(repr=False)  # at the SCORES
    _quantile_errors: Array = attrs.field(repr=False)  # (len(SCORES), draws)
    _sections: Mapping[str, tuple[Array, Array, Array]] = attrs.field(repr=False)
    quantiles: Mapping[float, Statistic] = attrs.field(init=False, repr=False)

    @quantiles.default
    def _usual_quantiles(self) -> dict[float, Statistic]:
        return {p: self.quantile(p) for p in _SHOWN}

    @property
    def message(self) -> str:  # type: ignore[override]
        return "\n".join([*[_WIDE.format(self.name)] * (not self.is_narrow), *self.remarks])

    def quantile(self, p: float) -> Statistic:
        """The value that the response stays below with the probability `p`, from 0.001 to 0.999."""
        hint = " For a rarer value, give the study a limit and a target_pf."
        z = special.ndtri(between(p, "p", _RAREST, 1 - _RAREST, hint))
        errors = self._quantile_errors[np.abs(SCORES - z).argmin()]
        return Statistic.of(float(np.interp(z, SCORES, self._quantiles)), errors)

    def histogram(self, bins: int = 40) -> tuple[Array, Array, Array]:
        """The edges (bins + 1,), the density (bins,), and its 95 % band (2, bins)."""
        edges = np.histogram_bin_edges(self._quantiles, bins)
        laws = np.column_stack([self._quantiles, self._quantiles[:, None] + self._quantile_errors])
        below = [np.interp(edges, np.sort(law), special.ndtr(SCORES)) for law in laws.T]
        best, *others = np.diff(below) / np.diff(edges)
        width = half_width((others - best).T)
        return edges, best, np.array([np.maximum(best - width, 0), best + width])

    def along(self, name: str) -> tuple[Array, Array, Array]:
        """Values (n,) of this input, the response there (n,), and its 95 % band (2, n).

        The other inputs stay at their medians, given this one. A field rises as a whole, and its
        values are its mean.
        """
        if name not in self._sections:
            raise InputError.unknown("random input", name, self._sections)
        return self._sections[name]

    @property
    def groups(self) -> dict[str, SobolIndices]:
        """`sobol` with each group once, under its names, and the greatest total first."""
        ranked = sorted(self.sobol.values(), key=lambda each: -each.total.value)
        return {", ".join(each.group): each for each in ranked}

    def rows(self) -> list[tuple[str, str]]:
        rows = [("response", self.name), ("mean", str(self.mean)), ("std", str(self.std))]
        rows += [(f"{100 * p:g} % quantile", str(each)) for p, each in self.quantiles.items()]
        for names, each in self.groups.items():
            rows.append((f"share of {names}", f"first {each.first:.3f}, total {each.total:.3f}"))
        return rows
