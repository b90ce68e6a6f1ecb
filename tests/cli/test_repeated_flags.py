import click
import pytest

from popbridge.cli.main import cli
from popbridge.cli.repeated_flags import repeated_flag_notes

CONTEXT = click.Context(cli)


def commands(group=cli, words=()):
    for name in group.list_commands(CONTEXT):
        inner = group.get_command(CONTEXT, name)
        yield from (
            commands(inner, (*words, name)) if isinstance(inner, click.Group) else [((*words, name), inner)]
        )


@pytest.mark.parametrize(("words", "inner"), list(commands()), ids=str)
def test_every_flag_that_takes_one_value(words, inner):
    def notes(*args):
        return repeated_flag_notes(cli.get_command(CONTEXT, words[0]), [*words[1:], *args], CONTEXT)

    assert notes() == []
    for flag in (one for one in inner.params if isinstance(one, click.Option) and not one.is_flag):
        first, last = flag.opts[0], flag.opts[-1]
        assert notes(first, "1", last, "1") == []
        assert [note.code for note in notes(first, "1", last, "2")] == ["flag-repeated"] * (not flag.multiple)


def test_the_last_value_counts_and_the_others_are_named(command, fixtures):
    path = fixtures / "example.pjn.json"
    twice, once = command("show", path, "--every=5", "--interval", 10), command("show", path, "--every", 10)
    assert (twice.exit_code, twice.stdout) == (0, once.stdout)
    assert all(word in twice.stderr for word in ("warning", "--interval", "'5'", "'10'"))


def test_a_fault_in_the_arguments_is_still_reported(command):
    assert command("show", "--every", 1, "--every").exit_code == 2
    assert command("regions", "nothing", "--year", 1, "--year", 2).exit_code == 2
