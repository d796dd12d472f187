"""The decisions in words, each with the option that overrides it. Columns with one verdict share a line."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from kmodes_spark.encoding.auto.facts import Verdict
from kmodes_spark.encoding.auto.placeholders import MISSING_CODES, is_placeholder
from kmodes_spark.text.patterns import in_groups

_MOST_LINES = 8  # for one kind
_HEADINGS = {
    "numeric": "Numeric",
    "ordinal": "Ordinal",
    "multi": "Multi-select",
    "categorical": "Categorical",
}
_OVERRIDES = {
    "numeric": "--categorical",
    "ordinal": "--ordinal or --categorical",
    "multi": "--multi or --categorical",
    "categorical": "--numeric, --ordinal or --multi",
}


def of_left_out(left_out: Iterable[tuple[str, str]], columns: Sequence[str]) -> Iterator[str]:
    """Word a notice for each reason for leaving columns out."""
    for reason, names in _grouped((reason, name) for name, reason in left_out).items():
        yield f"Left out ({reason}): {in_groups(names, columns)}. Keep with --categorical or --numeric."


def of_kinds(verdicts: Sequence[Verdict], columns: Sequence[str]) -> Iterator[str]:
    for kind, heading in _HEADINGS.items():
        of_kind = [each for each in verdicts if each.column.kind == kind and not each.left_out]
        groups = _grouped((_remark(each), each.column.name) for each in of_kind)
        if len(groups) > _MOST_LINES:
            largest = sorted(groups, key=lambda remark: -len(groups[remark]))[: _MOST_LINES - 1]
            rest = [name for remark, names in groups.items() if remark not in largest for name in names]
            groups = {remark: groups[remark] for remark in largest} | {"further ones; see the model": rest}
        for remark, names in groups.items():
            detail = f" ({remark})" if remark else ""
            yield f"{heading}{detail}: {in_groups(names, columns)}. Override with {_OVERRIDES[kind]}."


def of_missing(share: float, skips: bool) -> str:
    amount = f"{share:.0%}" if share >= 0.01 else "under 1%"
    if skips:
        return f"Missing cells ({amount} of all) are skipped. Override with --no-skip-missing."
    return f"Missing cells are few ({amount} of all), and are not skipped. Override with --skip-missing."


def _remark(verdict: Verdict) -> str:
    """Say what was recognised. Of the missing values, only customary ones and a file's labels are shown."""
    column = verdict.column
    codes = {str(code) for code in MISSING_CODES}
    shown = [
        repr(text)
        for text in column.missing
        if text.strip()
        and (
            is_placeholder(text)
            or text.removesuffix(".0") in codes
            or text in dict(column.metadata.labels).values()
        )
    ]
    missing = f"missing: {', '.join(shown)}" if shown else ""
    return "; ".join(filter(None, [verdict.remark, missing]))


def _grouped(pairs: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    groups = defaultdict(list)
    for key, name in pairs:
        groups[key].append(name)
    return groups
