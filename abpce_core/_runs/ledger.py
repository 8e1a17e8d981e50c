"""The record of runs: what was asked, what was told, and what is still out."""

import contextlib
import copy
import secrets
import threading
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from abpce_core._errors import InputError
from abpce_core._inputs import Inputs
from abpce_core._runs.limits import Limit, Limits
from abpce_core._runs.matching import SIX_DIGITS, Matcher, Pairing
from abpce_core._runs.reading import Reading
from abpce_core._runs.replay import Replay, stored_limits
from abpce_core._runs.run import Run
from abpce_core._runs.store import Event, MemoryStore
from abpce_core._runs.telling import (
    checked_outputs,
    checked_points,
    checked_reasons,
    checked_values,
    in_order_of,
)
from abpce_core._support import Array, by_label, floats

# Seven digits fit any solver's range, a field of eight characters, and single precision.
_SEEDS, _SEED_STRIDE = 9_999_991, 6_180_334
_BOTH_KEPT = (
    "Both are kept. The later value is used, unless the model proves to be random. "
    "To correct a run, tell it with replace=True, or `abpce tell --replace`."
)


class Ledger:
    """Runs and iteration records, changed only by whole lists of events."""

    def __init__(
        self, inputs: Inputs, store: MemoryStore, *, many_outputs: bool, reading: Reading | None
    ) -> None:
        self.inputs, self.path, self.reading = inputs, store.path, reading
        self.revision = 0  # changes whenever the told runs do
        self.lock = threading.RLock()
        self._store, self._changes_read = store, 0
        self._many_outputs = many_outputs
        self._matcher = Matcher(inputs)
        # For these inputs a told point, and a rounded one above all, does not give its u back.
        self._keeps_asked_scores = inputs.dimension < len(inputs.marginals) or bool(inputs.parents)
        self._events: list[Event] = []
        self._stored_limits = [store.first_limits] if store.first_limits else []
        self._declared_limits: Limits = ()
        self._declared_model: int | None = None
        self._state = Replay((), (), reading)
        self._catch_up()
        if not many_outputs and self._columns() != 1 and not self._stored_limits:
            raise InputError(f"The stored runs have {self._columns()} outputs each: set system.")
        self._inherited = {run.id for run in self.runs if run.pending}

    def __getstate__(self) -> dict[str, Any]:
        with self.lock:
            own = {
                name: value for name, value in vars(self).items() if name not in ("lock", "inputs")
            }
            return {
                **copy.deepcopy(own, {id(self.reading): self.reading} if self.reading else {}),
                "inputs": self.inputs,
            }

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, lock=threading.RLock())

    @property
    def state(self) -> Replay:
        with self.lock:
            self._catch_up()
            return self._state

    @property
    def runs(self) -> tuple[Run, ...]:
        """In the order of their ids, so that the order of telling does not matter."""
        with self.lock:
            return tuple(self.state.runs.values())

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
            limits = self._state.limits
            if events and (limits or self.reading) and [limits] != self._stored_limits[-1:]:
                events.insert(0, {"kind": "limits", "limits": [*map(attrs.asdict, limits)]})
            if events:
                self._store.append(events)

    def _catch_up(self) -> None:
        changes = self._store.read(self._changes_read)
        new = [event for events in changes for event in events]
        self._changes_read += len(changes)
        self._events += new
        self._stored_limits += stored_limits(new)
        # Runs that were told before any limits were stored are taken to be under the first.
        first, *_ = known = self._stored_limits or [self._declared_limits]
        limits = () if self.reading else self._declared_limits or known[-1]
        if self.reading and not self._state.last_id:
            self._state.in_force = self._store.first_limits
        if limits != self._state.limits:
            self._state, new = Replay(limits, first), self._events
            self.revision += 1
        for event in new:
            self._state.apply(event)
            self.revision += event["kind"] in ("tell", "release")

    def declare(self, limits: Sequence[Limit] | None, model: Mapping[str, str] | None) -> None:
        with self.lock:
            if limits is not None:
                if self.reading and limits:
                    raise InputError("A study with a limit_state has its limits there.")
                if len(limits) > 1 and not self._many_outputs:
                    raise InputError('With several outputs, set system to "series" or "parallel".')
                self._declared_limits = tuple(limits)
            if model is not None:
                with self._changing() as events:
                    if [model] != self._state.models[-1:]:
                        events.append({"kind": "model", "model": dict(model)})
                    self._declared_model = len(self._state.models) + len(events) - 1

    def take_over(self, count: int) -> Array:
        """Up to `count` points that were pending before this ledger was opened, once each."""
        runs = [run for run in self.runs if run.pending and run.id in self._inherited][:count]
        self._inherited -= {run.id for run in runs}
        return self._points(runs)

    def hand_out(self, u: Array, notes: Sequence[Event], record: Event | None, seed: int) -> Array:
        """Mark points as pending, each with its forecast, and keep the iteration's record."""
        x = self.inputs.to_physical(u)
        with self._changing() as events:
            if record is not None:
                events.append({"kind": "record", **record})
            for row, note in enumerate(notes):
                number = self._state.last_id + 1 + row
                name = {"id": number, "key": f"{number:05d}-{secrets.token_hex(4)}"}
                point = {"x": x[row].tolist(), "u": u[row].tolist()}
                name["seed"] = _run_seed(seed, number)
                events.append({"kind": "ask", **name, **point, **note})
        return x

    def tell(
        self,
        x: object,
        y: object,
        reasons: Sequence[str | None] | str | None,
        outputs: Sequence[Mapping[str, float]] | None,
        replace: bool,
    ) -> None:
        table = by_label(x, self.inputs.names, "x")
        y, reasons, outputs = in_order_of(x, self.inputs, y=y, reasons=reasons, outputs=outputs)
        with self._changing() as events:
            self._refuse_transposed(table)
            points, u = checked_points(self.inputs, table)
            earlier = [] if replace else list(self._state.runs.values())
            read = self.reading.of_told(points, y, earlier) if self.reading else None
            values = checked_values(read.g if read else y, len(points), self._columns())
            why, raw = checked_reasons(reasons, len(points)), checked_outputs(outputs, len(points))
            source = {} if self._declared_model is None else {"model": self._declared_model}
            runs, next_id = list(self._state.runs.values()), self._state.last_id + 1
            pending, repeated = [run.pending for run in runs], list[str]()
            pairing = Pairing(self._matcher, self._points(runs), pending, points)
            for row, point in enumerate(points):
                told = Run(next_id, tuple(point.tolist()), tuple(values[row].tolist()))
                match = pairing.run_of(row)
                if match is not None and not (replace or runs[match].pending):
                    before = [runs[n] for n in pairing.finished_at(row)]
                    if _says_nothing_new(told, before):
                        continue
                    if not runs[match].failed:
                        match = None
                        repeated.append(f"Run {before[-1].id} was told as {list(before[-1].y)}")
                        repeated[-1] += f" and now as {list(told.y)}."
                if match is None:
                    match, next_id = len(runs), next_id + 1
                    runs.append(told)
                elif runs[match].pending and self._keeps_asked_scores:
                    u[row] = runs[match].u
                runs[match] = told = attrs.evolve(told, id=runs[match].id)
                pairing.finish(match, row)
                outcome = {"y": told.y, "reason": why[row] if told.failed else "", **source}
                outcome |= {"outputs": raw[row]} if raw[row] else {}
                outcome |= read.fields[row] if read else {}
                events.append(
                    {"kind": "tell", "id": told.id, "x": told.x, "u": u[row].tolist(), **outcome}
                )

        if repeated:
            warnings.warn(f"{repeated[0]} {_BOTH_KEPT}", stacklevel=3)
        if read and read.error:
            raise read.error

    def release(self, x: object) -> None:
        x = by_label(x, self.inputs.names, "x")
        with self._changing() as events:
            runs = [run for run in self._state.runs.values() if run.pending or run.failed]
            points = checked_points(self.inputs, x)[0]
            pairing = Pairing(self._matcher, self._points(runs), [True] * len(runs), points)
            for row in range(len(points)):
                if (match := pairing.run_of(row)) is None:
                    raise InputError(f"Row {row} of x is neither pending nor a failed run.")
                pairing.forget(match)
                events.append({"kind": "release", "id": runs[match].id})

    def _points(self, runs: Sequence[Run]) -> Array:
        return np.array([run.x for run in runs]).reshape(-1, len(self.inputs.names))

    def _columns(self) -> int | None:
        if self._state.limits:
            return len(self._state.limits)
        told = (run.y for run in self._state.runs.values() if run.y and not run.failed)
        widths = (len(y) for y in told if len(y) > 1 or np.isfinite(y[0]))
        return next(widths, None if self._many_outputs else 1)

    def _refuse_transposed(self, x: object) -> None:
        """A square table fits either way round, so look for the asked points in its columns."""
        points, size = floats(x, "x"), len(self.inputs.names)
        if points.shape != (size, size) or size == 1:
            return
        asked = self._points([run for run in self._state.runs.values() if run.pending])

        def all_asked(rows: Array) -> bool:
            pending = [True] * len(asked)
            return all(self._matcher.nearest(row, asked, pending) is not None for row in rows)

        if all_asked(points.T) and not all_asked(points):
            raise InputError("x is transposed: its columns, not its rows, are the pending points.")


def _run_seed(study_seed: int, number: int) -> int:
    """Positive, and another for each run: a step along a cycle of prime length."""
    start = int(np.random.SeedSequence(study_seed).generate_state(1)[0])
    return 1 + (start + number * _SEED_STRIDE) % _SEEDS


def _says_nothing_new(told: Run, before: Sequence[Run]) -> bool:
    """Of a point that is told again: whether it failed, or has a value that is known."""
    alike = (np.allclose(told.y, run.y, rtol=SIX_DIGITS, atol=0) for run in before)
    return told.failed or any(alike)
