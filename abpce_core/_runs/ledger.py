"""The record of runs: what was asked, what was told, and what is still out."""

import contextlib
import copy
import secrets
import threading
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from abpce_core._errors import InputError
from abpce_core._inputs import Inputs
from abpce_core._runs.run import Run
from abpce_core._runs.store import Event, MemoryStore
from abpce_core._runs.telling import (
    SIX_DIGITS,
    Matcher,
    checked_points,
    checked_reasons,
    checked_values,
)
from abpce_core._support import Array, aligned_rows, by_label, floats


class Ledger:
    """Runs and iteration records, changed only by whole lists of events."""

    def __init__(self, inputs: Inputs, store: MemoryStore, *, many_outputs: bool) -> None:
        self.inputs = inputs
        self.records: list[Event] = []
        self.revision = 0  # changes whenever the told runs do
        self.lock = threading.RLock()
        self._store, self._changes_read = store, 0
        self._many_outputs = many_outputs
        self._matcher = Matcher(inputs)
        self._runs: dict[int, Run] = {}
        self._last_id = 0
        self._catch_up()
        if not many_outputs and self._columns() != 1:
            raise InputError(f"The stored runs have {self._columns()} outputs each: set system.")
        self._inherited = {run.id for run in self._runs.values() if run.pending}

    def __getstate__(self) -> dict[str, Any]:
        with self.lock:
            state = {name: copy.copy(value) for name, value in vars(self).items() if name != "lock"}
        return {**state, "inputs": self.inputs}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, lock=threading.RLock())

    @property
    def runs(self) -> tuple[Run, ...]:
        """In the order of their ids, so that the order of telling does not matter."""
        with self.lock:
            self._catch_up()
            return tuple(self._runs.values())

    @contextlib.contextmanager
    def exclusive(self) -> Iterator[None]:
        """No other thread or process changes the runs meanwhile."""
        with self.lock, self._store.locked():
            self._catch_up()
            yield

    @contextlib.contextmanager
    def _changing(self) -> Iterator[list[Event]]:
        """Collects events. They take effect when read back, so memory never outruns the disk."""
        with self.exclusive():
            events: list[Event] = []
            yield events
            if events:
                self._store.append(events)

    def _catch_up(self) -> None:
        for events in self._store.read(self._changes_read):
            for event in events:
                self._apply(event)
            self._changes_read += 1

    def take_over(self, count: int) -> Array:
        """Up to `count` points that were pending before this ledger was opened, once each."""
        runs = [run for run in self.runs if run.pending and run.id in self._inherited][:count]
        self._inherited -= {run.id for run in runs}
        return self._points(runs)

    def _apply(self, event: Event) -> None:
        fields: Event = {k: tuple(v) if isinstance(v, list) else v for k, v in event.items()}
        kind = fields.pop("kind")
        if kind == "record":
            self.records.append(fields)
            return
        self._last_id = max(self._last_id, fields["id"])
        if kind == "release":
            self._runs.pop(fields["id"], None)
            self.revision += 1
            return
        before = self._runs.get(fields["id"])
        self._runs[fields["id"]] = attrs.evolve(before, **fields) if before else Run(**fields)
        self.revision += kind == "tell"

    def hand_out(self, u: Array, notes: Sequence[Event], record: Event | None) -> Array:
        """Mark points as pending, each with its forecast, and keep the iteration's record."""
        x = self.inputs.to_physical(u)
        with self._changing() as events:
            if record is not None:
                events.append({"kind": "record", **record})
            for row, note in enumerate(notes):
                number = self._last_id + 1 + row
                name = {"id": number, "key": f"{number:05d}-{secrets.token_hex(4)}"}
                point = {"x": x[row].tolist(), "u": u[row].tolist()}
                events.append({"kind": "ask", **name, **point, **note})
        return x

    def tell(self, x: object, y: object, reasons: Sequence[str | None] | str | None) -> None:
        x, y = by_label(x, self.inputs.names, "x"), aligned_rows(y, x)
        with self._changing() as events:
            self._refuse_transposed(x)
            points, u = checked_points(self.inputs, x)
            values = checked_values(y, len(points), self._columns())
            why = checked_reasons(reasons, len(points))
            runs, next_id = list(self._runs.values()), self._last_id + 1
            known = np.vstack([self._points(runs), points])  # room for the runs that are new
            pending = [run.pending for run in runs]
            for row, point in enumerate(points):
                told = Run(next_id, tuple(point.tolist()), tuple(values[row].tolist()))
                match = self._matcher.nearest(point, known[: len(runs)], pending)
                if match is None:
                    match, next_id = len(runs), next_id + 1
                    runs.append(told)
                    pending.append(False)
                elif not _replaces(told, runs[match]):
                    continue
                runs[match] = told = attrs.evolve(told, id=runs[match].id)
                known[match], pending[match] = point, False
                outcome = {"y": told.y, "reason": why[row] if told.failed else ""}
                events.append(
                    {"kind": "tell", "id": told.id, "x": told.x, "u": u[row].tolist(), **outcome}
                )

    def release(self, x: object) -> None:
        x = by_label(x, self.inputs.names, "x")
        with self._changing() as events:
            runs = [run for run in self._runs.values() if run.pending or run.failed]
            for row, point in enumerate(checked_points(self.inputs, x)[0]):
                match = self._matcher.nearest(point, self._points(runs), [True] * len(runs))
                if match is None:
                    raise InputError(f"Row {row} of x is neither pending nor a failed run.")
                events.append({"kind": "release", "id": runs.pop(match).id})

    def _points(self, runs: Sequence[Run]) -> Array:
        return np.array([run.x for run in runs]).reshape(-1, len(self.inputs.names))

    def _columns(self) -> int | None:
        widths = (len(run.y) for run in self._runs.values() if run.y and not run.failed)
        return next(widths, None if self._many_outputs else 1)

    def _refuse_transposed(self, x: object) -> None:
        """A square table fits either way round, so look for the asked points in its columns."""
        points, size = floats(x, "x"), len(self.inputs.names)
        if points.shape != (size, size) or size == 1:
            return
        asked = self._points([run for run in self._runs.values() if run.pending])

        def all_asked(rows: Array) -> bool:
            pending = [True] * len(asked)
            return all(self._matcher.nearest(row, asked, pending) is not None for row in rows)

        if all_asked(points.T) and not all_asked(points):
            raise InputError("x is transposed: its columns, not its rows, are the pending points.")


def _replaces(told: Run, before: Run) -> bool:
    """The rule for a point told again: the latest value stands, and a failure replaces none."""
    if before.pending or (before.failed and not told.failed):
        return True
    if told.failed or np.allclose(told.y, before.y, rtol=SIX_DIGITS, atol=0):
        return False
    warnings.warn(
        f"Run {before.id} was told as {list(before.y)} and now as {list(told.y)}. "
        f"The later value is used.",
        stacklevel=4,
    )
    return True
