"""The engineer's formula, which gives g from inputs and responses."""

import inspect
import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any, Protocol, runtime_checkable

import attrs
import numpy as np

from abpce_core import (
    Array,
    AskTell,
    InputError,
    Inputs,
    Run,
    System,
    Told,
)
from abpce_methods._responses.rereading import under_formula
from abpce_methods._responses.space import ModelSpace, model_space
from abpce_methods._responses.told import MAX_RESPONSES, Responses, by_run, check_alike

Arguments = Mapping[str, Array]  # inputs and responses by name
Blocks = dict[str, Array]  # the values of g by the formula's own names, each (rows, n)


@runtime_checkable
class Reducible(Protocol):
    """A `limit_state` that can do without rows whose number changes, or is beyond the limit."""

    def reduced(self, named: Arguments, unwanted: Collection[str]) -> Responses:
        """From one run's arguments, other responses that give it the same g."""


class NoLimit:
    """The `limit_state` of a study that only describes responses. It never fails."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = names

    def __call__(self, /, **named: Any) -> Any:
        return np.ones_like(next(iter(named.values())))


class Formula:
    """A study's `limit_state`, with the inputs that its model depends on.

    Attributes
    ----------
    model_inputs : tuple of str
        The inputs that the model sees, with those on which their distributions are conditional.
    model_columns : list of int
        The columns of x that the model sees.
    input_columns : dict
        For each input that the formula takes, its columns of x.
    """

    def __init__(
        self,
        inputs: Inputs,
        function: Callable[..., Any],
        model_inputs: Iterable[str] | None,
        system: System,
    ) -> None:
        if not callable(function):
            raise InputError(f"limit_state must be a function, not {function!r}.")
        self.inputs, self.function, self.system = inputs, function, system
        self.model_inputs = self.seen_inputs(inputs, model_inputs)
        parameters = inspect.signature(function).parameters.values()
        named = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
        self._required = [p.name for p in named if p.default is p.empty]
        self._taken = {p.name for p in named}
        self._takes_all = any(p.kind is p.VAR_KEYWORD for p in parameters)
        self.has_limit, self._lone_name = not isinstance(function, NoLimit), None
        if isinstance(function, NoLimit):
            self._required = [name.partition("[")[0] for name in function.names]
            self._taken, self._takes_all = {self._required[0]}, False
            self._lone_name = None if function.names[1:] else function.names[0]
        self._in_order = [p.name for p in named if p.kind is p.POSITIONAL_ONLY]
        columns = inputs.columns
        self.input_columns = {name: columns[name] for name in self.uses(columns)}
        self.model_columns = np.hstack([columns[name] for name in self.model_inputs]).tolist()

    @property
    def space(self) -> ModelSpace:
        return model_space(self.inputs, self.model_inputs)

    @property
    def dimension(self) -> int:
        """The number of directions in which the model's inputs vary."""
        return int(self.space.directions.shape[1])

    @classmethod
    def of(
        cls, inputs: object, function: Any, model_inputs: Iterable[str] | None, system: System
    ) -> "Formula | None":
        """None for a study that is told g itself."""
        if function is None and model_inputs is not None:
            raise InputError("model_inputs goes with a limit_state, which takes the other inputs.")
        if function is None or not isinstance(inputs, Inputs):
            return None
        return cls(inputs, function, model_inputs, system)

    @staticmethod
    def seen_inputs(inputs: Inputs, given: Iterable[str] | None) -> tuple[str, ...]:
        """The `model_inputs` that a formula would have."""
        if given is None:
            return tuple(inputs.stated)
        if isinstance(given, str) or not isinstance(given, Iterable):
            raise InputError(f"model_inputs must be a list of names, not {given!r}.")
        names = list(given)
        for name in names:  # which grows by the parents
            if not isinstance(name, str) or name not in inputs.stated:
                raise InputError.unknown("input in model_inputs:", name, inputs.stated)
            if columns := inputs.parents.get(name):
                parents = (p if p in inputs.stated else p.rpartition("[")[0] for p in columns)
                names += [parent for parent in parents if parent not in names]
        if all(isinstance(inputs.stated[name], int | float) for name in names):
            raise InputError("model_inputs must name at least one random input.")
        return tuple(name for name in inputs.stated if name in names)

    def check_taken(self, names: Sequence[str]) -> None:
        for name in (name for name in names if name not in self.model_inputs):
            if not isinstance(self.inputs.stated[name], int | float):
                raise InputError(
                    f"The model takes {name!r}, so that must be among the model_inputs."
                )

    def uses(self, responses: Iterable[str]) -> list[str]:
        """Those of these responses that it takes. A response hides an input of the same name."""
        return [name for name in responses if self._takes_all or name in self._taken]

    def used(self, responses: Responses) -> Responses:
        return {name: responses[name] for name in self.uses(responses)}

    def lacking(self, responses: Iterable[str]) -> InputError | None:
        """The error, if an argument is neither an input nor one of these responses."""
        known = [*responses, *self.inputs.columns]
        for name in (name for name in self._required if name not in known):
            return InputError.unknown("response or input in limit_state:", name, known)
        if not self.uses(responses):
            return InputError(f"limit_state takes none of the responses {', '.join(responses)}.")
        return None

    def arguments(self, x: Array) -> Arguments:
        """The inputs that it takes, for points (n, M) along a last axis, or for one point."""
        return {name: x.T[own] for name, own in self.input_columns.items()}

    def at_once(self, arguments: Arguments) -> Blocks:
        """For points along the last axis of each argument."""
        blocks, n = {}, next(iter(arguments.values())).shape[-1]
        for name, g in _named(self.call(arguments)):
            if g.shape[-1:] != (n,):
                raise ValueError(f"it gave shape {g.shape} for {n} points")
            blocks[name] = g.reshape(-1, n)
        return blocks

    def for_one(self, arguments: Arguments) -> Blocks:
        """For one point, whether the formula is written for one or for many."""
        try:
            of_copies = self._for_copies(arguments)
        except Exception:
            return self.plainly(arguments)
        try:
            plain = self.plainly(arguments)
        except Exception:
            return of_copies
        # A column of constants, such as areas[:, None], turns a plain row into a table.
        same_sizes = [*map(len, plain.values())] == [*map(len, of_copies.values())]
        return plain if same_sizes else of_copies

    def plainly(self, arguments: Arguments) -> Blocks:
        """For one point without a last axis."""
        plain = self.call({name: value[()] for name, value in arguments.items()})
        return {name: g.reshape(-1, 1) for name, g in _named(plain)}

    def _for_copies(self, arguments: Arguments) -> Blocks:
        """Twice, since a formula that mixes points gives another value for more of them."""
        sizes, found = {value.size for value in arguments.values()}, []
        for n in [n for n in (7, 11, 13, 17, 19, 23) if n not in sizes][:2]:
            copies = {k: np.repeat(v[..., None], n, axis=-1) for k, v in arguments.items()}
            found.append({name: g[:, :1] for name, g in self.at_once(copies).items()})
        if not np.allclose(stacked(found[0]), stacked(found[1]), rtol=1e-9, atol=0, equal_nan=True):
            raise ValueError("it mixes points")
        return found[0]

    def call(self, arguments: Mapping[str, Any], twin: Callable[..., Any] | None = None) -> Any:
        by_name = dict(arguments)
        by_position = [by_name.pop(name) for name in self._in_order if name in by_name]
        with np.errstate(all="ignore"):
            result = (twin or self.function)(*by_position, **by_name)
        self._gives_names = isinstance(result, Mapping)
        return result

    def limit_states(self, run: Run) -> list[str]:
        """The keys of what it gives at a run with values; none unless that is a mapping."""
        blocks = self.for_one(self.of_run(run.x, run.responses))
        return list(blocks) if self._gives_names else []

    def of_run(self, x: Sequence[float], responses: Responses) -> Arguments:
        """The arguments at a told run."""
        own = {name: parts.copy() for name, parts in self.used(responses).items()}
        return {**self.arguments(np.array(x)), **own}

    def without(
        self, unwanted: Collection[str], x: Sequence[float], responses: Responses
    ) -> Responses:
        """A run's responses with summaries in place of these, if the formula has any."""
        if not isinstance(self.function, Reducible):
            return responses
        with np.errstate(all="ignore"):
            return self.function.reduced(self.of_run(x, responses), unwanted)

    def within_limit(self, x: Sequence[float], responses: Responses) -> Responses:
        """What is kept of a run. The largest responses are the first to be reduced."""
        kept, by_size = responses, sorted(responses, key=lambda name: -responses[name].size)
        for count in range(len(by_size) + 1):
            if (size := sum(parts.size for parts in kept.values())) <= MAX_RESPONSES:
                return kept
            kept = self.without(by_size[: count + 1], x, responses)
        raise InputError(
            f"A run has {size} responses; the limit is {MAX_RESPONSES}. Give only those that can "
            f"decide a failure, or the largest of each region."
        )

    def of_told(self, points: Array, y: object, earlier: Sequence[Run]) -> Told:
        """Each run's g, and its responses as they are stored."""
        rows = by_run(y, len(points), self._lone_name)
        fields, outcomes = list[dict[str, Any]](), []
        for point, row in zip(points.tolist(), rows, strict=True):
            if isinstance(row, float):
                fields.append({})
                outcomes.append(Outcome(row))
                continue
            if error := self.lacking(row):
                raise error
            kept = self.within_limit(point, row)
            fields.append({"responses": {name: parts.tolist() for name, parts in kept.items()}})
            outcomes.append(self.outcome(point, kept))
        if not isinstance(self.function, Reducible):
            pattern = next(
                (run.responses for run in earlier if run.responses and not run.failed), {}
            )
            names = {name for each in fields for name in each.get("responses", ())}
            check_alike([pattern, *rows], self.uses(names))
        return Told([outcome.g for outcome in outcomes], fields, _first_error(outcomes))

    of_stored = under_formula

    def outcome(self, x: Sequence[float], responses: Responses) -> "Outcome":
        """g at a told run, or why it has none."""
        if error := self.lacking(responses):
            return Outcome(math.nan, str(error))
        for name in (name for name in self.uses(responses) if np.isnan(responses[name]).any()):
            return Outcome(math.nan, f"the response {name!r} has no value")
        try:
            parts = stacked(self.for_one(self.of_run(x, responses)))
            g = math.nan if np.isnan(parts).any() else float(self.system.of_rows(parts)[0])
        except Exception as error:
            is_clear = isinstance(error, InputError)
            return Outcome(
                math.nan, str(error) if is_clear else f"limit_state raised {error!r}.", error
            )
        return Outcome(g, "limit_state gave NaN" if math.isnan(g) else "")


