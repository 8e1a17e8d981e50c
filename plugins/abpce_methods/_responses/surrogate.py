"""The surrogate around another, for a study that is told responses."""

from collections.abc import Callable, Collection
from functools import partial
from typing import TYPE_CHECKING

import attrs
import numpy as np

from abpce_core import Array, Ensemble, InputError, Run, Surrogate, TrainingData
from abpce_methods._arrays import as_signs, blocks
from abpce_methods._censoring.surrogate import CensoredRegression
from abpce_methods._fits.fit import Fit
from abpce_methods._responses.formula import Arguments, Formula
from abpce_methods._threads import one_blas_thread

if TYPE_CHECKING:
    from abpce_methods._responses.composed import Layout
    from abpce_methods._responses.learned import Learned

_REDUCED = "The number of rows changes from run to run, so only the governing row is learned."


@attrs.frozen
class ThroughFormula:
    """Learns the responses on the model's inputs, and applies the formula to every replicate.

    That g is then made to agree with the runs that collapsed. The responses that are `observed`
    are learned too, whether the formula takes them or not.
    """

    surrogate: Surrogate
    formula: Formula
    observed: tuple[str, ...] = ()

    def fit(self, data: TrainingData, rng: np.random.Generator) -> Fit:
        formula = self.formula
        has_values = np.isfinite(data.y) & [_has_values(run, formula) for run in data.runs]
        y = np.where(has_values, data.y, as_signs(data.y))
        runs = {tuple(data.u[row]): data.runs[row] for row in np.flatnonzero(has_values)}
        is_coarse = _are_coarse(formula, [*runs.values()])
        of_responses = _OfResponses(formula, self.surrogate, runs, self.observed)
        # Any jump of g comes from the formula, so none is looked for in the values.
        censored = CensoredRegression(of_responses, recognise=False)
        fit = censored.fit(attrs.evolve(data, y=y, noisy=is_coarse), rng)
        return attrs.evolve(fit, learned=formula.space.directions)


def _are_coarse(formula: Formula, runs: list[Run]) -> bool:
    """Whether a response comes in steps so long that they matter to g."""
    from abpce_methods._noise.rounding import step_of
    from abpce_methods._noise.told import COARSE, in_deviations, is_on_a_grid

    if not runs or all(each.atoms is not None for each in formula.inputs.marginals.values()):
        return False
    u, g = np.array([run.u for run in runs]), np.array([run.y[0] for run in runs])
    nearest = runs[int(np.abs(g).argmin())]
    unmoved = formula.outcome(nearest.x, nearest.responses).g
    for name in formula.uses(nearest.responses):
        largest = [np.abs(run.responses[name]).max() for run in runs if name in run.responses]
        if step := step_of(np.array(largest)):
            moved = {**nearest.responses, name: nearest.responses[name] + step}
            if in_deviations(abs(formula.outcome(nearest.x, moved).g - unmoved), u, g) > COARSE:
                return not is_on_a_grid(np.array([run.x for run in runs]))
    return False


def _has_values(run: Run, formula: Formula) -> bool:
    used = formula.used(run.responses)
    return bool(used) and all(np.isfinite(parts).all() for parts in used.values())


@attrs.frozen(eq=False)
class _OfResponses:
    """A surrogate of g that looks up the responses of the runs that it is given."""

    _formula: Formula
    _surrogate: Surrogate
    _runs: dict[tuple[float, ...], Run]
    _observed: tuple[str, ...]

    def fit(self, data: TrainingData, rng: np.random.Generator) -> Ensemble:
        from abpce_methods._responses.composed import Composed, Layout
        from abpce_methods._responses.learned import learn
        from abpce_methods._responses.vectorised import VectorisedFormula

        if not all(tuple(point) in self._runs for point in data.u):
            return self._surrogate.fit(data, rng)  # asked only for its number of replicates
        formula, runs = self._formula, [self._runs[tuple(point)] for point in data.u]
        observed = [_observed(self._observed, run) for run in runs]
        if changing := _changing(runs, formula):
            runs = [
                attrs.evolve(run, responses=formula.without(changing, run.x, run.responses))
                for run in runs
            ]
        layout = Layout.of(formula.used(runs[0].responses))
        rows = [
            np.hstack([*(run.responses[name] for name in layout.places), *more.values()])
            for run, more in zip(runs, observed, strict=True)
        ]
        if len({*map(len, rows)}) > 1:
            raise InputError("An observed response must have as many rows in every run.")
        space = formula.space
        of_model = TrainingData(space.inputs, space.points(data.u), data.y, noisy=data.noisy)
        learned, responses_at = learn(self._surrogate, of_model, np.array(rows), rng), None
        if self._observed:
            learned, more = map(learned.part, np.split(np.arange(len(rows[0])), [layout.size]))
            responses_at = partial(_responses_at, more, Layout.of(observed[0]), space.points)
        vectorised = VectorisedFormula.of(formula, runs)
        composed = Composed(
            learned,
            layout,
            vectorised,
            space,
            partial(_inputs_at, formula, layout.places),
            formula.system,
            # A question may have moved the limit, and all values of g with it.
            level=formula.outcome(runs[0].x, runs[0].responses).g - data.y[0],
            large=10 * np.abs(data.y).max() or 1.0,
            responses=responses_at,
            remark=f"{vectorised.remark} {_REDUCED * bool(changing)}".strip(),
        )
        members = composed.governing if len(vectorised.names) > 1 else None
        return attrs.evolve(
            composed, checks=composed.of_each_check, members=members, composed=composed
        )


def _observed(names: tuple[str, ...], run: Run) -> dict[str, Array]:
    for name in (name for name in names if name not in run.responses):
        raise InputError.unknown("input or response in an observation:", name, run.responses)
    for name in (name for name in names if not np.isfinite(run.responses[name]).all()):
        raise InputError(f"The observed response {name!r} has no value in run {run.id}.")
    return {name: run.responses[name] for name in names}


@one_blas_thread()
def _responses_at(
    learned: "Learned",
    layout: "Layout",
    to_model: Callable[[Array], Array],
    u: Array,
    with_replicates: bool,
) -> dict[str, Array]:
    found = []
    for local in map(learned.at, blocks(to_model(u))):
        best = local.best[:, :, None]
        found.append(np.dstack([best, local.replicates(None)]) if with_replicates else best)
    return layout.named(np.hstack(found))


def _changing(runs: list[Run], formula: Formula) -> set[str]:
    """The responses whose number of rows differs from run to run."""
    names = formula.uses({name for run in runs for name in run.responses})
    sizes = {name: {np.size(run.responses.get(name, ())) for run in runs} for name in names}
    return {name for name in names if len(sizes[name]) > 1}


def _inputs_at(formula: Formula, responses: Collection[str], u: Array) -> Arguments:
    if not formula.input_columns.keys() - responses:
        return {}
    arguments = formula.arguments(formula.inputs.to_physical(u))
    return {name: values for name, values in arguments.items() if name not in responses}
