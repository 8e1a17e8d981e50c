"""Recognising points that come back rounded."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from abpce_core._inputs import Inputs, Marginal
from abpce_core._support import Array

SIX_DIGITS = 6e-6
_FOUR_DIGITS = 6e-4
_RADIUS = 1.01  # in units of the tolerance, with room for rounding
_FARTHEST = 1e150  # a tree takes only finite distances


def _width(marginal: Marginal) -> float:
    """About a standard deviation; but for a discrete input, the least step between its values."""
    atoms = marginal.atoms
    if atoms is not None and atoms.are_all:
        return float(np.diff(atoms.values).min(initial=np.inf))
    spans = (float(np.ptp(marginal.from_score(np.array([-z, z])))) / (2 * z) for z in (1.0, 8.0))
    return next(filter(None, spans), np.inf)


def _is_rounded(point: Array) -> bool:
    return all(float(f"{x:.6g}") == x for x in point.tolist())


class Matcher:
    """Finds the known point of which a told point is a rounded copy."""

    def __init__(self, inputs: Inputs) -> None:
        widths = {name: _width(marginal) for name, marginal in inputs.marginals.items()}
        self._scale = np.array([widths.get(name, np.inf) for name in inputs.names])
        atoms = (getattr(inputs.marginals.get(name), "atoms", None) for name in inputs.names)
        self._is_discrete = np.array([each is not None and each.are_all for each in atoms])

    def loose(self, known: Array) -> Array:
        """A pending point is expected back, so it may be rounded hard."""
        gap = _FOUR_DIGITS * np.abs(known) + 1e-3 * self._scale
        return np.asarray(np.where(self._is_discrete, np.minimum(gap, self._scale / 2), gap))

    def tight(self, known: Array) -> Array:
        """A finished point must agree closely, or a new run could replace an old one."""
        gap = SIX_DIGITS * np.abs(known) + 1e-6 * self._scale
        return np.asarray(np.minimum(gap, 1e-3 * self._scale))

    def nearest(self, x: Array, known: Array, pending: Sequence[bool]) -> int | None:
        """The row of `known` that `x` stands for."""
        if len(known) == 0:
            return None
        gap = np.abs(known - x)
        allowed = np.where(np.array(pending)[:, None], self.loose(known), self.tight(known))
        within = (gap <= allowed).all(axis=1)
        distance = np.where(within, (gap / self._scale).max(axis=1), np.inf)
        return int(distance.argmin()) if within.any() else None


class _Neighbours:
    """Finds the points that may lie within their tolerance of another, without seeing them all."""

    def __init__(self, points: Array, tolerances: Array) -> None:
        from scipy.spatial import KDTree

        self._units = tolerances.max(axis=0, initial=np.finfo(float).tiny)
        self._tree = KDTree(self._scaled(points))

    def _scaled(self, x: Array) -> Array:
        with np.errstate(over="ignore"):
            return np.asarray(np.clip(x / self._units, -_FARTHEST, _FARTHEST))

    def of(self, x: Array) -> Any:
        """A list of rows for one point, and one such list for each row of a table."""
        return self._tree.query_ball_point(self._scaled(x), _RADIUS, p=np.inf)

    def count(self, x: Array) -> Any:
        return self._tree.query_ball_point(self._scaled(x), _RADIUS, p=np.inf, return_length=True)


class Pairing:
    """Pairs each row of `told` with a run, in a time that does not grow with the number of runs.

    Runs are numbered as the rows of `known`, and new ones follow those. A place is a distinct
    point, so that many copies of one cost no more than it does.
    """

    def __init__(
        self, matcher: Matcher, known: Array, pending: Sequence[bool], told: Array
    ) -> None:
        self._matcher, self._told = matcher, told
        self._places, numbers = np.unique(np.vstack([known, told]), axis=0, return_inverse=True)
        places = numbers.ravel().tolist()
        self._place_of_run: dict[int, int] = dict(enumerate(places[: len(known)]))
        self._place_of_row: list[int] = places[len(known) :]
        self._near_row = _Neighbours(self._places, matcher.tight(self._places)).of(told)
        self._asked: list[int] = np.flatnonzero(pending).tolist()
        self._near_asked = _Neighbours(known[self._asked], matcher.loose(known[self._asked]))
        self._is_near_asked = self._near_asked.count(told) > 0  # the lists can be long
        self._pending = set(self._asked)
        self._finished_at: dict[int, list[int]] = {}
        for run, place in self._place_of_run.items():
            if run not in self._pending:
                self._finished_at.setdefault(place, []).append(run)

    def finished_at(self, row: int) -> list[int]:
        """The finished runs at this row's point, oldest first."""
        near = (run for place in self._near_row[row] for run in self._finished_at.get(place, ()))
        return [run for run in sorted(near) if self._nearest(row, [run]) is not None]

    def run_of(self, row: int) -> int | None:
        """The run that this row stands for, if any.

        A pending point may repeat a finished one, or be rounded to the same digits, and goes first.
        """
        near = [run for place in self._near_row[row] for run in self._finished_at.get(place, ())]
        asked = []
        if self._pending and self._is_near_asked[row]:
            numbers = self._near_asked.of(self._told[row])
            asked = sorted(self._pending.intersection(self._asked[number] for number in numbers))
        if asked and _is_rounded(self._told[row]) and self._nearest(row, asked) is not None:
            near = []
        return self._nearest(row, asked + sorted(near)) if asked or near else None

    def _nearest(self, row: int, runs: list[int]) -> int | None:
        """Of equally near runs, the first."""
        points = self._places[[self._place_of_run[run] for run in runs]]
        found = self._matcher.nearest(self._told[row], points, [n in self._pending for n in runs])
        return None if found is None else runs[found]

    def finish(self, run: int, row: int) -> None:
        """From now on this run, which may be new, lies at that row."""
        self.forget(run)
        self._place_of_run[run] = place = self._place_of_row[row]
        self._finished_at.setdefault(place, []).append(run)

    def forget(self, run: int) -> None:
        place = self._place_of_run.pop(run, None)
        if run in self._pending:
            self._pending.remove(run)
        elif place is not None:
            self._finished_at[place].remove(run)
