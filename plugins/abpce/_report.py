from abpce_report import *  # noqa: F403
