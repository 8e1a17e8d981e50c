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
# OpenQuake holds Pf constant below minIML and above maxIML, so they lie where the lognormal has
# these values. A higher maxIML would only coarsen the even levels that it may lay between them.
_WRITTEN_PF = (1e-15, 0.999)
# The intensity measures that OpenQuake 3.26 was seen to read, with {} for a period or the like.
_MEASURES = (  # noqa: SIM905
    "PGA PGV PGD SA({}) AvgSA AvgSA({}) Sa_avg2({}) Sa_avg3({}) SDi({},{}) FIV3({}) EAS({}) "
    "FAS({}) DRVT({}) IA CAV MMI JMA RSD RSD575 RSD595 RSD2080 ASH LAVA LAHAR PYRO Disp DispProb "
    "LiqProb LiqOccur LsProb LSD LSE PGDMax PGDGeomMean"
).split()
_ARGUMENT = re.compile(r"(?<=[(,])(\d+\.?\d*|\.\d+)")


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
        raise InputError(
            "A lognormal needs a curve that lies between 0 and 1 at positive intensities."
        )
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


def _intensity_measure(imt: object) -> str:
    """In OpenQuake's spelling, whatever the letter case."""
    typed = str(imt).replace(" ", "")
    form, numbers = _ARGUMENT.sub("{}", typed), _ARGUMENT.findall(typed)
    for known in _MEASURES:
        if known.lower() == form.lower() and known.count("{}") == len(numbers):
            return known.format(*map(float, numbers))
    valid = ", ".join(_MEASURES).replace("{}", "0.3")
    raise InputError(f"OpenQuake has no imt {imt!r}. It takes such as {valid}.")


def as_nrml(fit: LognormalFit, imt: str, taxonomy: str, limit_state: str) -> str:
    """NRML 0.5 takes the arithmetic mean and standard deviation."""
    if not isinstance(taxonomy, str) or not re.fullmatch(r"""((?![#'"])[!-~])+""", taxonomy):
        raise InputError(f"taxonomy must be one word, without # or quotes, not {taxonomy!r}.")
    if not isinstance(limit_state, str) or not re.fullmatch(r"[\w:-]{1,75}", limit_state, re.ASCII):
        raise InputError(
            f"limit_state must be up to 75 plain letters, digits, _, - or :, not {limit_state!r}."
        )
    add, root = ElementTree.SubElement, ElementTree.Element("nrml", xmlns=_NRML)
    model = add(
        root, "fragilityModel", id="abpce", assetCategory="buildings", lossCategory="structural"
    )
    add(model, "description").text = f"Lognormal fit: {fit}."
    add(model, "limitStates").text = limit_state
    function = add(model, "fragilityFunction", id=taxonomy, format="continuous", shape="logncdf")
    low, high = fit.median * np.exp(fit.dispersion * special.ndtri(_WRITTEN_PF))
    add(function, "imls", imt=_intensity_measure(imt), minIML=f"{low:.8g}", maxIML=f"{high:.8g}")
    add(function, "params", ls=limit_state, mean=f"{fit.mean:.8g}", stddev=f"{fit.std:.8g}")
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, "unicode")}\n'
