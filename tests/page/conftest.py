import json

import pytest

from kmodes_spark.cli.main import main


@pytest.fixture
def cluster(tmp_path, capsys):
    """Runs the command on a frame, and returns all that it printed, the page and the report.

    With `may_refuse`, a run that refuses its input gives no page and no report.
    """

    def cluster(table, *options, may_refuse=False):
        table.to_csv(tmp_path / "t.csv", index=False)
        paths = "--input", tmp_path / "t.csv", "--output", tmp_path / "out", "--overwrite"
        status = main(list(map(str, ["cluster", *paths, "--effort", 0.1, "--certify", "off", *options])))
        printed = "".join(capsys.readouterr()[::-1])
        if may_refuse and status == 2:
            return printed, "", None
        assert status == 0, printed
        page, report = ((tmp_path / "out" / name).read_text() for name in ("report.html", "report.json"))
        return printed, page, json.loads(report)

    return cluster
