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


def checked(name: str, value: object, kind: Any) -> None:
    try:
        _adapter(kind).validate_python(value, strict=True)
    except (ValidationError, re.error) as error:
        detail = f" ({error})" * isinstance(error, re.error)
        raise InputError(
            f"{name} must be {kind.__metadata__[-1]}, not {value!r}{detail}."
        ) from None


def check_fields(instance: Any) -> None:
    """Those of an attrs class whose types are annotated."""
    for field in attrs.fields(type(instance)):
        if hasattr(field.type, "__metadata__"):
            checked(field.name, getattr(instance, field.name), field.type)
