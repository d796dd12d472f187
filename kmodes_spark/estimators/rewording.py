"""Messages are written with command-line flags. The estimators say them with their own parameters."""

from __future__ import annotations

import re
import shlex
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, Literal

from kmodes_spark.core.report import Report
from kmodes_spark.errors import InputError
from kmodes_spark.options import forms
from kmodes_spark.options.declared import Option
from kmodes_spark.options.settings import FIT_OPTIONS, INIT_MODEL
from kmodes_spark.progress import Progress

Interface = Literal["local", "spark"]

_BY_FLAG = {option.flag[2:]: option for option in (*FIT_OPTIONS.values(), INIT_MODEL)}
# A flag outside quotes, then any word of the shell after it, less the punctuation of the sentence.
_FLAG = re.compile(
    r"""(?<![\w'"=-])--(?P<no>no-)?(?P<name>[a-z]+(?:-[a-z]+)*)"""
    r"""(?P<rest>(?P<joint>[ =])(?!--)(?P<word>(?:'[^']*'|"[^"]*"|[^\s'"])+?)(?=[.,;:)]*(?:\s|$)))?"""
)


@dataclass(frozen=True)
class Wording:
    interface: Interface
    columns: Collection[str] = ()  # a word after a flag is its value only if it names some of these

    def __call__(self, text: str) -> str:
        return _FLAG.sub(self._parameter, text)

    def report(self, report: Report) -> Report:
        """Copy a report, with its warnings and notices reworded."""
        warnings = list(map(self, report.get("warnings", ())))
        notices = list(map(self, report.get("notices", ())))
        return {**report, "warnings": warnings, "notices": notices}

    def _parameter(self, match: re.Match[str]) -> str:
        option = _BY_FLAG.get(match["name"])
        if option is None or (name := getattr(option, self.interface)) is None:
            return match[0]
        if isinstance(option.form, forms.Switch):
            return f"{name}={not match['no']}{match['rest'] or ''}"
        if match["word"]:
            with suppress(ValueError):
                return f"{name}={self._value(option, match['word'], match['joint'] == '=')!r}"
        return f"`{name}`{match['rest'] or ''}"

    def _value(self, option: Option, word: str, is_value: bool) -> Any:
        """Read the word after a flag as its value. Raises ValueError if the sentence merely goes on."""
        form = option.form
        (text,) = shlex.split(word)
        value = form.parse(text)
        if isinstance(form, forms.Names | forms.ByName):
            names = value if isinstance(form, forms.Names) else value[:1]
            if is_value or all(name in self.columns for name in names):
                return value if isinstance(form, forms.Names) else dict([value])
        elif isinstance(form, forms.Choice | forms.Whole | forms.Positive):
            return form.checked(value, option.flag)
        elif isinstance(form, forms.ClusterCounts):
            return value[0] if len(value) == 1 else value
        elif is_value or text in self.columns or not word.isalpha():
            return [text] if form.repeatable else text
        raise ValueError(word)


class LibraryProgress(Progress):
    """Logs as usual, and with `verbose` prints too."""

    def __init__(self, wording: Wording, verbose: bool) -> None:
        super().__init__()
        self._wording = wording
        self._verbose = verbose

    def show(self, text: str) -> None:
        super().show(self._wording(text))
        if self._verbose:
            print(self._wording(text))


@contextmanager
def speaking(wording: Wording, verbose: bool = False, stacklevel: int = 2) -> Iterator[Progress]:
    """Reword the errors raised inside, and hand the warnings to Python's `warnings` at the end."""
    progress = LibraryProgress(wording, verbose)
    try:
        yield progress
    except InputError as error:
        error.args = (wording(str(error)),)
        raise
    for caution in progress.warnings:
        warnings.warn(wording(caution.text), stacklevel=stacklevel + 2)
