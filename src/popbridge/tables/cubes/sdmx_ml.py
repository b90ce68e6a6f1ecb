"""Other publishers' SDMX-ML data: generic or structure-specific (compact), in series or flat."""

import codecs
import re
from collections.abc import Iterator
from functools import cache
from itertools import chain
from xml.parsers import expat

from popbridge.errors import Place, PopbridgeError
from popbridge.io.grid import Cell, TableOptions
from popbridge.io.limits import MAX_LINE_BYTES, MAX_NESTING, MEGABYTE, TOO_LARGE
from popbridge.tables.cubes.json_stat import as_cell
from popbridge.tables.cubes.sdmx import Components, UnitRules, is_unit, observations_of
from popbridge.tables.observations import Observations

_ROOT = re.compile(r"<(?:[\w.-]+:)?(?:(?:Generic|StructureSpecific|Compact)\w*Data|MessageGroup)\b")
_DECLARED = re.compile(
    rb"""<\?xml[^>]* encoding=["']((?:gb|big5|euc|shift|cp9|ms9|windows-31)[\w-]*)""", re.I
)
_REMARK = re.compile(r"^OBS_|^CONF_|COMMENT|NOTE|SOURCE|DECIMALS|TITLE|UPDATE|TIME_FORMAT|IDBANK", re.I)
_MOST_COMPONENTS = 100


def is_sdmx_ml(head: str) -> bool:
    return head.lstrip().startswith("<") and bool(_ROOT.search(head))


def read_sdmx_ml(pieces: Iterator[bytes], options: TableOptions, place: Place) -> Observations:
    reader = _Reader(place)
    return observations_of(map(_record, reader.observations(pieces)), reader.units, (), options, place)


def _record(components: Components) -> tuple[Components, Cell]:
    labels = {name: text for name, text in components.items() if not _is_remark(name)}
    return labels, as_cell(components.get("OBS_VALUE"))


@cache
def _is_remark(name: str) -> bool:
    return bool(_REMARK.search(name))


class _Reader:
    """Each element gathers components, and an observation has those of all the elements around it."""

    def __init__(self, place: Place) -> None:
        self._place = place
        self._open: list[tuple[str, Components]] = [("", {})]
        self.units = UnitRules(place)
        self._done: list[Components] = []
        self._text: list[str] = []
        self._component = ""
        self._quiet_bytes = 0
        self._at_observation = "TIME_PERIOD"

    def observations(self, pieces: Iterator[bytes]) -> Iterator[Components]:
        first = next(pieces)
        # expat knows no code page with several bytes to a character, but for Unicode's.
        declared = _DECLARED.match(first)
        parser = expat.ParserCreate("utf-8" if declared else None)
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._characters
        parser.StartDoctypeDeclHandler = self._refuse_doctype
        for piece in chain(self._as_utf8(chain([first], pieces), declared), [None]):
            self._quiet_bytes += len(piece or b"")
            if self._quiet_bytes > 5 * MAX_LINE_BYTES:
                limit = 5 * MAX_LINE_BYTES // MEGABYTE
                raise PopbridgeError(
                    f"the XML goes on for more than the limit of {limit} MB without an observation",
                    self._place,
                    code=TOO_LARGE,
                )
            try:
                parser.Parse(piece or b"", piece is None)
            except PopbridgeError:
                raise
            except (expat.ExpatError, ValueError, LookupError) as error:
                where = self._place.at(parser.CurrentLineNumber)
                raise PopbridgeError(
                    f"the XML is cut off or damaged: {error}", where, code="damaged-file"
                ) from error
            yield from self._done
            self._done = []

    def _as_utf8(self, pieces: Iterator[bytes], declared: re.Match[bytes] | None) -> Iterator[bytes]:
        try:
            yield from (
                map(str.encode, codecs.iterdecode(pieces, declared[1].decode())) if declared else pieces
            )
        except (UnicodeError, LookupError) as error:
            raise PopbridgeError(
                f"cannot read the XML in the encoding that it declares: {error}",
                self._place,
                code="cannot-read",
            ) from error

    def _refuse_doctype(self, *_: object) -> None:
        raise PopbridgeError(
            "the XML has a DOCTYPE, which SDMX does not allow", self._place, code="unsupported-content"
        )

    def _start(self, tag: str, attributes: Components) -> None:
        name, around = tag.rpartition(":")[2], self._open[-1][1]
        if len(self._open) > MAX_NESTING or len(around) + len(attributes) > _MOST_COMPONENTS:
            limits = f"{MAX_NESTING} levels or {_MOST_COMPONENTS} attributes"
            raise PopbridgeError(f"the XML has more than the limit of {limits}", self._place, code=TOO_LARGE)
        if name == "DataSet":
            around = {key: value for key, value in attributes.items() if is_unit(key)}
            if any(key.endswith("action") and value == "Delete" for key, value in attributes.items()):
                raise PopbridgeError(
                    "this SDMX message is an instruction to delete values, and not a table",
                    self._place,
                    code="unsupported-content",
                )
        elif name in ("Series", "Obs", "Atts") or name.endswith(("Group", "Sibling")):
            own = {
                key: value
                for key, value in attributes.items()
                if ":" not in key and key not in ("type", "xmlns")
            }
            # A unit of the whole data set is applied last, since a group may state another.
            around = own if self._open[-1][0] == "DataSet" else around | own
        elif name == "Comp":
            self._component = attributes.get("id", "")
        elif name == "Value" and "value" in attributes:
            key = attributes.get("id") or attributes.get("concept") or ""
            if self._open[-1][0] != "Attributes" or is_unit(key):
                around[key] = attributes["value"]
        elif name == "ObsDimension":
            around[attributes.get("id") or self._at_observation] = attributes.get("value", "")
        elif name == "ObsValue":
            around["OBS_VALUE"] = attributes.get("value", "")
        elif (
            name == "Structure"
            and attributes.get("dimensionAtObservation", "AllDimensions") != "AllDimensions"
        ):
            self._at_observation = attributes["dimensionAtObservation"]
        self._text = []
        self._open.append((name, around))

    def _characters(self, text: str) -> None:
        if self._open[-1][0] in ("Time", "Value"):
            self._text.append(text)

    def _end(self, _: str) -> None:
        name, own = self._open.pop()
        if name == "Time":
            own["TIME_PERIOD"] = "".join(self._text).strip()
        elif name == "Value" and self._open[-1][0] == "Comp" and is_unit(self._component):
            own[self._component] = "".join(self._text).strip()
        elif name == "Obs":
            self._done.append(own)
            self._quiet_bytes = 0
        elif name in ("DataSet", "Atts") or name.endswith(("Group", "Sibling")):
            self.units.add(own)
