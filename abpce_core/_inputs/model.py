"""The input model: the only part that knows physical units."""

import functools
import math
import textwrap
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from abpce_core._errors import InputError
from abpce_core._inputs import entries
from abpce_core._inputs.conditional import Conditional, Overall, in_order, row_by_row
from abpce_core._inputs.copula import (
    Copula,
    GaussianCopula,
    RosenblattCopula,
    factor_of,
    side_by_side,
)
from abpce_core._inputs.correlation import Correlation, copula_correlation, correlation_matrix
from abpce_core._inputs.field import RandomField
from abpce_core._inputs.marginal import Marginal
from abpce_core._inputs.naming import Naming
from abpce_core._support import Array, by_label, floats, lazy

MAX_INPUTS = 1000
_LARGEST_SCORE = 37.0  # tail probabilities underflow beyond this
_NAMES_IN_REPR = 25  # a screenful
_TRIED_SCORE = 4.0  # a Conditional must hold this far out along every axis
_HARMLESS_SHARE = 0.01  # of Pf, which no interval resolves
_PARENT_SAMPLE, _PARENT_WIDTH = 500, 1.6  # wider than the inputs, to reach their tails


class Inputs:
    """Named random inputs and constants, with their dependence.

    Parameters
    ----------
    marginals : mapping
        Name to a marginal, a scipy distribution, a `Conditional`, a `RandomField`, or a number.
    correlation : mapping or matrix, optional
        Correlations of the Gaussian copula, as ``{("R", "S"): 0.3}`` or as a matrix, which may
        be singular.
    pearson, spearman : bool
        Read `correlation` as that of the physical variables, or of their ranks, and convert it.
    copula : Copula, optional
        Any other dependence of the random inputs, as a Rosenblatt transform.
    """

    def __init__(
        self,
        marginals: Mapping[str, object],
        correlation: Correlation | None = None,
        *,
        pearson: bool = False,
        spearman: bool = False,
        copula: Copula | None = None,
    ) -> None:
        if not isinstance(marginals, Mapping):
            raise InputError(f"Inputs takes a mapping of names to marginals, not {marginals!r}.")
        if len(marginals) > MAX_INPUTS:
            raise InputError(f"There are {len(marginals)} inputs; the limit is {MAX_INPUTS}.")
        if pearson not in (True, False) or spearman not in (True, False):
            raise InputError(f"pearson and spearman are true or false: {pearson!r}, {spearman!r}.")
        self._all = entries.columns_of(marginals)
        self._stated = {name: self._all.get(name, given) for name, given in marginals.items()}
        self._fields = {n: f for n, f in marginals.items() if isinstance(f, RandomField)}
        self._conditionals: dict[str, Any] = {name: self._all[name] for name in in_order(self._all)}
        self._random = {
            name: entry
            if isinstance(entry, Marginal)
            else Overall(entry, functools.partial(self._parents, name))
            for name, entry in self._all.items()
            if isinstance(entry, Marginal | Conditional)
        }
        if not self._random:
            raise InputError("At least one input must be random.")
        plain = {name: m for name, m in self._stated.items() if isinstance(m, Marginal)}
        self._correlation = np.eye(len(plain))
        if correlation is not None:
            stated = correlation_matrix(correlation, tuple(marginals), list(plain))
            self._correlation = copula_correlation(
                stated, plain, pearson=pearson, spearman=spearman
            )
        self._copula: GaussianCopula | RosenblattCopula | None = None
        if copula is not None:
            if correlation is not None or pearson or spearman or len(plain) < len(self._random):
                raise InputError(
                    "Give either copula, or correlation (with pearson or spearman), fields and "
                    "conditionals."
                )
            self._copula = RosenblattCopula.of(copula, len(plain))
        elif correlation is not None or self._fields:
            self._copula = GaussianCopula(self._factor(list(plain)))
        if self._conditionals:
            axes = _TRIED_SCORE * np.eye(self.dimension)
            self.to_physical(np.vstack([0 * axes[0], axes, -axes]))

    def _factor(self, plain: list[str]) -> Array:
        row_of = {name: row for row, name in enumerate(self._random)}
        groups = [(plain, factor_of(self._correlation))] if plain else []
        groups += [([name], np.ones((1, 1))) for name in self._conditionals]
        groups += [(entries.field_columns(n, f), f.factor) for n, f in self._fields.items()]
        rows = [np.array([row_of[name] for name in names]) for names, _ in groups]
        factor = side_by_side(rows, [part for _, part in groups])
        if factor.shape[1] > MAX_INPUTS:
            raise InputError(
                f"The inputs vary in {factor.shape[1]} directions; the limit is {MAX_INPUTS}."
            )
        return factor[:, np.argsort((factor != 0).argmax(axis=0), kind="stable")]

    def __repr__(self) -> str:
        shown = [f"{name!r}: {entry!r}" for name, entry in self._stated.items()][:_NAMES_IN_REPR]
        if unshown := len(self._stated) - len(shown):
            shown.append(f"... {unshown} more")
        return f"Inputs({{{', '.join(shown)}}}{self._dependence()})"

    def _dependence(self) -> str:
        if isinstance(self._copula, RosenblattCopula):
            return f", copula=<{type(self._copula.copula).__name__}>"
        names = [name for name, entry in self._stated.items() if isinstance(entry, Marginal)]
        pairs = np.argwhere(np.triu(self._correlation, 1))
        if len(pairs) > _NAMES_IN_REPR:
            return f", correlation=<{len(pairs)} pairs>"
        named = {(names[i], names[j]): round(float(self._correlation[i, j]), 4) for i, j in pairs}
        return f", correlation={named}" if named else ""

    @property
    def names(self) -> tuple[str, ...]:
        """All inputs, in the order of the columns of `x`. A field has one for each point."""
        return tuple(self._all)

    @property
    def stated(self) -> Mapping[str, Any]:
        """The inputs as they were given: marginals, conditionals, fields and constants."""
        return MappingProxyType(self._stated)

    @property
    def marginals(self) -> Mapping[str, Marginal]:
        """Each random column of `x` on its own. That of a `Conditional` is approximate."""
        return MappingProxyType(self._random)

    @property
    def dimension(self) -> int:
        """The number of independent standard normals, which are the columns of `u`."""
        if isinstance(self._copula, GaussianCopula):
            return int(self._copula.factor.shape[1])
        return len(self._random)

    @property
    def correlation(self) -> Array:
        """The Gaussian copula's correlation matrix over the random inputs."""
        if isinstance(self._copula, RosenblattCopula):
            raise InputError("These inputs have a copula of their own, and no correlation matrix.")
        if len(self._correlation) == len(self._random):
            return self._correlation.copy()
        rows = self.scores(np.eye(self.dimension))
        return rows.T @ rows

    @lazy
    def coordinates(self) -> tuple[str | None, ...]:
        """For each column of `u`, the input that it alone decides, if it decides no other."""
        if isinstance(self._copula, RosenblattCopula):
            return (None,) * self.dimension
        names, moves = list(self._random), self.scores(np.eye(self.dimension)) != 0
        rows, alone = moves.argmax(axis=1), moves.sum(axis=1) == 1
        alone &= moves.sum(axis=0)[rows] == 1
        return tuple(
            names[row] if is_alone else None for row, is_alone in zip(rows, alone, strict=True)
        )

    @property
    def independent(self) -> tuple[bool, ...]:
        """For each random input, whether it is independent of all the others."""
        linked = {*self._conditionals, *(n for c in self._conditionals.values() for n in c.given)}
        free = set(self.coordinates) - linked
        return tuple(name in free for name in self._random)

    @property
    def remarks(self) -> tuple[str, ...]:
        """What the reader of a result should know of these inputs."""
        found = [
            f"The field {name!r} is represented by {field.directions} directions, which keep "
            f"{math.floor(1e4 * field.kept) / 100:g} % of its variance."
            for name, field in self._fields.items()
        ]
        for name, entry in self._stated.items():
            if remark := getattr(getattr(entry, "marginal", entry), "remark", ""):
                found.append(f"Input {name!r}: {remark}")
        if isinstance(self._copula, RosenblattCopula):
            found.append("A vine copula can be 10 % off from 4.5 standard deviations outwards.")
        return tuple(found)

    def doubts(self, pf: float) -> tuple[str, ...]:
        """A sentence for each input that is inexact where it could change this Pf."""
        found = []
        for name, entry in self._stated.items():
            columns = (
                entries.field_columns(name, entry) if isinstance(entry, RandomField) else [name]
            )
            mass = sum(self._random[c].inexact_mass for c in columns if c in self._random)
            if mass > _HARMLESS_SHARE * pf:
                found.append(
                    f"Beware: Pf may be off by up to {min(mass, 1):.0e}, beyond its interval, "
                    f"since scipy's numbers for {name!r} are inexact with that probability. Give "
                    f"the distribution exact tails (_sf and _isf, or _pdf), or choose another."
                )
        return tuple(found)

    def named(self, x: ArrayLike) -> dict[str, Any]:
        """One point by name. A field is a list, and an input of whole numbers an int."""
        return self._naming(x)

    @lazy
    def _naming(self) -> Naming:
        return Naming(self.names, self._stated)

    def scores(self, u: Array) -> Array:
        """Each random input's own normal score at the independent standard normals `u`."""
        return u if self._copula is None else self._copula.to_scores(u)

    def to_physical(self, u: ArrayLike) -> Array:
        """Independent standard normals, (K, dimension) or one point, to physical units."""
        labels = tuple(name or f"u{n + 1}" for n, name in enumerate(self.coordinates))
        labels = tuple(self._random) if len(labels) == len(self._random) else labels
        given = floats(by_label(u, labels, "u"), "u")
        z = np.clip(self.scores(_as_rows(given, "u", labels)), -_LARGEST_SCORE, _LARGEST_SCORE)
        scores, x = dict(zip(self._random, z.T, strict=True)), {}
        for name, entry in self._all.items():
            if not isinstance(entry, Conditional):
                x[name] = (
                    entry.from_score(scores[name])
                    if isinstance(entry, Marginal)
                    else np.full(len(z), float(entry))
                )
        for name in self._conditionals:
            x[name] = self._given_parents(name, lambda m, z: m.from_score(z), x, scores[name])
        table = np.column_stack([x[name] for name in self._all])
        return table if given.ndim == 2 else table[0]

    def to_standard(self, x: ArrayLike, *, nearest: bool = False) -> Array:
        """Physical points, (K, M) or one point, to independent standard normals.

        A DataFrame or a mapping is matched by label. A point that cannot occur is refused; with
        `nearest`, the nearest one that can is taken.
        """
        given = floats(by_label(x, self.names, "x"), "x")
        columns = dict(zip(self.names, _as_rows(given, "x", self.names).T, strict=True))
        scores = []
        for name, entry in self._all.items():
            score_of = functools.partial(
                entries.nearest_scores if nearest else entries.checked_scores, name=name
            )
            if isinstance(entry, Conditional):
                scores.append(self._given_parents(name, score_of, columns, columns[name]))
            elif isinstance(entry, Marginal):
                scores.append(score_of(entry, columns[name]))
            elif not nearest:
                entries.within((entry, entry), columns[name], name)
        u = z = np.column_stack(scores)
        if self._copula is not None:
            u = self._copula.to_independent(z)
        if isinstance(self._copula, GaussianCopula) and self.dimension < z.shape[1] and not nearest:
            for row, column in self._copula.strays(u, z)[:1]:
                name = list(self._random)[column]
                raise InputError(
                    f"{name!r} is {columns[name][row]:g} in row {row}, which its correlation with "
                    f"the other inputs does not allow."
                )
        return u if given.ndim == 2 else u[0]

    def _given_parents(
        self,
        name: str,
        method: Callable[[Marginal, Array], Array],
        x: Mapping[str, Array],
        own: Array,
    ) -> Array:
        conditional = self._conditionals[name]
        parents = np.column_stack([x[parent] for parent in conditional.given])
        try:
            return row_by_row(conditional, method, parents, own)
        except InputError as error:
            raise InputError(f"Input {name!r}: {error}") from error.__cause__

    def _parents(self, name: str) -> tuple[Array, Array]:
        """A weighted sample of the inputs on which `name` depends."""
        from scipy.stats import qmc

        unit = qmc.Halton(self.dimension, seed=0).random(_PARENT_SAMPLE)
        width = 1 + (_PARENT_WIDTH - 1) / math.sqrt(max(self.dimension - 1, 1))
        u = np.clip(width * special.ndtri(unit), -_TRIED_SCORE, _TRIED_SCORE)
        u[:, [i for i, own in enumerate(self.coordinates) if own == name]] = 0
        weights = np.exp(-(1 - width**-2) * (u**2).sum(axis=1) / 2)
        columns = [self.names.index(parent) for parent in self._conditionals[name].given]
        return self.to_physical(u)[:, columns], weights


def _as_rows(points: Array, label: str, names: tuple[str, ...]) -> Array:
    if points.ndim not in (1, 2) or points.shape[-1] != len(names):
        transposed = points.ndim == 2 and points.shape[0] == len(names)
        raise InputError(
            f"{label} must have one row for each point and {len(names)} columns "
            f"({textwrap.shorten(', '.join(names), 300)}), but has shape {points.shape}."
            + (" Is it transposed?" if transposed else "")
        )
    rows = np.atleast_2d(points)
    for row, column in np.argwhere(~np.isfinite(rows))[:1]:
        raise InputError(f"{label} has {rows[row, column]} for {names[column]!r} in row {row}.")
    return rows
