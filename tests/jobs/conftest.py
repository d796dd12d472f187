from functools import partial

import pytest

from kmodes_spark.cli.main import main


@pytest.fixture
def command(capsys):
    """Runs a command in this process, and returns all that it printed."""

    def run(*arguments, status=0, engine=None):
        found = main([*map(str, arguments), *(["--engine", engine] if engine else [])])
        printed = "".join(capsys.readouterr()[::-1])
        assert found == status, printed
        return printed

    return run


@pytest.fixture
def run_memory(command):
    return partial(command, engine="memory")


@pytest.fixture
def run_spark(command, spark):
    """The command borrows the tests' session."""
    return partial(command, engine="spark")


@pytest.fixture(params=["memory", pytest.param("spark", marks=pytest.mark.spark)])
def run(request):
    """One test body on both backends."""
    return request.getfixturevalue(f"run_{request.param}")
