"""The report's comparison of several projections: a table that sorts, and charts of how far they spread."""

from collections.abc import Iterator, Sequence
from functools import cached_property

from attrs import evolve, frozen

from popbridge.analysis.indicators import find_indicator, indicators
from popbridge.export.wording import has_extra_deaths
from popbridge.model.phrases import counted
from popbridge.report.html_elements import Element, scrolling, tag, users_text
from popbridge.report.indicator_panels import Curve, Panel, banded, date_footnotes, stand_in_footnotes
from popbridge.report.labelled_projections import Subject
from popbridge.report.page_charts import COMPARED, figure_of
from popbridge.report.tables import cell_text

_RATES = ("tfr", "e0", "median_age")
# With more rows than this, the table gets a box to search it, and a link to jump over it.
_LONG = 12
_SPARK_WIDTH, _SPARK_HEIGHT, _SPARK_POINTS = 96, 22, 25


@frozen(slots=False)
class SideBySide:
    subjects: Sequence[Subject]

    @cached_property
    def figures(self) -> list[dict[str, dict[int, float]]]:
        found = []
        for subject in self.subjects:
            with subject.named_in_faults():
                found.append(indicators(subject.projection, dict.fromkeys((*COMPARED, *_RATES))))
        return found

    @cached_property
    def shared_years(self) -> list[int]:
        return sorted(set.intersection(*(set(subject.results.years) for subject in self.subjects)))

    def _people(self) -> list[dict[int, float]]:
        """In the years that all have, or else each in its own."""
        totals = (one["total_population"] for one in self.figures)
        return [{year: total[year] for year in self.shared_years or total} for total in totals]

    def _headings(self) -> list[Element]:
        shared = self.shared_years
        last = str(shared[-1]) if shared else ""

        def sorting(name: str, more: str = "") -> Element:
            return tag("th", tag("span", name, " ", tag("small", more), class_="sorts"), scope="col")

        people = [sorting("Year"), sorting("Population")]
        if shared:
            people = [sorting("Population", last)]
        if len(shared) > 1:
            trend = tag("th", "Trend", scope="col")
            people += [sorting("Population", str(shared[0])), sorting("Change", "percent"), trend]
        return [
            sorting("Projection"),
            *people,
            *(sorting(find_indicator(name).label, last) for name in _RATES),
        ]

    def _rows(self) -> Iterator[Element]:
        """Changes are compared only over years that all have."""
        people = self._people()
        indexes = list(map(_index, people))
        known = [100, *(value for index in indexes for value in index.values())]
        low, high = min(known), max(known)
        for number, (subject, own, index) in enumerate(zip(self.subjects, people, indexes, strict=True)):
            end = max(own)
            cells = [
                None if self.shared_years else tag("td", str(end), data_value=str(end)),
                _number(own[end], 0),
            ]
            if len(self.shared_years) > 1:
                change = _number(index[end] - 100 if index else None, 1)
                cells += [_number(own[min(own)], 0), change, tag("td", _sparkline(index, low, high))]
            cells += [
                _number(self.figures[number][one].get(end), find_indicator(one).decimals) for one in _RATES
            ]
            name = users_text("a", subject.label, href=f"#{anchor(number)}")
            yield tag("tr", tag("th", name, scope="row"), *cells)

    def table_parts(self) -> Iterator[Element]:
        head, rows = self._headings(), list(self._rows())
        caption = tag("caption", "Key figures", class_="unseen")
        table = tag(
            "table",
            caption,
            tag("thead", tag("tr", *head)),
            tag("tbody", *rows),
            class_="numbers",
            id="compared",
        )
        if len(rows) > _LONG:
            search = tag("input", id="search", type="search", autocomplete="off")
            yield tag(
                "div",
                tag("p", tag("label", "Find", for_="search"), search, id="finder", hidden=""),
                tag("span", f"{len(rows):,} projections", id="found", role="status", class_="small"),
                tag("a", "Skip the table", href="#trends", class_="small"),
                class_="tools",
            )
        yield scrolling(table, "Key figures", long=len(rows) > _LONG)
        remarks = (
            "Fertility is in births per woman; life expectancy and median age are in years.",
            "Each trend line shows the population relative to its first year. All have the same scale."
            * (len(self.shared_years) > 1),
            *date_footnotes(self.subjects),
            *stand_in_footnotes(self.subjects, _RATES),
        )
        yield tag("p", " ".join(filter(None, remarks)), class_="small")

    def spread_figures(self) -> Iterator[Element]:
        """Too many curves cannot be told apart, so only the middle and the two ends are drawn."""
        for name in COMPARED:
            indicator, values = find_indicator(name), [one[name] for one in self.figures]
            title, unit, decimals = indicator.label, indicator.unit, indicator.decimals
            footnotes = stand_in_footnotes(self.subjects, [name])
            if name == "total_population":
                values = list(map(_index, self._people()))
                start = self.shared_years[0] if self.shared_years else "first year"
                title, unit = "Population growth", f"index, {start} = 100"
            if name == "u5mr" and any(has_extra_deaths(one.projection) for one in self.subjects):
                footnotes.append("AIDS and other extra deaths are left out.")
            pairs = list(zip((one.label for one in self.subjects), values, strict=True))
            if absent := [label for label, own in pairs if not own]:
                footnotes.append(f"No figures for {counted(absent)}.")
            if not (held := tuple(Curve(label, 0, tuple(own), own) for label, own in pairs if own)):
                continue
            panel = banded(Panel(title, unit, decimals, held, tuple(footnotes)), (100, 50))
            if panel.is_empty:
                yield tag("p", f"{title}: the projections have no year in common.", class_="small")
            else:
                yield figure_of(evolve(panel, curves=_with_ends(panel.curves[0], held)), True)


def anchor(number: int) -> str:
    return f"projection-{number + 1}"


def _with_ends(median: Curve, curves: Sequence[Curve]) -> tuple[Curve, ...]:
    """The median between the curves that end highest and lowest."""
    years = median.years
    highest, lowest = (
        Curve(f"{word}: {one.label}", style, years, {year: one.values[year] for year in years})
        for word, style, pick in (("Highest", 1, max), ("Lowest", 2, min))
        for one in [pick(curves, key=lambda curve: curve.values[years[-1]])]
    )
    return highest, median, lowest


def _index(people: dict[int, float]) -> dict[int, float]:
    first = people[min(people)]
    return {year: 100 * count / first for year, count in people.items()} if first > 0 else {}


def _number(value: float | None, decimals: int) -> Element:
    return tag("td", cell_text(value, decimals), data_value="" if value is None else f"{value:.10g}")


def _sparkline(index: dict[int, float], low: float, high: float) -> Element | None:
    years = list(index)
    if len(years) < 2:
        return None

    def height(value: float) -> str:
        return f"{1 + (_SPARK_HEIGHT - 2) * (high - value) / ((high - low) or 1):.1f}"

    drawn = dict.fromkeys([*years[:: len(years) // _SPARK_POINTS + 1], years[-1]])
    across = _SPARK_WIDTH / (years[-1] - years[0])
    points = " ".join(f"{(year - years[0]) * across:.0f},{height(index[year])}" for year in drawn)
    return tag(
        "svg",
        tag("path", d=f"M0,{height(100)} {points} V{height(100)}Z"),
        tag("polyline", points=points),
        viewBox=f"0 0 {_SPARK_WIDTH} {_SPARK_HEIGHT}",
        class_="spark",
        aria_hidden="true",
    )
