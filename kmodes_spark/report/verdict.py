"""A result in three sentences: what the groups are, how sure we are, and what to check."""

from __future__ import annotations

from collections.abc import Sequence

from kmodes_spark.cautions import ARTEFACTS
from kmodes_spark.core.report import Cluster, SharedReport, is_unstable
from kmodes_spark.report.page_text import label
from kmodes_spark.text.names import counted
from kmodes_spark.text.numbers import percent
from kmodes_spark.text.questions import readable_names

_GROUPS_NAMED = 4
_STRONG_STRUCTURE = 0.15
_DOMINANT_SHARE = 0.5
_LONGEST_NAME = 48
# The warnings beside which the checks' praise would mislead.
_DOUBTS: dict[str, str] = {
    "no-groups": "no number of groups stood out",
    "tiny-cluster": "one is only a few stray rows",
    "twin-classes": "two of them cannot be told apart",
    "empty-class": "one of them is empty",
    "weights-scale": "the scale of the weights misleads the fit",
    "unique-values": "a column has a different value in nearly every row",
    "numbers-moved": "many numbers lie outside the old model's scale",
}


def _joined(items: Sequence[str], most: int = 4) -> str:
    items = [*items[: most - 1], f"{len(items) - most + 1:,} more"] if len(items) > most else items
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def _columns(names: Sequence[str]) -> str:
    return _joined([f"“{label(each)}”" for each in readable_names(names, _LONGEST_NAME).values()])


def _name(cluster: Cluster) -> str:
    return f"“{label(cluster['name'])}”" if cluster["name"] else f"cluster {cluster['id']}"


def sentences(report: SharedReport) -> list[str]:
    """Give the verdict. An artefact comes first, and takes the place of any praise."""
    if found := artefact(report):
        return [found, what_they_are(report), "Run again that way before you act on any group."]
    return [what_they_are(report), how_sure(report), what_to_check(report)]


def artefact(report: SharedReport) -> str | None:
    """Give the warning that the groups are an artefact, if there is one."""
    coded = zip(report.get("warning_codes", ()), report["warnings"], strict=False)
    return next((text for code, text in coded if code in ARTEFACTS), None)


def what_they_are(report: SharedReport) -> str:
    rows = counted(report["rows"], "row")
    k = report["k"]
    if k == 1:
        return f"All {rows} were kept in one group."
    largest = sorted(report["clusters"], key=lambda each: -each["weight"])[: k if k <= _GROUPS_NAMED else 3]
    named = [
        f"{_name(cluster)} ({percent(cluster['weight'] / report['total_weight'])})" for cluster in largest
    ]
    lead = ":" if len(named) == k else "; the largest are"
    return f"The {rows} were divided into {k:,} groups{lead} {_joined(named)}."


def how_sure(report: SharedReport) -> str:
    """Say what the checks found. They are about the groups, where a proof is about the cost."""
    unstable = [str(each["id"]) for each in report["clusters"] if is_unstable(each)]
    if report.get("k_choice") and "no-groups" in report.get("warning_codes", ()):
        return "Do not rely on these groups: the rows form none, and any division of them is arbitrary."
    if report.get("beats_chance") is False:
        return "Do not rely on these groups: they are no better than chance, and shuffled columns do as well."
    if report["k"] == 1:
        return "There are no groups to check."
    doubts = [_DOUBTS[code] for code in report.get("warning_codes", ()) if code in _DOUBTS]
    if doubts:
        return f"Do not rely on these groups yet: {_joined(list(dict.fromkeys(doubts)))}."
    if report["clusters"][0].get("stability") is None:
        return "Whether they are real groups was not checked."
    held = "all of them hold when the rows are resampled"
    if unstable:
        subject = (
            f"cluster {unstable[0]} is" if len(unstable) == 1 else f"clusters {_joined(unstable, 6)} are"
        )
        held = f"{subject} unstable when the rows are resampled"
    structure = report.get("structure")
    if structure is None:
        return f"{held[0].upper()}{held[1:]}."
    degree = "far" if structure >= _STRONG_STRUCTURE else "measurably"
    return f"The groups are {degree} better than chance, {'but' if unstable else 'and'} {held}."


def what_to_check(report: SharedReport) -> str:
    """Name the one thing to check that matters most."""
    if personal := report.get("looks_personal"):
        return f"First rerun with --auto, to leave out the IDs or contact details in {_columns(personal)}."
    if numeric := report.get("looks_numeric"):
        return f"First rerun with --auto, to compare the numbers in {_columns(numeric)} by their size."
    if report.get("beats_chance") is False:
        return "Try other columns, or leave out those that are noise, before you act on any group."
    if any(map(is_unstable, report["clusters"])):
        return "Act only on the stable groups, or try fewer groups."
    shares = report.get("cost_shares") or {}
    if len(shares) > 3 and shares[heaviest := max(shares, key=shares.__getitem__)] > _DOMINANT_SHARE:
        return f"Check that {_columns([heaviest])} deserves its {percent(shares[heaviest])} of the cost."
    if report["warnings"]:
        return f"Read the {counted(len(report['warnings']), 'warning')} below before you act."
    if described := list(report.get("described") or ()):
        differing = [name for name in report.get("differs", described) if name in described]
        if not differing:
            return f"The groups do not differ beyond chance in {_columns(described)}. Try another outcome."
        return f"Check below that the groups differ as you expect in {_columns(differing)}."
    return "Check the groups against an outcome that was not clustered, such as spend; --describe adds one."
