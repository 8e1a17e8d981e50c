"""Pieces in place of a smooth fit, where they predict left-out runs better."""

import attrs
import numpy as np

from abpce_core import Design, Fit
from abpce_methods._slope import secant_slope
from abpce_methods._surrogates.kriging.trials import Trial
from abpce_methods._surrogates.pieces.ensemble import PiecewiseEnsemble
from abpce_methods._surrogates.pieces.search import FEW_INPUTS, find_pieces
from abpce_methods._surrogates.pieces.siblings import unseen_siblings

_MOST_INPUTS, _MOST_RUNS = 30, 1000  # beyond these, the search keeps the user waiting
_SPARE_RUNS = 12  # beyond the number of inputs, before which any runs would look kinked
_SMOOTH_ENOUGH = 0.01  # standard deviations of error
_BETTER = 0.8  # of the smooth fit's error
_AMONG_NOISE = 0.5  # times the error to beat, since pieces can make any noise look like kinks
_CREDIBLE = 1.5  # times that: such pieces are not used, but their hints are followed


def smooth_or_pieces(
    design: Design, smooth: Trial, replicates: int, rng: np.random.Generator
) -> Fit:
    runs, inputs = design.u.shape
    is_worth_a_try = (
        inputs <= _MOST_INPUTS
        and inputs + _SPARE_RUNS <= runs <= _MOST_RUNS
        and smooth.error > _SMOOTH_ENOUGH * secant_slope(design.u, design.y) > 0
    )
    to_beat = smooth.error * (_AMONG_NOISE if design.noisy else 1.0)
    found = find_pieces(design, to_beat, rng) if is_worth_a_try else None
    if found is None or not found.error < _CREDIBLE * to_beat:
        return smooth.ensemble(replicates, rng)
    siblings = unseen_siblings(found.pieces)
    if found.unit < 0 or inputs <= FEW_INPUTS:  # it has no members, or probes see all directions
        siblings = siblings[:0]
    suspects = found.pieces.runs.terms.variables.downhill(siblings)
    if found.error > _BETTER * to_beat:
        return attrs.evolve(smooth.ensemble(replicates, rng), suspects=suspects)
    kind, count = "least" if found.unit > 0 else "greatest", len(found.pieces)
    remark = f"The runs show kinks, so g was fitted as the {kind} of {count} smooth pieces."
    return attrs.evolve(
        PiecewiseEnsemble.drawn(found, replicates, rng), remark=remark, suspects=suspects
    )
