"""The designs, with the user's cheap functions of them: inputs, cost and side constraints.

Inside this package a design is a point of the unit cube. The values of a `Choice` lie evenly along
its edge, and a point between two stands for the nearer.
"""

import functools
import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special
from scipy.stats import qmc

from abpce_core import Array, InputError, Inputs, lazy, nearest_distance
from abpce_rbdo._choice import Choice, numbers_of
from abpce_rbdo._span import SPREAD_DESIGNS, median_of, quantiles_of, span_of

Design = dict[str, Any]
Bounds = Mapping[str, tuple[float, float] | Choice]
SideConstraint = Callable[[Design], ArrayLike]
Mask = NDArray[np.bool_]

_SURVEY = 512
_ALL_CORNERS = 7  # design variables, up to which every corner of the bounds enters the span
_REMEMBERED = 2000  # designs whose inputs are kept, since a search among lists returns to them
_SAME_POINT = 1e-5  # in the span, where one design's scatter can be a speck
ARM = 1.5  # standard deviations


def star(inputs: Inputs) -> Array:
    """Physical points: the median, then one along each standard axis, then their opposites."""
    axes = ARM * np.eye(inputs.dimension)
    return np.vstack([median_of(inputs), inputs.to_physical(np.vstack([axes, -axes]))])


def slopes_of(function: Callable[[Array], Array], design: Array, sizes: Any = 1e-7) -> Array:
    """By one-sided steps towards the middle, shape (..., design variables).

    The function takes rows of designs, and gives a row or a number for each.
    """
    steps = np.where(design > 0.5, -sizes, sizes)
    values = function(np.vstack([design, design + np.diag(steps)]))
    return (values[1:] - values[0]).T / steps


