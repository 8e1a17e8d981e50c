"""Reading numbers from a solver's files."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

from abpce_core import InputError
from abpce_solvers._numbers import parse_number
from abpce_solvers._output import Output
from abpce_solvers._templates import encoding_of

_MAX_BYTES = 500_000_000
_REST_OF_NUMBER = re.compile(r"\d*(?:\.\d+)?(?:[edq][+-]?\d+|[+-]\d{3}(?![\d.]))?", re.I)
_INFINITY = re.compile(r"[+-]?(inf(inity)?|1\.#inf\w*)", re.I)
# A row of a table starts with a number, or with what solvers write for a broken one.
_STARTS_A_ROW = re.compile(r"[+-]?(\.?\d|nan\b|inf(inity)?\b)|\*{3,}\s+[-+.\d]", re.I)
_DECIMAL_COMMAS = re.compile(r"[^.]*\d,\d[^.]*")


def read_text(path: Path) -> str:
    if not path.is_file():
        raise InputError(f"the solver wrote no {path.name}")
    if path.stat().st_size > _MAX_BYTES:
        raise InputError(f"{path.name} is larger than the limit of {_MAX_BYTES // 10**6} MB")
    content = path.read_bytes()
    text = content.decode(encoding_of(content), "replace").lstrip("\ufeff")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_output(output: Output, folder: Path) -> float:
    """The output's value, which may be infinite. The error says why there is none."""
    fields = fields_of(output, folder)
    if output.match in ("first", "last"):
        fields = fields[:1] if output.match == "first" else fields[-1:]
    try:
        values = [_value(field) for field in fields]
    except InputError as error:
        raise InputError(f"in {output.file}, {str(error).rstrip('.')}") from None
    if output.match == "max_abs":
        return max(map(abs, values))
    return min(values) if output.match == "min" else max(values)


def fields_of(output: Output, folder: Path) -> list[str]:
    """Every piece of text that could be the output's value; at least one."""
    text = read_text(folder / output.file)
    if output.column is None:
        fields, wanted = list(_matches(output.regex, text)), f"matches {output.regex}"
    else:
        fields, wanted = list(_column(output.column, text)), "is a row of numbers"
    if not fields:
        raise InputError(f"nothing in {output.file} {wanted}")
    return fields


def _value(field: str) -> float:
    if _INFINITY.fullmatch(field.strip()):
        return -math.inf if "-" in field else math.inf
    return parse_number(field)


def _matches(regex: str, text: str) -> Iterator[str]:
    for found in re.finditer(regex, text, re.MULTILINE):
        group = min(found.re.groups, 1)
        number = found[group] or ""
        # A pattern such as [\d.]+ stops short of an exponent, and 1.0D+5 must never be read as 1.0.
        rest = _REST_OF_NUMBER.match(text, found.end(group))
        if rest and re.fullmatch(r"\s*[+-]?[\d.]+", number) and not rest[0][:1].isdigit():
            number += rest[0]
        yield number


def _column(column: int, text: str) -> Iterator[str]:
    for line in filter(_STARTS_A_ROW.match, map(str.strip, text.split("\n"))):
        fields = re.split(r"\s*;\s*|\s+", line)
        if len(fields) > 1 and _DECIMAL_COMMAS.fullmatch(line) and ", " not in line:
            fields = [field.replace(",", ".") for field in fields]
        else:
            fields = re.split(r"\s*[;,]\s*|\s+", line)
        yield fields[column - 1] if column <= len(fields) else f"{line} (no column {column})"
