"""The designs, and the space of model inputs that designs and randomness span together.

Inside this package a design is a point of the unit cube. The values of a `Choice` lie evenly along
its edge, and a point between two stands for the nearer.
"""

import functools
import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.stats import qmc

from abpce_core import Array, InputError, Inputs, Lognormal, Normal
from abpce_inputs import RandomField
from abpce_rbdo._choice import Choice, NearListed, listed_numbers

Design = dict[str, Any]
Bounds = Mapping[str, tuple[float, float] | Choice]
SideConstraint = Callable[[Design], ArrayLike]

_SURVEY = 128  # these decide the span, by which a store knows its problem
_FINE_SURVEY = 512
_ALL_CORNERS = 7  # design variables, up to which every corner of the bounds is surveyed
_REMEMBERED = 2000  # designs whose inputs are kept, since a search among lists returns to them
ARM = 1.5  # standard deviations


def star(dimension: int) -> Array:
    """The origin, then a point along each axis, then their opposites."""
    return ARM * np.vstack([np.zeros(dimension), np.eye(dimension), -np.eye(dimension)])


def targets_of(beta: ArrayLike | None, pf: ArrayLike | None) -> Array:
    if (beta is None) == (pf is None):
        raise InputError("Give the target as either beta or pf.")
    try:
        targets = np.array(beta if pf is None else -special.ndtri(pf), dtype=np.float64, ndmin=1)
    except (TypeError, ValueError):
        targets = np.array([np.nan])
    if targets.ndim != 1 or not len(targets) or not ((targets >= 0) & (targets <= 7)).all():
        raise InputError(
            f"A target must be a beta from 0 to 7, or the Pf of one, not "
            f"{beta if pf is None else pf!r}."
        )
    return targets


