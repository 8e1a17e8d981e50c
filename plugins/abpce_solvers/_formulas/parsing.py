"""From outputs to checks: each limit, with its formulas written out."""

import warnings
from collections.abc import Collection

import attrs

from abpce_core import InputError, Inputs
from abpce_inputs import RandomField
from abpce_solvers._formulas.expression import Expression
from abpce_solvers._formulas.trees import Call, Tree, names_in, reductions_in
from abpce_solvers._output import ONE_NUMBER, Outputs, criteria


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
    def __init__(self, outputs: Outputs, inputs: Inputs) -> None:
        self._outputs, self._known = outputs, [*inputs.stated, *outputs]
        self._formulas = {n: o.formula for n, o in outputs.items() if o.formula is not None}
        self.fields = {n: e for n, e in inputs.stated.items() if isinstance(e, RandomField)}
        self._trees: dict[str, Tree] = {}
        self._used: set[str] = set()

    def checks(self) -> list[Check]:
        values = {name: self._written_out(name, ()) for name in self._outputs}
        checks = []
        for name, side, limit in criteria(self._outputs, self._used):
            has_two = len(self._outputs[name].thresholds) > 1
            text = limit if isinstance(limit, str) else f"{limit:.10g}"
            tree = self._parsed(limit, name, ()) if isinstance(limit, str) else float(limit)
            label = f"{name} {side}" if has_two else name
            checks.append(Check(label, name, side, text, values[name], tree))
        for name in sorted(self._trees.keys() - self._used - {check.output for check in checks}):
            warnings.warn(
                f"The formula {name!r} has no limit and nothing uses it. If it fails at or below "
                f"0, say so with fails_below = 0.",
                stacklevel=2,
            )
        return checks

    def _parsed(self, text: str, owner: str, users: tuple[str, ...]) -> Tree:
        try:
            expression = Expression(text, self._known, "input or output")
        except InputError as error:
            raise InputError(f"Output {owner!r}: {error}") from None
        self._used |= expression.names
        tree = self._written_out(expression.tree, users)
        for reduction in reductions_in(tree):
            self._check_has_rows(reduction, owner)
        return tree

    def _check_has_rows(self, reduction: Call, owner: str) -> None:
        """The largest of a table's last row would pass for that of the whole table."""
        names = names_in(reduction)
        used = {name: output for name, output in self._outputs.items() if name in names}
        is_lone = (o.match == "last" and (o.column or o.regex != ONE_NUMBER) for o in used.values())
        if used and all(is_lone) and not names & self.fields.keys():
            raise InputError(
                f"Output {owner!r}: {reduction.operation} goes over rows, but only the last match "
                f'of {min(used)!r} is read. Give that output match = "all".'
            )

    def _written_out(self, tree: Tree, users: tuple[str, ...]) -> Tree:
        """With each formula in place of its name. `users` are those that have led here."""
        if isinstance(tree, Call):
            return tree.with_each(lambda part: self._written_out(part, users))
        if not (isinstance(tree, str) and tree in self._formulas):
            return tree
        if tree in users:
            cycle = " uses ".join([*users[users.index(tree) :], tree])
            raise InputError(f"The formulas form a cycle: {cycle}.")
        if tree not in self._trees:
            self._trees[tree] = self._parsed(self._formulas[tree], tree, (*users, tree))
        return self._trees[tree]
