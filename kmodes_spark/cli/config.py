"""A TOML file as command-line arguments, so that one parser checks both."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from kmodes_spark.errors import InputError, closest
from kmodes_spark.options.declared import Option
from kmodes_spark.options.forms import ByName, Form, Levels, Names, Separator, Switch, quoted

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib


def config_arguments(path: str, options: Sequence[Option]) -> list[str]:
    forms = {option.flag[2:]: option.form for option in options if option.flag != "--config"}
    forms |= {f"no-{name}": form for name, form in forms.items() if isinstance(form, Switch)}
    arguments = []
    for key, value in _read(path).items():
        name = key.replace("_", "-")
        if (form := forms.get(name)) is None:
            raise InputError(f"{path}: there is no option {key!r}.{closest(key, forms)}")
        if isinstance(form, Switch):
            if not isinstance(value, bool):
                raise InputError(f"{path}: {key} must be true or false.")
            is_on = value != name.startswith("no-")
            arguments.append(("--" if is_on else "--no-") + name.removeprefix("no-"))
        elif isinstance(value, list | dict) and not form.repeatable:
            raise InputError(f"{path}: {key} takes a single value.")
        elif isinstance(value, dict) and not isinstance(form, ByName):
            raise InputError(f"{path}: {key} takes a list, not a table.")
        elif name == "input" and value == []:
            raise InputError(f"{path}: {key} is an empty list. Name a file, folder or glob.")
        else:
            arguments += [f"--{name}={text}" for text in _texts(form, value)]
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


def _texts(form: Form, value: Any) -> list[str]:
    """One text for each time that the flag would be given."""
    if isinstance(form, ByName) and isinstance(value, dict):
        return [f"{quoted(key)}={_text(form.each, each)}" for key, each in value.items()]
    if isinstance(value, list) and not isinstance(form, Names):
        return [_text(form, each) for each in value]
    return [_text(form, value)]


def _text(form: Form, value: Any) -> str:
    if isinstance(value, list) and isinstance(form, Names | Levels):
        return ",".join(quoted(_text(Form(), each)) for each in value)
    if value is True and isinstance(form, Separator):
        return ""
    return str(value).lower() if isinstance(value, bool) else str(value)
