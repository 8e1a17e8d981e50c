"""Input decks with markers, unchanged byte for byte everywhere else."""

import functools
import os
import re
import traceback
from collections.abc import Collection, Mapping, Sequence

import jinja2
import jinja2.meta

from abpce_core import InputError
from abpce_solvers._decks.environment import Environment, marker_value
from abpce_solvers._decks.formats import Seed
from abpce_solvers._decks.grammar import name_of, variable
from abpce_solvers._files import encoding_of

EVERY_INPUT = ""  # stands for a marker that takes them all at once
RUN_SEED = "run_seed"  # a marker that is no input, unless one has this name
TRIAL_SEED = 9_876_543  # for a deck of no run; it has as many digits as any run's

# Stand-ins for a carriage return, which Jinja would turn into a line feed, and the deck's braces.
_RETURN, _BRACE = "\U000f000d", "\U000f007b"
_RAW = re.compile(r"(\{%[-+]?\s*raw\s*[-+]?%\}.*?\{%[-+]?\s*endraw\s*[-+]?%\})", re.S)
_STATEMENTS = "for|if|elif|else|set|with|macro|call|filter|raw|block|print|end[a-z]+"
_NO_STATEMENT = re.compile(rf"\{{(?=%(?![-+]?\s*(?:{_STATEMENTS})\b))")
_BEFORE_A_MARKER = re.compile(r"\{(?=\{\{|\{%)")
_INNER_LIST = re.compile(r"\{(?=\{([^{}'\"]*)\}(?!\}))")  # as in Tcl's {{1 2} {3 4}}
_LIST_OR_SUM = re.compile(r"\{\{-?[\w.]+(?: [-+][\d.][\w.]*)+\}\}")  # as in Tcl's {{0 -1}}
_MINUS = re.compile(r"\{\{-(\s?)(.*?)(-?)\}\}", re.S)
_ESCAPE = "If the braces are the deck's own, put them between {% raw %} and {% endraw %}."
_HINTS = {r"'\^'": "Write a power as **.", r"got '[dD]\d*'": "Write an exponent with e."}


@functools.cache
def _environment() -> Environment:
    return Environment()


def text_of(content: bytes) -> str:
    return content.decode(encoding_of(content), "surrogateescape")


def _source(template: bytes, label: str, names: Collection[str]) -> str:
    """The template as Jinja must get it."""
    try:
        text = text_of(template).replace("\r", _RETURN)
    except UnicodeError as error:
        raise InputError(f"Template {label} cannot be read: {error}") from None
    trims_space = "{%-" in text or "-%}" in text

    def minus(found: re.Match[str]) -> str:
        spaced, body, trimmed_after = found.groups()
        if not spaced and not trimmed_after:
            return f"{{{{ -{body}}}}}"
        if spaced and (trimmed_after or trims_space):
            return found[0]
        raise InputError(
            f"Template {label}: the dash in {found[0][:60]} could be a minus, or trim white space. "
            f"For a minus write {{{{ -x }}}}, and to trim write {{{{- x -}}}}."
        )

    def inner_list(found: re.Match[str]) -> str:
        lost_a_brace = any(word in names for word in re.findall(r"\w+", found[1]))
        return found[0] if lost_a_brace else _BRACE

    parts = _RAW.split(text)
    for index in range(0, len(parts), 2):
        for found in _LIST_OR_SUM.findall(parts[index]):
            raise InputError(
                f"Template {label}: {found} could be a list. If it is a sum, space it as in "
                f"{{{{ a - b }}}}. {_ESCAPE}"
            )
        part = _BEFORE_A_MARKER.sub(_BRACE, _NO_STATEMENT.sub(_BRACE, parts[index]))
        parts[index] = _MINUS.sub(minus, _INNER_LIST.sub(inner_list, part))
    return "".join(parts)


def check_markers(template: bytes, label: str, names: Collection[str]) -> set[str]:
    """The inputs that a template uses, or `EVERY_INPUT`; an unknown one is refused."""
    source = _source(template, label, names)
    try:
        tree = _environment().parse(source)
        variables = jinja2.meta.find_undeclared_variables(tree)
    except jinja2.TemplateSyntaxError as error:
        hints = (hint for sign, hint in _HINTS.items() if re.search(sign, str(error.message)))
        hint = next(hints, _ESCAPE)
        raise InputError(
            f"Template {label}, line {error.lineno}: {error.message}. {hint}"
        ) from None
    except (RecursionError, SyntaxError, ValueError):
        raise InputError(f"Template {label} has a marker that is too long or too deep.") from None
    known = {variable(name): name for name in names}
    for marker in sorted(variables - {*known, "inputs"}):
        unknown = InputError.unknown(f"marker in template {label}:", name_of(marker), names)
        raise InputError(f"{unknown} {_ESCAPE}")
    # Jinja does not count a name that it has a meaning for, such as range.
    used = {known[node.name] for node in tree.find_all(jinja2.nodes.Name) if node.name in known}
    if "inputs" not in variables - known.keys():
        return used
    lookups = (
        node.attr if isinstance(node, jinja2.nodes.Getattr) else getattr(node.arg, "value", None)
        for node in tree.find_all((jinja2.nodes.Getattr, jinja2.nodes.Getitem))
        if isinstance(node, jinja2.nodes.Getattr | jinja2.nodes.Getitem) and _is_inputs(node.node)
    )
    quoted = [name for name in lookups if isinstance(name, str) and name in names]
    mentions = sum(map(_is_inputs, tree.find_all(jinja2.nodes.Name)))
    return used | set(quoted) | ({EVERY_INPUT} if mentions > len(quoted) else set())


def markers_in(
    chain: Sequence[Sequence[str]], templates: Mapping[str, bytes], names: Collection[str]
) -> set[str]:
    """The same for a command's words and templates together."""
    words = {repr(word): os.fsencode(word) for words in chain for word in words}
    used = set[str]()
    for label, template in {**words, **templates}.items():
        used |= check_markers(template, label, [*names, RUN_SEED]) & {*names, EVERY_INPUT}
    if not used:
        raise InputError("No template or argument has a marker such as {{ name }} for an input.")
    return used


def _is_inputs(node: jinja2.nodes.Node) -> bool:
    return isinstance(node, jinja2.nodes.Name) and node.name == "inputs"


def render(
    template: bytes, label: str, values: Mapping[str, float], seed: int = TRIAL_SEED
) -> bytes:
    source = _source(template, label, [*values, RUN_SEED])
    values = {name: marker_value(value) for name, value in values.items()}
    variables = {variable(name): value for name, value in values.items()}
    try:
        text = (
            _environment()
            .from_string(source)
            .render({"inputs": values, RUN_SEED: Seed(seed), **variables})
        )
    except Exception as error:  # the user's expressions can raise anything
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f", line {frame.lineno}," for frame in frames if frame.filename == "<template>"]
        raise InputError(
            f"Template {label}{''.join(lines[-1:])} cannot be filled in: {error}"
        ) from None
    text = text.replace(_RETURN, "\r").replace(_BRACE, "{")
    return text.encode(encoding_of(template), "surrogateescape")
