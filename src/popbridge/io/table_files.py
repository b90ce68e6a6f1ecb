"""One long table as CSV, a workbook or Parquet, written a block of rows at a time."""

import io
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import PurePath
from typing import IO, Any

from popbridge.errors import Place, PopbridgeError, missing_extra
from popbridge.io.csv_text import to_csv
from popbridge.io.files import StrPath, output_stream, refuse_existing
from popbridge.io.input_protection import refuse_inputs

# Rows that all start with the same cells: those cells, and the rest of each row.
Block = tuple[Sequence[Any], Sequence[Sequence[Any]]]
# Each heading, and its type: str, int or float.
Columns = Mapping[str, type]
# The last argument is lines for the reader.
Writer = Callable[[IO[bytes], Columns, Iterable[Block], Iterable[str]], None]

EXCEL_ROWS = 1_048_576
_LONGEST_TEXT = 32_767
_WIDEST = 70
_ROWS_IN_GROUP = 65_536


def writer_for(path: StrPath, format: str | None = None) -> Writer:
    name = os.fspath(path)
    format = format or ("csv" if name == "-" else PurePath(name).suffix.lower()[1:])
    if format not in _WRITERS:
        raise PopbridgeError(
            "the name of the table must end in .csv, .xlsx or .parquet", Place(name), code="unknown-format"
        )
    if format == "parquet":
        try:
            import pyarrow.parquet  # noqa: F401
        except ImportError as error:
            raise missing_extra("a Parquet file", "parquet") from error
    return _WRITERS[format]


def check_destination(path: StrPath, *, overwrite: bool) -> None:
    """Refuse before long work what `write_rows` would refuse after it."""
    writer_for(path)
    refuse_inputs([path])
    if not overwrite:
        refuse_existing(path)


def write_rows(
    path: StrPath,
    sheet: str,
    columns: Columns,
    rows: Iterable[Sequence[Any]],
    remarks: Iterable[str],
    *,
    overwrite: bool,
) -> None:
    """A short table. A workbook names its `sheet`, and has the `remarks` on another."""
    writer, cells = writer_for(path), [list(map(_encodable, row)) for row in rows]
    if writer is _workbook:
        longest = (max(len(str(cell)) for cell in column) for column in zip(columns, *cells, strict=True))
        writer = partial(_workbook, title=sheet, widths=[min(length + 4, _WIDEST) for length in longest])
    with output_stream(path, overwrite=overwrite) as stream:
        writer(stream, columns, [((), cells)], remarks)


def _encodable(cell: object) -> object:
    """A file's name may have bytes that are no text."""
    return cell.encode(errors="backslashreplace").decode() if isinstance(cell, str) else cell


def _csv(stream: IO[bytes], columns: Columns, blocks: Iterable[Block], _: object) -> None:
    stream.write(to_csv([columns]).encode())
    for start, rows in blocks:
        first = to_csv([(*start, None)]).removesuffix("\n") if start else ""
        stream.write(to_csv(rows, first).encode())


@contextmanager
def streamed_workbook(stream: IO[bytes]) -> Iterator[Any]:
    """An XlsxWriter workbook that holds only one row in memory, so rows are written from the top down."""
    import xlsxwriter

    from popbridge.io.spreadsheet import CREATED

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        options = {"constant_memory": True, "tmpdir": folder, "use_zip64": True}
        book = xlsxwriter.Workbook(packed := io.BytesIO(), options)
        book.set_properties({"created": CREATED})
        try:
            yield book
            book.close()
        except BaseException as error:
            # The library closes its own temporary files only on the way to saving.
            for one in book.worksheets():
                with suppress(OSError, AttributeError):
                    one.row_data_fh.close()
            if isinstance(error, xlsxwriter.exceptions.FileCreateError):
                raise OSError(*error.args[0].args) from error
            raise
    # Not straight into the stream: a zip that fails half way complains again when Python removes it.
    stream.write(packed.getbuffer())


def check_row_count(count: int) -> None:
    if count > EXCEL_ROWS:
        raise PopbridgeError(
            f"the table has more than the {EXCEL_ROWS:,} rows of an Excel sheet; choose fewer years, put "
            "the years in columns with `wide=True`, or write .csv or .parquet",
            code="format-cannot-hold",
        )


def _workbook(
    stream: IO[bytes],
    columns: Columns,
    blocks: Iterable[Block],
    remarks: Iterable[str],
    title: str = "Extract",
    widths: Sequence[int] = (),
) -> None:
    from popbridge.io.spreadsheet import COLOURS

    with streamed_workbook(stream) as book:
        sheet = book.add_worksheet(title)
        heading = book.add_format({"bold": True, "font_color": "white", "bg_color": COLOURS["output"]})
        for index, (name, kind) in enumerate(columns.items()):
            usual = 24 if kind is str and name != "sex" else 14
            sheet.set_column(index, index, widths[index] if widths else usual)
            sheet.write_string(0, index, name, heading)
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, _fill(sheet, blocks), len(columns) - 1)
        if lines := list(remarks):
            notes = book.add_worksheet("Notes")
            notes.set_column(0, 0, 120, book.add_format({"text_wrap": True}))
            _fill(notes, [((), [(line,) for line in lines])], first_row=0)


def _fill(sheet: Any, blocks: Iterable[Block], first_row: int = 1) -> int:
    """Gives the last row that was filled."""
    row = first_row
    for start, rows in blocks:
        check_row_count(row + len(rows))
        for rest in rows:
            for column, cell in enumerate((*start, *rest)):
                if isinstance(cell, str):
                    sheet.write_string(row, column, cell[:_LONGEST_TEXT])
                elif cell is not None:
                    sheet.write_number(row, column, cell)
            row += 1
    return row - 1


def _parquet(stream: IO[bytes], columns: Columns, blocks: Iterable[Block], _: object) -> None:
    import pyarrow
    import pyarrow.parquet

    kinds = {str: pyarrow.string(), int: pyarrow.int64(), float: pyarrow.float64()}
    schema = pyarrow.schema([(name, kinds[kind]) for name, kind in columns.items()])
    waiting: list[Any] = []
    count = 0
    with pyarrow.parquet.ParquetWriter(stream, schema) as writer:
        for start, rows in blocks:
            if rows:
                cells = [*([cell] * len(rows) for cell in start), *zip(*rows, strict=True)]
                waiting.append(pyarrow.record_batch(cells, schema=schema))
                count += len(rows)
            if count >= _ROWS_IN_GROUP:
                writer.write_table(pyarrow.Table.from_batches(waiting))
                waiting, count = [], 0
        if waiting:
            writer.write_table(pyarrow.Table.from_batches(waiting))


_WRITERS: dict[str, Writer] = {"csv": _csv, "xlsx": _workbook, "parquet": _parquet}
