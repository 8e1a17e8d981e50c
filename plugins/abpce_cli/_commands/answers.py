"""All that a study file asks for, in the units of its outputs."""

import json
import math
from typing import Any

from abpce_cli._commands.terminal import printable
from abpce_cli._study_file import StudyFile
from abpce_methods.api import Result
from abpce_methods.questions import in_own_units
from abpce_questions import partial_factors


def shown(study_file: StudyFile, result: Any, as_json: bool) -> str:
    of_curve, factors = study_file.curve_answers(), {}
    if isinstance(result, Result):
        result = in_own_units(result, study_file.limits)
        factors = partial_factors(study_file.study, study_file.characteristic)
    cases = {
        name: in_own_units(answer, study_file.limits)
        for name, (_, answer) in study_file.what_if_results().items()
    }
    if as_json:
        further = {
            "answers": {words: answer.to_dict() for words, answer in of_curve.items()},
            "what_if": {name: answer.to_dict() for name, answer in cases.items()},
            "partial_factors": {
                name: {key: x if math.isfinite(x) else None for key, x in row.items()}
                for name, row in factors.items()
            },
        }
        asked = {key: table for key, table in further.items() if table}
        return json.dumps(result.to_dict() | asked, allow_nan=False)
    curve_lines = "\n".join(
        f"{words}: {answer}"
        for words, answer in of_curve.items()
        if not math.isnan(getattr(answer, "pf", answer))
    )
    factor_lines = "\n".join(
        f"partial factor of {name}: {row['factor']:.3f} (characteristic value "
        f"{row['characteristic']:.5g}, design value {row['design']:.5g})"
        for name, row in factors.items()
    )
    what_ifs = [f"What if {name}:\n{answer}" for name, answer in cases.items()]
    return printable("\n\n".join(filter(None, [str(result), curve_lines, factor_lines, *what_ifs])))
