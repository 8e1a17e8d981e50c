"""Which probes come next: those for what the runs have hinted at, and then those for the rest."""

import numpy as np

from abpce_core import Array, Search
from abpce_methods._fits.limit_state import LimitState
from abpce_methods._probing import corners, surprises
from abpce_methods._probing.coverage import Coverage
from abpce_methods._probing.islands import Islands

# With few inputs two or three corners meet every plane. The others fill the gaps between the runs,
# where an island of failure may lie. Each dip that one of them finds there doubles their number.
_FEWEST_PROBES = 6


def next_probes(search: Search, detection: float, count: int | None) -> Array:
    """Until the runs have this chance of `detection`, and `count` probes have passed."""
    seen, pending = (
        Coverage.of(LimitState.of(search.limit_state), search.pf, search.runs),
        search.pending,
    )
    if len(median := seen.untested_median(pending)):
        return median
    for mode in surprises.modes_met(seen):
        if mode.wants_runs and not (mode.is_in_the_fit and search.runs[-1].probe):
            return surprises.telling_runs(mode, seen, pending, search.rng)

    made = sum(check.probe for check in search.checks) - len(seen.surprises)
    left = max(corners.most_probes(detection) - made, (count or 0) - made, 0)
    wanted = _FEWEST_PROBES * 2**seen.probes_missed if count is None else count
    under_way = corners.are_clear(pending, seen.limit_state).sum()
    fewest = min(max(wanted - seen.probes_passed - under_way, 0), left)

    if detection and seen.detection(np.vstack([seen.tests, pending])) >= detection:
        islands = Islands.of(seen)
        in_gaps = max(fewest, _FEWEST_PROBES - under_way) if islands.want_runs(made) else fewest
        if len(u := islands.likeliest(np.vstack([seen.told, pending]), in_gaps)):
            return u
    # Runs that followed up a surprise must not use up those that the chance of detection needs.
    in_vain = sum(check.probe and not check.observed > 0 for check in search.checks)
    follow_ups = surprises.most_runs(seen.learned.shape[1]) if in_vain or len(seen.surprises) else 0
    most = max(corners.most_probes(detection) - max(made - follow_ups, in_vain), fewest)
    return corners.probes(seen, pending, range(fewest, most + 1), detection, search.rng)
