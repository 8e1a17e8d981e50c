"""Study files: TOML that describes the inputs, the settings, the model and its outputs."""

import collections
import inspect
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from abpce_cli._files.text import read_text
from abpce_cli._study_file.curves import curve_answers, curve_settings, observations
from abpce_cli._study_file.design import design_settings, middle_of
from abpce_cli._study_file.inputs import StatedInputs, constant_or_entry, correlation_of
from abpce_cli._study_file.keys import Table, as_table, check_keys, within
from abpce_cli._study_file.labels import LABEL_KEYS, Labels
from abpce_cli._study_file.models import Model
from abpce_cli._study_file.parsing import parse
from abpce_cli._study_file.questions import formula_settings, question_settings, what_if_cases
from abpce_cli._study_file.stores import for_reading, in_memory, resumed
from abpce_core import InputError, Inputs, Limit, Study, Uniform
from abpce_methods.questions import carry_over, partial_factors
from abpce_solvers import Command, Output, levels_of, limit_states

_TABLES = ("study", "inputs", "model", "outputs", "design", "what_if", "characteristic", "curve")
_STUDY_KEYS = {*inspect.signature(Study).parameters, "correlation", "pearson", "spearman"}
_STUDY_KEYS -= {"inputs", "registry", "signature", "limit_state", "given"}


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

    def asked_of(self, curve: Any) -> dict[str, Any]:
        """The answers that [curve] asks for besides the table, each under its words."""
        return curve_answers(self.curve, curve, self.path.parent)

    def store_of(self, case: str) -> Path:
        return self.store.with_name(f"{self.store.stem}.{case}{self.store.suffix}")

    def going_on(self, case: str) -> "StudyFile":
        """The what-if as a study of its own, which starts from this one's runs."""
        if case not in self.what_if:
            raise InputError.unknown("what-if", case, self.what_if)
        inputs, store = self.what_if[case], self.store_of(case)
        study = carry_over(self.study, inputs, path=store)
        return attrs.evolve(self, study=study, store=store, inputs=inputs, what_if={})

    def command(self) -> Command:
        with within(self.path, "[model]"):
            has_formula = self.study.formula is not None
            return Model(self.path, self.model).command(
                self.outputs, self.inputs, has_formula=has_formula
            )

    @property
    def read_outputs(self) -> list[str]:
        """The names of those that the model gives."""
        return [name for name, output in self.outputs.items() if output.formula is None]

    @property
    def limits(self) -> Sequence[Limit]:
        """Those in whose units the study's levels are shown."""
        if self.study.formula is None:
            return tuple(self.study.declared_limits)
        checks = self.study.formula.function.checks
        is_fixed = len(checks) == 1 and isinstance(checks[0].limit, float)
        return [Limit(checks[0].output, checks[0].side, checks[0].limit)] if is_fixed else []


