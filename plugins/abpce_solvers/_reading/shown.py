"""A run's outputs in words, with the lines that they came from."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from abpce_solvers._formulas.parsing import Check
from abpce_solvers._formulas.trees import AT, ROW_BY_ROW, Call, Values, names_in, reductions_in
from abpce_solvers._output import Outputs, read_outputs
from abpce_solvers._reading.values import Reading, read_output


def output_lines(
    outputs: Outputs, checks: Sequence[Check], point: Mapping[str, Any], folder: Path
) -> Iterator[str]:
    yield "Outputs:"
    readings = {name: read_output(output, folder) for name, output in read_outputs(outputs).items()}
    for name, reading in readings.items():
        value, output = np.asarray(reading.value), outputs[name]
        which = f"{output.match} of {reading.candidates}" if reading.candidates > 1 else "only one"
        if value.ndim:
            which = "first"
            yield f"  {name} has {len(value)} rows, from {value.min():.7g} to {value.max():.7g}"
        else:
            yield f"  {name} = {value:.7g}"
        yield f"    the {which} in {output.file}: {reading.line(0)}"
    yield "Limits:"
    named = {**point, **{name: reading.value for name, reading in readings.items()}}
    values = Values({name: np.asarray(each, dtype=float) for name, each in named.items()})
    for check in checks:
        yield from _check_lines(check, values, readings)


def _verdict(margin: float) -> str:
    if np.isnan(margin):
        return "NO VALUE at the mean point: is the formula right?"
    state = "safe" if margin > 0 else "FAILS at the mean point: are number and limit right?"
    return f"margin {margin:.7g}, {state}"


def _check_lines(check: Check, values: Values, readings: Mapping[str, Reading]) -> Iterator[str]:
    least = Call("min", (check.margin,))
    value, limit = (values.of(Call(AT, (part, least))) for part in (check.value, check.limit))
    stated = f"{check.stated} = {limit:.7g}" if names_in(check.limit) else check.stated
    verdict = _verdict(values.of(least))
    yield f"  {check.output} = {value:.7g}, fails {check.side} {stated}: {verdict}"
    for peak in reductions_in(least):
        if peak.operation in ROW_BY_ROW and np.ndim(rows := values.of(peak.parts[0])):
            row, count = values.governing_row(peak), len(rows)
            sources = (each for name, each in readings.items() if name in names_in(peak))
            lines = [f": {each.line(row)}" for each in sources if np.shape(each.value) == (count,)]
            yield f"    row [{row}] of {count} governs{''.join(lines[:1])}"
            return
