"""SDMX-ML 2.1 generic data. A setting is a series with attributes and no observations."""

import io
import re
from collections.abc import Iterator
from functools import partial
from itertools import chain

from lxml import etree

from popbridge.errors import Note, Place, PopbridgeError
from popbridge.formats._tabular.collector import Collector
from popbridge.formats._tabular.escaping import escape, unescape
from popbridge.formats._tabular.flatten import flatten
from popbridge.formats._tabular.number_runs import Run, in_runs_if_clean
from popbridge.formats._tabular.rebuild import rebuild
from popbridge.formats.sdmx import codes
from popbridge.formats.sdmx.message import (
    COMMON,
    GENERIC,
    MESSAGE,
    Element,
    add,
    add_reference,
    new_message,
    to_bytes,
)
from popbridge.io.grid.repeated_lines import NotCleanError
from popbridge.io.limits import MAX_CELLS, MAX_LINE_BYTES, MAX_NESTING, MEGABYTE, TOO_LARGE
from popbridge.io.numbers import POINT
from popbridge.io.source import Source
from popbridge.io.text import decode, has_gap
from popbridge.model import Projection

_DECLARATION = re.compile(r"\A(\s*)<\?xml[^<>]*\?>")
_ENCODING = re.compile(rb"""\s*<\?xml[^<>]*encoding\s*=\s*["'](?!utf|ucs)([\w-]+)""", re.IGNORECASE)
_PLAIN_START = re.compile(rb"""<\?xml version=["']1\.0["'] encoding=["']utf-8["']\?>""", re.IGNORECASE)
_LARGE = 10 * MEGABYTE
_HOLDERS = (f"{GENERIC}Series", f"{GENERIC}Obs")
# What is held between one observation or series and the next.
_MOST_HELD = 10_000
_ROOTS = (f"{MESSAGE}GenericData", f"{MESSAGE}GenericTimeSeriesData")
# Observations in a row, each with a year, a number and nothing else.
_RUN = re.compile(
    rb'(?P<start><generic:Obs>[ \t\r\n]*+<generic:ObsDimension value=")[0-9]{4}'
    rb'(?P<middle>" ?/>[ \t\r\n]*+<generic:ObsValue value=")[-+0-9.eE]++'
    rb'(?P<end>" ?/>[ \t\r\n]*+</generic:Obs>)'
    rb"(?:[ \t\r\n]*+(?P=start)[0-9]{4}(?P=middle)[-+0-9.eE]++(?P=end))++"
)
_RUN_NAME = "popbridge-run-"


def write_ml(projection: Projection, notes: list[Note]) -> bytes:
    flat = flatten(projection)
    root, header = new_message("GenericData", codes.STRUCTURE)
    about = add(
        header, f"{MESSAGE}Structure", structureID=codes.STRUCTURE, dimensionAtObservation="TIME_PERIOD"
    )
    add_reference(about, f"{COMMON}Structure", codes.STRUCTURE)
    data = add(root, f"{MESSAGE}DataSet", structureRef=codes.STRUCTURE)
    for number, (name, setting) in enumerate(flat.settings.items(), 1):
        texts = {"SETTING_NAME": escape(name, edges=True), "SETTING_TEXT": escape(str(setting), edges=True)}
        _add_series(data, codes.setting_key(projection, number), texts)
    observations = []
    for series in codes.series_of(projection, flat.tables, notes):
        element = _add_series(data, series.key, {"UNIT_MEASURE": series.unit})
        if series.years:
            add(element, f"{GENERIC}Obs")
            observations.append(_observations(series))
    # lxml lays out the rest, with one empty observation in the place of each series' own.
    pieces = to_bytes(root).split(b"      <generic:Obs/>\n")
    return b"".join(chain.from_iterable(zip(pieces, [*observations, b""], strict=True)))


