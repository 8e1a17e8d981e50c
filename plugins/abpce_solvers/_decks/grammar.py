"""Jinja's expressions, read as an engineer reads arithmetic.

In Jinja a sign binds tighter than a power, powers group from the left, a filter takes only the
last operand, and .5 is no number. So the tree that Jinja has parsed is regrouped.
"""

import re
import unicodedata
from collections.abc import Iterator
from typing import Any

from jinja2 import TemplateSyntaxError, nodes
from jinja2.ext import Extension
from jinja2.lexer import Token, TokenStream
from jinja2.visitor import NodeTransformer

FIXED_IF_NUMBER = "_fixed_if_number"  # a filter that the environment must have

_BRACKETED = "_bracketed"
_KEYWORDS = ("if", "elif", "else", "and", "or", "not", "in")
_TEXT = r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*\""""
_MARKER = re.compile(r"\{\{.*?\}\}|\{%.*?%\}", re.S)
_FLOAT = re.compile(rf"{_TEXT}|(?<![\w.)\]])(?=\.?\d)(?P<whole>[\d_]*)\.(?P<decimals>[\d_]*)")
_NUMERIC_FILTERS = ("abs", "int", "round")


def with_whole_floats(source: str) -> str:
    """0.5 for .5 and 2.0 for 2., within markers and outside their quotation marks."""

    def whole(found: re.Match[str]) -> str:
        return f"{found['whole'] or 0}.{found['decimals'] or 0}" if found.lastgroup else found[0]

    return _MARKER.sub(lambda marker: _FLOAT.sub(whole, marker[0]), source)


class KeepBrackets(Extension):
    """A tree has no brackets, so (a) is parsed as (a)._bracketed, which is never regrouped."""

    def filter_stream(self, stream: TokenStream) -> Iterator[Token]:
        are_calls, follows_a_name = [], False
        for token in stream:
            yield token
            if token.test("lparen"):
                are_calls.append(follows_a_name)
            # Brackets before "in" hold the names of a loop.
            if token.test("rparen") and not are_calls.pop() and not stream.current.test("name:in"):
                yield from (
                    Token(token.lineno, "dot", "."),
                    Token(token.lineno, "name", _BRACKETED),
                )
            follows_a_name = token.test("name") and token.value not in _KEYWORDS


def variable(name: str) -> str:
    """Python takes some letters for others, such as the two forms of phi, so they are spelt out."""
    name = unicodedata.normalize("NFC", name)
    return name if name.isascii() else f"_x{name.encode().hex()}"


def regrouped(tree: nodes.Template) -> nodes.Template:
    _Precedence().visit(tree)
    _Leaves().visit(tree)
    tree.set_environment(tree.environment)  # type: ignore[arg-type]  # on the new nodes too
    return tree


class _Precedence(NodeTransformer):
    """Works from the leaves up."""

    def visit(self, node: nodes.Node, *arguments: Any, **options: Any) -> nodes.Node:
        match node := self.generic_visit(node):
            case nodes.CondExpr() | nodes.Or() | nodes.And():
                return _with_one_width(node)
            case nodes.BinExpr():
                return _arithmetic(node)
            case nodes.Output():
                node.nodes = [*map(_with_its_brackets, node.nodes)]
        return node


def _filtered(node: Any, name: str, arguments: Any = (), options: Any = ()) -> nodes.Filter:
    return nodes.Filter(node, name, [*arguments], [*options], None, None, lineno=node.lineno)


def _filters(node: Any) -> list[nodes.Filter]:
    """Those that end an expression, in their order."""
    return [*_filters(node.node), node] if isinstance(node, nodes.Filter) else []


def _widths(node: Any) -> list[nodes.Filter]:
    return [each for each in _filters(node) if each.name in ("fixed", FIXED_IF_NUMBER)]


def _with_one_width(choice: nodes.Expr) -> nodes.Expr:
    """In `a if c else b | fixed(8)`, a is meant to fill the same field as b."""
    branches = choice.iter_child_nodes(exclude=["test"])
    widths = [each for branch in branches for each in _widths(branch)]
    if not widths:
        return choice
    return _filtered(choice, FIXED_IF_NUMBER, widths[-1].args, widths[-1].kwargs)


def _arithmetic(node: nodes.BinExpr) -> nodes.Expr:
    """`a * b | fixed(8)` is the product in eight characters."""
    filters = _filters(node.right)
    if filters and (node.operator == "**" or (filters[0].name == "fixed" and not _is_text(node))):
        node.right = filters[0].node  # type: ignore[assignment]
        filters[0].node = _arithmetic(node)
        return filters[-1]
    if filters and (name := filters[0].name) in _NUMERIC_FILTERS:
        raise TemplateSyntaxError(
            f"write (a * b) | {name} or a * (b | {name}), to say which you mean", node.lineno
        )
    return _power(node.left, node.right) if node.operator == "**" else node


def _is_text(node: nodes.Expr) -> bool:
    """As in "GRID" + x | fixed(8), which is no arithmetic."""
    if isinstance(node, nodes.Add):
        return _is_text(node.left)
    return bool(_widths(node)) or (isinstance(node, nodes.Const) and isinstance(node.value, str))


def _power(base: nodes.Expr, exponent: nodes.Expr) -> nodes.Expr:
    """-a**b is -(a**b), and a**b**c is a**(b**c)."""
    if isinstance(base, nodes.UnaryExpr):
        return type(base)(_power(base.node, exponent))
    if isinstance(base, nodes.Pow):
        return nodes.Pow(base.left, _power(base.right, exponent))
    return nodes.Pow(base, exponent)


def _with_its_brackets(node: nodes.Expr) -> nodes.Expr:
    """A list in brackets is meant as one, where a bare 1,5 has a decimal comma."""
    is_tuple = isinstance(node, nodes.Getattr) and isinstance(node.node, nodes.Tuple)
    return _filtered(node, "string") if is_tuple or isinstance(node, nodes.List) else node


class _Leaves(NodeTransformer):
    def visit_Getattr(self, node: nodes.Getattr) -> nodes.Node:
        self.generic_visit(node)
        return node.node if node.attr == _BRACKETED else node

    def visit_Name(self, node: nodes.Name) -> nodes.Node:
        node.name = variable(node.name)
        return node

    def visit_Const(self, node: nodes.Const) -> nodes.Node:
        """Through a filter, a literal gets the format of any other number."""
        return _filtered(node, "float") if isinstance(node.value, float) else node
