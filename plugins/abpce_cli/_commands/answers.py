"""All that a study file asks for, in the units of its outputs."""

import json
import math
from typing import Any

import attrs

from abpce_cli._commands.kept import Sources
from abpce_cli._commands.terminal import printable
from abpce_cli._study_file import StudyFile
from abpce_core import waiting
from abpce_methods.api import Result
from abpce_methods.questions import in_own_units
from abpce_questions import partial_factors


class Answers:
    """A study's own result, and the further answers. They are kept if the study is finished."""

    @waiting("Estimating")
    def __init__(self, study_file: StudyFile, sources: Sources, case: str | None) -> None:
        study, self._limits = study_file.study, study_file.limits
        for store in study_file.stores:
            sources.add(store)
        with sources.noted():
            result = study.result()
            message = "\n".join([result.message, *study_file.remarks()])
            self.result = attrs.evolve(result, message=message)
            if labels := study_file.member_labels(result):
                self.result = attrs.evolve(self.result, member_labels=labels)
            self._proof_load = study_file.proof_load()
            self._of_curve, self._factors = study_file.curve_answers(), {}
            if isinstance(result, Result):
                self._factors = partial_factors(study, study_file.characteristic)
            self._cases = {
                name: in_own_units(answer, self._limits)
                for name, (_, answer) in study_file.what_if_results().items()
            }
        if study.done and not len(study.pending):
            both = self.shown(self.result, as_json=False), self.shown(self.result, as_json=True)
            sources.keep(study_file.path, case, both)

    def shown(self, result: Any, as_json: bool) -> str:
        result = in_own_units(result, self._limits) if isinstance(result, Result) else result
        return self._as_json(result) if as_json else self._as_text(result)

    def _as_json(self, result: Any) -> str:
        further = {
            "answers": {words: answer.to_dict() for words, answer in self._of_curve.items()},
            "proof_load": self._proof_load and self._proof_load.to_dict(),
            "what_if": {name: answer.to_dict() for name, answer in self._cases.items()},
            "partial_factors": {
                name: {key: x if math.isfinite(x) else None for key, x in row.items()}
                for name, row in self._factors.items()
            },
        }
        asked = {key: table for key, table in further.items() if table}
        return json.dumps(result.to_dict() | asked, allow_nan=False)

    def _as_text(self, result: Any) -> str:
        curve_lines = "\n".join(
            f"{words}: {answer}"
            for words, answer in self._of_curve.items()
            if not math.isnan(getattr(answer, "pf", answer))
        )
        factor_lines = "\n".join(
            f"partial factor of {name}: {row['factor']:.3f} (characteristic value "
            f"{row['characteristic']:.5g}, design value {row['design']:.5g})"
            for name, row in self._factors.items()
        )
        what_ifs = [f"What if {name}:\n{answer}" for name, answer in self._cases.items()]
        if factor_lines and getattr(result, "verdict", None):
            factor_lines = f"At the required beta, for {result.governing_words}:\n{factor_lines}"
        proof_load = f"Proof load: {self._proof_load}" if self._proof_load else ""
        described = map(str, getattr(result, "described", {}).values())
        parts = [str(result), *described, curve_lines, factor_lines, proof_load, *what_ifs]
        return printable("\n\n".join(filter(None, parts)))
