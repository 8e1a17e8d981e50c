"""Study files: TOML that describes the inputs, the settings, the model and its outputs."""

import collections
import copy
import inspect
import shlex
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import attrs

from abpce_cli._files.places import within
from abpce_cli._files.text import read_text
from abpce_cli._study_file.curves import curve_answers, curve_settings, observation, planned_test
from abpce_cli._study_file.design import design_settings, middle_of
from abpce_cli._study_file.inputs import StatedInputs, constant_or_entry, correlation_of
from abpce_cli._study_file.keys import Table, as_list, as_table, check_keys
from abpce_cli._study_file.labels import LABEL_KEYS, Labels
from abpce_cli._study_file.models import Model
from abpce_cli._study_file.parsing import parse
from abpce_cli._study_file.stores import for_reading, in_memory, resumed
from abpce_cli._study_file.systems import system_settings
from abpce_core import InputError, Inputs, Limit, Uniform
from abpce_methods.api import Result
from abpce_questions import GO_ON, Study, carry_over, partial_factors
from abpce_solvers import Command, Output, checked, formula_of, levels_of, limits_of, remarks

_QUESTIONS = ("what_if", "characteristic", "curve", "cases", "proof_load")
_TABLES = ("study", "inputs", "model", "outputs", "design", *_QUESTIONS)
_OF_ONE_STRUCTURE = ("[what_if]", "[characteristic]", "[proof_load]", "further limits or levels")
_NOT_BESIDE = {
    "[curve]": (*_OF_ONE_STRUCTURE, "[design]"),
    "[design]": (*_OF_ONE_STRUCTURE, "describe"),
}
_ONLY_IN_PYTHON = {
    "inputs",
    "registry",
    "signature",
    "limit_state",
    "given",
    "questions",
    "cases",
    "has_limit",
}
STUDY_KEYS = {
    *inspect.signature(Study).parameters,
    "correlation",
    "pearson",
    "spearman",
} - _ONLY_IN_PYTHON
OUTPUT_KEYS = (*attrs.fields_dict(Output), *LABEL_KEYS)


def load(
    path: Path, open_study: Callable[..., Any] = resumed, what_if: str | None = None
) -> "StudyFile":
    """With `what_if`, the study that goes on from the runs under those inputs."""
    if what_if is not None:
        return load(path, for_reading).continued_as(what_if)
    text = read_text(path, max_megabytes=20)
    document = parse(path, text)
    with within(path):
        return StudyFile(path, text, document, open_study)


