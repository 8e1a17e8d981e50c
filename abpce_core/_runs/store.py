"""Where a study's events are kept: in memory, or durably in one SQLite file.

docs/store.md describes the file format. Any change to it needs a new FORMAT and a migration.
"""

import contextlib
import json
import os
import sqlite3
import time
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePath
from typing import Any
from urllib.parse import quote

from abpce_core._errors import InputError
from abpce_core._runs.limits import limits_in
from abpce_core._runs.space import Event

FORMAT = 4
_APPLICATION_ID = 0x41625043  # "AbPC"
_WAIT_SECONDS = 600
_WAIT_STEP = 0.1  # SQLite cannot be interrupted while it waits, so Ctrl-C gets through in between


def address_of(path: PurePath, mode: str) -> str:
    """SQLite refuses a host in an address, so that of a UNC path goes into the path part."""
    place = quote(os.fsencode(path.as_posix()), "/:")
    return f"file://{'' if place.startswith('/') else '/'}{place}?mode={mode}"


class MemoryStore:
    """A study's events. The first ones say under which inputs and limits it was started."""

    path: Path | None = None

    def __init__(self, header: Event) -> None:
        self.header, self.events = header, [header | {"kind": "inputs"}]
        if limits := limits_in(header.get("signature")):
            self.events.append({"kind": "limits", "limits": limits})

    def of_kind(self, kind: str) -> list[Event]:
        return [event for event in self.events if event["kind"] == kind]

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """Keeps other writers out, as `append` needs. It may be nested."""
        yield

    def fetch(self) -> None:
        """Bring `events` up to date."""

    def append(self, events: list[Event]) -> None:
        self.events += events


class FileStore(MemoryStore):
    """A connection lasts for one operation, so none crosses a fork or outlives a crash."""

    path: Path
    _db: Any = None  # the connection, during a transaction
    _next_row = 1

    def __init__(self, path: str | os.PathLike[str], mode: str) -> None:
        """The `mode` is SQLite's: "rw", or "rwc" to make an empty file if there is none."""
        self.path = Path(path).absolute()
        if not self.path.parent.is_dir() or self.path.is_dir():
            raise InputError(f"The store {path} must be a file in a folder that exists.")
        with self._transaction("BEGIN", mode):
            super().__init__(self._checked_header())

    def refusal(self, cause: str) -> InputError:
        return InputError(f"The store {self.path} {cause}. It was left as it is.")

    def start(self, header: Event) -> None:
        """Give it this header, unless it has been used, or another process was quicker."""
        with self._transaction("BEGIN IMMEDIATE"):
            stored = self._checked_header()
            if stored == self.header and not (stored and self._rows(1, limit=1)):
                self._sql(f"PRAGMA application_id = {_APPLICATION_ID}")
                self._sql("DROP TABLE IF EXISTS log")
                self._sql("CREATE TABLE log (number INTEGER PRIMARY KEY, json TEXT, crc32 INTEGER)")
                self.append(stored := header)
        super().__init__(stored)

    def _checked_header(self) -> Any:
        """It is empty if the file is."""
        application, version = self._pragma("application_id"), self._pragma("user_version")
        if application == 0 and self.path.stat().st_size == 0:
            return {}
        if application != _APPLICATION_ID:
            raise self.refusal("is not an abpce store")
        if version > FORMAT:
            raise self.refusal(f"has format {version}, newer than {FORMAT}: upgrade abpce")
        if (verdict := self._pragma("quick_check")) != "ok":
            raise self.refusal(f"is damaged ({verdict})")
        return self._rows(0, limit=1)[0]

    @contextlib.contextmanager
    def _transaction(self, begin: str, mode: str = "rw") -> Iterator[None]:
        """Within another, it is part of that one."""
        if self._db:
            yield
            return
        address = address_of(self.path, mode)
        try:
            self._db = sqlite3.connect(address, timeout=_WAIT_STEP, isolation_level=None, uri=True)
            with contextlib.closing(self._db):
                self._sql("PRAGMA synchronous = EXTRA")  # a commit survives a loss of power
                self._sql("PRAGMA fullfsync = ON")
                self._sql(begin)
                yield
                self._sql("COMMIT")
        except sqlite3.OperationalError as error:
            raise self.refusal(f"cannot be used ({error})") from error
        except sqlite3.DatabaseError as error:
            raise self.refusal(f"is damaged, or not an abpce store ({error})") from error
        finally:
            self._db = None

    def _sql(self, statement: str, *values: object) -> Any:
        """The rows that it gives, once no other process holds the file."""
        deadline = time.monotonic() + _WAIT_SECONDS
        while True:
            try:
                return self._db.execute(statement, values).fetchall()
            except sqlite3.OperationalError as error:
                if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                    raise

    def _pragma(self, name: str) -> Any:
        return self._sql(f"PRAGMA {name}")[0][0]

    def _rows(self, first: int, limit: int = -1) -> list[Any]:
        query = "SELECT number, CAST(json AS BLOB), crc32 FROM log WHERE number >= ? ORDER BY 1"
        rows = self._sql(f"{query} LIMIT ?", first, limit)
        for expected, (number, text, checksum) in enumerate(rows, first):
            if number != expected or zlib.crc32(text or b"?") != checksum:
                raise self.refusal(f"is damaged (entry {expected} is missing or altered)")
        if first == 0 and not rows:
            raise self.refusal("is damaged (its header is missing)")
        return [json.loads(text) for _, text, _ in rows]

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        with self._transaction("BEGIN IMMEDIATE"):
            if self._rows(0, limit=1) != [self.header]:
                raise self.refusal("was replaced while this study had it open")
            yield

    def fetch(self) -> None:
        with self._transaction("BEGIN"):
            rows = self._rows(self._next_row)
        for events in rows:
            self.events += events
            self._next_row += 1

    def append(self, content: object) -> None:
        # The whole migration from earlier formats, whose rows are all still valid. It shares
        # the transaction, so either both happen or neither.
        if self._pragma("user_version") < FORMAT:
            self._sql(f"PRAGMA user_version = {FORMAT}")
        text = json.dumps(content)
        query = "INSERT INTO log SELECT coalesce(max(number) + 1, 0), ?, ? FROM log"
        self._sql(query, text, zlib.crc32(text.encode()))
