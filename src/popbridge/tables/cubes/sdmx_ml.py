"""Other publishers' SDMX-ML data: generic or structure-specific (compact), in series or flat."""

import codecs
import re
from collections.abc import Iterator
from itertools import chain, islice
from xml.parsers import expat

from popbridge.errors import Place, PopbridgeError
from popbridge.io.grid import Cell, Sheet, TableOptions
from popbridge.io.limits import MAX_LINE_BYTES, MAX_NESTING, MEGABYTE
from popbridge.tables.cubes.cube import long_sheet
from popbridge.tables.vocabulary import words

_ROOT = re.compile(r"<(?:[\w.-]+:)?(?:(?:Generic|StructureSpecific|Compact)\w*Data|MessageGroup)\b")
_DECLARED = re.compile(
    rb"""<\?xml[^>]* encoding=["']((?:gb|big5|euc|shift|cp9|ms9|windows-31)[\w-]*)""", re.I
)
_REMARK = re.compile(r"^OBS_|^CONF_|COMMENT|NOTE|SOURCE|DECIMALS|TITLE|UPDATE|TIME_FORMAT|IDBANK", re.I)
_MULTIPLIER = "UNIT_MULT"
_SAMPLE = 1000
_MOST_COMPONENTS = 100
_MOST_GROUPS = 1000

_Components = dict[str, str]


def is_sdmx_ml(head: str) -> bool:
    return head.lstrip().startswith("<") and bool(_ROOT.search(head))


def read_sdmx_ml(pieces: Iterator[bytes], options: TableOptions, place: Place) -> list[Sheet]:
    observations = _Reader(place).observations(pieces)
    # Every observation has every dimension, so the first few show all the columns that matter.
    first = list(islice(observations, _SAMPLE))
    if not first:
        raise PopbridgeError("the SDMX message holds no observations", place)
    names = dict.fromkeys([*(name for one in first for name in one), _MULTIPLIER])
    columns = [name for name in names if not _REMARK.search(name)]
    columns.sort(key=lambda name: words.role(name) == "age")
    rows = (
        [*(one.get(name, "") for name in columns), _value(one.get("OBS_VALUE", ""))]
        for one in chain(first, observations)
    )
    return [long_sheet((), [*columns, "OBS_VALUE"], rows, options, place)]


def _value(text: str) -> Cell:
    if text == "NaN":
        return ""
    return float(text) if re.fullmatch(r"[-+]?[0-9]*\.?[0-9]+(?:[eE][-+]?[0-9]+)?", text) else text


class _Reader:
    """Each element gathers components, and an observation has those of all the elements around it."""

    def __init__(self, place: Place) -> None:
        self._place = place
        self._open: list[tuple[str, _Components]] = [("", {})]
        self._groups: list[_Components] = []
        self._done: list[_Components] = []
        self._text: list[str] = []
        self._quiet_bytes = 0
        self._at_observation = "TIME_PERIOD"

    def observations(self, pieces: Iterator[bytes]) -> Iterator[_Components]:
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
                raise PopbridgeError(f"more than the limit of {limit} MB holds no observation", self._place)
            try:
                parser.Parse(piece or b"", piece is None)
            except PopbridgeError:
                raise
            except (expat.ExpatError, ValueError, LookupError) as error:
                where = self._place.at(parser.CurrentLineNumber)
                raise PopbridgeError(f"the XML is cut off or damaged: {error}", where) from error
            yield from self._done
            self._done = []

    def _as_utf8(self, pieces: Iterator[bytes], declared: re.Match[bytes] | None) -> Iterator[bytes]:
        try:
            yield from (
                map(str.encode, codecs.iterdecode(pieces, declared[1].decode())) if declared else pieces
            )
        except (UnicodeError, LookupError) as error:
            raise PopbridgeError(
                f"cannot read the XML in the encoding that it declares: {error}", self._place
            ) from error

    def _refuse_doctype(self, *_: object) -> None:
        raise PopbridgeError("SDMX has no DOCTYPE, and none is read", self._place)

    def _start(self, tag: str, attributes: _Components) -> None:
        name, around = tag.rpartition(":")[2], self._open[-1][1]
        if len(self._open) > MAX_NESTING or len(around) + len(attributes) > _MOST_COMPONENTS:
            limits = f"{MAX_NESTING} levels or {_MOST_COMPONENTS} attributes"
            raise PopbridgeError(f"the XML is past the limit of {limits}", self._place)
        if name == "DataSet":
            around = {key: value for key, value in attributes.items() if key == _MULTIPLIER}
        elif name in ("Series", "Obs") or name.endswith(("Group", "Sibling")):
            own = {
                key: value
                for key, value in attributes.items()
                if ":" not in key and key not in ("type", "xmlns")
            }
            around = around | own
        elif name == "Value" and "value" in attributes:
            key = attributes.get("id") or attributes.get("concept") or ""
            if self._open[-1][0] != "Attributes" or key.startswith("UNIT"):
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
        if self._open[-1][0] == "Time":
            self._text.append(text)

    def _end(self, _: str) -> None:
        name, own = self._open.pop()
        if name == "Time":
            own["TIME_PERIOD"] = "".join(self._text).strip()
        elif name == "Obs":
            for group in self._groups if _MULTIPLIER not in own else ():
                if all(own.get(key, value) == value for key, value in group.items()):
                    own[_MULTIPLIER] = group[_MULTIPLIER]
            self._done.append(own)
            self._quiet_bytes = 0
        elif name.endswith(("Group", "Sibling")) and _MULTIPLIER in own:
            if len(self._groups) == _MOST_GROUPS:
                raise PopbridgeError(
                    f"more than the limit of {_MOST_GROUPS:,} groups state a unit", self._place
                )
            self._groups.append(own)
