"""One iteration: fit the told runs, estimate Pf, and prepare the search (section 2.3)."""

import math
from collections.abc import Sequence

import attrs
import numpy as np

from abpce_core._components import Check, Design, Estimate, Method, Search
from abpce_core._draws import Draws, Pool, stream
from abpce_core._ensemble import LimitState
from abpce_core._errors import PluginError
from abpce_core._failed_runs import FailedRuns
from abpce_core._geometry import SAME_POINT, nearest_distance, points_of
from abpce_core._inputs import Inputs
from abpce_core._interval import surrogate_interval, unseen_probability, with_sampling_error
from abpce_core._lazy import lazy
from abpce_core._ledger import Run
from abpce_core._result import Iteration
from abpce_core._selection import checked_points
from abpce_core._values import Array


@attrs.frozen(eq=False)
class Setup:
    """What stays the same from one iteration to the next."""

    inputs: Inputs
    method: Method
    system: str | None
    budget: int
    seed: int
    pools: dict[tuple[int, int], Pool] = attrs.field(factory=dict)


def fit(setup: Setup, told: Sequence[Run]) -> LimitState:
    """One ensemble for each output, from the runs that did not fail."""
    runs, dimension = [run for run in told if not run.failed], setup.inputs.dimension
    outputs, surrogate = np.array([run.y for run in runs]).T, setup.method.surrogate
    ensembles = tuple(
        surrogate.fit(
            Design(setup.inputs, points_of(runs, dimension), y.copy()),
            stream(setup.seed, "fit", len(runs), column),
        )
        for column, y in enumerate(outputs)
    )
    spreads = outputs.std(axis=1)
    scales = np.where(spreads > 0, spreads, 1.0) if len(outputs) > 1 else np.ones(1)
    label = type(surrogate).__name__
    if not all(hasattr(e, "predict") and hasattr(e, "replicates") for e in ensembles):
        raise PluginError(f"{label}: fit() must give an object with predict() and replicates().")
    return LimitState(ensembles, dimension, scales, setup.system == "parallel", label)


class Analysis:
    """The estimate from one fitted limit state. With `column`, of that output alone."""

    def __init__(
        self,
        setup: Setup,
        told: Sequence[Run],
        limit_state: LimitState,
        *,
        final: bool = False,
        column: int | None = None,
    ) -> None:
        self.setup, self.told, self._column = setup, told, column
        self.limit_state = limit_state if column is None else limit_state.component(column)
        failed = np.array([run.failed for run in told])
        self.failed_runs = FailedRuns(points_of(told, setup.inputs.dimension), failed)
        self.n_failed = int(failed.sum())
        self.estimate = self._estimate(final)
        self._replicates = self.limit_state.replicates(self.estimate.candidates)
        self.checks = tuple(self._check(run) for run in told if run.predicted)

    def _stream(self, purpose: str) -> np.random.Generator:
        return stream(self.setup.seed, purpose, len(self.told) - self.n_failed)

    def _estimate(self, final: bool) -> Estimate:
        setup, estimator = self.setup, self.setup.method.estimator
        rng = self._stream("final" if final else "estimate")
        draws = Draws(setup.inputs.dimension, rng, final, setup.seed, setup.pools)
        estimate = estimator.estimate(self.limit_state, draws)
        if not (
            isinstance(estimate, Estimate)
            and 0 <= estimate.pf <= 1
            and estimate.cov >= 0
            and np.shape(estimate.replicate_pf) == (self.limit_state.n_replicates,)
            and np.shape(estimate.weights)
            == (len(checked_points(estimate.candidates, draws.dimension, estimator)),)
        ):
            raise PluginError(
                f"{type(estimator).__name__}: estimate() must give an Estimate with pf in [0, 1], "
                f"a cov, one Pf for each replicate and one weight for each candidate."
            )
        return estimate

    def _check(self, run: Run) -> Check:
        """The forecast for the output that decided this run."""
        column = self._column or 0
        if self._column is None and len(run.y) > 1 and not run.failed:
            scaled = np.array(run.y) / self.limit_state.scales
            column = int(scaled.argmax() if self.limit_state.parallel else scaled.argmin())
        observed = math.nan if run.failed else run.y[column]
        return Check(observed, run.predicted[column], run.spread[column], run.probe)

    @lazy
    def hidden_mass(self) -> float:
        return self.failed_runs.hidden_mass(self.limit_state, self._stream("hidden"))

    @lazy
    def record(self) -> Iteration:
        estimate = self.estimate
        own = surrogate_interval(estimate, self._replicates, self.checks)
        low, high = with_sampling_error(estimate, *own)
        if estimate.pf == 0:
            safe = self.failed_runs.u[~self.failed_runs.failed]
            high = max(high, unseen_probability(safe, self._stream("unseen")))
        bounds = estimate.replicate_pf.min(), estimate.replicate_pf.max()
        interval = low, min(high + self.hidden_mass, 1.0)
        pf, cov = float(estimate.pf), float(estimate.cov)
        return Iteration(len(self.told), self.n_failed, pf, cov, bounds, own, interval)

    def search(self, pending: Array) -> Search:
        candidates, told = self.estimate.candidates, self.failed_runs.u
        fresh = nearest_distance(candidates, np.vstack([told, pending])) > SAME_POINT
        rows = np.flatnonzero(fresh)[self.failed_runs.keep_away(candidates[fresh])]
        return Search(
            limit_state=self.limit_state,
            pf=self.estimate.pf,
            candidates=candidates[rows],
            weights=self.estimate.weights[rows],
            best=self.limit_state.predict(candidates)[rows],
            replicates=self._replicates[rows],
            told=told.copy(),
            pending=pending,
            checks=self.checks,
            rng=stream(self.setup.seed, "search", len(told), len(pending)),
        )

    def probes(self, pending: Array) -> Array:
        """The points that the stopping criterion wants run before its verdict is believed."""
        stopping, dimension = self.setup.method.stopping, self.setup.inputs.dimension
        if probe := getattr(stopping, "probe", None):
            return checked_points(probe(self.search(pending)), dimension, stopping)
        return pending[:0]

    def forecasts(self, u: Array) -> list[dict[str, list[float]]]:
        """For each point, every output's best prediction and spread."""
        parts = [self.limit_state.component(c) for c in range(len(self.limit_state.ensembles))]
        best = np.array([part.predict(u) for part in parts])
        replicates = np.array([part.replicates(u) for part in parts])
        spread = np.sqrt(((replicates - best[:, :, None]) ** 2).mean(axis=2))
        return [
            {"predicted": b, "spread": s}
            for b, s in zip(best.T.tolist(), spread.T.tolist(), strict=True)
        ]
