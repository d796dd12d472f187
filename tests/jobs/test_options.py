import pytest

from kmodes_spark import __version__
from kmodes_spark.cli.options import parse_options, selection_of, settings_of
from kmodes_spark.errors import InputError
from kmodes_spark.options.settings import Selection, Settings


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
    assert (options.table, options.input, options.overwrite) == (None, ["x"], False)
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


def test_flags_and_file_give_the_same_selection(tmp_path):
    content = """
        numeric = ["age", "pay, net"]
        skip-missing = true
        scale = "Range"
        ordinal = { "a=b" = ["<=5", "6, or 7"] }
        multi = { uses = ";", likes = true }
        column-weight = { plan = 1.5, "x=y" = 2 }
    """
    words = [
        *("--numeric", 'age,"pay, net"', "--skip-missing", "--scale", "range"),
        *("--ordinal", '"a=b"=<=5,"6, or 7"', "--multi", "uses=;", "--multi", "likes"),
        *("--column-weight", "plan=1.5", "--column-weight", "x=y=2"),
    ]
    expected = Selection(
        numeric=["age", "pay, net"],
        skip_missing=True,
        scale="range",
        ordinal={"a=b": ["<=5", "6, or 7"]},
        multi={"uses": ";", "likes": None},
        column_weights={"plan": 1.5, "x=y": 2},
    )
    assert (
        selection_of(parsed(tmp_path, content)) == selection_of(parse_options("cluster", words)) == expected
    )
    assert type(expected.column_weights["x=y"]) is int


def test_only_the_commands_check_stability_and_structure_by_default():
    assert settings_of(parse_options("cluster", ["--k", "2"])) == Settings([2], stability=10, structure=True)
    assert settings_of(parse_options("cluster", ["--k", "2", "--stability", "0"])) == Settings.of(ks=2)
    assert not Settings.of(ks=2).structure


@pytest.mark.parametrize(
    ("text", "present", "expected"),
    [
        (
            "id,Well, how are you?,age",
            ["id", "age", "Well, how are you?"],
            ["id", "Well, how are you?", "age"],
        ),
        ("a,b", ["a", "b", "a,b"], ["a", "b"]),
        ('"a,b"', ["a", "b", "a,b"], ["a,b"]),
        ("a,b,c", ["a", "a,b,c"], ["a,b,c"]),
        ('"Hi" there, you,typo', ['"Hi" there, you'], ['"Hi" there, you', "typo"]),
        ("two\nlines, here", ["two\nlines, here"], ["two\nlines, here"]),
        ("a, b", ["a, b", "a,b"], ["a", "b"]),
    ],
)
def test_a_whole_name_with_a_comma_is_found(text, present, expected):
    selection = selection_of(parse_options("cluster", ["--exclude", text]))
    assert list(selection.resolved(present).exclude) == expected


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--engine sprak", "Did you mean 'spark'"),
        ("--ordinal size", "not a column and its levels"),
        ("--ordinal size=S", "two or more levels"),
        ("--ordinal size=S,M,S", "lists 'S' twice"),
        ("--column-weight a=0", "above 0"),
        ("--column-weight a=nan", "above 0"),
        ("--bin a=1", "from 2 to 1,000"),
        ("--k 1..99999999999999999999", "at most 50"),
        ("--smoothing 1", "belongs to --algorithm latent-class"),
        ("--no-header --header-rows 2", "contradicts"),
    ],
)
def test_a_wrong_value_is_explained(words, message):
    with pytest.raises(InputError, match=message):
        options = parse_options("cluster", ["--k", "2", *words.split()])
        settings_of(options), selection_of(options)


def test_the_version_is_printed(capsys):
    with pytest.raises(SystemExit, match="0"):
        parse_options("assign", ["--version"])
    assert capsys.readouterr().out == f"kmodes-spark {__version__}\n"
