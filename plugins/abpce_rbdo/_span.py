"""Independent marginals that cover the inputs of all designs. A store knows its problem by them."""

from collections.abc import Sequence

import numpy as np

from abpce_core import Array, InputError, Inputs, Lognormal, Normal
from abpce_inputs import RandomField

SPREAD_DESIGNS = 128  # which come first, and give each marginal its moments
_ROUNDING = 1e-7  # of an input's spread, within which a value is the listed one


class NearListed(Normal):
    """The span of a constant that may be chosen from a list, whose values come back exactly."""

    _listed: Array
    is_run_at_whole_numbers: bool  # so that a count reaches the model as an int

    def __init__(self, mean: float, std: float, listed: Array, is_whole: bool) -> None:
        super().__init__(mean, std)
        vars(self).update(_listed=listed, is_run_at_whole_numbers=is_whole)  # a Normal is frozen

    def from_score(self, z: Array) -> Array:
        x = super().from_score(z)
        nearest = self._listed[np.searchsorted((self._listed[1:] + self._listed[:-1]) / 2, x)]
        return np.where(np.abs(x - nearest) < _ROUNDING * self.std, nearest, x)


def median_of(inputs: Inputs) -> Array:
    return inputs.to_physical(np.zeros(inputs.dimension))


def quantiles_of(inputs: Inputs, scores: Array) -> Array:
    """Each input on its own at the normal scores, shape (scores, M)."""
    table = np.tile(median_of(inputs), (len(scores), 1))
    for name, marginal in inputs.marginals.items():
        table[:, inputs.names.index(name)] = marginal.from_score(scores)
    return table


def span_of(models: Sequence[Inputs], quantiles: Array, listed: Array) -> Inputs:
    """From the inputs of many designs, and their `quantiles` (designs, scores, M).

    A field or an input with atoms enters as it is, so that its values stay possible.
    """
    first, span = models[0], dict[str, object]()
    for name, entry in first.stated.items():
        is_field = isinstance(entry, RandomField)
        column = first.names.index(f"{name}[0]" if is_field else name)
        marginal, own = first.marginals.get(first.names[column]), quantiles[:, :, column]
        varies = np.ptp(own, axis=0).any()
        is_fixed = is_field or getattr(marginal, "atoms", None)
        if is_fixed and (varies or len({_fixed_part(model, name) for model in models}) > 1):
            raise InputError(
                f"Input {name!r} is a field or has atoms, so it must be the same for all designs. "
                f"Give the design variable to the model as an input of its own."
            )
        if not varies:
            span[name] = entry if is_field else marginal or float(own[0, 0])
            continue
        body = own[:SPREAD_DESIGNS, 1:-1] if np.ptp(own[:SPREAD_DESIGNS]) else own
        mean, std = float(body.mean()), float(body.std())
        is_lognormal = isinstance(marginal, Lognormal) and own.min() > 0
        span[name] = Lognormal(mean, std) if is_lognormal else Normal(mean, std)
        if marginal is None and len(listed):
            is_whole = all(isinstance(model.stated[name], int) for model in models)
            span[name] = NearListed(mean, std, listed, is_whole)
    return Inputs(span)


def _fixed_part(model: Inputs, name: str) -> object:
    """What no design may change of a field, or of an input with atoms."""
    atoms = getattr(model.marginals.get(name), "atoms", None)
    return tuple(atoms.values) if atoms else repr(model.stated[name])
