"""The input model: the only part that knows physical units."""

import numbers
from collections.abc import Mapping
from types import MappingProxyType

import numpy as np
from numpy.typing import ArrayLike

from abpce_core._errors import InputError
from abpce_core._inputs.copula import (
    Copula,
    Correlation,
    GaussianCopula,
    RosenblattCopula,
    correlation_matrix,
    nataf,
)
from abpce_core._inputs.marginals import Marginal
from abpce_core._inputs.scipy_marginal import ScipyMarginal
from abpce_core._support import Array, by_label, floats, real

MAX_INPUTS = 1000
_LARGEST_SCORE = 37.0  # tail probabilities underflow beyond this
_SCORE_ON_BOUND = 8.3  # where Phi(z) rounds to 1
_NAMES_IN_REPR = 25  # a screenful
_ROUNDING = 1e-5  # relative error of a number printed with six digits


class Inputs:
    """Named random inputs and constants, with their dependence.

    Parameters
    ----------
    marginals : mapping
        Name to a marginal, a continuous scipy distribution, or a number (a constant).
    correlation : mapping or matrix, optional
        Correlations of the Gaussian copula, as ``{("R", "S"): 0.3}`` or as a matrix.
    pearson : bool
        Read `correlation` as that of the physical variables, and convert it (Nataf).
    copula : Copula, optional
        Any other dependence of the random inputs, as a Rosenblatt transform.
    """

    def __init__(
        self,
        marginals: Mapping[str, object],
        correlation: Correlation | None = None,
        *,
        pearson: bool = False,
        copula: Copula | None = None,
    ) -> None:
        if not isinstance(marginals, Mapping):
            raise InputError(f"Inputs takes a mapping of names to marginals, not {marginals!r}.")
        if len(marginals) > MAX_INPUTS:
            raise InputError(f"There are {len(marginals)} inputs; the limit is {MAX_INPUTS}.")
        self._all = {name: _as_marginal(name, given) for name, given in marginals.items()}
        self._random = {n: m for n, m in self._all.items() if isinstance(m, Marginal)}
        if not self._random:
            raise InputError("At least one input must be random.")
        self._correlation = np.eye(self.dimension)
        self._copula: GaussianCopula | RosenblattCopula | None = None
        if copula is not None:
            if correlation is not None:
                raise InputError("Give either correlation or copula, not both.")
            self._copula = RosenblattCopula.of(copula, self.dimension)
        if correlation is not None:
            matrix = correlation_matrix(correlation, self.names, list(self._random))
            self._correlation = nataf(matrix, self._random) if pearson else matrix
            self._copula = GaussianCopula.of(self._correlation)

    def __repr__(self) -> str:
        shown = [f"{name!r}: {entry!r}" for name, entry in self._all.items()][:_NAMES_IN_REPR]
        if unshown := len(self._all) - len(shown):
            shown.append(f"... {unshown} more")
        return f"Inputs({{{', '.join(shown)}}}{self._dependence()})"

    def _dependence(self) -> str:
        if isinstance(self._copula, RosenblattCopula):
            return f", copula=<{type(self._copula.copula).__name__}>"
        names, pairs = list(self._random), np.argwhere(np.triu(self._correlation, 1))
        if len(pairs) > _NAMES_IN_REPR:
            return f", correlation=<{len(pairs)} pairs>"
        named = {(names[i], names[j]): round(float(self._correlation[i, j]), 4) for i, j in pairs}
        return f", correlation={named}" if named else ""

    @property
    def names(self) -> tuple[str, ...]:
        """All inputs, in the order of the columns of `x`."""
        return tuple(self._all)

    @property
    def marginals(self) -> Mapping[str, Marginal]:
        """The random inputs, in the order of the columns of `u`."""
        return MappingProxyType(self._random)

    @property
    def dimension(self) -> int:
        """The number of random inputs."""
        return len(self._random)

    @property
    def correlation(self) -> Array:
        """The Gaussian copula's correlation matrix over the random inputs."""
        if isinstance(self._copula, RosenblattCopula):
            raise InputError("These inputs have a copula of their own, and no correlation matrix.")
        return self._correlation.copy()

    @property
    def independent(self) -> tuple[bool, ...]:
        """For each random input, whether it is independent of all the others."""
        if isinstance(self._copula, RosenblattCopula):
            return (False,) * self.dimension
        return tuple((np.count_nonzero(self._correlation, axis=1) == 1).tolist())

    def named(self, x: ArrayLike) -> dict[str, float]:
        """One point by name. A constant that was given as a whole number is an int."""
        values = zip(self._all.items(), floats(x, "x").tolist(), strict=True)
        return {name: entry if isinstance(entry, int) else value for (name, entry), value in values}

    def scores(self, u: Array) -> Array:
        """Each random input's own normal score at the independent standard normals `u`."""
        return u if self._copula is None else self._copula.to_scores(u)

    def to_physical(self, u: ArrayLike) -> Array:
        """Independent standard normals, (K, dimension) or one point, to physical units."""
        given = floats(by_label(u, tuple(self._random), "u"), "u")
        z = self.scores(_as_rows(given, "u", tuple(self._random)))
        scores = iter(np.clip(z, -_LARGEST_SCORE, _LARGEST_SCORE).T)
        x = np.empty((len(z), len(self._all)))
        for column, entry in enumerate(self._all.values()):
            x[:, column] = entry.from_score(next(scores)) if isinstance(entry, Marginal) else entry
        return x if given.ndim == 2 else x[0]

    def to_standard(self, x: ArrayLike) -> Array:
        """Physical points, (K, M) or one point, to independent standard normals.

        A DataFrame or a mapping is matched by label.
        """
        given = floats(by_label(x, self.names, "x"), "x")
        scores = []
        for name, values in zip(self.names, _as_rows(given, "x", self.names).T, strict=True):
            marginal = self._all[name]
            if isinstance(marginal, Marginal):
                with np.errstate(all="ignore"):
                    z = marginal.to_score(_within(marginal.support, values, name))
                scores.append(np.nan_to_num(z, posinf=_SCORE_ON_BOUND, neginf=-_SCORE_ON_BOUND))
            else:
                _within((marginal, marginal), values, name)
        u = np.column_stack(scores)
        if self._copula is not None:
            u = self._copula.to_independent(u)
        return u if given.ndim == 2 else u[0]


