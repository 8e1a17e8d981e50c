"""The built-in interpreter."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import attrs
import numpy as np

from abpce_core import Array, Design, Ensemble, Fit, Pool, Surrogate, Tally
from abpce_methods import _options
from abpce_methods._blocks import tally_of_sketches
from abpce_methods._surrogates.polynomial.pce import BootstrapPCE

if TYPE_CHECKING:
    from abpce_methods._interpreting.recognition import Reading
    from abpce_methods._noise.told import Errors

_MANY_OUTPUTS = 20  # fewer can afford a fit each, which also recognises their kinks and jumps
_FAR = 1.15  # times the radius of the outermost ordinary run


@attrs.frozen(eq=False)
class Interpreted(Fit):
    """An ensemble that took more than numbers into account, with a remark on what."""

    _inner: Fit
    _signs_only: Array  # the told values of which only the sign was used

    def predict(self, u: Array) -> Array:
        return self._inner.predict(u)

    def replicates(self, u: Array) -> Array:
        return self._inner.replicates(u)

    def tally(self, pool: Pool, weights: Array | None) -> Tally:
        return tally_of_sketches(self._inner, pool, weights)

    def as_seen(self, u: Array, y: Array) -> Array:
        y = np.where(np.isin(y, self._signs_only), np.where(y > 0, np.inf, -np.inf), y)
        return self._inner.as_seen(u, y)


@attrs.frozen(kw_only=True)
class SignsAndValues:
    """Fits the surrogate to the ordinary values, and makes it agree with the signs of the rest."""

    recognise: bool = _options.choice(True, False)  # stand-ins, jumps and values that span decades

    def fit(self, surrogate: Surrogate, design: Design, rng: np.random.Generator) -> Ensemble:
        from abpce_methods._interpreting import recognition
        from abpce_methods._interpreting.large_tables import worth_fitting
        from abpce_methods._interpreting.yardstick import Yardstick
        from abpce_methods._noise.told import rounding_of

        if type(surrogate) is not BootstrapPCE:  # the paper fits all runs, and can afford to
            design = worth_fitting(design)
        design, far = without_far_probes(design)
        yardstick, reading = Yardstick(design), recognition.Reading(design.y, rounding_of(design))
        reading = recognition.recognise(reading, yardstick) if self.recognise else reading
        errors, label = reading.errors(design, yardstick), type(surrogate).__name__
        if reading.scale is None and np.isfinite(reading.y).all():
            values = errors.to_fit
            ensemble = surrogate.fit(
                attrs.evolve(values, u=values.u.copy(), y=values.y.copy()), rng
            )
            is_doubted = self.recognise and not values.noisy
            overlooked = recognition.overlooked_failures(ensemble, values) if is_doubted else ()
            if not len(overlooked):
                fit = Fit.of(ensemble, label)
                told = errors.around(fit, rng)
                if len(repeats := errors.repeats):
                    return attrs.evolve(told, repeats=repeats)
                return ensemble if told is fit else told
            remark = f"The surrogate could not follow {len(overlooked)} runs with g <= 0."
            reading = reading.signs_only(np.isin(design.y, overlooked), remark)
            errors = reading.errors(design, yardstick)
        fitted = _fit(surrogate, design, reading, errors, far, rng)
        recognised = fitted.recognised(
            remark=" ".join([*reading.remarks, fitted.remark.strip()]).strip(),
            repeats=errors.repeats,
            interpreted=True,
        )
        return Interpreted(fitted, design.y[np.isinf(reading.y)], **recognised)

    def fit_series(
        self, surrogate: Surrogate, designs: Sequence[Design], rng: np.random.Generator
    ) -> list[Fit] | None:
        """Many outputs from one factorisation; None where each deserves a fit of its own."""
        if len(designs) < _MANY_OUTPUTS:
            return None
        from abpce_methods._interpreting.recognition import Reading
        from abpce_methods._interpreting.yardstick import Yardstick
        from abpce_methods._noise.told import rounding_of
        from abpce_methods._responses.columns import fit_columns

        designs = [without_far_probes(each)[0] for each in designs]
        if any(np.isinf(each.y).any() for each in designs):
            return None
        # The output that fails most often speaks for all: they come from one solver.
        first = min(designs, key=lambda each: (-(each.y <= 0).sum(), -np.ptp(each.y)))
        errors = Reading(first.y, rounding_of(first)).errors(first, Yardstick(first))
        if errors.are_seen or not (fits := fit_columns(surrogate, designs, rng)):
            return None
        return [attrs.evolve(fits[0], repeats=errors.repeats), *fits[1:]]


def without_far_probes(design: Design) -> tuple[Design, Design]:
    """The ordinary runs, and the signs of the probes that lie well outside them.

    Values from so far out would bend the fit near the limit state. If one of them shows a mode that
    matters, further probes lead the way in.
    """
    inputs, u, y, radii = design.inputs, design.u, design.y, np.linalg.norm(design.u, axis=1)
    is_ordinary = np.array([not run.probe for run in design.runs], dtype=np.bool_)
    far = radii > _FAR * (radii[is_ordinary].max() if is_ordinary.any() else np.inf)
    signs = np.where(y[far] > 0, np.inf, -np.inf)
    return attrs.evolve(design, u=u[~far], y=y[~far], runs=()), Design(inputs, u[far], signs)


def _fit(
    surrogate: Surrogate,
    design: Design,
    reading: "Reading",
    errors: "Errors",
    far: Design,
    rng: np.random.Generator,
) -> Fit:
    from abpce_methods._interpreting.boundary import Classifier
    from abpce_methods._interpreting.collapse import Mirrored, with_collapses
    from abpce_methods._interpreting.recognition import values_on_scale
    from abpce_methods._interpreting.scales import Rescaled
    from abpce_methods._interpreting.yardstick import fewest_values

    u, y = design.u, values_on_scale(reading)
    valued, collapsed, unharmed = np.isfinite(y), y == -np.inf, y == np.inf
    every_run = Design(design.inputs, np.vstack([u, far.u]), np.concatenate([y, far.y]))
    if valued.sum() < fewest_values(design.inputs.dimension) or np.ptp(y[valued]) == 0:
        count = _replicates_of(surrogate, design, rng)
        classifier = Classifier.trained(design.inputs, every_run.u, every_run.y > 0, count, rng)
        return attrs.evolve(classifier, remark="The fit rests on the signs of the runs alone.")
    ensemble = errors.around(
        Fit.of(surrogate.fit(errors.to_fit, rng), type(surrogate).__name__), rng
    )
    remarks, suspects, noise = [ensemble.remark], ensemble.suspects, ensemble.noise
    if unharmed.any():
        rows = ~collapsed
        ensemble = Mirrored(
            with_collapses(Mirrored(ensemble), Design(design.inputs, u[rows], -y[rows]), rng)
        )
        remarks.append(f"{unharmed.sum()} runs were safe by an unknown amount.")
    if collapsed.any():
        ensemble = joined = with_collapses(ensemble, every_run, rng)
        nature = (
            "a mode of their own" if joined.is_a_mode_of_its_own else "the far side of a level of g"
        )
        remarks.append(
            f"{(every_run.y == -np.inf).sum()} runs count as collapses, which behave as {nature}."
        )
    if reading.scale:
        ensemble = Rescaled(ensemble, reading.scale)
    return attrs.evolve(ensemble, remark=" ".join(remarks), suspects=suspects, noise=noise)


def _replicates_of(surrogate: Surrogate, design: Design, rng: np.random.Generator) -> int:
    """The outputs of a system need as many replicates each, so ask a fit to a plane."""
    u = design.u[: design.inputs.dimension + 12]
    return int(
        np.shape(
            surrogate.fit(Design(design.inputs, u.copy(), u[:, 0].copy()), rng).replicates(u[:1])
        )[-1]
    )
