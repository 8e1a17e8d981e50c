"""A study's surrogate as its user sees it."""

import functools
import hashlib
import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from abpce_core import Array, FittedSurrogate, InputError, Limit
from abpce_methods._search import GuardedSearch

if TYPE_CHECKING:
    from abpce_methods._export.runtime import Model


def fingerprint_of(model: Mapping[str, str]) -> str:
    """A short digest of a study's `declared_model`; empty if there is none."""
    text = json.dumps(dict(model), sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:16] if model else ""


@attrs.frozen(eq=False, slots=False, repr=False)
class StudySurrogate(FittedSurrogate):
    """A cheap copy of the model, in physical units. It does not change when more runs are told.

    It can be pickled, and `export` writes it as a file that needs no abpce.

    Attributes
    ----------
    units : mapping
        Text by the name of an input or a response.
    fingerprint : str
        That of the model which made the runs, or else the study's `signature`.

    Examples
    --------
    >>> from abpce import Inputs, Normal, Study
    >>> study = Study(Inputs({"R": Normal(9, 1), "S": Normal(5, 1)}), seed=0)
    >>> result = study.run(lambda R, S: R - S)
    >>> study.surrogate().predict(R=[8, 9], S=5)["g"].round(3).tolist()
    [3.0, 4.0]
    """

    _state: GuardedSearch
    _limits: Sequence[Limit]
    _has_limit: bool
    units: Mapping[str, str]
    fingerprint: str

    @functools.cached_property
    def _of_g(self) -> "Model":
        from abpce_methods._export.model import model_of_g

        return model_of_g(self._state)

    @functools.cached_property
    def _whole(self) -> "Model":
        from abpce_methods._export.model import whole_model

        return whole_model(self._state, self._of_g, self._limits, self._has_limit)

    def __getstate__(self) -> bytes:
        """The standard library cannot pickle a formula that is a lambda."""
        import cloudpickle

        fitted = {"_whole": self._whole, "_of_g": self._of_g}
        return bytes(
            cloudpickle.dumps({**attrs.asdict(self, recurse=False), **fitted, "_state": None})
        )

    def __setstate__(self, state: bytes) -> None:
        import cloudpickle

        for name, value in cloudpickle.loads(state).items():
            object.__setattr__(self, name, value)

    def __repr__(self) -> str:
        return f"<surrogate of {', '.join(self.responses)} over {', '.join(self._inputs.stated)}>"

    @property
    def responses(self) -> tuple[str, ...]:
        """The names of all that it predicts, with "g" for the limit state."""
        return tuple(self._whole.scatter)

    def predict(self, x: ArrayLike | None = None, name: str | None = None, /, **inputs: Any) -> Any:
        """The best prediction.

        Parameters
        ----------
        x : array (K, M), mapping or DataFrame
            The points, in physical units.
        name : str, optional
            The response to give; by default g.
        **inputs
            In place of `x`, each input by its name: a number, or one for each point.

        Returns
        -------
        array or dict
            For `x`, shape (K,), or (K, C) for a response with rows or the g of a system. For
            inputs by name, a mapping of every response and "g".
        """
        return self._evaluated(x, name, inputs, deviations=False)

    def std(self, x: ArrayLike | None = None, name: str | None = None, /, **inputs: Any) -> Any:
        """The standard deviation of each prediction, with the arguments and shapes of `predict`.

        It is the spread of the replicates, times how far the study's forecasts missed theirs.
        """
        return self._evaluated(x, name, inputs, deviations=True)

    def is_supported(self, x: ArrayLike | None = None, /, **inputs: Any) -> Array:
        """For each point, given as to `predict`, whether the runs support its predictions.

        They do not if an input of the model lies more than half a standard deviation beyond all
        runs, or if a standard deviation is above a fifth of that response's scatter in the runs.
        """
        return self._whole.is_supported(self._table(x, inputs))

    def export(self, path: str | os.PathLike[str], units: Mapping[str, str] | None = None) -> None:
        """Write a Python file that predicts the same, and needs only numpy and scipy.

        Parameters
        ----------
        path : path
            A new file, or one that an earlier export wrote.
        units : mapping, optional
            Text by the name of an input or a response; by default those of the study file.
        """
        from abpce_methods._export.writing import FIRST_LINE, text_of

        file = Path(path)
        if file.is_file() and file.stat().st_size and FIRST_LINE.encode() not in file.read_bytes():
            raise InputError(f"{file} exists, and is not an exported surrogate. Give another name.")
        facts = {
            "INPUTS": self._inputs.names,
            "RESPONSES": self.responses,
            "UNITS": {str(name): str(unit) for name, unit in (units or self.units).items()},
            "FINGERPRINT": self.fingerprint,
        }
        file.write_text(text_of(self._whole, facts), encoding="utf-8")

    def _table(self, x: ArrayLike | None, inputs: Mapping[str, Any]) -> Array:
        if x is not None and inputs:
            raise InputError("Give either a table of points or the inputs by name, not both.")
        try:
            has_fields = isinstance(x, Mapping) and x.keys() & self._of_g.fields.keys()
            table = (
                self._of_g.table(x, inputs) if x is None or has_fields else self._inputs.table(x)
            )
        except (TypeError, ValueError) as error:
            raise InputError(str(error)) from None
        self._inputs.to_standard(table.reshape(-1, table.shape[-1]))  # which refuses the impossible
        return table

    def _evaluated(
        self, x: ArrayLike | None, name: str | None, inputs: Mapping[str, Any], deviations: bool
    ) -> Any:
        table = self._table(x, inputs)
        if x is None:
            return self._whole.evaluate(table, deviations)
        table = np.atleast_2d(table)
        if name is not None or not self._has_limit:
            if (name := name or self.responses[0]) not in self.responses:
                raise InputError.unknown("response", name, self.responses)
            return self._whole.evaluate(table, deviations)[name]
        calibration = self._whole.calibration if deviations else 1.0
        g = self._of_g._replace(calibration=calibration).evaluate(table, deviations)["g"]
        return g if self._system else g[:, 0]
