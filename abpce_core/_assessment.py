"""Where a study stands after the runs told so far: its status, next points and result."""

import math
from collections.abc import Sequence

import attrs
import numpy as np

from abpce_core import _diagnosis
from abpce_core._analysis import Analysis, Setup, fit
from abpce_core._explanation import explain
from abpce_core._failed_runs import failing_streak
from abpce_core._geometry import points_of
from abpce_core._lazy import lazy
from abpce_core._ledger import Run
from abpce_core._result import ComponentResult, Iteration, Result, Status
from abpce_core._selection import enrich, initial_size, space_filling
from abpce_core._store import Event
from abpce_core._values import Array

_HIDDEN_SHARE = 0.15  # of Pf: more than this behind failed runs, and the answer is not vouched for


def _n_fitted(record: Iteration) -> int:
    return record.n_evaluations - record.n_failed


class Assessment:
    """Everything is computed when first needed, and from the arguments alone."""

    def __init__(self, setup: Setup, told: Sequence[Run], earlier: Sequence[Iteration]) -> None:
        self._setup, self.told = setup, told
        self.n_fitted = sum(not run.failed for run in told)
        self.initial_size = min(
            initial_size(setup.method.initial, setup.inputs.dimension), setup.budget
        )
        # Only a fit on new data is an iteration: a later record for the same data replaces it.
        latest = {_n_fitted(record): record for record in earlier}
        self._earlier = [record for count, record in latest.items() if count < self.n_fitted]

    @lazy
    def analysis(self) -> Analysis | None:
        """None until the initial design is in."""
        spent = len(self.told) >= self._setup.budget
        if self.n_fitted < 3 or (self.n_fitted < self.initial_size and not spent):
            return None
        return Analysis(self._setup, self.told, fit(self._setup, self.told))

    @property
    def history(self) -> tuple[Iteration, ...]:
        return (*self._earlier, *([self.analysis.record] if self.analysis else []))

    @lazy
    def criterion_met(self) -> bool:
        if self.analysis is None or self.analysis.estimate.pf == 0:
            return False
        return bool(self._setup.method.stopping.is_met(self.history))

    @lazy
    def status(self) -> Status:
        analysis, dimension = self.analysis, self._setup.inputs.dimension
        if analysis and self.criterion_met and not len(analysis.probes(np.empty((0, dimension)))):
            hidden = analysis.hidden_mass > _HIDDEN_SHARE * analysis.estimate.pf
            return Status.SOLVER_FAILING if hidden else Status.CONVERGED
        if failing_streak(self.told):
            return Status.SOLVER_FAILING
        if analysis and self._runs_without_any_failure() >= min(16 + 4 * dimension, 60):
            return Status.NO_FAILURE_FOUND
        spent = len(self.told) >= self._setup.budget
        return Status.BUDGET_EXHAUSTED if spent else Status.RUNNING

    @property
    def done(self) -> bool:
        return self.status is not Status.RUNNING

    @property
    def missing(self) -> int:
        return self.initial_size - self.n_fitted

    @property
    def record(self) -> Event | None:
        return attrs.asdict(self.analysis.record) if self.analysis else None

    def _runs_without_any_failure(self) -> int:
        """How many runs have been spent in search of a failure since a replicate last had one."""
        since = self.n_fitted
        for record in reversed(self.history):
            if record.pf > 0 or record.surrogate_interval[1] > 0:
                break
            since = _n_fitted(record)
        return self.n_fitted - since

    def next_points(self, k: int, pending: Array) -> tuple[Array, list[Event]]:
        """k points with their forecasts: probes, then enrichment, and else space-filling ones."""
        setup, analysis = self._setup, self.analysis
        probes = u = pending[:0]
        if analysis and self.criterion_met:
            probes = u = analysis.probes(pending)[:k]
        if analysis and len(u) < k:
            search = analysis.search(np.vstack([pending, probes]))
            u = np.vstack([u, enrich(setup.method.learning, search, k - len(u))])
        known = np.vstack([points_of(self.told, setup.inputs.dimension), pending, u])
        rest = space_filling(setup.method.initial, self.initial_size, k - len(u), known, setup.seed)
        forecasts = analysis.forecasts(u) if analysis and len(u) else []
        notes = [{**forecast, "probe": row < len(probes)} for row, forecast in enumerate(forecasts)]
        return np.vstack([u, rest]), notes + [{}] * len(rest)

    @lazy
    def result(self) -> Result:
        setup, status, analysis = self._setup, self.status, self.analysis
        counts = len(self.told), len(self.told) - self.n_fitted
        if analysis is None:
            message, unknown = explain(status, setup, self.told, None), (0.0, 1.0)
            return Result(status, math.nan, math.nan, unknown, unknown, math.nan, message, *counts)
        limit_state, final = analysis.limit_state, status is not Status.RUNNING
        if final:
            analysis = Analysis(setup, self.told, limit_state, final=True)
        parts = [
            Analysis(setup, self.told, limit_state, final=final, column=column).record
            for column in range(len(limit_state.ensembles) if setup.system else 0)
        ]
        points, shares, failures = [], {}, analysis.estimate.failures
        if failures is not None and len(failures):
            u = _diagnosis.design_points(limit_state, failures)
            points = setup.inputs.to_physical(u).tolist()
            shares = _diagnosis.importance(setup.inputs, limit_state, failures)
        record = analysis.record
        return Result(
            status,
            record.pf,
            record.beta,
            record.interval,
            record.bounds,
            record.cov,
            explain(status, setup, self.told, analysis),
            *counts,
            design_points=tuple(dict(zip(setup.inputs.names, x, strict=True)) for x in points),
            importance=shares,
            components=tuple(ComponentResult(p.pf, p.beta, p.interval) for p in parts),
            history=(*self._earlier, record),
        )
