"""Censored regression: a surrogate around another, for runs that say less than a number."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import attrs
import numpy as np

from abpce_core import Array, Pool, Surrogate, Tally, TrainingData
from abpce_methods._arrays import as_signs, norms
from abpce_methods._censoring.scales import Scale
from abpce_methods._fits.fit import Fit, Wrapper
from abpce_methods._surrogates.polynomial.pce import BootstrapPCE

if TYPE_CHECKING:
    from abpce_methods._censoring.recognition import Censoring
    from abpce_methods._noise.told import ErrorModel

_MANY_OUTPUTS = 20  # fewer can afford a fit each, which also recognises their kinks and jumps
_FAR = 1.15  # times the radius of the outermost ordinary run


@attrs.frozen(eq=False)
class Censored(Wrapper):
    """A fit that took signs into account, or was made on a scale, seen in the units of g."""

    scale: Scale | None
    _signs_only: Array  # the told values of which only the sign was used

    def _back(self, values: Array) -> Array:
        return self.scale.back(values) if self.scale else values

    def _through(self, evaluate: Callable[[Array], Array], u: Array) -> Array:
        return self._back(evaluate(u))

    def tally(self, pool: Pool, weights: Array | None) -> Tally:
        tally = self.inner.tally_of_sketches(pool, weights)
        return attrs.evolve(tally, best=self._back(tally.best))

    def as_seen(self, u: Array, y: Array) -> Array:
        return self.inner.as_seen(u, np.where(np.isin(y, self._signs_only), as_signs(y), y))


@attrs.frozen
class CensoredRegression:
    """Fits the surrogate to the ordinary values, and makes it agree with the signs of the rest."""

    surrogate: Surrogate
    recognise: bool = True  # sentinel values, jumps and values that span decades

    def fit(self, data: TrainingData, rng: np.random.Generator) -> Fit:
        """Here `data.y` may hold -inf and +inf: failed, or safe, by an unknown amount."""
        from abpce_methods._censoring import recognition
        from abpce_methods._censoring.large_tables import worth_fitting
        from abpce_methods._noise.told import rounding_of

        surrogate = self.surrogate
        if type(surrogate) is not BootstrapPCE:  # the paper fits all runs, and can afford to
            data = worth_fitting(data)
        data, far = without_far_probes(data)
        censoring = recognition.Censoring(data, rounding_of(data))
        censoring = recognition.recognise(censoring) if self.recognise else censoring
        errors = censoring.errors
        if censoring.scale is None and censoring.valued.all():
            fit = Fit.of(surrogate.fit(errors.to_fit, rng), surrogate)
            values = errors.to_fit  # a fresh copy, since a surrogate may write into its own
            is_doubted = self.recognise and not values.noisy
            overlooked = recognition.overlooked_failures(fit, values) if is_doubted else ()
            if not len(overlooked):
                return attrs.evolve(errors.around(fit, rng), repeats=errors.repeats)
            remark = f"The surrogate could not follow {len(overlooked)} runs with g <= 0."
            censoring = censoring.signs_only(np.isin(data.y, overlooked), remark)
            errors = censoring.errors
        fitted = _fit(surrogate, censoring, errors, far, rng)
        recognised = fitted.recognised(
            remark=" ".join([*censoring.remarks, fitted.remark.strip()]).strip(),
            repeats=errors.repeats,
            is_censored=True,
            is_rescaled=censoring.scale is not None,
        )
        return Censored(fitted, censoring.scale, data.y[~censoring.valued], **recognised)

    def fit_series(
        self, datasets: Sequence[TrainingData], rng: np.random.Generator
    ) -> list[Fit] | None:
        """Many outputs from one factorisation; None where each deserves a fit of its own."""
        if len(datasets) < _MANY_OUTPUTS:
            return None
        from abpce_methods._noise.told import ErrorModel, rounding_of
        from abpce_methods._responses.columns import fit_columns

        datasets = [without_far_probes(each)[0] for each in datasets]
        if any(np.isinf(each.y).any() for each in datasets):
            return None
        # The output that fails most often speaks for all: they come from one solver.
        first = min(datasets, key=lambda each: (-(each.y <= 0).sum(), -np.ptp(each.y)))
        errors = ErrorModel(first, rounding_of(first))
        if errors.are_seen or not (fits := fit_columns(self.surrogate, datasets, rng)):
            return None
        return [attrs.evolve(fits[0], repeats=errors.repeats), *fits[1:]]


def without_far_probes(data: TrainingData) -> tuple[TrainingData, TrainingData]:
    """The ordinary runs, and the signs of the probes that lie well outside them.

    Values from so far out would bend the fit near the limit state. If one of them shows a mode that
    matters, further probes lead the way in. One deep in the failure domain asked only for a sign,
    unless it proves safe: then its value shows the far side of a peak.
    """
    u, y, radii = data.u, data.y, norms(data.u)
    is_ordinary = np.array([not run.probe for run in data.runs], dtype=bool)
    far = radii > _FAR * (radii[is_ordinary].max() if is_ordinary.any() else np.inf)
    if data.runs:
        is_deep = [run.probe and min(run.predicted, default=1) <= 0 for run in data.runs]
        far = np.where(is_deep, y <= 0, far)
    probes = TrainingData(data.inputs, u[far], as_signs(y[far]))
    return attrs.evolve(data, u=u[~far], y=y[~far], runs=()), probes


def _fit(
    surrogate: Surrogate,
    censoring: "Censoring",
    errors: "ErrorModel",
    far: TrainingData,
    rng: np.random.Generator,
) -> Fit:
    from abpce_methods._censoring.boundary import Classifier
    from abpce_methods._censoring.collapse import Mirrored, with_collapses
    from abpce_methods._censoring.quick_fits import can_be_fitted

    data = censoring.on_scale
    u, y = data.u, data.y
    collapsed, unharmed = y == -np.inf, y == np.inf
    every_run = TrainingData(data.inputs, np.vstack([u, far.u]), np.concatenate([y, far.y]))
    if not can_be_fitted(data):
        count = _replicates_of(surrogate, data, rng)
        classifier = Classifier.trained(data.inputs, every_run.u, every_run.y > 0, count, rng)
        return attrs.evolve(classifier, remark="The surrogate uses only the signs of the runs.")
    if censoring.fold:
        values = censoring.fold.fit(surrogate, errors.to_fit, rng)
    else:
        values = Fit.of(surrogate.fit(errors.to_fit, rng), surrogate)
    ensemble = errors.around(values, rng)
    remarks, recognised = [ensemble.remark], ensemble.recognised
    if unharmed.any():
        rows = ~collapsed
        ensemble = Mirrored(
            with_collapses(Mirrored(ensemble), TrainingData(data.inputs, u[rows], -y[rows]), rng)
        )
        remarks.append(f"{unharmed.sum()} runs were safe by an unknown amount.")
    if collapsed.any():
        ensemble = joined = with_collapses(ensemble, every_run, rng)
        nature = (
            "a mode of their own"
            if joined.is_a_mode_of_its_own
            else "the far side of a threshold of g"
        )
        remarks.append(
            f"{(every_run.y == -np.inf).sum()} runs count as collapses, which behave as {nature}."
        )
    return attrs.evolve(ensemble, **recognised(remark=" ".join(remarks)))


def _replicates_of(surrogate: Surrogate, data: TrainingData, rng: np.random.Generator) -> int:
    """The outputs of a system need as many replicates each, so ask a fit to a plane."""
    u = data.u[: data.inputs.dimension + 12]
    plane = surrogate.fit(TrainingData(data.inputs, u.copy(), u[:, 0].copy()), rng)
    return np.shape(plane.replicates(u[:1]))[-1]
