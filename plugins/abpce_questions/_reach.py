"""Whether a study's runs reach as far as other input distributions do."""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from abpce_core import Array, lazy
from abpce_methods.api import Analysis
from abpce_methods.unseen import directions
from abpce_questions._events.spaces import Translation

_DIRECTIONS = 500
_FURTHEST = 2.0  # beyond the study's beta: no further do its initial design and its probes look
_OUTSIDE = 0.02  # the share of the new Pf that may lie where no run could have been
_MARGIN = 0.75  # beyond the outermost run, in an input's own score, to which a fit is believed
_NEGLECTED, _MUCH = 5.0, 0.15  # times its former share of Pf; a share of the new Pf
_SAME = 1e-3  # in scores, after a point has gone to the other space and back


class Reach:
    """Compares the analyses of one fit under the study's `old` inputs and under `new` ones."""

    def __init__(self, old: Analysis, new: Analysis, to_old: Translation) -> None:
        self._old, self._new, self._to_old = old, new, to_old
        self._told = old.told[[not run.failed for run in old.runs]]
        self._scores = old.inputs.scores(self._told)
        self._old_beta, self._new_beta = np.clip(
            -special.ndtri([old.estimate.pf, new.estimate.pf]), 1, 8
        )

    def _is_impossible(self, u: Array) -> NDArray[np.bool_]:
        """For each new point, whether the old inputs cannot take its values."""
        old, x = self._old.inputs, self._to_old.physical(u)
        ends = old.to_physical(np.vstack([np.eye(old.dimension) * s for s in (-3, 3)]))
        gap = np.abs(old.to_physical(self._to_old(u)) - x)
        return (gap > _SAME * np.ptp(ends, axis=0) + 1e-12 * np.abs(x)).any(axis=1)

    @lazy
    def beyond(self) -> str:
        """In what way the new inputs fail where the runs have not been; empty if they do not."""
        inputs, failures = self._old.inputs, self._new.estimate.failures
        if self._new.estimate.pf == 0 or failures is None:
            return "the surrogate finds no failure, but no run has looked for one so far out"
        if self._is_impossible(failures).mean() > _OUTSIDE:
            return "they fail at values that the study's inputs could not take"
        asked = inputs.scores(self._to_old(failures))
        lowest = self._scores.min(axis=0, initial=-self._old_beta) - _MARGIN
        highest = self._scores.max(axis=0, initial=self._old_beta) + _MARGIN
        outside = (asked < lowest) | (asked > highest)
        if outside.any(axis=1).mean() > 4 * _OUTSIDE:
            name = list(inputs.marginals)[outside.sum(axis=0).argmax()]
            return f"they fail at values of {name!r} beyond those that were run"
        return ""

    def chance_beyond(self) -> float:
        """At least the chance that an input of the model lies outside the values that were run."""
        seen = self._scores[:, [n not in self._to_old.held for n in self._old.inputs.marginals]]
        return float(special.ndtr([seen.min(axis=0), -seen.max(axis=0)]).sum())

    def is_neglected(self) -> bool:
        """Whether much of the new Pf lies where the study had little reason to be accurate.

        That is where failure has become many times as likely, relative to the whole, as it was: in
        a minor mode, say. The density ratio leaves out the map's Jacobian, which varies little.
        """
        before, now = self._old.estimate.failures, self._new.estimate.failures
        if before is None or now is None or not len(before):
            return True
        usual = special.logsumexp(_log_ratio(before, self._to_old.back(before)), b=1 / len(before))
        return (_log_ratio(self._to_old(now), now) - usual > np.log(_NEGLECTED)).mean() > _MUCH

    def is_unprobed(self) -> bool:
        """Whether another mode, as likely as the known ones, could lie where no run has looked."""
        dimension = self._new.inputs.dimension
        oblique = directions(_DIRECTIONS, dimension, self._old.rng("reach"))
        axes = np.vstack([oblique, np.eye(dimension), -np.eye(dimension)])
        apexes = self._new_beta * axes
        radius = min(self._old_beta + _FURTHEST, np.linalg.norm(self._told, axis=1).max())
        far = np.linalg.norm(self._to_old(apexes), axis=1) > radius
        unseen = (axes @ self._to_old.back(self._told).T).max(axis=1) < self._new_beta
        called_safe = self._new.limit_state.predict(apexes) > 0
        return (((far & unseen) | self._is_impossible(apexes)) & called_safe).any()


def _log_ratio(old: Array, new: Array) -> Array:
    """Of the new density to the old, at points that are given in both spaces."""
    return ((old**2).sum(axis=1) - (new**2).sum(axis=1)) / 2
