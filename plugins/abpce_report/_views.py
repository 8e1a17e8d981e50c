"""The plane in which a study's runs and limit state are drawn."""

from collections.abc import Sequence

import numpy as np

from abpce_core import Array, Marginal, Normal, Run
from abpce_inputs import Conditional
from abpce_methods.api import Result
from abpce_questions import Study
from abpce_report._labels import Labels

_REACH = 4.0  # standard deviations, or further if runs lie there
_POINTS = 100  # along each axis, at which the surrogate is evaluated


class Plane:
    """Two inputs, if any two of their values can occur together; else two standard normals.

    It passes through the design point, or without one through the median.
    """

    def __init__(self, study: Study, result: Result, labels: Labels) -> None:
        self._inputs = inputs = study.inputs
        self._is_physical = inputs.dimension == len(inputs.marginals) and not any(
            isinstance(entry, Conditional) or (isinstance(entry, Marginal) and entry.atoms)
            for entry in inputs.stated.values()
        )
        self._centre = inputs.to_physical(np.zeros(inputs.dimension))
        if result.design_points:
            self._centre = np.array(list(result.design_points[0].values()))
        if self._is_physical:
            leading = sorted(inputs.marginals, key=lambda name: -result.importance.get(name, 0))
            self._columns = sorted(map(inputs.names.index, leading[:2]))
            names = [inputs.names[column] for column in self._columns]
            self.labels = [labels.heading(name) for name in names]
            marginals = [inputs.marginals[name] for name in names]
        else:
            self._centre = inputs.to_standard(self._centre, nearest=True)
            self._columns = sorted(np.argsort(-np.abs(self._centre), kind="stable")[:2].tolist())
            names = [inputs.coordinates[c] or f"direction {c + 1}" for c in self._columns]
            self.labels = [f"{name}, as a standard normal" for name in names]
            marginals = [Normal(0, 1)] * len(names)
        self.ranges = [*map(_range, marginals, self.runs(study.runs).T)]

    def runs(self, runs: Sequence[Run]) -> Array:
        return np.array([run.x if self._is_physical else run.u for run in runs])[:, self._columns]

    def physical(self, points: Array) -> Array:
        whole = np.tile(self._centre, (len(points), 1))
        whole[:, self._columns] = points
        return whole if self._is_physical else self._inputs.to_physical(whole)


def _range(marginal: Marginal, runs: Array) -> Array:
    ends = [*marginal.from_score(np.array([-_REACH, _REACH])), *runs]
    low, high = np.clip([min(ends), max(ends)], *marginal.support)
    return np.linspace(low, high, _POINTS)
