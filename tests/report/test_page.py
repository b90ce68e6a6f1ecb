from datetime import date

import numpy as np
import pytest
from attrs import evolve
from lxml import html

import popbridge
from chart_builders import EXAMPLE, example, results_only, words_of
from popbridge import run
from popbridge.errors import Note, Place
from popbridge.model import Part, SexAgeSeries
from popbridge.model.results import STALE
from popbridge.report import html_report


def rows_of(section):
    return {row[0].text_content(): [cell.text_content() for cell in row[1:]] for row in section.iter("tr")}


@pytest.fixture(scope="module")
def page():
    projection = example(
        extra_deaths=SexAgeSeries([10] * 17, [10] * 17),
        sources={"life_expectancy": "Census, 2018\nSecond line"},
        parts=(Part("north.pjnz", "ab" * 32, "The north", 999, "North", 1),),
        notes=[Note("a cell was blank", Place("/private/folder/in.pjnz", line=7))],
    )
    projection = evolve(projection, results=evolve(run(projection).results, notes=[STALE]))
    return html.fromstring(html_report(projection))


def test_the_summary_and_the_assumptions_hold_the_typed_figures(page):
    summary, assumed = (rows_of(page.get_element_by_id(name)) for name in ("summary", "assumptions"))
    assert summary["Total population"][0] == "13,198,000"
    elapsed = [int(year) - 2020 for year in assumed["Assumption"]]
    assert (elapsed[0], elapsed[-1]) == (0, 30)
    assert assumed["Total fertility rate (births per woman)"] == [f"{4.5 - t / 15:.2f}" for t in elapsed]
    assert assumed["Male life expectancy without extra deaths (years)"] == [
        f"{60 + t / 3:.1f}" for t in elapsed
    ]
    assert assumed["AIDS and other extra deaths a year"][0] == "340"


def test_sources_parts_and_notes_are_shown(page):
    assumptions = page.get_element_by_id("assumptions")
    assert assumptions.xpath(".//div[dt='Life expectancy']/dd/p/text()") == ["Census, 2018", "Second line"]
    assert rows_of(assumptions)["north.pjnz"] == ["The north", "North (code 1)", "abababababab"]
    assert page.xpath("//*[@id='notes']//li/text()")[0] == "in.pjnz, line 7: a cell was blank"
    assert "older than the assumptions" in page.find(".//header").text_content()


def test_child_mortality_says_that_it_leaves_out_extra_deaths(page):
    assert "extra deaths are left out" in page.xpath("string(//figure[figcaption='Child mortality'])")
    assert "leave out AIDS" in page.get_element_by_id("summary").text_content()


def test_charts_are_described_in_words(page):
    (drawing,) = page.xpath("//figure[figcaption='Total fertility rate']/svg")
    assert drawing.get("aria-label").endswith("(births per woman). 4.50 in 2020, 2.50 in 2050.")


def test_every_link_stays_in_the_page(page):
    names = page.xpath("//@id")
    assert len(names) == len(set(names))
    assert set(page.xpath("//@href | //@src")) <= {"data:,", *(f"#{name}" for name in names)}


def test_one_year_of_results_with_a_negative_count():
    population = np.full((1, 2, 14), 100.0)
    population[0, 0, -1] = -40
    page = html.fromstring(html_report(results_only((2000,), population=population)))
    assert page.xpath("//figcaption/text()") == ["Total population", "Population by age"]
    assert page.xpath("//*[@class='count']/text()")[:3] == ["-40", "100", "100"]
    assert page.xpath("//*[@class='bar']/@style")[:2] == ["--length:0", "--length:1"]
    assert not page.xpath("//input")
    assert "not the full assumptions" in page.text_content()


def test_five_year_flows_are_called_so():
    page = html.fromstring(html_report(evolve(example(), method="five-year")))
    assert "persons in five years" in page.xpath(
        "string(//figure[figcaption='Births and deaths']/svg/@aria-label)"
    )
    assert page.xpath("//input/@data-years") == ["[2020, 2025, 2030, 2035, 2040, 2045, 2050]"]


def test_projections_with_no_year_in_common_are_each_shown_in_their_last():
    page = html.fromstring(html_report([EXAMPLE, results_only(title="Old")]))
    glance = rows_of(page.get_element_by_id("glance"))
    assert glance["Old"] == ["2002", "72,900", "-", "-", "40.5"]
    assert glance["Example"][0:3:2] == ["2050", "2.50"]


def test_many_projections_are_charted_by_their_middle_and_ends():
    growing = np.array([1, 1, 0])[:, None, None] * np.ones((2, 81))
    areas = [
        results_only(title=f"A{n}", population=100 * growing + (1 - growing) * 20 * n) for n in range(1, 10)
    ]
    page = html.fromstring(html_report(areas))
    chart = page.xpath("string(//figure[figcaption='Population growth']/svg/@aria-label)")
    for words in (
        "Highest: A9: 100 in 2000, 180 in 2002",
        "Median: 100 in 2000, 100 in",
        "Lowest: A1: 100 in 2000, 20 in",
    ):
        assert words in chart
    assert rows_of(page.get_element_by_id("glance"))["A1"][:3] == ["3,240", "16,200", "-80.0"]


def test_the_report_and_its_charts_state_the_true_date():
    january = example(title="Office", base_date=date(2020, 1, 1))
    assert "December" not in (page := html_report(january))
    assert "Populations are at 1 January." in page
    assert "at 1 January in Office, and at 31 December in Example" in words_of(
        popbridge.plot([january, EXAMPLE])
    )
    assert "Populations are at 1 January." in words_of(popbridge.pyramid(january))


def test_what_regions_share_is_said_once():
    areas = [results_only(title=f"Land, {name}", notes=[Note("scaled")]) for name in "ABC"]
    page = html.fromstring(html_report(areas))
    assert page.xpath("string(//h1)") == "Land: A, B and C"
    assert list(rows_of(page.get_element_by_id("glance")))[1:] == ["A", "B", "C"]
    assert "read the note at" in page.xpath("string(//header)")


def test_a_report_on_two_projections_says_why_they_differ():
    edited = popbridge.edit(example(), set={"tfr": 2}, years="2030-")
    section = html.fromstring(html_report([example(), edited])).get_element_by_id("causes")
    gap = f"{run(edited).results.population[-1].sum() - run(example()).results.population[-1].sum():+,.0f}"
    rows = {name.strip(): cells[-1] for name, cells in rows_of(section).items()}
    assert (rows["Due to fertility"], rows["Due to mortality"]) == (gap, "0")
    (chart,) = section.iter("svg")
    assert f"fertility {gap}" in chart.get("aria-label")
    assert "Mortality" not in chart.text_content()


def test_two_projections_with_no_year_in_common_still_have_a_report():
    later = evolve(example(), first_year=2060, final_year=2070)
    section = html.fromstring(html_report([example(), later])).get_element_by_id("causes")
    assert "2060-2070" in section.text_content()
    assert not list(section.iter("svg"))
