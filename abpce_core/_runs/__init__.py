"""Runs of the model: calling it, telling its values, and keeping them."""

from abpce_core._runs.calling import table_model
from abpce_core._runs.ledger import Ledger
from abpce_core._runs.limits import Limit
from abpce_core._runs.log import read_store
from abpce_core._runs.reading import Reading, Told
from abpce_core._runs.run import Run, allowed, failing_streak, points_of, values_of
from abpce_core._runs.space import Event, placed

__all__ = [
    "Event",
    "Ledger",
    "Limit",
    "Reading",
    "Run",
    "Told",
    "allowed",
    "failing_streak",
    "placed",
    "points_of",
    "read_store",
    "table_model",
    "values_of",
]
