"""All that a study file asks for, in the units of its outputs."""

import json
import math
from collections.abc import Mapping
from typing import Any

import attrs

from abpce_cli._commands.terminal import printable
from abpce_cli._study_file import StudyFile
from abpce_core import Result
from abpce_methods.questions import in_own_units, partial_factors


def what_if_results(study_file: StudyFile) -> dict[str, Result]:
    """Of a case that has gone on with runs of its own, the result of those."""
    study = study_file.study
    if not study_file.what_if or not study.history:
        return {}
    return {
        name: study_file.going_on(name).study.result()
        if study_file.store_of(name).exists()
        else study.what_if(inputs)
        for name, inputs in study_file.what_if.items()
    }


@attrs.frozen
class Answers:
    _result: Any
    _what_if: Mapping[str, Result] = attrs.Factory(dict)
    _factors: Mapping[str, Mapping[str, float]] = attrs.Factory(dict)
    _of_curve: Mapping[str, Any] = attrs.Factory(dict)

    @classmethod
    def of(cls, study_file: StudyFile, result: Any) -> "Answers":
        if study_file.curve:
            return cls(result, of_curve=study_file.asked_of(result))
        if not isinstance(result, Result):
            return cls(result)
        study, cases = study_file.study, what_if_results(study_file)
        return cls(
            in_own_units(result, study_file.limits),
            {name: in_own_units(each, study_file.limits) for name, each in cases.items()},
            partial_factors(study, study_file.characteristic),
        )

    def to_dict(self) -> dict[str, Any]:
        further = {
            "answers": {words: each.to_dict() for words, each in self._of_curve.items()},
            "what_if": {name: result.to_dict() for name, result in self._what_if.items()},
            "partial_factors": {
                name: {key: x if math.isfinite(x) else None for key, x in row.items()}
                for name, row in self._factors.items()
            },
        }
        return self._result.to_dict() | {key: table for key, table in further.items() if table}  # type: ignore[no-any-return]

    def shown(self, as_json: bool) -> str:
        return json.dumps(self.to_dict(), allow_nan=False) if as_json else printable(self)

    def __str__(self) -> str:
        factors = "\n".join(
            f"partial factor of {name}: {row['factor']:.3f} (characteristic value "
            f"{row['characteristic']:.5g}, design value {row['design']:.5g})"
            for name, row in self._factors.items()
        )
        cases = [f"What if {name}:\n{result}" for name, result in self._what_if.items()]
        of_curve = "\n".join(
            f"{words}: {each}"
            for words, each in self._of_curve.items()
            if not math.isnan(getattr(each, "pf", each))
        )
        return "\n\n".join(filter(None, [str(self._result), of_curve, factors, *cases]))
