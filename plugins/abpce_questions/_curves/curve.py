"""What a curve's study reports."""

import contextlib
import html
import math
import textwrap
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from abpce_core import InputError, Status, as_json
from abpce_core.checking import real
from abpce_methods.api import Noise, Probability
from abpce_questions._curves import fragility, weights
from abpce_questions._curves.answers import KINDS, UNKNOWN, Answers

_HEADINGS = {"at": "Pf", "cumulative": "cumulative Pf", "annual": "Pf given survival"}


class Level(float):
    """A level, with the `interval` in which the curve's band crosses the same Pf."""

    interval: tuple[float, float]

    def to_dict(self) -> dict[str, Any]:
        """As plain data for JSON, with None where there is no finite level."""
        return as_json({"level": float(self), "interval": [*self.interval]})

    def __str__(self) -> str:
        words = (f"{x:.5g}".replace("inf", "beyond the curve") for x in (self, *self.interval))
        return "{} ({} to {})".format(*words) if self.interval[0] < math.inf else "not reached"


@attrs.frozen(eq=False)
class Curve:
    """Pf over a range or over steps. Each probability is sampled when it is first asked for.

    Attributes
    ----------
    status, message, n_evaluations, n_failed, detection, noise
        As in a `Result`. `converged` vouches wherever Pf is at least `smallest_pf`.
    levels : mapping
        For each of the study's `levels`, the `Curve` of P(g <= level), as for a damage state.
    """

    status: Status
    message: str
    n_evaluations: int
    n_failed: int
    detection: float | None
    noise: Noise | None
    _answers: Answers = attrs.field(repr=False)
    levels: Mapping[Any, "Curve"] = attrs.field(factory=dict, repr=False)

    @property
    def over(self) -> str:
        """The name of the quantity."""
        return self._answers.axis.name

    @property
    def kinds(self) -> tuple[str, ...]:
        """The probabilities in its table: "at", and for steps "cumulative" and "annual" too."""
        return KINDS[: 1 if self._answers.axis.steps is None else None]

    def at(self, level: float) -> Probability:
        """The probability of failure at one intensity, or in one step whatever happened before.

        Parameters
        ----------
        level : float
            The intensity or the step, in the units of the curve's quantity.

        Returns
        -------
        Probability
            With `pf`, `beta` and the 95 % `interval`.
        """
        return self._answers.of("at", self._answers.axis.checked(level))

    def cumulative(self, level: float) -> Probability:
        """The probability of failure at any intensity or step so far, for a model without memory.

        Parameters
        ----------
        level : float
            The last intensity or step.

        Returns
        -------
        Probability
            With `pf`, `beta` and the 95 % `interval`.
        """
        return self._answers.of("cumulative", self._answers.axis.checked(level))

    def annual(self, step: float) -> Probability:
        """The probability of failure in one step, given survival of all earlier ones.

        Parameters
        ----------
        step : float
            One of the curve's steps.

        Returns
        -------
        Probability
            With `pf`, `beta` and the 95 % `interval`.
        """
        return self._answers.of(self._kind("annual"), self._answers.axis.checked(step))

    def _kind(self, kind: str) -> str:
        if kind not in KINDS:
            raise InputError.unknown("kind of probability", kind, KINDS)
        if kind == "annual" and kind not in self.kinds:
            raise InputError(f'annual needs steps, as in over={{"{self.over}": range(1, 51)}}.')
        return kind

    def total(self, weight: Any, rates: Any = None) -> Probability:
        """Pf over all intensities. Its `message` says if the range leaves out too much.

        Parameters
        ----------
        weight : distribution, or list of intensities
            The distribution of the intensity, or the intensities of a hazard curve.
        rates : list, optional
            How often in a year those are exceeded. `pf` is then a yearly rate of failure.
        """
        band = self._answers.band("at")
        # A faulty weight is refused even before there is a curve.
        known = attrs.evolve(band, pf=np.nan_to_num(band.pf))
        found = weights.total(known, weight if rates is None else (weight, rates))
        return UNKNOWN if np.isnan(band.pf).any() else found

    def reaches(self, pf: float, kind: str | None = None) -> Level:
        """The first intensity or step at which the curve reaches a probability.

        Parameters
        ----------
        pf : float
            The probability. For a range that starts above it, the answer is where the curve
            falls to it.
        kind : {"at", "cumulative", "annual"}, optional
            By default "at" for a range, and for steps "cumulative", which gives the service
            life.

        Returns
        -------
        float
            In the quantity's units, with a 95 % `interval`. It is infinite if `pf` is never
            reached.
        """
        real(pf, "pf", 0, 1)
        if (steps := self._answers.axis.steps) is None:
            band = self._answers.band(self._kind(kind or "at"))
        else:
            band = self._answers.band_about(self._kind(kind or "cumulative"), pf)
            steps = steps[(band.levels[0] <= steps) & (steps <= band.levels[-1])]
        crossings = [math.nan, -math.inf, math.inf]
        if not np.isnan(band.pf).any():
            fine = band.refined(steps)
            falls = steps is None and fine.pf[0, 0] > pf > fine.pf[0].min()
            beyond = (fine.pf >= pf) != falls
            crossings = np.where(
                beyond.any(axis=1), fine.levels[beyond.argmax(axis=1)], np.inf
            ).tolist()
        level = Level(crossings[0])
        level.interval = min(crossings[1:]), max(crossings[1:])
        return level

    def table(self) -> list[dict[str, float]]:
        """A row for each of up to 33 intensities: `level`, `pf`, `low` and `high`.

        Steps also have `cumulative` and `annual`, each with its `_low` and `_high`.
        """
        columns = {"level": self._answers.levels}
        for kind in self.kinds:
            names = ("pf", "low", "high") if kind == "at" else (kind, f"{kind}_low", f"{kind}_high")
            columns |= zip(names, self._answers.band(kind).pf.tolist(), strict=True)
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    def lognormal(self) -> fragility.LognormalFit:
        """The nearest lognormal curve, with its `median`, `dispersion` and worst `misfit`."""
        band = self._answers.band("at")
        if np.isnan(band.pf).any():
            raise InputError("There is no curve to fit yet.")
        return fragility.lognormal_of(band, self._answers.smallest)

    def to_nrml(
        self, imt: str = "PGA", taxonomy: str = "structure", limit_state: str = "failure"
    ) -> str:
        """That lognormal as an OpenQuake fragility model, in NRML 0.5.

        Parameters
        ----------
        imt : str
            The intensity measure of the curve, in OpenQuake's units for it.
        taxonomy, limit_state : str
            The names that the exposure model and the results use.
        """
        return fragility.as_nrml(self.lognormal(), imt, taxonomy, limit_state)

    def _lognormal_if_any(self) -> fragility.LognormalFit | None:
        with contextlib.suppress(InputError):
            return self.lognormal() if self._answers.axis.steps is None else None
        return None

    def to_dict(self) -> dict[str, Any]:
        """The fields, the table and any lognormal as plain data for JSON, with None for NaN."""
        more = {"over": self.over, "table": self.table(), "lognormal": self._lognormal_if_any()}
        levels = {str(level): each.to_dict() for level, each in self.levels.items()}
        return as_json(self) | as_json(more) | {"levels": levels}

    def __str__(self) -> str:
        lines = [f"status            {self.status}"]
        lines.append(f"model runs        {self.n_evaluations} ({self.n_failed} failed)")
        if fit := self._lognormal_if_any():
            lines.append(f"best lognormal    {fit}")
        bands = [self._answers.band(kind) for kind in self.kinds]
        if not np.isnan(bands[0].pf[0]).all():
            headings = (f"{_HEADINGS[kind]} (95 %)".ljust(31) for kind in self.kinds)
            lines.append(f"{self.over:>10}  {''.join(headings)}".rstrip())
            for row, level in enumerate(self._answers.levels):
                cells = ("{:.2e} ({:.2e}, {:.2e})".format(*band.pf[:, row]) for band in bands)
                lines.append(f"{level:>10.5g}  {'  '.join(cells)}")
        lines += [textwrap.fill(line, 79) for line in self.message.split("\n")]
        lines += [f"\nFor g <= {level}:\n{each}" for level, each in self.levels.items()]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(str(self))}</pre>"
