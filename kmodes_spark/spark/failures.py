"""Finding a user's mistake inside the failure of a Spark job."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from kmodes_spark.errors import InputError, SourceChangedError

_RAISED_IN_A_TASK = re.compile(r"^\s*kmodes_spark\.errors\.(Input|SourceChanged)Error: (.+)$", re.MULTILINE)


def input_error_in(error: BaseException) -> InputError | SourceChangedError | None:
    if isinstance(error, InputError | SourceChangedError):
        return error
    if not (found := _RAISED_IN_A_TASK.search(str(error))):
        return None
    return InputError(found[2]) if found[1] == "Input" else SourceChangedError(found[2])


@contextmanager
def unwrapping_input_errors() -> Iterator[None]:
    """Raise a task's error about the input as itself."""
    try:
        yield
    except Exception as error:
        if (found := input_error_in(error)) and found is not error:
            raise found from None
        raise
