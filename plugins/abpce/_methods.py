from abpce_methods.questions import *  # noqa: F403
