"""How a plugin turns what the model gives into g."""

from collections.abc import Sequence
from typing import Protocol

import attrs

from abpce_core._errors import InputError
from abpce_core._runs.run import Run
from abpce_core._runs.space import Event
from abpce_core._support import Array


@attrs.frozen
class Told:
    """Some runs as they are to be stored."""

    g: list[float]
    fields: list[Event]  # further keys of each run's event
    error: InputError | None = None  # which is raised once the runs are safe


class Reading(Protocol):
    """For a study that is told responses, and works out g from them and from the inputs."""

    @property
    def model_columns(self) -> list[int]:
        """The columns of x that the model sees. A store compares only their distributions."""

    @property
    def dimension(self) -> int:
        """The number of directions in which they vary."""

    def check_taken(self, names: Sequence[str]) -> None:
        """Refuse a model that takes an input which it was said not to see."""

    def of_told(self, points: Array, y: object, earlier: Sequence[Run]) -> Told: ...

    def of_stored(self, event: Event) -> tuple[Event, bool]:
        """An ask or a tell as it reads now, and whether that differs from what was stored."""
