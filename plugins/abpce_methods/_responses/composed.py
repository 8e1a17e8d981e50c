"""g as a formula on learned responses."""

from collections.abc import Callable, Mapping

import attrs
import numpy as np

from abpce_core import Array, System
from abpce_methods._arrays import Integers, blocks
from abpce_methods._fits.fit import Fit
from abpce_methods._fits.limit_state import failure_modes
from abpce_methods._responses.formula import Arguments
from abpce_methods._responses.learned import Learned, Local
from abpce_methods._responses.space import ModelSpace
from abpce_methods._responses.vectorised import VectorisedFormula, of_rows
from abpce_methods._threads import one_blas_thread

_VALUES = 100_000  # of the responses at a time, which then stay in the cache
_FEWEST_POINTS = 32  # at a time, or the calls cost more than the sums
_PICKED = 8  # rows that get replicates at a point: those whose g can be lowest there
_USUAL_REPLICATES = 100
_MANY_ROWS = 250  # beyond which a bound for each costs more than the replicates that it saves
_SAMPLED_POINTS, _UNSAMPLED = 32, 1.2  # the factor allows for rows that the sample did not show
_LOWEST = 0.7  # of the radius of a screen, which is about the least of a hundred replicates


@attrs.frozen(eq=False)
class Layout:
    """Where each response lies among the C learned values."""

    places: Mapping[str, int | slice]
    size: int

    @classmethod
    def of(cls, responses: Mapping[str, Array]) -> "Layout":
        places: dict[str, int | slice] = {}
        start = 0
        for name, parts in responses.items():
            places[name] = slice(start, start + parts.size) if parts.ndim else start
            start += parts.size
        return cls(places, start)

    def named(self, values: Array) -> dict[str, Array]:
        return {name: values[place] for name, place in self.places.items()}

    def chosen(self, rows: Integers) -> tuple[Integers, "Layout"]:
        """The places of these rows (m, n) of each response, and the layout of those alone."""
        own = {
            name: place.start + rows if isinstance(place, slice) else np.full(rows.shape[1], place)
            for name, place in self.places.items()
        }
        return np.vstack([*own.values()]), Layout.of({n: each[..., 0] for n, each in own.items()})


