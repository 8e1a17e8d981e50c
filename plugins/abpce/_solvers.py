from abpce_solvers import *  # noqa: F403
