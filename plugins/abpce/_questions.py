from abpce_questions import *  # noqa: F403
