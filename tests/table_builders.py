"""A made-up population, and ways to lay it out."""

import csv
import io
import zipfile

import openpyxl

AGES = [f"{start}-{start + 4}" for start in range(0, 80, 5)] + ["80+"]
MALE = [
    111023, 94017, 80541, 71209, 62533, 52481, 43607, 34829, 27011,
    21563, 17249, 13601, 10237, 8219, 5743, 3301, 987,
]  # fmt: skip
FEMALE = [
    108431, 92203, 79319, 70657, 62341, 52813, 44203, 35527, 27743,
    22307, 18119, 14519, 11149, 9203, 6719, 4127, 2411,
]  # fmt: skip
ROWS = [list(row) for row in zip(AGES, MALE, FEMALE, strict=True)]
HEADER = ["age", "male", "female"]


def as_csv(rows, separator=","):
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=separator, lineterminator="\n").writerows(rows)
    return buffer.getvalue().encode()


def as_xlsx(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([None if cell == "" else cell for cell in row])
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def with_member(archive, name, change):
    """A copy of a zip in which `change` has rewritten one member."""
    buffer = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(archive)) as old,
        zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for member in old.namelist():
            new.writestr(member, change(old.read(member)) if member == name else old.read(member))
    return buffer.getvalue()


def saved(folder, content):
    """Rows or bytes as a file whose name says nothing of its format."""
    path = folder / "table"
    path.write_bytes(content if isinstance(content, bytes) else as_csv(content))
    return path