def load(
    path: Path, open_study: Callable[..., Any] = resumed, what_if: str | None = None
) -> StudyFile:
    """With `what_if`, the study that goes on from the runs under those inputs."""
    text = read_text(path, max_megabytes=20)
    document = parse(path, text)
    with within(path, "the top level"):
        check_keys(document, [*_TABLES, "given"])
    tables = {name: as_table(document.get(name, {}), f"{path}: [{name}]") for name in _TABLES}
    settings, model, labels = tables["study"], tables["model"], Labels()
    outputs, entries = (
        _outputs(path, tables["outputs"], labels),
        _entries(path, tables["inputs"], labels),
    )
    with within(path, "[model]"):
        runner = Model(path, model)
    with within(path, "[study]"):
        check_keys(settings, _STUDY_KEYS | ({"tolerance"} if "design" in document else set()))
        pairs = correlation_of(settings.pop("correlation", None))
        kinds = {kind: settings.pop(kind, False) for kind in ("pearson", "spearman")}
        store = settings.pop("path", f"{path.stem}.abpce")
        if {*map(type, kinds.values())} != {bool} or not isinstance(store, str):
            raise InputError("pearson and spearman must be true or false, and path must be text.")
    stated = StatedInputs(path, entries, pairs, kinds)
    has_formula = "model_inputs" in settings or not all(o.is_plain for o in outputs.values())
    if {"curve", "given"} & document.keys():
        settings |= _weighing_settings(path, document, outputs, stated)
        observed = {
            name for each in settings.get("given", ()) for name in getattr(each, "names", ())
        }
        has_formula |= bool(observed & outputs.keys())
        stated = attrs.evolve(stated, entries=entries | _levels_as_inputs(settings))
    limits = [] if has_formula else _limits(path, outputs)
    if "design" in document:
        with within(path, "[design]"):
            if tables["what_if"] or tables["characteristic"] or levels_of(outputs):
                raise InputError("A design search takes no levels, [what_if] or [characteristic].")
            if "tolerance" in settings.keys() & tables["design"].keys():
                raise InputError("tolerance stands in [study] too. Keep one.")
            is_one_system = has_formula or "system" in settings
            settings |= design_settings(tables["design"], limits, is_one_system=is_one_system)
        inputs = stated.at(middle_of(settings["bounds"]))
        with within(path, "[outputs]"):
            if has_formula:
                settings |= formula_settings(settings, outputs, inputs, runner)
            elif is_one_system:
                settings |= question_settings(settings, outputs, limits)
    elif has_formula:
        inputs = stated.at({})
        with within(path, "[outputs]"):
            settings |= formula_settings(settings, outputs, inputs, runner)
    else:
        with within(path, "[study]"):
            settings |= question_settings(settings, outputs, limits)
        inputs = stated.at({})
    with within(path, "[inputs]"):
        columns = collections.Counter(["id", *inputs.names, *outputs])
        for name in (name for name, count in columns.items() if count > 1):
            raise InputError(f"{name!r} would name two columns of a table: rename one.")
    cases = what_if_cases(stated, tables["what_if"], labels)
    with within(path, "[study] or [curve]" if "curve" in document else "[study]"):
        given = stated.at if "design" in document else inputs
        opener = open_study if what_if is None else for_reading
        study = opener(given, path=path.parent / store, limits=limits, **settings)
    inputs = study.inputs if "curve" in document else inputs
    if tables["characteristic"]:
        with within(path, "[characteristic]"):
            partial_factors(Study(inputs), tables["characteristic"])  # a slip shows before any run
    found = StudyFile(
        path,
        text,
        study,
        outputs,
        model,
        path.parent / store,
        inputs,
        cases,
        tables["characteristic"],
        labels,
        tables["curve"],
    )
    if "curve" in document:
        with within(path, "[curve]"):
            found.asked_of(in_memory(inputs, path=path, limits=limits, **settings).result())
    return found if what_if is None else found.going_on(what_if)


def _weighing_settings(
    path: Path, document: Table, outputs: Mapping[str, Output], stated: StatedInputs
) -> Table:
    settings: Table = {}
    with within(path, "the top level"):
        for name in sorted(document.keys() & {"design", "what_if", "characteristic"}):
            raise InputError(f"[{name}] goes with neither [curve] nor [[given]].")
    with within(path, "[curve]"):
        settings |= curve_settings(document["curve"]) if "curve" in document else {}
    with within(path, "[[given]]"):
        read = [name for name, output in outputs.items() if output.formula is None]
        known = [*stated.entries, *settings.get("over", ()), *read]
        return settings | (
            {"given": observations(document["given"], known)} if "given" in document else {}
        )


def _levels_as_inputs(settings: Table) -> Table:
    """Markers and formulas may name the quantity of a curve. The study gives it its true span."""
    return {name: Uniform(0, 1) for name in settings.get("over", ())}


def _limits(path: Path, outputs: Mapping[str, Output]) -> list[Limit]:
    limits = []
    for name, output in limit_states(outputs).items():
        with within(path, f"output {name!r}"):
            limits += output.limits(name)
    return limits


def _entries(path: Path, table: Table, labels: Labels) -> Table:
    entries = {}
    for name, given in table.items():
        with within(path, f"input {name!r}"):
            entries[name] = constant_or_entry(labels.take(name, given))
    return entries


def _outputs(path: Path, table: Table, labels: Labels) -> dict[str, Output]:
    outputs = {}
    for name, given in table.items():
        with within(path, f"output {name!r}"):
            check_keys(as_table(given, "It"), [*inspect.signature(Output).parameters, *LABEL_KEYS])
            outputs[name] = Output(**as_table(labels.take(name, given), "It"))
    return outputs or {"g": Output()}
