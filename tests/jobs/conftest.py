from contextlib import nullcontext

import pytest

from kmodes_spark.cli import assign, cluster
from kmodes_spark.cli.main import main


@pytest.fixture
def run(spark, monkeypatch, capsys):
    """Runs a command on the tests' Spark session, and returns all that it printed."""
    for command in assign, cluster:
        monkeypatch.setattr(command, "spark_session", lambda *_: nullcontext(spark))
    monkeypatch.setattr("kmodes_spark.cli.main._quieten", lambda: None)
    spark.conf.set("spark.sql.caseSensitive", "true")  # as in the commands' own session

    def run(*arguments, status=0):
        found = main(list(map(str, arguments)))
        printed = "".join(capsys.readouterr()[::-1])
        assert found == status, printed
        return printed

    yield run
    spark.conf.unset("spark.sql.caseSensitive")
