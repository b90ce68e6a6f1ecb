"""The published JSON Schemas."""

import json
from pathlib import Path
from typing import Any

_PACKAGE = Path(__file__).resolve().parent.parent


def load_schema(file_name: str) -> dict[str, Any]:
    """From inside the package once installed, and from the top of a checkout otherwise."""
    installed = _PACKAGE / "schemas"
    folder = installed if installed.is_dir() else _PACKAGE.parent.parent / "schemas"
    schema: dict[str, Any] = json.loads((folder / file_name).read_bytes())
    return schema
