"""Runs of the model: calling it, telling its values, and keeping them."""

from abpce_core._runs.calling import table_model
from abpce_core._runs.ledger import Ledger
from abpce_core._runs.run import Run, failing_streak, points_of, runs_frame
from abpce_core._runs.store import Event, FileStore, MemoryStore

__all__ = [
    "Event",
    "FileStore",
    "Ledger",
    "MemoryStore",
    "Run",
    "failing_streak",
    "points_of",
    "runs_frame",
    "table_model",
]
