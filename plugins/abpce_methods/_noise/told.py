"""What the values show of their own error, and a fit that has it."""

import attrs
import numpy as np

from abpce_core import Array, TrainingData
from abpce_methods._censoring.quick_fits import extrapolated, only
from abpce_methods._fits.fit import Fit
from abpce_methods._noise.pairs import Pairs
from abpce_methods._noise.record import Noise
from abpce_methods._noise.rounding import FEWEST_VALUES, Steps, step_of, steps_of
from abpce_methods._noise.scatter import Scatter
from abpce_methods._slope import secant_slope

# Of a step, in standard deviations of the inputs: below the first it moves Pf by under 0.2 %, and
# from the second on a fit must not follow the values.
_SLIGHT, COARSE = 1e-3, 0.008
_SAMPLED = 300  # runs from which the slope is taken


def is_all_discrete(data: TrainingData) -> bool:
    """Then whole numbers are exact, and no point has another close by."""
    atoms = [marginal.atoms for marginal in data.inputs.marginals.values()]
    return all(each is not None and each.are_all for each in atoms)


def in_deviations(step: float, u: Array, y: Array) -> float:
    """How far the inputs must move to change y by this step."""
    rows = np.argsort(np.abs(y))[: min(np.isfinite(y).sum(), _SAMPLED)]
    return step / (secant_slope(u[rows], y[rows]) + 1e-300)


def is_on_a_grid(x: Array) -> bool:
    """Whether every input comes in coarse steps. Then exact values may come in steps too."""
    return all(
        len(np.unique(column.round(9))) < FEWEST_VALUES or step_of(column) > COARSE * column.std()
        for column in x.T / (np.abs(x).max(axis=0)[:, None] + 1e-300)
    )


def rounding_of(data: TrainingData) -> Steps | None:
    steps = None if is_all_discrete(data) else steps_of(data.y)
    if steps is None or is_on_a_grid(data.inputs.to_physical(data.u)):
        return None
    size = in_deviations(steps.size, data.u / data.deviations, data.y)
    return steps if size > _SLIGHT else None


class ErrorModel:
    """Whether the finite values among those of `data` are rounded, or scatter."""

    def __init__(self, data: TrainingData, steps: Steps | None) -> None:
        finite, (expected, error) = np.isfinite(data.y), extrapolated(data)
        self._data = data = only(data, finite)
        self._steps, self._pairs = steps or Steps(0.0, 0.0), None
        if np.isfinite(error) and not is_all_discrete(data):
            misfits = data.y - expected[finite]
            self._pairs = Pairs(data.u / data.deviations, data.y, misfits, self._steps.size)
        # Responses in steps make the g of a formula scatter, unless that is in steps too.
        by_responses = data.noisy and steps is None
        self._scatters = by_responses or bool(self._pairs and self._pairs.show_noise)
        self.are_seen = self._scatters or steps is not None

    @property
    def to_fit(self) -> TrainingData:
        """A copy, for the surrogate."""
        data, step = self._data, 0.0 if self._scatters else self._steps.size
        kept = np.full(len(data.y), True)
        if self._pairs and not self._scatters:
            kept[self._pairs.superseded] = False
        kept |= kept.sum() < 3
        is_coarse = step > 0 and in_deviations(step, data.u / data.deviations, data.y) > COARSE
        noisy = self._scatters or is_coarse
        return TrainingData(data.inputs, data.u[kept], data.y[kept], noisy=noisy, step=step)

    @property
    def repeats(self) -> Array | tuple[()]:
        if self._pairs is None or self._data.noisy:
            return ()
        return self._pairs.next_run() * self._data.deviations

    def around(self, fit: Fit, rng: np.random.Generator) -> Fit:
        """The fit with the error, if there is any."""
        if not self.are_seen:
            return fit
        u, steps, scatter = self._data.u, self._steps, None
        if self._scatters:
            scatter = Scatter(self._data.y, fit.predict(u), fit.replicates(u), steps.size, rng)
        is_random = self._pairs.is_random if self._pairs else None
        noise = Noise(scatter.std if scatter else 0.0, steps.size, is_random=is_random)
        return WithErrors(fit, u.shape[1], steps.threshold, scatter, **fit.recognised(noise=noise))


@attrs.frozen(eq=False)
class WithErrors(Fit):
    """The smooth fit. Given one more column, the score of a run's own error, it adds that error.

    The result is then at most 0 where the run would be told as failed.
    """

    _smooth: Fit
    _dimension: int
    _threshold: float
    _scatter: Scatter | None

    def _moves(self, u: Array, g: Array, columns: slice) -> Array:
        if u.shape[1] == self._dimension:
            return np.zeros((len(u), 1))
        if self._scatter is None:
            return np.full((len(u), 1), -self._threshold)
        return self._scatter.errors(g, u[:, -1], columns) - self._threshold

    def _bounds(self, u: Array, g: Array) -> Array:
        """Below and above all moves, shape (2, n)."""
        if self._scatter is None or u.shape[1] == self._dimension:
            return np.tile(self._moves(u, g, slice(1)).T, (2, 1))
        return self._scatter.bounds(g, u[:, -1]) - self._threshold

    def _inputs(self, u: Array) -> Array:
        return np.ascontiguousarray(u[:, : self._dimension])

    def predict(self, u: Array) -> Array:
        g = self._smooth.predict(self._inputs(u))
        return g + self._moves(u, g, slice(1))[:, 0]

    def replicates(self, u: Array) -> Array:
        g = self._smooth.replicates(self._inputs(u))
        return g + self._moves(u, self._smooth.predict(self._inputs(u)), slice(1, None))

    def screen(self, u: Array) -> tuple[Array, Array]:
        g, radius = self._smooth.screen(self._inputs(u))
        move = self._moves(u, g, slice(1))[:, 0]
        return g + move, radius + np.abs(self._bounds(u, g) - move).max(axis=0)

    def lowest(self, u: Array) -> Array:
        g = self._smooth.lowest(self._inputs(u))
        return g + self._bounds(u, g)[0]
