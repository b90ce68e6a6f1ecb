"""The decorator by which an operation adds a step to the history of its result."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from popbridge.formats.reading import as_projection
from popbridge.history.steps import History, continued, step_of
from popbridge.io.input_protection import watching_inputs
from popbridge.model.projection import with_history

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def recorded(
    operation: str, attach: Callable[[Any, History], Any] = with_history
) -> Callable[[Callable[_Arguments, _Result]], Callable[_Arguments, _Result]]:
    """`attach` puts the history into the function's result, where that is not a Projection.

    The annotations say what each parameter is. If the first takes a Projection, its history is continued.
    Those that take paths may name input files.
    """

    def decorate(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
        signature = inspect.signature(function)
        parameters = signature.parameters
        first = next(iter(parameters))
        has_subject = "Projection" in str(parameters[first].annotation)
        paths = {name for name, one in parameters.items() if "PathLike" in str(one.annotation)}

        @wraps(function)
        def with_step(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
            call = signature.bind(*args, **kwargs)
            given = {
                name: value
                for name, value in call.arguments.items()
                if value is not parameters[name].default and name != "progress"
            }
            subject = None
            if has_subject:
                subject = call.arguments[first] = as_projection(given.pop(first))
            with watching_inputs() as read:
                result = function(*call.args, **call.kwargs)
            step = step_of(operation, given, read, paths)
            attached: _Result = attach(result, continued(subject, step) if subject else (step,))
            return attached

        return with_step

    return decorate
