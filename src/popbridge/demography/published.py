"""Published constants, read from the package's data files on first use."""

from collections.abc import Collection
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from popbridge.demography.names import SEXES
from popbridge.errors import PopbridgeError

Floats = NDArray[np.float64]


@cache
def constants(name: str, folder: Path = Path(__file__).parent / "data") -> dict[str, Floats]:
    """The `key: numbers` lines of a data file. Its opening comment cites the publication."""
    text = (folder / f"{name}.txt").read_text(encoding="utf-8")
    lines = (line.partition(":") for line in text.splitlines() if not line.startswith("#"))
    return {key: read_only(np.array(numbers.split(), dtype=float)) for key, _, numbers in lines}


def read_only(values: Floats) -> Floats:
    values.flags.writeable = False
    return values


def check_choice(what: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        raise PopbridgeError(
            f"unknown {what} {value!r}; choose from {', '.join(choices)}", code="unknown-name"
        )


def check_sex(sex: str) -> None:
    check_choice("sex", sex, SEXES)
