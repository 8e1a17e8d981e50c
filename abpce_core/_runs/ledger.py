"""The record of runs: what was asked, what was told, and what is still out."""

import math
import os
import secrets
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from abpce_core._errors import InputError
from abpce_core._inputs import Inputs
from abpce_core._runs.limits import Limit
from abpce_core._runs.log import Log
from abpce_core._runs.matching import SIX_DIGITS, Matcher, Tolerance
from abpce_core._runs.opening import open_store
from abpce_core._runs.reading import Reading
from abpce_core._runs.run import Run
from abpce_core._runs.space import Event, Space
from abpce_core._runs.telling import (
    as_events,
    checked_points,
    checked_values,
    in_order_of,
)
from abpce_core._support import Array, data_frame, whole

# Seven digits fit any solver's range, a field of eight characters, and single precision.
_SEEDS, _SEED_STRIDE = 9_999_991, 6_180_334
_SET_ASIDE = "{} stored runs cannot occur under these inputs. They are kept, and are not used."
_BOTH_KEPT = (
    "Both are kept. The later value is used, unless the model proves to be random. "
    "To correct a run, tell it with replace=True, or `abpce tell --replace`."
)


class Ledger:
    """The half of a study that keeps its runs. It knows nothing of what they are for."""

    def __init__(
        self,
        inputs: Inputs,
        *,
        many_outputs: bool,
        seed: int | None,
        path: str | os.PathLike[str] | None,
        signature: str | None,
        reading: Reading | None = None,
        same_model: bool = False,
    ) -> None:
        if not isinstance(inputs, Inputs):
            raise InputError(f"inputs must be an Inputs object, not {type(inputs).__name__}.")
        if not isinstance(path, str | os.PathLike | None) or not isinstance(signature, str | None):
            raise InputError(f"path must be a path and signature text: {path!r}, {signature!r}.")
        if not isinstance(same_model, bool):
            raise InputError(f"same_model must be true or false, not {same_model!r}.")
        fresh = secrets.randbits(32) if seed is None else whole(seed, "seed", 0)
        space = Space(inputs, reading.model_columns if reading else None)
        store = open_store(path, space, signature, fresh, same_model)
        self._seed: int = store.header["seed"] if seed is None else fresh
        self.inputs, self.store_path, self.reading = inputs, store.path, reading
        self._point_tolerance = Tolerance(inputs)
        self._event_log = Log(store, space, reading)
        if count := len(self._event_log.read().set_aside):
            warnings.warn(_SET_ASIDE.format(count), stacklevel=2)
        self._many_outputs = many_outputs
        self._model_tag: Event = {}  # of the runs told from now on
        columns = self._columns_of_y()
        if not many_outputs and columns != 1 and not self._event_log.stored_limits:
            raise InputError(f"The stored runs have {columns} outputs each: set system.")
        self._inherited_ids = {run.id for run in self.runs if run.pending}

    @property
    def runs(self) -> tuple[Run, ...]:
        """Every run, told or pending, in the order of their ids."""
        with self._event_log.lock:
            return tuple(self._event_log.read().runs.values())

    def runs_frame(self) -> Any:
        """Every run as a row of a pandas DataFrame: its inputs, g, and how it went."""
        runs, names = self.runs, self.inputs.names
        width = max([1, *(len(run.y) for run in runs)])
        own = ["g"] if width == 1 else [f"g{column + 1}" for column in range(width)]
        own += ["state", "probe", "reason"]
        while set(own) & set(names):  # our columns give way to inputs of the same name
            own = [f"{label}_" if label in names else label for label in own]
        rows = []
        for run in runs:
            state = "pending" if run.pending else "failed" if run.failed else "told"
            values = np.resize(run.y if state == "told" else math.nan, width)
            rows.append([*run.x, *values, state, run.probe, run.reason])
        return data_frame(rows, [*names, *own]).set_axis([run.id for run in runs]).rename_axis("id")

    @property
    def pending(self) -> Array:
        """The points asked for and not yet told, shape (P, M)."""
        return self._x_of([run for run in self.runs if run.pending])

    @property
    def declared_limits(self) -> tuple[Limit, ...]:
        """Those that were declared last, if any."""
        return self._event_log.read().limits

    @property
    def declared_model(self) -> Mapping[str, str]:
        """The fingerprint that was declared last; empty if there is none."""
        return [{}, *self._event_log.read().models][-1]

    def declare(
        self, *, limits: Sequence[Limit] | None = None, model: Mapping[str, str] | None = None
    ) -> None:
        """Say what stands behind the values of g. `abpce.run` does this for a `Command`.

        Parameters
        ----------
        limits : list of Limit
            One for each column of y. Runs that were told under other limits are read under these.
        model : mapping
            The fingerprint of the model that gives the runs told from now on.
        """
        if limits is not None:
            if self.reading and limits:
                raise InputError("A study with a limit_state takes no declared limits.")
            if len(limits) > 1 and not self._many_outputs:
                raise InputError('With several outputs, set system to "series" or "parallel".')
            with self._event_log.lock:
                self._event_log.declared_limits = tuple(limits)
        if model is not None:
            with self._event_log.locked() as now:
                new = [] if [model] == now.models[-1:] else [{"kind": "model", "model": {**model}}]
                self._event_log.append(new)
                self._model_tag = {"model": len(now.models) + len(new) - 1}

    def tell(
        self,
        x: ArrayLike,
        y: ArrayLike | Mapping[str, Any] | Sequence[Any],
        *,
        reasons: Sequence[str | None] | str | None = None,
        outputs: Sequence[Mapping[str, float]] | None = None,
        replace: bool = False,
    ) -> None:
        """Record runs: all of them or, after an error, none.

        Parameters
        ----------
        x : array (K, M), or one point
            In any order, rounded or not, asked for or not. A DataFrame is matched by label.
        y : array (K,), or (K, C) for several outputs; or responses by name, if those make g
            The values of g. -inf is a collapse and +inf is safe, by an unknown amount; NaN or
            None is a failed run, which says nothing. Another value for a point told before is
            kept as a run of its own, with a warning. A failed run never replaces a value.
        reasons : optional
            Why each run failed.
        outputs : list of mappings, optional
            What the solver gave in each run, by name and in its own units. See `declare`.
        replace : bool
            These are corrections: they replace what was told before, even by a failed run.
        """
        points = checked_points(self.inputs, x)
        y, reasons, outputs = in_order_of(x, self.inputs, y=y, reasons=reasons, outputs=outputs)
        with self._event_log.locked() as now:
            runs = [*now.runs.values()]
            matcher = Matcher(self._point_tolerance, runs)
            _refuse_transposed(points, len(self.inputs.names), matcher)
            u = self.inputs.to_standard(points)
            read = self.reading and self.reading.of_told(points, y, [] if replace else runs)
            values = checked_values(read.g if read else y, len(points), self._columns_of_y())
            told = as_events(points, u, values, reasons, outputs)
            if read:
                told = [event | more for event, more in zip(told, read.fields, strict=True)]
            events, repeats = self._news_among(told, matcher, now.last_id, replace)
            self._event_log.append(events)
        if repeats:
            warnings.warn(f"{repeats[0]} {_BOTH_KEPT}", stacklevel=2)
        if read and read.error:
            raise read.error

    def _news_among(
        self, told: list[Event], matcher: Matcher, last_id: int, replace: bool
    ) -> tuple[list[Event], list[str]]:
        """The events to store, each with its run's id; and a sentence on each repeated point."""
        # For these inputs a told point, and a rounded one above all, does not give its u back.
        keeps_u = self.inputs.dimension < len(self.inputs.marginals) or self.inputs.parents
        events, repeats = [], []
        for event in told:
            new = Run(last_id + 1, event["x"], event["y"])
            matches = matcher.matches(np.array(new.x))
            run = matches[0] if matches else new
            if matches and not (replace or run.pending):
                before = [each for each in matches if not each.pending]
                if new.failed or any(np.allclose(new.y, b.y, SIX_DIGITS, atol=0) for b in before):
                    continue
                if not run.failed:
                    last, run = max(before, key=lambda each: each.id), new
                    repeats.append(f"Run {last.id} was told as {[*last.y]} and now as {new.y}.")
            last_id = max(last_id, run.id)
            matcher.finish(attrs.evolve(new, id=run.id))
            u = run.u if run.pending and keeps_u else event["u"]
            events.append({**event, "id": run.id, "u": u, **self._model_tag})
        return events, repeats

    def release(self, x: ArrayLike) -> None:
        """Give up pending points, or forget failed runs. Their budget is then free again.

        Parameters
        ----------
        x : array (K, M)
            The points, in physical units.
        """
        points = checked_points(self.inputs, x)
        self.inputs.to_standard(points)  # which refuses a wrong shape or value
        with self._event_log.locked() as now:
            # A failed run is expected back as a pending one is.
            out = [Run(run.id, run.x) for run in now.runs.values() if run.pending or run.failed]
            matcher, events = Matcher(self._point_tolerance, out), []
            for row, point in enumerate(points):
                if not (matches := matcher.matches(point)):
                    raise InputError(f"Row {row} of x is neither pending nor a failed run.")
                del matcher.runs[matches[0].id]
                events.append({"kind": "release", "id": matches[0].id})
            self._event_log.append(events)

    def _hand_out(self, u: Array, notes: Sequence[Event], record: Event | None) -> Array:
        """Mark points as pending, each with its forecast, and keep the iteration's record."""
        x = self.inputs.to_physical(u)
        events = [] if record is None else [{"kind": "record", **record}]
        with self._event_log.locked() as now:
            for row, note in enumerate(notes):
                number = now.last_id + 1 + row
                key, seed = f"{number:05d}-{secrets.token_hex(4)}", _seed(self._seed, number)
                point = {"x": x[row].tolist(), "u": u[row].tolist(), "seed": seed}
                events.append({"kind": "ask", "id": number, "key": key, **point, **note})
            self._event_log.append(events)
        return x

    def _take_over(self, count: int) -> Array:
        """Up to `count` points that were pending before this study was opened, once each."""
        runs = [run for run in self.runs if run.pending and run.id in self._inherited_ids][:count]
        self._inherited_ids -= {run.id for run in runs}
        return self._x_of(runs)

    def _x_of(self, runs: Sequence[Run]) -> Array:
        return np.array([run.x for run in runs]).reshape(-1, len(self.inputs.names))

    def _columns_of_y(self) -> int | None:
        """None while a system's width is not known."""
        told = (run.y for run in self.runs if run.y and not run.failed)
        widths = (len(y) for y in told if len(y) > 1 or np.isfinite(y[0]))
        return len(self.declared_limits) or next(widths, None if self._many_outputs else 1)


def _refuse_transposed(x: Array, size: int, matcher: Matcher) -> None:
    """A square table fits either way round, so look for the asked points in its columns."""

    def all_asked(rows: Array) -> bool:
        return all(any(run.pending for run in matcher.matches(row)) for row in rows)

    if x.shape == (size, size) and np.isfinite(x).all() and all_asked(x.T) and not all_asked(x):
        raise InputError("x is transposed: its columns, not its rows, are the pending points.")


def _seed(study_seed: int, number: int) -> int:
    """Positive, and another for each run: a step along a cycle of prime length."""
    start = int(np.random.SeedSequence(study_seed).generate_state(1)[0])
    return 1 + (start + number * _SEED_STRIDE) % _SEEDS
