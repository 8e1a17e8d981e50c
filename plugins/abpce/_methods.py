from abpce_methods.api import *  # noqa: F403
