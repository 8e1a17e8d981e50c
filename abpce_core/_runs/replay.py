"""The state of a study, rebuilt from its events."""

import os
from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from abpce_core._runs.limits import Limit, Limits, under
from abpce_core._runs.reading import Reading
from abpce_core._runs.run import Run
from abpce_core._runs.store import Event, FileStore

_OF_A_RUN = attrs.fields_dict(Run).keys()


def stored_limits(events: Sequence[Event]) -> list[Limits]:
    """The limits that have been in force, oldest first."""
    changes = (event["limits"] for event in events if event["kind"] == "limits")
    return [tuple(Limit(**fields) for fields in limits) for limits in changes]


class Replay:
    """Runs and iteration records as they read under `limits`, or under a `reading`.

    `in_force` are the limits under which the next event was stored.
    """

    def __init__(self, limits: Limits, in_force: Limits, reading: Reading | None = None) -> None:
        self.limits, self.in_force, self._reading = limits, in_force, reading
        self.runs: dict[int, Run] = {}
        self.records: list[Event] = []
        self.models: list[Mapping[str, str]] = []
        self.last_id = 0

    def apply(self, event: Event) -> None:
        kind = event["kind"]
        if kind == "limits":
            (self.in_force,) = stored_limits([event])
        elif kind == "model":
            self.models.append(event["model"])
        elif kind == "record":
            if self._reading or self.in_force == self.limits:
                self.records.append(_fields(event))
        elif kind == "release":
            self.runs.pop(event["id"], None)
        else:
            # A later release may add keys without a new format.
            fields = {k: v for k, v in _fields(self._as_it_reads(event)).items() if k in _OF_A_RUN}
            if kind == "tell":
                told = fields.get("responses", {})
                fields["responses"] = {name: np.array(value) for name, value in told.items()}
            if "model" in fields:
                fields["model"] = self.models[fields["model"]]
            before = self.runs.get(event["id"])
            self.runs[event["id"]] = attrs.evolve(before, **fields) if before else Run(**fields)
            self.last_id = max(self.last_id, event["id"])

    def _as_it_reads(self, event: Event) -> Event:
        if "responses" in event:  # those that are one number are outputs too
            numbers = {n: v for n, v in event["responses"].items() if not isinstance(v, list)}
            event = {**event, "outputs": numbers | event.get("outputs", {})}
        if self._reading is None:
            return under(event, self.in_force, self.limits)
        event, has_changed = self._reading.of_stored(under(event, self.in_force, self.in_force))
        if has_changed:  # so the forecast and the records so far were of another limit state
            self.records.clear()
            return {**event, "predicted": [], "spread": []}
        return event


def _fields(event: Event) -> Event:
    return {k: tuple(v) if isinstance(v, list) else v for k, v in event.items() if k != "kind"}


def read_store(path: str | os.PathLike[str]) -> tuple[tuple[str, ...], tuple[Run, ...]]:
    """The names of a store's inputs, and its runs, whatever distributions it was made for."""
    store = FileStore(path, None, None, 0)
    events = [event for change in store.read(0) for event in change]
    limits = [*filter(None, [store.first_limits]), *stored_limits(events)] or [()]
    replay = Replay(limits[-1], limits[0])
    for event in events:
        replay.apply(event)
    return store.names, tuple(replay.runs.values())
