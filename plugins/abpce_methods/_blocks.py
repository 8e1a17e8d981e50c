"""Evaluating many points a few at a time."""

from abpce_core import Array

_ROWS = 512  # whose terms stay in the cache


def blocks(u: Array, rows: int = _ROWS) -> list[Array]:
    """At least one, so that no points give an empty result of the right shape."""
    return [u[start : start + rows] for start in range(0, max(len(u), 1), rows)]
