"""Recognising points that come back rounded."""

import bisect
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from abpce_core._inputs import Inputs, Marginal
from abpce_core._runs.run import Run
from abpce_core._support import Array

SIX_DIGITS = 6e-6
_FOUR_DIGITS = 6e-4
_REACH = 1.01  # in units of the tolerance, which differs a little between a point and its copy
_HUGE = 1e150  # stands for infinity, and leaves products finite


class Tolerance:
    """How far a told point may lie from the run that it stands for, in each input."""

    def __init__(self, inputs: Inputs) -> None:
        marginals = map(inputs.marginals.get, inputs.names)
        self.width: Array
        self._most: Array
        self.width, self._most = np.transpose([*map(_width_and_most, marginals)])

    def at(self, x: ArrayLike, pending: bool) -> Array:
        if pending:  # it is expected back, so it may be rounded hard
            return np.minimum(_FOUR_DIGITS * np.abs(x) + 1e-3 * self.width, self._most)
        # A finished point must agree closely, or a new run could replace an old one.
        return np.minimum(SIX_DIGITS * np.abs(x) + 1e-6 * self.width, 1e-3 * self.width)


def _width_and_most(marginal: Marginal | None) -> tuple[float, float]:
    """About a standard deviation, and no bound; if discrete, the least step, and half of that."""
    if marginal is None:  # a constant
        return _HUGE, np.inf
    if marginal.atoms and marginal.atoms.are_all:
        step = np.diff(marginal.atoms.values).min(initial=_HUGE)
        return step, step / 2
    spans = (np.ptp(marginal.from_score(np.array([-z, z]))) / (2 * z) for z in (1.0, 8.0))
    return next(filter(None, spans), _HUGE), np.inf


class Matcher:
    """Finds the runs of which a told point may be a rounded copy.

    Runs are sorted by their position along one oblique direction, so that a row of a long table
    is compared only with the few that lie about as far along.
    """

    def __init__(self, tolerance: Tolerance, runs: Collection[Run]) -> None:
        self._tolerance, self.runs = tolerance, {run.id: run for run in runs}
        # In irrational ratios, so that the points of a grid have different positions.
        self._direction = np.geomspace(1, np.e, len(tolerance.width)) / tolerance.width
        self._asked = self._sorted([run for run in runs if run.pending])
        self._finished = self._sorted([run for run in runs if not run.pending])

    def _position(self, x: ArrayLike) -> Any:
        rows = np.array(x).reshape(-1, len(self._direction)).clip(-_HUGE, _HUGE)
        return (rows * self._direction).sum(axis=1)

    def _sorted(self, runs: list[Run]) -> list[tuple[float, int]]:
        positions = self._position([run.x for run in runs])
        return sorted(zip(positions, (run.id for run in runs), strict=True))

    def finish(self, run: Run) -> None:
        """From now on this run, which may be new, is as given."""
        self.runs[run.id] = run
        bisect.insort(self._finished, self._sorted([run])[0])

    def matches(self, x: Array) -> list[Run]:
        """The runs that `x` may stand for, the nearest first.

        A pending point may repeat a finished one, or be rounded to the same digits, and goes first.
        """
        ids = self._around(x, self._asked, True) | self._around(x, self._finished, False)
        ranked = []
        for run in filter(None, map(self.runs.get, ids)):
            gap = np.abs(x - run.x)
            if (gap <= self._tolerance.at(run.x, run.pending)).all():
                gives_way = not run.pending and all(float(f"{each:.6g}") == each for each in x)
                ranked.append(
                    (gives_way, max(gap / self._tolerance.width), not run.pending, run.id)
                )
        return [self.runs[number] for *_, number in sorted(ranked)]

    def _around(self, x: Array, entries: list[tuple[float, int]], pending: bool) -> set[int]:
        reach = _REACH * self._tolerance.at(x, pending)
        low, high = self._position([x - reach, x + reach])
        start, end = bisect.bisect(entries, (low, 0)), bisect.bisect(entries, (high, np.inf))
        return {number for _, number in entries[start:end]}
