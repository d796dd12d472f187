"""The examples in the README and the docs run, and print what they show."""

import re
import shlex
import shutil

import pytest

from kmodes_spark.cli.options import COMMANDS, build_parser, parse_options
from tests.conftest import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^(<!-- [\w ]+ -->\n)?```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
# Here they run in this process, on the engine that `auto` picks; test_paper.py goes through spark-submit.
COMMAND = re.compile(r"(?:scripts/|kmodes-spark |jobs/)(cluster|segment|assign|export)(?:\.py)? ([^>\n]*)")


def commands_in(code):
    found = COMMAND.findall(code.replace("\\\n", ""))
    return [(name, shlex.split(arguments, comments=True)) for name, arguments in found]


def has_examples(page):
    return any(kind == "python" or commands_in(code) for _, kind, code in BLOCK.findall(page.read_text()))


def as_case(page):
    run = "".join(code for not_run, _, code in BLOCK.findall(page.read_text()) if not not_run)
    needs_spark = re.search(r"pyspark|--engine spark|--master|(cluster|assign) .*--table", run)
    return pytest.param(page, id=page.name, marks=[pytest.mark.spark] if needs_spark else [])


@pytest.mark.parametrize("page", [as_case(page) for page in PAGES if has_examples(page)])
def test_the_examples_run(page, command, request, tmp_path):
    if request.node.get_closest_marker("spark"):
        request.getfixturevalue("spark")
    for folder in "docs", "conf":
        shutil.copytree(ROOT / folder, tmp_path / folder)
    names, printed = {}, ""
    for not_run, kind, code in BLOCK.findall(with_paths_in(tmp_path, page.read_text())):
        if not_run.startswith("<!-- run "):  # by a test of its own
            continue
        if kind == "python":
            exec(code, names)
        elif kind == "text":
            for excerpt in code.split("...\n"):  # no line may be left out without saying so
                assert excerpt in printed
        elif not_run:
            for name, arguments in commands_in(code.replace("nightly.toml", f"{ROOT}/conf/example.toml")):
                parse_options(name, arguments)
        else:
            printed = "".join(command(name, *arguments) for name, arguments in commands_in(code))


def with_paths_in(folder, text):
    """The JVM cannot follow a change of directory, so the examples' own paths are made absolute."""
    named = r'(?<=["\s])(?=(?:docs/\w+\.csv|conf/example\.toml))'
    written = (
        r'(?:(?<=--output )|(?<=--model )|(?<=-model )|(?<=\.save\(")|(?<=\.load\(")|(?<=parquet\("))(?=\w)'
    )
    return re.sub(f"{named}|{written}", f"{folder}/", text)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]


@pytest.mark.parametrize("command", COMMANDS)
def test_every_option_is_documented(command):
    documented = {"--help", *re.findall(r"--[\w-]+", (ROOT / "docs" / "options.md").read_text())}
    assert all(documented & set(action.option_strings) for action in build_parser(command).flags.values())
