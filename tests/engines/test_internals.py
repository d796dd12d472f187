"""Spark's internals may change with any release, so one file holds every use of them."""

import ast
import re

import pytest

from tests.conftest import ROOT

PACKAGE = ROOT / "kmodes_spark"
INTERNALS = PACKAGE / "spark" / "internals.py"
# The handles on Java objects, and other private attributes that an instance may be asked for.
HANDLES = re.compile(r"_j(vm|df|c|sc|rdd|conf|sparkSession|reader|write|ava_\w+)|_gateway|_sc|_stackTrace")
DOCUMENTED = {"Params._dummy"}  # how Spark ML has its stages declare a parameter


def reaches(source):
    """List the private names of Spark that the code uses."""
    nodes = list(ast.walk(ast.parse(source)))
    from_spark = set()
    private = []
    for node in nodes:
        if isinstance(node, ast.ImportFrom) and node.module.startswith("pyspark"):
            from_spark |= {alias.asname or alias.name for alias in node.names}
            private += [alias.name for alias in node.names if alias.name.startswith("_")]
    for node in nodes:
        if isinstance(node, ast.Constant) and HANDLES.fullmatch(str(node.value)):
            private.append(node.value)
        if isinstance(node, ast.Attribute) and re.match("_[a-z]", node.attr):
            owner = ast.unparse(node.value).partition(".")[0]
            if HANDLES.fullmatch(node.attr) or owner in {"pyspark", *from_spark}:
                private.append(ast.unparse(node))
    return sorted(set(private) - DOCUMENTED)


def test_only_one_file_reaches_for_the_internals_of_spark():
    by_file = {file: reaches(file.read_text("utf-8")) for file in PACKAGE.rglob("*.py")}
    assert by_file.pop(INTERNALS)
    assert {file.name: names for file, names in by_file.items() if names} == {}


@pytest.mark.parametrize(
    "source",
    [
        "frame.select('*')._jdf.queryExecution()",
        "getattr(spark, '_jvm')",
        "from pyspark import SparkContext as Context; Context._ensure_initialized()",
        "from pyspark.sql.types import _parse_datatype_string",
    ],
)
def test_each_way_of_reaching_is_seen(source):
    assert len(reaches(source)) == 1