def targets_of(beta: ArrayLike | None, pf: ArrayLike | None) -> Array:
    if (beta is None) == (pf is None):
        raise InputError("Give the target as either beta or pf.")
    try:
        targets = np.array(beta if pf is None else -special.ndtri(pf), dtype=float, ndmin=1)
    except (TypeError, ValueError):
        targets = np.empty(0)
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
    dimension : int
        Of the standard normal space of one design.
    limits : array (2, M)
        The range of each input, outside which the model is never run.
    moving : array of bool (M,)
        The inputs that change with the design.
    deviations : array
        The standard deviation of each of those in the span.
    scatter : array (M,)
        Each input's usual standard deviation at one design.
    survey : array (n, design variables)
        Designs spread over the bounds, those that keep the side constraints if any do.
    """

    def __init__(
        self,
        inputs: Callable[[Design], Inputs],
        bounds: Bounds,
        targets: Array,
        constraints: Sequence[SideConstraint] = (),
        cost: Any = None,
    ) -> None:
        if not callable(inputs):
            raise InputError("inputs must be a function that gives the Inputs of a design.")
        if not isinstance(bounds, Mapping) or not bounds:
            raise InputError(f"bounds must map design variables to (lower, upper), not {bounds!r}.")
        self._inputs, self._constraints, self._cost = inputs, constraints, cost
        self.targets, self.names, count = targets, tuple(bounds), len(bounds)
        self.choices = {name: each for name, each in bounds.items() if isinstance(each, Choice)}
        self.is_listed = np.array([name in self.choices for name in bounds])
        ends = {name: _ends(name, each) for name, each in bounds.items()}
        self.bounds = ends | self.choices
        self.lower, self.upper = np.transpose([*ends.values()])
        self.widths = self.upper - self.lower
        self._layout: object = None

        designs = qmc.Sobol(count, seed=0).random(_SURVEY)
        spread = designs[:SPREAD_DESIGNS]
        if count <= _ALL_CORNERS:
            corners = [*itertools.product((0, 1), repeat=count)]
        else:
            corners = [*spread.round(), (0,) * count, (1,) * count]
        models = [*map(self.inputs_at, np.vstack([spread, corners, self.one_changed(spread[0])]))]
        reach = max(6, np.ceil(targets.max() + 2.5))
        scores = np.array([-reach, -1, 0, 1, reach])
        quantiles = np.array([quantiles_of(model, scores) for model in models])
        listed = [float(x) for choice in self.choices.values() for x in numbers_of(choice)]
        self.span = span_of(models, quantiles, np.unique(listed))
        self.dimension = models[0].dimension
        self.limits = np.array([quantiles[:, 0].min(axis=0), quantiles[:, -1].max(axis=0)])
        self.ranges = dict(zip(self.span.names, map(tuple, self.limits.T.tolist()), strict=True))
        self.moving = np.ptp(quantiles, axis=0).any(axis=0)
        moving = itertools.compress(self.span.names, self.moving)
        self.deviations = np.array([self.span.stated[name].std for name in moving])
        self.scatter = np.median(quantiles[:, 3] - quantiles[:, 1], axis=0) / 2

        designs = self.snapped(designs)
        allowed = (self.slack(designs) >= 0).all(axis=1)
        self.survey = designs[allowed] if allowed.any() else designs

    # Designs

    def design(self, unit: Array) -> Design:
        """As the user knows it."""
        values = np.clip(self.lower + unit * self.widths, self.lower, self.upper)
        named = dict(zip(self.names, values.tolist(), strict=True))
        return named | {name: c.values[round(named[name])] for name, c in self.choices.items()}

    def unit_of(self, design: Design) -> Array:
        places = dict(design)
        for name, choice in self.choices.items():
            if design[name] not in choice.values:
                raise InputError(f"{design[name]!r} is no value of {name!r}.")
            places[name] = choice.values.index(design[name])
        return ([places[name] for name in self.names] - self.lower) / self.widths

    def snapped(self, designs: Array) -> Array:
        """With each choice on one of its values."""
        return np.where(self.is_listed, (designs * self.widths).round() / self.widths, designs)

    def picks(self, design: Array) -> tuple[int, ...]:
        """The place in each list."""
        return tuple(map(round, (design * self.widths)[self.is_listed]))

    def one_changed(self, design: Array) -> Array:
        """This design, and then the same with each value of each list."""
        designs, columns = [design], np.arange(len(design))
        for column in columns[self.is_listed]:
            places = np.linspace(0, 1, int(self.widths[column]) + 1)
            designs += [np.where(columns == column, place, design) for place in places]
        return np.array(designs)

    # The user's functions

    def inputs_at(self, unit: Array) -> Inputs:
        return _remembered(self, *self.snapped(unit)) if self.choices else self.new_inputs(unit)

    def new_inputs(self, unit: Array) -> Inputs:
        design = self.design(unit)
        try:
            model = self._inputs(design)
        except InputError as error:
            raise InputError(f"At the design {design}: {error}") from None
        if not isinstance(model, Inputs):
            raise InputError(f"inputs(d) must give an Inputs object, not {model!r}.")
        layout = model.names, tuple(model.marginals)
        self._layout = self._layout or layout
        if layout != self._layout:
            raise InputError(f"inputs(d) has other names, or other constants, at {design}.")
        return model

    def medians(self, designs: Array) -> Array:
        return np.array([median_of(self.inputs_at(design)) for design in designs])

    def cost(self, unit: Array) -> float:
        design = self.design(unit)
        if not np.isfinite(value := float(self._cost(design))):
            raise InputError(f"The cost is {value} at {design}.")
        return value

    def costs(self, designs: Iterable[Array]) -> Array:
        return np.array([*map(self.cost, designs)])

    def slack(self, designs: Array) -> Array:
        """A row of the side constraints' values for each design, all at least 0 where they hold."""
        rows = []
        for design in designs:
            values = [np.ravel(constraint(self.design(design))) for constraint in self._constraints]
            if any(part.dtype.kind not in "fiu" or np.isnan(part).any() for part in values):
                raise InputError("A side constraint must give numbers, at least 0 where it holds.")
            rows.append(np.concatenate([[], *values]))
        return np.array(rows)

    def relative_slack(self, designs: Array) -> Array:
        return self.slack(designs) / self._slack_scales

    @lazy
    def _slack_scales(self) -> Array:
        return np.abs(self.slack(self.survey)).max(axis=0) + 1e-300

    @lazy
    def survey_costs(self) -> Array:
        return self.costs(self.survey)

    @lazy
    def survey_stars(self) -> Array:
        return np.array([star(self.inputs_at(design)) for design in self.survey])

    # Points of the span

    def within_limits(self, x: Array) -> Array:
        """Physical points in the span's standard normal space, just inside the stated range."""
        margin = 1e-9 * np.ptp(self.limits, axis=0)
        inside = np.clip(x, self.limits[0] + margin, self.limits[1] - margin)
        return self.span.to_standard(inside, nearest=True)

    def is_new(self, x: Array, known: Array) -> Mask:
        """For each physical point, whether it is none of the span's `known` points."""
        return nearest_distance(self.within_limits(x), known) > _SAME_POINT

    def new_points(self, x: Array, known: Array) -> Array:
        """Those of the physical points that are neither known nor repeats, in the span."""
        u = known
        for point in x[:, None]:
            u = np.vstack([u, self.within_limits(point)[self.is_new(point, u)]])
        return u[len(known) :]


@functools.lru_cache(_REMEMBERED)
def _remembered(space: Space, *unit: float) -> Inputs:
    return space.new_inputs(np.array(unit))


def _ends(name: str, given: Any) -> tuple[float, ...]:
    ends = np.array((0, len(given.values) - 1) if isinstance(given, Choice) else given)
    if ends.shape != (2,) or ends.dtype.kind not in "fiu" or not 0 < ends[1] - ends[0] < np.inf:
        raise InputError(
            f"The bounds of {name!r} must be finite and rising, not {given!r}. "
            "For a list of values, use Choice."
        )
    return tuple(map(float, ends))
