from abpce_core import *  # noqa: F403
