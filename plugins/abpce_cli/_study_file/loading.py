"""Study files: TOML that describes the inputs, the settings, the model and its outputs."""

import collections
import contextlib
import inspect
import shlex
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from abpce_cli._files.places import within
from abpce_cli._files.text import read_text
from abpce_cli._study_file.curves import curve_answers, curve_settings, observation, planned_test
from abpce_cli._study_file.design import design_settings, middle_of
from abpce_cli._study_file.inputs import StatedInputs, constant_or_entry, correlation_of
from abpce_cli._study_file.keys import Table, as_list, as_table, check_keys, checked
from abpce_cli._study_file.labels import LABEL_KEYS, Labels
from abpce_cli._study_file.models import Model
from abpce_cli._study_file.parsing import parse
from abpce_cli._study_file.questions import (
    formula_settings,
    limit_settings,
    load_cases,
    seen_inputs,
    what_if_cases,
)
from abpce_cli._study_file.stores import for_reading, in_memory, resumed
from abpce_core import InputError, Inputs, Limit, Uniform
from abpce_methods.api import Result
from abpce_questions import GO_ON, ProofLoad, Study, Survived, carry_over, partial_factors
from abpce_solvers import Command, Output, levels_of, limits_of, member_labels, remarks

_QUESTIONS = ("what_if", "characteristic", "curve", "cases", "proof_load")
_TABLES = ("study", "inputs", "model", "outputs", "design", *_QUESTIONS)
STUDY_KEYS = {*inspect.signature(Study).parameters, "correlation", "pearson", "spearman"}
STUDY_KEYS -= {"inputs", "registry", "signature", "limit_state", "given", "questions", "cases"}
STUDY_KEYS -= {"has_limit"}
OUTPUT_KEYS = (*inspect.signature(Output).parameters, *LABEL_KEYS)


@attrs.frozen
class StudyFile:
    path: Path
    text: str
    study: Any  # a Study, or a DesignStudy
    outputs: Mapping[str, Output]
    model: Table
    store: Path
    inputs: Inputs  # in a design search, those of the design in the middle of the bounds
    what_if: Mapping[str, Inputs]
    characteristic: Table
    labels: Labels
    curve: Table
    test: Survived | None  # a planned proof load

    def proof_load(self) -> ProofLoad | None:
        if self.test is None or not self.study.state.is_ready:
            return None
        found: ProofLoad = self.study.proof_load(*self.test.limit_states, **self.test.at)
        return found

    def member_labels(self, result: Any) -> dict[str, str]:
        with contextlib.suppress(InputError):  # a model that is run by hand has no folders
            if members := getattr(result, "labelled_members", None):
                return member_labels(self.study, self.command(), members)
        return {}

    def curve_answers(self) -> dict[str, Any]:
        """The answers that [curve] asks for besides the table, each under its words."""
        return (
            curve_answers(self.curve, self.study.result(), self.path.parent) if self.curve else {}
        )

    def what_if_results(self) -> dict[str, tuple[Inputs, Result]]:
        """A case that has gone on with runs of its own has the result of those."""
        results = {}
        for name, inputs in self.what_if.items():
            if self._store_of(name).exists():
                results[name] = inputs, self.continued_as(name).study.result()
            elif self.study.history:
                result = self.study.what_if(inputs)
                command = shlex.join(["abpce", "run", str(self.path), "--what-if", name])
                advice = f"To make the runs that are missing, use: {command}"
                message = result.message.replace(GO_ON, advice)
                results[name] = inputs, attrs.evolve(result, message=message)
        return results

    @property
    def stores(self) -> list[Path]:
        """Its own, and those that its cases may have."""
        return [self.store, *map(self._store_of, self.what_if)]

    def _store_of(self, case: str) -> Path:
        return self.store.with_stem(f"{self.store.stem}.{case}")

    def continued_as(self, case: str) -> "StudyFile":
        """The what-if as a study of its own, which starts from this one's runs."""
        if case not in self.what_if:
            raise InputError.unknown("what-if", case, self.what_if)
        inputs, store = self.what_if[case], self._store_of(case)
        study = carry_over(self.study, inputs, path=store, same_model=True)
        return attrs.evolve(self, study=study, store=store, inputs=inputs, what_if={})

    def command(self) -> Command:
        with within(f"{self.path}: [model]"):
            model = Model(self.path, self.model)
            return model.command(self.outputs, self.inputs, has_formula=bool(self.study.formula))

    def remarks(self) -> list[str]:
        """How the model differs from the one that made the runs."""
        try:
            return remarks(self.study, self.command()) if self.study.declared_model else []
        except InputError as error:
            return [f"The model cannot be compared with that of the runs: {error}"]

    @property
    def read_outputs(self) -> list[str]:
        """The names of those that the model gives."""
        return [name for name, output in self.outputs.items() if output.formula is None]

    @property
    def limits(self) -> Sequence[Limit]:
        """Those in whose units the study's levels are shown."""
        if self.study.formula is None:
            return tuple(self.study.declared_limits)
        if not self.study.formula.has_limit:
            return []
        first, *others = self.study.formula.function.checks
        is_fixed = not others and isinstance(first.limit, float)
        return [Limit(first.output, first.side, first.limit)] if is_fixed else []


