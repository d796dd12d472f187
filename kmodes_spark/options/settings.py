"""What a fit can be asked to do. Each option is declared here once, with its default, check and help.

The parser, the config file and the parameters of the estimators follow from these declarations.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from kmodes_spark.errors import InputError
from kmodes_spark.options import forms
from kmodes_spark.options.declared import Declared, Option, option
from kmodes_spark.options.forms import ByName, Choice, Form, Names, Positive, Switch, Whole
from kmodes_spark.options.forms import check_whole as check_whole
from kmodes_spark.text.patterns import expanded, matching

MOST_CLUSTERS = 2_000
MOST_KS = 50
MOST_BINS = 1_000
CENTER_ALGORITHMS = ("local-search", "exact", "kmodes")
LATENT_CLASS = "latent-class"
_PARTS = {"columns", "exclude", "describe"}
DIALECTS = ("duckdb", "postgres", "spark", "bigquery", "snowflake", "trino")  # of an export to SQL


@dataclass(frozen=True)
class Settings(Declared):
    """The search."""

    ks: Sequence[int] = option(
        "--k",
        forms.ClusterCounts(Whole(1, MOST_CLUSTERS), MOST_KS),
        "number of clusters",
        local="n_clusters",
    )
    algorithm: str = option(
        "--algorithm",
        Choice((*CENTER_ALGORITHMS, LATENT_CLASS)),
        "how the clusters are found",
        "local-search",
    )
    candidates: str = option(
        "--candidates",
        Choice(("auto", "all")),
        "which rows are tried as medoids; all forces the complete sweep that earns factor 10",
        "auto",
    )
    refine: bool = option(
        "--refine", Switch(), "go on from medoids to modes; --no-refine returns the medoids themselves", True
    )
    init: str = option(
        "--init",
        Choice(("first", "random", "huang", "cao", "plusplus")),
        "how the first centres are chosen",
        "plusplus",
    )
    n_init: int | None = option(
        "--n-init", Whole(1, 1000), "number of independent starts", unset="each algorithm has its own"
    )
    update: str = option(
        "--update",
        Choice(("batch", "online")),
        "when --algorithm kmodes moves its centres: after each pass, or after each row",
        "batch",
    )
    max_iter: int | None = option(
        "--max-iter", Whole(1, 10**9), "most rounds over all rows", unset="each algorithm has its own"
    )
    certify: str = option(
        "--certify", Choice(("off", "quick", "thorough")), "effort on the lower bound", "quick"
    )
    effort: float = option("--effort", Positive(), "multiplies the work of the search", 1.0)
    seed: int = option("--seed", Whole(-(2**63), 2**64 - 1), "random seed", 0, local="random_state")
    smoothing: float | None = option(
        "--smoothing",
        Positive(or_zero=True),
        "rows of prior weight that pull each latent class toward the table; 0 is plain maximum likelihood",
        unset="2",
    )
    stability: int = option(
        "--stability",
        Whole(0, 1000),
        "refits on resampled rows, which measure each cluster's stability; "
        "0 skips them, and the comparison with shuffled columns",
        0,
    )
    structure: bool = False  # whether to compare with shuffled columns
    all_means: bool = False  # whether to sum every number of a large table, for the workbook
    stops_early: bool = False  # whether a search ends once it gains next to nothing

    @classmethod
    def of(cls, **values: Any) -> Settings:
        """Make the settings as users give them: refits bring the comparison with shuffled columns too."""
        settings = cls(**values)
        return replace(settings, structure=settings.stability > 0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.ks is None:
            raise InputError("Give the number of clusters with --k.")
        has_medoids = self.algorithm in ("local-search", "exact")
        if not has_medoids and (not self.refine or self.candidates == "all"):
            raise InputError(
                f"The algorithm {self.algorithm} has no medoids: "
                "it takes neither --no-refine nor --candidates."
            )
        if self.algorithm != "kmodes" and self.update == "online":
            raise InputError("The online update belongs to the algorithm kmodes.")
        if self.algorithm != LATENT_CLASS and self.smoothing is not None:
            raise InputError("--smoothing belongs to --algorithm latent-class.")

    @property
    def chooses_k(self) -> bool:
        return isinstance(self.ks, forms.AutoRange)

    def check_given_centers(self, count: int) -> None:
        if list(self.ks) != [count] and not self.chooses_k:
            raise InputError(f"There are {count} centres to start from, so --k must be {count}.")
        if self.algorithm == "exact" or not self.refine or self.candidates == "all":
            raise InputError(
                "Given centres are refined in place: --algorithm exact, --no-refine and --candidates "
                "do not apply."
            )


@dataclass(frozen=True)
class Selection(Declared):
    """Which columns play which part, and how their values are prepared."""

    columns: Sequence[str] | None = option(
        "--columns", Names(), "columns to cluster on", unset="all that have no other part", spark="inputCols"
    )
    exclude: Sequence[str] = option("--exclude", Names(), "columns to leave out", (), spark="excludeCols")
    label: str | None = option(
        "--label-col",
        Form(),
        "column of known classes: not clustered, but compared with the clusters",
        metavar="NAME",
        spark=None,
    )
    weight: str | None = option(
        "--weight-col", Form(), "column of row weights", metavar="NAME", local="sample_weight"
    )
    describe: Sequence[str] = option(
        "--describe",
        Names(),
        "columns that are not clustered, but profiled for each cluster",
        (),
        spark="describeCols",
    )
    auto: bool = option(
        "--auto",
        Switch(),
        "decide each column's kind, and leave out what cannot describe a group; explicit options win",
        False,
    )
    numeric: Sequence[str] = option(
        "--numeric",
        Names(),
        "columns compared by how far apart their numbers, dates or times are",
        (),
        spark="numericCols",
    )
    skewed: Sequence[str] = option(
        "--skewed",
        Names(),
        "numeric columns of amounts or counts with a long tail, which are compared by their roots",
        (),
        spark="skewedCols",
    )
    ordinal: Mapping[str, Sequence[str]] = option(
        "--ordinal",
        ByName(forms.Levels(), "a column and its levels, such as size=S,M,L"),
        "columns whose levels have an order, each with its levels from lowest to highest",
        {},
        metavar="NAME=A,B,C",
    )
    multi: Mapping[str, str | None] = option(
        "--multi",
        ByName(forms.Separator(), "a column and perhaps a separator, such as uses or uses=;"),
        "columns whose cells are sets of choices, as text or arrays; a separator not given is detected",
        {},
        metavar="NAME[=SEPARATOR]",
    )
    categorical: Sequence[str] = option(
        "--categorical", Names(), "columns that --auto must keep as categories", (), spark="categoricalCols"
    )
    bins: Mapping[str, int] = option(
        "--bin",
        ByName(Whole(2, MOST_BINS), "a column and a whole number, such as age=5"),
        "how many quantile bins to cut a column's numbers into",
        {},
        metavar="NAME=N",
        local="bins",
        spark="bins",
    )
    column_weights: Mapping[str, float] = option(
        "--column-weight",
        ByName(forms.Weight(), "a column and a number, such as plan=1.5"),
        "how many times a column counts",
        {},
        metavar="NAME=X",
        local="column_weights",
        spark="columnWeights",
    )
    scale: str | None = option(
        "--scale",
        Choice(("spread", "range", "none")),
        "how a difference of numbers weighs against a mismatch; range is Gower's rule",
        fallback="spread",
    )
    numeric_distance: str | None = option(
        "--numeric-distance",
        Choice(("absolute", "squared")),
        "absolute has medians as centres; squared is k-prototypes, with means",
        fallback="absolute",
    )
    ordered_scales: bool | None = option(
        "--ordered-scales",
        Switch(),
        "let latent classes differ in how high they rate, and not in how they use a scale",
        fallback=False,
        unset="off, unless --auto is given",
    )
    correlated_numbers: bool | None = option(
        "--correlated-numbers",
        Switch(),
        "let measurements be correlated within a latent class",
        fallback=False,
        unset="off, unless --auto is given",
    )
    missing: tuple[str, ...] = option(
        "--missing", forms.Texts(), "more spellings of missing", (), metavar="TOKEN"
    )
    skip_missing: bool | None = option(
        "--skip-missing",
        Switch(),
        "let a missing cell cost nothing, and never be a centre's value; latent classes always do",
        unset="off, unless --auto finds many",
    )
    ignore_case: bool = option("--ignore-case", Switch(), "fold letter case", False)
    decimal: str | None = option(
        "--decimal", Choice(("point", "comma")), "the decimal mark of numbers given as text", unset="detected"
    )
    date_order: str | None = option(
        "--date-order",
        Choice(("dmy", "mdy")),
        "whether dates such as 04/03/2024 start with the day or the month",
        unset="detected",
    )

    @property
    def named_columns(self) -> list[str]:
        """Every column that an option names."""
        names = [name for name in (self.label, self.weight) if name is not None]
        for field, declared in self.options().items():
            if isinstance(declared.form, Names | ByName):
                names += getattr(self, field) or ()
        return names

    def resolved(self, present: Sequence[str]) -> Selection:
        """Give each option the names of `present` that it means.

        A name that a comma had split is rejoined, and a pattern stands for all that fit it. A pattern passes
        over the columns that are not clustered, and those that are given a kind by their own name.
        """
        lists: dict[str, Any] = {}
        for field, declared in self.options().items():
            if isinstance(declared.form, Names) and (pieces := getattr(self, field)):
                lists[field] = forms.rejoin_names(pieces, present)
        for field in _PARTS & lists.keys():
            lists[field] = expanded(lists[field], present)
        rejoined = replace(self, **lists)

        by_column = [name for name, each in self.options().items() if isinstance(each.form, Names | ByName)]
        kinds = [field for field in by_column if field not in (*_PARTS, "column_weights")]
        has_kind = {name for field in kinds for name in getattr(rejoined, field)}
        aside = {*rejoined.exclude, self.label, self.weight}
        if self.columns is None:
            aside.update(rejoined.describe)
        clustered = [name for name in rejoined.columns or present if name not in aside]
        for field in kinds:
            candidates = clustered if field == "bins" else present
            lists[field] = _for_each_name(getattr(rejoined, field), present, candidates, has_kind)
        weights = self.column_weights
        lists["column_weights"] = _for_each_name(weights, present, clustered, set(weights))
        return replace(self, **lists)


def _for_each_name(given: Any, present: Sequence[str], candidates: Sequence[str], named: set[str]) -> Any:
    """Spell out the patterns among the keys of a dict, or in a list. They pass over the `named` columns."""
    known = set(present)
    by_name = {}
    for key in given:
        fitting = [] if key in known else matching(key, candidates)
        for name in [name for name in fitting if name not in named] if fitting else [key]:
            by_name[name] = given[key] if isinstance(given, Mapping) else None
    return by_name if isinstance(given, Mapping) else list(by_name)


@dataclass(frozen=True)
class Continuity(Declared):
    """What lasts from one fit to the next, and how far the rows may move between them."""

    match_model: str | None = option(
        "--match-model",
        forms.Path(),
        "path of an earlier model; each cluster of a fresh fit gets the number and name of its best match",
        metavar="PATH",
    )
    names: Mapping[int, str] = option(
        "--name",
        forms.ClusterNames(forms.NotEmpty(), "a cluster's number and a name, such as 0=Families"),
        "your own names for clusters, by number; the model keeps them",
        {},
        metavar="N=TEXT",
        local="names",
        spark="names",
    )
    max_drift: float | None = option(
        "--max-drift",
        Positive(or_zero=True),
        "fail if a drift score against the earlier model is above this; 0.25 is a major shift",
        unset="only a warning",
    )


FIT_OPTIONS = {**Settings.options(), **Selection.options(), **Continuity.options()}
# Those that shape the distance of all columns. `Schema` has a field for each, and a model stores them.
DISTANCE_OPTIONS = {
    name: declared for name, declared in Selection.options().items() if declared.fallback is not None
}
LATENT_OPTIONS = ("ordered_scales", "correlated_numbers")  # those of them that centres do not take
INIT_MODEL = Option(
    "--init-model",
    forms.NotEmpty(),
    "path of a saved model to start from; its rules for columns and its cluster numbers are kept",
    metavar="PATH",
    local="init_model",
    spark="initModel",
)
