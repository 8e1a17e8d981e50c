"""The input model: the only part that knows physical units."""

import functools
import graphlib
import textwrap
from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from abpce_core._errors import InputError
from abpce_core._inputs.compound import CompoundInput
from abpce_core._inputs.copula import GaussianCopula, Group, RosenblattCopula, groups_of
from abpce_core._inputs.correlation import (
    Correlation,
    copula_correlation,
    correlation_matrix,
    pairs_of,
)
from abpce_core._inputs.entries import Columns, by_name, entry_of, is_whole
from abpce_core._inputs.marginal import Marginal
from abpce_core._inputs.told_values import check_within, scores_of
from abpce_core._support import Array, by_label, floats, lazy

MAX_INPUTS = 1000
_LARGEST_SCORE = 37.0  # tail probabilities underflow beyond this
_NAMES_IN_REPR = 25  # a screenful
_TRIED_SCORE = 4.0  # a distribution that depends on others must hold this far out along every axis
_OFF_THE_SPAN = 0.25  # in scores; a point further from what the correlation allows is refused
_HARMLESS_SHARE = 0.01  # of Pf, which no interval resolves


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
    copula : optional
        Any other dependence of the random inputs: an object with `rosenblatt` and
        `inverse_rosenblatt` on (n, D) uniforms, such as pyvinecopulib's `Vinecop`.

    Attributes
    ----------
    names : tuple of str
        The columns of `x`. A field has one for each point.
    columns : dict
        For each input its place among those, or a list of places.
    parents : dict
        The columns on which an input's distribution depends, for each input that has any, in the
        order in which they can be drawn.
    dimension : int
        The number of independent standard normals, which are the columns of `u`.
    named : function
        Gives one point by name. A field is a list, and an input of whole numbers an int.

    Examples
    --------
    >>> from abpce import Gumbel, Inputs, Lognormal
    >>> inputs = Inputs({"R": Lognormal(300, 30), "S": Gumbel(150, 25), "L": 6}, {("R", "S"): 0.3})
    >>> inputs.names, inputs.dimension
    (('R', 'S', 'L'), 2)
    """

    def __init__(
        self,
        marginals: Mapping[str, object],
        correlation: Correlation | None = None,
        *,
        pearson: bool = False,
        spearman: bool = False,
        copula: object = None,
    ) -> None:
        if not isinstance(marginals, Mapping):
            raise InputError(f"Inputs takes a mapping of names to marginals, not {marginals!r}.")
        if len(marginals) > MAX_INPUTS:
            raise InputError(f"There are {len(marginals)} inputs; the limit is {MAX_INPUTS}.")
        if (pearson, spearman) not in ((False, False), (True, False), (False, True)):
            raise InputError("pearson and spearman are true or false, and not both true.")
        self._stated: dict[str, Any] = {n: entry_of(n, given) for n, given in marginals.items()}
        compounds = self._set_columns()
        # It keeps no distribution, so it can be pickled for a worker whatever the inputs hold.
        whole = [name for name, entry in self._stated.items() if is_whole(entry)]
        self.named = functools.partial(by_name, self.columns, whole)
        self.parents = _in_order(self._stated, self.names)
        plain = {name: m for name, m in self._stated.items() if isinstance(m, Marginal)}
        self._plain, given = list(plain), {} if correlation is None else correlation
        stated = correlation_matrix(given, list(marginals), self._plain)
        self._as_given = stated, pearson, spearman
        self._correlation = copula_correlation(stated, plain, pearson, spearman)
        self._copula: GaussianCopula | RosenblattCopula | None = None
        self.copula, self.dimension = copula, len(self._random)
        if copula is not None:
            if correlation is not None or pearson or spearman or compounds:
                raise InputError(
                    "Give either copula, or correlation (with pearson or spearman), fields and "
                    "conditionals."
                )
            self._copula = RosenblattCopula(copula, self.dimension)
        elif correlation is not None or compounds:
            groups = groups_of(self._correlation, self._plain) + compounds
            self._copula = GaussianCopula(self._random, groups)
            self.dimension = self._copula.factor.shape[1]
        if self.dimension > MAX_INPUTS:
            raise InputError(
                f"The inputs vary in {self.dimension} directions; the limit is {MAX_INPUTS}."
            )
        if self.parents:
            axes = _TRIED_SCORE * np.eye(self.dimension)
            self.to_physical(np.vstack([0 * axes[0], axes, -axes]))

    def _set_columns(self) -> list[Group]:
        """Gives the columns of each compound input, with its factor."""
        self._all: dict[str, Any] = {}
        self.columns: Columns = {}
        compounds = []
        for name, entry in self._stated.items():
            own, first = {name: entry}, len(self._all)
            if isinstance(entry, CompoundInput):
                own = entry.columns(name, self)
                compounds.append((list(own), entry.factor))
            for column in own.keys() & self._all.keys():
                raise InputError(f"{column!r} names an input, and also a point of a field.")
            self._all |= own
            self.columns[name] = first if name in own else list(range(first, len(self._all)))
        self.names = tuple(self._all)
        self._random = {name: m for name, m in self._all.items() if isinstance(m, Marginal)}
        if not self._random:
            raise InputError("At least one input must be random.")
        return compounds

    def replacing(self, changes: Mapping[str, object]) -> "Inputs":
        """A copy with other distributions for some inputs, and the same dependence.

        Parameters
        ----------
        changes : mapping
            A distribution or a number, by name. An input that becomes a number loses its
            correlations.

        Returns
        -------
        Inputs
        """
        for name in changes.keys() - self._stated.keys():
            raise InputError.unknown("input", name, self._stated)
        stated, pearson, spearman = self._as_given
        known = {name for name, entry in changes.items() if isinstance(entry, int | float)}
        pairs = {p: r for p, r in pairs_of(stated, self._plain).items() if known.isdisjoint(p)}
        return Inputs(
            {**self._stated, **changes},
            pairs or None,
            pearson=pearson,
            spearman=spearman,
            copula=self.copula,
        )

    def __repr__(self) -> str:
        shown = [f"{name!r}: {entry!r}" for name, entry in self._stated.items()][:_NAMES_IN_REPR]
        if unshown := len(self._stated) - len(shown):
            shown.append(f"... {unshown} more")
        pairs = {pair: round(r, 4) for pair, r in pairs_of(self._correlation, self._plain).items()}
        dependence = f", correlation={pairs}" if pairs else ""
        if len(pairs) > _NAMES_IN_REPR:
            dependence = f", correlation=<{len(pairs)} pairs>"
        if self.copula is not None:
            dependence = f", copula=<{type(self.copula).__name__}>"
        return f"Inputs({{{', '.join(shown)}}}{dependence})"

    @property
    def stated(self) -> Mapping[str, Any]:
        """The inputs as they were given: marginals, compound inputs and constants."""
        return MappingProxyType(self._stated)

    @property
    def marginals(self) -> Mapping[str, Marginal]:
        """Each random column of `x` on its own. That of an input with `parents` is approximate."""
        return MappingProxyType(self._random)

    @property
    def correlation(self) -> Array:
        """The Gaussian copula's correlation matrix over the random inputs."""
        if self.copula is not None:
            raise InputError("These inputs have a copula of their own, and no correlation matrix.")
        if len(self._plain) == len(self._random):
            return self._correlation.copy()
        rows = self.scores(np.eye(self.dimension))
        return rows.T @ rows

    @lazy
    def coordinates(self) -> tuple[str | None, ...]:
        """For each column of `u`, the input that it alone decides, if it decides no other."""
        if self.copula is not None:
            return (None,) * self.dimension
        names, moves = list(self._random), self.scores(np.eye(self.dimension)) != 0
        rows = moves.argmax(axis=1)
        alone = (moves.sum(axis=1) == 1) & (moves.sum(axis=0)[rows] == 1)
        return tuple(names[row] if alone[column] else None for column, row in enumerate(rows))

    @property
    def independent(self) -> tuple[bool, ...]:
        """For each random input, whether it is independent of all the others."""
        free = set(self.coordinates).difference(self.parents, *self.parents.values())
        return tuple(name in free for name in self._random)

    @property
    def remarks(self) -> tuple[str, ...]:
        """What the reader of a result should know of these inputs."""
        found = [
            f"Input {name!r}: {entry.remark}"
            for name, entry in self._stated.items()
            if getattr(entry, "remark", "")
        ]
        if self.copula is not None:
            found.append("A vine copula can be 10 % off from 4.5 standard deviations outwards.")
        return tuple(found)

    def doubts(self, pf: float) -> tuple[str, ...]:
        """A sentence for each input that is inexact where it could change this Pf."""
        masses = np.array([getattr(entry, "inexact_mass", 0) for entry in self._all.values()])
        return tuple(
            f"Beware: Pf may be off by up to {min(mass, 1):.0e}, which widens its interval, "
            f"since scipy's numbers for {name!r} are inexact with that probability. Give "
            f"the distribution exact tails (_sf and _isf, or _pdf), or choose another."
            for name, own in self.columns.items()
            if (mass := masses[own].sum()) > _HARMLESS_SHARE * pf
        )

    def scores(self, u: Array) -> Array:
        """Each random input's own normal score at the independent standard normals `u`."""
        return self._copula.to_scores(u) if self._copula else u

    def to_physical(self, u: ArrayLike) -> Array:
        """Map standard normal points to physical units.

        Parameters
        ----------
        u : array (K, dimension), or one point

        Returns
        -------
        array (K, M), or one point
            Its columns are `names`.
        """
        labels = list(self._random)
        if self.dimension < len(labels):
            labels = [name or f"u{n}" for n, name in enumerate(self.coordinates, 1)]
        given = _points(u, labels, "u")
        z = np.clip(self.scores(np.atleast_2d(given)), -_LARGEST_SCORE, _LARGEST_SCORE)
        scores, x = dict(zip(self._random, z.T, strict=True)), {}
        for name, entry in self._all.items():
            if name not in scores:
                x[name] = np.full(len(z), float(entry))
            elif name not in self.parents:
                x[name] = entry.from_score(scores[name])
        for name in self.parents:
            x[name] = self._given_parents(name, lambda m, z: m.from_score(z), x, scores[name])
        table = np.column_stack([x[name] for name in self.names])
        return table if given.ndim == 2 else table[0]

    def table(self, x: ArrayLike) -> Array:
        """Points as an array whose columns are `names`. A DataFrame or mapping goes by label."""
        return _points(x, self.names, "x")

    def to_standard(self, x: ArrayLike, *, nearest: bool = False) -> Array:
        """Map points in physical units to standard normal space.

        Parameters
        ----------
        x : array (K, M), one point, mapping or DataFrame
            A mapping or a DataFrame is matched by label.
        nearest : bool
            Replace a point that cannot occur by the nearest one that can. Otherwise it is
            refused.

        Returns
        -------
        array (K, dimension), or one point
        """
        given = self.table(x)
        columns, scores = dict(zip(self.names, np.atleast_2d(given).T, strict=True)), []
        for name, entry in self._all.items():
            score_of = functools.partial(scores_of, name=name, nearest=nearest)
            if name in self.parents:
                scores.append(self._given_parents(name, score_of, columns, columns[name]))
            elif name in self._random:
                scores.append(score_of(entry, columns[name]))
            elif not nearest:
                check_within(entry, entry, columns[name], name)
        z = np.column_stack(scores)
        u = self._copula.to_independent(z) if self._copula else z
        if self.dimension < len(scores) and not nearest:
            for row, column in np.argwhere(abs(self.scores(u) - z) > _OFF_THE_SPAN):
                name = list(self._random)[column]
                raise InputError(
                    f"{name!r} is {columns[name][row]:g} in row {row}, which its correlation with "
                    f"the other inputs does not allow."
                )
        return u if given.ndim == 2 else u[0]

    def _given_parents(
        self, name: str, method: Callable[[Marginal, Array], Array], x: dict[str, Array], own: Array
    ) -> Array:
        """`method` of each row's distribution, at that row of `own`."""
        rows_of: dict[tuple[float, ...], list[int]] = {}
        parents = (x[parent].tolist() for parent in self.parents[name])
        for row, values in enumerate(zip(*parents, strict=True)):
            rows_of.setdefault(values, []).append(row)
        found = np.empty(len(own))
        try:
            for values, rows in rows_of.items():
                found[rows] = method(self._stated[name].at(values), own[rows])
        except InputError as error:
            raise InputError(f"Input {name!r}: {error}") from error.__cause__
        return found


