"""From outputs to checks: each limit, with its formulas written out."""

import warnings
from collections.abc import Collection

import attrs

from abpce_core import InputError, Inputs
from abpce_inputs import RandomField
from abpce_solvers._formulas.expression import Expression
from abpce_solvers._formulas.trees import Call, Tree, branches, names_in, reductions_in
from abpce_solvers._output import ONE_NUMBER, Outputs, criteria

_LONGEST = 5000  # branches of a tree; a formula may use others, and so double with each
_TOO_LONG = "The formula is too long, with those that it uses written out."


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
        if names_in(self.limit).intersection(with_rows):
            return Call("min", (self.margin,))
        peak = Call("max" if self.side == "above" else "min", (self.value,))
        return attrs.evolve(self, value=peak).margin


def fields_of(inputs: Inputs) -> dict[str, RandomField]:
    return {name: each for name, each in inputs.stated.items() if isinstance(each, RandomField)}


def checks_of(outputs: Outputs, inputs: Inputs) -> list[Check]:
    formulas = {name: each.formula for name, each in outputs.items() if each.formula is not None}
    used = set[str]()

    def parsed(text: str, owner: str, users: list[str]) -> Tree:
        try:
            expression = Expression(text, [*inputs.stated, *outputs], "input or output")
        except InputError as error:
            raise InputError(f"Output {owner!r}: {error}") from None
        used.update(expression.names)
        tree = written_out(expression.tree, users)
        if len([*branches(tree)]) > _LONGEST:
            raise InputError(_TOO_LONG)
        for reduction in reductions_in(tree):
            _check_has_rows(reduction, owner, outputs, fields_of(inputs))
        return tree

    def written_out(tree: Tree, users: list[str]) -> Tree:
        """With each formula in place of its name. `users` are those that have led here."""
        if isinstance(tree, Call):
            return tree.with_each(lambda part: written_out(part, users))
        if isinstance(tree, float) or tree not in formulas:
            return tree
        if tree in users:
            raise InputError(f"The formulas form a cycle: {' uses '.join([*users, tree])}.")
        return parsed(formulas[tree], tree, [*users, tree])

    checks = []
    try:
        values = {name: written_out(name, []) for name in outputs}
        for name, side, limit in criteria(outputs, used):
            label = f"{name} {side}" if len(outputs[name].thresholds) > 1 else name
            text = limit if isinstance(limit, str) else f"{limit:.10g}"
            tree = parsed(limit, name, []) if isinstance(limit, str) else float(limit)
            checks.append(Check(label, name, side, text, values[name], tree))
    except RecursionError:
        raise InputError(_TOO_LONG) from None
    for name in sorted(formulas.keys() - used - {check.output for check in checks}):
        warnings.warn(
            f"The formula {name!r} has no limit and nothing uses it. If it fails at or below 0, "
            f"say so with fails_below = 0.",
            stacklevel=2,
        )
    return checks


def _check_has_rows(reduction: Call, owner: str, outputs: Outputs, fields: Collection[str]) -> None:
    """The largest of a table's last row would pass for that of the whole table."""
    names = names_in(reduction)
    used = {name: outputs[name] for name in names if name in outputs}
    is_lone = (o.match == "last" and (o.column or o.regex != ONE_NUMBER) for o in used.values())
    if used and all(is_lone) and names.isdisjoint(fields):
        raise InputError(
            f"Output {owner!r}: {reduction.operation} goes over rows, but only the last match of "
            f'{min(used)!r} is read. Give that output match = "all".'
        )
