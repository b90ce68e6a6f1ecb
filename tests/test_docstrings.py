"""Each public name's docstring is enough to use it, and its examples run beside a copy of the fixtures."""

import doctest
import importlib
import inspect
import json
import pkgutil
import re
import shutil

import pytest

import popbridge
from support import FIXTURES, ROOT

MODULES = ("popbridge", "popbridge.methods.mortpak", "popbridge.methods.minimal", "popbridge.formats.tables")
RELEASED = json.loads((ROOT / "tests/released/names-0.1.json").read_text())
NAMES = [
    *(f"{module}.{name}" for module in MODULES for name in importlib.import_module(module).__all__),
    *(name for name in RELEASED if re.fullmatch(r"popbridge\.demography\.\w+\.\w+", name)),
]
PUBLIC = {name: pkgutil.resolve_name(name) for name in NAMES}


def examples_of(name):
    """A class's own, and its methods'."""
    found = doctest.DocTestFinder().find(PUBLIC[name], name, extraglobs={"popbridge": popbridge})
    return [test for test in found if test.examples]


@pytest.mark.parametrize("name", [name for name in PUBLIC if callable(PUBLIC[name]) and examples_of(name)])
def test_the_examples_run(name, tmp_path, monkeypatch):
    shutil.copytree(FIXTURES, tmp_path / "fixtures")
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS)
    report = []
    failed = sum(runner.run(test, out=report.append).failed for test in examples_of(name))
    assert not failed, "".join(report)


@pytest.mark.parametrize(
    "name", [name for name, value in PUBLIC.items() if inspect.isfunction(inspect.unwrap(value))]
)
def test_a_function_explains_every_parameter_and_has_an_example(name):
    prose = (inspect.getdoc(PUBLIC[name]) or "").partition(">>>")[0]
    parameters = inspect.signature(PUBLIC[name]).parameters
    assert [one for one in parameters if not re.search(rf"\b{one}\b", prose)] == []
    assert examples_of(name)
