"""What a study reports."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import attrs

import abpce_core
from abpce_core import as_json
from abpce_methods._noise.record import Noise
from abpce_methods._verdict import Verdict, beta_of

_WHOLE = "structure"
_LEADING = 5  # inputs or modes that fit on a line
_SMALLEST_SHARE = 0.005  # which would print as 0 %


@attrs.frozen
class ComponentResult:
    """One output of a system on its own. `in_own_units` gives it its `name`."""

    pf: float
    beta: float
    interval: tuple[float, float]
    name: str = ""


@attrs.frozen
class Probability:
    """A failure probability with its reliability index, its 95 % interval, and any warning."""

    pf: float
    beta: float
    interval: tuple[float, float]
    message: str = ""

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain data for JSON, with None for NaN and infinity."""
        return dict(as_json(self))

    def __str__(self) -> str:
        return f"{_with_interval(self)} {self.message}".strip()


@attrs.frozen
class Result(abpce_core.Result):
    """Where a study stands. Before the first fit, `pf`, `beta` and `cov` are NaN.

    Attributes
    ----------
    status, message : Status, str
        Only `converged` vouches for the estimate. The message says what to beware of and to do.
    pf, beta : float
        The failure probability, and the generalised reliability index.
    interval : (float, float)
        The 95 % interval for the true Pf, from surrogate and sampling error together.
    bounds : (float, float)
        The smallest and the largest Pf among the replicates, which is the paper's measure.
    cov : float
        The sampling coefficient of variation of `pf`.
    n_evaluations, n_failed : int
        How many runs were told, and how many of them gave no value.
    history : tuple of Iteration
        The estimate after each fit on new runs.
    design_points : tuple of mappings
        The most likely failure point of each failure region in physical units, likeliest first.
    importance : mapping
        Each random input's share in the failure. The shares sum to 1.
    components : tuple of ComponentResult
        For a system, each output column on its own.
    modes : mapping
        For a system, each cut set's share of Pf. The shares sum to 1.
    levels : mapping
        For each of the study's `levels`, the `Result` for P(g <= level).
    level, level_interval : float, (float, float)
        The threshold at which Pf is the study's `target_pf`, with its 95 % interval.
    at_target : Result, optional
        The result for a limit very near that threshold, with its design points.
    sensitivities : mapping
        For each input: d beta by its `mean` and `std`, each with an interval, and `alpha`.
    detection : float
        The chance that the runs would have met an unseen plane mode as likely as the known ones.
    members : mapping
        With a `limit_state` that gives several values: `modes`, by the names of those.
    member_labels : mapping
        For those `members` whose rows have a label in the solver's output, a name with that.
    noise : Noise, optional
        If the told values are rounded or scatter. `pf` is that of the model as told.
    before : Probability, optional
        With observations `given`: the `pf`, `beta` and `interval` without them.
    posterior : mapping
        With observations: each random input's distribution after them.
    answers : mapping
        The answer to each of the study's `questions`, by its name.
    verdict : Verdict, optional
        "passes" if every requirement is met, "fails" if any is not, and else "undecided".
    required_beta : float, optional
        The requirement on this Pf itself.
    limit_states : mapping
        A `Result` for each named limit state. With cases, it is that of the case that governs it.
    cases, case : mapping, str
        A `Result` for each load case, and the name of the one whose numbers these are.
    reference_period : str
        The time for which the distributions, and so Pf and beta, hold.
    described : mapping
        A `Description` of each response in the study's `describe`.
    """

    design_points: tuple[Mapping[str, float], ...] = ()
    importance: Mapping[str, float] = attrs.field(factory=dict)
    components: tuple[ComponentResult, ...] = ()
    modes: Mapping[tuple[int, ...], float] = attrs.field(factory=dict)
    levels: Mapping[Any, "Result"] = attrs.field(factory=dict)
    level: float | None = None
    level_interval: tuple[float, float] | None = None
    sensitivities: Mapping[str, Mapping[str, Any]] = attrs.field(factory=dict, repr=False)
    answers: Mapping[str, Any] = attrs.field(factory=dict)
    detection: float | None = None
    members: Mapping[str, float] = attrs.field(factory=dict)
    noise: Noise | None = None
    at_target: "Result | None" = attrs.field(default=None, repr=False)
    before: Probability | None = None
    posterior: Mapping[str, Any] = attrs.field(factory=dict, repr=False)
    member_labels: Mapping[str, str] = attrs.field(factory=dict, repr=False)
    verdict: Verdict | None = None
    required_beta: float | None = None
    limit_states: Mapping[str, "Result"] = attrs.field(factory=dict, repr=False)
    cases: Mapping[str, "Result"] = attrs.field(factory=dict, repr=False)
    case: str | None = None
    reference_period: str = ""
    described: Mapping[str, Any] = attrs.field(factory=dict, repr=False)

    @property
    def beta_interval(self) -> tuple[float, float]:
        """The 95 % interval for beta."""
        return beta_of(self.interval[1]), beta_of(self.interval[0])

    @property
    def labelled_members(self) -> dict[str, float]:
        """The `members` of the check that governs, by the solver's labels where it has any."""
        members = self.governing()[1].members or self.members
        return {self.member_labels.get(name, name): part for name, part in members.items()}

    def checks(self) -> list[tuple[str, "Result"]]:
        """Each limit state under each case. The whole is among them if it has a requirement."""
        found = []
        for result in self.cases.values() or [self]:
            parts = result.limit_states
            has_own_row = not parts or (result.required_beta is not None and len(parts) > 1)
            found += [*[(_WHOLE, result)] * has_own_row, *parts.items()]
        order = list(dict(found))
        return sorted(found, key=lambda check: order.index(check[0]))

    @property
    def severity(self) -> tuple[int, float]:
        """It is least for what governs: the worst verdict, and then the least beta to spare."""
        checked = [part for part in (self, *self.limit_states.values()) if part.required_beta]
        margins = [part.beta - (part.required_beta or 0) for part in checked or [self]]
        margin = min(-math.inf if math.isnan(each) else each for each in margins)
        return self.verdict.rank if self.verdict else 0, margin

    def governing(self) -> tuple[str, "Result"]:
        """The name and the result of the check that is furthest from passing."""
        checks = [check for check in self.checks() if check[1].required_beta]
        return min(checks, key=lambda check: check[1].severity, default=(_WHOLE, self))

    @property
    def governing_words(self) -> str:
        name, part = self.governing()
        name = "the structure" if name == _WHOLE else name
        return f'{name} in the case "{part.case}"' if part.case else name

    @property
    def _in_period(self) -> str:
        return f" in {self.reference_period}" if self.reference_period else ""

    def table(self) -> list[list[str]]:
        """The headings, and a line for each of the `checks`. A column that is empty is left out."""
        period = self._in_period
        lines = [["limit state", "case", f"beta{period}", "95 % interval", "required", "verdict"]]
        for name, part in self.checks():
            governs = len(self.cases) > 1 and part.case == self.limit_states.get(name, self).case
            case = (part.case or "") + " (governs)" * governs
            required = "" if part.required_beta is None else f"{part.required_beta:g}"
            lines.append([name, case, *_betas(part), required, part.verdict or ""])
        columns = [column for column in zip(*lines, strict=True) if any(column[1:])]
        return [list(line) for line in zip(*columns, strict=True)]

    def opening(self) -> list[list[str]]:
        return self.table() if self.verdict or len(self.checks()) > 1 else []

    def rows(self) -> list[tuple[str, str]]:
        *rows, model_runs = super().rows()
        period = self._in_period
        rows = [(label, value + period * (label == "beta")) for label, value in rows]
        if len(self.limit_states) > 1:
            rows.insert(1, ("for the whole", "all limit states together"))
        if self.case:
            rows.insert(1, ("case", self.case))
        if self.verdict:
            rows.insert(0, ("verdict", self.verdict))
        if self.before:
            rows.append(("Pf before", str(self.before)))
        if self.noise and not math.isnan(self.noise.pf_without):
            rows.append(("Pf without noise", f"{self.noise.pf_without:.3e}"))
        if self.detection is not None:
            rows.append(("detection", f"{math.floor(100 * self.detection)} %"))
        rows += [model_runs, *self._rows_of_a_system()]
        for level, part in self.levels.items():
            rows.append((f"Pf at {level}", f"{_with_interval(part)}, {part.status}"))
        if self.level_interval:
            low, high = self.level_interval
            rows.append(("at target_pf", f"{self.level:.5g} ({low:.5g} to {high:.5g})"))
        rows += [(str(name), _briefly(answer)) for name, answer in self.answers.items()]
        if importance := self.governing()[1].importance:
            whose = f", for {self.governing_words}" * bool(self.verdict and self.checks()[1:])
            rows.append(("importance", _leading(importance) + whose))
        for name, each in self.described.items():
            shares = {names: indices.total.value for names, indices in each.groups.items()}
            rows += [(f"mean of {name}", str(each.mean)), (f"std of {name}", str(each.std))]
            rows.append(("  total indices", _leading(shares)))
        return rows

    def _rows_of_a_system(self) -> Iterator[tuple[str, str]]:
        names = {column: part.name for column, part in enumerate(self.components) if part.name}
        for column, part in enumerate(self.components):
            yield f"Pf of {names.get(column, f'output {column + 1}')}", _with_interval(part)
        if self.members:
            members = self.labelled_members
            shown = {name: part for name, part in members.items() if part >= _SMALLEST_SHARE}
            yield "governing", _leading(shown or members)
        elif self.modes:
            shares = {
                "+".join(names.get(column, str(column + 1)) for column in mode) + ":": share
                for mode, share in self.modes.items()
            }
            yield "share of outputs", _leading(shares)


