"""The `popbridge` command: finds the subcommands, and turns errors into messages and exit statuses."""

import copy
import importlib
import io
import os
import signal
import sys
from functools import partial
from types import FrameType
from typing import Any

import click

from popbridge.cli import commands
from popbridge.cli.output import VERBOSE, print_faults, release_notes, send_file
from popbridge.errors import PopbridgeError
from popbridge.io.guard import guarded

BAD_INPUT = 2
CLOSED_PIPE = 141
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_SECONDS_TO_STOP = 3

_JOBS = {
    "Look at a file": ("info", "show", "extract", "plot", "report"),
    "Convert and check": ("convert", "formats", "validate", "verify", "diff"),
    "Make and change a projection": ("new", "edit", "rebase", "run"),
    "Sum and split": ("aggregate", "regions"),
    "Estimate from limited data": ("lifetable", "families", "mortpak", "extrapolate"),
}


def _set_verbose(ctx: click.Context, option: click.Parameter, given: bool) -> None:
    if given:
        ctx.meta[VERBOSE] = True


_VERBOSE = click.Option(
    ["--verbose"], is_flag=True, expose_value=False, callback=_set_verbose, help="List every note in full."
)


def _with_verbose(command: click.Command) -> click.Command:
    extended = copy.copy(command)
    extended.params = [*command.params, _VERBOSE]
    if isinstance(extended, click.Group):
        extended.commands = {name: _with_verbose(inner) for name, inner in extended.commands.items()}
    return extended


class _Commands(click.Group):
    """Imports a command only when it is used, which keeps start-up short."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        import pkgutil

        return sorted(module.name for module in pkgutil.iter_modules(commands.__path__))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if not cmd_name.isalpha():
            return None
        module = f"{commands.__name__}.{cmd_name}"
        try:
            command: click.Command = importlib.import_module(module).command
        except ModuleNotFoundError as error:
            if error.name != module:
                raise
            return None
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, command, rest = super().resolve_command(ctx, args)
        return name, command and _with_verbose(command), rest

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        names = self.list_commands(ctx)
        width = max(map(len, names))
        others = [name for name in names if not any(name in listed for listed in _JOBS.values())]
        for job, listed in (*_JOBS.items(), ("Other commands", others)):
            rows = [
                (name.ljust(width), command.get_short_help_str(formatter.width - width - 6))
                for name in listed
                if (command := self.get_command(ctx, name))
            ]
            if rows:
                with formatter.section(job):
                    formatter.write_dl(rows)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            try:
                with guarded(partial(send_file, ctx)):
                    return super().invoke(ctx)
            finally:
                try:
                    sys.stdout.flush()
                finally:
                    release_notes()
        except PopbridgeError as error:
            print_faults(error.faults)
            ctx.exit(BAD_INPUT)
        except BrokenPipeError:
            _drop_output()
            ctx.exit(CLOSED_PIPE)
        except OSError as error:
            click.echo(f"error: {error}", err=True)
            _drop_output()
            ctx.exit(BAD_INPUT)


def _drop_output() -> None:
    """Python flushes again at exit, and would complain of the same failure."""
    if sys.stdout is sys.__stdout__ and sys.stdout is not None:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@click.group(
    cls=_Commands,
    params=[_VERBOSE],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="popbridge", prog_name="popbridge")
def cli() -> None:
    """Read, write, convert, project and aggregate population projection files.

    Exit status: 0 done; 1 a check found a fault or a difference; 2 bad input or usage.
    """


class _Stopped(SystemExit):
    """Ctrl-C, or a request to end."""


def _stop(number: int, frame: FrameType | None) -> None:
    # Unwinding, unlike the default action, removes a half-written temporary file. A second Ctrl-C must not
    # cut that short, and need not: the alarm ends whatever is stuck.
    for each in _STOP_SIGNALS:
        signal.signal(each, lambda *_: None)
    if hasattr(signal, "alarm"):
        signal.alarm(_SECONDS_TO_STOP)
    raise _Stopped(128 + number)


def main() -> None:
    for each in _STOP_SIGNALS:
        signal.signal(each, _stop)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        cli(prog_name="popbridge")
    except _Stopped as stopped:
        # An ordinary exit would wait for the workers' tasks. They end when they see that this process has.
        os._exit(stopped.args[0])
