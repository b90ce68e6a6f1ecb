"""What holds for every note and message in the source, whether or not a test makes it appear."""

import ast
import inspect
import re
from collections import defaultdict

import click
import pytest

import popbridge as pb
from popbridge.cli.main import cli
from popbridge.cli.messages import with_flags
from popbridge.errors import MENTION
from popbridge.model import note_display
from support import CODE, ROOT

SOURCE = ROOT / "src/popbridge"
FAULTS = re.compile(r"faults|Note\(|_fault\(|evolve\(|^(unread|stale|refusals)$")
# The codes that several modules give, each with its one meaning. Any other code belongs to one module.
SHARED = {
    "age-from-date": "a spreadsheet made a date of an age group",
    "ages-left-out": "rows of a table were not read, for their ages",
    "default-taken": "an input was not given, and has its default",
    "edit-without-effect": "a change that was asked for moves no one",
    "edited-output": "a figure that is only shown was changed, and is not read",
    "encoding-guessed": "the code page is not stated",
    "extra-deaths-as-rates": "extra deaths became part of the death rates",
    "flows-missing": "stored results lack births, deaths or migrants",
    "footnoted-numbers": "numbers carry a footnote mark",
    "impossible-estimate": "a method gives a figure that cannot be",
    "last-age-open": "an unmarked last age was read as the open group",
    "late-start": "another program needs an earlier first year",
    "maybe-cut-off": "the end of the file seems to be missing",
    "migrants-halved": "migrants of both sexes were shared equally",
    "negative-rates-zeroed": "an estimated rate was below zero",
    "no-results": "there are inputs, but no results",
    "oldest-added-up": "the oldest groups were summed to the open age",
    "open-age-moved": "the projection has another open age than before",
    "other-files-there": "a folder that was written also holds other projections",
    "pattern-written-out": "a moving fertility pattern became one for each year",
    "rate-unit": "rates were read per so many people",
    "results-computed": "results were needed, and were computed",
    "results-out-of-date": "a Spectrum file marks its results as older than its inputs",
    "shares-rescaled": "shares of fertility do not add up to the whole",
    "stored-results-gap": "stored results do not follow from their assumptions",
    "table-not-closed": "old-age mortality cannot close a life table",
    "unread-numbers": "numbers in the file were not read",
    "unread-text": "text in the file was not read",
    "years-relabelled": "people of 1 January stand under the year before",
}


@pytest.fixture(scope="module")
def trees():
    return {path.relative_to(SOURCE).as_posix(): ast.parse(path.read_text()) for path in SOURCE.rglob("*.py")}


def names_in(node):
    return {getattr(one, "id", None) or getattr(one, "attr", None) for one in ast.walk(node)} - {None}


def calls(node):
    return (one for one in ast.walk(node) if isinstance(one, ast.Call))


def texts_in(node):
    docstrings = {one.value for one in ast.walk(node) if isinstance(one, ast.Expr)}
    constants = (one for one in ast.walk(node) if isinstance(one, ast.Constant) and one not in docstrings)
    return [one.value for one in constants if isinstance(one.value, str)]


@pytest.fixture(scope="module")
def modules_by_code(trees):
    """A code is the first argument of `warning` or `detail`, or of a function that passes one on."""
    found = defaultdict(set)
    constants = {
        target.id: one.value
        for tree in trees.values()
        for one in tree.body
        if isinstance(one, ast.Assign) and isinstance(target := one.targets[0], ast.Name)
    }
    for name, tree in trees.items():
        # `kind` is the name for whichever of the two a size calls for.
        places = dict.fromkeys(("warning", "detail", *(["kind"] * ("detail" in names_in(tree)))), 0)
        for function in (one for one in ast.walk(tree) if isinstance(one, ast.FunctionDef)):
            arguments = [one.arg for one in function.args.args if one.arg != "self"]
            if "code" in arguments and {"warning", "detail"} & names_in(function):
                places[function.name] = arguments.index("code")
        for call in calls(tree):
            called = names_in(call.func) if isinstance(call.func, ast.IfExp) else {ast.unparse(call.func)}
            index = next((at for one, at in places.items() if {one, f"self.{one}"} & called), None)
            if index is not None and len(call.args) > 1:
                code = constants.get(getattr(call.args[index], "id", None), call.args[index])
                assert texts_in(code) or ast.unparse(code) == "code", (name, call.lineno)
                for text in texts_in(code):
                    found[text].add(name)
    return found


def test_each_code_is_a_fixed_name_with_one_meaning(modules_by_code):
    assert len(modules_by_code) > 200
    assert [code for code in modules_by_code if not CODE.fullmatch(code)] == []
    assert {code for code, modules in modules_by_code.items() if len(modules) > 1} == set(SHARED)


def test_the_details_that_are_named_as_assumptions_exist(modules_by_code):
    assert set(note_display._ASSUMED) <= set(modules_by_code)


def test_only_faults_are_made_without_a_level_and_a_code(trees):
    """A note is made by `warning` or `detail`, and copied by `evolve`, which keeps both."""
    bare = []
    for name, tree in trees.items():
        for function in (one for one in tree.body if not isinstance(one, ast.Import | ast.ImportFrom)):
            made = [one for one in calls(function) if ast.unparse(one.func) == "Note" and len(one.args) < 4]
            words = " ".join((name, getattr(function, "name", ""), *names_in(function))) if made else "fault"
            if not re.search("fault|conflict|PopbridgeError", words):
                bare.append(f"{name}:{made[0].lineno}")
    assert not bare, " ".join(bare)


def test_every_error_has_a_code(trees):
    """An error is made from one message with its code, or from faults that have theirs."""
    uncoded = [
        f"{name}:{call.lineno}"
        for name, tree in trees.items()
        for call in calls(tree)
        if ast.unparse(call.func) in ("PopbridgeError", "Note")
        and len(call.args) < 4
        and "code" not in [one.arg for one in call.keywords]
        and (ast.unparse(call.func) == "Note" or not FAULTS.search(ast.unparse(call.args[0])))
    ]
    assert uncoded == []


def test_each_function_that_a_message_names_exists_and_so_does_its_command(trees):
    mentions = {one for tree in trees.values() for text in texts_in(tree) for one in MENTION.finditer(text)}
    named = [one for one in mentions if one[0].startswith("`popbridge.")]
    assert len(named) > 20
    for mention in named:
        parameters = inspect.signature(getattr(pb, mention["function"])).parameters
        assert mention["inner"] in (None, *parameters), mention[0]
        command = cli
        for word in with_flags(mention[0]).strip("`").split()[1:]:
            if word.startswith("--"):
                assert any(word in one.opts for one in command.params), mention[0]
            elif isinstance(command, click.Group):
                command = command.get_command(None, word)
                assert command, mention[0]


def test_the_library_names_no_flag(trees):
    flag = re.compile(r"\s--[a-z]{2}")
    library = {name: tree for name, tree in trees.items() if not name.startswith("cli/")}
    assert [text for tree in library.values() for text in texts_in(tree) if flag.search(text)] == []
