import os
from pathlib import Path
from unittest.mock import patch

import pytest
from click.testing import CliRunner
from hypothesis import settings

from popbridge.cli import output
from popbridge.cli.main import cli
from support import FIXTURES, SHARED

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

if os.name == "nt":
    # The tests' own text is UTF-8 with line feeds. test_streams.py sees that popbridge relies on no default.
    _read, _write = Path.read_text, Path.write_text
    Path.read_text = lambda path, encoding="utf-8", *more, **named: _read(path, encoding, *more, **named)
    Path.write_text = lambda path, text, encoding="utf-8", errors=None, newline="": _write(
        path, text, encoding, errors, newline
    )


def pytest_collection_modifyitems(items):
    for item in items:
        if "shared" in item.fixturenames:
            item.add_marker(pytest.mark.corpus)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.get_closest_marker("corpus") and os.environ.get("POPBRIDGE_REQUIRE_CORPUS"):
        report.outcome = "failed"
        report.longrepr = f"a corpus test may not skip here: {report.longrepr}"
    return report


@pytest.fixture(autouse=True)
def _own_environment():
    """Dask sets the number of threads for later processes, which changes the last digit of their results."""
    with patch.dict(os.environ):
        yield


@pytest.fixture(scope="session")
def shared() -> Path:
    """The folder of real files and published results. Using it marks a test `corpus`."""
    if not (SHARED / "corpus").is_dir():
        pytest.skip("the real files are absent; set POPBRIDGE_SHARED to their folder")
    return SHARED


@pytest.fixture(scope="session")
def fixtures() -> Path:
    return FIXTURES


@pytest.fixture
def command():
    """Run `popbridge` in this process. The result has exit_code, stdout, stderr, faults and notes."""

    def invoke(*arguments):
        with (
            patch.object(output, "worded", wraps=output.worded) as worded,
            patch.object(output, "_with_own_flags", wraps=output._with_own_flags) as printed,
        ):
            result = CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False)
        result.faults = [call.args[0] for call in worded.call_args_list]
        result.notes = [call.args[0] for call in printed.call_args_list if call.args[0] not in result.faults]
        return result

    return invoke
