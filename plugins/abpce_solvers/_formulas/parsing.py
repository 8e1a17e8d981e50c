"""From outputs to checks: each limit, with its formulas written out."""

import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence

import attrs

from abpce_core import InputError
from abpce_solvers._formulas.expression import Expression
from abpce_solvers._formulas.trees import Call, Tree, branches, names_in
from abpce_solvers._output import ONE_NUMBER, Output, limit_states


@attrs.frozen
class Check:
    """One limit of one output."""

    name: str
    output: str
    side: str
    stated: str  # the limit, as the user wrote it
    value: Tree
    limit: Tree

    @property
    def margin(self) -> Call:
        pair = (self.limit, self.value) if self.side == "above" else (self.value, self.limit)
        return Call("-", pair)

    def least_margin(self, with_rows: Collection[str]) -> Call:
        """Where it can, it leaves the limit outside, so that the output's own peak is learned."""
        if names_in(self.limit) & set(with_rows):
            return Call("min", (self.margin,))
        peak = Call("max" if self.side == "above" else "min", (self.value,))
        return attrs.evolve(self, value=peak).margin


class Parser:
    def __init__(
        self, outputs: Mapping[str, Output], inputs: Sequence[str], fields: set[str]
    ) -> None:
        self._fields = fields
        self._outputs, self._known = outputs, [*inputs, *outputs]
        self._trees: dict[str, Tree] = {}
        self._used: set[str] = set()

    def checks(self) -> Iterator[Check]:
        values = {name: self._written_out(name, ()) for name in self._outputs}
        limits = {
            (name, side): self._parsed(given, name, ()) if isinstance(given, str) else float(given)
            for name, output in self._outputs.items()
            for side, given in output.stated_limits.items()
        }
        judged = limit_states(self._outputs)
        for name in sorted(self._trees.keys() - judged.keys() - self._used):
            warnings.warn(
                f"The formula {name!r} has no limit and nothing uses it. If it fails at or below "
                f"0, say so with fails_below = 0.",
                stacklevel=2,
            )
        for name, output in judged.items():
            stated = output.stated_limits
            if not stated and name not in self._used:
                stated = {limit.side: limit.value for limit in output.limits(name)}
            for side, given in stated.items():
                label = f"{name} {side}" if len(stated) > 1 else name
                text = given if isinstance(given, str) else f"{given:.10g}"
                yield Check(label, name, side, text, values[name], limits.get((name, side), 0.0))

    def _parsed(self, text: str, owner: str, users: tuple[str, ...]) -> Tree:
        try:
            expression = Expression(text, self._known, "input or output")
        except InputError as error:
            raise InputError(f"Output {owner!r}: {error}") from None
        self._used |= expression.names
        tree = self._written_out(expression.tree, users)
        for branch in branches(tree):
            if isinstance(branch, Call) and branch.goes_over_rows:
                self._check_has_rows(branch, owner)
        return tree

    def _check_has_rows(self, reduction: Call, owner: str) -> None:
        """The largest of a table's last row would pass for that of the whole table."""
        used = {n: out for n, out in self._outputs.items() if n in names_in(reduction)}
        is_searched = all(out.column or out.regex != ONE_NUMBER for out in used.values())
        has_field = bool(names_in(reduction) & self._fields)
        if used and is_searched and not has_field and {o.match for o in used.values()} == {"last"}:
            raise InputError(
                f"Output {owner!r}: {reduction.operation} goes over rows, but only the last match "
                f'of {min(used)!r} is read. Give that output match = "all".'
            )

    def _written_out(self, tree: Tree, users: tuple[str, ...]) -> Tree:
        """With each formula in place of its name. `users` are those that have led here."""
        if isinstance(tree, Call):
            return tree.with_each(lambda part: self._written_out(part, users))
        output = self._outputs.get(tree) if isinstance(tree, str) else None
        if output is None or output.formula is None:
            return tree
        name = str(tree)
        if name in users:
            cycle = " uses ".join([*users[users.index(name) :], name])
            raise InputError(f"The formulas form a cycle: {cycle}.")
        if name not in self._trees:
            self._trees[name] = self._parsed(output.formula, name, (*users, name))
        return self._trees[name]