class Space:
    """
    Attributes
    ----------
    span : Inputs
        Independent marginals that cover the inputs of all designs. Surrogates live here.
    limits : array (2, M)
        The range of each input, outside which the model is never run.
    moving : array of bool (M,)
        The inputs that change with the design.
    scatter : array (M,)
        Each input's usual standard deviation at one design.
    survey : array (n, number of design variables)
        Designs spread over the bounds, those that keep the side constraints if any do.
    """

    def __init__(
        self,
        inputs: Callable[[Design], Inputs],
        bounds: Bounds,
        constraints: Sequence[SideConstraint],
        targets: Array,
    ) -> None:
        if not callable(inputs):
            raise InputError("inputs must be a function that gives the Inputs of a design.")
        self._inputs, self.constraints, self.targets = inputs, constraints, targets
        self.lower, self.upper = _checked_bounds(bounds)
        self.names, count = tuple(bounds), len(bounds)
        self.choices = {
            n: each for n, each in enumerate(bounds.values()) if isinstance(each, Choice)
        }
        self.is_listed = np.isin(np.arange(count), list(self.choices))
        self._known: dict[bytes, Inputs] = {}
        spread = qmc.Sobol(count, seed=0).random(_SURVEY)
        if count <= _ALL_CORNERS:
            corners = np.array(list(itertools.product((0.0, 1.0), repeat=count)))
        else:
            corners = np.vstack([spread.round(), np.zeros(count), np.ones(count)])
        reach = max(6.0, float(np.ceil(targets.max() + 2.5)))
        scores = np.array([-reach, -1, 0, 1, reach])
        self._layout: tuple[object, ...] | None = None
        models = [
            self.inputs_at(design)
            for design in np.vstack([spread, corners, *self.one_changed(spread[0])])
        ]
        quantiles = np.array([_quantiles(model, scores) for model in models])
        self.limits = np.array([quantiles[:, 0].min(axis=0), quantiles[:, -1].max(axis=0)])
        self.span = _span(models, quantiles, listed_numbers(self.choices.values()))
        self.moving = np.ptp(quantiles, axis=0).any(axis=0)
        self.scatter = np.median(quantiles[:, 3] - quantiles[:, 1], axis=0) / 2
        self.survey = self._allowed(spread)

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """The `limits` by name."""
        return dict(zip(self.span.names, zip(*self.limits.tolist(), strict=True), strict=True))

    def snapped(self, designs: Array) -> Array:
        """With each choice on one of its values."""
        steps = self.upper - self.lower
        return np.where(self.is_listed, (designs * steps).round() / steps, designs)

    def one_changed(self, design: Array) -> list[Array]:
        """For each choice, this design with each of its values."""
        found = [np.tile(design, (len(choice.values), 1)) for choice in self.choices.values()]
        for column, designs in zip(self.choices, found, strict=True):
            designs[:, column] = np.linspace(0, 1, len(designs))
        return found

    def unit_of(self, design: Design) -> Array:
        values = [design[name] for name in self.names]
        for column, choice in self.choices.items():
            if values[column] not in choice.values:
                raise InputError(f"{values[column]!r} is no value of {self.names[column]!r}.")
            values[column] = choice.values.index(values[column])
        return (np.array(values) - self.lower) / (self.upper - self.lower)

    def _allowed(self, designs: Array) -> Array:
        designs = self.snapped(designs)
        allowed = np.array([self.slack(design).min(initial=0) >= 0 for design in designs])
        return designs[allowed] if allowed.any() else designs

    @functools.cached_property
    def stars(self) -> tuple[Array, Array]:
        """A finer survey, and at each of its designs the physical points of `star`."""
        designs = self._allowed(qmc.Sobol(len(self.names), seed=0).random(_FINE_SURVEY))
        models = (self.inputs_at(design) for design in designs)
        return designs, np.array([model.to_physical(star(model.dimension)) for model in models])

    def median_at(self, unit: Array) -> Array:
        model = self.inputs_at(unit)
        return model.to_physical(np.zeros(model.dimension))

    def design(self, unit: Array) -> Design:
        values = np.clip(self.lower + unit * (self.upper - self.lower), self.lower, self.upper)
        named = dict(zip(self.names, values.tolist(), strict=True))
        return named | {self.names[n]: c.values[round(values[n])] for n, c in self.choices.items()}

    def inputs_at(self, unit: Array) -> Inputs:
        if not self.choices:
            return self._made_inputs(unit)
        if len(self._known) > _REMEMBERED:
            self._known = {}
        known, key = self._known, self.snapped(unit).tobytes()
        return known.get(key) or known.setdefault(key, self._made_inputs(unit))

    def _made_inputs(self, unit: Array) -> Inputs:
        design = self.design(unit)
        try:
            model = self._inputs(design)
        except InputError as error:
            raise InputError(f"At the design {design}: {error}") from None
        if not isinstance(model, Inputs):
            raise InputError(f"inputs(d) must give an Inputs object, not {model!r}.")
        self._layout = self._layout or (model.names, tuple(model.marginals))
        if self._layout != (model.names, tuple(model.marginals)):
            raise InputError(f"inputs(d) has other names, or other constants, at {design}.")
        return model

    def slack(self, unit: Array) -> Array:
        """The side constraints' values, all at least 0 where they hold."""
        values = [np.ravel(constraint(self.design(unit))) for constraint in self.constraints]
        if any(part.dtype.kind not in "fiu" or np.isnan(part).any() for part in values):
            raise InputError("A side constraint must give numbers, at least 0 where it holds.")
        return np.concatenate([np.empty(0), *values])

    def within_limits(self, x: Array) -> Array:
        """Points of the span, in its standard normal space, just inside the stated range."""
        margin = 1e-9 * np.ptp(self.limits, axis=0)
        inside = np.clip(x, self.limits[0] + margin, self.limits[1] - margin)
        return self.span.to_standard(inside, nearest=True)


def _checked_bounds(bounds: Any) -> tuple[Array, Array]:
    if not isinstance(bounds, Mapping) or not bounds:
        raise InputError(f"bounds must map design variables to (lower, upper), not {bounds!r}.")
    bounds = {n: (0, len(b.values) - 1) if isinstance(b, Choice) else b for n, b in bounds.items()}
    for name, pair in bounds.items():
        ends = np.asarray(pair)
        if ends.shape != (2,) or ends.dtype.kind not in "fiu" or not 0 < ends[1] - ends[0] < np.inf:
            raise InputError(
                f"The bounds of {name!r} must be finite and rising, not {pair!r}. "
                "For a list of values, use Choice."
            )
    lower, upper = np.array(list(bounds.values()), dtype=np.float64).T
    return lower, upper


def _quantiles(model: Inputs, scores: Array) -> Array:
    """Each input on its own at the normal scores, shape (scores, M)."""
    table = np.tile(model.to_physical(np.zeros(model.dimension)), (len(scores), 1))
    for name, marginal in model.marginals.items():
        table[:, model.names.index(name)] = marginal.from_score(scores)
    return table


def _span(models: Sequence[Inputs], quantiles: Array, listed: Array) -> Inputs:
    """Each input's marginal over all designs, from `quantiles` (designs, scores, M).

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
        body = own[:_SURVEY, 1:-1] if np.ptp(own[:_SURVEY]) else own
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
    return tuple(atoms.values.tolist()) if atoms else repr(model.stated[name])
