"""An input whose distribution depends on the values of others."""

import inspect
import numbers
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import special

from abpce_core._errors import InputError
from abpce_core._inputs.discrete import Discrete
from abpce_core._inputs.marginal import Marginal, to_tails
from abpce_core._inputs.scipy_marginal import from_scipy
from abpce_core._support import Array, lazy, real

_SCORES = np.linspace(-8, 8, 33)


class Conditional:
    """An input that depends on others: ``Conditional(lambda V: Lognormal(1 + 0.1 * V, 0.3))``.

    Parameters
    ----------
    function : function
        Its arguments name other inputs, and it returns any marginal.
    given : list of str, optional
        The names of those inputs, in the order of the arguments, if these are called otherwise.
    label : str, optional
        How tables describe it.
    """

    def __init__(
        self, function: Callable[..., Any], given: Sequence[str] | None = None, *, label: str = ""
    ) -> None:
        if not callable(function) or hasattr(function, "cdf") or isinstance(given, str):
            raise InputError("Conditional takes a function of other inputs, and a list of names.")
        self._function, self._by_name = function, set()
        if given is None:
            parameters = inspect.signature(function).parameters.values()
            named = [
                p
                for p in parameters
                if p.default is p.empty and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
            ]
            given, self._by_name = (
                [p.name for p in named],
                {p.name for p in named if p.kind is p.KEYWORD_ONLY},
            )
        self.given, self._label = tuple(given), label
        if not self.given:
            raise InputError("The function of a Conditional must name at least one other input.")

    def __repr__(self) -> str:
        return f"Conditional({self._label or 'on ' + ', '.join(self.given)})"

    def at(self, values: Sequence[float]) -> Marginal:
        """The distribution when the inputs `given` have these values."""
        named = dict(zip(self.given, values, strict=True))
        try:
            in_order = [value for name, value in named.items() if name not in self._by_name]
            found = self._function(*in_order, **{name: named[name] for name in self._by_name})
            if isinstance(found, numbers.Real):
                return Discrete([real(found, "its value")])
            return found if isinstance(found, Marginal) else from_scipy(found)
        except (ArithmeticError, LookupError, TypeError, ValueError) as error:
            where = ", ".join(f"{name} = {value:g}" for name, value in named.items())
            raise InputError(f"at {where}: {error}") from error


def row_by_row(
    conditional: Conditional, method: Callable[[Marginal, Array], Array], parents: Array, own: Array
) -> Array:
    """`method` of each row's distribution, at that row of `own`."""
    distinct, group = np.unique(parents, axis=0, return_inverse=True)
    order, found = np.argsort(group.ravel(), kind="stable"), np.empty(len(own))
    groups = np.split(order, np.cumsum(np.bincount(group.ravel()))[:-1])
    for values, rows in zip(distinct.tolist(), groups, strict=False):
        found[rows] = method(conditional.at(values), own[rows])
    return found


def in_order(entries: Mapping[str, object]) -> list[str]:
    """The conditional inputs, each after those that it depends on."""
    from graphlib import CycleError, TopologicalSorter

    graph = {name: entry.given for name, entry in entries.items() if isinstance(entry, Conditional)}
    for name, parents in graph.items():
        for parent in (parent for parent in parents if parent not in entries):
            raise InputError(f"Input {name!r}: {InputError.unknown('input', parent, entries)}")
    try:
        return [name for name in TopologicalSorter(graph).static_order() if name in graph]
    except CycleError as error:
        raise InputError(
            f"Inputs depend on each other in a cycle: {' -> '.join(error.args[1])}."
        ) from None


class Overall(Marginal):
    """A conditional input on its own, as a table. It serves ranges and summaries, never Pf."""

    def __init__(
        self, conditional: Conditional, parents: Callable[[], tuple[Array, Array]]
    ) -> None:
        """`parents` gives a sample of their values, with weights."""
        self._conditional, self._parents = conditional, parents

    def __repr__(self) -> str:
        return repr(self._conditional)

    @lazy
    def _table(self) -> tuple[Array, Array]:
        values, weights = self._parents()
        marginals, kept = [], []
        for row, point in enumerate(values.tolist()):
            try:
                marginals.append(self._conditional.at(point))
                kept.append(row)
            except InputError:
                continue  # far out, and refused if a study ever gets there
        quantiles = np.sort(np.concatenate([m.from_score(_SCORES) for m in marginals]))
        x = np.unique(quantiles[np.linspace(0, len(quantiles) - 1, 800).astype(int)])
        z, shares = (
            np.array([_scores_up_to(m, x) for m in marginals]),
            weights[kept] / weights[kept].sum(),
        )
        scores = np.clip(to_tails(shares @ special.ndtr(z), shares @ special.ndtr(-z)), -37, 37)
        return np.maximum.accumulate(scores), x

    def from_score(self, z: Array) -> Array:
        return np.asarray(np.interp(z, *self._table))

    def to_score(self, x: Array) -> Array:
        return np.asarray(np.interp(x, *self._table[::-1]))


def _scores_up_to(marginal: Marginal, x: Array) -> Array:
    atoms = marginal.atoms
    if atoms is not None and atoms.are_all:
        return np.append(-np.inf, atoms.upper)[np.searchsorted(atoms.values, x, side="right")]
    with np.errstate(all="ignore"):
        return marginal.to_score(np.clip(x, *marginal.support))
