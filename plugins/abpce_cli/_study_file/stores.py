"""The ways to open a study file's store. Each takes `limits`, and the arguments of `Study`."""

import contextlib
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


def with_its_runs(**settings: Any) -> Any:
    """The user has said that the model is the same."""
    settings["same_model"] = True
    return resumed(**settings)


def for_reading(**settings: Any) -> Any:
    """Under the file's inputs, even if nothing vouches for the model. Reading stores nothing."""
    with contextlib.suppress(InputError):
        return resumed(**settings)
    try:
        study = with_its_runs(**settings)
    except InputError as error:
        raise InputError(f"{error} `abpce export` prints its runs.") from None
    warnings.warn(
        f"{study.store_path} was made for other distributions, and its runs are read under the "
        f"present ones.\nIf the model is the same, set same_model = true under [study] to go on.",
        stacklevel=1,
    )
    return study
