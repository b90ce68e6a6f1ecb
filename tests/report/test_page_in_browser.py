"""The report in the machine's own Chromium. Set POPBRIDGE_REQUIRE_BROWSER to fail where there is none."""

import os
import shutil

import numpy as np
import pytest

from chart_builders import AWKWARD, example, results_only
from popbridge.errors import Note
from popbridge.model import Part
from popbridge.report import html_report

NAMES = ("chromium", "chromium-browser", "google-chrome", "chrome")
OFFLINE = (
    *("--disable-gpu", "--disable-quic", "--no-first-run"),
    *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
)


def go_without(reason):
    (pytest.fail if os.environ.get("POPBRIDGE_REQUIRE_BROWSER") else pytest.skip)(reason)


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, NAMES)), None)
    if program is None:
        go_without("there is no Chromium on PATH")
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        go_without("playwright is not installed")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=OFFLINE)
        yield browser
        browser.close()


@pytest.fixture(scope="module")
def report(browser, tmp_path_factory):
    text = AWKWARD + "\x00\x1b"
    awkward = results_only(
        title=text, region_name=text, sources={text: text}, parts=(Part(text, "0" * 64),), notes=[Note(text)]
    )
    path = tmp_path_factory.mktemp("report") / "report.html"
    path.write_text(html_report([awkward, example(title="W" * 120)]), encoding="utf-8")
    return path.as_uri()


@pytest.fixture
def page(browser, report):
    """Whatever a test does to the page, nothing may be logged, asked for or popped up."""
    page = browser.new_page()
    events, requests = [], []
    page.on("console", lambda message: events.append(message.text))
    page.on("pageerror", lambda error: events.append(error))
    page.on("dialog", lambda dialog: (events.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(report)
    yield page
    page.close()
    assert events == []
    assert requests == [report]


def test_the_slider_changes_the_pyramid(page):
    first, second = page.locator(".pyramid").all()

    def youngest():
        row = first.locator("tr").last
        return row.locator(".count").all_inner_texts(), row.locator(".bar").last.bounding_box()["width"]

    slider = page.get_by_role("slider", name="Year")
    slider.press("Home")
    counts, width = youngest()
    assert counts == ["500", "1,000"]
    assert width > 20
    assert "2000: no results" in second.inner_text()
    slider.press("ArrowRight")
    assert youngest() == (["1,000", "2,000"], pytest.approx(2 * width, abs=0.5))
    assert "2001: 48,600 people" in first.inner_text()
    assert slider.get_attribute("aria-valuetext") == "2001"
    slider.fill("3")
    assert youngest() == (["", ""], 0)
    assert second.locator("tr").last.locator(".count").all_inner_texts() == ["1,110,000", "1,084,000"]


def test_users_text_is_shown_as_text(page):
    shown = AWKWARD + "\\x00\\x1b"
    assert page.locator("h1").inner_text().startswith(shown)
    assert page.title().startswith(shown)
    for place in (".sources dd", ".words tbody th", ".notes li", ".pyramid strong"):
        assert page.locator(place).first.inner_text() == shown
    assert "_$x^$ </script>" in page.locator("svg").first.text_content()
    assert page.locator("img").count() == 0
    assert page.locator("script:not([type])").count() == 1


def test_it_fits_a_phone(page):
    page.set_viewport_size({"width": 320, "height": 640})
    assert page.evaluate("document.documentElement.scrollWidth") == 320


def test_it_fits_the_paper_and_prints_without_controls(page):
    # A4 within the page's margins.
    page.set_viewport_size({"width": 680, "height": 1000})
    page.emulate_media(media="print")
    assert page.evaluate("document.documentElement.scrollWidth") == 680
    assert not page.locator("#slider").is_visible()
    assert page.locator(".pyramid caption .year").first.is_visible()


def test_without_scripts_there_is_a_pyramid_and_no_slider(browser, report):
    page = browser.new_page(java_script_enabled=False)
    page.goto(report)
    assert page.locator(".pyramid").first.locator(".count").last.inner_text() == "3,000"
    assert not page.locator("#slider").is_visible()
    page.close()


@pytest.fixture(scope="module")
def many(tmp_path_factory):
    """Area n has 81 n people of each sex, and only the first two have a TFR."""
    areas = [
        results_only(
            title=f"Área {n}",
            population=np.full((3, 2, 81), float(n)),
            indicators={"tfr": {2002: 5 - n}} if n < 3 else None,
            notes=[Note(f"{n} were lost", code="lost", sizes=(n,))],
        )
        for n in (*range(3, 31), 1, 2)
    ]
    path = tmp_path_factory.mktemp("many") / "report.html"
    path.write_text(html_report(areas), encoding="utf-8")
    return path.as_uri()


@pytest.fixture
def crowded(browser, many):
    page, faults = browser.new_page(), []
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", faults.append)
    page.goto(many)
    yield page
    page.close()
    assert faults == []


def numbers_in(page):
    return [int(name.split()[1]) for name in page.locator("#compared tbody th:visible").all_inner_texts()]


def test_the_table_sorts_from_the_keyboard(crowded):
    people = crowded.get_by_role("button", name="Population 2002")
    people.press("Enter")
    assert numbers_in(crowded) == list(range(30, 0, -1))
    people.press("Space")
    assert numbers_in(crowded) == list(range(1, 31))
    assert crowded.locator("[aria-sort=ascending]").inner_text().startswith("Population")
    for expected in ([1, 2], [2, 1]):
        crowded.get_by_role("button", name="Total fertility rate").click()
        assert numbers_in(crowded)[:2] == expected
    crowded.get_by_role("button", name="Projection").click()
    assert numbers_in(crowded) == list(range(1, 31))
    assert crowded.locator("[aria-sort]").count() == 1


def test_an_area_is_found_and_opened(crowded):
    crowded.get_by_label("Find").fill("area 3")
    assert numbers_in(crowded) == [3, 30]
    assert crowded.get_by_role("status").inner_text() == "2 of 30 projections"
    crowded.get_by_role("link", name="Área 30").press("Enter")
    opened = crowded.locator("details[open]").inner_text()
    assert "4,860" in opened
    assert "30 were lost" in opened
    assert crowded.locator("#notes li").count() == 1


def test_many_areas_fit_a_phone_and_all_rows_print(crowded):
    crowded.locator("summary").first.click()
    crowded.set_viewport_size({"width": 320, "height": 640})
    assert crowded.evaluate("document.documentElement.scrollWidth") == 320
    crowded.set_viewport_size({"width": 680, "height": 1000})
    crowded.emulate_media(media="print")
    assert crowded.evaluate("document.documentElement.scrollWidth") == 680
    assert crowded.locator(".long").evaluate("box => box.scrollHeight - box.clientHeight") <= 1
    assert crowded.locator("details:visible").count() == 1
