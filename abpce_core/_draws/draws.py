"""Random numbers for estimators: a fresh stream, and pools that a study keeps."""

from collections.abc import Callable, Hashable
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from abpce_core._support import Array

_KEPT_BYTES = 450e6  # larger pools are drawn again for each pass: the same points, in less memory


def stream(seed: int, purpose: str, *counts: int) -> np.random.Generator:
    """An independent generator that depends on nothing but its arguments."""
    key = (*purpose.encode(), *counts)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


class Pool:
    """Standard normal points, stored for fast passes.

    `columns` has shape (dimension, n) and single precision, which halves what a pass must read.
    """

    def __init__(self, columns: NDArray[np.floating[Any]]) -> None:
        self.columns = np.ascontiguousarray(columns, dtype=np.float32)
        self._derived: tuple[Hashable, Array] | None = None

    def __len__(self) -> int:
        return int(self.columns.shape[1])

    def points(self, rows: slice | NDArray[np.intp] = slice(None)) -> Array:
        """The chosen points in double precision, shape (k, dimension)."""
        return np.array(self.columns[:, rows].T, dtype=np.float64, order="C")

    def derived(self, key: Hashable, compute: Callable[[], Array]) -> Array:
        """`compute()`, kept with the pool until another key is asked for."""
        if self._derived is None or self._derived[0] != key:
            self._derived = key, compute()
        return self._derived[1]


@attrs.frozen(eq=False)
class Draws:
    """What an estimator may draw from.

    Attributes
    ----------
    rng : numpy.random.Generator
        A stream that is new in each iteration.
    final : bool
        True for the estimate that is reported at the end, which deserves more samples.
    """

    dimension: int
    rng: np.random.Generator
    final: bool = False
    _seed: int = 0
    _pools: dict[tuple[int, ...], Pool] = attrs.field(factory=dict)

    def common_pool(self, size: int, block: int = 0) -> Pool:
        """The same `size` points in every iteration (common random numbers, section 2.3.2)."""
        if (key := (self.dimension, size, block)) in self._pools:
            return self._pools[key]
        rng = stream(self._seed, "pool", size, block)
        pool = Pool(rng.standard_normal((self.dimension, size), dtype=np.float32))
        if sum(kept.columns.nbytes for kept in (pool, *self._pools.values())) <= _KEPT_BYTES:
            self._pools[key] = pool
        return pool
