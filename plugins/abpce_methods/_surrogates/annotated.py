"""An ensemble with a word for the user, and for the judge."""

from typing import Any

import attrs

from abpce_core import Array


@attrs.frozen(eq=False)
class Annotated:
    """In all else it is the inner ensemble."""

    _inner: Any
    remark: str = ""
    suspects: Array | tuple[()] = ()  # unit directions (S, D) in which an unseen mode is likely

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # as while it is being unpickled
            raise AttributeError(name)
        return getattr(self._inner, name)