def _observations(series: codes.DataSeries) -> bytes:
    return "".join(
        f'      <generic:Obs>\n        <generic:ObsDimension value="{year}"/>\n'
        f'        <generic:ObsValue value="{value!r}"/>\n      </generic:Obs>\n'
        for year, value in zip(series.years, series.values, strict=True)
    ).encode()


def _add_series(data: Element, key: tuple[str, ...], attributes: dict[str, str]) -> Element:
    series = add(data, f"{GENERIC}Series")
    for tag, values in (
        ("SeriesKey", zip(codes.DIMENSIONS, key, strict=True)),
        ("Attributes", attributes.items()),
    ):
        holder = add(series, GENERIC + tag)
        for name, value in values:
            add(holder, f"{GENERIC}Value", id=name, value=value)
    return series


def read_ml(source: Source, notes: list[Note]) -> Projection:
    return in_runs_if_clean(partial(_projection, _as_utf8(source, notes), source.place), notes)


def _years_and_values(run: re.Match[bytes]) -> tuple[list[str], list[str]]:
    parts = run[0].decode().split('"')
    return parts[1::4], parts[3::4]


def _folded(xml: bytes) -> tuple[bytes, dict[str, Run]]:
    """Each run cut to its first observation, whose value is the run's name. No line moves."""
    if _RUN_NAME.encode() in xml:
        raise NotCleanError
    runs: dict[str, Run] = {}

    def fold(match: re.Match[bytes]) -> bytes:
        name = f"{_RUN_NAME}{len(runs)}"
        runs[name] = Run("year", partial(_years_and_values, match))
        lines = b"\n" * match[0].count(b"\n", match.end("end") - match.start())
        return xml[match.start() : match.end("middle")] + name.encode() + match["end"] + lines

    return _RUN.sub(fold, xml), runs


def _projection(xml: bytes, place: Place, notes: list[Note], in_runs: bool) -> Projection:
    xml, runs = _folded(xml) if in_runs else (xml, {})
    collector = Collector(place, decimal=POINT)
    series: dict[str, str] = {}
    for element in _elements(xml, place):
        if element.tag == f"{GENERIC}SeriesKey":
            series = _key(element)
        elif element.tag == f"{GENERIC}Series":
            series = {}
        elif element.tag == f"{GENERIC}Obs":
            _read_observation(element, series, runs, collector)
        elif element.tag == f"{GENERIC}Attributes" and "SETTING_NAME" in (given := _key(element)):
            line = place.at(element.sourceline)  # type: ignore[arg-type]
            collector.settings.add(
                unescape(given["SETTING_NAME"]), unescape(given.get("SETTING_TEXT", "")), line
            )
    if runs:
        raise NotCleanError
    if not collector.settings.texts:
        message = (
            f"the data set does not have the {codes.SETTING} series, which hold the projection's settings"
        )
        raise PopbridgeError(message, place, code="missing-value")
    return rebuild(collector, notes)


