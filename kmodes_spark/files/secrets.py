"""Finds the passwords, keys and signatures in paths, URLs and read options, and takes them out of text."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from urllib.parse import quote, unquote

HIDDEN = "***"

# What the name of an option, or of a parameter in a URL, holds if its value is secret.
_SECRET_NAME = re.compile(
    r"passw|passphrase|passcode|pwd|secret|token|credential|signature|authorization|bearer|cookie|jaas|jwt"
    r"|(access|account|api|private).?key|connection.?string|user.?info"
    r"|key$|pass$|(^|[._-])(pw|sig|sas|auth|delegation)($|[._-])",
    re.IGNORECASE,
)
_NOT_SECRET = ("", "true", "false", HIDDEN)
_QUOTED = r"""\{(?:[^}]|\}\})*\}|"(?:[^"\\]|\\.)*"|'[^']*'"""
# Each gives a `value`, which is secret unless there is a `name` that says otherwise. They look ahead, so that
# one value may lie inside another. How a value ends depends on what came before its name.
_IN_URLS = (
    r"://[^/:@\s]*:(?!\d+(?:[/;?,]|$))(?=(?P<value>{any}*)@)",  # user:password@host, but not host:port
    r"://[^/:@\s]*:(?=(?P<value>[^/@\s;?]*)@)",
    r"https?://(?=(?P<value>[^/:@\s]+)@)",
    r"jdbc:oracle:\w+:[^/@\s]+/(?=(?P<value>{any}*)@)",
    r"[?&](?P<name>[\w.-]+)=(?=(?P<value>(?:(?!&){any})*))",
    r"; ?(?P<name>[\w.-]+) ?= ?(?=(?P<value>{quoted}|(?:(?!;){any})*))",
)
_IN_JDBC_URLS = (r"[:,(/](?P<name>[\w.-]+)=(?=(?P<value>{quoted}|[^\s;,)]*))",)  # Db2, MySQL and Teradata
_IN_SETTINGS = (
    r"(?:^|[\s,(])(?P<name>[\w.-]+) ?= ?(?=(?P<value>{quoted}|[^\s;,)]*))",
    r'"(?P<name>[\w.-]+)"\s*:\s*(?=(?P<value>{quoted}))',
)
_SHORTEST_PART = 6


class Secrets:
    """Those of one run. It is true if there are any."""

    def __init__(
        self, paths: Iterable[str] = (), *options: Mapping[str, str], known: Iterable[str] = ()
    ) -> None:
        """Find the secrets in `paths`, which may be URLs, and in the `options` of readers and writers."""
        values = {value for path in paths for value in _secrets_in(path, _IN_URLS, ".")}
        values.update(filter(None, known))
        for name, text in (option for each in options for option in each.items()):
            values |= _secrets_in(text, _IN_URLS + _IN_SETTINGS, ".")
            if is_secret_name(name) and text.lower() not in _NOT_SECRET:
                values.add(text)
        self._values = values

    def __bool__(self) -> bool:
        return bool(self._values)

    def hide(self, text: str) -> str:
        """Replace these secrets in `text`, and any in a URL there: Spark may quote one from its settings."""
        urls = re.findall(r"(?:jdbc:|://)[^\s]+", text)
        values = self._values.union(*(_secrets_in(url, _IN_URLS, r"\S") for url in urls))
        return _replaced(text, values)


def is_secret_name(name: str) -> bool:
    return _SECRET_NAME.search(name) is not None


def without_secrets(path: str) -> str:
    """Return a path or URL as it may be shown and stored."""
    return Secrets([path]).hide(path)


def _secrets_in(text: str, patterns: tuple[str, ...], any_character: str) -> set[str]:
    """Find the secrets in `text`. Inside a longer text, `any_character` keeps a value from running on."""
    if "jdbc:" in text:
        patterns += _IN_JDBC_URLS
    values = set()
    for pattern in patterns:
        for match in re.finditer(pattern.format(any=any_character, quoted=_QUOTED), text, re.DOTALL):
            name = match.groupdict().get("name")
            if name is None or is_secret_name(name):
                value = match["value"]
                values.add(value[1:-1] if re.fullmatch(_QUOTED, value, re.DOTALL) else value)
    return {value for value in values if value.lower() not in _NOT_SECRET}


def _replaced(text: str, values: set[str]) -> str:
    """Hide each of `values` in `text`.

    A value counts only as a whole word or after an escape, so a short one does not shred the text.
    """
    spellings = {spelling for value in values for spelling in _spellings(value) if spelling.strip()}
    if not spellings:
        return text
    choices = "|".join(map(re.escape, sorted(spellings, key=len, reverse=True)))
    start = r"(?:(?<![A-Za-z0-9])|(?<=%[0-9A-F]{2})|(?<=\\[nrt]))"
    return re.sub(rf"{start}(?:{choices})(?![A-Za-z0-9])", HIDDEN, text, flags=re.IGNORECASE)


def _spellings(value: str) -> set[str]:
    """List how a message may quote a value: escaped, unescaped, or cut where a parser split it."""
    wholes = {value, unquote(value), quote(value, safe="", errors="replace"), repr(value)[1:-1]}
    wholes.add(value.replace("%", "%25"))  # as Hadoop turns a path into a URI
    parts = {part for whole in wholes for part in re.split(r"[\s/@:;&?#,]+", whole)}
    return wholes | {part for part in parts if len(part) >= _SHORTEST_PART}
