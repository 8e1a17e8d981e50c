"""Opening a store, and deciding whether its runs are those of this study's model."""

import os

from abpce_core._runs.space import Space
from abpce_core._runs.store import FileStore, MemoryStore

_ELSEWHERE = "start a store at another path"


def open_store(
    path: str | os.PathLike[str] | None,
    space: Space,
    signature: str | None,
    seed: int,
    same_model: bool,
) -> MemoryStore:
    """Runs of other inputs are taken only if the model is known to be the same."""
    header = space.description | {"signature": signature, "seed": seed}
    if path is None:
        return MemoryStore(header)
    store = FileStore(path, "rwc")

    def has_other_signature() -> bool:
        return len({store.header["signature"], signature} - {None}) > 1

    if not store.header or space.difference(store.header) or has_other_signature():
        store.start(header)
    if has_other_signature():
        raise store.refusal(
            f"holds values of {store.header['signature']}, not of {signature}. "
            f"Restore that, or {_ELSEWHERE}"
        )
    store.fetch()
    stated = store.of_kind("inputs")
    for then in stated:
        if not space.has_names_of(then):
            raise store.refusal(
                f"was made for the inputs {', '.join(then['names'])}, in this order. "
                f"Restore that, or {_ELSEWHERE}"
            )
    difference = space.difference(stated[-1])
    if difference and not (same_model or store.of_kind("model")):
        raise store.refusal(
            f"was made for other inputs: {difference}. If the model is the same, go on from its "
            f"runs with same_model=True, or same_model = true under [study]. Otherwise {_ELSEWHERE}"
        )
    return store
