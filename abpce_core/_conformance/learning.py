"""Checks of a learning function."""

import attrs
import numpy as np

from abpce_core._conformance.fixtures import (
    PLANE_PF,
    Planes,
    points,
    require,
    require_seeded,
    rng,
)
from abpce_core._fits import LimitState
from abpce_core._plugins import LearningFunction, Search, contracts
from abpce_core._support import Array


def _search(spread: float = 0.1, n: int = 40, depth: float = 0.03, seed: int = 0) -> Search:
    """Candidates that scatter by about `depth` around the limit state of `Planes`."""
    planes, u = Planes(spread=spread), points(n) * [depth, 1, 1] + [2, 0, 0]
    at_candidates = u, np.full(n, 1e-4), planes.predict(u), planes.replicates(u)
    limit_state = LimitState([planes], 3)
    return Search(limit_state, PLANE_PF, *at_candidates, points(9), points(2), (), rng(seed))


def _use(learning: LearningFunction, search: Search, k: int = 5) -> Array:
    scores = contracts.checked_scores(learning, search)
    selected = contracts.checked_selection(learning, search, k)
    return scores if selected is None else np.append(scores, selected)


def learning_scores_and_picks_each_point_once(learning: LearningFunction) -> None:
    used, fresh = _search(), _search()
    for k in 1, 5, 40:
        _use(learning, used, k)
    for name in "candidates", "weights", "best", "replicates", "told", "pending":
        same = np.array_equal(getattr(used, name), getattr(fresh, name))
        require(same, f"it changed its argument's {name} in place")


def learning_is_deterministic(learning: LearningFunction) -> None:
    require_seeded(lambda seed: _use(learning, _search(seed=seed)))


def learning_does_not_prefer_certainty(learning: LearningFunction) -> None:
    search = _search(n=400, depth=0.2)
    replicates = rng().normal(search.replicates, 0.02)  # whose errors are not all in step
    scores = contracts.checked_scores(learning, attrs.evolve(search, replicates=replicates))
    require((scores != scores[0]).any(), "its scores are all alike")
    in_doubt = np.ptp(np.sign(replicates), axis=1) > 0
    beats_the_sure = (scores[in_doubt, None] >= scores[~in_doubt]).mean()
    require(beats_the_sure > 0.25, "it scores sure points above doubtful ones: higher is better")


def learning_handles_degenerate_data(learning: LearningFunction) -> None:
    """Unanimous replicates, and a single candidate."""
    _use(learning, _search(spread=0))
    _use(learning, _search(n=1), 1)
