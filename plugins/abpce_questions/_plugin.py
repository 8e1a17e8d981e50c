"""Announces the built-in questions, through the same hook as any plugin."""

from abpce_core import Inputs, Method, Result, Standing, hookimpl
from abpce_questions._given import Given
from abpce_questions._levels import Levels
from abpce_questions._what_if import WhatIf


def what_if(
    method: Method | None = None, standing: Standing | None = None, inputs: Inputs | None = None
) -> WhatIf | Result:
    """The question for other `inputs`. Given a study's method and standing too, its answer."""
    question = WhatIf(inputs)
    return question.of(method, standing) if method and standing else question


@hookimpl
def abpce_questions() -> dict[str, object]:
    return {"given": Given, "levels": Levels, "what_if": what_if}
