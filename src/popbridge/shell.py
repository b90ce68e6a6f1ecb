"""Words of a command that the user is to copy. They mean the same in bash and in PowerShell."""

import os
import re

# PowerShell splits a word such as -a.csv in two, and takes curly quotation marks for straight ones.
_PLAIN = re.compile(r"(?!-[^-\d].*[.:])[\w.:=/-]+")
_SPECIAL_IN_DOUBLE = re.compile(r'["\u201c-\u201e$`!]|\\\\|\\$')
_APOSTROPHE = "['\u2018-\u201b]"


def shell_word(word: str) -> str:
    """In double quotes where it needs any, and in single ones where a shell would expand it within those."""
    if _PLAIN.fullmatch(word):
        return word
    if not _SPECIAL_IN_DOUBLE.search(word):
        return f'"{word}"'
    if not re.search(_APOSTROPHE, word):
        return f"'{word}'"
    # Both shells join quoted pieces into one word, but PowerShell only if the word starts without a quote.
    start = word[0] if _PLAIN.fullmatch(word[0]) and word[0] != "-" else ""
    if not start and os.name == "nt":
        return "'" + re.sub(_APOSTROPHE, r"\g<0>\g<0>", word) + "'"
    return start + "'" + re.sub(f"{_APOSTROPHE}+", "'\"\\g<0>\"'", word[len(start) :]) + "'"


def shell_program(path: str) -> str:
    """The first word of a command. PowerShell takes a quoted one for mere text, unless & stands before it."""
    word = shell_word(path.replace(os.sep, "/"))
    return f"& {word}" if os.name == "nt" and word[0] in "\"'" else word
