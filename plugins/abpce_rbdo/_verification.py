"""How well the surrogates know beta at one design, and which runs would improve that."""

import functools
import itertools
import math

import attrs
import numpy as np
from scipy import special

from abpce_core import Array, Draws, Ensemble, Estimate, Residual, Run, Search, lazy, search
from abpce_methods.api import of_one_output, probes_of, residuals_of
from abpce_questions.events import WeightedEstimate
from abpce_rbdo._lines import FEW_LINES, MANY_LINES, Lines
from abpce_rbdo._space import Mask
from abpce_rbdo._surrogates import AtDesign, Surrogates

_FAR = 3.0  # from its level: few lines tell enough of such a beta
_NUDGE, _NUDGES = 0.01, 20  # in standard deviations; and how many a run may get
_CONFIRMING_RUNS = 3
_FOR_A_RUN, _WIDEST = 0.0015, 0.15  # in beta: how far the usual tolerance yields to noise
_AT_THE_FLOOR = 2.0  # times the noise: the bounds of a fit that is twice as sure as one run
DECISIVE = 0.3  # a limit state whose beta is this near to its level must be confirmed by runs
USUAL_TOLERANCE = 0.05  # who asks for narrower bounds gets them, whatever noise makes it cost


@attrs.frozen(eq=False)
class Column:
    """One limit state at the design."""

    g: AtDesign
    lines: Lines
    level: float  # the beta at which accuracy matters
    beta: float
    bounds: tuple[float, float]
    candidates: Array
    weights: Array
    estimate: Estimate | None  # the method's own, if it has overruled the lines