@attrs.frozen
class Outcome:
    g: float
    reason: str = ""
    error: Exception | None = None


def formula_in(study: AskTell[Any]) -> Formula | None:
    """That of any kind of study, if it has one."""
    return study.reading if isinstance(study.reading, Formula) else None


def _first_error(outcomes: Sequence[Outcome]) -> InputError | None:
    for broken in (outcome for outcome in outcomes if outcome.error):
        error = InputError(
            f"{broken.reason}\nThe responses are kept, and count as failed runs. "
            f"Mend the formula: a stored study then goes on from them."
        )
        error.__cause__ = broken.error
        return error
    return None


def stacked(blocks: Blocks) -> Array:
    """All values of g, shape (G, n)."""
    parts = list(blocks.values())
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def _named(result: Any) -> list[tuple[str, Array]]:
    if isinstance(result, list | tuple):
        result = {f"g{number}": each for number, each in enumerate(result)}
    pairs = result.items() if isinstance(result, Mapping) else [("g", result)]
    named = [(str(name), np.asarray(g)) for name, g in pairs]
    if not named or any(g.dtype.kind not in "fiu" or g.size == 0 for _, g in named):
        raise TypeError("it must give numbers that are at most 0 at failure, and no comparison")
    return [(name, g.astype(np.float64, copy=False)) for name, g in named]
