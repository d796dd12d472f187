from tests.jobs.conftest import *  # noqa: F403  The fixtures that run the commands.
