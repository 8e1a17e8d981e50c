"""The results of several events as one."""

import collections
import operator
from collections.abc import Iterable, Mapping
from typing import Any

import attrs

from abpce_core import Status
from abpce_methods.api import Result, worst_verdict

_SEVERITY = operator.attrgetter("severity")
# A study reports the first of these that any of its events has.
_WORST_FIRST = (
    Status.RUNNING,
    Status.SOLVER_FAILING,
    Status.BUDGET_EXHAUSTED,
    Status.NO_FAILURE_FOUND,
    Status.CONVERGED,
)


def worst(parts: Iterable[Any]) -> Status:
    """The worst status of these searches or results."""
    return min((part.status for part in parts), key=_WORST_FIRST.index)


def saying(result: Result, *messages: str) -> Result:
    """With these as its message. A line that several of them have is given once."""
    lines = "\n".join(messages).split("\n")
    return attrs.evolve(result, message="\n".join(dict.fromkeys(lines)))


def with_worst_status(main: Result, others: Mapping[str, Result]) -> Result:
    """If that is the status of others, the message names them and tells why."""
    status = worst([main, *others.values()])
    if status is main.status:
        return main
    behind = [name for name, each in others.items() if each.status is status]
    return saying(
        attrs.evolve(main, status=status),
        f"The status is that of {', '.join(behind)}.\nPf itself is {main.status}.",
        main.message,
        others[behind[0]].message,
    )


def with_limit_states(whole: Result, named: Mapping[str, Result]) -> Result:
    """With the verdict of all. A line that not all of their messages have says whose it is."""
    checked = {name: part for name, part in named.items() if part.verdict and part is not whole}
    if not checked:
        return attrs.evolve(whole, limit_states=named)
    parts, owners = checked.values(), collections.defaultdict(list)
    for name, part in checked.items():
        for line in part.message.split("\n"):
            owners[line].append(name)
    return attrs.evolve(
        whole,
        status=worst(parts),
        message="\n".join(
            line if len(names) == len(checked) else f"{', '.join(names)}: {line}"
            for line, names in owners.items()
        ),
        limit_states=named,
        verdict=worst_verdict(part.verdict for part in parts),
        detection=min((part.detection for part in parts if part.detection), default=None),
    )


def of_cases(results: Mapping[str, Result]) -> Result:
    """That of the case that governs, with each limit state under the case that governs it."""
    cases = {case: labelled(result, case=case) for case, result in results.items()}
    main = min(cases.values(), key=_SEVERITY)
    limit_states = {
        name: min((r.limit_states.get(name, part) for r in cases.values()), key=_SEVERITY)
        for name, part in main.limit_states.items()
    }
    return attrs.evolve(
        with_worst_status(main, {f"the case {case}": each for case, each in cases.items()}),
        verdict=worst_verdict(result.verdict for result in cases.values()),
        cases=cases,
        limit_states=limit_states,
    )


def labelled(result: Result, **labels: Any) -> Result:
    """With these fields set in it, and in all its parts."""
    parts: dict[str, Any] = {
        field: {key: labelled(part, **labels) for key, part in getattr(result, field).items()}
        for field in ("limit_states", "cases", "levels")
    }
    return attrs.evolve(result, **labels, **parts)
