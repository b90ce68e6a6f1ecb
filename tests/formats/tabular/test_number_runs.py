"""Reading in runs gives what reading cell by cell gives: the same projection and notes, or the same error."""

import csv
import io
import random
import re
from functools import cache

import pytest
import xlsxwriter
from python_calamine import CalamineWorkbook

import popbridge as pb
from exchange_builders import SAMPLES, as_french_excel, sample, written
from popbridge.formats import long_csv
from popbridge.formats._tabular.number_runs import in_runs_if_clean
from popbridge.formats.aim import reader as aim
from popbridge.formats.sdmx import ml, table
from popbridge.formats.upd import reader as upd
from popbridge.formats.workbook import reader as workbook
from popbridge.formats.writing import encode
from popbridge.io.numbers import NumberReader

FILES = {"csv": "a.csv", "sdmx-csv": "a.csv", "sdmx": "a.xml", "xlsx": "a.xlsx", "aim": "a.csv"}
KINDS = [*FILES.items(), ("aim", "a.xlsx"), ("upd", "a.upd")]
CELLS = (
    *("", " ", "x", "0", "-0", "-1", "7", "1.5", "1,5", "1.234", "1,234", "1.234.567", "1 234", " 2", "2 "),
    *(".5", "+5", "007", "1e3", "1E+3", "1e999", "1e", "-", "nan", "inf", "1_0", "\u0663", "5%", "1" * 45),
    *("male", "F", "M", "total", "stay", "80+", "5-9", "10", "1500", "2001", "2020", "2025", "2,020", "end"),
    *("title", "first_year", "population", "check.decimal", "layout", "SETTING", "SUMMARY_TFR", "Y5T9", '"'),
)


@cache
def original(format, file, name):
    return encode(sample(name), file, format).files[file]


def carefully(read, notes):
    return read(notes, False)


def outcome(data, format, how, **options):
    """What reading gives, with `how` in the place of the choice between the two ways."""
    with pytest.MonkeyPatch.context() as patch:
        if how is carefully:
            patch.setattr(NumberReader, "read_all", lambda self, cells: None)
        for module in (long_csv, table, ml, aim, workbook, upd):
            patch.setattr(module, "in_runs_if_clean", how)
        try:
            projection = pb.read(io.BytesIO(data), format, **options)
        except pb.PopbridgeError as error:
            faults = error.faults
        else:
            return projection, projection.all_notes
    assert all(fault.code for fault in faults), faults
    return [(fault, fault.code) for fault in faults]


def is_read_in_runs(data, format, **options):
    """Asserts that both ways agree."""
    tried, numbers, whole = [], [], NumberReader.read_all

    def watched(read, notes):
        return in_runs_if_clean(lambda found, in_runs: tried.append(in_runs) or read(found, in_runs), notes)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(NumberReader, "read_all", lambda self, run: numbers.append(run) or whole(self, run))
        quick = outcome(data, format, watched, **options)
    assert quick == outcome(data, format, carefully, **options)
    return tried == [True] and bool(numbers)


def change_rows(rows, chance):
    """One change to the cells, the rows or their order, often to a whole stretch of them alike."""
    start = chance.randrange(len(rows))
    stop = start + chance.choice((1, 1, 2, 7, 17, 18, 40, len(rows)))
    column, cell = chance.randrange(len(rows[start]) or 1), chance.choice(CELLS)
    stretch, other = rows[start:stop], chance.randrange(len(rows))
    match chance.choice(("cell", "cells", "number", "number", "drop", "copy", "move", "reverse", "columns")):
        case "cell":
            rows[start][column : column + 1] = [cell] * chance.choice((0, 1, 1, 1, 2))
        case "cells":
            for row in stretch:
                row[column : column + 1] = [cell]
        case "number":
            for row in stretch[:3]:
                for at in (at for at, old in enumerate(row) if re.fullmatch(r"-?\d+\.\d+", str(old))):
                    less = float(row[at]) * 0.99
                    row[at] = chance.choice((type(row[at])(less), row[at], cell if at == column else row[at]))
        case "drop":
            rows[start:stop] = [[]]
        case "copy":
            rows[other:other] = [list(row) for row in stretch]
        case "move":
            del rows[start:stop]
            rows[other:other] = stretch
        case "reverse":
            rows[start:stop] = stretch[::-1]
        case "columns":
            for row in (row for row in chance.choice((rows, stretch)) if len(row) > column + 1):
                row[column], row[column + 1] = row[column + 1], row[column]


