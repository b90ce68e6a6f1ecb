"""The report's pyramids: tables with bars in their cells, which `page.js` refills as the slider moves."""

import json
from collections.abc import Sequence

import numpy as np

from popbridge.model import Array
from popbridge.model.ages import age_labels
from popbridge.report.markup import Element, tag, users_text
from popbridge.report.pyramids import in_groups
from popbridge.report.subjects import Subject


def pyramid_parts(subjects: Sequence[Subject]) -> list[Element]:
    held = [set(subject.results.years) for subject in subjects]
    years = sorted(set.union(*held))
    start = max(set.intersection(*held) or years)
    slider = tag(
        "input",
        id="year",
        type="range",
        min="0",
        max=str(len(years) - 1),
        value=str(years.index(start)),
        aria_valuetext=str(start),
        autocomplete="off",
        data_years=json.dumps(years),
    )
    # The script shows the slider, so that a reader without scripts gets no dead control.
    control = tag(
        "div",
        tag("label", "Year", for_="year"),
        tag("span", str(years[0]), aria_hidden="true"),
        slider,
        tag("span", str(years[-1]), aria_hidden="true"),
        tag("strong", str(start), class_="year", aria_hidden="true"),
        id="slider",
        hidden="",
    )
    pyramids = [_pyramid(subject, start, named=len(subjects) > 1) for subject in subjects]
    grid = tag("div", *pyramids, class_="pyramids several" if len(subjects) > 1 else "pyramids")
    return [control, grid] if len(years) > 1 else [grid]


def _pyramid(subject: Subject, start: int, *, named: bool) -> Element:
    results = subject.results
    counts = in_groups(results.population, results.ages, 5, results.ages[-1] // 5 * 5)
    labels = age_labels(counts.shape[-1])[::-1]
    # [year, cell], in the order of the table: oldest first, males before females.
    cells = counts[..., ::-1].transpose(0, 2, 1).reshape(len(counts), -1)
    lengths = (cells.clip(min=0) / max(cells.max(), np.finfo(float).tiny)).round(4)
    frames = {
        year: {"total": f"{row.sum():z,.0f}", "counts": _texts(row), "lengths": shares.tolist()}
        for year, row, shares in zip(results.years, cells, lengths, strict=True)
    }
    year = start if start in frames else results.years[-1]
    row, compared = results.years.index(year), len(frames) > 1
    bars = [
        _cell(text, length, first if compared else None)
        for text, length, first in zip(_texts(cells[row]), lengths[row], lengths[0], strict=True)
    ]
    rows = [
        tag("tr", male, tag("th", label, scope="row"), female)
        for label, male, female in zip(labels, bars[::2], bars[1::2], strict=True)
    ]
    caption = tag(
        "caption",
        users_text("strong", subject.label) if named else None,
        tag("span", str(year), class_="year"),
        ": ",
        tag("span", f"{frames[year]['total']} people", class_="total"),
    )
    head = tag("tr", *(tag("th", name, scope="col") for name in ("Males", "Age", "Females")))
    widest = max(map(len, _texts(np.array([cells.min(), cells.max()]))))
    table = tag("table", caption, tag("thead", head), tag("tbody", *rows), style=f"--digits:{widest}")
    remarks = [
        f"Outline: {results.years[0]}." if compared else "",
        f"Hatched: the open group, {labels[0]}.",
        "Drawn to its own scale." if named else "",
        "Negative counts have no bar." if (cells < 0).any() else "",
    ]
    frames_text = json.dumps(frames, separators=(",", ":"))
    data = tag("script", frames_text, type="application/json")
    return tag(
        "div", table, tag("p", " ".join(filter(None, remarks)), class_="small"), data, class_="pyramid"
    )


def _texts(counts: Array) -> list[str]:
    return [f"{count:z,.0f}" for count in counts.tolist()]


def _cell(text: str, length: float, first_length: float | None) -> Element:
    bar = tag("span", class_="bar", style=f"--length:{length:g}")
    outline = (
        None if first_length is None else tag("span", class_="outline", style=f"--length:{first_length:g}")
    )
    return tag("td", tag("div", tag("span", bar, outline, class_="track"), tag("span", text, class_="count")))
