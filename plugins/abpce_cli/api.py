"""Study files, from Python."""

import os
import warnings
from pathlib import Path
from typing import Any

from abpce_cli._study_file import load
from abpce_core import InputError

__all__ = ["open_study"]


def open_study(path: str | os.PathLike[str], *, what_if: str | None = None) -> Any:
    """The study of a study file, with its stored runs. Runs that it is told go to the same store.

    Parameters
    ----------
    path : path
        The TOML file.
    what_if : str, optional
        The name of one of its what-ifs, to go on under those inputs.

    Returns
    -------
    Study, CurveStudy or DesignStudy
        Its `model` is the file's, so ``abpce.run(study, study.model)`` goes on with the search.
        Its `units` are the file's too.
    """
    study_file = load(Path(path), what_if=what_if)
    study, remarks = study_file.study, study_file.remarks()
    study.units, study.model = study_file.labels.units, None
    try:
        study.model = study_file.command() if study_file.model.table else None
    except InputError as error:
        remarks.append(f"The model cannot be run: {error}")
    for remark in remarks:
        warnings.warn(remark, stacklevel=2)
    return study
