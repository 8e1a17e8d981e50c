"""Input decks with markers, unchanged byte for byte everywhere else."""

import os
import re
import traceback
from collections.abc import Collection, Iterator, Mapping, Sequence

import jinja2
from jinja2 import meta, nodes

from abpce_core import InputError
from abpce_solvers._decks.environment import environment, marker_value
from abpce_solvers._decks.formats import Seed
from abpce_solvers._decks.grammar import regrouped, variable, with_whole_floats
from abpce_solvers._files import encoding_of

EVERY_INPUT = ""  # comes with their names, if a marker takes them all at once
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


def text_of(content: bytes) -> str:
    return content.decode(encoding_of(content), "surrogateescape")


def _source(template: bytes, label: str, names: Collection[str]) -> str:
    """The template as Jinja must get it."""
    text = text_of(template).replace("\r", _RETURN)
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
        parts[index] = with_whole_floats(_MINUS.sub(minus, _INNER_LIST.sub(inner_list, part)))
    return "".join(parts)


def check_markers(template: bytes, label: str, names: Collection[str]) -> set[str]:
    """Those of the `names` that a template uses; any other is refused."""
    try:
        tree = environment().parse(_source(template, label, names))
        spelt = {variable(node.name): node.name for node in tree.find_all(nodes.Name)}
        undeclared = meta.find_undeclared_variables(regrouped(tree))
    except jinja2.TemplateSyntaxError as error:
        hints = (hint for sign, hint in _HINTS.items() if re.search(sign, str(error.message)))
        raise InputError(
            f"Template {label}, line {error.lineno}: {error.message}. {next(hints, _ESCAPE)}"
        ) from None
    except Exception as error:
        raise InputError(
            f"Template {label} cannot be read, or has a marker too deep: {error}"
        ) from None
    known = {variable(name): name for name in names}
    for marker in sorted(undeclared - {*known, "inputs"}):
        unknown = InputError.unknown(f"marker in template {label}:", spelt[marker], names)
        raise InputError(f"{unknown} {_ESCAPE}")
    return set(_used(tree, known))


def _used(node: nodes.Node, known: Mapping[str, str]) -> Iterator[str]:
    match node:
        case nodes.Name(name=name) if name in known:
            yield known[name]
        case nodes.Name(name="inputs"):
            yield from [*known.values(), EVERY_INPUT]
        case (
            nodes.Getattr(node=nodes.Name(name="inputs"), attr=name)
            | nodes.Getitem(node=nodes.Name(name="inputs"), arg=nodes.Const(value=name))
        ) if name in known.values():
            yield name
        case _:
            for child in node.iter_child_nodes():
                yield from _used(child, known)


def markers_in(
    chain: Sequence[Sequence[str]], templates: Mapping[str, bytes], names: Collection[str]
) -> set[str]:
    """The same for a command's words and templates together."""
    words = {repr(word): os.fsencode(word) for words in chain for word in words}
    used = set[str]()
    for label, template in {**words, **templates}.items():
        used |= check_markers(template, label, [*names, RUN_SEED])
    if used.isdisjoint(names):
        raise InputError("No template or argument has a marker such as {{ name }} for an input.")
    return used


def render(
    template: bytes, label: str, values: Mapping[str, float], seed: int = TRIAL_SEED
) -> bytes:
    values = {name: marker_value(value) for name, value in values.items()}
    variables = {variable(name): value for name, value in values.items()}
    try:
        tree = regrouped(environment().parse(_source(template, label, [*values, RUN_SEED])))
        deck = environment().from_string(tree)
        text = deck.render({"inputs": values, RUN_SEED: Seed(seed), **variables})
    except Exception as error:  # the user's expressions can raise anything
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f", line {frame.lineno}," for frame in frames if frame.filename == "<template>"]
        raise InputError(
            f"Template {label}{''.join(lines[-1:])} cannot be filled in: {error}"
        ) from None
    text = text.replace(_RETURN, "\r").replace(_BRACE, "{")
    return text.encode(encoding_of(template), "surrogateescape")
