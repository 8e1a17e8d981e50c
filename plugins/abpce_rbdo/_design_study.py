"""Design optimisation as an ask/tell loop, and as one call."""

from collections.abc import Callable, Sequence
from typing import Any, NoReturn

import attrs
from numpy.typing import ArrayLike

from abpce_core import InputError, Inputs, Run
from abpce_rbdo._design_search import DesignSearch
from abpce_rbdo._loop import SpanLoop
from abpce_rbdo._optimum import Optimum
from abpce_rbdo._space import Bounds, Design, SideConstraint, Space, targets_of


class DesignStudy(SpanLoop[Optimum]):
    """Finds the cheapest design that meets the targets, through `ask` and `tell` as a `Study` does.

    Parameters
    ----------
    cost : function
        Of a design, which is a dict of the design variables.
    inputs : function
        Gives a design's `Inputs`. A deterministic design variable enters them as a constant.
    bounds : mapping
        Each design variable's (lower, upper), or a `Choice`.
    beta, pf : number, or one for each limit state
        The target, in either form.
    constraints : list of functions
        Of a design; each is at least 0 where it holds.
    **options
        `method` (here "pck" by default), `surrogate`, `initial`, `estimator`, `learning`,
        `stopping`, `given`, `system`, `limit_state`, `model_inputs`,
        `batch_size`, `max_evaluations`, `seed` and `path`, as for a `Study`; and `tolerance`
        (0.05), the width allowed for `beta_bounds`. With `system` or `limit_state` there is one
        target for the whole.
    """

    def __init__(
        self,
        *,
        cost: Callable[[Design], float],
        inputs: Callable[[Design], Inputs],
        bounds: Bounds,
        beta: ArrayLike | None = None,
        pf: ArrayLike | None = None,
        constraints: Sequence[SideConstraint] | SideConstraint = (),
        **options: Any,
    ) -> None:
        sides = [constraints] if callable(constraints) else list(constraints)
        space = Space(inputs, bounds, targets_of(beta, pf), sides, cost)
        space.cost(space.survey[0])  # a faulty cost shows before any run is made
        super().__init__(space, **options)

    def _assess(self, told: Sequence[Run], records: Sequence[dict[str, Any]]) -> DesignSearch:
        names = [f"{lim.output} {lim.side} {lim.value:g}" for lim in self.declared_limits]
        names = ["the system"] if self._goal.is_one_system else names
        goal = attrs.evolve(self._goal, outputs=[limit.output for limit in self.declared_limits])
        return DesignSearch(goal, told, records, names)

    def what_if(self, inputs: object) -> NoReturn:
        """Refuses, with the way to the answer."""
        raise InputError(
            "Other inputs have another cheapest design, and take another search. Tell it these "
            "runs. For beta at this design, make a Study of inputs_at(design)."
        )

    def inputs_at(self, design: Design) -> Inputs:
        """The inputs of one design. The study's own `inputs` span those of all designs.

        Parameters
        ----------
        design : mapping
            The value of each design variable.

        Returns
        -------
        Inputs
        """
        space = self._goal.space
        return space.inputs_at(space.unit_of(design))


def minimize(
    cost: Callable[[Design], float],
    limit_state: Callable[..., Any],
    inputs: Callable[[Design], Inputs],
    bounds: Bounds,
    beta: ArrayLike | None = None,
    *,
    formula: Callable[..., Any] | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Optimum:
    """Find the cheapest design that meets the targets, by a `DesignStudy` that runs the model.

    Parameters
    ----------
    cost, inputs, bounds, beta, **options
        As for `DesignStudy`.
    limit_state : function
        The model, as for `Study.run`.
    formula : function, optional
        Gives g from the responses that the model then returns: the `limit_state` of a `Study`.
    progress : bool, optional
        By default it is shown on a terminal and in a notebook.

    Returns
    -------
    Optimum

    Examples
    --------
    >>> from abpce import Inputs, Normal, minimize
    >>> def inputs(design):
    ...     return Inputs({"R": Normal(design["mean"], 3), "S": Normal(50, 4)})
    >>> def g(R, S):
    ...     return R - S
    >>> best = minimize(lambda d: d["mean"], g, inputs, {"mean": (55, 80)}, 3, seed=0)
    >>> round(best.design["mean"])
    65
    """
    options |= {} if formula is None else {"limit_state": formula}
    study = DesignStudy(cost=cost, inputs=inputs, bounds=bounds, beta=beta, **options)
    return study.run(limit_state, progress=progress)
