"""Pieces of the report. The page is built as a tree, never by joining strings, so text stays text."""

from collections.abc import Iterable
from typing import Any

from lxml import etree

from popbridge.model.phrases import plain
from popbridge.report.tables import PrintedTable

Element = etree._Element


def tag(name: str, /, *children: Element | str | None, **attributes: str) -> Element:
    """An element. `class_` gives `class`, and `aria_label` gives `aria-label`."""
    element = etree.Element(
        name, {key.rstrip("_").replace("_", "-"): plain(value) for key, value in attributes.items()}
    )
    for child in children:
        if isinstance(child, str):
            # Spaces at the ends part it from its neighbours.
            text = " " * child.startswith(" ") + plain(child) + " " * child.endswith(" ")
            if len(element):
                element[-1].tail = (element[-1].tail or "") + text
            else:
                element.text = (element.text or "") + text
        elif child is not None:
            element.append(child)
    return element


def users_text(name: str, text: str, **attributes: str) -> Element:
    """An element whose text may run from right to left."""
    return tag(name, tag("bdi", text), **attributes)


def definitions(pairs: Iterable[tuple[str, str]]) -> Element:
    def lines(text: str) -> list[Element]:
        return [tag("p", line, dir="auto") for line in text.split("\n") if line.strip()]

    return tag("dl", *(tag("div", tag("dt", term), tag("dd", *lines(text))) for term, text in pairs))


def table_of(table: PrintedTable, caption: str, *, class_: str = "numbers") -> Element:
    """Each row starts with its heading. The caption is for screen readers. A phone scrolls the table."""
    head = tag("tr", *(tag("th", cell, scope="col") for cell in table.header))
    rows = (
        tag("tr", users_text("th", first, scope="row"), *(tag("td", cell) for cell in cells))
        for first, *cells in table.rows
    )
    title = users_text("caption", caption, class_="unseen")
    whole = tag("table", title, tag("thead", head), tag("tbody", *rows), class_=class_)
    return scrolling(whole, caption, wide=len(table.header) > 3)


def scrolling(table: Element, name: str, *, wide: bool = True, long: bool = False) -> Element:
    """A `long` table scrolls up and down too, under its headings."""
    hint = tag("p", "Scroll sideways for more columns.", class_="small hint", aria_hidden="true")
    box = tag("div", table, class_="scrolls" + " long" * long, tabindex="0", role="group", aria_label=name)
    return tag("div", hint if wide else None, box)


def inline_svg(data: bytes, description: str) -> Element:
    """A matplotlib drawing as part of the page: it scales, and reads aloud as `description`."""
    svg: Any = etree.fromstring(data, etree.XMLParser(remove_comments=True, remove_blank_text=True))
    etree.strip_elements(svg, "{*}metadata", "{*}style")
    for element in svg.iter():
        element.tag = etree.QName(element).localname
        if element.tag == "g":
            # Every drawing numbers its groups from 1.
            element.attrib.pop("id", None)
        if link := element.attrib.pop("{http://www.w3.org/1999/xlink}href", None):
            element.set("href", link)
    drawing = tag("svg", viewBox=svg.get("viewBox"), role="img", aria_label=description)
    drawing.extend(svg)
    etree.cleanup_namespaces(drawing)
    return drawing
