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

    It passes through the design point, or without one through the median. `points` are the
    physical ones of its `grid`.
    """

    def __init__(self, study: Study, result: Result, labels: Labels) -> None:
        inputs = study.inputs
        self._is_physical = inputs.dimension == len(inputs.marginals) and not any(
            isinstance(entry, Conditional) or (isinstance(entry, Marginal) and entry.atoms)
            for entry in inputs.stated.values()
        )
        centre = inputs.to_physical(np.zeros(inputs.dimension))
        if result.design_points:
            centre = np.array(list(result.design_points[0].values()))
        if self._is_physical:
            leading = sorted(inputs.marginals, key=lambda name: -result.importance.get(name, 0))
            names = sorted(leading[:2], key=inputs.names.index)
            self._columns = [*map(inputs.names.index, names)]
            self.labels = [*map(labels.heading, names)]
            marginals = [inputs.marginals[name] for name in names]
        else:
            centre = inputs.to_standard(centre, nearest=True)
            self._columns = sorted(np.argsort(-np.abs(centre), kind="stable")[:2].tolist())
            names = [inputs.coordinates[c] or f"direction {c + 1}" for c in self._columns]
            self.labels = [f"{name}, as a standard normal" for name in names]
            marginals = [Normal(0, 1)] * len(names)
        self.grid = np.meshgrid(*map(_range, marginals, self.runs(study.runs).T))
        whole = np.tile(centre, (self.grid[0].size, 1))
        whole[:, self._columns] = np.column_stack([*map(np.ravel, self.grid)])
        self.points = whole if self._is_physical else inputs.to_physical(whole)

    def runs(self, runs: Sequence[Run]) -> Array:
        return np.array([run.x if self._is_physical else run.u for run in runs])[:, self._columns]


def _range(marginal: Marginal, runs: Array) -> Array:
    ends = [*marginal.from_score(np.array([-_REACH, _REACH])), *runs]
    low, high = np.clip([min(ends), max(ends)], *marginal.support)
    return np.linspace(low, high, _POINTS)
