"""An input whose distribution depends on the values of others."""

import functools
import inspect
import math
import numbers
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import special

from abpce_core import Array, InputError, Inputs, Marginal, as_marginal
from abpce_core.distributions import CompoundInput, real, to_tails
from abpce_inputs._discrete import Discrete
from abpce_inputs._scipy import from_scipy

_SCORES = np.linspace(-8, 8, 33)  # at which each distribution adds its values to the overall table
_ENTRIES = 800  # of that table
_LARGEST_SCORE = 37  # tail probabilities underflow beyond this
_SAMPLE, _WIDTH, _REACH = 500, 1.6, 4.0  # of the parents; wider than they are, to reach their tails


class Conditional(CompoundInput):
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
        self._function, self._label, self._by_name = function, label, set()
        if given is None:
            named = [
                p
                for p in inspect.signature(function).parameters.values()
                if p.default is p.empty and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
            ]
            given = [p.name for p in named]
            self._by_name = {p.name for p in named if p.kind is p.KEYWORD_ONLY}
        self.given = tuple(given)
        if not self.given:
            raise InputError("The function of a Conditional must name at least one other input.")

    def __repr__(self) -> str:
        return f"Conditional({self._label or 'on ' + ', '.join(self.given)})"

    def columns(self, name: str, inputs: Inputs) -> dict[str, Marginal]:
        return {name: _Overall(self, name, inputs)}

    def at(self, values: Sequence[float]) -> Marginal:
        named = dict(zip(self.given, values, strict=True))
        try:
            in_order = [value for name, value in named.items() if name not in self._by_name]
            found = self._function(*in_order, **{name: named[name] for name in self._by_name})
            if isinstance(found, numbers.Real):
                return Discrete([real(found, "its value")])
            if isinstance(found, Marginal):
                return found
            return from_scipy(found, checked=False) or as_marginal(found)
        except (ArithmeticError, LookupError, TypeError, ValueError) as error:
            where = ", ".join(f"{name} = {value:g}" for name, value in named.items())
            raise InputError(f"at {where}: {error}") from error


class _Overall(Marginal):
    """A conditional input on its own, as a table. It serves ranges and summaries, never Pf."""

    def __init__(self, conditional: Conditional, name: str, inputs: Inputs) -> None:
        self._conditional, self._name, self._inputs = conditional, name, inputs

    def __repr__(self) -> str:
        return repr(self._conditional)

    def _sample(self) -> tuple[list[Marginal], Array]:
        """Its distributions at a sample of the parents, with their weights."""
        from scipy.stats import qmc

        inputs = self._inputs
        unit = qmc.Halton(inputs.dimension, seed=0).random(_SAMPLE)
        width = 1 + (_WIDTH - 1) / math.sqrt(max(inputs.dimension - 1, 1))
        u = np.clip(width * special.ndtri(unit), -_REACH, _REACH)
        u[:, inputs.coordinates.index(self._name)] = 0
        weights = np.exp(-(1 - width**-2) * (u**2).sum(axis=1) / 2)
        columns = [inputs.names.index(parent) for parent in self._conditional.given]
        parents = inputs.to_physical(u)[:, columns].tolist()
        return [*map(self._conditional.at, parents)], weights / weights.sum()

    @functools.cached_property
    def _table(self) -> tuple[Array, Array]:
        marginals, shares = self._sample()
        quantiles = np.sort(np.concatenate([m.from_score(_SCORES) for m in marginals]))
        x = np.unique(quantiles[np.linspace(0, len(quantiles) - 1, _ENTRIES).astype(int)])
        z = np.array([_scores_up_to(m, x) for m in marginals])
        scores = to_tails(shares @ special.ndtr(z), shares @ special.ndtr(-z))
        return np.maximum.accumulate(np.clip(scores, -_LARGEST_SCORE, _LARGEST_SCORE)), x

    def from_score(self, z: Array) -> Array:
        return np.interp(z, *self._table)

    def to_score(self, x: Array) -> Array:
        return np.interp(x, *self._table[::-1])


def _scores_up_to(marginal: Marginal, x: Array) -> Array:
    atoms = marginal.atoms
    if atoms and atoms.are_all:
        return np.append(-np.inf, atoms.upper)[np.searchsorted(atoms.values, x, side="right")]
    with np.errstate(all="ignore"):
        return marginal.to_score(np.clip(x, *marginal.support))
