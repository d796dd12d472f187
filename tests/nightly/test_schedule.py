"""The page on scheduling, run as it is written over a week with a broken day and a repeated one."""

import os
import re
import subprocess

from tests.conftest import ROOT
from tests.jobs.running import report_in, rows_in
from tests.nightly.customers import customers

PAGE = (ROOT / "docs" / "scheduling.md").read_text()
WEEK = [f"2026-03-0{day}" for day in range(2, 9)]
BROKEN = WEEK[3]


def test_a_week(run_spark, spark, tmp_path):
    page = PAGE.replace("hdfs:///crm", str(tmp_path)).replace(
        "segments.toml", str(tmp_path / "segments.toml")
    )
    (tmp_path / "segments.toml").write_text(re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1])
    monthly, daily, weekly = re.findall(r"<!-- run as a schedule -->\n```sh\n(.*?)```", page, re.DOTALL)

    def run(line, day, first=WEEK[0], status=0):
        """The shell expands the line, and the job then borrows the tests' session."""
        script = f"spark-submit() {{ printf '%s\\0' \"$@\"; }}\n{line}"
        environment = {"PATH": os.environ["PATH"], "DAY": day, "FROM": first}
        job, *words, _ = subprocess.check_output(["bash", "-c", script], env=environment, text=True).split(
            "\0"
        )
        assert (ROOT / job).exists()
        return run_spark(job.removeprefix("jobs/").removesuffix(".py"), *words, status=status)

    def arrives(day, rows):
        (tmp_path / "customers" / f"day={day}").mkdir(parents=True, exist_ok=True)
        rows.to_parquet(tmp_path / "customers" / f"day={day}" / "rows.parquet")

    def segments():
        return (
            spark.table("crm.segments").toPandas().astype({"day": str}).sort_values("id", ignore_index=True)
        )

    spark.sql("CREATE DATABASE crm")
    try:
        arrives("2026-03-01", customers(2000, 0))
        assert "no earlier model" in run(monthly, "2026-03-01", first="2026-02-01")
        for number, day in enumerate(WEEK, 1):
            rows = customers(150, number)
            arrives(day, rows.assign(spend=rows.spend * 100) if day == BROKEN else rows)
            printed = run(daily, day, status=3 if day == BROKEN else 0)
            assert ("'spend'" in printed) == (day == BROKEN)
        before = segments()
        assert list(before) == ["id", "cluster", "cluster_distance", "day"]
        assert before.day.value_counts().to_dict() == {day: 150 for day in WEEK if day != BROKEN}
        run(daily, WEEK[1])
        assert segments().equals(before)

        assert "'spend'" in run(weekly, WEEK[-1], status=3)
        assert [each.name for each in (tmp_path / "models").iterdir()] == ["2026-03-01"]
        arrives(BROKEN, customers(150, 4))
        run(daily, BROKEN)
        run(weekly, WEEK[-1])
        refit = report_in(tmp_path / "models" / WEEK[-1])
        assert refit["rows"] == len(segments()) == 7 * 150
        run(weekly, WEEK[-1])
        assert report_in(tmp_path / "models" / WEEK[-1])["model_id"] == refit["model_id"]

        run(monthly, "2026-04-01")
        for name in WEEK[-1], "2026-04-01":
            labels = rows_in(tmp_path / "models" / name).sort_values("id", ignore_index=True)
            assert (labels.cluster == segments().cluster).mean() > 0.95

        run(daily, WEEK[1])
        assert not segments().query("day != @BROKEN").reset_index(drop=True).equals(before)
        for name in WEEK[-1], "2026-04-01":  # roll back
            (tmp_path / "models" / name).rename(tmp_path / name)
        run(daily, WEEK[1])
        assert segments().query("day != @BROKEN").reset_index(drop=True).equals(before)
    finally:
        spark.sql("DROP DATABASE crm CASCADE")