class StudyFile:
    """
    Attributes
    ----------
    study : Study, CurveStudy or DesignStudy
    inputs : Inputs
        In a design search, those of the design in the middle of the bounds.
    test : Survived or None
        A planned proof load.
    """

    def __init__(
        self, path: Path, text: str, document: Table, open_study: Callable[..., Any]
    ) -> None:
        check_keys(document, [*_TABLES, "given"])
        tables = {name: as_table(document.get(name, {}), f"[{name}]") for name in _TABLES}
        self.path, self.text, self.labels = path, text, Labels()
        self.curve, self.characteristic = tables["curve"], tables["characteristic"]
        self.outputs = self._outputs_of(tables["outputs"])
        with within("[model]"):
            self.model = Model(path, tables["model"], self.outputs)
        settings, is_design = tables["study"], "design" in document
        with within("[study]"):
            _migrate(settings)
            check_keys(settings, [*STUDY_KEYS, *["tolerance"] * is_design])
            store = checked(settings.get("path", f"{path.stem}.abpce"), str, "path must be text")
        self.store = settings["path"] = path.parent / store
        self._check_questions_combine(document)
        if "curve" in document:
            with within("[curve]"):
                settings |= curve_settings(self.curve)
        stated = self._stated_inputs(tables["inputs"], settings)
        if "given" in document:
            known = [*stated.entries, *self.model.read_outputs]
            with within("[[given]]"):
                entries = as_list(document["given"])
                settings["given"] = [observation(each, known, self.outputs) for each in entries]
        has_formula = self._needs_a_formula(settings)
        with within("[outputs]"):
            settings["limits"] = [] if has_formula else limits_of(self.outputs)
        is_one_system = has_formula or "system" in settings or not is_design
        if is_design:
            with within("[design]"):
                settings |= design_settings(tables["design"], settings, is_one_system)
        self.inputs = stated.at(middle_of(settings.get("bounds", {})))
        settings["inputs"] = stated.at if is_design else self.inputs
        for name, count in collections.Counter(["id", *self.inputs.names, *self.outputs]).items():
            if count > 1:
                raise InputError(f"{name!r} would name two columns of a table: rename one.")
        if is_one_system:
            with within("[study] or [outputs]"):
                self._state_limits(settings, has_formula)
        for name, inputs in stated.in_cases("cases", tables["cases"], self.labels).items():
            changed = {key: inputs.stated[key] for key in tables["cases"][name]}
            settings.setdefault("cases", {})[name] = changed
        self.what_if = stated.in_cases("what_if", tables["what_if"], self.labels)
        with within("[proof_load]"):
            self.test = planned_test(tables["proof_load"], self.outputs)
        self._try_questions(settings)
        with within("[study]"):
            self.study = open_study(**settings)

    def _outputs_of(self, table: Table) -> dict[str, Output]:
        outputs = {}
        for name, given in table.items():
            with within(f"output {name!r}"):
                check_keys(as_table(given), OUTPUT_KEYS)
                outputs[name] = Output(**self.labels.take(name, given))
        return outputs or {"g": Output()}

    def _check_questions_combine(self, document: Table) -> None:
        settings = document.get("study", {})
        asked = {f"[{name}]" for name in document if document[name]} | settings.keys()
        if settings.get("levels") or levels_of(self.outputs):
            asked.add("further limits or levels")
        for table, others in _NOT_BESIDE.items():
            for other in (other for other in others if {table, other} <= asked):
                raise InputError(f"A study with a {table} takes no {other}.")
        if settings.get("describe"):
            # An output that is called g or is a formula fails at 0, unless another has a limit.
            limited = (each.thresholds or each.formula for each in self.outputs.values())
            settings["has_limit"] = "g" in self.outputs or any(limited)
            for name in _QUESTIONS:
                if f"[{name}]" in asked and not settings["has_limit"]:
                    raise InputError(f"[{name}] asks about a Pf, so an output needs a limit.")

    def _stated_inputs(self, table: Table, settings: Table) -> StatedInputs:
        """Takes the correlation off the `settings`."""
        entries = {}
        for name, given in table.items():
            with within(f"input {name!r}"):
                entries[name] = constant_or_entry(self.labels.take(name, given))
        # Markers and formulas may name the quantity of a curve. The study gives it its true span.
        entries |= dict.fromkeys(settings.get("over", ()), Uniform(0, 1))
        kinds = {
            kind: checked(settings.pop(kind, False), bool, f"{kind} must be true or false")
            for kind in ("pearson", "spearman")
        }
        correlation = correlation_of(settings.pop("correlation", None))
        return StatedInputs(self.path.parent, entries, correlation, kinds)

    def _needs_a_formula(self, settings: Table) -> bool:
        """Whether the study is told responses, and not the margins of fixed limits."""
        observed = {n for each in settings.get("given", ()) for n in getattr(each, "names", ())}
        is_plain = all(each.is_plain and n not in observed for n, each in self.outputs.items())
        return "model_inputs" in settings or not (is_plain and settings.get("has_limit", True))

    def _state_limits(self, settings: Table, has_formula: bool) -> None:
        """Adds the arguments of `Study` that follow from the outputs."""
        limits = settings["limits"]
        if has_formula:
            if "model_inputs" in settings:
                seen = checked(settings["model_inputs"], list[str], "model_inputs must list names")
                seen.extend(settings.get("over", ()))
            else:
                seen = settings["model_inputs"] = self.model.seen_inputs(self.inputs)
            if not settings.get("has_limit", True):
                return
            system = settings.get("system")
            settings |= formula_of(self.outputs, self.inputs, model_inputs=seen, system=system)
            limits = settings["limit_state"].checks
        settings |= system_settings(settings, self.outputs, [each.output for each in limits])

    def _try_questions(self, settings: Table) -> None:
        """On a study with no runs, so that a slip shows before the store is touched."""
        if self.characteristic:
            with within("[characteristic]"):
                partial_factors(Study(self.inputs), self.characteristic)
        if self.curve or self.test or isinstance(settings.get("required_beta"), dict):
            with within("[study] or [curve]" if self.curve else "[study] or [proof_load]"):
                self.study = in_memory(**settings)
                self.study.result()
                self.curve_answers()
                if self.test:
                    self.study.check_test(self.test)
            if self.curve:
                self.inputs = self.study.inputs

    def proof_load(self) -> Any:
        if self.test and self.study.state.is_ready:
            return self.study.proof_load(*self.test.limit_states, **self.test.at)
        return None

    def curve_answers(self) -> dict[str, Any]:
        """The answers that [curve] asks for besides the table, each under its words."""
        if not self.curve:
            return {}
        return curve_answers(self.curve, self.study.result(), self.path.parent)

    def what_if_results(self) -> dict[str, tuple[Inputs, Result]]:
        """A case that has gone on with runs of its own has the result of those."""
        results = {}
        for name, inputs in self.what_if.items():
            if self.store_of(name).exists():
                results[name] = inputs, self.continued_as(name).study.result()
            elif self.study.history:
                result = self.study.what_if(inputs)
                command = shlex.join(["abpce", "run", str(self.path), "--what-if", name])
                advice = f"To make the runs that are missing, use: {command}"
                message = result.message.replace(GO_ON, advice)
                results[name] = inputs, attrs.evolve(result, message=message)
        return results

    def store_of(self, case: str) -> Path:
        return self.store.with_stem(f"{self.store.stem}.{case}")

    def continued_as(self, case: str) -> "StudyFile":
        """The what-if as a study of its own, which starts from this one's runs."""
        if case not in self.what_if:
            raise InputError.unknown("what-if", case, self.what_if)
        other = copy.copy(self)
        other.inputs, other.store, other.what_if = self.what_if[case], self.store_of(case), {}
        other.study = carry_over(self.study, other.inputs, path=other.store, same_model=True)
        return other

    def command(self) -> Command:
        with within(f"{self.path}: [model]"):
            return self.model.command(self.inputs, bool(self.study.formula))

    def remarks(self) -> list[str]:
        """How the model differs from the one that made the runs."""
        return remarks(self.study, self.command)

    @property
    def limits(self) -> Sequence[Limit]:
        """Those in whose units the study's levels are shown."""
        if self.study.formula is None:
            return self.study.declared_limits
        match getattr(self.study.formula.function, "checks", []):
            case [only] if isinstance(only.limit, float):
                return [Limit(only.output, only.side, only.limit)]
        return []


def _migrate(settings: Table) -> None:
    """Files of version 0.2 may name the built-in `judge` and `interpreter`, with its one option."""
    for key in ("judge", "interpreter"):
        given = settings.get(key)
        options = dict(given) if isinstance(given, dict) else {"name": given}
        if options.pop("name", "default") in ("default", "responses"):
            del settings[key]
            settings |= options
