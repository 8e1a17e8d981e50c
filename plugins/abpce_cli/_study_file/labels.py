"""Units and descriptions. They are taken off first, so that nothing stored can depend on them."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any

import attrs

from abpce_cli._study_file.keys import Table, as_table
from abpce_core import InputError
from abpce_solvers import checked

LABEL_KEYS = ("unit", "description")


def _spelling(unit: str) -> str:
    """The same for "[N/mm^2]", "in N/mm2" and the like."""
    return re.sub(r"^\s+(in|/)\s|[][()^*·\s-]", "", unicodedata.normalize("NFKC", unit)).lower()


@attrs.frozen
class Labels:
    """By the name of an input or an output."""

    units: dict[str, str] = attrs.Factory(dict)
    descriptions: dict[str, str] = attrs.Factory(dict)

    def take(self, name: str, entry: Any) -> Any:
        """Notes those of an entry, and gives the rest of it."""
        if not isinstance(entry, dict):
            return entry
        for key, texts in zip(LABEL_KEYS, (self.units, self.descriptions), strict=True):
            text = checked(entry.get(key, ""), str, f"{key} must be text in quotation marks")
            if text.strip():
                texts[name] = " ".join(text.split())
        return {key: value for key, value in entry.items() if key not in LABEL_KEYS}

    def take_off_changes(self, changes: object) -> Table:
        """A what-if may repeat an input's unit."""
        own = Labels()
        rest = {name: own.take(name, entry) for name, entry in as_table(changes).items()}
        self.check_units(own.units.items())
        return rest

    def check_units(self, stated: Iterable[tuple[str, str]]) -> None:
        """Numbers in another unit would be misread. A name may have a row, as in stress[3]."""
        for name, unit in stated:
            own = self.units.get(name.partition("[")[0], unit)
            if _spelling(unit) not in ("", _spelling(own)):
                raise InputError(
                    f"{name!r} has the unit {own!r}, not {unit.strip()!r}. Units are never "
                    f"converted. If the two are the same, spell them alike."
                )

    def line(self, name: str) -> str:
        """Such as "sag [mm]: at midspan"; empty if there is neither."""
        unit = f" [{self.units[name]}]" if name in self.units else ""
        description = f": {self.descriptions[name]}" if name in self.descriptions else ""
        return f"{name}{unit}{description}" if unit or description else ""
