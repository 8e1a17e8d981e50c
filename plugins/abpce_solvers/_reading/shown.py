"""A run's outputs in words, with the lines that they came from."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from abpce_solvers._formulas.checks import Checks
from abpce_solvers._formulas.parsing import Check
from abpce_solvers._formulas.trees import Call, Values, branches, names_in
from abpce_solvers._output import Output, limit_states, read_outputs
from abpce_solvers._reading.values import Reading, read_output

_LONGEST = 200  # characters of a line


def output_lines(
    outputs: Mapping[str, Output], checks: Checks | None, point: Mapping[str, Any], folder: Path
) -> Iterator[str]:
    yield "Outputs:"
    readings, judged = {}, {} if checks else limit_states(outputs)
    for name, output in read_outputs(outputs).items():
        readings[name] = reading = read_output(output, folder)
        value = np.asarray(reading.value)
        for limit in output.limits(name) if name in judged else []:
            verdict = _verdict(limit.margin(float(value)))
            yield f"  {name} = {value:.7g}, fails {limit.side} {limit.value:g}: {verdict}"
        if value.ndim:
            yield f"  {name} has {len(value)} rows, from {value.min():.7g} to {value.max():.7g}"
        elif name not in judged:
            yield f"  {name} = {value:.7g}"
        line = reading.sources[0].line.strip()[:_LONGEST]
        yield f"    {_which(output, reading)} in {output.file}: {line}"
    if checks:
        yield "Limits:"
        named = {**point, **{name: reading.value for name, reading in readings.items()}}
        values = Values({name: np.asarray(each, dtype=float) for name, each in named.items()})
        for check in checks.checks:
            with np.errstate(all="ignore"):
                lines = [*_check_lines(check, values, readings)]
            yield from lines


def _which(output: Output, reading: Reading) -> str:
    if np.ndim(reading.value):
        return "the first"
    return (
        f"the {output.match} of {reading.candidates}" if reading.candidates > 1 else "the only one"
    )


def _verdict(margin: float) -> str:
    if np.isnan(margin):
        return "NO VALUE at the mean point: is the formula right?"
    state = "safe" if margin > 0 else "FAILS at the mean point: are number and limit right?"
    return f"margin {margin:.7g}, {state}"


def _check_lines(check: Check, values: Values, readings: Mapping[str, Reading]) -> Iterator[str]:
    least = Call("min", (check.margin,))
    own_row = values.governing_row(least)
    value, limit = (
        each[own_row] if values.has_rows(each) else each
        for each in map(values.of, (check.value, check.limit))
    )
    stated = f"{check.stated} = {limit:.7g}" if names_in(check.limit) else check.stated
    verdict = _verdict(values.of(least))
    yield f"  {check.output} = {value:.7g}, fails {check.side} {stated}: {verdict}"
    for peak in branches(least):
        if not (
            isinstance(peak, Call) and peak.goes_over_rows and peak.operation in ("max", "min")
        ):
            continue
        if (row := values.governing_row(peak)) is None:
            continue
        count = len(values.of(peak.parts[0]))
        sources = (each for name, each in readings.items() if name in names_in(peak))
        lines = [
            each.sources[row].line.strip() for each in sources if np.shape(each.value) == (count,)
        ]
        yield f"    row [{row}] of {count} governs" + (f": {lines[0][:_LONGEST]}" if lines else "")
        return
