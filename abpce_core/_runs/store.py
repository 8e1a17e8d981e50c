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
from abpce_core._runs.limits import Limits, limits_in
from abpce_core._runs.space import Event, Space

FORMAT = 4
_APPLICATION_ID = 0x41625043  # "AbPC"
_WAIT_SECONDS = 600
_WAIT_STEP = 0.1  # SQLite cannot be interrupted while it waits, so Ctrl-C gets through in between


def address_of(path: PurePath, mode: str) -> str:
    """SQLite refuses a host in an address, so that of a UNC path goes into the path part."""
    place = quote(os.fsencode(path.as_posix()), "/:")
    return f"file://{'' if place.startswith('/') else '/'}{place}?mode={mode}"


class MemoryStore:
    """Numbered changes, each a list of events."""

    path: Path | None = None
    first_limits: Limits = ()  # those of events before the first that states any

    def __init__(self, space: Space, seed: int) -> None:
        self.header, self.seed = space.description, seed
        self._changes: list[list[Event]] = []

    def refusal(self, cause: str) -> InputError:
        return InputError(f"The store {self.path} {cause}. It was left as it is.")

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """Keeps other writers out, as `append` needs. It may be nested."""
        yield

    def read(self, after: int) -> list[list[Event]]:
        return self._changes[after:]

    def append(self, events: list[Event]) -> None:
        self._changes.append(events)


class FileStore(MemoryStore):
    """A connection lasts for one operation, so none crosses a fork or outlives a crash."""

    path: Path
    _db: Any = None  # the connection, during a transaction

    def __init__(
        self,
        path: str | os.PathLike[str],
        space: Space | None = None,
        signature: str | None = None,
        seed: int = 0,
    ) -> None:
        """Without a `space`, only a store that exists is opened."""
        self.path = Path(path).absolute()
        if not self.path.parent.is_dir() or self.path.is_dir():
            raise InputError(f"The store {path} must be a file in a folder that exists.")
        with self._transaction("BEGIN", mode="rwc" if space else "rw"):
            stored = self._checked_header()
        if space:
            header = {**space.description, "signature": signature, "seed": seed}
            if stored is None or space.difference(stored) or _signatures(stored, header):
                with self._transaction("BEGIN IMMEDIATE"):
                    stored = self._start(header, space)
        if stored is None:
            raise self.refusal("is empty")
        self.header, self.seed = stored, stored["seed"]
        self.first_limits = limits_in(stored["signature"])

    def _checked_header(self) -> Any:
        """None for an empty file."""
        application, version = self._pragma("application_id"), self._pragma("user_version")
        if application == 0 and self.path.stat().st_size == 0:
            return None
        if application != _APPLICATION_ID:
            raise self.refusal("is not an abpce store")
        if version > FORMAT:
            raise self.refusal(f"has format {version}, newer than {FORMAT}: upgrade abpce")
        if (verdict := self._pragma("quick_check")) != "ok":
            raise self.refusal(f"is damaged ({verdict})")
        return self._rows(0, limit=1)[0]

    def _start(self, header: Event, space: Space) -> Any:
        if stored := self._checked_header():  # another process may have been quicker
            is_used, clash = self._rows(1, limit=1), _signatures(stored, header)
            if is_used and clash:
                raise self.refusal(f"{clash}. Restore that, or start a store at another path")
            if is_used or not (space.difference(stored) or clash):
                return stored
        self._sql(f"PRAGMA application_id = {_APPLICATION_ID}")
        self._sql(
            "CREATE TABLE IF NOT EXISTS log (number INTEGER PRIMARY KEY, json TEXT, crc32 INTEGER)"
        )
        self._sql("DELETE FROM log")  # at most the header of a store that was never used
        self.append(header)
        return header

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

    def read(self, after: int) -> list[list[Event]]:
        with self._transaction("BEGIN"):
            return self._rows(after + 1)

    def append(self, content: object) -> None:
        # The whole migration from earlier formats, whose rows are all still valid. It shares
        # the transaction, so either both happen or neither.
        if self._pragma("user_version") < FORMAT:
            self._sql(f"PRAGMA user_version = {FORMAT}")
        text = json.dumps(content)
        query = "INSERT INTO log SELECT coalesce(max(number) + 1, 0), ?, ? FROM log"
        self._sql(query, text, zlib.crc32(text.encode()))


def _signatures(stored: Event, given: Event) -> str:
    """How they clash; empty if they do not."""
    are_two = len({stored["signature"], given["signature"]} - {None}) > 1
    return f"holds values of {stored['signature']}, not of {given['signature']}" * are_two
