"""One iteration in the paper's order (section 2.3): fit, estimate, stop, learn."""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from abpce_core import search
from abpce_core._draws import Draws, Pool, stream
from abpce_core._errors import InputError
from abpce_core._fits import Hindcasts, LimitState, as_tests, decisive_output, recalled
from abpce_core._initial import initial_size, space_filling
from abpce_core._inputs import Inputs, lattice_of, new_points, runnable
from abpce_core._plugins import (
    ComponentResult,
    Evidence,
    Iteration,
    Method,
    Result,
    Search,
    Standing,
    Status,
    contracts,
)
from abpce_core._runs import Event, Formula, Run, allowed, points_of
from abpce_core._support import Array, lazy

_LARGE_BATCH = 16  # runs that are out at once; with so many, rounds are dear and probes are not
_OWN_FIELDS = {*attrs.fields_dict(Iteration), "memory"}


@attrs.frozen(eq=False)
class Setup:
    """What stays the same from one iteration to the next."""

    inputs: Inputs
    method: Method
    system: object
    budget: int
    seed: int
    formula: Formula | None
    pools: dict[tuple[int, ...], Pool] = attrs.field(factory=dict, init=False)
    hindcasts: Hindcasts = attrs.field(factory=Hindcasts, init=False)


class CurrentIteration:
    """What follows from the runs told so far. Each step is computed when it is first needed."""

    def __init__(
        self, setup: Setup, told: Sequence[Run], records: Sequence[Mapping[str, Any]]
    ) -> None:
        self._setup, self.method, self._told = setup, setup.method, tuple(told)
        self._budget = allowed(setup.budget, told)
        self._n_fitted = sum(not run.failed for run in told)
        self._spent, self._lattice = len(told) >= self._budget, lattice_of(setup.inputs)
        size = initial_size(setup.method.initial, (setup.formula or setup.inputs).dimension)
        self._initial_size = min(size, self._budget)
        self.missing = self._initial_size - self._n_fitted
        # Records with other fields are those of a question that steers, or once did.
        self._records = [each for each in records if {*each, "notes", "memory"} == _OWN_FIELDS]
        earlier = [Iteration(**{k: r[k] for k in r if k != "memory"}) for r in self._records]
        # Only a fit on new data is an iteration: a later record for the same data replaces it.
        latest = {record.n_evaluations - record.n_failed: record for record in earlier}
        self._earlier = [record for count, record in latest.items() if count < self._n_fitted]

    # Fit

    @lazy
    def limit_state(self) -> LimitState | None:
        """None until the initial design is in."""
        enough = self._n_fitted >= search.FEWEST_RUNS and (self.missing <= 0 or self._spent)
        return self._fit(self._told) if enough or (self._n_fitted and self._ran_out) else None

    @lazy
    def _ran_out(self) -> bool:
        """Whether the inputs are all discrete, and every point has been told."""
        points = self._lattice.points if self._lattice else None
        if points is None or len(self._told) < len(points):
            return False
        return (
            len(new_points(points, points_of(self._told, points.shape[1]), self._lattice)[1]) == 0
        )

    @lazy
    def _runs(self) -> tuple[Run, ...]:
        """The told ones, those of a table with forecasts too."""
        return self._setup.hindcasts.added(self._told, self._fit, self._initial_size)

    def _fit(self, told: Sequence[Run]) -> LimitState:
        setup = self._setup
        rng_of = functools.partial(stream, setup.seed, "fit", sum(not r.failed for r in told))
        if setup.system is None and any(len(run.y) > 1 and not run.failed for run in told):
            raise InputError("The stored runs have several outputs each: set system.")
        return search.fit(self.method, setup.inputs, told, rng_of, system=setup.system)

    # Estimate

    def _estimate(
        self, fit: LimitState, told: Sequence[Run], final: bool = False, column: int | None = None
    ) -> Evidence:
        """Pf on the surrogate (section 2.3.2). With `column`, of that output alone."""
        setup = self._setup
        limit_state = fit if column is None else fit.component(column)
        rng = stream(setup.seed, "final" if final else "estimate", self._n_fitted)
        steers_the_search = told is self._runs and column is None and not final
        memory = recalled(self._records, self._told, fit) if steers_the_search else None
        draws = Draws(setup.inputs.dimension, rng, final, setup.seed, setup.pools, memory=memory)
        estimate = search.estimate(self.method.estimator, limit_state, draws)
        assert estimate.values is not None
        seen = as_tests(fit.as_seen(told), fit)
        return Evidence(
            setup.inputs,
            tuple(told if column is None else (run.component(column) for run in told)),
            limit_state,
            estimate,
            estimate.values[:, 1:],
            search.checks(
                seen, lambda run: decisive_output(fit, run.y) if column is None else column
            ),
            setup.seed,
            confirmed=final and self.standing.status is Status.CONVERGED,
            reread=functools.cache(lambda runs: self._estimate(self._fit(runs), runs, final)),
        )

    def _judged(self, evidence: Evidence) -> Iteration:
        return search.judged(self.method.judge, evidence)

    @lazy
    def _evidence(self) -> Evidence | None:
        return self._estimate(self.limit_state, self._runs) if self.limit_state else None

    @lazy
    def history(self) -> tuple[Iteration, ...]:
        return (*self._earlier, *([self._judged(self._evidence)] if self._evidence else []))

    @property
    def record(self) -> Event | None:
        if self._evidence is None:
            return None
        memory = self._evidence.estimate.memory
        kept = {} if memory is None else {"memory": memory.tolist()}
        return attrs.asdict(self.history[-1]) | kept

    # Stop

    @lazy
    def _criterion_met(self) -> bool:
        """The convergence check (section 2.3.3)."""
        has_pf = self._evidence is not None and self._evidence.estimate.pf > 0
        return has_pf and bool(self.method.stopping.is_met(self.history))

    def _probes(self, pending: Array, early: bool = False) -> Array:
        """They start `early` or when the criterion is met, and go on for as long as it has any."""
        latest = self._told[self._earlier[-1].n_evaluations :] if self._earlier else ()
        if self._evidence is None or not (
            early or self._criterion_met or any(r.probe for r in latest)
        ):
            return pending[:0]
        return search.probes(self.method.stopping, self._search(self._evidence, pending))

    def _repeats(self, pending: Array) -> Array:
        if not getattr(self.method.stopping, "allows_repeats", False):
            return pending[:0]
        return contracts.wanted_by(self.method.judge, "repeats", self._proposed, pending)

    @lazy
    def _proposed(self) -> Standing:
        """Where the stopping criterion and the budget put the study."""
        nothing_pending = np.empty((0, self._setup.inputs.dimension))
        if self._ran_out and self._evidence:
            status = Status.CONVERGED if self._evidence.estimate.pf else Status.NO_FAILURE_FOUND
        elif self._criterion_met and len(self._probes(nothing_pending)) == 0:
            status = Status.CONVERGED
        else:
            status = Status.BUDGET_EXHAUSTED if self._spent else Status.RUNNING
        return Standing(status, self._told, self._budget, self._evidence, self.history)

    @lazy
    def standing(self) -> Standing:
        status = contracts.checked_status(self.method.judge, self._proposed)
        nothing_pending = np.empty((0, self._setup.inputs.dimension))
        if status is Status.CONVERGED and not self._spent and len(self._repeats(nothing_pending)):
            status = Status.RUNNING
        is_stuck = self._ran_out and status is Status.RUNNING  # on points whose runs failed
        return attrs.evolve(self._proposed, status=Status.SOLVER_FAILING if is_stuck else status)

    @property
    def done(self) -> bool:
        return self.standing.status is not Status.RUNNING

    # Learn

    def _search(self, evidence: Evidence, pending: Array) -> Search:
        estimate = evidence.estimate
        return search.prepare(
            evidence.limit_state,
            estimate.pf,
            estimate.candidates,
            estimate.weights,
            told=self._runs,
            pending=pending,
            checks=evidence.checks,
            rng=stream(self._setup.seed, "search", len(self._told), len(pending)),
            replicates=evidence.replicates,
            best=None if estimate.values is None else estimate.values[:, 0],
        )

    def next_points(self, k: int, pending: Array) -> tuple[Array, list[Event]]:
        """k points: those that the judge wants, probes, enrichment, and else space-filling ones."""
        setup, evidence = self._setup, self._evidence
        known = np.vstack([points_of(self._told, setup.inputs.dimension), pending])
        repeats = self._repeats(pending)[:k]
        u = contracts.wanted_by(self.method.judge, "follow_up", self._proposed, pending)
        k, u = k - len(repeats), runnable(u, known, self._lattice)[: k - len(repeats)]
        is_large = k + len(pending) >= _LARGE_BATCH and not self._criterion_met
        most = min(k - len(u), (k + len(pending)) // 2 if is_large else k)
        probes = self._probes(np.vstack([pending, u]), early=is_large)[:most]
        u = np.vstack([probes, u])
        if evidence and len(u) < k:
            among = self._search(evidence, np.vstack([pending, u]))
            u = np.vstack([u, search.batch(self.method.learning, among, k - len(u))])
        notes = search.forecasts(evidence.limit_state, u, len(probes)) if evidence else []
        design = self.method.initial, self._initial_size
        rest = space_filling(*design, k - len(u), np.vstack([known, u]), setup.seed, self._lattice)
        return np.vstack([u, rest, repeats]), notes + [{}] * (len(rest) + len(repeats))

    # Report

    @lazy
    def result(self) -> Result:
        standing, judge = self.standing, self.method.judge
        counts = len(self._told), len(self._told) - self._n_fitted
        if standing.evidence is None:
            unknown = math.nan, math.nan, (0.0, 1.0), (0.0, 1.0), math.nan
            return Result(standing.status, *unknown, judge.advice(standing), *counts)
        evidence, fit = standing.evidence, standing.evidence.limit_state
        if self.done:
            evidence = self._estimate(fit, self._runs, final=True)
        last = self._judged(evidence)
        history = (*self._earlier, last)
        message = judge.advice(attrs.evolve(standing, evidence=evidence, history=history))
        columns = range(0 if self._setup.system is None else len(fit.fits))
        parts = [self._judged(self._estimate(fit, self._runs, self.done, c)) for c in columns]
        findings: dict[str, Any] = getattr(judge, "findings", lambda _: {})(evidence)
        result = Result(
            standing.status,
            *(last.pf, last.beta, last.interval, last.bounds, last.cov),
            message,
            *counts,
            components=tuple(ComponentResult(part.pf, part.beta, part.interval) for part in parts),
            history=history,
        )
        return attrs.evolve(result, **findings)

    @property
    def summary(self) -> str:
        if not self.history:
            return "initial design"
        now = self.history[-1]
        return f"Pf {now.pf:.3e}   95 % interval {now.interval[0]:.2e} to {now.interval[1]:.2e}"
