"""The `popbridge` command: finds the subcommands, and turns errors into messages and exit statuses."""

import copy
import errno
import gc
import importlib
import io
import os
import signal
import sys
import threading
from contextlib import suppress
from functools import partial
from types import FrameType
from typing import Any

import click

from popbridge.cli import commands
from popbridge.cli.output import FLAGS, VERBOSE, print_faults, print_notes, release_notes, send_file
from popbridge.cli.repeated_flags import repeated_flag_notes
from popbridge.cli.shell_expansion import expanded
from popbridge.errors import PopbridgeError
from popbridge.formats import plugins
from popbridge.io import system
from popbridge.io.file_faults import open_workbook_notes
from popbridge.io.input_protection import guarded

BAD_INPUT = 2
CLOSED_PIPE = 141
_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, name)]
_SECONDS_TO_STOP = 3

# What --help lists. It is kept here so that listing the commands need not import them.
JOBS = {
    "Look at a file": {
        "info": "Describe a file, or list what is in a folder.",
        "show": "Print results as a table or as CSV.",
        "extract": "Gather figures from many files into one table, or give their quantiles.",
        "plot": "Draw indicators over time, a band of variants, or an age pyramid.",
        "report": "Write a report as one web page that works offline.",
    },
    "Convert and check": {
        "convert": "Convert one file, or many, to another format.",
        "formats": "List the file formats, and how well each has been tested.",
        "validate": "List all the errors in a file.",
        "verify": "Check that the stored results follow from the assumptions.",
        "diff": "Compare two projections or folders, in any formats.",
        "history": "Print the steps that made a file, and check its inputs.",
    },
    "Make and change a projection": {
        "table": "Show how a table of ages is read, and save its layout.",
        "census": "Check the ages of a census for heaping and other errors.",
        "new": "Make a projection from a census table or from the UN's tables.",
        "edit": "Change assumptions over a range of years.",
        "rebase": "Restart a projection from a new census.",
        "run": "Recompute a projection from its assumptions.",
        "redo": "Repeat the steps that made a file, with the current input files.",
    },
    "Sum and split": {
        "aggregate": "Add up several projections, such as regions.",
        "regions": "Split, link and compare regions.",
    },
    "Estimate from limited data": {
        "lifetable": "Print a life table, or write a .f or .m file.",
        "families": "Rank the model life tables for a projection.",
        "mortpak": "Estimate mortality and fertility, as MORTPAK does.",
        "extrapolate": "Project total populations from past census totals.",
    },
}


def _set_verbose(ctx: click.Context, option: click.Parameter, given: bool) -> None:
    # Every command has this option, and the innermost one comes here last.
    ctx.meta[FLAGS] = {flag for one in ctx.command.params for flag in one.opts}
    if given:
        ctx.meta[VERBOSE] = True


_VERBOSE = click.Option(
    ["--verbose"],
    is_flag=True,
    expose_value=False,
    callback=_set_verbose,
    help="Print every note and warning in full.",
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
        if command is None:
            return name, None, rest
        command = _with_verbose(command)
        print_notes(repeated_flag_notes(command, rest, ctx))
        return name, command, expanded(command, rest, ctx)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        names = self.list_commands(ctx)
        width = max(map(len, names))
        for job, summaries in JOBS.items():
            if rows := [(name.ljust(width), text) for name, text in summaries.items() if name in names]:
                with formatter.section(job):
                    formatter.write_dl(rows)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with guarded(partial(send_file, ctx)) as job, plugins.reporting_to(print_notes):
                try:
                    return super().invoke(ctx)
                finally:
                    print_notes(open_workbook_notes(job.inputs.values(), job.replaced))
                    try:
                        sys.stdout.flush()
                    finally:
                        release_notes()
        except PopbridgeError as error:
            print_faults(error.faults)
            ctx.exit(BAD_INPUT)
        except OSError as error:
            # Windows reports a pipe that no one reads as an invalid argument.
            is_invalid = system.WINDOWS and error.errno == errno.EINVAL and not error.filename
            if is_invalid or isinstance(error, BrokenPipeError):
                _drop_output()
                ctx.exit(CLOSED_PIPE)
            _report(error)
            ctx.exit(BAD_INPUT)


def _report(error: OSError) -> None:
    message = "standard output is closed" if error.errno == errno.EBADF else error
    with suppress(OSError):
        click.echo(f"error: {message}", err=True)
    _drop_output()


def _drop_output() -> None:
    """Python flushes again at exit, and would complain of the same failure."""
    if sys.stdout is sys.__stdout__ or sys.__stdout__ is None:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@click.group(
    cls=_Commands,
    params=[_VERBOSE],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="popbridge", prog_name="popbridge")
def cli() -> None:
    """Read, write, convert, project and aggregate population projection files.

    The exit status is 0 if the command succeeded, 1 if a check found an error or a difference, and 2 if a
    file or an option was wrong.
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
    else:
        threading.Timer(_SECONDS_TO_STOP, os._exit, [128 + number]).start()
    raise _Stopped(128 + number)


def main() -> None:
    # What is imported so far stays to the end, so the collector need not search it, then or before.
    gc.freeze()
    for each in _STOP_SIGNALS:
        signal.signal(each, _stop)
    # Python has None for a stream that is closed. Printing a result must then fail, and notes go nowhere.
    sys.stdout = sys.stdout or os.fdopen(os.open(os.devnull, os.O_RDONLY), "w")
    sys.stderr = sys.stderr or os.fdopen(os.open(os.devnull, os.O_WRONLY), "w", errors="replace")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
            if not stream.isatty():
                # A file or a pipe gets the same bytes on every system, whatever its code page.
                stream.reconfigure(encoding="utf-8", errors="backslashreplace", newline="\n")
    try:
        cli(prog_name="popbridge", windows_expand_args=False)
    except _Stopped as stopped:
        # An ordinary exit would wait for the workers' tasks. They end when they see that this process has.
        os._exit(stopped.args[0])
    except OSError as error:
        # From --help or --version, which print before any command starts.
        _report(error)
        sys.exit(BAD_INPUT)
