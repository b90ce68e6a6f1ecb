"""Fills each page under reference/ from the code, below its mark. With --check, it only compares."""

import ast
import importlib
import inspect
import pkgutil
import re
import sys
from collections import defaultdict
from pathlib import Path
from typing import get_origin

import click
import griffe

import popbridge
from popbridge.analysis.indicators import INDICATORS
from popbridge.cli.main import JOBS, cli
from popbridge.formats.registry import all_formats
from popbridge.formats.support_table import markdown_table, support_tables

MARK = "<!-- The rest is made from the code by docs/site/reference.py. -->\n"
PACKAGES = ("popbridge", "popbridge.formats.tables", "popbridge.methods.mortpak", "popbridge.methods.minimal")
# Exported only for popbridge's own use.
INTERNAL = ("is_table", "table_at", "table_name")
OTHER_NAMES = (
    "popbridge.demography.fertility.coale_trussell_shares",
    "popbridge.demography.fertility.shares_between",
    "popbridge.demography.fertility.un_shares",
    "popbridge.demography.life_expectancy_gains.un_life_expectancy",
    "popbridge.demography.migration.migration_shares",
    "popbridge.demography.model_life_tables.pattern_family",
    "popbridge.demography.model_life_tables.published_family",
    "popbridge.formats.leapfrog.leapfrog_parameters",
)
# Each function that makes a note or a fault: its kinds, and the positions of its code and its message.
MAKERS = {
    **dict.fromkeys(("warning", "warn"), ({"warning"}, 0, 1)),
    "detail": ({"detail"}, 0, 1),
    **dict.fromkeys(("kind", "note", "make", "results_note"), ({"warning", "detail"}, 0, 1)),
    "restated": ({"warning"}, 1, 2),
    **dict.fromkeys(("PopbridgeError", "Note", "asking"), ({"error"}, 3, 0)),
    "only_of": ({"error"}, 5, 2),
    "fault": ({"error"}, 0, 2),
    "_fault": ({"error"}, 3, 4),
}


def fenced(language, code):
    return f"```{language}\n{code}\n```"


def cell_of(text):
    """On one line. A bar would end the cell, even within backticks."""
    return re.sub(r"(?<!\\)\|", r"\\|", " ".join(text.split()))


def table(header, rows):
    return markdown_table(header, [list(map(cell_of, row)) for row in rows])


def literal(text):
    """Plain text, safe from being read as Markdown or HTML, but for what it has in backticks."""
    escapes = {"<": "&lt;", **{mark: f"\\{mark}" for mark in "\\*_|[]"}}
    return re.sub(r"`[^`]*`|.", lambda found: escapes.get(found[0], found[0]), text)


def flags_as_code(text):
    return re.sub(
        r"(`[^`]*`)|(?<![\w-])--[a-z][\w-]*", lambda found: found[1] or f"`{found[0]}`", literal(text)
    )


def command_section(command, parent, name, depth):
    context = click.Context(command, parent, name)
    yield f"{'#' * depth} {context.command_path.removeprefix('popbridge ')}"
    yield fenced("bash", " ".join([context.command_path, *command.collect_usage_pieces(context)]))
    for paragraph in inspect.cleandoc(command.help).split("\n\n"):
        if paragraph.startswith("\b"):
            yield fenced("bash", paragraph.removeprefix("\b\n"))
        else:
            yield flags_as_code(paragraph)
    options = [one for one in command.params if isinstance(one, click.Option) and not one.hidden]
    if records := [one.get_help_record(context) for one in options]:
        rows = [[f"`{flag.replace('|', ' | ')}`", flags_as_code(meaning)] for flag, meaning in records]
        yield table(["Option", "Meaning"], rows)
    if isinstance(command, click.Group):
        for inner in command.list_commands(context):
            yield from command_section(command.get_command(context, inner), context, inner, depth)


def commands():
    root = click.Context(cli, info_name="popbridge")
    for job, names in JOBS.items():
        yield f"## {job}"
        for name in names:
            yield from command_section(cli.get_command(root, name), root, name, 3)


def signature_of(value):
    signature = inspect.signature(value)
    bare = [one.replace(annotation=one.empty) for one in signature.parameters.values() if one.name != "self"]
    shown = str(signature.replace(parameters=bare, return_annotation=signature.empty))
    return re.sub(r"=(NOTHING|<[^>]*>+|[A-Z]\w+\([^)]*\))", "=...", shown)


def docstring_parts(value):
    prose, prompt, example = (inspect.getdoc(value) or "").partition(">>>")
    indent = prose.rpartition("\n")[2]
    prose = re.sub(r"\n+Examples?:\s*$", "", prose)
    for section in griffe.Docstring(prose).parse(
        "google", warnings=False, returns_multiple_items=False, returns_named_value=False
    ):
        kind = section.kind.value
        if kind == "text":
            yield section.value
        elif kind in ("parameters", "attributes"):
            rows = [[f"`{one.name}`", one.description] for one in section.value]
            yield table([kind.removesuffix("s").capitalize(), "Meaning"], rows)
        elif kind == "admonition":
            yield f"**{section.title}:** {section.value.description}"
        else:
            for one in section.value:
                raised = f" `{one.annotation}`" if kind == "raises" else ""
                yield f"**{kind.capitalize()}{raised}:** {one.description}"
    if prompt:
        yield fenced("pycon", inspect.cleandoc(f"\n{indent}{prompt}{example}"))


