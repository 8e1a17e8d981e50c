"""The log of a study's events, and the runs that are rebuilt from it."""

import contextlib
import copy
import os
import threading
from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from abpce_core._runs.limits import Limit, Limits, under
from abpce_core._runs.reading import Reading
from abpce_core._runs.run import Run
from abpce_core._runs.store import Event, FileStore, MemoryStore


class Replay:
    """Runs and iteration records as they read under `limits`, or under a `reading`.

    Events were stored under the limits `first`, until one of them states others.
    """

    def __init__(self, limits: Limits, first: Limits, reading: Reading | None) -> None:
        self.limits, self.first, self._in_force, self._reading = limits, first, first, reading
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
            case "model":
                self.models.append(event["model"])
            case "record":
                if self._reading or self._in_force == self.limits:
                    self.records.append({k: _frozen(v) for k, v in event.items() if k != "kind"})
            case "release":
                self.runs.pop(event["id"], None)
            case _:
                self._update_run(self._as_it_reads(event))
        if event["kind"] in ("tell", "release"):
            self.revision = object()
        self.count += 1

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
        self.last_id = max(self.last_id, event["id"])


def _frozen(value: Any) -> Any:
    return tuple(value) if isinstance(value, list) else value


def _limits_of(event: Event) -> Limits:
    return tuple(Limit(**fields) for fields in event["limits"])


class Log:
    """Events take effect only when read back from the store, so memory never outruns the disk."""

    def __init__(self, store: MemoryStore, reading: Reading | None = None) -> None:
        self._store, self._reading, self.lock = store, reading, threading.RLock()
        self.declared_limits: Limits = ()
        self.stored_limits = [store.first_limits] if store.first_limits else []
        self._events: list[Event] = []
        self._changes_read = 0
        self._replay = Replay((), (), reading)

    def __getstate__(self) -> dict[str, Any]:
        """A snapshot between transactions, with the study's own reading."""
        with self.lock:
            return copy.deepcopy({**vars(self), "lock": None}, {id(self._reading): self._reading})

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, lock=threading.RLock())

    def read(self) -> Replay:
        """Up to date with the store, under the limits that were declared or else stored last."""
        with self.lock:
            for change in self._store.read(self._changes_read):
                self._events += change
                self.stored_limits += [_limits_of(e) for e in change if e["kind"] == "limits"]
                self._changes_read += 1
            # Runs that were told before any limits were stored are taken to be under the first.
            stored = self.stored_limits or [self.declared_limits]
            limits = () if self._reading else self.declared_limits or stored[-1]
            if (limits, stored[0]) != (self._replay.limits, self._replay.first):
                self._replay = Replay(limits, stored[0], self._reading)
            # From its own count, so that Ctrl-C in a slow reading skips no event.
            for event in self._events[self._replay.count :]:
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
        self._store.append(events)


def read_store(path: str | os.PathLike[str]) -> tuple[tuple[str, ...], tuple[Run, ...]]:
    """The names of a store's inputs, and its runs, whatever distributions it was made for."""
    store = FileStore(path)
    return tuple(store.header["names"]), tuple(Log(store).read().runs.values())
