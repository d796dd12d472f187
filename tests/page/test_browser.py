import os
import shutil

import pytest

from kmodes_spark.report.page import render_page
from tests.engines.fits import whole_fit
from tests.mixed_tables import KINDS, survey
from tests.page.reports import HOSTILE, make_report, report_full_of

pytestmark = pytest.mark.slow

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("chromium is not on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=[*QUIET, "--disable-sync"])
        yield browser
        browser.close()


@pytest.fixture
def open_page(browser, tmp_path):
    """Opens a report, and fails the test on any console message or request for something else."""
    file, tab, problems = tmp_path / "report.html", browser.new_page(offline=True), []
    tab.on("console", lambda message: problems.append(message.text))
    tab.on("pageerror", lambda error: problems.append(error))
    tab.on("request", lambda request: request.url == file.as_uri() or problems.append(request.url))

    def open_page(report, width=1280):
        file.write_text(render_page(report), encoding="utf-8")
        tab.set_viewport_size({"width": width, "height": 800})
        tab.goto(file.as_uri())
        return tab

    yield open_page
    tab.close()
    assert problems == []


def test_a_script_in_a_value_or_column_name_shows_as_text(open_page):
    tab = open_page(report_full_of(HOSTILE))
    assert tab.locator("script").count() == 0
    assert tab.title().startswith("3 clusters")
    assert HOSTILE in tab.locator("#heat-map tbody th").all_inner_texts()
    assert HOSTILE in tab.locator("#profiles .trait b").all_inner_texts()
    assert [each.bounding_box()["height"] > 100 for each in tab.locator(".charts svg").all()] == [True] * 2


@pytest.mark.parametrize("width", [360, 1280])
@pytest.mark.parametrize(
    "report",
    [make_report(2, 5), make_report(50, 200), report_full_of("long" * 100), report_full_of("long" * 100, 20)],
    ids=["small", "large", "long words", "long words and many clusters"],
)
def test_the_page_is_no_wider_than_the_screen(open_page, report, width):
    tab = open_page(report, width)
    tab.evaluate("document.querySelectorAll('details').forEach(details => details.open = true)")
    assert tab.evaluate("document.documentElement.scrollWidth") == width


@pytest.mark.parametrize("algorithm", ["local-search", "latent-class"])
def test_a_mixed_result_with_long_questions_fits_a_phone_and_a_sheet_of_paper(open_page, algorithm):
    table = survey(600)[0].assign(**{f"{'How often in the last year ' * 4}{n}?": "yes" for n in range(3)})
    result = whole_fit(
        table, [13, 14], algorithm=algorithm, effort=0.05, stability=2, describe=["income"], **KINDS
    )
    tab = open_page(result.report | {"map": result.draw_map(), "crosstab": result.tabulate()}, 360)
    tab.evaluate("document.querySelectorAll('details').forEach(details => details.open = true)")
    assert tab.evaluate("document.documentElement.scrollWidth") == 360
    tab.emulate_media(media="print")
    tab.set_viewport_size({"width": 700, "height": 1000})
    assert tab.evaluate("document.documentElement.scrollWidth") == 700
