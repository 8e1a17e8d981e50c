"""A study file's [inputs] as a whole: as they stand, at a design, or changed by a case."""

import re
from pathlib import Path
from typing import Any

import attrs

from abpce_cli._files.places import within
from abpce_cli._study_file.design import flattened
from abpce_cli._study_file.input_entries import input_of
from abpce_cli._study_file.keys import Table, as_list, as_table
from abpce_cli._study_file.labels import Labels
from abpce_core import InputError, Inputs

_SPREADS = {"std", "cov"}


@attrs.frozen
class StatedInputs:
    folder: Path  # in which data files are sought
    entries: Table
    correlation: Any
    kinds: dict[str, bool]  # pearson and spearman
    _fixed: Table = attrs.field(factory=dict, init=False)  # the inputs that no design changes

    def at(self, design: Table) -> Inputs:
        """A design variable that no entry uses goes to the model as it is, unless it is a row."""
        variables, marginals = flattened(design), {}
        direct = {name: value for name, value in design.items() if not isinstance(value, dict)}
        for name, given in self.entries.items():
            with within(f"input {name!r}"):
                made = self._fixed.get(name) or input_of(
                    given, self.entries, self.folder, variables
                )
                marginals[name], used = made
                if used.isdisjoint(variables):
                    if name in variables:
                        raise InputError(
                            f'It has the name of a design variable: use mean = "{name}".'
                        )
                    self._fixed[name] = made
            direct = {key: value for key, value in direct.items() if key not in used}
        with within("[inputs]"):
            return Inputs(marginals | direct, self.correlation, **self.kinds)

    def in_cases(self, kind: str, table: Table, labels: Labels) -> dict[str, Inputs]:
        """The inputs of each case in a table of this `kind`: "cases" or "what_if"."""
        cases = {}
        for name, changes in table.items():
            with within(f"[{kind}.{name}]"):
                if name in self.entries:
                    raise InputError(f"Put {name!r} under a name for the case: [{kind}.NAME].")
                is_what_if = kind == "what_if"
                if is_what_if and not re.fullmatch(r"(?!\d+$)\w[\w .-]{0,60}", name):
                    raise InputError(
                        "Its name becomes a file name: use letters, digits and spaces."
                    )
                cases[name] = self._changed(labels.take_off_changes(changes), is_what_if)
        return cases

    def _changed(self, changes: Table, may_correlate: bool) -> Inputs:
        """An entry that names no distribution changes those keys of the study's own."""
        entries, correlation = dict(self.entries), self.correlation
        for name, given in changes.items():
            if name not in entries:
                if not (may_correlate and name == "correlation"):
                    raise InputError.unknown("input", name, entries)
                correlation = correlation_of(given)
                continue
            if not isinstance(entries[name], dict):
                given = constant_or_entry(given)
            if isinstance(given, dict) and "distribution" not in given:
                before = as_table(entries[name], f"To change a key of {name!r}, it")
                replaced = _SPREADS if given.keys() & _SPREADS else ()
                given = {key: before[key] for key in before if key not in replaced} | given
            entries[name] = given
        if isinstance(correlation, dict):  # an input that is now known has no correlation
            known = {name for name in changes if not isinstance(entries.get(name, {}), dict)}
            correlation = {p: r for p, r in correlation.items() if known.isdisjoint(p)} or None
        return attrs.evolve(self, entries=entries, correlation=correlation).at({})


def constant_or_entry(given: object) -> object:
    """A constant may be written as { value = 1.5 }, which has room for its unit."""
    return given["value"] if isinstance(given, dict) and given.keys() == {"value"} else given


def correlation_of(given: Any) -> Any:
    """A matrix as it is, and rows of [name, name, value] as named pairs."""
    rows = [row for row in as_list(given) if isinstance(row, list)]
    if not any(isinstance(cell, str) for row in rows for cell in row):
        return given or None
    pairs: dict[tuple[str, str], object] = {}
    for row in given:
        match row:
            case [str(one), str(other), value]:
                if pairs.setdefault((one, other), value) != value:
                    raise InputError(f"The correlation of {one!r} and {other!r} is given twice.")
            case _:
                raise InputError(f'A correlation must read like ["E1", "E2", 0.9], not {row!r}.')
    return pairs
