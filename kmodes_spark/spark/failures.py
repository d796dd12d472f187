"""Finding a user's mistake inside the failure of a Spark job."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from kmodes_spark.errors import InputError

_RAISED_IN_A_TASK = re.compile(r"^\s*kmodes_spark\.errors\.InputError: (.+)$", re.MULTILINE)


def input_error_in(error: BaseException) -> InputError | None:
    if isinstance(error, InputError):
        return error
    found = _RAISED_IN_A_TASK.search(str(error))
    return InputError(found[1]) if found else None


@contextmanager
def plain_input_errors() -> Iterator[None]:
    """Raise an `InputError` from a task as itself."""
    try:
        yield
    except Exception as error:
        if (found := input_error_in(error)) and found is not error:
            raise found from None
        raise