def _in_order(stated: Mapping[str, Any], columns: Sequence[str]) -> dict[str, tuple[str, ...]]:
    """The parents of each input that has any, each input after its own."""
    graph = {name: entry.given for name, entry in stated.items() if getattr(entry, "given", ())}
    for name, parents in graph.items():
        for parent in sorted(set(parents) - set(columns)):
            raise InputError(f"Input {name!r}: {InputError.unknown('input', parent, columns)}")
    try:
        order = graphlib.TopologicalSorter(graph).static_order()
        return {name: graph[name] for name in order if name in graph}
    except graphlib.CycleError as error:
        raise InputError(
            f"Inputs depend on each other in a cycle: {' -> '.join(error.args[1])}."
        ) from None


def _points(table: ArrayLike, names: Sequence[str], label: str) -> Array:
    """One point or rows of them, with a finite value for each of the names."""
    points = floats(by_label(table, names, label), label)
    if points.ndim not in (1, 2) or points.shape[-1] != len(names):
        hint = " Is it transposed?" if points.shape[:-1] == (len(names),) else ""
        raise InputError(
            f"{label} must have one row for each point and {len(names)} columns "
            f"({textwrap.shorten(', '.join(names), 300)}), but has shape {points.shape}.{hint}"
        )
    rows = np.atleast_2d(points)
    for row, column in np.argwhere(~np.isfinite(rows)):
        raise InputError(f"{label} has {rows[row, column]} for {names[column]!r} in row {row}.")
    return points
