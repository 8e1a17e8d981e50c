"""Pf over a load, and Pf after a proof load, each beside its closed form."""

from scipy import integrate, stats

from abpce import CurveStudy, Inputs, Normal, Study, Survived

inputs = Inputs({"R": Normal(8, 0.6), "S": Normal(5, 0.8)})

curve = CurveStudy(inputs, over={"extra": (0, 2)}, seed=0).run(lambda R, S, extra: R - S - extra)
assert curve.status == "converged", curve
assert abs(curve.at(1.0).beta - 2) < 0.03, curve
assert abs(curve.reaches(stats.norm.cdf(-2.5)) - 0.5) < 0.03, curve

result = Study(inputs, given=[Survived(S=7.5)], seed=0).run(lambda R, S: R - S)
strength, load = stats.norm(8, 0.6), stats.norm(5, 0.8)
exact = integrate.quad(lambda r: strength.pdf(r) * load.sf(r), 7.5, 12)[0] / strength.sf(7.5)
assert result.status == "converged", result
assert abs(result.pf / exact - 1) < 0.1, result
assert abs(result.before.beta - 3) < 0.05, result