def load(
    path: Path, open_study: Callable[..., Any] = resumed, what_if: str | None = None
) -> StudyFile:
    """With `what_if`, the study that goes on from the runs under those inputs."""
    if what_if is not None:
        return load(path, for_reading).continued_as(what_if)
    text = read_text(path, max_megabytes=20)
    document = parse(path, text)
    with within(path):
        return _study_file(path, text, document, open_study)


def _study_file(
    path: Path, text: str, document: Table, open_study: Callable[..., Any]
) -> StudyFile:
    check_keys(document, [*_TABLES, "given"])
    tables = {name: as_table(document.get(name, {}), f"[{name}]") for name in _TABLES}
    settings, labels, is_design = tables["study"], Labels(), "design" in document
    outputs = _outputs(tables["outputs"], labels)
    with within("[model]"):
        model = Model(path, tables["model"])
    with within("[study]"):
        _migrate(settings)
        check_keys(settings, [*STUDY_KEYS, *["tolerance"] * is_design])
        name = checked(settings.pop("path", f"{path.stem}.abpce"), str, "path must be text")
        store = path.parent / name
    settings |= _curve_and_observations(document, outputs)
    stated = _stated_inputs(tables["inputs"], settings, labels, path.parent)

    observed = {name for each in settings.get("given", ()) for name in getattr(each, "names", ())}
    is_plain = all(output.is_plain and name not in observed for name, output in outputs.items())
    if settings.get("describe") and not is_design:
        settings["has_limit"] = "outputs" not in document or _has_a_limit(outputs)
    has_limit = settings.get("has_limit", True)
    for name in (name for name in _QUESTIONS if tables[name] and not has_limit):
        raise InputError(f"[{name}] asks about a Pf, so an output needs a limit.")
    has_formula = "model_inputs" in settings or not (is_plain and has_limit)
    is_one_system = has_formula or "system" in settings or not is_design
    limits = [] if has_formula else _limits(outputs)
    if is_design:
        with within("[design]"):
            if tables["what_if"] or tables["characteristic"] or levels_of(outputs):
                raise InputError("A design search takes no levels, [what_if] or [characteristic].")
            if "describe" in settings:
                raise InputError("A design search describes no responses.")
            if "tolerance" in settings.keys() & tables["design"].keys():
                raise InputError("tolerance stands in [study] too. Keep one.")
            settings |= design_settings(tables["design"], limits, is_one_system=is_one_system)
    inputs = stated.at(middle_of(settings.get("bounds", {})))
    for name, count in collections.Counter(["id", *inputs.names, *outputs]).items():
        if count > 1:
            raise InputError(f"{name!r} would name two columns of a table: rename one.")
    with within("[study] or [outputs]"):
        if not has_limit:
            settings["model_inputs"] = seen_inputs(settings, outputs, inputs, model)
        elif has_formula:
            settings |= formula_settings(settings, outputs, inputs, model)
        elif is_one_system:
            settings |= limit_settings(settings, outputs, limits)

    if tables["cases"]:
        settings["cases"] = load_cases(stated, tables["cases"], labels)
    with within("[proof_load]"):
        test = planned_test(tables["proof_load"], outputs)
    cases = what_if_cases(stated, tables["what_if"], labels)
    settings |= {"inputs": stated.at if is_design else inputs, "path": store, "limits": limits}
    # A slip in a question shows before any run, and before the store is touched.
    if tables["characteristic"]:
        with within("[characteristic]"):
            partial_factors(Study(inputs), tables["characteristic"])
    if isinstance(settings.get("required_beta"), dict) or test:
        with within("[study] or [proof_load]"):
            _check_questions(in_memory(**settings), test)
    if tables["curve"]:
        with within("[study] or [curve]"):
            if settings.get("levels"):
                raise InputError(
                    "A [curve] takes one limit for each output. For more, use CurveStudy."
                )
            empty = in_memory(**settings)
            curve_answers(tables["curve"], empty.result(), path.parent)
        inputs = empty.inputs
    with within("[study]"):
        study = open_study(**settings)
    return StudyFile(
        path,
        text,
        study,
        outputs,
        model.table,
        store,
        inputs,
        cases,
        tables["characteristic"],
        labels,
        tables["curve"],
        test,
    )


