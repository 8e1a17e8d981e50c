"""Errors that say where in a file their cause lies."""

import contextlib
from collections.abc import Iterator

from abpce_core import InputError


@contextlib.contextmanager
def within(place: object) -> Iterator[None]:
    """Puts a file, a table or a row in front of the message."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
