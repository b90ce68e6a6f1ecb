"""The published coefficients of the indirect methods."""

from pathlib import Path

from popbridge.demography.published import Floats, constants


def coefficients(name: str) -> dict[str, Floats]:
    return constants(name, Path(__file__).parent)
