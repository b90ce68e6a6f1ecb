"""Names that every system accepts, and that popbridge's own folder reader does not pass over."""

import re

from popbridge.io.system import DEVICE_NAME, FORBIDDEN_IN_NAMES

_UNSAFE = re.compile(rf"{FORBIDDEN_IN_NAMES.pattern}|^\.|^~(?=\$)")
_LONGEST_LABEL = 60
# Disks allow 255, and a number and an extension are still to come.
_MOST_BYTES = 240


def safe_name(text: str) -> str:
    """Users' text, such as an area's name, as the stem of a file's name."""
    return safe_stem(text[:_LONGEST_LABEL].strip(" ."))


def safe_stem(stem: str) -> str:
    """Changed only where it must be."""
    stem = _UNSAFE.sub("_", stem)[:_MOST_BYTES]
    while len(stem.encode(errors="replace")) > _MOST_BYTES:
        stem = stem[:-1]
    return f"_{stem}" if not stem or DEVICE_NAME.fullmatch(stem) else stem


def safe_folder_name(name: str) -> str:
    """Windows drops a final dot or space."""
    return re.sub(r"[. ]$", "_", safe_stem(name))
