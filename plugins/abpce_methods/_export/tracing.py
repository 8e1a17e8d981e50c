"""A user's formula as source text. It is called once, on values that note what is done to them.

That needs no source file, and takes in the constants and helpers that the formula refers to.
"""

import builtins
import math
import types
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy import special

from abpce_core import InputError
from abpce_methods._export import runtime
from abpce_methods._responses.vectorised import VectorisedFormula

MODULES = {"np": np, "math": math, "special": special}  # which the source may use
_BUILTINS = ("min", "max", "float")
_SIZES = ("shape", "ndim", "size", "dtype")  # these are the same for all values
_POINTS = 7  # in the call; the check has another number, so that none is built in


class _Noted(np.lib.mixins.NDArrayOperatorsMixin):
    """A value, a function or a module, with the code that gives it. Each call adds a line."""

    def __init__(self, code: str, target: Any, lines: list[str]) -> None:
        self._code, self._target, self._lines = code, target, lines

    def __call__(self, *given: Any, **options: Any) -> Any:
        found = self._target(*_plain(given), **{key: _plain(v) for key, v in options.items()})
        if self._code.rpartition(".")[2] in _SIZES:
            return found
        name = f"v{len(self._lines) + 1}"
        arguments = [*map(code_of, given), *(f"{key}={code_of(v)}" for key, v in options.items())]
        self._lines.append(f"{name} = {self._code}({', '.join(arguments)})")
        return _Noted(name, found, self._lines)

    def __array_ufunc__(self, ufunc: Any, method: str, *given: Any, **options: Any) -> Any:
        options.pop("out", None)
        module = "np" if getattr(np, ufunc.__name__, None) is ufunc else "special"
        code = f"{module}.{ufunc.__name__}.{method}".removesuffix(".__call__")
        return _Noted(code, getattr(ufunc, method), self._lines)(*given, **options)

    def __array_function__(self, function: Any, _: Any, given: Any, options: Any) -> Any:
        code = f"{function.__module__.replace('numpy', 'np')}.{function.__name__}"
        return _Noted(code, function, self._lines)(*given, **options)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        found = getattr(self._target, name)
        # A module's constants, such as np.pi and np.newaxis, stay as they are too.
        is_fixed = (name in _SIZES and not callable(found)) or type(found) is float or found is None
        return found if is_fixed else _Noted(f"{self._code}.{name}", found, self._lines)

    def __getitem__(self, key: Any) -> "_Noted":
        return _Noted(f"{self._code}[{code_of(key)}]", self._target[_plain(key)], self._lines)

    def __len__(self) -> int:
        return len(self._target)

    def __bool__(self, *_: object, **__: object) -> bool:
        raise TypeError("it takes a branch, or calls a function that is not numpy's")

    __array__ = __float__ = __bool__


def _plain(given: Any) -> Any:
    if isinstance(given, list | tuple):
        return type(given)(map(_plain, given))
    return given._target if isinstance(given, _Noted) else given


def code_of(given: Any) -> str:
    match given:
        case _Noted():
            return given._code
        case list() | tuple():
            listed = ", ".join(map(code_of, given))
            return f"[{listed}]" if isinstance(given, list) else f"({listed},)" if given else "()"
        case np.ndarray():
            return f"np.array({code_of(given.tolist())})"
        case np.generic():
            return code_of(given.item())
        case float():
            return repr(given).replace("inf", "np.inf").replace("nan", "np.nan")
        case int() | str() | slice() | types.EllipsisType() | None:
            return repr(given)
    raise TypeError(f"it hands numpy a {type(given).__name__}")


def _noting(function: Any, lines: list[str]) -> Callable[..., Any]:
    """With modules that note their calls too, since a list hides its values from numpy."""
    if not isinstance(function, types.FunctionType):
        return function
    known = {id(module): (name, module) for name, module in MODULES.items()}
    known |= {id(f): (f"math.{name}", f) for name, f in vars(math).items() if callable(f)}
    names: dict[str, Any] = {n: _Noted(n, getattr(builtins, n), lines) for n in _BUILTINS}
    for name, value in function.__globals__.items():
        names[name] = _Noted(*known[id(value)], lines) if id(value) in known else value
    copy = types.FunctionType(
        function.__code__, names, None, function.__defaults__, function.__closure__
    )
    copy.__kwdefaults__ = function.__kwdefaults__
    return copy


def _source(vectorised: VectorisedFormula, arguments: Mapping[str, Any]) -> str:
    assert vectorised.formula is not None
    lines: list[str] = []
    noted = {name: _Noted(f"named[{name!r}]", value, lines) for name, value in arguments.items()}
    result = vectorised.formula.call(noted, _noting(vectorised.formula.function, lines))
    parts = [*result.values()] if isinstance(result, Mapping) else result
    lines.append(f"return {code_of([*parts] if isinstance(parts, list | tuple) else [parts])}")
    return "\n    ".join(["def limit_state(named):", *lines])


def source_of(vectorised: VectorisedFormula) -> tuple[str, Callable[..., Any]]:
    """A function `limit_state`, and the function of `runtime` that calls it in the right way."""
    examples = vectorised.examples
    many = {name: v.take(range(_POINTS), axis=-1, mode="wrap") for name, v in examples.items()}
    one = {name: values.T[0].copy() for name, values in examples.items()}
    others = {name: np.tile(values, 2) for name, values in examples.items()}
    truth, reason = vectorised({name: v.copy() for name, v in others.items()}), ""
    for arguments, caller in ((many, runtime.at_once), (one, runtime.one_by_one)):
        try:
            source, names = _source(vectorised, arguments), dict[str, Any](MODULES)
            exec(source, names)
            with np.errstate(all="ignore"):
                found = caller(others, names["limit_state"])
            if found.shape == truth.shape and np.allclose(found, truth, 1e-12, 0, equal_nan=True):
                return source, caller
            reason = "its copy gives other values"
        except Exception as error:  # whatever a formula does with values that are no arrays
            reason = str(error)
    raise InputError(
        f"limit_state cannot be written to a file: {reason}.\nWrite it with arithmetic and "
        f"numpy's functions, with np.where in place of `if`. The stored runs stay valid."
    )
