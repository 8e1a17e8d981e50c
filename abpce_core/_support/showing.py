"""A result as text, as HTML, and as data for JSON."""

import abc
import html
import math
import textwrap
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

_LABEL_WIDTH, _LINE_WIDTH = 18, 79


class Printable(abc.ABC):
    """An attrs record that prints as a table, with its message below."""

    message: str

    @abc.abstractmethod
    def rows(self) -> list[tuple[str, str]]:
        """Each line of the table: a label, and a value in words."""

    def opening(self) -> list[list[str]]:
        """A table to show first, with its headings; by default none."""
        return []

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain data for JSON, with None for NaN and infinity."""
        fields: dict[str, Any] = as_json(self)
        return fields

    def __str__(self) -> str:
        rows = self.rows()
        width = max(_LABEL_WIDTH, *(len(label) + 1 for label, _ in rows))
        table = [f"{label:<{width}}{value}" for label, value in rows]
        wrapper = textwrap.TextWrapper(_LINE_WIDTH, break_on_hyphens=False)  # a command stays whole
        lines = [wrapper.fill(line) for line in self.message.split("\n")]
        opening = self.opening()
        widths = [max(map(len, column)) for column in zip(*opening, strict=True)]
        first = ["   ".join(map(str.ljust, line, widths)).rstrip() for line in opening]
        return "\n".join([*first, *[""] * bool(first), *table, *lines])

    def _repr_html_(self) -> str:
        cells = "".join(
            f"<tr><th>{html.escape(label)}</th><td>{html.escape(value)}</td></tr>"
            for label, value in self.rows()
        )
        lines = "<br>".join(map(html.escape, self.message.split("\n")))
        first = "".join(
            "<tr>" + "".join(f"<td>{html.escape(cell)}</td>" for cell in line) + "</tr>"
            for line in self.opening()
        )
        return f"<table>{first}</table>" * bool(first) + f"<table>{cells}</table><p>{lines}</p>"


def as_json(value: Any) -> Any:
    """Records, mappings and arrays as plain data, with None for NaN and infinity."""
    if attrs.has(type(value)):
        value = attrs.asdict(value, recurse=False, filter=lambda field, _: field.name[0] != "_")
    if isinstance(value, Mapping):
        return {_key(key): as_json(each) for key, each in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, tuple | list):
        return type(value)(map(as_json, value))
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, int | None) else str(value)


def _key(key: object) -> str:
    return ", ".join(map(str, key)) if isinstance(key, tuple) else str(key)
