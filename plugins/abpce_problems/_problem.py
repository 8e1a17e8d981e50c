"""What a benchmark problem consists of."""

from collections.abc import Callable, Mapping
from typing import Any

import attrs

from abpce_core import Array, Inputs


@attrs.frozen(eq=False)
class Problem:
    """Inputs, a limit state g that maps (K, M) to (K,), and the reference failure probability."""

    inputs: Inputs
    g: Callable[[Array], Array]
    pf: float
    paper_settings: Mapping[str, Any] | None = None  # the paper's arguments of Study


def paper_settings(
    initial: tuple[str, int], tolerance: float, batch_size: int, **pce: object
) -> dict[str, Any]:
    return {
        "initial": {"name": initial[0], "size": initial[1]},
        "surrogate": {"name": "pce", "replicates": 100, **pce},
        "estimator": {"name": "mcs", "size": 1_000_000},
        "learning": "fbr",
        "stopping": {"name": "pf_bounds", "tolerance": tolerance},
        "batch_size": batch_size,
    }
