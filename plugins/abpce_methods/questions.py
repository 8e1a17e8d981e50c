"""A result in the units of a solver's outputs."""

from collections.abc import Sequence

import attrs
import numpy as np

from abpce_core import Limit
from abpce_methods._result import Result

__all__ = ["in_own_units"]


def in_own_units(result: Result, limits: Sequence[Limit]) -> Result:
    """The result with its outputs named, and its levels as their limits: "sag above 0.1".

    `limits` are the study's `declared_limits`.
    """
    if not limits:
        return result

    def label(level: float | tuple[float, ...]) -> str:
        pairs = list(zip(limits, np.broadcast_to(level, len(limits)).tolist(), strict=True))
        moved = [(limit, g) for limit, g in pairs if g] or pairs
        return ", ".join(f"{lim.output} {lim.side} {lim.value_at(g):.10g}" for lim, g in moved)

    def name(limit: Limit) -> str:
        has_two = sum(other.output == limit.output for other in limits) > 1
        return f"{limit.output} {limit.side} {limit.value:.10g}" if has_two else limit.output

    parts = zip(result.components, limits, strict=False)  # there are none without a system
    result = attrs.evolve(
        result,
        components=tuple(attrs.evolve(part, name=name(limit)) for part, limit in parts),
        levels={label(g): each for g, each in result.levels.items()},
    )
    if result.level is None or result.level_interval is None or len(limits) > 1:
        return result
    low, high = sorted(map(limits[0].value_at, result.level_interval))
    return attrs.evolve(result, level=limits[0].value_at(result.level), level_interval=(low, high))
