"""How well the surrogates know beta at one design, and which runs would improve that."""

import functools
import itertools
import math

import attrs
import numpy as np
from scipy import special

from abpce_core import Array, Draws, Ensemble, Estimate, Residual, Run, Search, search
from abpce_methods.api import Fit, LimitState, of_one_output, probes_of, residuals_of
from abpce_questions.events import WeightedEstimate
from abpce_rbdo._lines import FEW_LINES, MANY_LINES, AtDesign, Lines, Variables
from abpce_rbdo._surrogates import Surrogates

_FAR = 3.0  # from its level: few lines tell enough of such a beta
_NUDGES = 0.01 * np.arange(20)  # along the lines, in standard deviations
_CONFIRMING_RUNS = 3
_FOR_A_RUN, _WIDEST = 0.0015, 0.15  # in beta: how far the usual tolerance yields to noise
_AT_THE_FLOOR = 2.0  # times the noise: the bounds of a fit that is twice as sure as one run
_ACTIVE = 0.3  # a limit state whose beta is this near to its level must be confirmed by runs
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
    overruled: bool  # whether the estimator found what the lines missed
    observed: Array  # points of the fit where a run would tell more, about an observation


@attrs.frozen(eq=False)
class Verification:
    """Accuracy matters at the targets or, if they are `out_of_reach`, at the nearest miss."""

    surrogates: Surrogates
    design: Array
    out_of_reach: bool = False
    thorough: bool = True  # whether the method's own estimator must agree with the lines

    @functools.cached_property
    def columns(self) -> list[Column]:
        pairs = list(
            zip(
                self.surrogates.at(self.design, False),
                self.surrogates.targets.tolist(),
                strict=True,
            )
        )
        quick = [Lines(g, target, FEW_LINES) for g, target in pairs]
        missed = max(target - lines.beta for (_, target), lines in zip(pairs, quick, strict=True))
        columns = []
        for (g, target), lines in zip(pairs, quick, strict=True):
            level = max(target - max(missed, 0) * self.out_of_reach, -4.0)
            is_far = abs(lines.beta - level) > _FAR
            columns.append(
                self._column(g, lines if is_far else Lines(g, target, MANY_LINES), level)
            )
        return columns

    @property
    def variables(self) -> Variables:
        return self.columns[0].g.variables

    def _column(self, g: AtDesign, lines: Lines, level: float) -> Column:
        beta, (betas, candidates, weights) = lines.beta, lines.replicates(level)
        # Lines can miss a second failure region.
        is_known = self.thorough and np.ptp(betas) < max(1, beta - level)
        goal, other, observed = self.surrogates.goal, None, candidates[:0]
        if goal.given or (beta > level - 1.5 and (is_known or goal.is_one_system)):
            other = self._other_estimate(g, beta, float(np.ptp(betas)), level)
        if other:
            all_betas = -special.ndtri(np.clip([other.pf, *other.replicate_pf], 1e-16, 1 - 1e-16))
            beta, betas = float(all_betas[0]), all_betas[1:]
            candidates, weights = other.candidates, other.weights
        if isinstance(other, WeightedEstimate):
            observed = other.answer.for_the_observations()
            if other.updating.surprise == math.inf:  # the fit rules them out, so beta is unknown
                beta, betas = level, level + np.array([-_FAR, _FAR])
        low, high = np.quantile(betas, [0.025, 0.975])
        bounds = min(float(low), beta), max(float(high), beta)
        return Column(
            g, lines, level, beta, bounds, candidates, weights, other is not None, observed
        )

    def _other_estimate(
        self, g: AtDesign, beta: float, width: float, level: float
    ) -> Estimate | None:
        """That of the method's estimator, if it disagrees."""
        goal, dimension, rng = self.surrogates.goal, g.variables.dimension, self.surrogates.rng(1)
        # A coarse estimate cannot vouch for a design that is about to be accepted.
        decisive = abs(beta - level) < _ACTIVE and width < 2 * goal.tolerance
        for final in (False, True):
            estimate: Estimate = self.surrogates.estimator(self.design).estimate(
                LimitState((g,), dimension), Draws(dimension, rng, final)
            )
            other = -float(special.ndtri(estimate.pf))
            # Lines serve one member before any observation, and no system.
            if goal.given or (goal.is_one_system and 0 < estimate.pf < 1):
                if final or not (self.thorough and abs(other - level) < _ACTIVE):
                    return estimate
                continue
            agrees = abs(other - beta) < 0.01 + 1.2 * estimate.cov
            if not -3 < other < level + 1 or (agrees and (final or not decisive)):
                return None
        return estimate

    def _local(self, x: Array) -> tuple[Array, Array]:
        """The rows of `x` that could belong to this design, and their standard normal points."""
        inputs, limits = self.variables.inputs, self.surrogates.goal.space.limits
        x = x.reshape(-1, len(inputs.names))
        median = inputs.to_physical(np.zeros(inputs.dimension))
        ends = [
            inputs.marginals[name].support if name in inputs.marginals else (value, value)
            for name, value in zip(inputs.names, median, strict=True)
        ]
        moved = np.clip(x, *np.transpose(ends))
        u = inputs.to_standard(moved, nearest=True)
        near = (np.abs(moved - x) <= 0.03 * np.ptp(limits, axis=0) + 1e-5 * np.abs(x)).all(axis=1)
        target = self.surrogates.targets.max()
        in_the_box_of_probes = np.abs(u).max(axis=1, initial=0) < max(target, 1) + 1
        near &= in_the_box_of_probes | (np.linalg.norm(u, axis=1) < target + 2 + u.shape[1] ** 0.5)
        u = np.hstack([u, np.zeros((len(u), self.variables.errors))])
        return np.flatnonzero(near), u[near]  # type: ignore[return-value]

    @functools.cached_property
    def nearby(self) -> list[Run]:
        """The runs that could belong to this design, with their points in its space."""
        told = self.surrogates.seen
        rows, u = self._local(np.array([run.x for run in told]))
        return [attrs.evolve(told[int(row)], u=tuple(at)) for row, at in zip(rows, u, strict=True)]

    @functools.cached_property
    def doubts(self) -> Array:
        """For each limit state, above 1 while it needs more runs."""
        tolerance, doubts = self.surrogates.goal.tolerance, []
        for index, column in enumerate(self.columns):
            distance = abs(column.beta - column.level)
            noise = self.surrogates.noise[index] / column.lines.slope
            floor = min(_AT_THE_FLOOR * noise, _FOR_A_RUN * len(self.nearby), _WIDEST)
            floor *= tolerance >= USUAL_TOLERANCE
            allowed = max(tolerance, floor, 0.7 * distance)
            doubt = (column.bounds[1] - column.bounds[0]) / allowed
            if distance < _ACTIVE:
                doubt = max(doubt, min(self._forecast_error(index) / (2 * (allowed + noise)), 1.5))
            doubts.append(doubt)
        return np.array(doubts)

    def _forecast_error(self, index: int) -> float:
        """By how much, in units of beta, the latest runs on this limit state were mispredicted."""
        column = self.columns[index]
        slope = column.lines.slope
        # No run has the scatter that was lent, so none gets nearer to 0 than the design is.
        reach = slope / 2 + 2 * self.surrogates.noise[index] + column.g.scatter * abs(column.level)
        checks = [
            c for c in residuals_of(self.nearby, lambda _: index) if not math.isnan(c.observed)
        ]
        on_it = [c for c in checks if min(abs(c.observed), abs(c.predicted)) < reach]
        errors = [_miss(check) for check in on_it[-_CONFIRMING_RUNS:]]
        if len(errors) < _CONFIRMING_RUNS:
            return math.inf
        return float(np.sqrt(np.mean(np.square(errors)))) / slope

    @property
    def settled(self) -> bool:
        return bool((self.doubts <= 1).all())

    @property
    def active(self) -> list[int]:
        """The limit states that hold the design where it is."""
        return [n for n, each in enumerate(self.columns) if abs(each.beta - each.level) < _ACTIVE]

    @property
    def tightest(self) -> int:
        """The limit state with the least to spare."""
        return int(np.argmin([column.beta - column.level for column in self.columns]))

    def _search(self, index: int, g: Ensemble, pending: Array) -> Search:
        column, state = self.columns[index], LimitState([Fit.of(g)], self.variables.dimension)
        likely = column.weights > 1e-3 * column.weights.max()
        likely |= not likely.any()
        pf, told = (
            float(special.ndtr(-column.level)),
            [of_one_output(r, index) for r in self.nearby],
        )
        rng = self.surrogates.rng(2, len(pending))
        # Lines offer few candidates, in one dimension only one, so they can all have been run.
        for nudge in itertools.count():
            u = column.candidates[likely] + 0.01 * nudge
            offered = Estimate(pf, np.empty(0), math.nan, u, column.weights[likely])
            if len((found := search.among(offered, state, told, pending, rng)).candidates):
                break
        return attrs.evolve(found, checks=residuals_of(self.nearby, _furthest_short))

    def probes(self, pending: Array) -> Array:
        """The physical points that the method's stopping criterion wants run at this design."""
        column = self.columns[self.tightest]
        among = self._search(self.tightest, column.g, self.pending_here(pending))
        u = probes_of(self.surrogates.goal.method.stopping, among)
        return self.variables.to_physical(u)

    def pending_here(self, pending: Array) -> Array:
        return self._local(self.surrogates.goal.space.span.to_physical(pending))[1]

    def best_candidates(self, k: int, pending: Array) -> Array:
        """Points of the span, on the doubtful limit states by turns."""
        inputs, learning = self.variables, self.surrogates.goal.method.learning
        order = np.argsort(-self.doubts)[: max(int((self.doubts > 1).sum()), 1)]
        known = np.vstack([pending, *(run.u for run in self.surrogates.told)])
        fitted, observed = self.surrogates.near.inputs, self.columns[order[0]].observed
        x = [*fitted.to_physical(observed[:, : fitted.dimension])] if len(observed) else []
        x = [point for point in x if not self.surrogates.is_among(point[None], known)[0]][
            : (k + 1) // 2
        ]
        out = self.pending_here(pending)
        while len(x) < k:
            column = self.columns[index := int(order[len(out) % len(order)])]
            u = search.batch(learning, self._search(index, _Centred(column.g), out), 1)
            out = np.vstack([out, u])
            # With discrete inputs, distinct candidates can be one and the same run.
            nudged = inputs.to_physical(u + np.outer(_NUDGES, column.lines.direction))
            x.append(nudged[self.surrogates.is_among(nudged, known).argmin()])
        return self.surrogates.new_points(np.array(x), pending)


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