def _as_marginal(name: object, given: object) -> Marginal | float:
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"An input's name must be non-empty text, not {name!r}.")
    if isinstance(given, Marginal):
        return given
    if isinstance(given, numbers.Real):
        value = real(given, f"Input {name!r}")
        return int(value) if isinstance(given, numbers.Integral) else value
    try:
        return ScipyMarginal(given)
    except InputError as error:
        raise InputError(f"Input {name!r}: {error}") from None


def _as_rows(points: Array, label: str, names: tuple[str, ...]) -> Array:
    if points.ndim not in (1, 2) or points.shape[-1] != len(names):
        transposed = points.ndim == 2 and points.shape[0] == len(names)
        raise InputError(
            f"{label} must have one row for each point and {len(names)} columns "
            f"({', '.join(names)}), but has shape {points.shape}."
            + (" Is it transposed?" if transposed else "")
        )
    rows = np.atleast_2d(points)
    for row, column in np.argwhere(~np.isfinite(rows))[:1]:
        raise InputError(f"{label} has {rows[row, column]} for {names[column]!r} in row {row}.")
    return rows


def _within(support: tuple[float, float], values: Array, name: str) -> Array:
    """The values, moved onto a bound that they pass only by rounding."""
    lower, upper = support
    inside = np.clip(values, lower, upper)
    slack = np.minimum(_ROUNDING * np.abs(inside), (upper - lower) / 100 or np.inf)
    for row in np.flatnonzero(np.abs(values - inside) > slack)[:1]:
        allowed = f"the constant {lower:g}" if lower == upper else f"within [{lower:g}, {upper:g}]"
        raise InputError(f"{name!r} is {values[row]:g} in row {row}, but must be {allowed}.")
    return inside
