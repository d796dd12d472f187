"""What an option is. `settings.py` declares those of a fit, and `cli/options.py` the commands' own."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from kmodes_spark.options.forms import Form


@dataclass(frozen=True)
class Option:
    flag: str
    form: Form
    help: str
    default: Any = None
    metavar: str | None = None
    unset: str | None = None  # what happens by default, where the default value does not say
    fallback: Any = None  # what a fresh fit uses if it is unset; a refit uses its model's
    local: str | None = None  # the parameter of the in-memory estimators, if they have one
    spark: str | None = None  # that of the Spark ML stages

    @property
    def key(self) -> str:
        """The attribute of the parsed command line."""
        return self.flag[2:].replace("-", "_")

    def checked(self, value: Any) -> Any:
        """Check `value`, and give it its standard type. None gives the default."""
        if value is None:
            return dict(self.default) if isinstance(self.default, Mapping) else self.default
        return self.form.checked(value, self.flag)


def option(flag: str, form: Form, help: str, default: Any = None, **details: Any) -> Any:
    """Declare a field. By default the estimators' parameters are the flag in snake and camel case."""
    first, *others = flag[2:].split("-")
    names = {"local": "_".join([first, *others]), "spark": first + "".join(map(str.title, others))}
    declared = Option(flag, form, help, default, **(names | {"unset": details.get("fallback")} | details))
    return field(default_factory=lambda: declared.checked(None), metadata={"option": declared})


@dataclass(frozen=True)
class Declared:
    """A dataclass whose fields are options, each checked when it is made."""

    @classmethod
    def options(cls) -> dict[str, Option]:
        """List the options, by field."""
        return {each.name: each.metadata["option"] for each in fields(cls) if each.metadata}

    def __post_init__(self) -> None:
        for name, declared in self.options().items():
            object.__setattr__(self, name, declared.checked(getattr(self, name)))