def changed_csv(data, chance):
    rows = list(csv.reader(io.StringIO(data.decode("utf-8-sig"), newline="")))
    for _ in range(chance.choice((0, 1, 1, 2))):
        change_rows(rows, chance)
    separator = chance.choice(",,;\t")
    if chance.random() < (0.1 if separator == "," else 0.6):
        stretch = rows if chance.random() < 0.8 else rows[chance.randrange(len(rows)) :]
        for row in stretch:
            row[:] = [re.sub(r"\A(-?\d+)\.(?=[-\de]+\Z)", r"\1,", cell) for cell in row]
    text, quoting = io.StringIO(), csv.QUOTE_ALL if chance.random() < 0.05 else csv.QUOTE_MINIMAL
    ending = chance.choice(("\n", "\r\n"))
    csv.writer(text, delimiter=separator, lineterminator=ending, quoting=quoting).writerows(rows)
    return changed_text(text.getvalue(), chance, 0.2).encode(chance.choice(("utf-8", "utf-8-sig", "utf-16")))


def changed_text(text, chance, likelihood):
    if chance.random() >= likelihood:
        return text
    start = chance.randrange(len(text))
    stop = chance.choice((start, start + 1, start + 1, len(text)))
    return text[:start] + chance.choice(("", *',;." \n0-<')) + text[stop:]


def changed_xml(data, chance):
    # A row for each observation, in which the year and the number are cells.
    pieces = re.split(r"(?=<generic:Obs>)|(?<=</generic:Obs>)(?!\s*<generic:Obs>)", data.decode())
    rows = [piece.split('"') for piece in pieces]
    at = chance.randrange(1, len(rows) - 1)
    match chance.randrange(5):
        case 0:
            change_rows(rows, chance)
        case 1:
            rows[at][chance.choice((1, 3))] = chance.choice(CELLS)
        case 2:
            rows[at : at + 2] = chance.choice(([], rows[at : at + 2][::-1], rows[at : at + 2] * 2))
        case 3:
            opening, closing = chance.choice((("<!--", "-->"), ("<![CDATA[", "]]>"), ("<a>", "</a>")))
            rows[at : at + 3] = [[opening], *rows[at : at + 3], [closing]]
    text = "".join(map('"'.join, rows))
    layout = chance.choice((("", ""), ("\n", "\r\n"), (r">\s+<", "><"), ("/>", " />")))
    return changed_text(re.sub(*layout, text) if layout[0] else text, chance, 0.2).encode()


def changed_workbook(data, chance):
    book, saved = CalamineWorkbook.from_filelike(io.BytesIO(data)), io.BytesIO()
    sheets = {
        name: book.get_sheet_by_name(name, load_merged_cells=False).to_python() for name in book.sheet_names
    }
    for rows in chance.choices(list(sheets.values()), list(map(len, sheets.values())), k=chance.randrange(3)):
        change_rows(rows, chance)
    with xlsxwriter.Workbook(saved, {"in_memory": True, "strings_to_formulas": False}) as new:
        for name, rows in sheets.items():
            sheet = new.add_worksheet(name)
            for index, row in enumerate(rows):
                sheet.write_row(index, 0, row)
    return saved.getvalue()


def is_changed_file_read_in_runs(format, file, seed):
    chance = random.Random(seed)
    name = (
        "one-year"
        if seed % 20 == 19
        else "spectrum-like"
        if format in ("aim", "upd") or seed % 20 == 9
        else "five-year"
    )
    change = {"a.xml": changed_xml, "a.xlsx": changed_workbook}.get(file, changed_csv)
    decimal = chance.choice([None] * 10 + ["point", "comma"])
    return is_read_in_runs(change(original(format, file, name), chance), format, decimal=decimal)


@pytest.mark.parametrize(("format", "file"), KINDS)
def test_damaged_and_resaved_files_read_the_same_both_ways(format, file):
    seeds = range(20 if file.endswith("xlsx") else 30)
    in_runs = [is_changed_file_read_in_runs(format, file, seed) for seed in seeds]
    assert 0.1 < sum(in_runs) / len(in_runs) < 0.9


