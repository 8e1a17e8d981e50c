"""The runs near a design, and a space that fits them.

An input's scatter can be a ten-thousandth of its range, and g can be singular at the bounds. No one
surrogate is then both right everywhere and precise at the optimum.
"""

from collections.abc import Sequence

import attrs
import numpy as np

from abpce_core import Array, Inputs, Lognormal, Normal, Run
from abpce_rbdo._space import Space

_SCATTERS = 8.0  # runs within so many standard deviations of the design are always kept ...
_LEAST_RADIUS = 0.15  # ... and those within this, in standard deviations of the span
_TRUST = 3.0  # how far a design may move the inputs, in standard deviations of the kept runs


@attrs.frozen(eq=False)
class TrustRegion:
    runs: Sequence[Run]  # with their points in the space of `inputs`
    inputs: Inputs
    box: Array  # (2, design variables) where a fit to these runs is believed
    is_everything: bool = False

    @classmethod
    def of(cls, space: Space, runs: Sequence[Run], centre: Array | None) -> "TrustRegion":
        whole_box = np.array([[0.0], [1.0]]).repeat(len(space.names), axis=1)
        everything, fewest = cls(runs, space.span, whole_box, True), 3 * space.span.dimension + 20
        # The next value of a list is never near, and must be judged by the same fit.
        if centre is None or len(runs) <= fewest or space.choices or not space.moving.any():
            return everything
        names = [name for name, moves in zip(space.span.names, space.moving, strict=True) if moves]
        widths = np.array([space.span.stated[name].std for name in names])
        x, middle = np.array([run.x for run in runs]), space.median_at(centre)[space.moving]
        distances = np.sqrt((((x[:, space.moving] - middle) / widths) ** 2).mean(axis=1))
        scatter = np.sqrt(((space.scatter[space.moving] / widths) ** 2).mean())
        radius = max(np.sort(distances)[fewest - 1], _SCATTERS * scatter, _LEAST_RADIUS)
        near = distances <= radius
        if near.all():
            return everything
        spreads = np.sqrt(((x[near][:, space.moving] - middle) ** 2).mean(axis=0))
        spreads = np.maximum(spreads, np.maximum(widths * radius / 8, space.scatter[space.moving]))
        stated = dict(space.span.stated)
        for name, mean, std in zip(names, middle, spreads, strict=True):
            is_lognormal = isinstance(stated[name], Lognormal) and mean > 0
            stated[name] = (Lognormal if is_lognormal else Normal)(float(mean), float(std))
        inputs = Inputs(stated)
        kept = (run for run, is_near in zip(runs, near, strict=True) if is_near)
        points = inputs.to_standard(x[near], nearest=True).tolist()
        moved = [attrs.evolve(run, u=tuple(u)) for run, u in zip(kept, points, strict=True)]
        return cls(moved, inputs, _box(space, centre, spreads))


def _box(space: Space, centre: Array, spreads: Array) -> Array:
    steps = np.where(centre > 0.5, -1e-3, 1e-3)
    moves = np.array([space.median_at(design) for design in centre + np.diag(steps)])
    rates = np.abs((moves - space.median_at(centre))[:, space.moving] / spreads).max(axis=1) / 1e-3
    reach = _TRUST / (rates + 1e-9)
    return np.clip([centre - reach, centre + reach], 0, 1)
