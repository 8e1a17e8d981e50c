"""A result as text, as HTML, and as data for JSON."""

import enum
import html
import math
import textwrap
from collections.abc import Mapping
from typing import Any

import attrs

Rows = list[tuple[str, str]]

_LABEL_WIDTH = 18
_LEADING = 5  # inputs or modes that fit on a line


def plain_fields(record: Any) -> dict[str, Any]:
    return {name: _plain(value) for name, value in attrs.asdict(record, recurse=False).items()}


def _plain(value: Any) -> Any:
    if attrs.has(type(value)):
        return plain_fields(value)
    if isinstance(value, Mapping):
        return {_key(key): _plain(each) for key, each in value.items()}
    if isinstance(value, tuple | list):
        return type(value)(map(_plain, value))
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, enum.Enum) else value


def _key(key: object) -> str:
    return ", ".join(map(str, key)) if isinstance(key, tuple) else str(key)


def _span(pair: tuple[float, float]) -> str:
    return f"{pair[0]:.3e} to {pair[1]:.3e}"


def _leading(shares: Mapping[Any, float]) -> str:
    ranked = sorted(shares.items(), key=lambda item: -item[1])[:_LEADING]
    return ", ".join(f"{name} {100 * share:.0f} %" for name, share in ranked)


def _briefly(answer: Any) -> str:
    """A question's answer on one line."""
    if isinstance(answer, Mapping):
        return ", ".join(f"{key} {_briefly(each)}" for key, each in answer.items())
    if isinstance(answer, tuple | list):
        return f"({', '.join(map(_briefly, answer))})"
    if isinstance(answer, float):
        return f"{answer:.4g}"
    is_result = (
        attrs.has(type(answer)) and {"pf", "status"} <= attrs.fields_dict(type(answer)).keys()
    )
    return f"Pf {answer.pf:.3e}, {answer.status}" if is_result else str(answer)


def result_rows(result: Any) -> Rows:
    rows = [("status", str(result.status))]
    if not math.isnan(result.pf):
        rows += [("Pf", f"{result.pf:.3e}"), ("95 % interval", _span(result.interval))]
        rows += [("beta", f"{result.beta:.3f}"), ("replicate bounds", _span(result.bounds))]
    if result.before:
        rows.append(("Pf before", str(result.before)))
    if result.noise and not math.isnan(result.noise.pf_without):
        rows.append(("Pf without noise", f"{result.noise.pf_without:.3e}"))
    if result.detection is not None:
        rows.append(("detection", f"{math.floor(100 * result.detection)} %"))
    rows.append(("model runs", f"{result.n_evaluations} ({result.n_failed} failed)"))
    names = {column: part.name for column, part in enumerate(result.components) if part.name}
    for column, part in enumerate(result.components):
        name = names.get(column, f"output {column + 1}")
        rows.append((f"Pf of {name}", f"{part.pf:.3e} ({_span(part.interval)})"))
    if result.members:
        shown = {name: share for name, share in result.members.items() if share >= 0.005}
        rows.append(("governing", _leading(shown or result.members)))
    elif result.modes:
        modes = {
            "+".join(names.get(column, str(column + 1)) for column in mode): share
            for mode, share in result.modes.items()
        }
        rows.append(("share of outputs", _leading({f"{m}:": s for m, s in modes.items()})))
    for level, part in result.levels.items():
        rows.append((f"Pf at {level}", f"{part.pf:.3e} ({_span(part.interval)}), {part.status}"))
    if result.level is not None:
        low, high = result.level_interval
        rows.append(("at target_pf", f"{result.level:.5g} ({low:.5g} to {high:.5g})"))
    rows += [(str(name), _briefly(answer)) for name, answer in result.answers.items()]
    if result.importance:
        rows.append(("importance", _leading(result.importance)))
    return rows


def as_text(rows: Rows, message: str) -> str:
    width = max(_LABEL_WIDTH, *(len(label) + 1 for label, _ in rows))
    table = "\n".join(f"{label:<{width}}{value}" for label, value in rows)
    return "\n".join([table, *(textwrap.fill(line, 79) for line in message.split("\n"))])


def as_html(rows: Rows, message: str) -> str:
    cells = "".join(
        f"<tr><th>{html.escape(label)}</th><td>{html.escape(value)}</td></tr>"
        for label, value in rows
    )
    lines = "<br>".join(map(html.escape, message.split("\n")))
    return f"<table>{cells}</table><p>{lines}</p>"
