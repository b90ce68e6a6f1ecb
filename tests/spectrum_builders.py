"""Spectrum files with invented tables of other modules."""

import io
import zipfile
from pathlib import Path

import popbridge as pb
from builders import example


def with_modules(path, tables, epidemic=None):
    """`tables` gives each tag's one value, and `epidemic` the text of a further member."""
    pb.write(example(), buffer := io.BytesIO(), "pjnz")
    blocks = "".join(f"{tag},,,\r\n,<Value>,,{value}\r\n<End>,,,\r\n" for tag, value in tables.items())
    with zipfile.ZipFile(buffer) as plain, zipfile.ZipFile(path, "w") as archive:
        for ending, more in ((".DP", blocks), (".PJN", "")):
            archive.writestr(Path(path).stem + ending, plain.read(f"projection{ending}") + more.encode())
        if epidemic:
            archive.writestr(f"{Path(path).stem}.ep1", epidemic)
