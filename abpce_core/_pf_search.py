"""The paper's goal, Pf: fit, estimate, and check for convergence (section 2.3)."""

import functools
from collections.abc import Sequence

import attrs
import numpy as np

from abpce_core import search
from abpce_core._draws import Draws, stream
from abpce_core._errors import InputError, PluginError
from abpce_core._fits import Fit, LimitState, System
from abpce_core._inputs import lattice_of, new_points, runnable
from abpce_core._plugins import Estimate, Goal, Iteration, Result, Search, Status
from abpce_core._runs import Event, Run, points_of
from abpce_core._state import State
from abpce_core._support import Array, lazy

_FIELDS, _OPTIONAL = attrs.fields_dict(Iteration).keys(), {"notes", "parts", "memory"}
_BLOCKS = 5  # designs to try, before the discrete points that are left are taken in turn


class PfSearch(State[Result]):
    """The state of a search for Pf."""

    def __init__(self, goal: Goal, runs: Sequence[Run], records: Sequence[Event]) -> None:
        # Records with other keys are those of another goal.
        own = [each for each in records if each.keys() | _OPTIONAL == _FIELDS | _OPTIONAL]
        super().__init__(goal, runs, own)
        self.lattice = lattice_of(goal.inputs)
        self.missing = self.missing + self._held()
        if goal.system is None and any(len(run.y) > 1 and not run.failed for run in runs):
            raise InputError("The stored runs have several outputs each: set system.")

    def _held(self) -> int:
        """How many runs repeat one value of an input, as they do if that was once a constant.

        They cannot show what it does, so they count as one in the initial design.
        """
        inputs, reading = self.goal.inputs, self.goal.reading
        x = np.array([run.x for run in self.runs if not run.failed])
        seen = reading.model_columns if reading else range(len(inputs.names))
        marginals = {column: inputs.marginals.get(inputs.names[column]) for column in seen}
        varied = [column for column, each in marginals.items() if each and each.atoms is None]
        counts = (np.unique(x[:, column], return_counts=True)[1].max() for column in varied)
        most = int(max(counts, default=0)) if len(x) else 0
        return most - 1 if most > len(x) - self.initial_size / 2 > 0 else 0

    @lazy
    def _all_points(self) -> Array | None:
        """If all inputs are discrete, and have few."""
        return self.lattice.points if self.lattice else None

    @lazy
    def has_run_every_point(self) -> bool:
        points = self._all_points
        if points is None or len(self.runs) < len(points):
            return False
        return len(runnable(points, points_of(self.runs, points.shape[1]), self.lattice)) == 0

    @property
    def is_ready(self) -> bool:
        return super().is_ready or (self.n_fitted > 0 and self.has_run_every_point)

    def space_filling(self, k: int, known: Array) -> Array:
        """There are fewer than k if discrete inputs have no more."""
        sampler, dimension = self.goal.method.initial, self.goal.inputs.dimension
        used, wanted = known, len(known) + k
        for block in range(wanted + 100 if self._all_points is None else _BLOCKS):
            if len(used) >= wanted:
                break
            rng = stream(self.goal.seed, "initial", block)
            u = sampler.sample(self.initial_size, dimension, rng)
            u, rows = new_points(search.checked_points(u, dimension, sampler), used, self.lattice)
            used = np.vstack([used, u[rows]])
        if len(used) < wanted:
            if self._all_points is None:
                raise PluginError(f"{type(sampler).__name__} gives no new points.")
            left = runnable(self._all_points, used, self.lattice)
            used = np.vstack([used, left[np.argsort(np.linalg.norm(left, axis=1))]])
        return used[len(known) : wanted]

    # Fit the surrogate and its replicates (sections 2.1 and 2.2)

    @lazy
    def limit_state(self) -> LimitState:
        rng_of = functools.partial(stream, self.goal.seed, "fit", self.n_fitted)
        surrogate, system = self.goal.method.surrogate, System.of(self.goal.system)
        datasets = search.training_data(self.goal.inputs, self.runs, system)
        if any(np.isinf(data.y).any() for data in datasets):
            raise InputError("A run was told as infinite. For that, import Study from abpce.")
        fits = [
            Fit.of(surrogate.fit(data, rng_of(column)), surrogate)
            for column, data in enumerate(datasets)
        ]
        return LimitState(fits, self.goal.inputs.dimension, system=system, lattice=self.lattice)

    # Estimate Pf for each replicate (section 2.3.2)

    def draws(self, final: bool, n_fitted: int | None = None) -> Draws:
        goal = self.goal
        rng = stream(goal.seed, "final" if final else "estimate", n_fitted or self.n_fitted)
        return Draws(goal.inputs.dimension, rng, final, goal.seed, goal.pools)

    def estimated(self, final: bool) -> Estimate:
        return search.estimate(self.goal.method.estimator, self.limit_state, self.draws(final))

    @lazy
    def estimate(self) -> Estimate:
        """The one that steers the search."""
        return self.estimated(final=False)

    @lazy
    def iteration(self) -> Iteration:
        return Iteration.of(self.runs, self.estimate)

    @lazy
    def history(self) -> tuple[Iteration, ...]:
        """One for each fit on new data. A later record for the same data replaces the earlier."""
        recorded = [Iteration(**{k: r[k] for k in r if k in _FIELDS}) for r in self.records]
        latest = {step.n_evaluations - step.n_failed: step for step in recorded}
        earlier = tuple(step for count, step in latest.items() if count < self.n_fitted)
        return (*earlier, self.iteration) if self.is_ready else earlier

    # Check for convergence (section 2.3.3)

    @property
    def is_met(self) -> bool:
        return self.meets_criterion

    @lazy
    def meets_criterion(self) -> bool:
        if self.estimate.pf == 0:
            return False
        return self.has_run_every_point or bool(self.goal.method.stopping.is_met(self.history))

    def find_status(self) -> Status:
        status = super().find_status()
        if self.has_run_every_point and status in (Status.RUNNING, Status.BUDGET_EXHAUSTED):
            is_safe = self.is_ready and self.estimate.pf == 0
            return Status.NO_FAILURE_FOUND if is_safe else Status.SOLVER_FAILING
        return status

    # Enrich the experimental design (sections 2.3.4 and 2.3.5)

    def search(self, pending: Array) -> Search:
        """What a learning function gets."""
        rng = stream(self.goal.seed, "search", len(self.runs), len(pending))
        return search.among(self.estimate, self.limit_state, self.runs, pending, rng)

    def best_candidates(self, k: int, pending: Array) -> Array:
        return search.batch(self.goal.method.learning, self.search(pending), k)

    # Report

    @property
    def record(self) -> Event | None:
        return attrs.asdict(self.history[-1]) if self.is_ready else None

    @lazy
    def result(self) -> Result:
        if not self.is_ready:
            return Result(self.status, "There is no estimate yet.", len(self.runs), self.n_failed)
        last = Iteration.of(self.runs, self.estimated(final=True) if self.done else self.estimate)
        message = "Without the built-in methods, only the replicates say how far Pf may be off."
        return Result.of(self.status, message, (*self.history[:-1], last))

    @property
    def summary(self) -> str:
        if not self.history:
            return "initial design"
        now = self.history[-1]
        return f"Pf {now.pf:.3e}   95 % interval {now.interval[0]:.2e} to {now.interval[1]:.2e}"
