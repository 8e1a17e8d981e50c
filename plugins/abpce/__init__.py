"""The probability that a structure fails, from few runs of its model.

::

    from abpce import Gumbel, Inputs, Lognormal, Study

    inputs = Inputs({"R": Lognormal(300, 30), "S": Gumbel(150, 25)})
    print(Study(inputs, seed=0).run(lambda R, S: R - S))  # failure is g <= 0

Where to go on, each with help of its own:

    Inputs, Normal, Lognormal, Gumbel, fitted   distributions and their dependence
    Study, Result                               Pf, by `run` or by `ask` and `tell`
    Description, StudySurrogate                 statistics of a response, and the surrogate
    open_study                                  the study of a study file
    CurveStudy, Curve                           Pf over a load or a service life
    Survived, Measured, Likelihood              Pf given what has been observed
    minimize, DesignStudy, Choice               the cheapest design that is safe enough
    Command, Output, check, run                 an external solver as the model
    plots, write_report                         pictures, and a page to sign

`abpce --help` lists the commands. The manual starts at README.md of the source. Each name is
imported when it is first used.
"""

from importlib import metadata

import lazy_loader

__version__ = metadata.version("abpce")
# It imports only from this package's own modules, so each other package has one here.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
