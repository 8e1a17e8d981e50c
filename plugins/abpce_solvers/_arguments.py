"""Checks of arguments, by their types. The text that ends a type is what the user is told."""

import functools
import re
from typing import Annotated, Any

import attrs
from annotated_types import Predicate
from pydantic import AfterValidator, TypeAdapter, ValidationError

from abpce_core import InputError
from abpce_solvers._files import stays_inside

_adapter = functools.cache(TypeAdapter)


Regex = Annotated[str, AfterValidator(re.compile), "a valid regex"]
RunFile = Annotated[str, Predicate(stays_inside), "a file within the run's folder"]


def checked(value: Any, kind: Any, rule: str) -> Any:
    """The value as it is, if it has that type. Otherwise the user is told the `rule`."""
    try:
        _adapter(kind).validate_python(value, strict=True)
    except (ValidationError, re.error) as error:
        detail = f" ({error})" * isinstance(error, re.error)
        raise InputError(f"{rule}, not {value!r:.200}{detail}.") from None
    return value


def check_fields(instance: Any) -> None:
    """Those of an attrs class whose types are annotated."""
    for field in attrs.fields(type(instance)):
        if notes := getattr(field.type, "__metadata__", None):
            checked(getattr(instance, field.name), field.type, f"{field.name} must be {notes[-1]}")
