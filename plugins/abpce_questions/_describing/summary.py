"""A response's statistics with their doubt, and the run that would lessen it most."""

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
    Statistics,
    groups_of,
    normal_sample,
    statistics_of,
)

# The half-widths at which a search ends: of the mean and the standard deviation over the latter,
# and of an index.
_MEAN, _STD, _INDEX = 0.02, 0.03, 0.02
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

    def _sample(self, size: int, number: int) -> Array:
        return normal_sample(size, 2 * self._dimension, search.stream(self._seed, "body", number))

    def _of_replicates(self, is_calibrated: bool) -> tuple[Statistics, Statistics]:
        """The best fit's on a small sample, and how far each replicate's lie from those."""
        response = self.response

        def evaluate(u: Array) -> Array:
            best, errors = response.best(u)[:, None], response.errors(u)
            return np.hstack(
                [best, best + (response.calibration.applied(errors) if is_calibrated else errors)]
            )

        sample = self._sample(_FEW_POINTS, _SAMPLES)
        found = statistics_of(evaluate, sample, self._groups, _FEW_FOR_INDICES)
        best = found.each(lambda values: values[..., :1])
        return best, found.each(lambda values: values[..., 1:]) - best

    @lazy
    def _calibrated(self) -> tuple[Statistics, Statistics]:
        return self._of_replicates(is_calibrated=True)

    @lazy
    def is_narrow(self) -> bool:
        """Calibration takes several fits and seldom narrows, so it waits for the plain ones."""
        return _are_narrow(*self._of_replicates(False)) and _are_narrow(*self._calibrated)

    def next_points(self, k: int, pending: Array, rng: np.random.Generator) -> Array:
        """Those whose values would take most variance off the fit in the body (Cohn et al. 1996).

        The covariances are those of the replicates. Each point is taken as known for the next.
        """
        response, told = self.response, len(pending)
        body = normal_sample(_CANDIDATES, self._dimension, rng) * np.append(
            np.ones(self._dimension - 1), 0
        )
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
        for n, group in enumerate(self._groups):
            first = Statistic.of(best.first[n], errors.first[n], 0, 1)
            total = Statistic.of(best.total[n], errors.total[n], 0, 1)
            sobol |= dict.fromkeys(group.names, SobolIndices(first, total, group.names))
        lines = [_LEFT_OUT.format(response.left_out, response.name)] * bool(response.left_out)
        lines += [_CONSTANT.format(response.name)] * (len({run.y for run in response.runs}) == 1)
        lines += [_NOISE] * bool(response.noise)
        return Description(
            response.name,
            Statistic.of(float(best.mean), errors.mean),
            Statistic.of(float(best.std), errors.std, 0),
            sobol,
            self.is_narrow,
            tuple(lines),
            best.quantiles,
            errors.quantiles,
            {name: self._section(name) for group in self._groups for name in group.names},
        )

    def _best_and_errors(self) -> tuple[Statistics, Statistics]:
        """The figures, and draws of their errors: the fit's and the sample's together."""
        first, *others = (
            statistics_of(
                lambda u: self.response.best(u)[:, None],
                self._sample(_POINTS, number),
                self._groups,
                _FOR_INDICES,
            )
            for number in range(_SAMPLES)
        )
        samples = first.each(lambda *each: np.concatenate(each, axis=-1), *others)
        of_fit, rng = self._calibrated[1], search.stream(self._seed, "sampling error", 0)
        t = rng.standard_t(_SAMPLES - 1, len(of_fit.mean)) / _SAMPLES**0.5
        errors = of_fit.each(lambda e, s: e + t * s.std(axis=-1, ddof=1, keepdims=True), samples)
        return samples.each(lambda values: values.mean(axis=-1)), errors

    def _section(self, name: str) -> Array:
        """The input's values, the response, and the half-width of its band: shape (3, n)."""
        inputs, response = self.response.inputs, self.response
        columns = np.ravel(inputs.columns[name])
        is_own = np.isin([*inputs.marginals], np.take(inputs.names, columns))
        direction = inputs.scores(np.eye(inputs.dimension))[:, is_own].sum(axis=1)
        u = np.outer(_SECTION, np.append(direction, 0) / (np.linalg.norm(direction) or 1))
        x = inputs.to_physical(u[:, :-1])[:, columns].mean(axis=1)
        return np.array(
            [x, response.best(u), half_width(response.calibration.applied(response.errors(u)))]
        )


def _are_narrow(best: Statistics, errors: Statistics) -> bool:
    std, rounding = best.std[0], _ROUNDING * abs(best.mean[0])
    if std <= rounding:  # a constant, which has no indices
        return bool(half_width(errors.std) <= rounding)
    widths = errors.each(half_width)
    is_index_sure = max(widths.first.max(), widths.total.max()) <= _INDEX
    return bool(widths.mean <= _MEAN * std and widths.std <= _STD * std and is_index_sure)
