"""What a result may claim about failure modes that the fit does not have."""

from collections.abc import Iterator

from abpce_methods._analysis.analysis import Analysis
from abpce_methods._probing import corners
from abpce_methods._probing.coverage import Coverage
from abpce_methods._threads import one_blas_thread

_WORTH_A_WORD = 0.01  # of Pf
_THOROUGH = 0.99  # the chance of detection whose price a result states


def _coverage(analysis: Analysis) -> Coverage:
    return Coverage(analysis.limit_state, analysis.estimate.pf, analysis.runs)


def detection_of(analysis: Analysis) -> float:
    seen = _coverage(analysis)
    return seen.detection(seen.looked)


@one_blas_thread()
def _shares(analysis: Analysis) -> tuple[float, float]:
    """Of Pf: in the modes that probes have met and the fit lacks, and in islands between runs."""
    if not any(run.probe for run in analysis.runs):
        return 0.0, 0.0
    from abpce_methods._probing.islands import Islands
    from abpce_methods._probing.surprises import modes_met

    seen = _coverage(analysis)
    # Before a stop, the provisional interval has room for islands. Their probability is under the
    # inputs, and so no share of a weighted Pf, such as that at one level of a curve.
    is_comparable = analysis.confirmed and not analysis.estimate.is_weighted
    islands = Islands(seen).share if is_comparable else 0.0
    return sum(mode.bound for mode in modes_met(seen)), islands


def bound(analysis: Analysis) -> float:
    """What failure regions that the fit lacks may add: a share of Pf."""
    return sum(_shares(analysis))


@one_blas_thread()
def price(analysis: Analysis, chance: float) -> int:
    """How many more probes this chance of detection takes."""
    seen, most = _coverage(analysis), corners.most_probes(chance) - 1
    return len(corners.probes(seen, seen.safe[:0], 0, most, chance, analysis.rng("price")))


@one_blas_thread()
def remarks(analysis: Analysis) -> Iterator[str]:
    """For a converged study."""
    chance, (met, islands) = detection_of(analysis), _shares(analysis)
    if met >= _WORTH_A_WORD:
        yield (
            f"Probes met another failure mode far out. It may add up to {met:.0%} to "
            f"Pf, and the interval holds that."
        )
    if islands >= _WORTH_A_WORD:
        yield (
            f"g is hard to predict between the runs. Islands of failure there may add "
            f"{islands:.0%} to Pf, and the interval holds that."
        )
    if chance < _THOROUGH and (runs := price(analysis, _THOROUGH)):
        yield (
            f"The runs would have met an unseen mode as likely as the known ones with a chance of "
            f"{int(100 * chance)} %. For {100 * _THOROUGH:.0f} %, at about {runs} more "
            f"run{'s' * (runs > 1)}, set the stopping option detection = {_THOROUGH}."
        )
