"""All that a study file asks for, in the units of its outputs."""

import json
import math
from typing import Any

from abpce_cli._commands.kept import KeptStatus
from abpce_cli._commands.terminal import printable
from abpce_cli._study_file import StudyFile
from abpce_core import as_json, waiting
from abpce_methods.api import Result
from abpce_methods.questions import in_own_units
from abpce_questions import partial_factors
from abpce_solvers import annotated


@waiting("Estimating")
def status_of(study_file: StudyFile, kept: KeptStatus) -> tuple[Any, list[str]]:
    """The study's result, and its `answers`. Those are kept if the study is finished."""
    for store in (study_file.store, *map(study_file.store_of, study_file.what_if)):
        kept.rests_on(store)
    study = study_file.study
    with kept.noting():
        result = annotated(study.result(), study, study_file.command)
        shown = answers(study_file, result)
    if study.done and not len(study.pending):
        kept.keep(shown)
    return result, shown


def answers(study_file: StudyFile, result: Any) -> list[str]:
    """A result and the further answers, as text and as JSON."""
    proof_load, of_curve, factors = study_file.proof_load(), study_file.curve_answers(), {}
    if isinstance(result, Result):
        result = in_own_units(result, study_file.limits)
        factors = partial_factors(study_file.study, study_file.characteristic)
    cases = {
        name: in_own_units(answer, study_file.limits)
        for name, (_, answer) in study_file.what_if_results().items()
    }
    further = {
        "answers": {words: answer.to_dict() for words, answer in of_curve.items()},
        "proof_load": proof_load and proof_load.to_dict(),
        "what_if": {name: answer.to_dict() for name, answer in cases.items()},
        "partial_factors": as_json(factors),
    }
    fields = result.to_dict() | {key: table for key, table in further.items() if table}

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
    if factors and result.verdict:
        factor_lines = f"At the required beta, for {result.governing_words}:\n{factor_lines}"
    paragraphs = [
        result,
        *getattr(result, "described", {}).values(),
        curve_lines,
        factor_lines,
        proof_load and f"Proof load: {proof_load}",
        *(f"What if {name}:\n{answer}" for name, answer in cases.items()),
    ]
    text = "\n\n".join(str(each) for each in paragraphs if each)
    return [printable(text), json.dumps(fields, allow_nan=False)]
