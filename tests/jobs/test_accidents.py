"""Slips in a scheduled job: a forgotten input, a repeated option, a pasted command."""

import json
import os
import shlex
import subprocess

import pytest

from kmodes_spark.cli.options import parse_options, source_of
from tests.jobs.running import report_in, rows_in
from tests.tables import planted

TABLE = planted(120)[0].assign(id=range(120))
QUICK = ("--k", 2, "--certify", "off", "--stability", 0)


@pytest.fixture
def table(tmp_path):
    TABLE.to_csv(tmp_path / "t.csv", index=False)
    return tmp_path / "t.csv"


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("report", ["as written", "of a database", "damaged", "deleted"])
def test_the_demo_does_not_replace_a_real_result(run_memory, table, tmp_path, report):
    real, demo = tmp_path / "real", tmp_path / "demo"
    run_memory("cluster", "--input", table, *QUICK, "--output", real)
    run_memory("cluster", *QUICK, "--output", demo)
    if report == "of a database":
        (real / "report.json").write_text(json.dumps(report_in(real) | {"input": None}))
    elif report == "damaged":
        (real / "report.json").write_text("[")
    elif report == "deleted":
        (real / "report.json").unlink()
    before = contents(tmp_path)
    for words in ("cluster", *QUICK), ("assign", "--model", demo):
        printed = run_memory(*words, "--output", real, "--overwrite", status=2)
        assert "the demo does not replace the real result" in printed
    assert "--overwrite" not in run_memory("cluster", *QUICK, "--output", real, status=2)
    assert contents(tmp_path) == before


def test_the_demo_is_replaced_by_the_demo_and_by_a_real_result(run_memory, table, tmp_path):
    words = "cluster", *QUICK, "--output", tmp_path / "out", "--overwrite"
    run_memory(*words)
    run_memory(*words, "--seed", 5)
    assert report_in(tmp_path / "out")["seed"] == 5
    run_memory(*words, "--input", table)
    assert report_in(tmp_path / "out")["rows"] == len(TABLE)


@pytest.mark.parametrize("given_in", ["flags", "config"])
def test_several_inputs_form_one_table(run, table, tmp_path, given_in):
    first, second = tmp_path / "z.csv", tmp_path / "_more.txt"
    TABLE[:50].to_csv(first, index=False)
    TABLE[50:][TABLE.columns[::-1]].to_csv(second, index=False)
    (tmp_path / "job.toml").write_text(f"input = {json.dumps([str(first), str(second)])}")
    inputs = (
        ("--input", first, "--input", second) if given_in == "flags" else ("--config", tmp_path / "job.toml")
    )
    run("cluster", *inputs, *QUICK, "--exclude", "id", "--output", tmp_path / "parts")
    run("cluster", "--input", table, *QUICK, "--exclude", "id", "--output", tmp_path / "whole")
    run("assign", *inputs, "--model", tmp_path / "whole", "--output", tmp_path / "assigned")
    whole = rows_in(tmp_path / "whole").sort_values("id", ignore_index=True)
    for name in "parts", "assigned":
        assert rows_in(tmp_path / name).sort_values("id", ignore_index=True).equals(whole)
        assert report_in(tmp_path / name)["input"] == f"{first}, {second}"


def test_every_input_is_checked(run_memory, table, tmp_path):
    TABLE.to_parquet(tmp_path / "t.parquet")
    run_memory("cluster", "--input", table, *QUICK, "--output", tmp_path / "out")
    TABLE.to_csv(tmp_path / "out/kept.csv", index=False)
    for first, more, message in (
        (tmp_path / "absent.csv", (), "No such file"),
        (tmp_path / "t.parquet", (), "different formats"),
        ("hdfs:///t.csv", (), "needs Spark"),
        (tmp_path / "out/kept.csv", ("--output", tmp_path / "out", "--overwrite"), "holds the input"),
    ):
        assert message in run_memory("cluster", "--input", first, "--input", table, *QUICK, *more, status=2)


def test_an_empty_list_of_inputs_is_not_the_demo(run_memory, tmp_path):
    (tmp_path / "job.toml").write_text("input = []")
    assert "empty list" in run_memory("cluster", *QUICK, "--config", tmp_path / "job.toml", status=2)


@pytest.mark.parametrize("flag", ["--table", "--sheet"])
def test_a_second_table_or_sheet_is_refused(run_memory, flag):
    assert f"{flag} can be given only once" in run_memory("cluster", *QUICK, flag, "a", flag, "b", status=2)


@pytest.mark.parametrize(
    ("words", "subject"),
    [
        ("--label-col q0 --label-col q1", "--label-col"),
        ("--column-weight q0=2 --column-weight q0=3", "--column-weight for 'q0'"),
        ("--seed 1 --seed 1 --column-weight q0=2 --column-weight q1=3 --exclude q2 --exclude q3", None),
    ],
)
def test_a_value_that_a_repeat_replaces_is_told(run_memory, table, tmp_path, words, subject):
    run_memory("cluster", "--input", table, *QUICK, *words.split(), "--output", tmp_path / "out")
    warnings = [each for each in report_in(tmp_path / "out")["warnings"] if "more than once" in each]
    assert warnings == ([f"{subject} was given more than once. Only the last counts."] if subject else [])


def test_the_last_read_option_counts_in_any_letter_case():
    options = parse_options("cluster", ["--input=t", "--read-option=SEP=;", "--read-option=sep=|"])
    assert source_of(options).option("sep") == "|"


def pasted(printed):
    """The words that a shell makes of the suggested command."""
    line = printed.splitlines()[-1]
    shell = subprocess.run(["bash", "-c", f"printf '%s\\0' {line}"], capture_output=True, check=True)
    return os.fsdecode(shell.stdout).split("\0")[:-1]


@pytest.mark.parametrize(
    "name", ["a\u00a0b", "a\u3000b", "a\u202fb", "it's\t1 \\n!", "a\u200cb\x1b[31m", "a --overwrite"]
)
def test_the_suggested_command_works_when_pasted(run_memory, command, tmp_path, name):
    TABLE.to_csv(path := tmp_path / f"{name}.csv", index=False)
    printed = run_memory("cluster", "--input", path, *QUICK, "--output", tmp_path / "out")
    assert "\x1b" not in printed
    program, *arguments = pasted(printed)
    command(*arguments)
    assert (program, list(report_in(tmp_path / "out")["left_out"])) == ("kmodes-spark", ["id"])


def test_the_suggested_command_replaces_an_output_that_the_config_names(run_memory, command, table, tmp_path):
    (tmp_path / "job.toml").write_text(f"output = '{tmp_path / 'out'}'")
    command(*pasted(run_memory("cluster", "--input", table, *QUICK, "--config", tmp_path / "job.toml"))[1:])
    assert "id" in report_in(tmp_path / "out")["left_out"]


def test_the_options_that_an_error_suggests_can_be_pasted(run_memory, tmp_path):
    (folder := tmp_path / "my\u3000wide table").joinpath("_delta_log").mkdir(parents=True)
    advice = run_memory("cluster", "--input", folder, *QUICK, status=2).partition("Read it with ")[2]
    assert shlex.split(advice.partition(",")[0]) == ["--input", str(folder), "--format", "delta"]
