"""What a result may claim about failure modes that the fit does not have."""

from collections.abc import Iterator

import numpy as np

from abpce_core import Array
from abpce_methods._analysis.analysis import Analysis
from abpce_methods._analysis.calibration import CONFIDENCE, DRAWS
from abpce_methods._probing import corners
from abpce_methods._probing.coverage import Coverage
from abpce_methods._threads import one_blas_thread

_WORTH_A_WORD = 0.01  # of Pf
_THOROUGH = 0.99  # the chance of detection whose price a result states


def _coverage(analysis: Analysis) -> Coverage:
    return Coverage(analysis.limit_state, analysis.sought or analysis.estimate.pf, analysis.runs)


def detection_of(analysis: Analysis) -> float:
    seen = _coverage(analysis)
    return seen.detection(seen.looked)


@one_blas_thread()
def _probabilities(analysis: Analysis, count: int) -> tuple[Array, Array]:
    """In the modes that probes have met and the fit lacks, and in islands between the runs."""
    met = islands = np.zeros(count)
    if not (any(run.probe for run in analysis.runs) and (analysis.sought or analysis.estimate.pf)):
        return met, islands
    from abpce_methods._probing.islands import Islands
    from abpce_methods._probing.surprises import modes_met

    seen, rng = _coverage(analysis), np.random.default_rng(count)
    for mode in modes_met(seen):
        met = met + rng.choice(mode.unknown, count).clip(max=mode.bound)
    # Before a stop, the provisional interval has room for islands. Their probability is under the
    # inputs, and so no share of a weighted Pf, such as that at one level of a curve.
    if analysis.confirmed and not analysis.estimate.is_weighted:
        found = Islands(seen)
        islands = rng.exponential(found.added, count) - rng.exponential(found.removed, count)
    return seen.pf * met, seen.pf * islands


def probabilities(analysis: Analysis, count: int) -> Array:
    """Draws of what the regions that the fit lacks add to Pf. Safe ones take from it."""
    return np.add(*_probabilities(analysis, count))


@one_blas_thread()
def price(analysis: Analysis, chance: float) -> int:
    """How many more probes this chance of detection takes."""
    seen, most = _coverage(analysis), corners.most_probes(chance) - 1
    return len(corners.probes(seen, seen.safe[:0], 0, most, chance, analysis.rng("price")))


@one_blas_thread()
def remarks(analysis: Analysis) -> Iterator[str]:
    """For a converged study."""
    most = np.quantile(_probabilities(analysis, DRAWS), CONFIDENCE[1], axis=1)
    met, islands = most / (analysis.sought or analysis.estimate.pf)
    whole = "the room that the requirement leaves" if analysis.sought else "Pf"
    chance = detection_of(analysis)
    if met >= _WORTH_A_WORD:
        yield (
            f"Probes met another failure mode far out. It may add up to {met:.0%} of {whole}, "
            f"which the interval includes."
        )
    if islands >= _WORTH_A_WORD:
        yield (
            f"g is hard to predict between the runs. Islands of failure there may add up to "
            f"{islands:.0%} of {whole}, which the interval includes."
        )
    mode = "that overturns the verdict" if analysis.sought else "as likely as the known ones"
    if chance < _THOROUGH and (runs := price(analysis, _THOROUGH)):
        yield (
            f"The runs would have met an unseen mode {mode} with a chance of "
            f"{int(100 * chance)} %. For {100 * _THOROUGH:.0f} %, at about {runs} more "
            f"run{'s' * (runs > 1)}, set the stopping option detection = {_THOROUGH}."
        )
