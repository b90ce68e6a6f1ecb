"""SDMX-ML 2.1 and SDMX-CSV 2.0, under popbridge's own data structure definition.

The structure, `POPBRIDGE:PROJECTION(1.0)`, is written beside the data as `NAME.dsd.xml` or
`NAME.csv.dsd.xml`, for other programs. Only generic data is read, and XML with a `DOCTYPE` is refused.

- `FREQ` is `A`. `REF_AREA` is the numeric ISO code or `_Z`, then any region code, as in `454_MW101`.
- `INDICATOR` is a variable of the long CSV in capitals, such as `RESULTS_POPULATION`; `SUMMARY_` and an
  indicator, which is not read back; or `SETTING`, with the attributes `SETTING_NAME` and `SETTING_TEXT`.
- `SEX` is `M`, `F` or `_T`. `AGE` is like `Y0`, `Y0T4`, `Y_GE80`, `_T` or `STAY`.
- `ITEM` is `_Z`, like `R3C2` for a cell of a custom life table, or like `S1` for a setting.

`Prepared` is always 1970-01-01, so that the same projection gives the same bytes.
"""

from popbridge.errors import Note
from popbridge.formats._tabular.csv_rows import header_words
from popbridge.formats.declaration import Format, Target
from popbridge.io.source import Source
from popbridge.model import Projection
from popbridge.model.topics import TOPICS


def _is_ml(source: Source) -> bool:
    return source.head.lstrip().startswith("<") and "sdmx.org/resources/sdmxml" in source.head.lower()


def _is_csv(source: Source) -> bool:
    return any("obs_value" in words and words & {"structure", "dataflow"} for words in header_words(source))


def _read_ml(source: Source, notes: list[Note]) -> Projection:
    from popbridge.formats.sdmx.ml import read_ml

    return read_ml(source, notes)


def _write_ml(projection: Projection, target: Target, notes: list[Note]) -> bytes:
    from popbridge.formats.sdmx.ml import write_ml

    return write_ml(projection, notes)


def _read_csv(source: Source, notes: list[Note]) -> Projection:
    from popbridge.formats.sdmx.table import read_csv

    return read_csv(source, notes)


def _write_csv(projection: Projection, target: Target, notes: list[Note]) -> bytes:
    from popbridge.formats.sdmx.table import write_csv

    return write_csv(projection, notes)


def _write_structure(projection: Projection, target: Target, notes: list[Note]) -> bytes:
    from popbridge.formats.sdmx.structure import write_structure

    return write_structure()


ML = Format(
    name="sdmx",
    extensions=(".sdmx.xml", ".xml"),
    summary="SDMX-ML 2.1 generic data, with its structure definition",
    evidence="Our own data structure. Both files pass the official 2.1 schemas, and sdmx1 reads them.",
    checked=True,
    holds=set(TOPICS) - {"other_modules"},
    detect=_is_ml,
    read=_read_ml,
    write=_write_ml,
    companions={".dsd.xml": _write_structure},
)
CSV = Format(
    name="sdmx-csv",
    extensions=(".sdmx.csv",),
    summary="SDMX-CSV 2.0, with its structure definition",
    evidence="Our own data structure. sdmx1 reads it.",
    checked=True,
    holds=ML.holds,
    detect=_is_csv,
    read=_read_csv,
    write=_write_csv,
    # Another ending than SDMX-ML's, so that both can be written under one name.
    companions={".csv.dsd.xml": _write_structure},
)
