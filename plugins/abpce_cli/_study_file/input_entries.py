"""An entry of a study file's [inputs]."""

import contextlib
import functools
import inspect
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import abpce_core
import abpce_inputs
from abpce_cli._study_file.keys import Table, checked, require, unknown_but_for_a_typo
from abpce_cli._study_file.labels import LABEL_KEYS
from abpce_cli._tables.data_files import read_columns
from abpce_core import InputError
from abpce_inputs import Conditional, RandomField
from abpce_solvers import Expression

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
_FIELD_KEYS = ("points", "length", "correlation", "variance")
_EITHER_SCALE = {"mu", "sigma", "lambda", "zeta", "xi", "s", "median"}


def input_of(given: object, names: Collection[str], folder: Path, design: Table) -> object:
    """`names` are those of all the inputs, and files are sought in `folder`.

    In a parameter, a name of the `design` stands for its value.
    """
    if isinstance(given, str) and design:
        return Expression(given, design)(design)
    if isinstance(given, str):
        raise InputError(f"A constant is a number without quotation marks, not {given!r}.")
    if not isinstance(given, dict):
        return given
    table = dict(given)
    if "distribution" not in table:
        _check(
            table,
            ["distribution", "mean", "std", "cov", "lower", "upper", "value"],
            ["distribution"],
        )
    kind = str(table.pop("distribution")).strip().lower()
    field = {key: table.pop(key) for key in _FIELD_KEYS if key in table and "points" in given}
    if "data" in table:
        table["data"] = _test_results(table, folder)
    make = _maker(kind, table)
    expressions = {
        key: Expression(text, [*dict.fromkeys([*names, *design])])
        for key, text in table.items()
        if isinstance(text, str)
    }
    named = (name for each in expressions.values() for name in sorted(each.names))
    parents = [name for name in dict.fromkeys(named) if name not in design]

    def marginal(*values: float) -> object:
        named = {**design, **dict(zip(parents, values, strict=True))}
        return make({**table, **{key: each(named) for key, each in expressions.items()}})

    if field and parents:
        raise InputError("The distribution of a field cannot depend on other inputs.")
    if field:
        return _field(marginal(), field, folder)
    label = ", ".join([kind, *(f"{key} = {value}" for key, value in table.items())])
    return Conditional(marginal, parents, label=label) if parents else marginal()


def _test_results(table: Table, folder: Path) -> object:
    """Takes `column` and `run_outs` off the table. Run-outs are listed, or ticked in a column."""
    from scipy.stats import CensoredData

    data, run_outs = table["data"], table.pop("run_outs", [])
    if isinstance(data, str):
        require(table, ["column"])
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
    for key in sorted(table.keys() - set(valid)):
        raise unknown_but_for_a_typo("key", key, [*valid, *LABEL_KEYS])
    require(table, required)


def _maker(kind: str, table: Table) -> Callable[[Table], object]:
    """What makes the marginal from parameters with these keys, which are checked once."""
    own = {key: value for key, value in table.items() if key not in ("periods", "present")}
    plain = (
        _scipy_maker(kind.rpartition(".")[2], own)
        if kind.startswith("scipy.")
        else _own_maker(kind, own)
    )

    def make(parameters: Table) -> object:
        marginal = plain(**{key: parameters[key] for key in own})
        if "present" in parameters:
            marginal = abpce_inputs.Intermittent(marginal, parameters["present"])
        if "periods" in parameters:
            marginal = abpce_inputs.maximum_of(marginal, parameters["periods"])
        return marginal

    return make


def _own_maker(kind: str, table: Table) -> Callable[..., object]:
    if kind not in DISTRIBUTIONS:
        raise unknown_but_for_a_typo("distribution", kind, [*DISTRIBUTIONS, "scipy.NAME"])
    if kind == "lognormal" and (unclear := sorted(table.keys() & _EITHER_SCALE)):
        raise InputError(
            f"Books use {unclear[0]!r} for different things. Give mean with std or cov, of the "
            f"variable itself; or log_mean and log_std (lambda and zeta), of its natural logarithm."
        )
    make = DISTRIBUTIONS[kind]
    if table.keys() & {"value", "fractile"} and kind != "discrete":
        make = functools.partial(abpce_inputs.from_fractile, make)
    elif "data" in table:
        make = functools.partial(abpce_inputs.fitted, make)
    elif kind == "lognormal" and table.keys() & {"log_mean", "log_std"}:
        make = abpce_inputs.lognormal_of_log
    parameters = inspect.signature(make).parameters
    required = [name for name, each in parameters.items() if each.default is each.empty]
    _check(table, [*parameters, "periods", "present"], required)
    return make


def _scipy_maker(name: str, table: Table) -> Callable[..., object]:
    from scipy import stats

    family = getattr(stats, name, None)
    if not isinstance(family, stats.rv_continuous | stats.rv_discrete):
        raise InputError(f"scipy.stats has no distribution {name!r}.")
    shapes = (family.shapes or "").replace(",", " ").split()
    _check(table, [*shapes, "loc", *["scale"] * isinstance(family, stats.rv_continuous)], shapes)
    for key, value in table.items():
        checked(value, float | str, f"The key {key!r} must be given as a number")
    return family


def _field(marginal: object, keys: Table, folder: Path) -> RandomField:
    _check(keys, _FIELD_KEYS, ["points", "length"])
    if isinstance(keys["points"], str):
        keys["points"] = read_columns(folder / keys["points"], ["x"], ["y", "z"])
    return RandomField(marginal, **keys)
