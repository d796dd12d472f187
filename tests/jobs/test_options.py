import pytest

from kmodes_spark.cli.options import parse_options
from kmodes_spark.errors import InputError


def parsed(tmp_path, content, *arguments):
    (path := tmp_path / "job.toml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return parse_options("cluster", ["--config", str(path), *arguments])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_config_file_gives_the_same_options_as_the_command_line(tmp_path, encoding):
    content = (
        'k = "2..4"\r\ncolumns = ["a,b", "é"]\r\nrefine = false\r\nignore_case = true\r\n[bin]\r\n"é" = 5\r\n'
    )
    words = ["--k", "2..4", "--columns", '"a,b",é', "--no-refine", "--ignore-case", "--bin", "é=5"]
    found = vars(parsed(tmp_path, content.encode(encoding))) | {"config": None}
    assert found == vars(parse_options("cluster", words))
    assert found["columns"] == ["a,b", "é"]


def test_the_command_line_wins(tmp_path):
    content = 'table = "t"\noverwrite = true\nexclude = ["a"]\nseed = 3\noutput-format = "csv"'
    options = parsed(
        tmp_path, content, "--input=x", "--no-overwrite", "--exclude", "b", "--output-format", "parquet"
    )
    assert (options.table, options.input, options.overwrite) == (None, "x", False)
    assert (options.exclude, options.seed, options.output_format) == (["b"], 3, "parquet")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("sed = 1", "no option 'sed'. Did you mean 'seed'"),
        ("k = ", "not valid TOML"),
        ("k = [2, 3]", "single value"),
        ('overwrite = "no"', "true or false"),
        ('exclude = ["é"]'.encode("cp1252"), "not UTF-8"),
    ],
)
def test_a_wrong_config_file_is_explained(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        parsed(tmp_path, content)