def _betas(part: Result) -> tuple[str, str]:
    """The estimate and its interval. They are rounded outwards, so as to bear out the verdict."""
    if math.isnan(part.pf):
        return "not known", "not known"
    low, high = (100 * min(max(end, -40), 40) for end in part.beta_interval)
    lowest, highest = f"{math.floor(low) / 100:.2f}", f"{math.ceil(high) / 100:.2f}"
    estimate = f"{part.beta:.2f}" if part.pf else "no failure"
    if part.interval[1] == 1:
        return estimate, f"below {highest}" if part.interval[0] else "not known"
    return estimate, f"{lowest} to {highest}" if part.interval[0] else f"above {lowest}"


def _with_interval(part: Probability | ComponentResult | Result) -> str:
    low, high = part.interval
    return f"{part.pf:.3e} ({low:.3e} to {high:.3e})"


def _leading(shares: Mapping[Any, float]) -> str:
    ranked = sorted(shares.items(), key=lambda item: -item[1])[:_LEADING]
    return ", ".join(f"{name} {100 * share:.0f} %" for name, share in ranked)


def _briefly(answer: Any) -> str:
    """A question's answer on one line."""
    if isinstance(answer, Mapping):
        return ", ".join(f"{key} {_briefly(each)}" for key, each in answer.items())
    if isinstance(answer, tuple | list):
        return f"({', '.join(map(_briefly, answer))})"
    if isinstance(answer, Result):
        return f"Pf {answer.pf:.3e}, {answer.status}"
    return f"{answer:.4g}" if isinstance(answer, float) else str(answer)
