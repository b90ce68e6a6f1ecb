"""What differs between Windows and other systems."""

import os
import re

WINDOWS = os.name == "nt"
FORBIDDEN_IN_NAMES = re.compile(r'[\x00-\x1f\\/:*?"<>|]')
DEVICE_NAME = re.compile(r"(con|conin\$|conout\$|prn|aux|nul|com[\d¹²³]|lpt[\d¹²³]) *(\..*)?", re.IGNORECASE)
_MADE_BY_SYSTEM = {"__macosx", "desktop.ini", "thumbs.db", "$recycle.bin", "system volume information"}


def is_hidden(name: str) -> bool:
    """Whether a file or folder is one that users do not see, such as the lock file of an open workbook."""
    return name.startswith((".", "~$")) or name.lower() in _MADE_BY_SYSTEM
