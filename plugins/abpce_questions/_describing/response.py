"""One response, fitted for the body of the inputs and calibrated by cross-validation."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from abpce_core import Array, InputError, Run, System, lazy, search
from abpce_methods.api import (
    Calibration,
    CensoredRegression,
    CrossValidation,
    Formula,
    GuardedSearch,
    PolynomialChaosKriging,
    fit_runs,
    model_space,
    residuals_of,
    responses_of,
)
from abpce_questions._events.observations import name_and_row

# The replicates of a plain expansion know nothing of the terms that it left out. A residual does.
_SURROGATE, _MOST_INPUTS = PolynomialChaosKriging(degree=(1, 10)), 200
_FEWEST_RUNS = 5  # so that each fold of a cross-validation leaves three


class TooFewRuns(InputError):
    """A response cannot be described yet."""


class Response:
    """It gets a fit of its own, since that of the search was chosen for the limit state.

    Its `runs` have the response less a centre as their y, and lie in the space of that fit.
    """

    def __init__(self, name: str, state: GuardedSearch, is_g: bool) -> None:
        goal, formula = state.goal, state.goal.reading
        told = [run for run in state.runs if not run.failed]
        values = _values_of_g(state, told) if is_g else _values(name, told)
        if (values == np.inf).any():
            raise InputError(f"{name} has no mean, since some runs were safe by an unknown amount.")
        runs = [run for run, value in zip(told, values, strict=True) if np.isfinite(value)]
        if len(runs) < _FEWEST_RUNS:
            raise TooFewRuns(f"Only {len(runs)} runs have a value of {name}, which is too few.")
        self.name, self.inputs, self.left_out = name, goal.inputs, len(told) - len(runs)
        values = values[np.isfinite(values)]
        # The g of a formula may depend on inputs that the model never saw, so it keeps its fit.
        self._to_fit: Callable[[Array], Array] = np.asarray
        inputs, self._centre, self._fit_to = goal.inputs, 0.0, state.fit
        if not (formula and is_g):
            if isinstance(formula, Formula):
                space = model_space(goal.inputs, formula.model_inputs)
                inputs, self._to_fit = space.inputs, space.points
            plain = _SURROGATE if inputs.dimension <= _MOST_INPUTS else state.plain_surrogate
            rng_of = partial(search.stream, goal.seed, "describe", len(runs))
            surrogate = CensoredRegression(plain, recognise=False)
            self._fit_to = partial(fit_runs, surrogate, inputs, rng_of=rng_of)
            self._centre = float(np.median(values))  # a fit serves the values near 0 best
        u = self._to_fit(search.points_of(runs, goal.inputs.dimension))
        # As the runs of a table, which nothing was known of beforehand.
        self.runs = tuple(
            Run(run.id, run.x, (y - self._centre,), u=tuple(point), responses=run.responses)
            for run, point, y in zip(runs, u.tolist(), values.tolist(), strict=True)
        )
        fitted = self._fit_to(self.runs)
        self.fit, self._count = fitted.fits[0], fitted.n_replicates
        self.noise = self.fit.noise.std if self.fit.noise else 0.0  # the model's own scatter

    def _points(self, u: Array) -> Array:
        """`u` has one more column, the score of a run's own scatter."""
        own = self._to_fit(u[:, :-1])
        return np.column_stack([own, u[:, -1]]) if self.noise else own

    def best(self, u: Array) -> Array:
        """Shape (n,)."""
        return self._centre + self.fit.predict(self._points(u))

    def errors(self, u: Array) -> Array:
        """The replicates less the best prediction, shape (n, B)."""
        points = self._points(u)
        return self.fit.replicates(points) - self.fit.predict(points)[:, None]

    @lazy
    def calibration(self) -> Calibration:
        """The search's own forecasts were made at the limit state, and say little of the body."""
        forecast = CrossValidation().added(self.runs, self._fit_to, fewest=1)
        residuals = residuals_of(forecast, lambda run: 0)
        return Calibration.of(residuals, self._count, of_all=True)


def _values_of_g(state: GuardedSearch, told: Sequence[Run]) -> Array:
    """-inf where a run has collapsed."""
    system, seen = System.of(state.goal.system), state.limit_state.as_seen(told)
    g, as_seen = (np.array([system.combine(run.y) for run in runs]) for runs in (told, seen))
    return np.where((as_seen == -np.inf) & ~np.array([run.probe for run in told]), -np.inf, g)


def _values(name: str, told: Sequence[Run]) -> Array:
    """NaN where a run has none."""
    given = [responses_of(run) for run in told]
    known = dict.fromkeys(name for responses in given for name in responses)
    whole, numbered = (name, None) if name in known else name_and_row(name)
    row = numbered or 0
    if whole not in known and any(np.isfinite(run.y).all() for run in told):
        raise InputError.unknown("response", name, [*known, "g"])
    rows = [responses.get(whole) for responses in given]
    for size in (each.size for each in rows if each is not None and np.isfinite(each).all()):
        if row >= size or (size > 1 and numbered is None):
            raise InputError(
                f"{whole} has {size} rows: name one, from {whole}[0] to {whole}[{size - 1}]."
            )
    values = np.array(
        [np.nan if each is None or row >= each.size else each.flat[row] for each in rows]
    )
    return np.where(np.isfinite(values), values, np.nan)
