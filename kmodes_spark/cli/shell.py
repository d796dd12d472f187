"""A command line that can be pasted into a shell."""

from __future__ import annotations

import os
import shlex
import sys
from collections.abc import Sequence

from kmodes_spark.files.backend import is_submitted
from kmodes_spark.report.terminal_text import printable


def command_line(command: str, arguments: Sequence[str]) -> str:
    """Spell a command as this one was started. Options given to spark-submit itself are not known here."""
    program = sys.argv[0]
    if program.endswith(f"{command}.py"):
        start = ["spark-submit" if is_submitted() else sys.executable, program]
    else:
        start = ["kmodes-spark", command]
    return " ".join(map(_quoted, [*start, *arguments]))


def _quoted(word: str) -> str:
    """Quote a word. What the terminal cannot show is spelled as bytes, in the $'...' of bash and zsh."""
    if _can_be_shown(word):
        return shlex.quote(word)
    pieces = []
    for character in word:
        if _can_be_shown(character) and character not in "\\'!":
            pieces.append(character)
        else:
            pieces += [f"\\{byte:03o}" for byte in os.fsencode(character)]
    return "$'" + "".join(pieces) + "'"


def _can_be_shown(text: str) -> bool:
    encoding = sys.stdout.encoding or "utf-8"
    return printable(text).encode(encoding, "replace").decode(encoding) == text
