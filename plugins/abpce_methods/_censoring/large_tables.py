"""The part of a large table that is worth fitting. The rest still tests the fit."""

import itertools

import attrs
import numpy as np

from abpce_core import Array, TrainingData, nearest_distance
from abpce_methods._arrays import Mask, least_squares

_MOST_RUNS = 600  # of a table; with more, a fit keeps the user waiting and gains little
_NEAREST, _EVEN, _OF_SIGNS = 250, 100, 80
_UNEXPLAINED = 4.0  # deviations of the misfit, which noise seldom reaches


def worth_fitting(data: TrainingData) -> TrainingData:
    """All runs that were asked for, and of the others those around the limit state.

    A plain quadratic says which those are, since a choice by their own values would bias noise.
    """
    is_asked = np.array([bool(run.key) for run in data.runs], dtype=bool)
    if (~is_asked).sum() <= _MOST_RUNS:
        return data
    u, y, valued = data.u, data.y, np.isfinite(data.y)
    kept = is_asked.copy()
    kept[:: len(y) // _EVEN] = True
    if valued.sum() > _MOST_RUNS:
        terms = np.column_stack([np.ones(len(u)), u, u**2])
        expected = terms @ least_squares(terms[valued].T, y[valued])
        misfits = np.where(valued, expected - y, 0.0)
        kept |= _least(np.abs(expected), valued, _NEAREST)
        kept |= _least(y, misfits > _UNEXPLAINED * misfits[valued].std(), _OF_SIGNS)
    else:
        kept |= _least(np.abs(y), valued, _NEAREST)
    for sign in (y == -np.inf, y == np.inf):
        for side in (sign, ~sign) if sign.any() and not sign.all() else ():
            distances = np.full(len(y), np.inf)
            distances[side] = nearest_distance(u[side], u[~side])
            kept |= _least(distances, side, _OF_SIGNS)
    return attrs.evolve(data, u=u[kept], y=y[kept], runs=tuple(itertools.compress(data.runs, kept)))


def _least(values: Array, among: Mask, count: int) -> Mask:
    chosen = np.zeros_like(among)
    chosen[np.argsort(np.where(among, values, np.inf), kind="stable")[:count]] = True
    return chosen & among
