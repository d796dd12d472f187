"""A TOML file as command-line arguments, so that one parser checks both."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from kmodes_spark.errors import InputError, closest

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

_LISTS_OF_NAMES = ("--columns", "--exclude")
_REPEATABLE = (*_LISTS_OF_NAMES, "--missing", "--read-option", "--column-weight", "--bin")


def config_arguments(path: str, flags: Mapping[str, argparse.Action]) -> list[str]:
    arguments = []
    for key, value in _read(path).items():
        flag = f"--{key.replace('_', '-')}"
        if flag not in flags or flag in ("--config", "--help"):
            raise InputError(
                f"{path}: there is no option {key!r}.{closest(key, [each[2:] for each in flags])}"
            )
        if isinstance(flags[flag], argparse.BooleanOptionalAction):
            if not isinstance(value, bool):
                raise InputError(f"{path}: {key} must be true or false.")
            arguments.append(
                flag if value else next(each for each in flags[flag].option_strings if each != flag)
            )
        elif isinstance(value, list | dict) and flag not in _REPEATABLE:
            raise InputError(f"{path}: {key} takes a single value.")
        else:
            arguments += [f"{flag}={text}" for text in _texts(flag, value)]
    return arguments


def _read(path: str) -> dict[str, Any]:
    try:
        content = Path(path).read_bytes()
        return tomllib.loads(
            content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        )
    except OSError as error:
        raise InputError(f"Cannot read the config file {path}: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise InputError(f"The config file {path} is not UTF-8 text. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"The config file {path} is not valid TOML: {error}.") from None


def _texts(flag: str, value: Any) -> list[str]:
    if isinstance(value, dict):
        return [f"{key}={_text(each)}" for key, each in value.items()]
    if isinstance(value, list) and flag in _LISTS_OF_NAMES:
        return ['"' + _text(name).replace('"', '""') + '"' for name in value]
    return list(map(_text, value if isinstance(value, list) else [value]))


def _text(value: Any) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)
