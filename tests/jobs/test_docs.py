"""The examples in the README and the docs run, and print what they show."""

import re
import shlex
import shutil

import pytest

from kmodes_spark.cli.options import COMMANDS, build_parser, parse_options
from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^(<!-- not run -->\n)?```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
# These start a JVM of their own. Here they share the tests' session; test_paper.py goes through spark-submit.
COMMAND = re.compile(r"(?:scripts/|kmodes-spark |jobs/)(cluster|assign)(?:\.py)? ([^>\n]*)")


def commands_in(code):
    found = COMMAND.findall(code.replace("\\\n", ""))
    return [(name, shlex.split(arguments, comments=True)) for name, arguments in found]


def has_examples(page):
    return any(kind == "python" or commands_in(code) for _, kind, code in BLOCK.findall(page.read_text()))


@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=lambda page: page.name)
def test_the_examples_run(page, run, tmp_path):
    for folder in "docs", "conf":
        shutil.copytree(ROOT / folder, tmp_path / folder)
    names, printed = {}, ""
    for not_run, kind, code in BLOCK.findall(with_paths_in(tmp_path, page.read_text())):
        if kind == "python":
            exec(code, names)
        elif kind == "text":
            shown = [line for line in code.splitlines() if line.strip() != "..."]
            assert [line for line in shown if line not in printed] == []
        elif not_run:
            for name, arguments in commands_in(code.replace("nightly.toml", f"{ROOT}/conf/example.toml")):
                parse_options(name, arguments)
        else:
            printed = "".join(run(name, *arguments) for name, arguments in commands_in(code))


def with_paths_in(folder, text):
    """The JVM cannot follow a change of directory, so the examples' own paths are made absolute."""
    named = r'(?<=["\s])(?=(?:docs/customers\.csv|conf/example\.toml))'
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
            assert anchor in [each.lower().replace(" ", "-") for each in headings]


@pytest.mark.parametrize("command", COMMANDS)
def test_every_option_is_documented(command):
    documented = {"--help", *re.findall(r"--[\w-]+", (ROOT / "docs" / "options.md").read_text())}
    assert all(documented & set(action.option_strings) for action in build_parser(command).flags.values())
