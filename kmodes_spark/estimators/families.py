"""Each estimator serves one family, and points to the right one when it is given another's work."""

from __future__ import annotations

from kmodes_spark.errors import InputError
from kmodes_spark.families.family import Family
from kmodes_spark.families.table import FAMILIES, family_of_rule
from kmodes_spark.model.model import Model


def check_algorithm(algorithm: object, served: Family) -> None:
    """Refuse an algorithm of another family. One of no family is left to the option's own check."""
    name = str(algorithm).lower()
    for family in FAMILIES:
        if family is not served and name in family.algorithms:
            raise InputError(f"The algorithm {name} has an estimator of its own: {family.estimator}.")


def check_model(model: Model, served: Family, suffix: str = "") -> None:
    """Refuse a model of another family. `suffix` ends the names of the classes that open models."""
    family = family_of_rule(model.rule)
    if family is not served:
        raise InputError(
            f"This model is no {served.estimator}{suffix}. Open it with {family.estimator}{suffix}.load."
        )
