"""Runs are facts about the model, so they are read under the inputs that a study has now."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from abpce_core._inputs import Inputs
from abpce_core._support import Array, Mask

Event = dict[str, Any]

_FURTHEST = 8.0  # in scores: a run further out says nothing about these inputs, and bends a fit
_ROUNDING, _SAME = 1e-5, 1e-3  # of a value, and of the range of its input


def landmarks_of(inputs: Inputs) -> Array:
    """Inputs are compared by what they do to a few points, not by how they were written."""
    wave = np.arange(1, inputs.dimension + 1) * np.arange(1, 9)[:, None]
    return inputs.to_physical(np.vstack([0 * wave[0], 3 * np.sin(wave)]))


def placed(inputs: Inputs, x: Array, seen: Sequence[int] | None) -> tuple[Array, Array, Mask]:
    """The u and x of these points, and whether these inputs can give each to the model.

    A value that the model never saw gives way to the nearest one that can occur.
    """
    u = inputs.to_standard(x, nearest=True)
    nearest = inputs.to_physical(u)
    allowed = _ROUNDING * np.abs(x) + _SAME * np.ptp(landmarks_of(inputs), axis=0)
    is_same = np.abs(nearest - x) <= allowed
    return u, np.where(is_same, x, nearest), is_same[:, seen or slice(None)].all(axis=1)


class Space:
    """A study's inputs, and the columns that the model has `seen`; by default all."""

    def __init__(self, inputs: Inputs, seen: Sequence[int] | None) -> None:
        self.inputs, self._seen = inputs, seen or range(len(inputs.names))
        landmarks = landmarks_of(inputs)
        self._medians = dict(zip(inputs.names, landmarks[0], strict=True))
        self.description: Event = {"names": list(inputs.names), "landmarks": landmarks.T.tolist()}
        # Landmarks can all miss a rare value, so atoms are summed up too.
        atoms = {name: m.atoms for name, m in inputs.marginals.items() if m.atoms is not None}
        sums = {name: [np.tanh(a.scores / 4).sum(), a.values.sum()] for name, a in atoms.items()}
        further = {"atoms": sums, "seen": [inputs.names[column] for column in seen or ()]}
        self.description |= {key: value for key, value in further.items() if value}

    def has_names_of(self, then: Event) -> bool:
        """Only inputs that the model never saw may come and go."""
        now = self.description
        seen_then, seen_now = (each.get("seen") or each["names"] for each in (then, now))
        in_order = [name for name in then["names"] if name in seen_now]
        return in_order == seen_now and set(seen_then) <= set(now["names"])

    def difference(self, then: Event) -> str:
        """From the inputs of this description, as far as the model sees them; empty if none."""
        now = self.description
        if then["names"] != now["names"]:
            return f"it had {', '.join(then['names'])}"
        for column in self._seen:
            name = now["names"][column]
            old, new = then["landmarks"][column], now["landmarks"][column]
            sums = [each.get("atoms", {}).get(name) for each in (then, now)]
            same_atoms = None in sums or np.allclose(sums[0], sums[1], rtol=1e-9, atol=1e-9)
            if not (same_atoms and np.allclose(old, new, rtol=1e-12, atol=1e-7 * np.ptp(old))):
                return f"the distribution or dependence of {name!r} differs"
        return ""

    def moved(self, event: Event, then: Event) -> Event | None:
        """An ask or a tell of other inputs, as it reads under these; None if it cannot occur.

        An input that was added since gets its median.
        """
        inputs = self.inputs
        told = self._medians | dict(zip(then["names"], event["x"], strict=True))
        x = np.array([[told[name] for name in inputs.names]])
        u, own, is_possible = placed(inputs, x, self._seen)
        seen = [inputs.names.index(name) in self._seen for name in inputs.marginals]
        if not is_possible[0] or np.abs(inputs.scores(u)[0, seen]).max() > _FURTHEST:
            return None
        # A run that was aimed at where other inputs fail is no test of the fit here.
        is_aimed = event["kind"] == "ask" and not event.get("probe")
        forecast: Event = {"predicted": [], "spread": []} if is_aimed else {}
        return event | {"x": own[0].tolist(), "u": u[0].tolist()} | forecast
