"""An entry of a study file's [inputs]."""

import contextlib
import functools
import inspect
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import abpce_core
import abpce_inputs
from abpce_cli._study_file.keys import Table, check_keys, unknown_but_for_a_typo
from abpce_cli._study_file.labels import LABEL_KEYS
from abpce_cli._tables.data_files import read_columns
from abpce_core import InputError
from abpce_inputs import Conditional, RandomField
from abpce_solvers import Expression, checked

DISTRIBUTIONS: dict[str, Any] = {
    "normal": abpce_core.Normal,
    "lognormal": abpce_core.Lognormal,
    "gumbel": abpce_core.Gumbel,
    "gumbel_max": abpce_core.Gumbel,
    "gumbel_min": abpce_inputs.GumbelMin,
    "gev": abpce_inputs.GEV,
    "uniform": abpce_core.Uniform,
    "weibull": abpce_core.Weibull,
    "gamma": abpce_core.Gamma,
    "beta": abpce_core.Beta,
    "exponential": abpce_core.Exponential,
    "truncated_normal": abpce_core.TruncatedNormal,
    "discrete": abpce_inputs.Discrete,
}
# Each of these keys makes another distribution of any, in this order.
_AROUND: dict[str, Any] = {"present": abpce_inputs.Intermittent, "periods": abpce_inputs.maximum_of}
_FIELD_KEYS = ("points", "length", "correlation", "variance")
_EITHER_SCALE = {"mu", "sigma", "lambda", "zeta", "xi", "s", "median"}


def input_of(
    given: object, names: Collection[str], folder: Path, design: Table
) -> tuple[object, set[str]]:
    """The input, and the names that its arithmetic uses.

    Those are among the `names` of all inputs, or stand for their value in the `design`.
    Files are sought in `folder`.
    """
    if isinstance(given, str):
        if not design:
            raise InputError(f"A constant is a number without quotation marks, not {given!r}.")
        constant = Expression(given, design)
        return constant.value(design), constant.names
    if not isinstance(given, dict):
        return given, set()
    table = dict(given)
    if "distribution" not in table:
        usual = ["distribution", "mean", "std", "cov", "lower", "upper", "value"]
        _check(table, usual, ["distribution"])
    kind = str(table.pop("distribution")).strip().lower()
    field = {key: table.pop(key) for key in _FIELD_KEYS if key in table and "points" in given}
    if "data" in table:
        table["data"] = _test_results(table, folder)
    make = (_scipy_maker if kind.startswith("scipy.") else _own_maker)(kind, table)
    texts = {key: text for key, text in table.items() if isinstance(text, str)}
    expressions = {key: Expression(text, [*names, *design]) for key, text in texts.items()}
    used = dict.fromkeys(name for each in expressions.values() for name in sorted(each.names))
    parents = [name for name in used if name not in design]

    def marginal(*values: float) -> object:
        named = design | dict(zip(parents, values, strict=True))
        numbers = table | {key: each.value(named) for key, each in expressions.items()}
        made = make(**{key: numbers[key] for key in numbers if key not in _AROUND})
        for key, around in _AROUND.items():
            made = around(made, numbers[key]) if key in numbers else made
        return made

    if not parents:
        return _field(marginal(), field, folder) if field else marginal(), set(used)
    if field:
        raise InputError("The distribution of a field cannot depend on other inputs.")
    label = ", ".join([kind, *(f"{key} = {value}" for key, value in table.items())])
    return Conditional(marginal, parents, label=label), set(used)


def _test_results(table: Table, folder: Path) -> object:
    """Takes `column` and `run_outs` off the table. Run-outs are listed, or ticked in a column."""
    from scipy.stats import CensoredData

    data, run_outs = table["data"], table.pop("run_outs", [])
    if isinstance(data, str):
        _check(table, table, ["column"])
        path, column = folder / data, str(table.pop("column"))
        if isinstance(run_outs, str):
            rows = read_columns(path, [column, run_outs], ticks=run_outs)
            if {tick for _, tick in rows} - {0, 1}:
                raise InputError(f"The column {run_outs!r} must say yes or no, or 1 or 0.")
            data, run_outs = ([x for x, tick in rows if tick == wanted] for wanted in (0, 1))
        else:
            data = [x for [x] in read_columns(path, [column])]
    if run_outs == []:
        return data
    with contextlib.suppress(TypeError, ValueError):
        if set(run_outs) - {0, 1}:  # a list of ticks would pass for very early run-outs
            return CensoredData(data, right=run_outs)
    raise InputError(
        "run_outs lists the values at which further tests were stopped, as data lists those of the "
        "failures; or it names the column of the data's file in which they are ticked."
    )


def _check(table: Table, valid: Collection[str], required: Collection[str]) -> None:
    for key in sorted(table.keys() - valid - _AROUND.keys()):
        raise unknown_but_for_a_typo("key", key, [*valid, *_AROUND, *LABEL_KEYS])
    check_keys(table, table, required)


def _own_maker(kind: str, table: Table) -> Callable[..., object]:
    """What makes the marginal from parameters with these keys."""
    if kind not in DISTRIBUTIONS:
        raise unknown_but_for_a_typo("distribution", kind, [*DISTRIBUTIONS, "scipy.NAME"])
    if kind == "lognormal" and (unclear := table.keys() & _EITHER_SCALE):
        raise InputError(
            f"Books use {min(unclear)!r} for different things. Give mean with std or cov, of the "
            f"variable itself; or log_mean and log_std (lambda and zeta), of its natural logarithm."
        )
    make = DISTRIBUTIONS[kind]
    if table.keys() & {"value", "fractile"} and kind != "discrete":
        make = functools.partial(abpce_inputs.from_fractile, make)
    elif "data" in table:
        make = functools.partial(abpce_inputs.fitted, make)
    elif kind == "lognormal" and table.keys() & {"log_mean", "log_std"}:
        make = abpce_inputs.lognormal_of_log
    keys = inspect.signature(make).parameters
    _check(table, keys, [name for name, each in keys.items() if each.default is each.empty])
    return make


def _scipy_maker(kind: str, table: Table) -> Callable[..., object]:
    from scipy import stats

    family = getattr(stats, name := kind.rpartition(".")[2], None)
    if not isinstance(family, stats.rv_continuous | stats.rv_discrete):
        raise InputError(f"scipy.stats has no distribution {name!r}.")
    shapes = (family.shapes or "").replace(",", " ").split()
    _check(table, [*shapes, "loc", *["scale"] * isinstance(family, stats.rv_continuous)], shapes)
    for key, value in table.items():
        checked(value, float | str, f"The key {key!r} must be given as a number")
    return family


def _field(marginal: object, keys: Table, folder: Path) -> RandomField:
    check_keys(keys, _FIELD_KEYS, ["length"])
    if isinstance(keys["points"], str):
        keys["points"] = read_columns(folder / keys["points"], ["x"], ["y", "z"])
    return RandomField(marginal, **keys)
