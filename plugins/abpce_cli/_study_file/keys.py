"""The keys of a study file's tables, and the types of their values."""

from collections.abc import Collection, Iterable
from typing import Any

from abpce_core import InputError
from abpce_solvers import checked

Table = dict[str, Any]


def check_keys(table: Table, valid: Collection[str], required: Iterable[str] = ()) -> None:
    for key in sorted(table.keys() - valid):
        raise InputError.unknown("key", key, valid)
    for key in required:
        if key not in table:
            raise InputError(f"The key {key!r} is missing.")


def as_table(given: object, label: str = "It") -> Table:
    return checked(given, dict, f"{label} must be a table")


def as_list(given: Any) -> list[Any]:
    """A list of one may be written without its brackets."""
    return given if isinstance(given, list) else [given]


def unknown_but_for_a_typo(kind: str, name: str, valid: Collection[str]) -> InputError:
    """Among distributions and their parameters a like name can mean other numbers.

    So only a slip of one character, after the first and other than a digit, gets a suggestion.
    """
    near = [known for known in valid if _shortened(name) & _shortened(known)]
    hint = f" Did you mean {near[0]!r}?" if len(near) == 1 else ""
    return InputError(f"Unknown {kind} {name!r}.{hint} Valid: {', '.join(sorted(valid))}.")


def _shortened(word: str) -> set[str]:
    return {word, *(word[:i] + word[i + 1 :] for i, c in enumerate(word) if i and not c.isdigit())}
