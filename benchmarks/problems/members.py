"""Structures of many members, told as responses: (inputs, model, arguments of Study, Pf)."""

import numpy as np

from abpce import Gumbel, Inputs, Lognormal, Normal, RandomField


def girder(stations=200, factors=0):
    """The stress along a girder, against a strength that the model never sees.

    `factors` are further inputs of the formula alone, which together leave Pf as it is.
    """
    s = (np.arange(stations) + 0.5) / stations

    def under_a_load_at(a):
        return np.minimum(s * (1 - a), a * (1 - s))

    def model(W, q, P1, P2, M):
        moment = q * s * (1 - s) / 2 + P1 * under_a_load_at(0.25) + P2 * under_a_load_at(0.75)
        return {"stress": 1.3 * (moment + M * (1 - 2 * s)) / W}

    cov = np.sqrt((1 + 0.07**2) ** (1 / (1 + factors)) - 1)
    strengths = {f"f{i}": Lognormal(1, cov=cov) for i in range(factors)}
    loads = {"q": Normal(600, 50), "P1": Gumbel(330, 66), "P2": Gumbel(330, 66), "M": Normal(0, 25)}
    inputs = Inputs({"fy": Lognormal(355, cov=cov), "W": Normal(1, 0.03), **loads, **strengths})

    def margin(stress, fy, **others):
        return fy * np.prod([others[name] for name in strengths], axis=0) - stress

    return inputs, model, {"limit_state": margin, "model_inputs": ["W", *loads]}, 2.619e-5


def dike():
    """The resistance of each section against one water level."""
    field = RandomField(Normal(6, 0.5), np.arange(0, 1501, 25), length=200)
    settings = {"limit_state": lambda crest, h: crest - h, "model_inputs": ["R"]}
    return Inputs({"R": field, "h": Normal(3.5, 0.5)}), lambda R: {"crest": R}, settings, 2.326e-3


MEMBER_PROBLEMS = {"girder": girder(), "girder-10": girder(factors=10), "dike": dike()}
