"""The plane in which a study's runs and limit state are drawn."""

from collections.abc import Sequence

import numpy as np

from abpce_core import Array, Marginal, Result, Run, Study
from abpce_inputs import Conditional
from abpce_report._labels import Labels

_REACH = 4.0  # standard deviations, or further if runs lie there


def view_of(study: Study, result: Result, labels: Labels) -> "InputsView | ScoresView":
    """Two inputs, if any two of their values can occur together; else two standard normals."""
    inputs = study.inputs
    is_free = inputs.dimension == len(inputs.marginals) and not any(
        isinstance(entry, Conditional) or (isinstance(entry, Marginal) and entry.atoms)
        for entry in inputs.stated.values()
    )
    centre = inputs.to_physical(np.zeros(inputs.dimension))
    if result.design_points:
        centre = np.array(list(result.design_points[0].values()))
    return InputsView(study, result, centre, labels) if is_free else ScoresView(study, centre)


class InputsView:
    def __init__(self, study: Study, result: Result, centre: Array, labels: Labels) -> None:
        inputs, self._centre = study.inputs, centre
        leading = sorted(inputs.marginals, key=lambda name: -result.importance.get(name, 0))[:2]
        self._columns = sorted(inputs.names.index(name) for name in leading)
        names = [inputs.names[column] for column in self._columns]
        self.labels, self.ranges = [labels.heading(name) for name in names], []
        for name, values in zip(names, self.runs(study.runs).T, strict=True):
            marginal = inputs.marginals[name]
            ends = [*marginal.from_score(np.array([-_REACH, _REACH])), *values]
            low, high = np.clip([min(ends), max(ends)], *marginal.support)
            self.ranges.append(np.linspace(low, high, 120))

    def runs(self, runs: Sequence[Run]) -> Array:
        return np.array([run.x for run in runs])[:, self._columns]

    def physical(self, points: Array) -> Array:
        x = np.tile(self._centre, (len(points), 1))
        x[:, self._columns] = points
        return x


class ScoresView:
    def __init__(self, study: Study, centre: Array) -> None:
        self._inputs = inputs = study.inputs
        self._centre = inputs.to_standard(centre, nearest=True)
        self._columns = sorted(np.argsort(-np.abs(self._centre), kind="stable")[:2].tolist())
        names = [inputs.coordinates[c] or f"direction {c + 1}" for c in self._columns]
        self.labels = [f"{name}, as a standard normal" for name in names]
        ends = [(min(-_REACH, *u), max(_REACH, *u)) for u in self.runs(study.runs).T]
        self.ranges = [np.linspace(low, high, 60) for low, high in ends]

    def runs(self, runs: Sequence[Run]) -> Array:
        return np.array([run.u for run in runs])[:, self._columns]

    def physical(self, points: Array) -> Array:
        u = np.tile(self._centre, (len(points), 1))
        u[:, self._columns] = points
        return self._inputs.to_physical(u)
