"""Input decks with markers, unchanged byte for byte everywhere else."""

import codecs
import functools
from collections.abc import Collection, Mapping

import jinja2
import jinja2.meta
from jinja2.sandbox import ImmutableSandboxedEnvironment

from abpce_core import InputError
from abpce_solvers._numbers import default_format, fixed

_RETURN = "\U000f000d"  # stands in for a carriage return, which Jinja would turn into a line feed


@functools.cache
def _environment() -> jinja2.Environment:
    environment = ImmutableSandboxedEnvironment(
        undefined=jinja2.StrictUndefined,
        keep_trailing_newline=True,
        finalize=default_format,
        # Comments are off: "{#" is common in shell scripts.
        comment_start_string="\U000f0001",
        comment_end_string="\U000f0002",
    )
    environment.filters["fixed"] = fixed
    return environment


def encoding_of(content: bytes) -> str:
    """With the error handler "surrogateescape", UTF-8 carries any 8-bit text there and back."""
    marks = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}
    return marks.get(content[:2], "utf-8")


def _source(template: bytes) -> str:
    return template.decode(encoding_of(template), "surrogateescape").replace("\r", _RETURN)


def check_markers(template: bytes, label: str, names: Collection[str]) -> set[str]:
    """The inputs that a template uses; an unknown one is refused."""
    try:
        used = jinja2.meta.find_undeclared_variables(_environment().parse(_source(template)))
    except jinja2.TemplateSyntaxError as error:
        raise InputError(f"Template {label}, line {error.lineno}: {error.message}") from None
    except UnicodeError as error:
        raise InputError(f"Template {label} cannot be read: {error}") from None
    for marker in sorted(used - {*names, "inputs"}):
        raise InputError.unknown(f"marker in template {label}:", marker, names)
    return used


def render(template: bytes, label: str, values: Mapping[str, float]) -> bytes:
    try:
        text = _environment().from_string(_source(template)).render({"inputs": values, **values})
    except Exception as error:  # the user's expressions can raise anything
        raise InputError(f"Template {label} cannot be filled in: {error}") from None
    return text.replace(_RETURN, "\r").encode(encoding_of(template), "surrogateescape")
