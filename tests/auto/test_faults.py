"""Each kind of fault gives its right result: in the shared cases, and in a second table unlike that one."""

import json

import pytest

from tests.auto.faults import TABLES, assert_right, written

QUICKLY = "--stability", 0, "--certify", "off"


def test_the_shared_cases(shared, run, tmp_path):
    folder = shared / "column-cases"
    for name, case in json.loads((folder / "expected.json").read_text()).items():
        output = tmp_path / name.replace(".", " ")
        run("cluster", "--input", folder / name, *case["options"], "--stability", 0, "--output", output)
        assert_right(output, case["right"], case.get("planted_groups"))


@pytest.mark.parametrize("name", TABLES)
def test_a_second_table_of_each_kind(name, run_memory, tmp_path):
    path, right, groups = written(name, tmp_path)
    run_memory("cluster", "--input", path, "--auto", "--k", 3, *QUICKLY, "--output", tmp_path / "out")
    assert_right(tmp_path / "out", right, groups)
