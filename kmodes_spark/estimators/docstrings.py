"""The parameters in the estimators' docstrings, from the help of their options."""

from __future__ import annotations

import inspect
import re
import textwrap
from collections.abc import Mapping
from typing import Any

from kmodes_spark.estimators.rewording import Wording
from kmodes_spark.options.declared import Option

_WIDTH = 100


def sentence(option: Option, wording: Wording) -> str:
    """Write the option's help as prose, with the interface's own names."""
    text = wording(option.help + (f". By default: {option.unset}." if option.unset else "."))
    return text if text.split()[0] in getattr(option.form, "allowed", ()) else text[0].upper() + text[1:]


def entry(name: str, python_type: str, default: Any, text: str) -> str:
    """Describe one parameter in the style of NumPy."""
    shown = f'"{default}"' if isinstance(default, str) else default
    return f"{name} : {python_type}, default={shown}\n" + textwrap.indent(textwrap.fill(text, _WIDTH), "    ")


def fill(cls: type, **sections: str | Mapping[str, str]) -> None:
    """Replace each line such as {parameters} in the docstring of `cls`."""
    if cls.__doc__:  # python -OO drops them
        texts = {
            name: each if isinstance(each, str) else "\n".join(each.values())
            for name, each in sections.items()
        }
        filled = re.sub(
            r"^\{(\w+)\}$", lambda match: texts[match[1]], inspect.cleandoc(cls.__doc__), flags=re.M
        )
        cls.__doc__ = filled
