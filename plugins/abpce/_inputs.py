from abpce_inputs import *  # noqa: F403