def _check_questions(empty: Any, test: Survived | None) -> None:
    if type(empty) is not Study:
        raise InputError("A proof load is planned for one structure, and for no curve or design.")
    empty.result()
    if test is not None:
        empty.check_test(test)


def _curve_and_observations(document: Table, outputs: Mapping[str, Output]) -> Table:
    if "curve" in document:
        for name in sorted(document.keys() & {"design", "what_if", "characteristic"}):
            raise InputError(f"[{name}] asks about one Pf, and a [curve] has many.")
    settings: Table = {}
    if "curve" in document:
        with within("[curve]"):
            settings = curve_settings(document["curve"])
    if "given" in document:
        read = [name for name, output in outputs.items() if output.formula is None]
        known = [*document.get("inputs", ()), *settings.get("over", ()), *read]
        with within("[[given]]"):
            settings["given"] = [
                observation(entry, known, outputs) for entry in as_list(document["given"])
            ]
    return settings


def _stated_inputs(table: Table, settings: Table, labels: Labels, folder: Path) -> StatedInputs:
    """Takes the correlation off the `settings`."""
    entries = {}
    for name, given in table.items():
        with within(f"input {name!r}"):
            entries[name] = constant_or_entry(labels.take(name, given))
    # Markers and formulas may name the quantity of a curve. The study gives it its true span.
    entries |= dict.fromkeys(settings.get("over", ()), Uniform(0, 1))
    kinds = {
        kind: checked(settings.pop(kind, False), bool, f"{kind} must be true or false")
        for kind in ("pearson", "spearman")
    }
    return StatedInputs(folder, entries, correlation_of(settings.pop("correlation", None)), kinds)


def _has_a_limit(outputs: Mapping[str, Output]) -> bool:
    """An output that is called g or is a formula fails at 0, unless another has a limit."""
    return "g" in outputs or any(each.thresholds or each.formula for each in outputs.values())


def _limits(outputs: Mapping[str, Output]) -> list[Limit]:
    with within("[outputs]"):
        return limits_of(outputs)


def _outputs(table: Table, labels: Labels) -> dict[str, Output]:
    outputs = {}
    for name, given in table.items():
        with within(f"output {name!r}"):
            check_keys(as_table(given), OUTPUT_KEYS)
            outputs[name] = Output(**labels.take(name, given))
    return outputs or {"g": Output()}


def _migrate(settings: Table) -> None:
    """Files of version 0.2 may name the built-in `judge` and `interpreter`, with its one option."""
    for key in ("judge", "interpreter"):
        given = settings.get(key)
        options = dict(given) if isinstance(given, dict) else {"name": given}
        if options.pop("name", "default") in ("default", "responses"):
            del settings[key]
            settings |= options
