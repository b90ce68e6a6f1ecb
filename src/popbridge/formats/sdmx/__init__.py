"""SDMX-ML 2.1 and SDMX-CSV 2.0, under popbridge's own data structure definition.

Other programs need the structure, `POPBRIDGE:PROJECTION(1.0)`, so popbridge writes it beside the data, as
`NAME.dsd.xml` or `NAME.csv.dsd.xml`. popbridge reads only the generic form of SDMX-ML, and refuses XML that
has a `DOCTYPE`.

- `FREQ` is `A`. `REF_AREA` is the numeric ISO code or `_Z`, then any region code, as in `454_MW101`.
- `INDICATOR` is usually a variable of the `csv` format in capitals, such as `RESULTS_POPULATION`. Codes that
  start with `SUMMARY_` are summary indicators, which popbridge does not read back. The code `SETTING` marks a
  setting, which is in the attributes `SETTING_NAME` and `SETTING_TEXT`.
- `SEX` is `M`, `F` or `_T`. `AGE` is like `Y0`, `Y0T4`, `Y_GE80`, `_T` or `STAY`.
- `ITEM` is usually `_Z`. It is like `R3C2` for a cell of a custom life table, and like `S1` for a setting.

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
    evidence=(
        "popbridge's own data structure. The data file and the structure file pass the official SDMX 2.1 "
        "schemas, and the Python package sdmx1 reads them."
    ),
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
    evidence="popbridge's own data structure. The Python package sdmx1 reads the file.",
    checked=True,
    holds=ML.holds,
    detect=_is_csv,
    read=_read_csv,
    write=_write_csv,
    # Another ending than SDMX-ML's, so that both can be written under one name.
    companions={".csv.dsd.xml": _write_structure},
)