@attrs.frozen(eq=False)
class Composed(Fit):
    """The formula is applied to the best responses, and to each of their replicates."""

    _values: Learned
    _layout: Layout
    _formula: VectorisedFormula
    _space: ModelSpace | None = None  # of the responses; by default the study's
    _inputs_at: Callable[[Array], Arguments] = lambda u: {}  # those that the formula takes
    _system: System = attrs.field(factory=System)
    _level: float = 0.0
    _large: float = 1e30  # stands for an infinite g, and its negative for a g without a value

    def _by_blocks(
        self, evaluate: Callable[[Local, Arguments], Array], u: Array, values_each: int = 0
    ) -> Array:
        """`values_each` are held for a point: by default one for each response."""
        model_points, inputs = self._space.points(u) if self._space else u, self._inputs_at(u)
        found, count = [], max(_VALUES // (values_each or self._layout.size), _FEWEST_POINTS)
        for rows in (slice(start, start + count) for start in range(0, max(len(u), 1), count)):
            here = {name: values[..., rows] for name, values in inputs.items()}
            found.append(evaluate(self._values.at(model_points[rows]), here))
        return np.concatenate(found)

    def _parts(self, inputs: Arguments, responses: Arguments) -> Array:
        """A formula may write into its arguments, and have no value far from the runs."""
        parts = self._formula.parts({n: v.copy() for n, v in {**inputs, **responses}.items()})
        if np.isfinite(parts.sum()):
            return parts
        return np.nan_to_num(parts, nan=-self._large, posinf=self._large, neginf=-self._large)

    def _best(self, local: Local, inputs: Arguments) -> Array:
        return self._parts(inputs, self._layout.named(local.best))

    def _bounded(self, local: Local, inputs: Arguments) -> tuple[Array, Array]:
        """The formula's best values (G, n), and how far the doubt about the responses moves each.

        Each response goes to both its ends in turn, and the moves are added up. Where the rows of
        one may offset each other, they also go opposite ways.
        """
        values, ends = local.best, local.ends()
        responses = self._layout.named(values)
        best = self._parts(inputs, responses)
        if ends is None:
            return best, np.full(best.shape, np.inf)
        radius = np.zeros(best.shape)
        for name, place in self._layout.places.items():
            low, high = ends[0][place], ends[1][place]
            extremes = [low, high]
            if low.ndim == 2 and not self._formula.rows:
                for turns in (np.arange(len(low)) % 2 == 0, np.arange(len(low)) < len(low) / 2):
                    extremes.append(np.where(turns[:, None], low, high))
            moves = (np.abs(self._parts(inputs, {**responses, name: e}) - best) for e in extremes)
            radius += np.maximum.reduce([*moves])
        return best, radius

    @one_blas_thread()
    def predict(self, u: Array) -> Array:
        if len(u) == 0:
            return np.empty(0)
        g = self._by_blocks(lambda *at: self._system.of_rows(self._best(*at)), u)
        return g - self._level

    @one_blas_thread()
    def screen(self, u: Array) -> tuple[Array, Array]:
        def evaluate(local: Local, inputs: Arguments) -> Array:
            parts, radius = self._bounded(local, inputs)
            best, low, high = map(self._system.of_rows, (parts, parts - radius, parts + radius))
            return np.column_stack([best, np.maximum(best - low, high - best)])

        if self._picks_rows and self._formula.rows > _MANY_ROWS and len(u) > 2 * _SAMPLED_POINTS:
            return self.predict(u), self._widest_radius(u)
        best, radius = self._by_blocks(evaluate, u).T
        return best - self._level, radius

    def _radii(self, u: Array) -> Array:
        """Of each of the formula's values, shape (n, G)."""
        return self._by_blocks(lambda *at: self._bounded(*at)[1].T, u)

    def _widest_radius(self, u: Array) -> Array:
        """The least of many values moves no further than the one that moves most.

        Which rows those are is found at a sample of the points.
        """
        sample = u[:: len(u) // _SAMPLED_POINTS]
        rows = np.unique(self._radii(sample).argmax(axis=1) % self._formula.rows)
        places, layout = self._layout.chosen(rows[:, None])

        def inputs_at(points: Array) -> Arguments:
            return {n: v[rows] if v.ndim == 2 else v for n, v in self._inputs_at(points).items()}

        responses = self._values.part(places[:, 0])
        few = attrs.evolve(self, values=responses, layout=layout, inputs_at=inputs_at)
        return _UNSAMPLED * few._radii(u).max(axis=1)

    def lowest(self, u: Array) -> Array:
        best, radius = self.screen(u)
        return best - _LOWEST * radius if np.isfinite(radius).all() else super().lowest(u)

    @one_blas_thread()
    def replicates(self, u: Array) -> Array:
        if len(u) == 0:
            return self.replicates(np.zeros((1, u.shape[1])))[:0]
        size = self._layout.size
        each = (
            max(size, _PICKED * _USUAL_REPLICATES) if self._picks_rows else size * _USUAL_REPLICATES
        )
        return self._by_blocks(self._replicates, u, each) - self._level

    @property
    def _picks_rows(self) -> bool:
        """Whether only the rows that can decide need replicates."""
        return self._system.is_series and self._formula.rows > 2 * _PICKED

    def _replicates(self, local: Local, inputs: Arguments) -> Array:
        places, layout = None, self._layout
        if self._picks_rows:
            best, radius = self._bounded(local, inputs)
            if np.isfinite(radius).all():
                least = (best - radius).reshape(-1, self._formula.rows, best.shape[1]).min(axis=0)
                rows = np.argpartition(least, _PICKED, axis=0)[:_PICKED]
                inputs, (places, layout) = of_rows(inputs, rows), layout.chosen(rows)
        values = local.replicates(places)
        count = values.shape[2]
        repeated = {name: np.repeat(each, count, axis=-1) for name, each in inputs.items()}
        parts = self._parts(repeated, layout.named(values.reshape(len(values), -1)))
        return self._system.of_rows(parts).reshape(-1, count)

    @one_blas_thread()
    def of_each_check(self, u: Array) -> Array:
        """The best value of each of the formula's checks, shape (n, G)."""
        return self._by_blocks(lambda *at: self._best(*at).T, u)

    def governing(self, u: Array) -> list[tuple[tuple[int, ...], str]]:
        """For each point the checks that decide it, by their numbers and in words."""
        names, checks = self._formula.names, map(self.of_each_check, blocks(u))
        modes = (mode for values in checks for mode in failure_modes(self._system, [*values.T]))
        return [(mode, " + ".join(names[number] for number in mode)) for mode in modes]
