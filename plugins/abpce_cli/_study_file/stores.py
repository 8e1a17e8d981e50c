"""The ways to open a study file's store. Each takes `limits`, and the arguments of `Study`."""

import math
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from abpce_cli._files.aside import set_aside
from abpce_core import AskTell, InputError, Inputs, Limit, Run, read_store
from abpce_questions import Study


def resumed(inputs: Any, limits: Sequence[Limit], **settings: Any) -> Any:
    """In a design search, `inputs` is a function of the design."""
    study: AskTell[Any]
    if "over" in settings:
        from abpce_questions import CurveStudy

        study = CurveStudy(inputs, **settings)
    elif isinstance(inputs, Inputs):
        study = Study(inputs, **settings)
    else:
        from abpce_rbdo import DesignStudy

        study = DesignStudy(inputs=inputs, **settings)
    study.declare(limits=limits)
    return study


def in_memory(path: Path, **settings: Any) -> Any:
    """Leaves the store alone."""
    return resumed(**settings)


def afresh(path: Path, **settings: Any) -> Any:
    """Sets the store aside, and starts a new one."""
    resumed(**settings)  # bad settings show before anything is moved
    if path.exists():
        stored_or_nothing(path)  # which also settles a journal that a crash has left
        warnings.warn(f"The earlier runs are kept in {set_aside(path)}.", stacklevel=1)
    return resumed(path=path, **settings)


def stored_or_nothing(path: Path) -> tuple[tuple[str, ...], tuple[Run, ...]]:
    return read_store(path) if path.exists() and path.stat().st_size else ((), ())


def for_reading(path: Path, **settings: Any) -> Any:
    """If the store was made for other distributions, a study in memory that is told its runs."""
    try:
        return resumed(path=path, **settings)
    except InputError as error:
        refusal = InputError(f"{error} `abpce export` prints its runs.")
    study = resumed(**settings)
    names, runs = stored_or_nothing(path)
    if set(names) != set(study.inputs.names):
        raise refusal
    told = [run for run in runs if not run.pending]
    columns = [names.index(name) for name in study.inputs.names]
    try:
        study.tell(
            [[run.x[column] for column in columns] for run in told],
            [
                _responses(run) if study.reading else _margins(run, study.declared_limits)
                for run in told
            ],
            reasons=[run.reason for run in told],
            outputs=[run.outputs for run in told],
        )
    except InputError:
        raise refusal from None
    warnings.warn(
        f"{path} was made for other distributions, and its runs are read under the present ones.\n"
        f"To go on from them, give the study a new path and tell it what `abpce export` prints.",
        stacklevel=1,
    )
    return study


def _responses(run: Run) -> Any:
    return run.responses or run.outputs or (-math.inf if run.collapsed else math.nan)


def _margins(run: Run, limits: Sequence[Limit]) -> list[float]:
    if run.collapsed:
        return [-math.inf] * len(limits)
    return [limit.margin(run.outputs.get(limit.output, math.nan)) for limit in limits]
