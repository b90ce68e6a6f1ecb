"""What labels mean. The words are data, in languages/; english.toml explains the keys."""

import re
import tomllib
import unicodedata
from collections.abc import Iterator
from functools import cache
from importlib.resources import files

# Chinese, Japanese and Korean put no spaces between words.
UNSPACED = "\u3040-\u30ff\u3400-\u9fff\uac00-\ud7af"
_EDGE = re.compile(rf"[^\W\d_{UNSPACED}]")
_PLAIN = {
    **{code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)},  # Full-width forms.
    **{zero + digit: ord("0") + digit for zero in (0x660, 0x6F0) for digit in range(10)},  # Arabic digits.
    ord("\u0131"): "i",
    ord("\u2019"): "'",
    # Arabic's stretching mark, and the marks that set the direction of writing.
    **dict.fromkeys((0x640, 0x200E, 0x200F)),
}


def unaccented(text: str) -> str:
    if text.isascii():
        return text
    letters = unicodedata.normalize("NFD", text.translate(_PLAIN))
    return unicodedata.normalize("NFC", "".join(one for one in letters if not unicodedata.combining(one)))


@cache
def languages() -> dict[str, dict[str, list[str]]]:
    """Each language's phrases by key, in lower case and without accents."""
    found = {}
    for file in sorted(files(__name__).joinpath("languages").iterdir(), key=lambda file: file.name):
        entries = tomllib.loads(unaccented(file.read_text(encoding="utf-8")).casefold())
        found[file.name.removesuffix(".toml")] = {
            key: [phrase.strip() for phrase in text.split(",")] for key, text in entries.items()
        }
    return found


def phrases(*keys: str) -> Iterator[str]:
    """In every language."""
    return (phrase for own in languages().values() for key in keys for phrase in own.get(key, ()))


def pattern(*keys: str) -> str:
    """A regular expression for any of the phrases, as whole words. A digit may touch them."""

    def whole(phrase: str) -> str:
        before = r"(?<![^\W\d])" if _EDGE.match(phrase) else ""
        after = r"(?![^\W\d])" if _EDGE.match(phrase[-1]) else ""
        return before + re.escape(phrase).replace(r"\*", r"\w*") + after

    return f"(?:{'|'.join(map(whole, sorted(set(phrases(*keys)), key=lambda one: (-len(one), one))))})"


@cache
def months() -> dict[str, int]:
    return {
        name: number
        for own in languages().values()
        for number, names in enumerate(own.get("months", ()), 1)
        for name in names.split()
    }
