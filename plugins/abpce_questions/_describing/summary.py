"""A response's statistics with their doubt, and the run that would lessen it most."""

import functools
from collections.abc import Callable

import numpy as np

from abpce_core import Array, lazy, search
from abpce_questions._describing.description import (
    Description,
    SobolIndices,
    Statistic,
    half_width,
)
from abpce_questions._describing.response import Response
from abpce_questions._describing.statistics import (
    INDICES,
    MEAN,
    QUANTILES,
    STD,
    groups_of,
    normal_sample,
    statistics_of,
)
from abpce_questions._events.spaces import slopes_of

# The half-widths at which a search ends: of the mean and the standard deviation over the latter,
# and of an index.
_OF_THE_MEAN, _OF_THE_STD, _OF_AN_INDEX = 0.02, 0.03, 0.02
# The best fit is cheap, and gets several large samples, whose differences give the sampling error.
# A replicate is needed only beside the best fit, for which a small sample does.
_SAMPLES, _POINTS, _FOR_INDICES = 8, 8192, 2048
_FEW_POINTS, _FEW_FOR_INDICES = 2048, 256
_ROUNDING = 1e-9  # of a response's size
_CANDIDATES, _WIDER = 1024, 1.25  # they reach into the tails, which weigh on a variance
_SECTION = np.linspace(-3, 3, 61)  # scores of an input

_LEFT_OUT = (
    "Beware: {} runs collapsed or gave no value of {}. The figures are those of a model that "
    "always gives one."
)
_CONSTANT = "Beware: every run gave the same {}. A rare event that changes it would not be seen."
_NOISE = "The model's own scatter is in these figures, and is the share of no input."


class Summary:
    def __init__(self, response: Response, seed: int) -> None:
        self.response, self._seed, self._groups = response, seed, groups_of(response.inputs)
        self._dimension = response.inputs.dimension + 1  # the last for the model's own scatter

    def _statistics(
        self, evaluate: Callable[[Array], Array], number: int, size: int, for_indices: int
    ) -> Array:
        sample = normal_sample(size, 2 * self._dimension, search.stream(self._seed, "body", number))
        return statistics_of(evaluate, sample, self._groups.values(), for_indices)

    def _of_replicates(self, calibrate: Callable[[Array], Array]) -> tuple[Array, Array]:
        """The best fit's on a small sample, and how far each replicate's lie from those."""

        def evaluate(u: Array) -> Array:
            best = self.response.best(u)[:, None]
            return np.hstack([best, best + calibrate(self.response.errors(u))])

        found = self._statistics(evaluate, _SAMPLES, _FEW_POINTS, _FEW_FOR_INDICES)
        return found[:, 0], found[:, 1:] - found[:, :1]

    @lazy
    def _calibrated(self) -> tuple[Array, Array]:
        return self._of_replicates(self.response.calibration.applied)

    @lazy
    def is_narrow(self) -> bool:
        """Calibration takes several fits and seldom narrows, so it waits for the plain ones."""
        return _are_narrow(*self._of_replicates(np.asarray)) and _are_narrow(*self._calibrated)

    def next_points(self, k: int, pending: Array, rng: np.random.Generator) -> Array:
        """Those whose values would take most variance off the fit in the body (Cohn et al. 1996).

        The covariances are those of the replicates. Each point is taken as known for the next.
        """
        response, told = self.response, len(pending)
        body = normal_sample(_CANDIDATES, self._dimension, rng)
        body[:, -1] = 0
        u = np.vstack([np.pad(pending, ((0, 0), (0, 1))), _WIDER * body])
        in_body, errors = response.errors(body), response.errors(u)
        noise = response.noise**2 * errors.shape[1] + 1e-300
        gram, rows = in_body.T @ in_body, list[int]()
        for step in range(min(told + k, len(u))):
            variances = (errors**2).sum(axis=1) + noise
            gains = ((errors @ gram) * errors).sum(axis=1) / variances
            gains[rows] = -np.inf
            rows.append(row := step if step < told else int(gains.argmax()))
            errors = errors - np.outer(errors @ errors[row] / variances[row], errors[row])
        return u[rows[told:], :-1]

    @lazy
    def description(self) -> Description:
        response, (best, errors) = self.response, self._best_and_errors()
        nothing = Statistic(0.0, (0.0, 0.0))
        sobol = {name: SobolIndices(nothing, nothing, (name,)) for name in response.inputs.stated}
        indices = map(
            functools.partial(Statistic.of, low=0, high=1), best[INDICES], errors[INDICES]
        )
        for names in self._groups:
            sobol |= dict.fromkeys(names, SobolIndices(next(indices), next(indices), names))
        lines = [_LEFT_OUT.format(response.left_out, response.name)] * bool(response.left_out)
        lines += [_CONSTANT.format(response.name)] * (len({run.y for run in response.runs}) == 1)
        lines += [_NOISE] * bool(response.noise)
        return Description(
            response.name,
            Statistic.of(best[MEAN], errors[MEAN]),
            Statistic.of(best[STD], errors[STD], 0),
            sobol,
            self.is_narrow,
            tuple(lines),
            best[QUANTILES],
            errors[QUANTILES],
            {name: self._section(name, own) for name, own in slopes_of(response.inputs).items()},
        )

    def _best_and_errors(self) -> tuple[Array, Array]:
        """The figures, and draws of their errors: the fit's and the sample's together."""

        def best(u: Array) -> Array:
            return self.response.best(u)[:, None]

        found = np.hstack(
            [self._statistics(best, n, _POINTS, _FOR_INDICES) for n in range(_SAMPLES)]
        )
        of_fit, rng = self._calibrated[1], search.stream(self._seed, "sampling error", 0)
        t = rng.standard_t(_SAMPLES - 1, of_fit.shape[1]) / _SAMPLES**0.5
        return found.mean(axis=1), of_fit + np.outer(found.std(axis=1, ddof=1), t)

    def _section(self, name: str, slopes: Array) -> tuple[Array, Array, Array]:
        """The input's values, the response, and its band."""
        inputs, response, direction = self.response.inputs, self.response, slopes.sum(axis=0)
        u = np.outer(_SECTION, np.append(direction, 0) / (np.linalg.norm(direction) or 1))
        x = inputs.to_physical(u[:, :-1])[:, np.ravel(inputs.columns[name])].mean(axis=1)
        best, width = response.best(u), half_width(response.calibration.applied(response.errors(u)))
        return x, best, np.array([best - width, best + width])


def _are_narrow(best: Array, errors: Array) -> bool:
    widths, std, rounding = half_width(errors), best[STD], _ROUNDING * abs(best[MEAN])
    if std <= rounding:  # a constant, which has no indices
        return bool(widths[STD] <= rounding)
    are_moments_sure = widths[MEAN] <= _OF_THE_MEAN * std and widths[STD] <= _OF_THE_STD * std
    return bool(are_moments_sure and widths[INDICES].max() <= _OF_AN_INDEX)
