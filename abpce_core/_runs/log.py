"""The log of a study's events, and the runs that are rebuilt from it."""

import contextlib
import copy
import math
import os
import threading
from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from abpce_core._runs.limits import Limit, Limits, under
from abpce_core._runs.reading import Reading
from abpce_core._runs.run import Run
from abpce_core._runs.space import Event, Space
from abpce_core._runs.store import FileStore, MemoryStore


class Replay:
    """Runs and iteration records as they read in a `space`, and under `limits` or a `reading`.

    Events were stored under the limits `first`, until one of them states others.
    """

    def __init__(
        self, limits: Limits, first: Limits, reading: Reading | None, space: Space | None
    ) -> None:
        self.limits, self.first, self._in_force = limits, first, first
        self._reading, self._space = reading, space
        self.inputs: Event = {}  # those under which the latest events were stored
        self.has_other_inputs = False
        self.set_aside: set[int] = set()  # the runs that cannot occur in this space
        self.runs: dict[int, Run] = {}
        self.records: list[Event] = []
        self.models: list[Mapping[str, str]] = []
        self.last_id = 0
        self.count = 0  # of the events applied
        self.revision = object()  # another whenever the told runs change

    def apply(self, event: Event) -> None:
        match event["kind"]:
            case "limits":
                self._in_force = _limits_of(event)
            case "inputs":
                if self._space:
                    self.has_other_inputs = bool(self._space.difference(event))
                else:
                    self._rename(event["names"])
                self.inputs = event
            case "model":
                self.models.append(event["model"])
            case "record":
                if (self._reading or self._in_force == self.limits) and not self.has_other_inputs:
                    self.records.append({k: _frozen(v) for k, v in event.items() if k != "kind"})
            case "release":
                self.runs.pop(event["id"], None)
            case _:
                self.last_id = max(self.last_id, event["id"])
                if placed := self._in_this_space(event):
                    self._update_run(self._as_it_reads(placed))
        if event["kind"] in ("tell", "release"):
            self.revision = object()
        self.count += 1

    def _rename(self, names: list[str]) -> None:
        for number, run in self.runs.items():
            told = dict(zip(self.inputs["names"], run.x, strict=True))
            self.runs[number] = attrs.evolve(run, x=tuple(told.get(n, math.nan) for n in names))

    def _in_this_space(self, event: Event) -> Event | None:
        if not (self._space and self.has_other_inputs):
            return event
        self.records.clear()  # they were of fewer runs
        if (moved := self._space.moved(event, self.inputs)) is None:
            self.set_aside.add(event["id"])
        return moved

    def _as_it_reads(self, event: Event) -> Event:
        if "responses" in event:  # those that are one number are outputs too
            numbers = {n: v for n, v in event["responses"].items() if not isinstance(v, list)}
            event = {**event, "outputs": numbers | event.get("outputs", {})}
        event = under(event, self._in_force, self.limits)
        if self._reading:
            event, has_changed = self._reading.of_stored(event)
            if has_changed:  # so the forecast and the records so far were of another limit state
                self.records.clear()
                return event | {"predicted": [], "spread": []}
        return event

    def _update_run(self, event: Event) -> None:
        # A later release may add keys without a new format.
        fields = {key: _frozen(event[key]) for key in event.keys() & attrs.fields_dict(Run)}
        fields["responses"] = {n: np.array(v) for n, v in event.get("responses", {}).items()}
        if "model" in event:
            fields["model"] = self.models[event["model"]]
        before = self.runs.get(event["id"])
        self.runs[event["id"]] = attrs.evolve(before, **fields) if before else Run(**fields)


def _frozen(value: Any) -> Any:
    return tuple(value) if isinstance(value, list) else value


def _limits_of(event: Event) -> Limits:
    return tuple(Limit(**fields) for fields in event["limits"])


class Log:
    """Events take effect only when read back from the store, so memory never outruns the disk."""

    def __init__(
        self, store: MemoryStore, space: Space | None = None, reading: Reading | None = None
    ) -> None:
        self._store, self._space, self._reading = store, space, reading
        self.lock = threading.RLock()
        self.declared_limits: Limits = ()
        self._replay = Replay((), (), reading, space)

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy takes the events as they stand between transactions, and reads them anew."""
        with self.lock:
            parts = copy.deepcopy(self._store), self._space, self._reading
        return Log, parts, {"declared_limits": self.declared_limits}

    @property
    def stored_limits(self) -> list[Limits]:
        return [*map(_limits_of, self._store.of_kind("limits"))]

    def read(self) -> Replay:
        """Up to date with the store, under the limits that were declared or else stored last."""
        with self.lock:
            self._store.fetch()
            # Runs that were told before any limits were stored are taken to be under the first.
            stored = self.stored_limits or [self.declared_limits]
            limits = () if self._reading else self.declared_limits or stored[-1]
            if (limits, stored[0]) != (self._replay.limits, self._replay.first):
                self._replay = Replay(limits, stored[0], self._reading, self._space)
            # From its own count, so that Ctrl-C in a slow reading skips no event.
            for event in self._store.events[self._replay.count :]:
                self._replay.apply(event)
            return self._replay

    @contextlib.contextmanager
    def locked(self) -> Iterator[Replay]:
        """No other thread or process changes the log meanwhile."""
        with self.lock, self._store.locked():
            yield self.read()

    def append(self, events: list[Event]) -> None:
        """All or none. The log must be `locked`."""
        if not events:
            return
        limits = self._replay.limits
        if (limits or self._reading) and [limits] != self.stored_limits[-1:]:
            events = [{"kind": "limits", "limits": [*map(attrs.asdict, limits)]}, *events]
        if self._space and self._replay.has_other_inputs:
            events = [{"kind": "inputs", **self._space.description}, *events]
        self._store.append(events)


def read_store(path: str | os.PathLike[str]) -> tuple[tuple[str, ...], tuple[Run, ...]]:
    """The names of a store's inputs, and its runs, whatever distributions it was made for."""
    store = FileStore(path, "rw")
    if not store.header:
        raise store.refusal("is empty")
    replay = Log(store).read()
    return tuple(replay.inputs["names"]), tuple(replay.runs.values())
