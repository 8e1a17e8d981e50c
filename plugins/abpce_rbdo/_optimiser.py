"""The cheapest design that meets the targets on the surrogates."""

import functools
from collections.abc import Callable

import attrs
import numpy as np
from scipy import optimize

from abpce_core import Array, InputError
from abpce_rbdo._lines import Lines, downhill, stencil
from abpce_rbdo._space import Design
from abpce_rbdo._surrogates import Surrogates

FEW_LINES = 32
_MET = 2e-3  # the slack allowed in a constraint


@attrs.frozen(eq=False)
class Optimiser:
    surrogates: Surrogates
    _cost: Callable[[Design], float]
    _betas: dict[bytes, Array] = attrs.field(factory=dict, init=False)

    def cost(self, design: Array) -> float:
        named = self.surrogates.setup.space.design(design)
        if not np.isfinite(value := float(self._cost(named))):
            raise InputError(f"The cost is {value} at {named}.")
        return value

    def betas(self, design: Array) -> Array:
        """Quick values, from few lines. The caller corrects them by an offset."""
        if (key := design.tobytes()) not in self._betas:
            pairs = zip(self.surrogates.at(design), self.surrogates.targets, strict=True)
            self._betas[key] = np.array([Lines(g, target, FEW_LINES).beta for g, target in pairs])
        return self._betas[key]

    @functools.cached_property
    def _survey_costs(self) -> Array:
        return np.array([self.cost(design) for design in self.surrogates.setup.space.survey])

    @functools.cached_property
    def _worst_points(self) -> list[tuple[Array, Array]]:
        """For each limit state and surveyed design: the worst point at the target, its slope."""
        space, found = self.surrogates.setup.space, []
        models = [space.inputs_at(design) for design in space.survey]
        around = np.vstack([model.to_physical(stencil(model.dimension)) for model in models])
        around = space.span.to_standard(around, nearest=True)
        for ensemble, target in zip(
            self.surrogates.ensembles, self.surrogates.targets, strict=True
        ):
            directions, slopes = downhill(ensemble.predict(around).reshape(len(models), -1))
            x = [m.to_physical(target * d) for m, d in zip(models, directions, strict=True)]
            found.append((space.span.to_standard(np.array(x), nearest=True), slopes))
        return found

    def promising_start(self) -> Array:
        """The cheapest surveyed design that looks safe, or else the safest."""
        pairs = zip(self.surrogates.ensembles, self._worst_points, strict=True)
        margins: Array = np.array([ensemble.predict(u) / slopes for ensemble, (u, slopes) in pairs])
        best = np.lexsort((self._survey_costs, np.maximum(-margins.min(axis=0), 0)))[0]
        return np.asarray(self.surrogates.setup.space.survey[best])

    def rival(self, design: Array, feasible: bool) -> Array:
        """A run that would settle whether a clearly cheaper design is safe; none if none can be."""
        pairs = zip(self.surrogates.ensembles, self._worst_points, strict=True)
        chances = np.array(
            [(ensemble.replicates(u) > 0).mean(axis=1) for ensemble, (u, _) in pairs]
        )
        costs, span = self._survey_costs, self.surrogates.setup.space.span
        cheaper = costs < (self.cost(design) - 0.02 * np.ptp(costs) if feasible else np.inf)
        known = np.array([run.u for run in self.surrogates.told])
        for row in np.argsort(-chances.prod(axis=0)):
            u = self._worst_points[chances[:, row].argmin()][0][row : row + 1]
            tried = np.linalg.norm(known - u, axis=1).min() < 0.1
            if cheaper[row] and chances[:, row].prod() > 0.05 and not tried:
                return span.to_physical(u)
        return np.empty((0, len(span.names)))

    def shortfall(self, design: Array, offsets: Array) -> float:
        """By how much the worst limit state misses its target; 0 if none does."""
        worst = float((self.surrogates.targets - self.betas(design) - offsets).max())
        return worst if worst > _MET else 0.0

    def breach(self, design: Array) -> float:
        """By how much the side constraints are broken, relative to their range; 0 if they hold."""
        worst = -float(self._slack(design).min(initial=0))
        return worst if worst > 1e-6 else 0.0

    @functools.cached_property
    def _slack_scales(self) -> Array:
        space = self.surrogates.setup.space
        return np.asarray(np.abs([space.slack(d) for d in space.survey]).max(axis=0) + 1e-300)

    def _slack(self, design: Array) -> Array:
        return self.surrogates.setup.space.slack(design) / self._slack_scales

    def best_of(self, starts: list[Array], offsets: Array) -> Array:
        ends = [self._descend(start, offsets) for start in starts]
        return min(ends, key=lambda d: (self.breach(d), self.shortfall(d, offsets), self.cost(d)))

    def _descend(self, start: Array, offsets: Array) -> Array:
        """To the cheapest design that meets the targets or, if none is found, the safest."""
        scale, box = float(np.ptp(self._survey_costs)) or 1.0, [(0.0, 1.0)] * len(start)

        def margins(design: Array, shortfall: float = 0.0) -> Array:
            reliable = self.betas(design) + offsets - self.surrogates.targets + shortfall
            return np.concatenate([reliable / 10, self._slack(design)])

        def cheapest(start: Array) -> Array:
            return _slsqp(lambda design: self.cost(design) / scale, margins, start, box)

        end = cheapest(start)
        if not self.shortfall(end, offsets) and not self.breach(end):
            return end
        start = min(start, end, key=lambda d: (self.breach(d), self.shortfall(d, offsets)))
        lifted = np.append(start, self.shortfall(start, offsets) / 10)
        safest = _slsqp(
            lambda v: v[-1], lambda v: margins(v[:-1], 10 * v[-1]), lifted, [*box, (-0.01, np.inf)]
        )[:-1]
        ends = [start, safest, *([] if self.shortfall(safest, offsets) else [cheapest(safest)])]
        return min(ends, key=lambda d: (self.breach(d), self.shortfall(d, offsets), self.cost(d)))


def _slsqp(
    objective: Callable[[Array], float],
    margins: Callable[[Array], Array],
    start: Array,
    box: list[tuple[float, float]],
) -> Array:
    found = optimize.minimize(
        objective,
        start,
        method="SLSQP",
        bounds=box,
        constraints=[{"type": "ineq", "fun": margins}],
        options={"maxiter": 30 + 2 * len(start), "ftol": 1e-6, "eps": 1e-5},
    )
    return np.asarray(np.clip(np.nan_to_num(found.x), *np.transpose(box)))
