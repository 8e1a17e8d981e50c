from abpce_problems import *  # noqa: F403
