import csv
import io
import zipfile

import pytest

import popbridge
from chart_builders import example
from popbridge.formats.spectrum.patching import to_bytes

BREAKS = ["a\rb", "a\r\nb", "a\nb", "a\x0bb\u2028c"]


def rows_in(data):
    return list(csv.reader(io.StringIO(data.decode("utf-8-sig", errors="replace"), newline="")))


@pytest.mark.parametrize("title", BREAKS)
def test_a_line_break_in_a_title_stays_in_its_cell_of_an_extract(tmp_path, title):
    popbridge.extract(example(title=title), tmp_path / "a.csv", ages="6", year=[2020, 2021])
    assert [row[1] for row in rows_in((tmp_path / "a.csv").read_bytes())] == ["title", title, title]


@pytest.mark.parametrize("format", ["csv", "sdmx-csv", "aim", "rapid", "upd", "pjnz"])
def test_a_carriage_return_splits_no_row_of_any_format(tmp_path, format):
    def row_count(text):
        path = tmp_path / f"{ord(text[1])}.{format if format in ('upd', 'pjnz') else 'csv'}"
        projection = example(title=text, region_name=text, sources={"fertility": text}, final_year=2022)
        popbridge.write(projection, path, format)
        if format != "pjnz":
            return len(rows_in(path.read_bytes()))
        with zipfile.ZipFile(path) as archive:
            return sum(len(rows_in(archive.read(name))) for name in archive.namelist())

    assert row_count("a\rb") == row_count("a\nb")


def test_a_spectrum_file_with_unix_line_ends_quotes_it_too():
    assert to_bytes([["a\rb"]], 2, line_end="\n") == b'"a\rb",\n'
