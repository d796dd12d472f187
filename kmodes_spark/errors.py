"""The errors that users can act on, and a helper to word them."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A wrong option, path, column or value. The commands print it and exit with status 2."""


class SetupError(RuntimeError):
    """The machine lacks something that the run needs."""


class SourceChangedError(RuntimeError):
    """Two reads of the input gave different rows."""


def closest(name: str, valid: Iterable[str]) -> str:
    """A sentence that suggests the valid name nearest to `name`, or nothing if none is near."""
    by_folded = {option.casefold(): option for option in valid}
    matches = difflib.get_close_matches(name.casefold(), by_folded, n=1)
    return f" Did you mean {by_folded[matches[0]]!r}?" if matches else ""
