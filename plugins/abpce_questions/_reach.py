"""Whether a study's runs reach as far as other input distributions do."""

from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray
from scipy import special

from abpce_core import Array, InputError, Inputs
from abpce_methods.api import Analysis, Fit, LimitState, Mapped
from abpce_methods.unseen import directions

_DIRECTIONS = 500
_FURTHEST = 2.0  # beyond the study's beta: no further do its initial design and its probes look
_OUTSIDE = 0.02  # the share of the new Pf that may lie where no run could have been
_MARGIN = 0.75  # beyond the outermost run, in an input's own score, to which a fit is believed
_NEGLECTED, _MUCH = 5.0, 0.15  # times its former share of Pf; a share of the new Pf
_SAME = 1e-3  # in scores, after a point has gone to the other space and back


@attrs.frozen(eq=False)
class Translation:
    """Between the standard normal spaces of two descriptions of the same inputs."""

    old: Inputs
    new: Inputs
    _columns: list[int]  # of the new table, in the order of the old
    # Columns of the old, if the model sees nothing that has changed. They are held at the median.
    unseen: list[int]

    @classmethod
    def of(cls, old: Inputs, new: Inputs, formula: Any) -> "Translation":
        for name in (name for name in new.names if name not in old.names):
            raise InputError.unknown("input", name, old.names)
        if missing := [name for name in old.names if name not in new.names]:
            raise InputError(f"what_if needs every input, and lacks {', '.join(missing[:10])}.")
        seen = formula.model_inputs if formula else old.stated
        is_same = all(
            old.stated[n] is new.stated.get(n) or old.stated[n] == new.stated.get(n) for n in seen
        )
        unseen = [
            c
            for c in range(len(old.names))
            if is_same and formula and c not in formula.model_columns
        ]
        return cls(old, new, [new.names.index(name) for name in old.names], unseen)

    def _physical(self, u: Array) -> Array:
        """Of new points, in the order of the old inputs."""
        x = self.new.to_physical(u)[:, self._columns]
        x[:, self.unseen] = self.old.to_physical(np.zeros(self.old.dimension))[self.unseen]
        return x

    def to_old(self, u: Array) -> Array:
        """The nearest point that the old inputs allow."""
        return self.old.to_standard(self._physical(u), nearest=True)

    def to_new(self, u: Array) -> Array:
        x, median = self.old.to_physical(u), self.new.to_physical(np.zeros(self.new.dimension))
        x[:, self.unseen] = median[self._columns][self.unseen]
        return self.new.to_standard(x[:, np.argsort(self._columns)], nearest=True)

    def carried(self, state: LimitState) -> LimitState:
        """A fit in the old space, as it is seen from the new."""
        runs = state.runs and (self.to_new(state.runs[0]), state.runs[1])
        fits = [self._carried(fit) for fit in state.fits]
        return LimitState(fits, self.new.dimension, state.scales, state.system, runs=runs)

    def _carried(self, fit: Fit) -> Fit:
        members = fit.members
        recognised = fit.recognised(
            members=members and (lambda u: members(self.to_old(u))),
            repeats=self.to_new(np.asarray(fit.repeats)) if len(fit.repeats) else (),
            learned=None,
            checks=None,
            composed=None,
            responses=None,
        )
        return Mapped(fit, self._to_old_with_noise, **recognised)

    def _to_old_with_noise(self, u: Array) -> Array:
        inputs, noise = np.hsplit(u, [self.new.dimension])
        return np.hstack([self.to_old(inputs), noise])

    def changed_constants(self) -> list[str]:
        constants = {n: x for n, x in self.old.stated.items() if isinstance(x, int | float)}
        changed = [repr(name) for name, x in constants.items() if self.new.stated.get(name) != x]
        return [] if self.unseen else changed

    def impossible(self, u: Array) -> NDArray[np.bool_]:
        """For each new point, whether the old inputs cannot take its values."""
        x = self._physical(u)
        ends = self.old.to_physical(np.vstack([np.eye(self.old.dimension) * s for s in (-3, 3)]))
        gap = np.abs(self.old.to_physical(self.to_old(u)) - x)
        allowed = _SAME * np.ptp(ends, axis=0) + 1e-12 * np.abs(x)
        return (gap > allowed).any(axis=1)


def beyond_the_runs(old: Analysis, new: Analysis, translation: Translation) -> str:
    """In what way the new inputs fail where the runs have not been; empty if they do not."""
    failures = new.estimate.failures
    if new.estimate.pf == 0 or failures is None:
        return "the surrogate finds no failure, but no run has looked for one so far out"
    if translation.impossible(failures).mean() > _OUTSIDE:
        return "they fail at values that the study's inputs could not take"
    told = old.told[[not run.failed for run in old.runs]]
    seen, asked = old.inputs.scores(told), old.inputs.scores(translation.to_old(failures))
    reach = _beta(old)
    lowest, highest = np.minimum(seen.min(axis=0), -reach), np.maximum(seen.max(axis=0), reach)
    outside = (asked < lowest - _MARGIN) | (asked > highest + _MARGIN)
    if outside.any(axis=1).mean() > 4 * _OUTSIDE:
        name = list(old.inputs.marginals)[outside.sum(axis=0).argmax()]
        return f"they fail at values of {name!r} beyond those that were run"
    return ""


def chance_beyond_the_runs(old: Analysis, translation: Translation) -> float:
    """At least the chance that any of the model's inputs lies outside the values that were run."""
    seen = old.inputs.scores(old.told[[not run.failed for run in old.runs]])
    columns = map(old.inputs.names.index, old.inputs.marginals)
    seen = seen[:, [column not in translation.unseen for column in columns]]
    return float(special.ndtr([seen.min(axis=0), -seen.max(axis=0)]).sum())


def is_neglected(old: Analysis, new: Analysis, translation: Translation) -> bool:
    """Whether much of the new Pf lies where the study had little reason to be accurate.

    That is where failure has become many times as likely, relative to the whole, as it was: in a
    minor mode, say. The density ratio leaves out the map's Jacobian, which varies little.
    """
    before, now = old.estimate.failures, new.estimate.failures
    if before is None or now is None or not len(before):
        return True
    gain_before = ((before**2).sum(axis=1) - (translation.to_new(before) ** 2).sum(axis=1)) / 2
    gain_now = ((translation.to_old(now) ** 2).sum(axis=1) - (now**2).sum(axis=1)) / 2
    usual = special.logsumexp(gain_before) - np.log(len(before))
    return bool((gain_now - usual > np.log(_NEGLECTED)).mean() > _MUCH)


def is_unprobed(old: Analysis, new: Analysis, translation: Translation) -> bool:
    """Whether another mode, as likely as the known ones, could lie where no run has looked."""
    dimension, told = new.inputs.dimension, old.told[[not run.failed for run in old.runs]]
    oblique = directions(_DIRECTIONS, dimension, old.rng("reach"))
    axes = np.vstack([oblique, np.eye(dimension), -np.eye(dimension)])
    apexes = _beta(new) * axes
    radius = min(_beta(old) + _FURTHEST, float(np.linalg.norm(told, axis=1).max()))
    far = np.linalg.norm(translation.to_old(apexes), axis=1) > radius
    unseen = (axes @ translation.to_new(told).T).max(axis=1) < _beta(new)
    called_safe = new.limit_state.predict(apexes) > 0
    return bool((((far & unseen) | translation.impossible(apexes)) & called_safe).any())


def _beta(analysis: Analysis) -> float:
    return float(np.clip(-special.ndtri(analysis.estimate.pf), 1.0, 8.0))
