"""Arithmetic on named values. It is parsed, and never run as Python."""

import ast
import inspect
import math
import unicodedata
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from abpce_core import Array, InputError
from abpce_solvers._formulas.trees import (
    FUNCTIONS,
    REDUCTIONS,
    ROW_BY_ROW,
    Call,
    Tree,
    Values,
    names_in,
)

_LONGEST = 500  # characters
_SYMBOLS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"}
_FUNCTIONS = [*FUNCTIONS, *REDUCTIONS]


class _Argument(inspect.Parameter):
    """Its name may be any text, as that of an output may."""

    def __init__(self, name: str, is_required: bool) -> None:
        super().__init__("_", self.KEYWORD_ONLY, default=self.empty if is_required else None)
        self._label = name

    @property
    def name(self) -> str:
        return self._label


def signature_of(names: Collection[str], required: Collection[str]) -> inspect.Signature:
    return inspect.Signature([_Argument(name, name in required) for name in sorted(names)])


class Expression:
    """Text such as ``"2 * sqrt(a)"``, as a function whose arguments are its `names`.

    Parameters
    ----------
    known : list of str
        The names that it may use.
    kind : str
        What those are, for the error about another.
    """

    def __init__(self, text: str, known: Collection[str], kind: str = "input") -> None:
        self._text, self._known, self._kind = text, known, kind
        if len(text) > _LONGEST:
            raise InputError(f"{text[:80]!r} is longer than the limit of {_LONGEST} characters.")
        try:
            self.tree = self._tree(ast.parse(" ".join(text.split()), mode="eval").body)
        except InputError:
            raise
        except (SyntaxError, ValueError, OverflowError):
            raise InputError(f"{text[:80]!r} is neither a number nor arithmetic.") from None
        self.names = names_in(self.tree)
        self.__signature__ = signature_of(self.names, self.names)

    def _tree(self, node: ast.expr) -> Tree:
        match node:
            case ast.Constant(int() | float() as value) if not isinstance(value, bool):
                return float(value)
            case ast.Name(name):
                return self._meant_by(name)
            case ast.BinOp(left, symbol, right) if type(symbol) in _SYMBOLS:
                return Call(_SYMBOLS[type(symbol)], (self._tree(left), self._tree(right)))
            case ast.UnaryOp(ast.UAdd(), operand):
                return self._tree(operand)
            case ast.UnaryOp(ast.USub(), operand):
                return Call("*", (-1.0, self._tree(operand)))
            case ast.Call(ast.Name("log"), [number, base], []):
                return Call("/", tuple(Call("log", (self._tree(n),)) for n in (number, base)))
            case ast.Call(ast.Name(name), parts, []) if name in _FUNCTIONS:
                if len(parts) != 1 and not (parts and name in ROW_BY_ROW):
                    raise InputError(f"In {self._text!r}, {name} must have one argument.")
                return Call(name, tuple(map(self._tree, parts)))
            case ast.Compare():
                raise InputError(
                    f"{self._text!r} is a comparison, and no number. An output's limit goes in "
                    f"fails_above or fails_below."
                )
        raise InputError(
            f"{self._text!r} may hold numbers with a decimal point, inputs, + - * / **, "
            f"pi, and {', '.join(_FUNCTIONS)}."
        )

    def _meant_by(self, name: str) -> Tree:
        """Python takes some letters for others, such as the two forms of phi."""
        meant = {
            known
            for known in self._known
            if unicodedata.normalize("NFKC", known) == name and known in self._text
        }
        if len(meant) > 1 or not (meant or name == "pi"):
            raise InputError.unknown(f"{self._kind} in {self._text!r}:", name, self._known)
        return meant.pop() if meant else math.pi

    def value(self, numbers: Mapping[str, float]) -> float:
        """At one point, where it must have a value."""
        try:
            with np.errstate(all="raise", under="ignore"):
                values = Values({name: float(numbers[name]) for name in self.names})
                return float(values.of(self.tree))
        except (ArithmeticError, TypeError) as error:
            raise InputError(f"{self._text!r} has no value: {error}.") from None

    def __call__(self, /, **named: Any) -> Array:
        """For many points along a last axis. `max` and its like go over the rows of a response."""
        with np.errstate(all="ignore"):
            return np.asarray(Values(named, 1).of(self.tree))

    def __repr__(self) -> str:
        return self._text
