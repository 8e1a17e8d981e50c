"""How the states of several outputs decide that of the structure."""

from collections.abc import Iterable, Mapping
from typing import Any

import attrs
import numpy as np

from abpce_core._errors import InputError
from abpce_core._support import Array, whole

_FORMS = (
    'system must be "series", "parallel", cut sets such as [[0, 1], [2]], or {"k": 2} for a '
    "system that fails when at least k outputs do"
)


@attrs.frozen
class System:
    """It fails when all outputs of any one cut set do or, without cut sets, when `k` outputs do."""

    cut_sets: tuple[tuple[int, ...], ...] = ()
    k: int | None = 1  # None: all of them

    @classmethod
    def of(cls, given: Any) -> "System":
        if given is None or isinstance(given, str):
            if given not in (None, "series", "parallel"):
                raise InputError.unknown("system", given, ["series", "parallel"])
            return cls(k=None if given == "parallel" else 1)
        if isinstance(given, Mapping) and set(given) == {"k"}:
            return cls(k=whole(given["k"], "The k of a system", 1))
        sets = list(given) if _is_listing(given) else []
        if not sets or not all(_is_listing(each) and len(each) for each in sets):
            raise InputError(f"{_FORMS}, not {given!r}.")
        numbered = ({whole(n, "An output of a cut set", 0) for n in each} for each in sets)
        return cls(tuple(dict.fromkeys(tuple(sorted(each)) for each in numbered)))

    def check(self, width: int) -> None:
        if self.cut_sets and (highest := max(map(max, self.cut_sets))) >= width:
            raise InputError(
                f"A cut set names output {highest}, but the runs have {width} outputs, which are "
                f"numbered from 0."
            )
        if (self.k or 0) > width:
            raise InputError(f"The system needs {self.k} outputs to fail, but has only {width}.")

    @property
    def is_series(self) -> bool:
        return self.k == 1 and not self.cut_sets

    def combine(self, columns: Any) -> Array:
        """The value of the output that decides, given a list or the rows of an array."""
        if len(columns) == 1:
            return columns[0]
        if self.cut_sets:
            columns = self.of_each_set(columns)
        if self.k in (1, None):
            return (np.min if self.k else np.max)(columns, axis=0)
        return np.sort(columns, axis=0)[self.k - 1]

    def of_rows(self, parts: Array) -> Array:
        """As `combine`, for one array (G, n) whose height may not suit this system."""
        self.check(len(parts))
        return self.combine(parts).copy()

    def of_each_set(self, columns: Any) -> list[Array]:
        return [np.max([columns[n] for n in each], axis=0) for each in self.cut_sets]


def _is_listing(given: object) -> bool:
    return isinstance(given, Iterable) and not isinstance(given, str | bytes | Mapping)
