import pytest

from popbridge.cli.messages import with_flags


@pytest.mark.parametrize(
    ("python", "command_line"),
    [
        ("pass `common_years=True`, or `area=`", "pass --common-years, or --area"),
        ("pass `decimal='comma'`", "pass --decimal comma"),
        ("pass `overwrite=True`", "pass --force"),
        ("`read(format=)` or `write(format=)`", "--from or --to"),
        ("`popbridge.run()` renews them", "`popbridge run` renews them"),
        ("use `popbridge.new(population=FILE)`", "use `popbridge new --population FILE`"),
        ("the title `q(x)` and a=b stay", "the title `q(x)` and a=b stay"),
    ],
)
def test_the_command_line_names_flags(python, command_line):
    assert with_flags(python) == command_line


@pytest.mark.parametrize(
    ("python", "command_line"),
    [
        ("unknown; pass `encoding=`; or `layout=`", "unknown; pass --encoding"),
        ("several sheets; `sheet=` takes one", "several sheets; FILE#sheet= takes one"),
        ("`mean_born=` is too high", "mean born is too high"),
        ("keep it; `popbridge.edit(open_age=80)` helps", "keep it; `popbridge edit --open-age 80` helps"),
    ],
)
def test_no_flag_is_named_that_the_command_lacks(python, command_line):
    assert with_flags(python, {"--encoding"}) == command_line
