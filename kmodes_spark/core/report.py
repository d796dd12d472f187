"""The keys of `report.json`, as types. `docs/formats.md` says what each one means.

A report stays a plain dict, since users get it as `report_` and models store it. A key that is `NotRequired`
applies only to some runs, or is absent from the reports of an earlier release.

The classes whose names end in Figures hold no value from the rows, and all their keys may be shown. Any other
key is shown only through its rule in `report/sharing.py`.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Final, Literal, TypeAlias, TypedDict, cast

if TYPE_CHECKING:
    from typing_extensions import NotRequired

Value = Any  # of a cell, as JSON holds it: null, a boolean, a number, text, or a list of choices
Row = dict[str, Value]

STABLE = 0.75  # the least `stability` of a cluster that holds (Hennig 2007)


class TraitFigures(TypedDict):
    column: str
    relation: NotRequired[str]
    share: float
    overall_share: float


class Trait(TraitFigures):
    """A statement that is true of more of a cluster than of the table."""

    value: Value


class LevelFigures(TypedDict, total=False):
    share: float
    probability: float


class ProfiledLevel(LevelFigures):
    value: Value


class ProfileFigures(TypedDict, total=False):
    kind: str
    rows: int
    missing: float
    other: float
    day_starts: float


class Profile(ProfileFigures, total=False):
    """One column in some rows: the shares of its levels, or where its numbers lie."""

    levels: list[ProfiledLevel]
    low: Value
    q1: Value
    median: Value
    q3: Value
    high: Value
    mean: Value
    standard_deviation: Value


Profiles = dict[str, Profile]  # by column
QUANTILES: Final = ("low", "q1", "median", "q3", "high")


class ClusterFigures(TypedDict):
    id: int
    size: int
    weight: float
    cost: float
    agreement: dict[str, float]
    stability: NotRequired[float | None]
    class_share: NotRequired[float]


class Cluster(ClusterFigures):
    name: NotRequired[str]
    named_at: NotRequired[dict[str, float]]
    center: Row
    distinctive: list[Trait]
    typical: NotRequired[list[Row]]
    profile: NotRequired[Profiles]
    described: NotRequired[Profiles]
    parameters: NotRequired[Profiles]


class ClusterAdditions(TypedDict, total=False):
    """What a family adds to each cluster."""

    class_share: float
    parameters: Profiles


class StartsFigures(TypedDict):
    tried: int
    finished: int
    reached_best: int


class DependenceFigures(TypedDict):
    columns: list[str]
    residual: float


class FamilyFigures(TypedDict, total=False):
    """What a family says about its result at one k."""

    # Centres
    cost_shares: dict[str, float] | None
    medoid_cost: float | None
    guarantee: int | None
    lower_bound: float | None
    certified_ratio: float | None
    optimal: bool
    epoch_costs: list[float]
    # Latent classes
    log_likelihood: float
    bic: float
    aic: float
    icl: float
    classification: list[list[float]] | None
    dependent_pairs: list[DependenceFigures]
    entropy: float
    free_parameters: int
    smoothing: float
    starts: StartsFigures | None
    ordered: list[str]
    correlated: list[str]
    twin_classes: list[list[int]]
    empty_classes: list[int]


class SplitFigures(TypedDict, total=False):
    """The clusters of one k, and where their rows were at the k before."""

    shares: list[float]
    flows: list[list[float]] | None


class SweepFigures(FamilyFigures, SplitFigures):
    """One k of a range."""

    k: int
    cost: float
    silhouette: float | None
    stability: NotRequired[float | None]
    least_stability: NotRequired[float | None]
    sizes: NotRequired[list[int]]
    names: NotRequired[list[str]]  # made from the traits that may be shown


class TriedFigures(SplitFigures):
    """One k that --k auto tried."""

    k: int
    gain: float
    worth: float
    least_stability: float | None


class KChoiceFigures(TypedDict):
    k: int
    runner_up: int | None
    why: str
    rows: int
    tried: list[TriedFigures]


class DistanceFigures(TypedDict):
    scale: str | None
    numeric_distance: str | None
    skip_missing: bool


class MapFigures(TypedDict):
    method: str
    shares: list[float]
    x: list[float]
    y: list[float]
    cluster: list[int]


class ShortFormFigures(TypedDict):
    columns: list[str]
    accuracy: float
    by_cluster: list[float | None]


class CrosstabRow(TypedDict):
    statistic: str
    value: NotRequired[Value]  # the level or the choice, of a share
    figures: list[float | None]  # for each cluster, and then for all rows


class CrosstabColumn(TypedDict):
    column: str
    described: bool
    effect: float
    p_value: float | None
    bases: list[float]
    rows: list[CrosstabRow]


class Crosstab(TypedDict):
    rows: list[int]
    weights: list[float]
    effective_rows: list[float]
    columns: list[CrosstabColumn]


class Drift(TypedDict):
    columns: dict[str, float]
    clusters: float | None


Move = TypedDict("Move", {"from": int, "to": int, "weight": float})


class RunFigures(TypedDict, total=False):
    model_id: str
    input: str | None
    engine: str
    passes: int
    seconds: dict[str, float]
    warning_codes: list[str]


class Run(RunFigures, total=False):
    """What every report says about the run that made it."""

    where: str | None
    warnings: list[str]
    notices: list[str]


class FitFigures(FamilyFigures, RunFigures):
    format_version: int
    algorithm: str
    seed: int
    k: int
    rows: int
    total_weight: float
    weight_column: str | None
    columns: list[str]
    column_kinds: NotRequired[dict[str, str]]
    column_weights: NotRequired[dict[str, float]]
    skewed: NotRequired[dict[str, int]]
    left_out: NotRequired[dict[str, str]]
    distance: NotRequired[DistanceFigures]
    cost: float
    silhouette: float | None
    silhouette_estimated: NotRequired[bool]
    structure: NotRequired[float | None]
    beats_chance: NotRequired[bool | None]
    label_column: str | None
    error: float | None
    sweep: list[SweepFigures] | None
    k_choice: NotRequired[KChoiceFigures | None]
    differs: NotRequired[dict[str, float]]
    short_form: NotRequired[list[ShortFormFigures] | None]
    iterations: int
    looks_numeric: NotRequired[list[str]]
    looks_personal: NotRequired[list[str]]
    map: NotRequired[MapFigures | None]
    drift: NotRequired[Drift | None]
    moved: NotRequired[list[Move] | None]


class ChangedCenter(TypedDict):
    id: int
    changes: dict[str, dict[str, Value]]  # by column, the values "from" and "to"


class Withheld(TypedDict):
    columns: list[str]
    values: dict[str, list[Value]]
    in_model: list[str]


class Report(FitFigures, Run):
    """The report of a fit."""

    clusters: list[Cluster]
    profile: NotRequired[Profiles]
    described: NotRequired[Profiles]
    confusion: list[dict[str, float]] | None
    changed_centers: list[ChangedCenter] | None
    crosstab: NotRequired[Crosstab | None]
    questions: NotRequired[dict[str, str]]
    withheld: NotRequired[Withheld]


class SharedReport(Report):
    """A report that has passed the gate. Whatever shows a report to people takes only this type."""

    hides_rare_values: bool
    withheld_described: list[str]  # the described columns that have no profile here


class AssignedCluster(TypedDict):
    id: int
    name: str
    size: int
    weight: float
    share: float | None
    training_share: float | None
    center: Row


class AssignReport(Run):
    """The report of labelling rows with a saved model."""

    format_version: int
    model: NotRequired[str]
    k: int
    rows: int
    total_weight: float
    weight_column: str | None
    columns: list[str]
    cost: float
    mean_distance: float | None
    training_mean_distance: float | None
    unseen: dict[str, float | None]
    drift: Drift
    clusters: list[AssignedCluster]


def is_number(report: Report, column: str) -> bool:
    """Whether a clustered column holds quantities, which have quartiles in place of levels."""
    return "median" in report.get("profile", {}).get(column, {})


def has_only_categories(report: Report) -> bool:
    return set(report.get("column_kinds", {}).values()) <= {"categorical"}


def confusion_by_number(report: Report) -> dict[int, dict[str, float]]:
    """Give the weight of each known class in each cluster, by the cluster's number."""
    numbers = [cluster["id"] for cluster in report["clusters"]]
    return dict(zip(numbers, report["confusion"] or (), strict=False))


def is_unstable(cluster: Cluster) -> bool:
    overlap = cluster.get("stability")
    return overlap is not None and overlap < STABLE


Holder: TypeAlias = "Report | Cluster"  # of profiles
Section = Literal["profile", "described", "parameters"]


def profiles_in(holder: Holder, section: Section) -> Profiles:
    """Give the profiles that the table or a cluster has in one section, if it has that section."""
    return cast(Profiles, holder.get(section) or {})
