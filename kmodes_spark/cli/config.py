"""The config file, read as command-line arguments so that one parser checks both."""

from __future__ import annotations

import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from kmodes_spark.errors import InputError, closest
from kmodes_spark.options.declared import Option
from kmodes_spark.options.forms import ByName, Form, Levels, Names, Separator, Switch, quoted

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib


def config_arguments(path: str, command: str, options: Mapping[str, Sequence[Option]]) -> list[str]:
    """Read what the file has for one command. `options` are those of every command.

    A table that is named after a command is for it alone, and wins. Any other key is for all that take it.
    """
    content = _read_config(path)
    forms = {name: _forms_by_key(declared) for name, declared in options.items()}
    shared = {key: value for key, value in content.items() if key not in options}
    _check_keys(path, shared, {key: form for each in forms.values() for key, form in each.items()})
    for name in options.keys() & content.keys():
        if not isinstance(content[name], dict):
            raise InputError(f"{path}: write the options for {name} under a line [{name}].")
        _check_keys(f"{path}, under [{name}]", content[name], forms[name])

    own = content.get(command, {})
    replaced = {_setting(key) for key in own}
    chosen = {key: value for key, value in shared.items() if _setting(key) not in replaced} | own
    arguments = []
    for key, value in chosen.items():
        if (form := forms[command].get(_flag_name(key))) is not None:
            arguments += _arguments(path, key, form, value)
    return arguments


def _flag_name(key: str) -> str:
    return key.replace("_", "-")


def _setting(key: str) -> str:
    """Name what a key settles. A switch shares that with its opposite, and a table with the input."""
    name = _flag_name(key).removeprefix("no-")
    return "input" if name == "table" else name


def _forms_by_key(options: Sequence[Option]) -> dict[str, Form]:
    forms = {option.flag[2:]: option.form for option in options if option.flag != "--config"}
    return forms | {f"no-{name}": form for name, form in forms.items() if isinstance(form, Switch)}


def _check_keys(where: str, values: Mapping[str, Any], forms: Mapping[str, Form]) -> None:
    for key in values:
        if _flag_name(key) not in forms:
            raise InputError(f"{where}: there is no option {key!r}.{closest(key, forms)}")


def _arguments(path: str, key: str, form: Form, value: Any) -> list[str]:
    name = _flag_name(key)
    if isinstance(form, Switch):
        if not isinstance(value, bool):
            raise InputError(f"{path}: {key} must be true or false.")
        is_on = value != name.startswith("no-")
        return [("--" if is_on else "--no-") + name.removeprefix("no-")]
    if isinstance(value, list | dict) and not form.repeatable:
        raise InputError(f"{path}: {key} takes a single value.")
    if isinstance(value, dict) and not isinstance(form, ByName):
        raise InputError(f"{path}: {key} takes a list, not a table.")
    if name == "input" and value == []:
        raise InputError(f"{path}: {key} is an empty list. Name a file, folder or glob.")
    return [f"--{name}={text}" for text in _texts(form, value)]


def _read_config(path: str) -> dict[str, Any]:
    try:
        content = Path(path).read_bytes()
        encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        return tomllib.loads(content.decode(encoding))
    except OSError as error:
        raise InputError(f"Cannot read the config file {path}: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise InputError(f"The config file {path} is not UTF-8 text. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"The config file {path} is not valid TOML: {error}.") from None


def _texts(form: Form, value: Any) -> list[str]:
    """Spell a value of the file, with one text for each time that the flag would be given."""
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
