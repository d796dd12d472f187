"""What a run proved, in plain words. Rounding never makes a claim stronger."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

_GUARANTEES = {
    2: "Guarantee: at most 2 times the optimum, because no other set of rows makes better centres.",
    10: "Guarantee: at most 10 times the optimum, because no swap of a medoid for any row helps.",
    None: "Guarantee: this run earned no worst-case factor.",
}


def is_latent(report: Mapping[str, Any]) -> bool:
    return report.get("log_likelihood") is not None


def proof_sentences(report: Mapping[str, Any]) -> list[str]:
    """The certificate, if there is one, and then the worst-case guarantee. Latent classes have neither."""
    if is_latent(report):
        return ["Latent classes come with no proof: a more likely model may exist."]
    sentences = [] if report["lower_bound"] is None else [_certificate(report)]
    return [*sentences, _GUARANTEES[report["guarantee"]]]


def _certificate(report: Mapping[str, Any]) -> str:
    groups = f"{report['k']} group{'s' if report['k'] != 1 else ''}"
    bound = Fraction(str(report["lower_bound"]))
    claim = f"no clustering into {groups} can cost less than {_rounded_down(bound)}"
    if report["optimal"]:
        return f"Proved optimal: {claim}."
    if bound == 0:
        return "No lower bound above zero was found."
    excess = (Fraction(str(report["cost"])) / bound - 1) * 100
    percent = f"{math.ceil(excess)}" if excess >= 10 else f"{math.ceil(excess * 10) / 10:g}"
    return f"Proved: {claim}; this one is within {percent}% of that."


def _rounded_down(value: Fraction) -> str:
    if value.denominator == 1:
        return f"{int(value):,}"
    decimals = max(2, 3 - math.floor(math.log10(value)))
    return f"{math.floor(value * 10**decimals) / 10**decimals:,.{decimals}f}".rstrip("0").rstrip(".")
