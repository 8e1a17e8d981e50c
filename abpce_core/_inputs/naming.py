"""A point's values by the names of the inputs."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from abpce_core._inputs.entries import field_columns
from abpce_core._inputs.field import RandomField
from abpce_core._inputs.marginal import is_discrete
from abpce_core._support import floats


class Naming:
    """It keeps no distribution, so it can be pickled for a worker whatever the inputs hold."""

    def __init__(self, columns: tuple[str, ...], stated: Mapping[str, Any]) -> None:
        self._columns, self._names = columns, tuple(stated)
        self._whole = [name for name, entry in stated.items() if _is_whole(entry)]
        self._fields = {
            name: field_columns(name, entry)
            for name, entry in stated.items()
            if isinstance(entry, RandomField)
        }

    def __call__(self, x: ArrayLike) -> dict[str, Any]:
        values = dict(zip(self._columns, floats(x, "x").tolist(), strict=True))
        values |= {name: round(values[name]) for name in self._whole}
        for name, columns in self._fields.items():
            values[name] = [values[column] for column in columns]
        return {name: values[name] for name in self._names}


def _is_whole(entry: Any) -> bool:
    if isinstance(entry, int) or getattr(entry, "is_run_at_whole_numbers", False):
        return True
    return bool(is_discrete(entry) and not (entry.atoms.values % 1).any())
