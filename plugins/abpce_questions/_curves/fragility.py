"""The lognormal that comes nearest to a curve, and its form for OpenQuake."""

import math
import re
from xml.etree import ElementTree

import attrs
import numpy as np
from scipy import special

from abpce_core import InputError
from abpce_questions._curves.weights import Band

_SURE = 0.99  # beyond this Pf a curve says little of its own shape
_NRML = "http://openquake.org/xmlns/nrml/0.5"


@attrs.frozen
class LognormalFit:
    """Pf = Phi(ln(level / median) / dispersion).

    Attributes
    ----------
    misfit, misfit_level : float
        Where it departs most from the curve, its Pf over the curve's less 1; and that level.
    """

    median: float
    dispersion: float
    misfit: float
    misfit_level: float

    @property
    def mean(self) -> float:
        """The arithmetic mean of the level at which the structure fails."""
        return self.median * math.exp(self.dispersion**2 / 2)

    @property
    def std(self) -> float:
        """Its standard deviation."""
        return self.mean * math.sqrt(math.expm1(self.dispersion**2))

    def __str__(self) -> str:
        return (
            f"median {self.median:.4g}, dispersion {self.dispersion:.3g}; at worst "
            f"{abs(self.misfit):.0%} too {'high' if self.misfit > 0 else 'low'}, "
            f"at {self.misfit_level:.4g}"
        )


def lognormal_of(band: Band, smallest: float) -> LognormalFit:
    """By least squares of beta on the logarithm of the level, where Pf matters."""
    fine = band.refined()
    levels, pf = fine.levels, fine.pf[0]
    kept = (pf >= smallest) & (pf <= _SURE)
    if kept.sum() < 3 or levels[kept].min() <= 0:
        raise InputError("A lognormal needs a curve that lies between 0 and 1 at positive levels.")
    slope, offset = np.polyfit(np.log(levels[kept]), special.ndtri(pf[kept]), 1)
    if slope < 0.1 or pf[-1] < pf.max() / 2:
        raise InputError("The curve does not rise, or too slowly, so no lognormal fits it.")
    judged = (pf >= smallest) & (levels > 0)
    ratios = special.ndtr(offset + slope * np.log(levels[judged])) / pf[judged]
    worst = np.abs(np.log(ratios + 1e-300)).argmax()
    return LognormalFit(
        math.exp(-offset / slope),
        float(1 / slope),
        float(ratios[worst] - 1),
        float(levels[judged][worst]),
    )


def as_nrml(fit: LognormalFit, span: tuple[float, float], names: dict[str, str]) -> str:
    """NRML 0.5 takes the arithmetic mean and standard deviation, and holds Pf outside the span."""
    for key, text in names.items():
        if not isinstance(text, str) or not re.fullmatch(r"[!-~]+", text):
            raise InputError(f"{key} must be one word of plain letters, not {text!r}.")
    add, root = ElementTree.SubElement, ElementTree.Element("nrml", xmlns=_NRML)
    model = add(
        root, "fragilityModel", id="abpce", assetCategory="buildings", lossCategory="structural"
    )
    add(model, "description").text = f"Lognormal fit: {fit}."
    add(model, "limitStates").text = names["limit_state"]
    function = add(
        model, "fragilityFunction", id=names["taxonomy"], format="continuous", shape="logncdf"
    )
    low, high = max(span[0], 1e-6 * span[1]), span[1]
    add(function, "imls", imt=names["imt"], minIML=f"{low:.8g}", maxIML=f"{high:.8g}")
    add(
        function, "params", ls=names["limit_state"], mean=f"{fit.mean:.8g}", stddev=f"{fit.std:.8g}"
    )
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, "unicode")}\n'