def _as_utf8(source: Source, notes: list[Note]) -> bytes:
    """Editors change a file's encoding and leave its declaration, so the shared decoder decides."""
    place, declared = source.place, _ENCODING.match(source.data)
    if source.data.count(b"<") - source.data.count(b"</") > MAX_CELLS:
        message = f"the file has more than the limit of {MAX_CELLS:,} elements"
        raise PopbridgeError(message, place, code=TOO_LARGE)
    if has_gap(source.data, MAX_LINE_BYTES // 2, b"<"):
        message = f"a tag or its text is longer than the limit of {MAX_LINE_BYTES // 2 // MEGABYTE} MB"
        raise PopbridgeError(message, place, code=TOO_LARGE)
    xml = source.data
    # A large file as it was written needs no copy.
    if len(xml) < _LARGE or source.options.encoding or not _PLAIN_START.match(xml):
        text = decode(
            xml, place, notes, source.options.encoding or (declared[1].decode() if declared else None)
        )
        if not text.lstrip().startswith("<"):
            raise PopbridgeError("this is not XML, so it is not SDMX-ML", place, code="unknown-format")
        xml = _DECLARATION.sub(r"\1", text).encode(errors="replace")
    if b"<!DOCTYPE" in xml:
        message = "the file has a DOCTYPE declaration, which SDMX does not use and popbridge does not read"
        raise PopbridgeError(message, place, code="unsupported-content")
    return xml


def _elements(xml: bytes, place: Place) -> Iterator[Element]:
    """Each element as it ends, once the header has shown that this is our data."""
    events = etree.iterparse(
        io.BytesIO(xml),
        ("start", "end"),
        resolve_entities=False,
        no_network=True,
        remove_comments=True,
        remove_pis=True,
    )
    depth, held, is_ours, root = 0, 0, False, ""
    try:
        for event, element in events:
            if event == "start":
                depth, root = depth + 1, root or element.tag
                if depth > MAX_NESTING:
                    message = f"the file is nested deeper than the limit of {MAX_NESTING} levels"
                    raise PopbridgeError(message, place, code=TOO_LARGE)
                held += 1 + len(element.attrib)
                if held > _MOST_HELD:
                    limit = f"{_MOST_HELD:,} elements and attributes"
                    message = (
                        f"the file has a part with no observation that is larger than the limit of {limit}"
                    )
                    raise PopbridgeError(message, place, code=TOO_LARGE)
                continue
            depth -= 1
            if is_ours:
                yield element
                if element.tag in _HOLDERS:
                    held = 0
                    element.clear()
                    while (before := element.getprevious()) is not None and (
                        parent := element.getparent()
                    ) is not None:
                        parent.remove(before)
            elif depth <= 1:
                _check_header(root, element, place)
                is_ours = True
    except etree.XMLSyntaxError as error:
        cause = str(error.msg).partition(", line")[0]
        message = f"the XML is cut off or damaged: {cause}"
        raise PopbridgeError(message, place.at(error.lineno), code="damaged-file") from error


def _check_header(root: str, header: Element, place: Place) -> None:
    if "sdmx" not in root.lower():
        raise PopbridgeError("this XML file is not SDMX-ML", place, code="unknown-format")
    if root == f"{MESSAGE}Structure":
        message = "this is an SDMX structure definition, with no data; read the data file"
        raise PopbridgeError(message, place, code="not-a-projection")
    references = {(one.get("agencyID"), one.get("id")) for one in header.iter("{*}Ref")}
    urns = "".join(one.text or "" for one in header.iter("{*}URN"))
    if (
        codes.AGENCY,
        codes.STRUCTURE,
    ) not in references and f"={codes.AGENCY}:{codes.STRUCTURE}(" not in urns:
        raise codes.foreign(place, is_csv=False)
    if root not in _ROOTS:
        message = "popbridge reads only SDMX-ML 2.1 generic data; convert the file to that, or to SDMX-CSV"
        raise PopbridgeError(message, place, code="unsupported-content")


def _key(element: Element) -> dict[str, str]:
    return {value.get("id", ""): value.get("value", "").strip() for value in element.iterchildren("{*}Value")}


def _read_observation(
    observation: Element, series: dict[str, str], runs: dict[str, Run], collector: Collector
) -> None:
    """A run that is read is taken out of `runs`."""
    key, period, value = series, series.get("TIME_PERIOD", ""), ""
    for child in observation:
        if child.tag == f"{GENERIC}ObsValue":
            value = child.get("value", "")
        elif child.tag == f"{GENERIC}ObsDimension":
            period = child.get("value", "")
        elif child.tag == f"{GENERIC}ObsKey":
            key = _key(child)
            period = key.get("TIME_PERIOD", "")
    spot = (collector.place, observation.sourceline, None)
    codes.collect(collector, key, period, runs.pop(value, value), spot)  # type: ignore[arg-type]
