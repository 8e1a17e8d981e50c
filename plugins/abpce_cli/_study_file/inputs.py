"""A study file's [inputs] as a whole: as they stand, at a design, or changed by a what-if."""

import contextlib
from pathlib import Path
from typing import Any

import attrs

from abpce_cli._files.places import within
from abpce_cli._study_file.design import flattened
from abpce_cli._study_file.input_entries import input_of
from abpce_cli._study_file.keys import Table, as_list, as_table
from abpce_core import InputError, Inputs
from abpce_solvers import Expression

_SPREADS = {"std", "cov"}


@attrs.frozen
class StatedInputs:
    folder: Path  # in which data files are sought
    entries: Table
    correlation: Any
    kinds: dict[str, bool]  # pearson and spearman
    _fixed: Table = attrs.field(factory=dict, init=False)  # those that no design changes

    def at(self, design: Table) -> Inputs:
        """A design variable that no entry uses goes to the model as it is, unless it is a row."""
        plain = {name: value for name, value in design.items() if not isinstance(value, dict)}
        design, marginals, used = flattened(design), {}, set()
        for name, given in self.entries.items():
            used |= (own := self._design_names(given, design))
            with within(f"input {name!r}"):
                if name in design and not own:
                    raise InputError(f'It has the name of a design variable: use mean = "{name}".')
                if own or name not in self._fixed:
                    self._fixed[name] = input_of(given, list(self.entries), self.folder, design)
            marginals[name] = self._fixed[name]
        direct = {name: value for name, value in plain.items() if name not in used}
        with within("[inputs]"):
            return Inputs({**marginals, **direct}, self.correlation, **self.kinds)

    def _design_names(self, given: object, design: Table) -> set[str]:
        names: set[str] = set()
        parts = given.values() if isinstance(given, dict) else [given]
        for text in (part for part in parts if isinstance(part, str) and design):
            with contextlib.suppress(InputError):  # it is a distribution's name, or a file's
                names |= Expression(text, [*{*self.entries, *design}]).names
        return names & design.keys()

    def changed(self, changes: Table) -> "StatedInputs":
        """An entry that names no distribution changes those keys of the study's own."""
        entries, correlation = dict(self.entries), self.correlation
        for name, given in changes.items():
            if name == "correlation" and name not in entries:
                correlation = correlation_of(given)
            elif name not in entries:
                raise InputError.unknown("input", name, entries)
            elif not isinstance(entries[name], dict) and constant_or_entry(given) is not given:
                entries[name] = constant_or_entry(given)
            elif isinstance(given, dict) and "distribution" not in given:
                before = as_table(entries[name], f"To change a key of {name!r}, it")
                replaced = _SPREADS if given.keys() & _SPREADS else set()
                entries[name] = {**{k: v for k, v in before.items() if k not in replaced}, **given}
            else:
                entries[name] = given
        if isinstance(correlation, dict):  # an input that is now known has no correlation
            known = {name for name in changes if not isinstance(entries.get(name, {}), dict)}
            correlation = {p: r for p, r in correlation.items() if not known & set(p)} or None
        return StatedInputs(self.folder, entries, correlation, self.kinds)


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
