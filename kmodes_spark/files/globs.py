"""Globs in Hadoop's syntax, on any file system: `*`, `?`, `[a-z]`, `[^a]`, `{a,b}` and `\\` to escape."""

import fnmatch
import re
from collections.abc import Callable

from kmodes_spark.files.locations import Locate, Location, Status

_SPECIAL = re.compile(r"[*?\[{\\]")
_CHOICES = re.compile(r"(?<!\\)\{([^{}]*)\}")


def is_hidden(name: str) -> bool:
    return name.startswith(".") or (name.startswith("_") and "=" not in name)


def escaped(path: str) -> str:
    """Return a glob for just this path, as Spark reads every path as a glob."""
    return re.sub(r"([\\{}\[\]*?])", r"\\\1", path)


def matches(
    locate: Locate, text: str, statuses: Callable[[Location], list[Status]] | None = None
) -> list[Status]:
    """Find what a path or glob matches.

    A path that exists is taken literally, brackets and all. `statuses` may list folders from a cache.
    """
    if status := locate(text).status():
        return [status]
    listed = statuses or (lambda folder: folder.statuses())
    matching = {status for pattern in _spelled_out(text) for status in _expand(locate(pattern), listed)}
    return sorted(matching, key=lambda status: status.location.uri)


def is_glob(locate: Locate, text: str) -> bool:
    """Whether `text` has a wildcard, and is not the name of something as it stands."""
    return _SPECIAL.search(text) is not None and fixed_part(locate(text)) != locate(text)


def fixed_part(pattern: Location) -> Location:
    """Return the innermost path that holds every match: the pattern itself, unless it is a glob."""
    paths = (pattern, *pattern.parents)
    return next(each for each in paths if not _SPECIAL.search(each.path.as_posix()) or each.exists())


def name_matches(name: str, pattern: str) -> bool:
    translated = (re.sub(r"\\(.)", r"[\1]", each.replace("[^", "[!")) for each in _spelled_out(pattern))
    return name == pattern or any(fnmatch.fnmatchcase(name, each) for each in translated)


def _spelled_out(text: str) -> set[str]:
    """Return the text itself, as a folder's name may hold braces, and each of its choices."""
    if not (braces := _CHOICES.search(text)):
        return {text}
    texts = (text[: braces.start()] + choice + text[braces.end() :] for choice in braces[1].split(","))
    return {text}.union(*map(_spelled_out, texts)) - {""}


def _expand(pattern: Location, statuses: Callable[[Location], list[Status]]) -> list[Status]:
    if (status := pattern.status()) or not _SPECIAL.search(pattern.path.as_posix()):
        return [status] if status else []
    folders = [status.location for status in _expand(pattern.parent, statuses) if status.is_folder]
    if not _SPECIAL.search(pattern.name):
        return [status for folder in folders if (status := (folder / pattern.name).status())]
    return [status for folder in folders for status in statuses(folder) if _is_match(status, pattern.name)]


def _is_match(status: Status, pattern: str) -> bool:
    """Whether an entry of a folder matches one part of a glob.

    As in a shell, a wildcard skips hidden folders. `_temporary` holds what no job has committed.
    """
    name = status.location.name
    if status.is_folder and is_hidden(name) and (name == "_temporary" or not is_hidden(pattern)):
        return False
    return name_matches(name, pattern)
