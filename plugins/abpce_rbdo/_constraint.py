"""beta as a function of the design, for someone else's optimiser."""

import functools
import threading
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from abpce_core import AbpceError, Array, InputError, Inputs, Run, lazy
from abpce_rbdo._lines import Lines
from abpce_rbdo._loop import SpanLoop, SpanSearch
from abpce_rbdo._space import Design, Space, slopes_of, targets_of
from abpce_rbdo._surrogates import Surrogates
from abpce_rbdo._verification import Verification

_SAME_DESIGN = 1e-3  # of the bounds' width; finite differences stay well within this
_SAME_BETA = 0.3  # where the scatter is tiny, even so near a design can need runs of its own
_STEP = 1e-6  # of the bounds' width


class _Refinement(SpanSearch[Verification]):
    """The search for beta at one design."""

    focus: Array

    @lazy
    def verification(self) -> Verification:
        around = Surrogates(self.goal, self.runs, self.focus)
        found = Verification(around, self.focus, False, thorough=False)
        return Verification(around, self.focus, False, thorough=True) if found.settled else found

    @property
    def is_met(self) -> bool:
        return self.verification.settled

    @property
    def result(self) -> Verification:
        if not self.is_ready:
            raise AbpceError("There is no beta: too few runs of the model have succeeded.")
        return self.verification


class _Refiner(SpanLoop[Verification]):
    def focus_on(self, design: Array) -> None:
        self._focus, self._latest = design, None

    def _assess(self, told: Sequence[Run], records: Sequence[dict[str, Any]]) -> _Refinement:
        state = _Refinement(self._goal, told, records)
        state.focus = self._focus
        return state


class ReliabilityConstraint:
    """Maps a design to the beta of each limit state, running the model only where it must.

    ::

        reliability = ReliabilityConstraint(g, inputs, bounds, beta=3.0, seed=0)
        scipy.optimize.minimize(cost, start, constraints=reliability.for_scipy())

    beta is made accurate near its target, and elsewhere just enough to tell the side. A design
    keeps the surrogates it was first answered with, as do designs very near to it: so the same
    design always gives the same beta, and finite differences are smooth.

    Calling it with a design, which is a dict or a vector in the order of `bounds`, gives the betas.

    Parameters
    ----------
    limit_state, inputs, bounds, beta, pf, **options
        As for `minimize`.
    """

    def __init__(
        self,
        limit_state: Callable[..., Any],
        inputs: Callable[[Design], Inputs],
        bounds: Mapping[str, tuple[float, float]],
        beta: ArrayLike | None = None,
        *,
        pf: ArrayLike | None = None,
        **options: Any,
    ) -> None:
        self._model, self._space = limit_state, Space(inputs, bounds, targets_of(beta, pf))
        refused = [name for name in ("system", "given", "stopping") if options.get(name)]
        if refused := refused + ["Choice"] * bool(self._space.choices):
            raise InputError(
                f"A ReliabilityConstraint takes no {refused[0]}, since its beta comes from fixed "
                f"lines, so as to be smooth. Use minimize."
            )
        self._loop = _Refiner(self._space, **options)
        self._answered: list[Verification] = []
        self._lock = threading.Lock()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_lock"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.Lock())

    @property
    def ranges(self) -> Mapping[str, tuple[float, float]]:
        """For each input, the lowest and highest value at which the model may be run."""
        return self._loop.ranges

    @property
    def n_evaluations(self) -> int:
        return sum(not run.pending for run in self._loop.runs)

    def __call__(self, design: Mapping[str, float] | ArrayLike) -> Array:
        """beta, shape (C,). Outside the bounds it is carried on linearly."""
        unit = self._unit(design)
        inside = unit.clip(0, 1)
        betas = _betas(self._answer(inside), inside)
        if (beyond := (unit - inside) * self._space.widths).any():
            betas += self.gradient(design) @ beyond
        return betas

    def gradient(self, design: Mapping[str, float] | ArrayLike) -> Array:
        """The change of each beta with each design variable, shape (C, number of variables)."""
        inside = self._unit(design).clip(0, 1)
        betas = functools.partial(_betas, self._answer(inside))
        slopes = slopes_of(lambda designs: np.array([*map(betas, designs)]), inside, _STEP)
        return slopes / self._space.widths

    def beta_bounds(self, design: Mapping[str, float] | ArrayLike) -> Array:
        """The 95 % range of each beta over the replicates, shape (C, 2)."""
        answer = self._answer(self._unit(design).clip(0, 1))
        return answer.bounds - answer.betas[:, None] + self(design)[:, None]

    def for_scipy(self) -> dict[str, Any]:
        """beta >= target, as a constraint for `scipy.optimize.minimize`."""
        return {
            "type": "ineq",
            "fun": lambda design: self(design) - self._space.targets,
            "jac": self.gradient,
        }

    def _unit(self, design: Any) -> Array:
        space = self._space
        if isinstance(design, Mapping) and design.keys() == set(space.names):
            design = [design[name] for name in space.names]
        values = np.atleast_1d(design)
        if (
            values.shape != space.lower.shape
            or values.dtype.kind not in "fiu"
            or not np.isfinite(values).all()
        ):
            raise InputError(f"A design needs a number for each of {space.names}, not {design!r}.")
        return (values - space.lower) / space.widths

    def _answer(self, unit: Array) -> Verification:
        with self._lock:
            for answer in self._answered:
                if _holds_at(answer, unit):
                    return answer
            self._loop.focus_on(unit)
            answer = self._loop.run(self._model, progress=False)
            self._answered.append(answer)
        if not answer.settled:
            warnings.warn(
                f"beta is not confirmed at {self._space.design(unit)}: the budget is spent, or "
                f"runs keep failing. Rely on beta_bounds().",
                stacklevel=3,
            )
        return answer


def _holds_at(answer: Verification, unit: Array) -> bool:
    if np.abs(answer.design - unit).max() > _SAME_DESIGN:
        return False
    allowed = np.maximum(_SAME_BETA, np.abs(answer.spare) / 4)
    return bool((np.abs(_betas(answer, unit) - answer.betas) <= allowed).all())


def _betas(answer: Verification, unit: Array) -> Array:
    """Those of the answer, moved by as much as its lines move on the way to this design."""
    surrogates, known = answer.surrogates, (each.lines for each in answer.columns)
    return answer.betas + [
        Lines(g, surrogates.dimension, own.target, own.count).beta - own.beta
        for g, own in zip(surrogates.at(unit), known, strict=True)
    ]
