"""The parameters of the Spark ML stages, made from the options, each with a getter and a setter."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from numbers import Number
from typing import Any, TypeVar

from pyspark.ml.param import Param, Params, TypeConverters

from kmodes_spark.encoding.spelling import Cleaning
from kmodes_spark.errors import closest
from kmodes_spark.estimators import docstrings
from kmodes_spark.estimators.parameters import spelled_levels
from kmodes_spark.estimators.rewording import Wording
from kmodes_spark.options import forms
from kmodes_spark.options.declared import Option
from kmodes_spark.options.settings import CENTER_ALGORITHMS, FIT_OPTIONS, INIT_MODEL, Selection

Stage = TypeVar("Stage", bound=type)

_OPTIONS = {option.spark: option for option in (*FIT_OPTIONS.values(), INIT_MODEL)}
_OPTIONS["algorithm"] = replace(_OPTIONS["algorithm"], form=forms.Choice(CENTER_ALGORITHMS))  # of KModes
_DEFAULTS = {"k": 2, "predictionCol": "prediction", "probabilityCol": "probability"} | {
    name: option.default for name, option in _OPTIONS.items() if isinstance(option.default, str | Number)
}


# A converter gives a value the built-in types that JSON can save. The fit checks it.
# Pickles of release 0.1.0 name _tokens and _whole_by_name.
def _tokens(value: Any) -> list[str]:
    return list(Cleaning.of(value, False).missing)


def _whole_by_name(value: Any) -> Any:
    return _by_name(value, TypeConverters.toInt)


def _weights(value: Any) -> Any:
    return _by_name(value, _weight)


def _weight(value: Any) -> float:
    return int(value) if TypeConverters.toFloat(value).is_integer() else float(value)


def _by_name(value: Any, convert: Callable[[Any], Any]) -> Any:
    """Convert a dict by column, a list with an entry for each, or one value for all."""
    if isinstance(value, Mapping):
        return {str(name): convert(each) for name, each in value.items()}
    if isinstance(value, Number | str):
        return convert(value)
    return [None if each is None else convert(each) for each in value]


def _is_auto(value: Any) -> bool:
    return isinstance(value, str) and value.lower().startswith("auto")


def _names(value: Any) -> list[str]:
    return TypeConverters.toListString(forms.several(value))


_CONVERTERS: dict[Any, Callable[[Any], Any]] = {
    "k": lambda value: value if _is_auto(value) else _by_name(value, TypeConverters.toInt),
    "missing": _tokens,
    "names": lambda value: _by_name(value, TypeConverters.toString),
    "bins": _whole_by_name,
    forms.Levels: lambda value: _by_name(value, spelled_levels),
    forms.Separator: lambda value: _by_name(value, lambda each: each and TypeConverters.toString(each)),
    forms.Weight: _weights,
    forms.Names: _names,
    forms.Switch: TypeConverters.toBoolean,
    forms.Whole: TypeConverters.toInt,
    forms.Positive: TypeConverters.toFloat,
}


def _declared(*names: str) -> Any:
    """Make a mixin with the parameters of these names, each from its option."""
    return type("Declared", (Params,), {name: _param(name, _OPTIONS[name]) for name in names})


def _param(name: str, option: Option) -> Param[Any]:
    form = option.form.each if isinstance(option.form, forms.ByName) else option.form
    converter = _CONVERTERS.get(name) or _CONVERTERS.get(type(form), TypeConverters.toString)
    doc = option.help
    if isinstance(form, forms.Choice):
        doc += f" ({', '.join(form.allowed)})"
    if option.unset:
        doc += f"; by default {option.unset}"
    return Param(Params._dummy(), name, Wording("spark")(doc), converter)


def _output(name: str, doc: str) -> Param[Any]:
    return Param(Params._dummy(), name, doc, TypeConverters.toString)


def public(stage: Stage) -> Stage:
    """Give a stage its accessors, its docstring, and the import path under which pipelines save it."""
    entries = {}
    for name in dir(stage):
        if isinstance(param := getattr(stage, name, None), Param):
            title = name[0].upper() + name[1:]
            setattr(stage, f"get{title}", lambda self, name=name: self.value_of(name))
            setattr(stage, f"set{title}", lambda self, value, name=name: self.setParams(**{name: value}))
            if option := _OPTIONS.get(name):
                python_type = option.form.python_type
                sentence = docstrings.sentence(option, Wording("spark"))
            else:
                python_type = "str"
                sentence = f"{param.doc[0].upper()}{param.doc[1:]}."
            entries[name] = docstrings.entry(name, python_type, _DEFAULTS.get(name), sentence)
    order = {name: place for place, name in enumerate(_OPTIONS)}
    names = sorted(entries, key=lambda name: order.get(name, len(order)))
    docstrings.fill(stage, parameters={name: entries[name] for name in names})
    stage.__module__ = "kmodes_spark"
    return stage


_COLUMNS = [each.spark for name, each in Selection.options().items() if each.spark and name != "describe"]
_ColumnOptions: Any = _declared(*_COLUMNS)
_FitOptions: Any = _declared(
    "k",
    "nInit",
    "maxIter",
    "initModel",
    "effort",
    "seed",
    "stability",
    "describeCols",
    "matchModel",
    "names",
    "maxDrift",
)
_CenterOptions: Any = _declared("algorithm", "candidates", "refine", "init", "update", "certify")
_LatentOptions: Any = _declared("smoothing")


class ColumnParams(_ColumnOptions):
    """Which columns are read and written, and how their values are prepared."""

    predictionCol = _output("predictionCol", "column of the cluster number")

    def __init__(self, **params: Any) -> None:
        super().__init__()
        self._setDefault(**{name: value for name, value in _DEFAULTS.items() if name and self.hasParam(name)})
        self.setParams(**params)

    def setParams(self, **params: Any) -> Any:
        """Set parameters by name. None clears one."""
        for name, value in params.items():
            if not self.hasParam(name):
                known = [param.name for param in self.params]
                raise TypeError(f"{type(self).__name__} has no parameter {name!r}.{closest(name, known)}")
            if value is None:
                self.clear(self.getParam(name))
            else:
                self._set(**{name: value})
        return self

    def value_of(self, name: str) -> Any:
        """Give the parameter's value or default; None if it has neither."""
        return self.getOrDefault(name) if self.isDefined(name) else None

    def _values(self) -> dict[str, Any]:
        """List the parameters that are set. As in Spark's own stages, empty text unsets one."""
        return {param.name: value for param, value in self.extractParamMap().items() if value != ""}


class KModesParams(ColumnParams, _FitOptions, _CenterOptions):
    distanceCol = _output("distanceCol", "column to add for the distance to the centre")


class LatentClassesParams(ColumnParams, _FitOptions, _LatentOptions):
    probabilityCol = _output("probabilityCol", "column to add for the vector of membership probabilities")
