"""One response, fitted for the body of the inputs and calibrated by cross-validation."""

import re
from collections.abc import Callable, Sequence
from functools import partial

import attrs
import numpy as np

from abpce_core import Array, InputError, Inputs, Run, System, lazy, search
from abpce_methods.api import (
    Calibration,
    CensoredRegression,
    CrossValidation,
    Formula,
    GuardedSearch,
    LimitState,
    PolynomialChaosKriging,
    fit_runs,
    model_space,
    residuals_of,
    responses_of,
)

# The replicates of a plain expansion know nothing of the terms that it left out. A residual does.
_SURROGATE, _MOST_INPUTS = PolynomialChaosKriging(degree=(1, 10)), 200
_FEWEST_RUNS = 5  # so that each fold of a cross-validation leaves three


class TooFewRuns(InputError):
    """A response cannot be described yet."""


@attrs.frozen(eq=False, slots=False)
class Response:
    """Its `runs` have the response less `centre` as their y, and lie in the space of `fit_to`."""

    name: str
    inputs: Inputs
    runs: tuple[Run, ...]
    centre: float
    fit_to: Callable[[Sequence[Run]], LimitState]
    to_fit: Callable[[Array], Array]  # from the space of the `inputs`
    left_out: int  # runs that collapsed

    @classmethod
    def of(cls, name: str, state: GuardedSearch) -> "Response":
        """It gets a fit of its own, since that of the search was chosen for the limit state."""
        goal, formula = state.goal, state.goal.reading
        told = [run for run in state.runs if not run.failed]
        values = _values(name, state, told)
        if (values == np.inf).any():
            raise InputError(f"{name} has no mean, since some runs were safe by an unknown amount.")
        runs = [run for run, value in zip(told, values, strict=True) if np.isfinite(value)]
        if len(runs) < _FEWEST_RUNS:
            raise TooFewRuns(f"Only {len(runs)} runs have a value of {name}, which is too few.")
        left_out, values = len(told) - len(runs), values[np.isfinite(values)]
        u = search.points_of(runs, goal.inputs.dimension)
        if (
            isinstance(formula, Formula) and formula.has_limit and name == "g"
        ):  # which may depend on inputs that the model never saw
            return cls(
                name, goal.inputs, _plain(runs, u, values), 0.0, state.fit, np.asarray, left_out
            )
        inputs, to_fit = goal.inputs, np.asarray
        if isinstance(formula, Formula):
            space = model_space(goal.inputs, formula.model_inputs)
            inputs, to_fit = space.inputs, space.points  # type: ignore[assignment]
        # A fit serves the values near 0 best.
        centre = float(np.median(values))
        surrogate = CensoredRegression(
            _SURROGATE if inputs.dimension <= _MOST_INPUTS else state.plain_surrogate,
            recognise=False,
        )
        rng_of = partial(search.stream, goal.seed, "describe", len(runs))
        fit_to = partial(fit_runs, surrogate, inputs, rng_of=rng_of)
        own = _plain(runs, to_fit(u), values - centre)
        return cls(name, goal.inputs, own, centre, fit_to, to_fit, left_out)

    @lazy
    def fit(self) -> LimitState:
        return self.fit_to(self.runs)

    @property
    def noise(self) -> float:
        """The standard deviation of the model's own scatter."""
        return noise.std if (noise := self.fit.fits[0].noise) else 0.0

    def _points(self, u: Array) -> Array:
        """`u` has one more column, the score of a run's own scatter."""
        own = self.to_fit(u[:, :-1])
        return np.column_stack([own, u[:, -1]]) if self.noise else own

    def best(self, u: Array) -> Array:
        """Shape (n,)."""
        return self.centre + self.fit.fits[0].predict(self._points(u))

    def errors(self, u: Array) -> Array:
        """The replicates less the best prediction, shape (n, B)."""
        fit, points = self.fit.fits[0], self._points(u)
        return fit.replicates(points) - fit.predict(points)[:, None]

    @lazy
    def calibration(self) -> Calibration:
        """The search's own forecasts were made at the limit state, and say little of the body."""
        forecast = CrossValidation().added(self.runs, self.fit_to, fewest=1)
        residuals = residuals_of(forecast, lambda run: 0)
        return Calibration.of(residuals, self.fit.n_replicates, of_all=True)


def _plain(runs: Sequence[Run], u: Array, y: Array) -> tuple[Run, ...]:
    """As the runs of a table, which nothing was known of beforehand."""
    return tuple(
        Run(run.id, run.x, (value,), u=tuple(point), responses=run.responses)
        for run, point, value in zip(runs, u.tolist(), y.tolist(), strict=True)
    )


def _values(name: str, state: GuardedSearch, told: Sequence[Run]) -> Array:
    """NaN or -inf where a run has none."""
    formula = state.goal.reading
    if name == "g" and getattr(formula, "has_limit", True):
        system, seen = System.of(state.goal.system), state.limit_state.as_seen(told)
        g, as_seen = (np.array([system.combine(run.y) for run in runs]) for runs in (told, seen))
        return np.where((as_seen == -np.inf) & ~np.array([run.probe for run in told]), -np.inf, g)
    given = [responses_of(run) for run in told]
    known = dict.fromkeys(name for responses in given for name in responses)
    numbered = None if name in known else re.fullmatch(r"(.+)\[(\d+)\]", name)
    whole, row = (numbered[1], int(numbered[2])) if numbered else (name, 0)
    if whole not in known and any(np.isfinite(run.y).all() for run in told):
        raise InputError.unknown("response", name, [*known, "g"])
    rows = [responses.get(whole) for responses in given]
    for size in (each.size for each in rows if each is not None and np.isfinite(each).all()):
        if row >= size or (size > 1 and not numbered):
            raise InputError(
                f"{whole} has {size} rows: name one, from {whole}[0] to {whole}[{size - 1}]."
            )
    values = np.array(
        [np.nan if each is None or row >= each.size else each.flat[row] for each in rows]
    )
    return np.where(np.isfinite(values), values, np.nan)
