"""The families of model. Only here is it decided which of them a fit, a model or a report belongs to."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from kmodes_spark.families.centers.family import CenterFamily
from kmodes_spark.families.family import Family
from kmodes_spark.families.latent.family import LatentFamily
from kmodes_spark.model.rule import Rule

CENTERS = CenterFamily()
LATENT = LatentFamily()
FAMILIES: tuple[Family, ...] = (CENTERS, LATENT)


def family_of_algorithm(algorithm: str) -> Family:
    return next(family for family in FAMILIES if algorithm in family.algorithms)


def family_of_rule(rule: Rule) -> Family:
    return next(family for family in FAMILIES if type(rule) is family.rule)


def family_of_document(document: Mapping[str, Any]) -> Family:
    """Recognise a stored model by its parameters. Centres need none beside themselves."""
    return next((family for family in FAMILIES if document.get(family.rule.stored_key or "")), CENTERS)
