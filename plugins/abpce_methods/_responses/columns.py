"""A series system with many outputs, whose columns are the responses."""

import operator
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from abpce_core import Array, Surrogate, TrainingData
from abpce_methods._fits.fit import Fit
from abpce_methods._responses.composed import Composed, Layout
from abpce_methods._responses.learned import allows_joint_fit
from abpce_methods._responses.vectorised import VectorisedFormula
from abpce_methods._surrogates.kriging.joint import JointKriging


def fit_columns(
    surrogate: Surrogate, datasets: Sequence[TrainingData], rng: np.random.Generator
) -> list[Fit] | None:
    if not allows_joint_fit(surrogate):
        return None
    values = np.column_stack([data.y for data in datasets])
    joint = JointKriging.conditioned(datasets[0], values, surrogate.replicates, rng)
    return [
        Column(*_as_they_are(joint.part(np.array([n]))), joint=joint, number=n)
        for n in range(joint.size)
    ]


def _as_they_are(columns: JointKriging) -> tuple[Any, ...]:
    """The first arguments of a `Composed` whose formula gives the responses themselves."""
    names = [f"output {number + 1}" for number in range(columns.size)]
    formula = VectorisedFormula(operator.itemgetter("g"), names, columns.size)
    return columns, Layout({"g": slice(0, columns.size)}, columns.size), formula


@attrs.frozen(eq=False, kw_only=True)
class Column(Composed):
    joint: JointKriging  # of all columns
    number: int

    def least_of(self, fits: Sequence[Fit], scales: Array) -> Fit | None:
        own = [fit.number for fit in fits if isinstance(fit, Column) and fit.joint is self.joint]
        if own != list(range(self.joint.size)):
            return None
        whole = Composed(*_as_they_are(self.joint.scaled(1 / scales)))
        return attrs.evolve(whole, members=whole.governing)