def name_section(path):
    value, name = pkgutil.resolve_name(path), path.rpartition(".")[2]
    yield f"### {path}"
    if not callable(value) or get_origin(value):
        return
    yield fenced("py", path + signature_of(value))
    yield from docstring_parts(value)
    owners = [one for one in getattr(value, "__mro__", ()) if one.__module__.startswith("popbridge")]
    members = {key: member for owner in reversed(owners) for key, member in vars(owner).items()}
    for key, member in members.items():
        is_method = inspect.isfunction(member)
        if not key.startswith("_") and (is_method or isinstance(member, property)) and member.__doc__:
            yield f"#### `{name}.{key}{signature_of(member) if is_method else ''}`"
            yield from docstring_parts(member)


def python():
    for package in PACKAGES:
        module = importlib.import_module(package)
        yield f"## {package}"
        yield inspect.getdoc(module)
        for name in sorted(module.__all__, key=lambda name: (name[0].isupper(), name)):
            if name not in INTERNAL:
                yield from name_section(f"{package}.{name}")
    yield "## Other functions"
    for path in OTHER_NAMES:
        yield from name_section(path)


def formats():
    listed, held = support_tables().split("\n\n")
    yield from (listed, "## What each format holds", held)
    names_by_module = defaultdict(list)
    for one in all_formats():
        job = one.read or one.write
        names_by_module[".".join(getattr(job, "func", job).__module__.split(".")[:3])].append(one.name)
    for module, names in names_by_module.items():
        yield f"## {', '.join(names)}"
        yield inspect.getdoc(importlib.import_module(module))
    yield "## Life table files"
    yield inspect.getdoc(importlib.import_module("popbridge.tables.kinds.life_table_file"))


def indicators():
    rows = [
        [f"`{one.name}`", one.label, one.unit, "yes" * one.by_sex, "yes" * one.by_region]
        for one in INDICATORS.values()
    ]
    yield table(["Name", "Meaning", "Unit", "By sex", "By region"], rows)


def wording_of(message, texts):
    """A message with … for what is filled in. `texts` has the expression last given to each variable."""
    match message:
        case ast.Constant(str(text)):
            return text
        case ast.JoinedStr(parts):
            return "".join(wording_of(part, texts) for part in parts)
        case ast.BinOp(first, ast.Add(), second):
            return wording_of(first, texts) + wording_of(second, texts)
        case ast.IfExp(body=first):
            return wording_of(first, texts)
        case ast.Name(name) | ast.FormattedValue(ast.Name(name)) if name in texts:
            return wording_of(texts[name], {key: text for key, text in texts.items() if key != name})
    return "…"


def codes_in(node, constants):
    """The codes that an argument can be."""
    match node:
        case ast.Constant(str(code)) if re.fullmatch(r"[a-z0-9-]+", code):
            return [code]
        case ast.Name(name) if name in constants:
            return [constants[name]]
        case ast.IfExp(_, first, second):
            return codes_in(first, constants) + codes_in(second, constants)
    return []


def coded_messages():
    """The code, the kinds and the wording of each message in the source."""
    paths = sorted(Path(popbridge.__file__).parent.rglob("*.py"))
    trees = [ast.parse(path.read_text(encoding="utf-8")) for path in paths]
    constants = {}
    for node in (node for tree in trees for node in tree.body):
        match node:
            case ast.Assign([ast.Name(name)], ast.Constant(str(text))):
                constants[name] = text
    for tree in trees:
        texts = {}
        for node in sorted(ast.walk(tree), key=lambda node: getattr(node, "lineno", 0)):
            match node:
                case ast.FunctionDef():
                    texts = {}
                case ast.Assign([ast.Name(name)], text):
                    texts[name] = text
                case ast.Call(function, [_, *_] as given, keywords):
                    name = "kind" if isinstance(function, ast.IfExp) else ast.unparse(function).split(".")[-1]
                    if name not in MAKERS:
                        continue
                    kinds, code_at, message_at = MAKERS[name]
                    by_name = [one.value for one in keywords if one.arg == "code"]
                    for code in by_name or given[code_at : code_at + 1]:
                        wording = wording_of(given[min(message_at, len(given) - 1)], texts)
                        yield from ((one, kinds, wording) for one in codes_in(code, constants))


def notes():
    levels, wordings = defaultdict(set), defaultdict(list)
    for code, kinds, wording in coded_messages():
        levels[code, "error" in kinds] |= kinds
        wordings[code, "error" in kinds].append(wording)

    def example(key):
        # The one with the fewest gaps is the easiest to read.
        return literal(min(wordings[key], key=lambda one: (one.count("…") + 1) / len(one)))

    keys = sorted(levels)
    yield "## Warnings and details"
    rows = [[f"`{key[0]}`", " or ".join(sorted(levels[key])), example(key)] for key in keys if not key[1]]
    yield table(["Code", "Level", "Example"], rows)
    yield "## Errors"
    yield table(["Code", "Example"], [[f"`{key[0]}`", example(key)] for key in keys if key[1]])


def main(*flags):
    for part in (commands, python, formats, indicators, notes):
        page = Path(__file__).parents[1] / f"reference/{part.__name__}.md"
        old = page.read_text(encoding="utf-8")
        new = old.partition(MARK)[0] + MARK + "\n" + "\n\n".join(part()) + "\n"
        if "--check" not in flags:
            page.write_text(new, encoding="utf-8", newline="\n")
        elif new != old:
            sys.exit(f"{page.name} is out of date; run docs/site/reference.py")


if __name__ == "__main__":
    main(*sys.argv[1:])
