"""A study as a gest-api generator, for libEnsemble, Xopt and Optimas. Needs the extra `gest`."""

import itertools
from collections.abc import Mapping, Set
from typing import Any

import numpy as np
from gest_api.generator import Generator
from gest_api.vocs import VOCS

from abpce_core import InputError, Limit, Study

__all__ = ["StudyGenerator", "stop_when_done", "vocs_of"]


def vocs_of(study: Study, outputs: tuple[str, ...] = ("g",)) -> VOCS:
    """The study's inputs as variables and constants, and its margins as observables."""
    inputs = study.inputs
    median = inputs.to_physical(np.zeros(inputs.dimension)).tolist()
    # A domain must be finite, and no point is asked for this far out.
    ends = {n: m.from_score(np.array([-20.0, 20.0])).tolist() for n, m in inputs.marginals.items()}
    constants = {n: x for n, x in zip(inputs.names, median, strict=True) if n not in ends}
    observables = outputs if isinstance(outputs, Set) else dict.fromkeys(outputs, "float")
    return VOCS(variables=ends, constants=constants, observables=observables)


def _columns(vocs: VOCS, study: Study) -> list[str]:
    """The outputs, in the order of the study's columns."""
    names = list(vocs.observables or vocs.objectives)
    # A VOCS forgets whether it got a list, or a set, whose order differs from process to process.
    # Only a dict gives observables a type.
    if len(names) < 2 or not vocs.observables or any(o.dtype for o in vocs.observables.values()):
        return names
    declared = [limit.output for limit in study.declared_limits]
    if sorted(declared) == sorted(names):
        return declared
    has_cut_sets = not isinstance(study.settings["system"], str | Mapping | None)
    if has_cut_sets or any(np.ndim(level) for level in study.settings.get("levels") or ()):
        raise InputError(
            "This study's cut sets or levels number its outputs, so these need an order, which a "
            "VOCS keeps only of a dict.\n"
            'Give observables={"a": "float", "b": "float"}, or use vocs_of(study, ("a", "b")).'
        )
    if study.store_path and study.settings["system"] and not declared:
        study.declare(limits=[Limit(name, "below", 0) for name in names])  # for when it is resumed
    return names


class StudyGenerator(Generator):  # type: ignore[misc]
    """`suggest` asks and `ingest` tells.

    Parameters
    ----------
    vocs : VOCS
        Its variables and constants are the study's inputs, whose distributions decide the points.
        Its observables, or else its objectives, are the values of g. For cut sets, give the
        observables in order as a dict with their types, as `vocs_of` does.
    exact : bool
        The standard wants a ValueError when fewer points can be given than were asked for, as at
        the end of a study. With False, fewer or none are returned instead.
    """

    def __init__(self, vocs: VOCS, study: Study, *, exact: bool = True) -> None:
        self.vocs, self.study, self._exact = vocs, study, exact
        self._names, self._outputs = study.inputs.names, _columns(vocs, study)
        super().__init__(vocs)

    def _validate_vocs(self, vocs: VOCS) -> None:
        if {*vocs.variables, *vocs.constants} != set(self._names):
            raise InputError(f"The VOCS's variables must be {', '.join(self._names)}.")
        if vocs.constraints or (vocs.objectives and vocs.observables):
            raise InputError("A study has no constraints or objectives: give g as an observable.")
        for name, constant in vocs.constants.items():
            if self.study.inputs.stated.get(name) != constant.value:
                raise InputError(f"The VOCS has the constant {name}, which is not the study's.")
        if not self._outputs or (len(self._outputs) > 1 and not self.study.settings["system"]):
            raise InputError("The VOCS needs one observable, or several if the study is a system.")

    def suggest(self, num_points: int | None = None) -> list[dict[str, float]]:
        x = self.study.ask(num_points)
        if self._exact and num_points not in (None, len(x)):
            self.study.release(x)
            cause = "is done" if self.study.done else "has too little budget left"
            raise InputError(f"The study cannot give {num_points} points: it {cause}.")
        points = [dict(zip(self._names, row, strict=True)) for row in x.tolist()]
        for point, (name, variable) in itertools.product(points, self.vocs.variables.items()):
            allowed = getattr(variable, "domain", None) or variable.values
            if not min(allowed) <= point[name] <= max(allowed):
                self.study.release(x)
                raise InputError(
                    f"The study needs {name} = {point[name]:g}, outside the domain of the VOCS. "
                    f"Widen that, as vocs_of does, or truncate the distribution."
                )
        return points

    def ingest(self, results: list[dict[str, Any]]) -> None:
        constants = {name: constant.value for name, constant in self.vocs.constants.items()}
        try:
            x = [[(constants | result)[name] for name in self._names] for result in results]
            y = [[result[name] for name in self._outputs] for result in results]
        except KeyError as missing:
            raise InputError(f"A result has no value for {missing}.") from None
        self.study.tell(x, y)


def stop_when_done(workers: Any, history: Any, *arguments: Any) -> Any:
    """libEnsemble's usual allocator, but ending when the generator has no more points."""
    from libensemble.alloc_funcs.start_only_persistent import only_persistent_gens

    work, info, *stop = only_persistent_gens(workers, history, *arguments)
    idle = not work and not workers["active"].any() and history["gen_informed"].all()
    return work, info, int(any(stop) or (idle and len(history) > 0))
