from abpce_rbdo import *  # noqa: F403
