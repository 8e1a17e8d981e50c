from abpce_cli.api import *  # noqa: F403
