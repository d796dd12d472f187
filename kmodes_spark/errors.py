"""The errors that users can act on, and a helper to word them."""

import difflib
import re
from collections.abc import Iterable


class InputError(ValueError):
    """A wrong option, path, column or value. The commands print it and exit with status 2."""


class NoRowsError(InputError):
    def __init__(self, message: str = "The table has no rows.") -> None:
        super().__init__(message)


class SetupError(RuntimeError):
    """The machine lacks something that the run needs."""


class SourceChangedError(RuntimeError):
    """Two reads of the input gave different rows."""


class DriftError(RuntimeError):
    """The rows differ from a model's training rows by more than was allowed. The commands exit with 3."""


def require(condition: object, problem: str) -> None:
    """Check one thing about a stored model. Its reader turns the `ValueError` into an `InputError`."""
    if not condition:
        raise ValueError(problem)


def shortened(message: str, longest: int) -> str:
    """Cut another program's message between words: half of a secret could no longer be found and hidden."""
    if len(message) <= longest:
        return message
    return re.sub(r"\S*$", "", message[: longest + 1]) + "[...]"


def closest(name: str, valid: Iterable[str]) -> str:
    """Suggest the valid name nearest to `name`, in a sentence. It is empty if none is near."""
    by_folded = {option.casefold(): option for option in valid}
    matches = difflib.get_close_matches(name.casefold(), by_folded, n=1)
    return f" Did you mean {by_folded[matches[0]]!r}?" if matches else ""
