import popbridge as pb
from builders import example


def test_our_workbook_saved_as_xls_is_known_by_its_sheets(fixtures):
    projection = pb.read(fixtures / "workbook/example.xls")
    assert (projection.population, projection.years) == (example().population, example().years)
