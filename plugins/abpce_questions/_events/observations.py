"""What has been observed of a structure, as the user states it."""

import inspect
import re
from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np

from abpce_core import Array, InputError
from abpce_core.checking import real
from abpce_questions._arguments import is_listing


def name_and_row(text: str) -> tuple[str, int | None]:
    """Of "sag[3]", or of "sag"."""
    found = re.fullmatch(r"(.+)\[(\d+)\]", text)
    return (found[1], int(found[2])) if found else (text, None)


def _conditions(at: Mapping[str, float] | None) -> dict[str, float]:
    if not isinstance(at, Mapping | None):
        raise InputError(f'at must give inputs their values, as in {{"P": 80}}, not {at!r}.')
    return {name: real(value, f"The value of {name!r}") for name, value in (at or {}).items()}


def _under(at: Mapping[str, float]) -> str:
    return " at " + ", ".join(f"{name} = {value:g}" for name, value in at.items()) if at else ""


@attrs.frozen(init=False)
class Survived:
    """g was above 0 with some inputs at known values: a proof load, or a past flood.

    Parameters
    ----------
    *limit_states : str or int
        Those that are known to have held; by default the study's own g. They are keys of what the
        `limit_state` returns, names of a solver's outputs, or columns of a system from 0.
    **at : float
        Those inputs by name, as in ``Survived(live=140)``. The others are the structure's own.
    """

    limit_states: tuple[str | int, ...]
    at: Mapping[str, float]
    names = ()  # of the inputs and responses that it is a function of

    def __init__(self, /, *limit_states: str | int, **at: float) -> None:
        if not all(type(name) in (str, int) for name in limit_states):
            raise InputError(f"Survived takes the names of limit states, not {limit_states!r}.")
        if not at:
            raise InputError(
                "Survived needs the inputs that it survived, as in Survived(live=140)."
            )
        self.__attrs_init__(limit_states, _conditions(at))

    def __str__(self) -> str:
        if not self.limit_states:
            return f"It survived{_under(self.at)}: the structure did not fail by any of its limits."
        held = " and ".join(map(str, self.limit_states))
        return f"It survived{_under(self.at)}: {held} held, and nothing is assumed of other limits."


@attrs.frozen
class Measured:
    """An input or a response was measured, with a normal error.

    Parameters
    ----------
    name : str
        Of the input or response. One row of it is written as ``"sag[3]"``.
    value, std : float
        What was measured, and the standard deviation of its error.
    at : mapping, optional
        Inputs that had known values meanwhile, such as a test load.
    """

    name: str
    value: float
    std: float
    at: Mapping[str, float] = attrs.field(default=None, converter=_conditions, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.name, str):
            raise InputError(f"Measured needs the name of an input or response, not {self.name!r}.")
        real(self.value, "A measured value")
        if real(self.std, "The std of a measurement") <= 0:
            raise InputError(
                "The std of a measurement must be above 0. An input that is known is a constant."
            )

    def __str__(self) -> str:
        return f"{self.name} was measured as {self.value:g} ± {self.std:g}{_under(self.at)}."

    @property
    def names(self) -> list[str]:
        """What it is a function of."""
        return [name_and_row(self.name)[0]]

    def log_likelihood(self, named: Mapping[str, Array]) -> Array:
        """Up to a constant, for points along a last axis."""
        name, row = name_and_row(self.name)
        values = np.atleast_2d(named[name])
        if (row is None and len(values) > 1) or (row or 0) >= len(values):
            raise InputError(f'{name!r} has {len(values)} rows: measure one, as in "{name}[0]".')
        return -(((values[row or 0] - self.value) / self.std) ** 2) / 2


@attrs.frozen
class Likelihood:
    """Any other observation, by how likely it was: an inspection that found nothing, say.

    Parameters
    ----------
    function : function
        Its arguments name inputs and responses, with the points along a last axis. It returns the
        chance of what was seen, or any multiple of that.
    at : mapping, optional
        Inputs that had known values meanwhile.
    """

    function: Callable[..., Any]
    at: Mapping[str, float] = attrs.field(default=None, converter=_conditions, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if not callable(self.function):
            raise InputError(f"Likelihood takes a function, not {self.function!r}.")
        if not self.names:
            raise InputError("The arguments of a Likelihood must name inputs or responses.")

    def __str__(self) -> str:
        subject = f"An observation of {', '.join(self.names)}{_under(self.at)}"
        if inspect.isroutine(self.function):
            return f"{subject} was stated by its likelihood."
        return f"{subject} has the likelihood {self.function}."

    @property
    def names(self) -> list[str]:
        """What it is a function of."""
        parameters = inspect.signature(self.function).parameters.values()
        named = (p for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY))
        return [p.name for p in named if p.default is p.empty]

    def log_likelihood(self, named: Mapping[str, Array]) -> Array:
        """For points along a last axis."""
        count = next(iter(named.values())).shape[-1]
        with np.errstate(all="ignore"):
            try:
                chances = np.asarray(self.function(**named), dtype=np.float64)
            except (TypeError, ValueError):  # it is written for one point
                chances = np.empty(0)
            if chances.shape != (count,):
                points = ({n: v[..., row][()] for n, v in named.items()} for row in range(count))
                chances = np.array([self.function(**each) for each in points], dtype=np.float64)
            if chances.shape != (count,) or not ((chances >= 0) & (chances < np.inf)).all():
                raise InputError(
                    f"The Likelihood of {', '.join(named)} must give one finite number for each "
                    f"point, which is at least 0."
                )
            return np.log(chances)


Observation = Survived | Measured | Likelihood


def observations_of(given: Any) -> tuple[Observation, ...]:
    found = tuple(given) if is_listing(given) else (given,)
    for each in (each for each in found if not isinstance(each, Observation)):
        raise InputError(f"given takes Survived, Measured and Likelihood, not {each!r}.")
    return found
