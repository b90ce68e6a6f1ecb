from importlib import metadata

import pytest

from popbridge.errors import missing_extra


@pytest.mark.parametrize("quote", "'\"")
def test_the_advice_names_the_libraries_as_a_wheel_leaves_no_folder(quote, monkeypatch):
    declared = ["numpy>=2", "dask[distributed]>=2024.6; extra == 'dask'", "pytest; extra == 'test'"]
    monkeypatch.setattr(metadata, "requires", lambda _: [line.replace("'", quote) for line in declared])
    assert str(missing_extra("a cluster", "dask")).endswith(' -m pip install "dask[distributed]>=2024.6"')


def test_the_advice_names_the_folder_where_popbridge_is_not_installed(monkeypatch):
    def not_installed(name):
        raise metadata.PackageNotFoundError(name)

    monkeypatch.setattr(metadata, "requires", not_installed)
    assert str(missing_extra("a chart", "plot")).endswith(' -m pip install ".[plot]"')
