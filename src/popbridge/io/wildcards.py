"""Patterns such as regions/*.pjnz, which the shells of Windows pass on as they are."""

import glob
import os
import re
from pathlib import Path

from popbridge.io.system import is_hidden


def matching(pattern: str) -> list[str]:
    """The paths that match, in order. Empty for the name of a real file, whatever characters it has.

    * and ? are wildcards, and ** stands for any subfolders. Square brackets are plain text, as on Windows.
    """
    if not re.search(r"[*?]", pattern) or "\0" in pattern or os.path.lexists(pattern):
        return []
    found = glob.glob(pattern.replace("[", "[[]"), recursive=True)  # noqa: PTH207 - keeps the spelling
    # ** finds the files within a folder as well as the folder, and they must not be counted twice.
    files = filter(os.path.isfile, found) if "**" in pattern else found
    return sorted({path for path in files if not is_hidden(Path(path).name)})
