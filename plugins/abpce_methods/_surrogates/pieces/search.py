"""Finding the pieces: start with too many planes, let the noise fall, and drop the needless."""

import attrs
import numpy as np

from abpce_core import Array, TrainingData
from abpce_methods._arrays import unit_rows
from abpce_methods._slope import secant_slope
from abpce_methods._surrogates.pieces.pieces import LEANING, Pieces, Runs
from abpce_methods._surrogates.pieces.terms import Terms
from abpce_methods._surrogates.shared.left_out import error_near_zero
from abpce_methods._surrogates.shared.variables import distinct_scales
from abpce_methods._surrogates.shared.warp import holds_for

_MOST_INPUTS, MOST_RUNS = 30, 1000  # beyond these, the search keeps the user waiting
SPARE_RUNS = 12  # beyond the number of inputs, before which any runs would look kinked
FEW_INPUTS = 4  # up to here the pieces may bend from the start
_FIRST_NOISE, _SECOND_NOISE = 0.5, 0.2  # from which the first planes, and siblings, cool
_MOST_AXES, _FROM_RUNS = 16, 6  # first planes that lean along an input, and towards a low run
_WELL_KNOWN = 7  # runs of a piece
_FURTHER_TERMS = 24  # of a piece, beyond its constant and slopes
_HOPELESS = 3.0  # times the error to beat: finer work will not make up for that
_PROBATION = 4  # steps in which a new piece may prove itself
_SHARED = 0.7  # of the slopes of one plane through all runs, with which every first plane starts


@attrs.frozen(eq=False)
class FittedPieces:
    """Fitted pieces, with the unit of g in which they were fitted."""

    pieces: Pieces
    unit: float  # negative if g is the greatest of the pieces

    @property
    def error(self) -> float:
        """Of left-out runs, raised since the pieces were picked for fitting these very runs."""
        pieces = self.pieces
        optimism = max(1 - pieces.leverages.mean(), 0.01) ** -0.5
        error = error_near_zero(pieces.runs.g, pieces.left_out_errors())
        return abs(self.unit) * optimism * error

    def tuned_to(self, data: TrainingData) -> "FittedPieces | None":
        """The same pieces for more runs, which may add one; None if they do not suit those."""
        pieces, old, g = self.pieces.copy(), self.pieces.runs, data.y / self.unit
        if not holds_for(g, old.curvature):
            return None
        pieces.runs = Runs(old.terms, old.terms.at(data.u), g, old.curvature)
        pieces.step()
        _settle(pieces, 2 * _PROBATION, births=1)
        return FittedPieces(pieces, self.unit) if len(pieces) > 1 else None


def _along_axes(slopes: Array) -> Array:
    """Unit leanings along the inputs with the steepest slopes, and the same way."""
    axes = np.argsort(-np.abs(slopes))[:_MOST_AXES]
    return np.eye(len(slopes))[axes] * np.where(slopes[axes] > 0, 1.0, -1.0)[:, None]


def _plane(runs: Runs) -> tuple[Array, Array]:
    """The slopes of one plane through all runs, and the runs' heights above it."""
    t = runs.values[1 : 1 + runs.terms.dimension]
    centred = t - t.mean(axis=1, keepdims=True)
    slopes = np.linalg.solve(centred @ centred.T + np.eye(len(t)), centred @ runs.y)
    return slopes, runs.y - slopes @ t


def _settle(pieces: Pieces, steps: int, births: int = 0) -> None:
    """Steps in rounds, of which the first `births` may each add a piece."""
    for step in range(steps):
        born, age = divmod(step, _PROBATION)
        if age == 0 and born < births:
            pieces.add_for_outlier()
        pieces.step()
        if age == _PROBATION - 1:
            pieces.adjust_warp()
        if age == _PROBATION - 1 or born >= births:
            pieces.drop_needless()
    pieces.step()


def _anneal(pieces: Pieces, steps: int) -> None:
    for _ in range(steps):
        pieces.step(cool=True)
    _settle(pieces, 14)


def _rough(runs: Runs, rng: np.random.Generator) -> Pieces:
    """Planes that lean along the steep inputs and towards low runs, annealed to a few pieces."""
    pieces, dimension = Pieces(runs, _FIRST_NOISE), runs.terms.dimension
    slopes, heights = _plane(runs)
    low = np.argsort(heights + 0.5 * heights.std() * rng.standard_normal(len(heights)))[:_FROM_RUNS]
    t = runs.values[pieces.slopes, low].T
    towards_runs = -unit_rows(t, floor=1e-9)
    leanings = LEANING * np.vstack([_along_axes(slopes), towards_runs])
    pieces.add(_SHARED * slopes, leanings, below=0.1)
    pieces.step()
    if dimension <= FEW_INPUTS:
        pieces.bend(dimension * (dimension + 3) // 2)  # room for all terms up to degree 2
    _anneal(pieces, 12)
    return pieces


def _with_siblings(pieces: Pieces) -> Pieces:
    """Tries a piece for each input that is like the well-known ones, but for its own resistance.

    Members that seldom decide show in too few runs to be found any other way.
    """
    tried, shared = pieces.copy(), pieces.means()[pieces.slopes]
    known = pieces.support > _WELL_KNOWN
    if not known.any():
        return pieces
    tried.keep(known)
    own = tried.weights[:, pieces.slopes] - shared
    lead = np.abs(own).argmax(axis=1)
    sign = np.sign(own[np.arange(len(own)), lead].sum()) or 1.0
    slopes = _plane(pieces.runs)[0]
    axes = np.abs(_along_axes(slopes)) * sign
    axes = axes[~np.isin(np.abs(axes).argmax(axis=1), lead)]
    tried.add(shared, np.median(np.linalg.norm(own, axis=1)) * axes, below=0.02)
    tried.noise = max(tried.noise, _SECOND_NOISE)
    _anneal(tried, 8)
    return min(pieces, tried, key=Pieces.cost)


def find_pieces(
    data: TrainingData, to_beat: float, rng: np.random.Generator
) -> FittedPieces | None:
    """None if one piece does as well as several, or if they come nowhere near that error."""
    runs, dimension = data.u.shape
    if dimension > _MOST_INPUTS or not dimension + SPARE_RUNS <= runs <= MOST_RUNS:
        return None
    if (slope := secant_slope(data.u, data.y)) == 0:
        return None
    terms = Terms.of(distinct_scales(data.inputs)[0], dimension)
    values = terms.at(data.u)
    trials = (
        FittedPieces(_rough(Runs(terms, values, data.y / unit), rng), unit)
        for unit in (slope, -slope)
    )
    found = min(trials, key=lambda each: each.pieces.cost())
    pieces = found.pieces
    if len(pieces) < 2 or found.error > _HOPELESS * to_beat:
        return None
    for _ in range(2 if dimension > FEW_INPUTS else 0):
        pieces = _with_siblings(pieces)
    _settle(pieces, 16, births=3)
    for _ in range(2):
        pieces.bend(_FURTHER_TERMS)
        _settle(pieces, 12, births=2)
    return FittedPieces(pieces, found.unit) if len(pieces) > 1 else None
