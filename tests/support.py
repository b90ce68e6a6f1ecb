"""Paths and builders that tests share."""

import os
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FIXTURES = ROOT / "fixtures"
SHARED = Path(os.environ.get("POPBRIDGE_SHARED", ROOT.parent / "shared")).resolve()