class Verification:
    """Accuracy matters at the targets or, if they are `out_of_reach`, at the nearest miss.

    If it is `thorough`, the method's own estimator must agree with the lines.
    """

    def __init__(
        self, surrogates: Surrogates, design: Array, out_of_reach: bool, thorough: bool
    ) -> None:
        self.surrogates, self.design, self._goal = surrogates, design, surrogates.goal
        self.out_of_reach, self.thorough = out_of_reach, thorough
        self.physical = functools.partial(surrogates.physical, design)
        fits, targets = surrogates.at(design), surrogates.targets
        quick = [
            Lines(g, surrogates.dimension, target, FEW_LINES)
            for g, target in zip(fits, targets, strict=True)
        ]
        missed = max(0, *(lines.target - lines.beta for lines in quick)) * out_of_reach
        self.columns = [*map(self._column, fits, quick, np.maximum(targets - missed, -4))]
        self.betas = np.array([column.beta for column in self.columns])
        self.bounds = np.array([column.bounds for column in self.columns])
        self.spare = self.betas - [column.level for column in self.columns]
        self.tightest = int(self.spare.argmin())

    def _column(self, g: AtDesign, lines: Lines, level: float) -> Column:
        if abs(lines.beta - level) <= _FAR:
            lines = Lines(g, self.surrogates.dimension, lines.target, MANY_LINES)
        beta, (betas, candidates, weights) = lines.beta, lines.replicates(level)
        if other := self._other_estimate(g, beta, np.ptp(betas), level):
            all_betas = -special.ndtri(np.clip([other.pf, *other.replicate_pf], 1e-16, 1 - 1e-16))
            beta, betas = float(all_betas[0]), all_betas[1:]
            candidates, weights = other.candidates, other.weights
        if isinstance(other, WeightedEstimate) and other.updating.surprise == math.inf:
            # The fit rules the observations out, so beta is unknown.
            beta, betas = level, level + np.array([-_FAR, _FAR])
        low, high = np.quantile(betas, [0.025, 0.975])
        bounds = min(low, beta), max(high, beta)
        return Column(g, lines, level, beta, bounds, candidates, weights, other)

    def _other_estimate(
        self, g: AtDesign, beta: float, width: float, level: float
    ) -> Estimate | None:
        """That of the method's estimator, where lines do not serve or it disagrees with them."""
        goal, surrogates = self._goal, self.surrogates
        # Lines can miss a second failure region.
        is_due = goal.is_one_system or (self.thorough and width < max(1, beta - level))
        if not (goal.given or (is_due and beta > level - 1.5)):
            return None
        # A coarse estimate cannot vouch for a design that is about to be accepted.
        decisive = abs(beta - level) < DECISIVE and width < 2 * goal.tolerance
        estimator, rng = surrogates.estimator(self.design), surrogates.rng(1)
        for final in (False, True):
            draws = Draws(surrogates.dimension, rng, final)
            estimate = estimator.estimate(surrogates.alone(g), draws)
            other = -special.ndtri(estimate.pf)
            # Lines serve one member before any observation, and no system.
            if goal.given or (goal.is_one_system and 0 < estimate.pf < 1):
                if not (self.thorough and abs(other - level) < DECISIVE):
                    break
                continue
            agrees = abs(other - beta) < 0.01 + 1.2 * estimate.cov
            if not -3 < other < level + 1 or (agrees and (final or not decisive)):
                return None
        return estimate

    def _local(self, x: Array) -> tuple[Mask, Array]:
        """Which of the points `x` could belong to this design, and their standard normal points."""
        inputs, limits = self._goal.space.inputs_at(self.design), self._goal.space.limits
        u = inputs.to_standard(x, nearest=True)
        moved = inputs.to_physical(u)  # to the nearest point that this design can have
        near = (np.abs(moved - x) <= 0.03 * np.ptp(limits, axis=0) + 1e-5 * np.abs(x)).all(axis=1)
        target = self.surrogates.targets.max()
        in_the_box_of_probes = np.abs(u).max(axis=1, initial=0) < max(target, 1) + 1
        near &= in_the_box_of_probes | (np.linalg.norm(u, axis=1) < target + 2 + u.shape[1] ** 0.5)
        return near, np.pad(u[near], [(0, 0), (0, self.surrogates.n_errors)])

    def pending_here(self, pending: Array) -> Array:
        return self._local(self._goal.inputs.to_physical(pending))[1]

    @lazy
    def nearby(self) -> list[Run]:
        """The runs that could belong to this design, with their points in its space."""
        told = self.surrogates.seen
        near, points = self._local(np.array([run.x for run in told]))
        pairs = zip(itertools.compress(told, near), points, strict=True)
        return [attrs.evolve(run, u=tuple(u)) for run, u in pairs]

    @lazy
    def doubts(self) -> Array:
        """For each limit state, above 1 while it needs more runs."""
        tolerance, distances = self._goal.tolerance, np.abs(self.spare)
        noise = self.surrogates.noise / [column.lines.slope for column in self.columns]
        floor = (_AT_THE_FLOOR * noise).clip(max=min(_FOR_A_RUN * len(self.nearby), _WIDEST))
        floor *= tolerance >= USUAL_TOLERANCE
        allowed = np.maximum(floor, 0.7 * distances).clip(tolerance)
        errors = [*map(self._forecast_error, range(len(noise)))] / (2 * (allowed + noise))
        widths = np.ptp(self.bounds, axis=1) / allowed
        return np.maximum(widths, errors.clip(max=1.5) * (distances < DECISIVE))

    def _forecast_error(self, index: int) -> float:
        """By how much, in units of beta, the latest runs on this limit state were mispredicted."""
        column = self.columns[index]
        slope = column.lines.slope
        # No run has the scatter that was lent, so none gets nearer to 0 than the design is.
        reach = slope / 2 + 2 * self.surrogates.noise[index] + column.g.scatter * abs(column.level)
        errors = [
            _miss(each)
            for each in residuals_of(self.nearby, lambda _: index)
            if not math.isnan(each.observed)
            and min(abs(each.observed), abs(each.predicted)) < reach
        ]
        if len(errors) < _CONFIRMING_RUNS:
            return math.inf
        return math.sqrt(np.mean(np.square(errors[-_CONFIRMING_RUNS:]))) / slope

    @property
    def settled(self) -> bool:
        return bool((self.doubts <= 1).all())

    def _search(self, index: int, g: Ensemble, pending: Array) -> Search:
        column, state = self.columns[index], self.surrogates.alone(g)
        likely = column.weights >= 1e-3 * column.weights.max()
        pf, told = special.ndtr(-column.level), [of_one_output(run, index) for run in self.nearby]
        rng = self.surrogates.rng(2, len(pending))
        # Lines offer few candidates, in one dimension only one, so they can all have been run.
        for nudge in itertools.count():
            u = column.candidates[likely] + _NUDGE * nudge
            offered = Estimate(pf, np.empty(0), math.nan, u, column.weights[likely])
            if len((found := search.among(offered, state, told, pending, rng)).candidates):
                break
        return attrs.evolve(found, checks=residuals_of(self.nearby, _furthest_short))

    def probes(self, pending: Array) -> Array:
        """The physical points that the method's stopping criterion wants run at this design."""
        g = self.columns[self.tightest].g
        among = self._search(self.tightest, g, self.pending_here(pending))
        return self.physical(probes_of(self._goal.method.stopping, among))

    def best_candidates(self, k: int, pending: Array, known: Array) -> Array:
        """Physical points, on the doubtful limit states by turns. `known` includes `pending`."""
        space, fitted, x = self._goal.space, self.surrogates.near.inputs, []
        order = np.argsort(-self.doubts)[: max((self.doubts > 1).sum(), 1)]
        own = self.columns[order[0]].estimate
        if isinstance(own, WeightedEstimate) and len(u := own.answer.for_the_observations()):
            observed = fitted.to_physical(u[:, : fitted.dimension])
            x = [*observed[space.is_new(observed, known)][: (k + 1) // 2]]
        out = self.pending_here(pending)
        while len(x) < k:
            column = self.columns[index := order[len(out) % len(order)]]
            among = self._search(index, _Centred(column.g), out)
            u = search.batch(self._goal.method.learning, among, 1)
            out = np.vstack([out, u])
            # With discrete inputs, distinct candidates can be one and the same run. And on an
            # exact fit all would give g = 0, which passes for a sentinel value once it repeats.
            nudges = _NUDGE * (np.arange(_NUDGES) + among.rng.uniform(-0.5, 0.5))
            nudged = self.physical(u + np.outer(nudges, column.lines.direction))
            x.append(nudged[space.is_new(nudged, known).argmax()])
        return np.array(x)


@attrs.frozen(eq=False)
class _Centred:
    """An ensemble's errors alone. Far from its level, g itself would leave no point in doubt."""

    g: Ensemble

    def predict(self, u: Array) -> Array:
        return np.zeros(len(u))

    def replicates(self, u: Array) -> Array:
        return self.g.replicates(u) - self.g.predict(u)[:, None]


def _miss(check: Residual) -> float:
    """Of a sign alone, the least that the forecast was off, and its own doubt besides."""
    if math.isfinite(check.observed):
        return check.observed - check.predicted
    wrong_side = (check.observed > 0) != (check.predicted > 0)
    return math.hypot(check.predicted * wrong_side, check.spread)


def _furthest_short(run: Run) -> int:
    """The limit state that fell furthest short of its forecast."""
    predicted, spread = np.array(run.predicted), np.array(run.spread)
    if len(predicted) != len(run.y):
        return 0
    return int(np.argmax((predicted - run.y) / (np.abs(predicted) + 3 * spread + 1e-300)))
