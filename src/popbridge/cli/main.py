"""The `popbridge` command: finds the subcommands, and turns errors into messages and exit statuses."""

import importlib
import io
import os
import signal
import sys
from types import FrameType
from typing import Any

import click

from popbridge.cli import commands
from popbridge.errors import PopbridgeError

BAD_INPUT = 2
CLOSED_PIPE = 141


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

    def invoke(self, ctx: click.Context) -> Any:
        from popbridge.cli.output import print_faults

        try:
            try:
                return super().invoke(ctx)
            finally:
                sys.stdout.flush()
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
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(package_name="popbridge", prog_name="popbridge")
def cli() -> None:
    """Read, write, convert, project and aggregate population projection files.

    Exit status: 0 done; 1 a check found a fault or a difference; 2 bad input or usage.
    """


def _stop(number: int, frame: FrameType | None) -> None:
    # Unwinding, unlike the default action, removes a half-written temporary file.
    sys.exit(128 + number)


def main() -> None:
    signal.signal(signal.SIGTERM, _stop)
    signal.signal(signal.SIGINT, _stop)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    cli(prog_name="popbridge")
