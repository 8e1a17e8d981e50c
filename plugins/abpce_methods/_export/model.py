"""All that a study has fitted, as a model of `runtime`."""

import collections
from collections.abc import Iterator, Sequence

import numpy as np

from abpce_core import Array, Limit, TrainingData, search
from abpce_methods._analysis.calibration import Calibration
from abpce_methods._arrays import rms
from abpce_methods._censoring.large_tables import worth_fitting
from abpce_methods._censoring.quick_fits import fewest_values
from abpce_methods._export import runtime
from abpce_methods._export.parts import responses_in, twin
from abpce_methods._export.runtime import Responses
from abpce_methods._export.scores import standardisation
from abpce_methods._fits.forecasts import tests_of
from abpce_methods._fits.limit_state import LimitState
from abpce_methods._responses.composed import Layout
from abpce_methods._responses.formula import Formula
from abpce_methods._responses.learned import Components, learn
from abpce_methods._responses.space import model_space
from abpce_methods._responses.told import responses_of
from abpce_methods._search import GuardedSearch

_BEYOND_THE_RUNS = 0.5  # standard deviations of an input, up to which the runs support a point
_DRAWS = 100  # of the calibration


def model_of_g(state: GuardedSearch) -> runtime.Model:
    """With a column for each limit state, and no response, since those may need further fits."""
    inputs, fit = state.goal.inputs, state.limit_state
    return runtime.Model(
        names=list(inputs.names),
        fields={name: own for name, own in inputs.columns.items() if isinstance(own, list)},
        constants={
            n: entry for n, entry in inputs.stated.items() if isinstance(entry, int | float)
        },
        to_standard=standardisation(inputs),
        responses=[(twin(runtime.of_system, fit, system=np.asarray), {"g": ...})],
        calibration=1.0,
        reach=_reach(state),
        scatter={"g": np.zeros(len(fit.fits))},
    )


def whole_model(
    state: GuardedSearch, of_g: runtime.Model, limits: Sequence[Limit], has_limit: bool
) -> runtime.Model:
    fit = state.limit_state
    fitted = [*_fitted(fit, limits)]
    g = [(twin(runtime.of_system, fit), {"g": ...})] if has_limit else []
    further = _further(state, {name for _, places in fitted + g for name in places})
    tests = tests_of(state.forecast_runs, fit, None) if has_limit else ()
    model = of_g._replace(
        responses=[*fitted, *further, *g],
        calibration=rms(Calibration.of(tests, _DRAWS, of_all=True).scales),
    )
    at_runs = model.predict(_told_points(state))
    # A response that never changes has a deviation of the size of its rounding.
    scatter = {name: v.std(axis=0) + 1e-6 * np.abs(v).max(axis=0) for name, v in at_runs.items()}
    return model._replace(scatter=scatter)


def _told_points(state: GuardedSearch) -> Array:
    return np.array([run.x for run in state.runs if not run.failed])


def _seen_inputs(state: GuardedSearch) -> tuple[str, ...]:
    formula = state.goal.reading
    return formula.model_inputs if isinstance(formula, Formula) else tuple(state.goal.inputs.stated)


def _reach(state: GuardedSearch) -> Array:
    inputs, x = state.goal.inputs, _told_points(state)
    reach = np.tile([[-np.inf], [np.inf]], len(inputs.names))
    for column in np.hstack([inputs.columns[name] for name in _seen_inputs(state)]):
        if marginal := inputs.marginals.get(inputs.names[column]):
            ends = np.array([x[:, column].min(), x[:, column].max()])
            with np.errstate(all="ignore"):
                z = marginal.to_score(ends).clip(-8, 8) + _BEYOND_THE_RUNS * np.array([-1, 1])
            low, high = marginal.from_score(z)
            reach[:, column] = np.fmin(low, ends[0]), np.fmax(high, ends[1])
    return reach


def _fitted(g: LimitState, limits: Sequence[Limit]) -> Iterator[Responses]:
    """The responses that the fit of g holds. A collapse bends a margin away from its output."""
    if composed := g.fits[0].composed:
        yield responses_in(composed)
    for limit, fit in zip(limits, g.fits, strict=False):
        if not fit.is_censored and limit.output != "g":
            slope = 1.0 if limit.side == "below" else -1.0
            output = Components(np.array([[limit.value]]), np.array([[slope]]), [fit])
            yield twin(runtime.combined, output), {limit.output: 0}


def _further(state: GuardedSearch, known: set[str]) -> Iterator[Responses]:
    """The other responses. Those that the same runs have given are fitted together."""
    goal, told = state.goal, {run: responses_of(run) for run in state.runs}
    space, groups = model_space(goal.inputs, _seen_inputs(state)), collections.defaultdict(list)
    for name in dict.fromkeys(name for own in told.values() for name in own if name not in known):
        runs = tuple(run for run, own in told.items() if np.isfinite(own.get(name, np.nan)).all())
        has_fixed_rows = len({told[run][name].shape for run in runs}) == 1
        if has_fixed_rows and len(runs) >= fewest_values(space.inputs.dimension):
            groups[runs].append(name)
    for runs, names in groups.items():
        u = space.points(search.points_of(runs, goal.inputs.dimension))
        first = np.array([told[run][names[0]].flat[0] for run in runs])
        is_noisy = any(fit.noise and fit.noise.std for fit in state.limit_state.fits)
        data = TrainingData(space.inputs, u, first - np.median(first), runs, noisy=is_noisy)
        data = worth_fitting(data)
        values = np.array([np.hstack([told[run][name] for name in names]) for run in data.runs])
        rng = search.stream(goal.seed, "responses", len(runs))
        learned = learn(state.plain_surrogate, data, values, rng)
        layout = Layout.of({name: told[runs[0]][name] for name in names})
        yield twin(runtime.on_model_inputs, values=learned, space=space), layout.places
