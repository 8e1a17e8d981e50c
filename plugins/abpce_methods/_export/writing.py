"""The exported file: the text of `runtime`, the fits as calls of its functions, and their numbers.

Users' text enters it only through `repr`, and so stays text.
"""

import inspect
import json
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from abpce_core import InputError
from abpce_methods._export import runtime
from abpce_methods._export.parts import Foreign
from abpce_methods._export.tracing import code_of, source_of
from abpce_methods._responses.vectorised import VectorisedFormula

FIRST_LINE = (runtime.__doc__ or "").partition("\n")[0]
_WIDTH = 70  # of a call that stays on one line
_TEMPLATE = '''{runtime}

# This model

import json
import math
from functools import partial

from scipy import special

{facts}


{formula}


def _model(numbers):
    return {model}


_NUMBERS = """[
{numbers}
]"""
MODEL = _model([np.reshape(np.array(v, kind), shape) for kind, shape, v in json.loads(_NUMBERS)])
predict, std, is_supported = MODEL.predict, MODEL.std, MODEL.is_supported
'''


class _Writer:
    def __init__(self) -> None:
        self.numbers: dict[str, int] = {}
        self.formula = "# The model gives g itself, so there is no formula."

    def code(self, part: Any, depth: int) -> str:
        def listed(start: str, items: Any, end: str) -> str:
            texts = [f"{label}{self.code(value, depth + 1)}" for label, value in items]
            if sum(map(len, texts)) < _WIDTH:
                return f"{start}{', '.join(texts)}{end}"
            indent = "\n" + "    " * depth
            return start + "".join(f"{indent}    {text}," for text in texts) + indent + end

        match part:
            case Foreign():
                raise InputError(f"A file cannot hold {part.what}. Pickle the surrogate instead.")
            case VectorisedFormula():
                self.formula, caller = source_of(part)
                return f"partial({caller.__name__}, function=limit_state)"
            case partial():
                options = [(f"{key}=", value) for key, value in part.keywords.items()]
                return listed("partial(", [("", part.func), *options], ")")
            case runtime.Model():
                fields = ((f"{key}=", value) for key, value in part._asdict().items())
                return listed("Model(", fields, ")")
            case dict():
                return listed("{", ((f"{key!r}: ", value) for key, value in part.items()), "}")
            case list() | tuple():
                return listed("[", (("", value) for value in part), "]")
            case np.ndarray():
                text = json.dumps([part.dtype.name, part.shape, part.ravel().tolist()])
                return f"numbers[{self.numbers.setdefault(text, len(self.numbers))}]"
        return part.__name__ if inspect.isfunction(part) else code_of(part)


def text_of(model: runtime.Model, facts: Mapping[str, Any]) -> str:
    writer = _Writer()
    code = writer.code(model, depth=1)
    return _TEMPLATE.format(
        runtime=inspect.getsource(runtime),
        facts="\n".join(f"{name} = {writer.code(value, 0)}" for name, value in facts.items()),
        formula=writer.formula,
        model=code,
        numbers=",\n".join(writer.numbers),
    )
