"""The keys of a study file's tables, and the types of their values."""

from collections.abc import Collection, Iterable
from typing import Any

import pydantic

from abpce_core import InputError

Table = dict[str, Any]


def check_keys(table: Table, valid: Iterable[str], required: Iterable[str] = ()) -> None:
    for key in sorted(table.keys() - set(valid)):
        raise InputError.unknown("key", key, valid)
    require(table, required)


def require(table: Table, keys: Iterable[str]) -> None:
    for key in keys:
        if key not in table:
            raise InputError(f"The key {key!r} is missing.")


def checked(value: Any, kind: Any, rule: str) -> Any:
    """The value as it is, if it has that type. Otherwise the user is told the `rule`."""
    try:
        pydantic.TypeAdapter(kind).validate_python(value, strict=True)
    except pydantic.ValidationError:
        raise InputError(f"{rule}, not {value!r:.200}.") from None
    return value


def as_table(given: object, label: str = "It") -> Table:
    if not isinstance(given, dict):
        raise InputError(f"{label} must be a table, not {given!r}.")
    return given


def as_list(given: Any) -> list[Any]:
    """A list of one may be written without its brackets."""
    return given if isinstance(given, list) else [given]


def unknown_but_for_a_typo(kind: str, name: str, valid: Collection[str]) -> InputError:
    """Among distributions and their parameters a like name can mean other numbers.

    So only a slip of one letter, after the first, gets a suggestion.
    """
    near = [known for known in valid if _one_slip_apart(name, known)]
    hint = f" Did you mean {near[0]!r}?" if len(near) == 1 else ""
    return InputError(f"Unknown {kind} {name!r}.{hint} Valid: {', '.join(sorted(valid))}.")


def _one_slip_apart(typed: str, known: str) -> bool:
    def shortened(word: str) -> set[str]:
        return {word, *(word[:i] + word[i + 1 :] for i in range(1, len(word)))}

    plain_typed, plain_known = (
        word.replace("_", "").replace("-", "").replace(" ", "") for word in (typed, known)
    )
    same_ending = typed.rpartition("_")[2] == known.rpartition("_")[2] or "_" not in typed + known
    is_slip = (
        typed.replace("_", "").isalpha() and same_ending and shortened(typed) & shortened(known)
    )
    return plain_typed == plain_known or bool(is_slip)