@pytest.mark.parametrize("name", [name for name in SAMPLES if name not in ("typed", "described", "one-year")])
@pytest.mark.parametrize("format", ["csv", "sdmx-csv", "sdmx"])
def test_a_file_as_written_is_read_once_and_in_runs(format, name):
    assert is_read_in_runs(original(format, FILES[format], name), format)


@pytest.mark.parametrize(("format", "file"), KINDS)
def test_only_the_small_tables_of_a_spectrum_like_file_are_read_cell_by_cell(format, file, monkeypatch):
    data, singly, number = original(format, file, "spectrum-like"), [], NumberReader.read
    monkeypatch.setattr(NumberReader, "read", lambda *given: singly.append(given) or number(*given))
    assert pb.read(io.BytesIO(data)).mortality.survival.male.values.shape == (4, 82)
    # The first year's 162 people, and a few series of four years.
    assert len(singly) < 200


@pytest.mark.parametrize("format", ["csv", "sdmx-csv", "aim", "upd"])
def test_semicolons_and_decimal_commas_are_clean(format, tmp_path):
    path = as_french_excel(written(sample("spectrum-like"), tmp_path / "a.csv", format))
    assert is_read_in_runs(path.read_bytes(), format)


def with_quotes(data, columns):
    """R quotes the header and each column that holds any text."""
    header, *rows = csv.reader(io.StringIO(data.decode("utf-8-sig"), newline=""))

    def spelled(cell, is_quoted):
        return '"{}"'.format(cell.replace('"', '""')) if is_quoted or set(cell) & set(',"\n') else cell

    lines = [[spelled(cell, at in columns) for at, cell in enumerate(row)] for row in rows]
    return "".join(",".join(line) + "\n" for line in [[f'"{name}"' for name in header], *lines])


@pytest.mark.parametrize(
    ("format", "columns"), [("csv", (0, 2, 3, 5)), ("csv", range(6)), ("sdmx-csv", range(20))]
)
def test_quoted_cells_are_clean_and_a_stray_quote_reads_the_same_both_ways(format, columns):
    data = original(format, "a.csv", "five-year")
    text, chance = with_quotes(data, columns), random.Random(0)
    assert is_read_in_runs(text.encode(), format)
    assert pb.read(io.BytesIO(text.encode())) == pb.read(io.BytesIO(data))
    for at in chance.sample(range(len(text)), 10):
        is_read_in_runs((text[:at] + '"' * (text[at] != '"') + text[at + 1 :]).encode(), format)


@pytest.mark.parametrize(
    "lines",
    [
        'sources.tfr,,,,,"a\npopulation,,male,0,1.5,\npopulation,,male,5,2.5,\nb"\n',
        'sources.tfr,,,,,"a\n"population",,"male",0,1.5,""\n"population",,"male",5,2.5,""\nb"\n',
        "country_code,,,0,4,\ncountry_code,,,5,8,\n",
        "check.decimal,,,0,1.234.567,\ncheck.decimal,,,5,1.234.567,\n",
    ],
)
def test_lines_that_only_look_like_a_run_are_not_taken_for_one(lines):
    data = original("csv", "a.csv", "five-year").replace(b"\nend,", f"\n{lines}end,".encode())
    assert not is_read_in_runs(data, "csv")


@pytest.mark.parametrize("format", ["csv", "sdmx"])
def test_a_note_on_a_setting_keeps_its_line(format):
    data = original(format, FILES[format], "five-year")
    if format == "csv":
        data = data.replace(b"first_year,,,,,2020\n", b"") + b"first_year,,,,,2015\n"
    elif format == "sdmx":
        setting = re.search(rb'(?s)<generic:Series>(?:(?!<generic:Series>).)*"first_year".*?Series>', data)[0]
        moved = setting.replace(b"2020", b"2015") + b"</message:DataSet>"
        data = data.replace(setting, b"").replace(b"</message:DataSet>", moved)
    assert is_read_in_runs(data, format)
    line = data[: data.rindex(b"first_year")].count(b"\n") + (format == "csv")
    notes = pb.read(io.BytesIO(data)).all_notes
    assert [note.place.line for note in notes if note.code == "first-year-relabelled"] == [line]
