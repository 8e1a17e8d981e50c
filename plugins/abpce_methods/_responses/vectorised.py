"""A formula on many points, by the fastest way that gives its values at the told runs."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import attrs
import numpy as np

from abpce_core import Array, Run
from abpce_methods._arrays import Integers
from abpce_methods._export import runtime
from abpce_methods._responses.formula import Arguments, Blocks, Formula, stacked

Parts = Callable[[Arguments], Array]  # gives the values of g (G, n)

_TRIED_RUNS = 29  # at most; a prime, which few responses have as their number of parts
_POINT_BY_POINT = (
    "limit_state is called point by point, which is slow. It gets many points at once if it works "
    "along a last axis: use numpy's functions, with axis=0 over the parts of a response."
)


@attrs.frozen(eq=False)
class VectorisedFormula:
    """A formula that takes many points at once. Each argument has them along its last axis.

    Attributes
    ----------
    names : list of str
        One for each value of g.
    rows : int
        If not 0, every response with parts has this many, and each value of g hangs on one row
        alone and in the same way. The formula may then be given any choice of rows.
    """

    parts: Parts
    names: list[str]
    rows: int = 0
    remark: str = ""
    formula: Formula | None = None
    examples: Arguments = attrs.field(factory=dict)  # the arguments at some of the runs

    def __call__(self, arguments: Arguments) -> Array:
        return self.parts(arguments)

    @classmethod
    def of(cls, formula: Formula, runs: Sequence[Run]) -> "VectorisedFormula":
        """Tried on runs with finite responses."""
        each = [formula.of_run(run.x, run.responses) for run in runs[-_TRIED_RUNS:]]
        told = [formula.for_one(arguments) for arguments in each]
        truth = np.hstack([stacked(blocks) for blocks in told])
        together = {
            name: np.stack([own[name].reshape(first.shape) for own in each], axis=-1)
            for name, first in each[0].items()
        }
        sizes = {name: len(block) for name, block in told[0].items()}
        names = _names(sizes, formula.used(runs[0].responses))

        def at_once(arguments: Arguments) -> Array:
            return stacked(formula.at_once(arguments))

        if _gives(at_once, together, truth):
            rows = _free_rows(at_once, together, truth, [*sizes.values()])
            return cls(at_once, names, rows, "", formula, together)
        one_by_one = _point_by_point(formula.plainly)
        if not _gives(one_by_one, together, truth):
            one_by_one = _point_by_point(formula.for_one)
        return cls(one_by_one, names, 0, _POINT_BY_POINT, formula, together)


def _point_by_point(for_one: Callable[[Arguments], Blocks]) -> Parts:
    return partial(runtime.one_by_one, function=lambda point: [*for_one(point).values()])


def _gives(parts: Parts, arguments: Arguments, truth: Array) -> bool:
    try:
        found = parts({name: values.copy() for name, values in arguments.items()})
    except Exception:  # whatever a formula for one point does with many
        return False
    rounding = 1e-9 * np.abs(truth[np.isfinite(truth)]).max(initial=0)
    return found.shape == truth.shape and np.allclose(found, truth, 1e-9, rounding)


def _free_rows(parts: Parts, arguments: Arguments, truth: Array, sizes: list[int]) -> int:
    """A formula's `rows`, found by shuffling the rows anew at each point, and dropping one."""
    counts = {len(values) for values in arguments.values() if values.ndim == 2} | set(sizes)
    if len(counts) != 1 or (count := counts.pop()) < 2:
        return 0
    rng, n = np.random.default_rng(0), truth.shape[1]
    rows = np.argsort(rng.random((count, n)), axis=0)[1:]
    expected = np.take_along_axis(truth.reshape(len(sizes), count, n), rows[None], axis=1)
    return count * _gives(parts, of_rows(arguments, rows), expected.reshape(-1, n))


def of_rows(arguments: Arguments, rows: Integers) -> dict[str, Array]:
    """With only these rows (m, n) of each argument that has any."""
    return {
        name: np.take_along_axis(values, rows, axis=0) if values.ndim == 2 else values
        for name, values in arguments.items()
    }


def _names(sizes: Mapping[str, int], responses: Mapping[str, Array]) -> list[str]:
    """Values that the formula left unnamed are called after the response that has as many."""
    names = []
    for name, size in sizes.items():
        alike = [response for response, parts in responses.items() if parts.size == size > 1]
        label = alike[0] if [*sizes] == ["g"] and len(alike) == 1 else name
        names += [f"{label}[{row}]" for row in range(size)] if size > 1 else [label]
    return names
