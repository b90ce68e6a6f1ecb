import os
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import settings

from popbridge.cli.main import cli
from support import FIXTURES, SHARED

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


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
    """Run `popbridge` in this process. The result has exit_code, stdout and stderr."""

    def invoke(*arguments):
        return CliRunner().invoke(cli, [str(argument) for argument in arguments], catch_exceptions=False)

    return invoke
