"""Formats that other packages add. A broken one gives a warning, and does not stop any other format."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, partial
from typing import TYPE_CHECKING, Any

from attrs import evolve

from popbridge.errors import Note, PopbridgeError, warning
from popbridge.model import Projection

if TYPE_CHECKING:
    from popbridge.formats.declaration import Format
    from popbridge.io.source import Source

GROUP = "popbridge.formats"

Reporter = Callable[[Iterable[Note]], None]


def _as_python_warnings(failures: Iterable[Note]) -> None:
    # Not as a projection's notes: those are saved in its file, and these are about this computer.
    for failure in failures:
        warnings.warn(failure.message, stacklevel=1)


_reporter: ContextVar[Reporter] = ContextVar("reporter", default=_as_python_warnings)


@contextmanager
def reporting_to(reporter: Reporter) -> Iterator[None]:
    token = _reporter.set(reporter)
    try:
        yield
    finally:
        _reporter.reset(token)


def report(failures: Iterable[Note]) -> None:
    _reporter.get()(failures)


@contextmanager
def _warning_on_failure(consequence: str) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        # A plug-in may call sys.exit(). Ctrl-C is a KeyboardInterrupt, or a subclass of SystemExit.
        if not isinstance(error, Exception) and type(error) is not SystemExit:
            raise
        report(
            [warning("plug-in-broken", f"{consequence}: {_cause(error)}; update or uninstall the plug-in")]
        )


def _cause(error: BaseException) -> str:
    return str(error) if isinstance(error, PopbridgeError) else f"{type(error).__name__}: {error}"


@cache
def installed(built_in_names: frozenset[str]) -> tuple["Format", ...]:
    """The plug-ins that work, in the order of their entry points' names."""
    from importlib.metadata import entry_points

    from popbridge.formats.declaration import Format

    entries = []
    with _warning_on_failure("no plug-in is used, because the installed packages cannot be listed"):
        entries = sorted(entry_points(group=GROUP), key=lambda entry: (entry.name, entry.value))
    found: dict[str, Format] = {}
    for entry in entries:
        label = f"the plug-in {entry.name} ({entry.value})"
        with _warning_on_failure(f"{label} is not used"):
            one = entry.load()
            if not isinstance(one, Format):
                message = f"it is a {type(one).__name__}, not a popbridge.Format"
                raise PopbridgeError(message, code="bad-format-declaration")
            if one.name in built_in_names or one.name in found:
                raise PopbridgeError(f"there is already a format named {one.name!r}", code="given-twice")
            found[one.name] = evolve(
                one,
                detect=one.detect and partial(_detect, label, one.detect),
                read=one.read and partial(_call, label, one.read, Projection),
                write=one.write and partial(_call, label, one.write, bytes),
            )
    return tuple(found.values())


def _detect(label: str, detect: Callable[["Source"], bool], source: "Source") -> bool:
    """It is still asked about later files, so that what happens to a file does not depend on their order."""
    with _warning_on_failure(f"{label} is not used for a file that it failed to examine"):
        return bool(detect(source))
    return False


def _call(label: str, function: Callable[..., object], returns: type, *arguments: object) -> Any:
    """A plug-in's failure is an error for one file, so that the rest of a batch goes on."""
    try:
        result = function(*arguments)
    except PopbridgeError:
        raise
    except Exception as error:
        raise PopbridgeError(f"{label} failed: {_cause(error)}", code="plug-in-failed") from error
    if not isinstance(result, returns):
        message = f"{label} returned {type(result).__name__} in place of {returns.__name__}"
        raise PopbridgeError(message, code="plug-in-failed")
    return result
