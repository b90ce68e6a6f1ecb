"""The formats' declarations as tables for the manual."""

from popbridge.formats.declaration import Format
from popbridge.formats.registry import all_formats
from popbridge.model.topics import TOPICS


def abilities(one: Format) -> str:
    return "read and write" if one.read and one.write else "read only" if one.read else "write only"


def standing(one: Format) -> str:
    return "checked against another program" if one.checked else "not checked against another program's files"


def markdown_table(header: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))


def support_tables() -> str:
    formats = list(all_formats())
    listed = [
        [
            f"`{one.name}`",
            one.summary,
            " ".join(f"`{extension}`" for extension in one.extensions) or "any",
            abilities(one),
            f"{standing(one).capitalize()}. {one.evidence}",
        ]
        for one in formats
    ]
    written = [one for one in formats if one.write]
    held = [
        [f"`{topic}`", meaning, *("yes" if topic in one.holds else "" for one in written)]
        for topic, meaning in TOPICS.items()
    ]
    return "\n\n".join(
        (
            markdown_table(["Name", "What it is", "Extensions", "Use", "Evidence"], listed),
            markdown_table(["Topic", "Meaning", *(f"`{one.name}`" for one in written)], held),
        )
    )
