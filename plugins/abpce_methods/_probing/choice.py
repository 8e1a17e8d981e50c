"""Which probes come next: those for what the runs have hinted at, and then those for the rest."""

import numpy as np

from abpce_core import Array, Search
from abpce_methods._fits.limit_state import LimitState
from abpce_methods._probing import corners, surprises
from abpce_methods._probing.coverage import Coverage
from abpce_methods._probing.islands import Islands

# With few inputs two or three corners meet every plane. The others fill the gaps between the runs,
# where an island of failure may lie. A suspicion of islands doubles them, as does each dip.
_FEWEST_PROBES = 6


def next_probes(search: Search, detection: float, count: int | None) -> Array:
    """Probes until the runs have this chance of `detection`, and `count` probes have passed."""
    coverage = Coverage(LimitState.of(search.limit_state), search.pf, search.runs)
    pending = search.pending

    # 1. A claim of the fit that no run has tested: that the median point fails, or all past a pole.
    if len(u := coverage.untested_failure(search.candidates, pending)):
        return u

    # 2. A mode that a probe has met. Once the fit has it, probes and ordinary runs take turns.
    for mode in surprises.modes_met(coverage):
        if mode.wants_runs and not (mode.is_in_the_fit and search.runs[-1].probe):
            return surprises.informative_runs(mode, coverage, pending, search.rng)

    # A study that cannot reach its chance of detection gives up at the cap.
    cap = corners.most_probes(detection)
    made = sum(check.probe for check in search.checks) - len(coverage.surprises)
    under_way = int(corners.are_clear(pending, coverage.limit_state).sum())
    left = max(cap, count or 0) - made

    def owed(fewest: int) -> int:
        to_pass = fewest * 2**coverage.probes_missed if count is None else count
        return max(min(to_pass - coverage.probes_passed - under_way, left), 0)

    # 3. Plane modes in any direction, until they would have been met or no probe is left for them.
    fewest = owed(_FEWEST_PROBES)
    most = max(cap - made, fewest)
    planes = corners.probes(coverage, pending, fewest, most, detection, search.rng)
    are_unmet = coverage.detection(np.vstack([coverage.tests, pending])) < detection
    if not detection or (are_unmet and len(planes)):
        return planes

    # 4. Islands between the runs.
    islands = Islands(coverage)
    wanted = owed(2 * _FEWEST_PROBES) * islands.are_suspected
    wanted = max(wanted, _FEWEST_PROBES - under_way) if islands.want_runs(made) else wanted
    u = islands.probes(pending, wanted, made)
    return u if len(u) else planes
