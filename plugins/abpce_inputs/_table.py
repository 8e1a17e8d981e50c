"""The inputs as they were understood, so that a slip shows before the first run."""

import html
import itertools
import math
import re
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
from scipy import special

from abpce_core import Inputs

_FRACTILES = {"0.1 %": 0.001, "5 %": 0.05, "50 %": 0.5, "95 %": 0.95, "99.9 %": 0.999}
_NUMBERS = ("mean", "std", *_FRACTILES)
_MOST_PAIRS = 20


@attrs.frozen
class InputsTable:
    """It prints as text, and shows as a table in a notebook.

    Attributes
    ----------
    rows : tuple of mappings
        `input`, `distribution`, `mean`, `std` and the fractiles. A moment that is infinite is NaN.
    """

    rows: tuple[Mapping[str, Any], ...]
    notes: tuple[str, ...]
    _cells: list[list[str]] = attrs.field(repr=False)  # the rows as they are shown, below a header

    def __str__(self) -> str:
        widths = [max(map(len, column)) for column in zip(*self._cells, strict=True)]
        lines = [
            "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:-1], widths[1:]), row[-1]])
            for row in self._cells
        ]
        return "\n".join([*lines, *self.notes])

    def _repr_html_(self) -> str:
        rows = (
            "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row)
            for tag, row in zip(["th", *["td"] * len(self.rows)], self._cells, strict=True)
        )
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in self.notes)
        return f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>{notes}"


def _text(number: float) -> str:
    return "none" if math.isnan(number) else f"{number:.5g}"


def inputs_table(
    inputs: Inputs,
    *,
    units: Mapping[str, str] | None = None,
    descriptions: Mapping[str, str] | None = None,
) -> InputsTable:
    """A table that shows how the inputs were understood. Print it before the first run.

    Parameters
    ----------
    inputs : Inputs
    units, descriptions : mapping, optional
        Text by the name of an input. Nothing is converted.

    Returns
    -------
    table
        Its `rows` hold each input's distribution, mean, standard deviation and fractiles.
    """
    rows, cells = [], [["input", *_NUMBERS, "distribution"]]
    for name, entry in inputs.stated.items():
        marginal = inputs.marginals.get(inputs.names[np.min(inputs.columns[name])])
        if marginal is None:
            numbers, words = [entry, 0.0, *[entry] * len(_FRACTILES)], "constant"
        else:
            mean, std = marginal.moments()
            fractiles = marginal.from_score(special.ndtri([*_FRACTILES.values()]))
            numbers = [0.0 if abs(mean) < 1e-9 * std else mean, std, *fractiles.tolist()]
            words = re.sub(
                r"\d+\.\d{7,}(e.\d+)?|\d{7,}\.0\b",
                lambda long: f"{float(long[0]):.6g}",
                repr(entry),
            )
        rows.append(
            {"input": name, "distribution": words, **dict(zip(_NUMBERS, numbers, strict=True))}
        )
        label = f"{name} [{units[name]}]" if units and units.get(name) else name
        cells.append([label, *map(_text, numbers), words])
    notes = [
        f"{name}: {text}" for name, text in (descriptions or {}).items() if name in inputs.stated
    ]
    notes += [*_correlations(inputs), *inputs.remarks]
    if inputs.parents:
        notes.append(
            "The figures of a conditional input are over all its conditions, and approximate."
        )
    return InputsTable(tuple(rows), tuple(notes), cells)


def _correlations(inputs: Inputs) -> list[str]:
    if inputs.copula is not None:
        return []
    matrix = inputs.correlation
    own = [(row, name) for row, name in enumerate(inputs.marginals) if name in inputs.stated]
    pairs = [
        f"{one} and {other} {matrix[i, j]:.4g}"
        for (i, one), (j, other) in itertools.combinations(own, 2)
        if abs(matrix[i, j]) > 1e-12
    ]
    more = f", and {len(pairs) - _MOST_PAIRS} more" if pairs[_MOST_PAIRS:] else ""
    return [f"Correlations of the copula: {', '.join(pairs[:_MOST_PAIRS])}{more}."] if pairs else []
