"""The runs near a design, and a space that fits them.

An input's scatter can be a ten-thousandth of its range, and g can be singular at the bounds. No one
surrogate is then both right everywhere and precise at the optimum.
"""

import itertools
from collections.abc import Sequence

import attrs
import numpy as np

from abpce_core import Array, Inputs, Lognormal, Normal, Run
from abpce_rbdo._space import Space, slopes_of

_SCATTERS = 8.0  # runs within so many standard deviations of the design are always kept ...
_LEAST_RADIUS = 0.15  # ... and those within this, in standard deviations of the span
_TRUST = 3.0  # how far a design may move the inputs, in standard deviations of the kept runs


@attrs.frozen(eq=False)
class TrustRegion:
    runs: Sequence[Run]  # with their points in the space of `inputs`
    inputs: Inputs
    box: Array  # (2, design variables) where a fit to these runs is believed
    is_everything: bool = False

    def is_on_its_edge(self, design: Array) -> bool:
        """Whether the box holds this design back, where the bounds do not."""
        is_near = np.abs(design - self.box) < 1e-3 * np.ptp(self.box, axis=0)
        return bool((is_near & (self.box > 0) & (self.box < 1)).any())


def trust_region(space: Space, runs: Sequence[Run], centre: Array | None) -> TrustRegion:
    everything = TrustRegion(runs, space.span, np.outer([0, 1], np.ones(len(space.names))), True)
    fewest, moving = 3 * space.span.dimension + 20, space.moving
    # The next value of a list is never near, and must be judged by the same fit.
    if centre is None or len(runs) <= fewest or space.choices or not moving.any():
        return everything
    x, middle = np.array([run.x for run in runs]), space.medians(centre[None])[0]
    widths = space.deviations
    offsets, scatter = (x - middle)[:, moving], space.scatter[moving]
    distances = _rms(offsets / widths, axis=1)
    radius = max(np.sort(distances)[fewest - 1], _SCATTERS * _rms(scatter / widths), _LEAST_RADIUS)
    near = distances <= radius
    if near.all():
        return everything
    spreads = np.max([_rms(offsets[near]), widths * radius / 8, scatter], axis=0)
    stated, names = dict(space.span.stated), itertools.compress(space.span.names, moving)
    for name, mean, std in zip(names, middle[moving], spreads, strict=True):
        is_lognormal = isinstance(stated[name], Lognormal) and mean > 0
        stated[name] = (Lognormal if is_lognormal else Normal)(mean, std)
    inputs = Inputs(stated)
    points = inputs.to_standard(x[near], nearest=True).tolist()
    kept = zip(itertools.compress(runs, near), points, strict=True)
    rates = np.abs(slopes_of(space.medians, centre, 1e-3)[moving].T / spreads).max(axis=1)
    reach = _TRUST / (rates + 1e-9)
    box = np.clip([centre - reach, centre + reach], 0, 1)
    return TrustRegion([attrs.evolve(run, u=tuple(u)) for run, u in kept], inputs, box)


def _rms(values: Array, axis: int = 0) -> Array:
    return np.sqrt((values**2).mean(axis))
